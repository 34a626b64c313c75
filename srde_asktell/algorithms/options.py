"""The options that many algorithms share."""

from srde_asktell.de.control.schedule import MIN_POPULATION
from srde_asktell.optimizer.base import Directions, Optimizer
from srde_asktell.space.region import Rule
from srde_asktell.space.space import SpaceLike
from srde_asktell.validation import as_positive, as_whole, as_within

_MAX_MEMORY_SIZE = 1_000_000
_MAX_ARCHIVE_RATE = 100
_MAX_MATRIX_DIMENSION = 5_000


def as_size(size: int | None, name: str = "population_size", minimum: int = MIN_POPULATION) -> int | None:
    return None if size is None else as_whole(name, size, minimum)


def as_root(root: float | None) -> float | None:
    return None if root is None else as_positive("success_rate_root", root)


def as_memory_size(size: int) -> int:
    return int(as_within("memory_size", as_whole("memory_size", size), 1, _MAX_MEMORY_SIZE))


def as_archive_rate(rate: float) -> float:
    return as_within("archive_rate", rate, 0, _MAX_ARCHIVE_RATE)


def check_matrix(name: str, dimension: int) -> None:
    """Refuse a space in which a D by D matrix would exhaust memory."""
    if dimension > _MAX_MATRIX_DIMENSION:
        raise ValueError(
            f"space has {dimension:,} dimensions, past the limit of {_MAX_MATRIX_DIMENSION:,} for {name}, "
            "which keeps a square matrix: use another algorithm"
        )


class PopulationAlgorithm(Optimizer):
    """An algorithm whose one option is the size of its population."""

    def __init__(
        self,
        space: SpaceLike,
        budget: int | None = None,
        seed: int | None = None,
        *,
        population_size: int | None = None,
        objectives: int = 1,
        maximize: Directions = False,
        known_constraint: Rule | None = None,
    ) -> None:
        self._population_size = as_size(population_size)
        super().__init__(
            space, budget, seed, objectives=objectives, maximize=maximize, known_constraint=known_constraint
        )


class SuccessRateHost(Optimizer):
    """An algorithm whose own rule for F can be exchanged for the success-rate rule."""

    def __init__(
        self,
        space: SpaceLike,
        budget: int | None = None,
        seed: int | None = None,
        *,
        population_size: int | None = None,
        success_rate_root: float | None = None,
        objectives: int = 1,
        maximize: Directions = False,
        known_constraint: Rule | None = None,
    ) -> None:
        self._population_size = as_size(population_size)
        self._root = as_root(success_rate_root)
        super().__init__(
            space, budget, seed, objectives=objectives, maximize=maximize, known_constraint=known_constraint
        )
