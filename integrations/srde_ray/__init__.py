"""A Ray Tune searcher for SRDE."""

from srde_asktell.adapters import require_extra

require_extra("ray", "ray", "optuna")

from srde_ray.search import SRDESearch  # noqa: E402

# Pickles name the public path, so that the file behind it can move.
SRDESearch.__module__ = __name__

__all__ = ["SRDESearch"]
