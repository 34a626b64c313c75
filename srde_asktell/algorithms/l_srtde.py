"""L-SRTDE."""

from srde_asktell.algorithms.options import PopulationAlgorithm
from srde_asktell.de.control.adaptation import LehmerMean, SuccessHistory, SuccessRateTanh
from srde_asktell.de.control.distributions import ClippedNormal, TruncatedNormal
from srde_asktell.de.control.schedule import LinearSize, SuccessRateShare
from srde_asktell.de.search import Search, Setting
from srde_asktell.de.two_populations import TwoPopulationRules, TwoPopulations


class LSRTDE(PopulationAlgorithm):
    """Two-population differential evolution in which the success rate sets F and the pbest share.

    Stanovov, "Success Rate-based Adaptive Differential Evolution L-SRTDE for GNBG 2024 Competition".
    Where they differ this follows the author's program, not the paper: both differences of the mutation
    start from the parent, and a tie is a success.

    Args:
        space: (low, high) pairs, a (D, 2) array, or a dict of `Float`, `Int` and `Categorical`.
        budget: How many results will be told; 10,000 D is assumed without one.
        seed: Makes the run repeatable.
        population_size: The initial size (N_max): 10 D by default. The CEC 2024 entry used 20 D.
        objectives: Must be 1; `SRDE` takes several.
        maximize: Whether higher values are better.
        known_constraint: A cheap rule that no proposed point may break; see `Optimizer`.

    Examples:
        >>> opt = LSRTDE([(-5, 5)] * 2, budget=2000, seed=0)
        >>> while not opt.done:
        ...     trial = opt.ask()
        ...     opt.tell(trial, trial.x @ trial.x)
        >>> opt.best.value < 1e-8
        True
    """

    name = "l-srtde"

    def _build_search(self, setting: Setting) -> Search:
        return TwoPopulations(setting, l_srtde_rules(self._population_size or 10 * setting.box.dimension))


def l_srtde_rules(population_size: int) -> TwoPopulationRules:
    size = LinearSize(population_size, round_down=True)
    return TwoPopulationRules(
        newest_size=size,
        top_size=size,
        scale=SuccessRateTanh(TruncatedNormal(0.02), base=0.4, height=0.25, slope=5),  # eq. 4
        rate=SuccessHistory(ClippedNormal(0.05), cells=5, start=1.0, mean=LehmerMean(), rate=0.5),
        elite=SuccessRateShare(widest=0.7, decay=7),  # eq. 5
        pressure=3,  # eq. 1
        repair="redraw",
        actual_rate=True,
    )
