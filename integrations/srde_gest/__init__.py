"""A generator for libEnsemble, Optimas and Xopt, which share the gest-api standard."""

from importlib.util import find_spec

if find_spec("gest_api") is None:
    raise ModuleNotFoundError(
        'srde_gest needs gest-api: install the extra, with pip install ".[gest]" in a checkout of '
        "srde-asktell (srde-asktell[gest])",
        name="gest_api",
    )

from srde_gest.generator import SRDEGenerator

# Pickles name the public path, so that the file behind it can move.
SRDEGenerator.__module__ = __name__

__all__ = ["SRDEGenerator"]
