"""RASP-SHADE."""

from srde_asktell.algorithms.jso import PULL, RATE_FLOOR, SCALE_CAP
from srde_asktell.algorithms.options import as_size
from srde_asktell.de.control.distributions import ClippedNormal, PositiveCauchy
from srde_asktell.de.control.schedule import LinearSize
from srde_asktell.de.generational import Generational, GenerationalRules
from srde_asktell.de.generational.archive import RankedArchive, SelectiveArchive
from srde_asktell.de.generational.breeding import DifferentialBreeder
from srde_asktell.de.generational.donors import RankedArchiveDonors
from srde_asktell.de.generational.memories import RestlessHistory, lehmer_mean
from srde_asktell.de.generational.mutation import CurrentToPbest
from srde_asktell.de.generational.parameter_control import StagedControl
from srde_asktell.de.search import Search, Setting
from srde_asktell.optimizer.base import Directions, Optimizer
from srde_asktell.space.region import Rule
from srde_asktell.space.space import SpaceLike
from srde_asktell.validation import as_flag, as_one_of, as_within

_ARCHIVES = {"worse": SelectiveArchive, "random": RankedArchive}


class RASPSHADE(Optimizer):
    """DISH in which all three donors are drawn by rank, from the population or from a ranked archive.

    Stanovov, Akhmedova and Semenkin, "Ranked Archive Differential Evolution with Selective Pressure for
    CEC 2020 Numerical Optimization". Where Algorithm 1 is silent or differs from the text: selection waits
    for the whole generation, a tie replaces the parent but is no success, and bounds are mended by eq. 3.

    It follows the paper alone, and searches a full archive as many times as that has entries.

    Args:
        space: (low, high) pairs, a (D, 2) array, or a dict of `Float`, `Int` and `Categorical`.
        budget: How many results will be told; 10,000 D is assumed without one.
        seed: Makes the run repeatable.
        population_size: The initial size (NP_max): 30 D^1.5 by default.
        archive_update: Which entry of a full archive a beaten parent overwrites: a "worse" one if it finds
            one (WA in Table V), or a "random" one (RA).
        rate_spread: The deviation of Cr. With 0.1 this is "(WA, 0.1)" of Table V or, with a "random"
            `archive_update`, "(RA, 0.1)".
        scale_cap: Keep F at 0.7 or less until t = 0.6, as jSO does. Algorithm 1 does not, but the paper's
            tables are matched more closely with it.
        objectives: Must be 1; `SRDE` takes several.
        maximize: Whether higher values are better.
        known_constraint: A cheap rule that no proposed point may break; see `Optimizer`.
    """

    name = "rasp-shade"

    def __init__(
        self,
        space: SpaceLike,
        budget: int | None = None,
        seed: int | None = None,
        *,
        population_size: int | None = None,
        archive_update: str = "worse",
        rate_spread: float = 0.2,
        scale_cap: bool = False,
        objectives: int = 1,
        maximize: Directions = False,
        known_constraint: Rule | None = None,
    ) -> None:
        self._population_size = as_size(population_size)
        self._archive_update = as_one_of("archive_update", archive_update, _ARCHIVES)
        self._rate_spread = as_within("rate_spread", rate_spread, 0, 1)
        self._scale_cap = as_flag("scale_cap", scale_cap)
        super().__init__(
            space, budget, seed, objectives=objectives, maximize=maximize, known_constraint=known_constraint
        )

    def _build_search(self, setting: Setting) -> Search:
        rate_law = ClippedNormal(self._rate_spread)  # eq. 16
        control = StagedControl(
            scale=RestlessHistory(PositiveCauchy(0.1), cells=6, visited=5, start=0.5, mean=lehmer_mean()),
            rate=RestlessHistory(rate_law, cells=6, visited=5, start=0.8, mean=lehmer_mean()),
            weighting="distance",  # eq. 13
            cap=SCALE_CAP if self._scale_cap else None,
            floor=RATE_FLOOR,  # eq. 12
        )
        rules = GenerationalRules(
            size=LinearSize(self._population_size or int(30 * setting.box.dimension**1.5)),
            breeder=DifferentialBreeder(
                control, CurrentToPbest(RankedArchiveDonors(), PULL)
            ),  # eqs. 11 and 14
            archive=_ARCHIVES[self._archive_update](rate=0.7, offset=0),
            ties="replace",
        )
        return Generational(setting, rules)
