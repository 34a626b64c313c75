"""An Optuna sampler for SRDE and the other algorithms of `srde_asktell`."""

from typing import TYPE_CHECKING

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

from srde_optuna.answers import analyze, recommend
from srde_optuna.sampler import SRDESampler

# Pickles name the public path, so that the file behind it can move.
SRDESampler.__module__ = __name__

__all__ = ["SRDEImportanceEvaluator", "SRDESampler", "analyze", "recommend"]

if TYPE_CHECKING:
    from srde_optuna.importance import SRDEImportanceEvaluator
else:
    # Imported on first use, since Optuna loads scikit-learn with its base class.
    def __getattr__(name: str) -> object:
        if name != "SRDEImportanceEvaluator":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from srde_optuna.importance import SRDEImportanceEvaluator

        return SRDEImportanceEvaluator

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
