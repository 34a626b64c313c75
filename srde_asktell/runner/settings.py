"""The checked arguments that say what to search, and how."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from srde_asktell.algorithms.registry import ALGORITHMS
from srde_asktell.arrays import Floats
from srde_asktell.runner.objective import Objective
from srde_asktell.space.space import PointLike, Space
from srde_asktell.storage.files import PathLike
from srde_asktell.validation import as_list, as_one_of, as_whole, brief


class Settings:
    def __init__(
        self,
        objective: Objective,
        algorithm: str,
        options: Mapping[str, Any] | None,
        seed: int | None,
        start_points: Iterable[PointLike] | None,
        batch_size: int | None,
        checkpoint: PathLike | None,
        progress: bool | None,
    ) -> None:
        if options is not None and not isinstance(options, Mapping):
            raise TypeError(f"options must be a dict of the algorithm's options, got {brief(options)}")
        if batch_size is not None and not objective.vectorized:
            raise ValueError("batch_size is for a vectorized fun: pass vectorized=True, or leave it out")
        self.objective = objective
        self.algorithm = as_one_of("algorithm", algorithm, ALGORITHMS)
        self.options = dict(options or {})
        self.seed = None if seed is None else as_whole("seed", seed, minimum=0)
        self.start_points = [] if start_points is None else _read_points(objective.space, start_points)
        self.batch_size = None if batch_size is None else as_whole("batch_size", batch_size, minimum=1)
        self.checkpoint = checkpoint
        self.progress = progress


def _read_points(space: Space, given: Iterable[PointLike]) -> list[Floats]:
    points = []
    for place, point in enumerate(as_list("start_points", given, "a list of points, such as [point]")):
        try:
            points.append(space.encode(point)[0])
        except (TypeError, ValueError) as error:
            raise type(error)(f"start_points[{place}]: {error}") from None
    return points
