"""OptunaHub's entry to the sampler, which lives in the srde-asktell distribution."""

from srde_optuna import SRDEImportanceEvaluator, SRDESampler, analyze, recommend

__all__ = ["SRDEImportanceEvaluator", "SRDESampler", "analyze", "recommend"]
