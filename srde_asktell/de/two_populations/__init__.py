"""L-SRTDE's family. `scheme` is the papers' algorithm; `fast` speeds it up, and `mixed` adds grids."""

from srde_asktell.de.two_populations.fast import TwoPopulations
from srde_asktell.de.two_populations.scheme import STRATEGIES, TwoPopulationRules

__all__ = ["STRATEGIES", "TwoPopulationRules", "TwoPopulations"]
