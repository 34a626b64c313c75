"""A Ray Tune searcher for SRDE."""

from importlib.util import find_spec

for _package in ("ray", "optuna"):
    if find_spec(_package) is None:
        raise ModuleNotFoundError(
            'srde_ray needs Ray Tune and Optuna: install the extra, with pip install ".[ray]" in a checkout '
            "of srde-asktell (srde-asktell[ray])",
            name=_package,
        )

from srde_ray.search import SRDESearch  # noqa: E402

# Pickles name the public path, so that the file behind it can move.
SRDESearch.__module__ = __name__

__all__ = ["SRDESearch"]
