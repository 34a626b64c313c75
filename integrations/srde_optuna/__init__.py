"""An Optuna sampler for SRDE and the other algorithms of `srde_asktell`."""

try:
    import optuna
except ModuleNotFoundError as error:
    if error.name != "optuna":
        raise
    raise ModuleNotFoundError(
        'srde_optuna needs Optuna: install the extra, with pip install ".[optuna]" in a checkout of '
        "srde-asktell (srde-asktell[optuna])",
        name="optuna",
    ) from None

if int(optuna.__version__.split(".")[0]) < 4:
    raise ImportError(
        f"srde_optuna needs Optuna 4.0 or later, and {optuna.__version__} is installed: "
        'run pip install "optuna>=4.0"'
    )

from srde_optuna.answers import SRDEImportanceEvaluator, analyze, recommend
from srde_optuna.sampler import SRDESampler

# Pickles name the public path, so that the file behind it can move.
SRDESampler.__module__ = __name__

__all__ = ["SRDEImportanceEvaluator", "SRDESampler", "analyze", "recommend"]
