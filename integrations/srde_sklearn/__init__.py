"""A scikit-learn search that takes the place of `RandomizedSearchCV`."""

from srde_asktell.adapters import require_extra

require_extra("sklearn", "sklearn")

from srde_sklearn.answers import analyze  # noqa: E402
from srde_sklearn.search_cv import SRDESearchCV  # noqa: E402

# Pickles name the public path, so that the file behind it can move.
SRDESearchCV.__module__ = __name__

__all__ = ["SRDESearchCV", "analyze"]
