"""An Optuna sampler for SRDE and the other algorithms of `srde_asktell`."""

from typing import TYPE_CHECKING

from srde_asktell.adapters import require_extra

require_extra("optuna", "optuna")

import optuna  # noqa: E402

if int(optuna.__version__.split(".")[0]) < 4:
    raise ImportError(
        f"srde_optuna needs Optuna 4.0 or later, and {optuna.__version__} is installed: "
        'run pip install "optuna>=4.0"'
    )

from srde_optuna.answers import analyze, recommend  # noqa: E402
from srde_optuna.fitting import set_residuals  # noqa: E402
from srde_optuna.sampler import SRDESampler  # noqa: E402

# Pickles name the public path, so that the file behind it can move.
SRDESampler.__module__ = __name__

__all__ = ["SRDEImportanceEvaluator", "SRDESampler", "analyze", "recommend", "set_residuals"]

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
