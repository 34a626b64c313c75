"""OptunaHub's entry to the sampler, which lives in the srde-asktell distribution."""

from srde_optuna import SRDESampler, recommend

__all__ = ["SRDESampler", "recommend"]
