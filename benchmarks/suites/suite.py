"""A suite: named problems and the protocol under which they are run."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Container
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.errors import UsageError
from benchmarks.problem import Problem

# Runs from this number on are for tuning, and lower ones for reporting. It gives BBOB's instances 11 to 15.
FIRST_TUNING_RUN = 1000
FEWEST_RANDOM_RUNS = 9


@dataclass(frozen=True)
class Suite:
    """Problems with their budgets.

    Attributes:
        budgets: The evaluations allowed on each problem, by the problem's name.
        runs: The runs per problem unless a command asks for another number.
        build: Makes a problem from its name, the run number and the data folder.
        in_flight: The trials being evaluated at any moment.
        ranks_by_speed: Whether solved runs are ordered by the evaluations they took.
        tuning_runs: The runs per problem when tuning.
        peers: The solvers whose best result sets the margin of a material win; none, if it has no margin.
        redrawn: The problems of which each run has another instance, so that only its pair can meet it.
    """

    name: str
    budgets: dict[str, int]
    runs: int
    build: Callable[[str, int, Path | None], Problem]
    in_flight: int = 1
    ranks_by_speed: bool = False
    tuning_runs: int = 1
    peers: tuple[str, ...] = ()
    redrawn: Container[str] = ()

    @property
    def random_runs(self) -> int:
        """The runs per problem that random search's median is taken over."""
        return max(self.runs, FEWEST_RANDOM_RUNS)

    @property
    def distinct_budgets(self) -> list[int]:
        """The budgets that occur, in rising order."""
        return sorted(set(self.budgets.values()))


def paired_seed(problem: str, run: int) -> int:
    """The seed that every solver gets for this run; never 0, which pycma reads as "no seed"."""
    return 1 + zlib.crc32(f"{problem}/{run}".encode()) % 2**30


def function_number(problem: str) -> int:
    """The number in a name such as "F12"."""
    return int(problem[1:])


def data_file(data: Path | None, name: str) -> Path:
    """The path of a file in the data folder, which must hold it."""
    if data is None or not (data / name).is_file():
        raise UsageError(f"pass --data with a folder that holds {name}; see docs/measurements/benchmarks.md")
    return data / name


@cache
def read_arrays(data: Path | None, name: str) -> dict[str, Any]:
    """The arrays of an .npz file in the data folder."""
    with np.load(data_file(data, name)) as archive:
        return dict(archive)
