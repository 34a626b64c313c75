"""What a search answers: the best result, and the points of a front."""

from __future__ import annotations

from typing import Any

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.results.table import ResultTable
from srde_asktell.space.naming import Naming
from srde_asktell.state import Stored


class Best(Stored):
    """The best result so far: feasible before infeasible, then by violation, then by value."""

    __slots__ = ("_naming", "_outputs", "_value", "_violation", "_x")

    def __init__(
        self, x: Floats, value: float, violation: float, naming: Naming, outputs: dict[str, Any] | None = None
    ) -> None:
        self._x = x
        self._outputs = outputs
        self._value = value
        self._violation = violation
        self._naming = naming

    @property
    def x(self) -> Floats:
        """The point, as in `Trial.x`."""
        return self._x

    @property
    def value(self) -> float:
        """Its objective value as told or, from `Optimizer.recommend`, as estimated."""
        return self._value

    @property
    def violation(self) -> float:
        """The mean violation of its constraints; 0 if it is feasible, and just above 0 if it lacks them."""
        return self._violation

    @property
    def params(self) -> dict[str, Any]:
        """The values by name."""
        return self._naming.params(self._x)

    @property
    def feasible(self) -> bool:
        """Whether every constraint is met."""
        return self._violation == 0

    @property
    def outputs(self) -> dict[str, Any]:
        """Whatever else was measured with it, by name. Only a `Result` and an `Experiment` keep these."""
        return dict(self._outputs or {})

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Best) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def _identity(self) -> tuple[float | None, ...]:
        # NaN, which equals nothing, stands for a parameter that does not apply.
        return self._violation, self._value, *(at if at == at else None for at in self._x.tolist())

    def __repr__(self) -> str:
        return f"Best(value={self._value}, feasible={self.feasible}, params={self.params})"


class FrontPoint(Stored):
    """A feasible result that no other beats in one objective without losing in another."""

    __slots__ = ("_naming", "_outputs", "_values", "_x")

    def __init__(
        self, x: Floats, values: tuple[float, ...], naming: Naming, outputs: dict[str, Any] | None = None
    ) -> None:
        self._outputs = outputs
        self._x = x.copy()  # a view would keep its whole batch alive
        self._x.setflags(write=False)
        self._values = values
        self._naming = naming

    @property
    def x(self) -> Floats:
        """The point, as in `Trial.x`."""
        return self._x

    @property
    def params(self) -> dict[str, Any]:
        """The parameters' values by name."""
        return self._naming.params(self._x)

    @property
    def values(self) -> tuple[float, ...]:
        """The value of each objective: as told, as a mean of replicates, or as `analyze` estimates it."""
        return self._values

    @property
    def outputs(self) -> dict[str, Any]:
        """Whatever else was measured with it, by name. Only a `Result` and an `Experiment` keep these."""
        return dict(self._outputs or {})

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, FrontPoint)
            and self._values == other.values
            and self._x.tolist() == other.x.tolist()
        )

    def __hash__(self) -> int:
        return hash(self._values)

    def __repr__(self) -> str:
        return f"FrontPoint(values={self._values}, params={self.params})"


def best_place(table: ResultTable) -> int | None:
    """Of the results that may be an answer, the first of the best by the first objective."""
    scores, violations = table.scores[:, 0], table.violations
    if not table.is_ordinary:
        if not table.eligible.any():
            return None
        violations = np.where(table.eligible, violations, np.inf)
    if not np.count_nonzero(violations):
        return int(scores.argmin())
    places = np.flatnonzero(violations == violations.item(violations.argmin()))
    return int(places[scores[places].argmin()])


def best_of(table: ResultTable) -> Best | None:
    table.problem.require_one_objective("best")
    if (place := best_place(table)) is None:
        return None
    value, violation = table.values.item(place, 0), table.violations.item(place)
    return Best(table.setting(place), value, violation, table.problem.naming, table.others(place))


def place_of(answer: Best | FrontPoint, table: ResultTable) -> int:
    """Of the full results at an answer's point, the one whose values are nearest to its own."""
    is_near = np.isclose(table.x, answer.x, rtol=1e-7, atol=1e-12).all(axis=1) & (table.shares == 1)
    if not len(near := np.flatnonzero(is_near)):
        raise ValueError(f"{answer} is no result of this experiment: pass its own best or front")
    own = np.array(answer.values if isinstance(answer, FrontPoint) else [answer.value])
    gaps = np.subtract(values := table.values[near], own, where=values != own, out=np.zeros(values.shape))
    is_elsewhere, is_worse = (
        (table.x[near] != answer.x).any(axis=1),
        table.violations[near] > getattr(answer, "violation", 0),
    )
    return near.item(np.lexsort((np.abs(gaps).sum(axis=1), is_elsewhere, is_worse, ~table.eligible[near]))[0])
