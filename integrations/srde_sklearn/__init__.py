"""A scikit-learn search that takes the place of `RandomizedSearchCV`."""

try:
    from srde_sklearn.search_cv import SRDESearchCV
except ModuleNotFoundError as error:
    if error.name not in ("joblib", "sklearn"):
        raise
    raise ModuleNotFoundError(
        'srde_sklearn needs scikit-learn: install the extra, with pip install ".[sklearn]" in a checkout of '
        "srde-asktell (srde-asktell[sklearn])",
        name="sklearn",
    ) from None

# Pickles name the public path, so that the file behind it can move.
SRDESearchCV.__module__ = __name__

__all__ = ["SRDESearchCV"]
