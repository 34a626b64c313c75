"""What the adapters in `integrations/` share, and all that they may use beside the public names.

It is no part of the public API.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from importlib.util import find_spec
from typing import Any

import numpy as np

from srde_asktell.algorithms import registry
from srde_asktell.arrays import Bools, Floats
from srde_asktell.de.restarts.runs import Runs
from srde_asktell.experiment.line_file import LineFile
from srde_asktell.results.reading.known import HostRows
from srde_asktell.results.reading.related import Studies, plain_value, read_related, with_blanks_read
from srde_asktell.results.residuals import Observations, common_length, unpacked
from srde_asktell.runner.users_code import is_users
from srde_asktell.space.parameters import Parameter
from srde_asktell.space.space import Space
from srde_asktell.storage.files import write_atomically
from srde_asktell.validation import as_result, as_results, brief

__all__ = [
    "Bools",
    "ConstraintPlaces",
    "Floats",
    "HostRows",
    "LineFile",
    "Observations",
    "Parameter",
    "Studies",
    "Uniform",
    "as_result",
    "as_results",
    "brief",
    "check_format",
    "check_options",
    "common_length",
    "is_met",
    "is_users",
    "plain_value",
    "quota",
    "read_related",
    "require_extra",
    "unpacked",
    "with_blanks_read",
    "write_atomically",
]


@dataclass
class ConstraintPlaces:
    """Gives each constraint its own place in a row, for a host that takes one that a result lacks as met.

    An optimizer takes such a result as infeasible, so the rows that it gets must all be of one width.
    """

    names: dict[str, None] = field(default_factory=dict)
    width: int = 0

    def admit(self, names: Iterable[str]) -> bool:
        """True if the earlier rows are now too short, so that their optimizer must be rebuilt."""
        self.names.update(dict.fromkeys(names))
        if len(self.names) <= (width := self.width):
            return False
        self.width = max(len(self.names), 2 * width)  # spare places keep rebuilding rare
        return width > 0

    def row(self, constraints: Mapping[str, float]) -> list[float]:
        return [constraints.get(name, 0.0) for name in self.names] + [0.0] * (self.width - len(self.names))


class Uniform:
    """Random points of a space, like `Trial.x`."""

    def __init__(self, space: Mapping[str, Parameter], seed: int) -> None:
        self._space = Space(space)
        self._streams = Runs(self._space.box, seed)

    def draw(self, key: int) -> Floats:
        """It depends on the seed and the key alone."""
        return self._space.decode(self._space.box.uniform(1, self._streams.keyed(key))[0])

    def draw_many(self, count: int) -> Floats:
        return self._space.decode(self._space.box.uniform(count, self._streams.ask_rng))


def require_extra(extra: str, *modules: str) -> None:
    for module in modules:
        if find_spec(module) is None:
            raise ModuleNotFoundError(
                f'srde_{extra} needs {module}: install the extra, with pip install ".[{extra}]" in a '
                f"checkout of srde-asktell (srde-asktell[{extra}])",
                name=module,
            )


def check_format(what: str, found: int, known: int) -> None:
    if found > known:
        raise ValueError(
            f"{what} was written in format {found} by a newer srde-asktell, and this one reads up to "
            f"format {known}: upgrade srde-asktell"
        )


def check_options(algorithm: str, options: Collection[str], *own: str) -> None:
    """The error offers an adapter's own options too, and none that its host decides or has no place for."""
    if "least_squares" in options:
        raise TypeError(
            "least_squares is no option here: use srde_asktell.minimize or, in Optuna, have the objective "
            "return srde_optuna.set_residuals(trial, residuals)"
        )
    if lacking := [name for name in ("related", "time_budget") if name in options and name not in own]:
        raise TypeError(f"{lacking[0]} is no option here: use srde_asktell.SRDE, or the sampler for Optuna")
    withheld = "objectives", "maximize", "fidelity", "least_squares", "related", "time_budget"
    registry.check_options(algorithm, options, own=own, withheld=withheld)


def is_met(answer: Any) -> bool:
    """Of a known constraint: whether every flag is true and every margin is at most 0, which NaN is not."""
    answers = answer if np.iterable(answer) else [answer]
    plain = (each.item() if getattr(each, "ndim", 1) == 0 else each for each in answers)
    return all(each if isinstance(each, bool) else each <= 0 for each in plain)


def quota(trials: int, branches: int, dimension: int, exploration: float) -> float:
    """How many of all the trials a branch of a space is owed, however poor its results.

    Every branch gets ever more trials, the larger ones more, yet an ever smaller share of them all.
    """
    return exploration * math.sqrt(trials / max(branches - 1, 1)) * math.sqrt(dimension + 1)
