"""jDE."""

from srde_asktell.algorithms.options import PopulationAlgorithm
from srde_asktell.de.control.schedule import LinearSize
from srde_asktell.de.generational import Generational, GenerationalRules
from srde_asktell.de.generational.archive import RandomArchive
from srde_asktell.de.generational.breeding import DifferentialBreeder
from srde_asktell.de.generational.mutation import ClassicMutation
from srde_asktell.de.generational.parameter_control import InheritedControl
from srde_asktell.de.search import Search, Setting
from srde_asktell.validation import check_rows


class JDE(PopulationAlgorithm):
    """Differential evolution by rand/1 in which each member owns its F and Cr.

    Brest, Greiner, Boskovic, Mernik and Zumer, "Self-Adapting Control Parameters in Differential Evolution:
    A Comparative Study on Numerical Benchmark Problems".

    Args:
        space: (low, high) pairs, a (D, 2) array, or a dict of `Float`, `Int` and `Categorical`.
        budget: How many results will be told; 10,000 D is assumed without one.
        seed: Makes the run repeatable.
        population_size: The constant size (NP): 100 by default.
        objectives: Must be 1; `SRDE` takes several.
        maximize: Whether higher values are better.
        known_constraint: A cheap rule that no proposed point may break; see `Optimizer`.
    """

    name = "jde"

    def _build_search(self, setting: Setting) -> Search:
        size = self._population_size or 100
        check_rows("population_size", size, setting.box.dimension)
        control = InheritedControl(size, scale=0.5, rate=0.9, renewal=0.1, lowest_scale=0.1)
        rules = GenerationalRules(
            size=LinearSize(size, final=size),
            breeder=DifferentialBreeder(control, ClassicMutation("rand/1"), repairs=("clip",)),
            archive=RandomArchive(rate=0),
            ties="lose",
        )
        return Generational(setting, rules)
