"""A generator for libEnsemble, Optimas and Xopt, which share the gest-api standard."""

from srde_asktell.adapters import require_extra

require_extra("gest", "gest_api")

from srde_gest.generator import SRDEGenerator  # noqa: E402

# Pickles name the public path, so that the file behind it can move.
SRDEGenerator.__module__ = __name__

__all__ = ["SRDEGenerator"]
