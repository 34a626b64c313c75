"""OptunaHub's entry to the sampler, which lives in the srde-asktell distribution."""

import srde_optuna

__all__ = ["SRDEImportanceEvaluator", "SRDESampler", "analyze", "recommend"]


def __getattr__(name: str) -> object:
    """On first use, since the evaluator loads scikit-learn."""
    return getattr(srde_optuna, name)


def __dir__() -> list[str]:
    return __all__
