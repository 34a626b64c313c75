"""How one phase of a run is to search."""

from __future__ import annotations

from dataclasses import dataclass

from srde_asktell.parts.two_populations.scheme import TwoPopulationRules
from srde_asktell.state import Stored


@dataclass
class Phase(Stored):
    """A stretch of a run with a schedule of its own.

    Attributes:
        length: The results that it is planned for.
        start_width: The share of each range that its random points are drawn from.
        screened_share: The share of asks that consult the model.
        broad_until: Until this progress the model only picks among a few bred trials; then it homes in.
        patience: How many checks for stagnation may find no change.
        design_size: If not 0, the model leads from so many results on, and the phase has no fixed end.
    """

    length: int
    rules: TwoPopulationRules
    start_width: float = 1.0
    screened_share: float = 1.0
    broad_until: float = 0.0
    patience: int = 2
    design_size: int = 0
