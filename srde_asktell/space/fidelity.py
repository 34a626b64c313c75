"""How closely a trial is evaluated, and what that costs."""

from __future__ import annotations

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.space.parameters import AnyParameter, Float, Int, Ordinal
from srde_asktell.state import Stored
from srde_asktell.validation import as_number, as_positive, brief

FidelityLike = AnyParameter | tuple[float, float] | Mapping[Any, float]

# The columns of a table with the level, and with its share of a full evaluation.
FIDELITY, FIDELITY_COST = "fidelity", "fidelity_cost"

_MOST_LEVELS, _WIDEST_RATIO = 1_000, 1e12
# Sums of shares are rounded to so many decimals, so that three thirds make one.
_DECIMALS = 9
_FORMS = "a range such as Int(1, 50) or Float(0.05, 1), or levels with costs: {'coarse': 1, 'fine': 20}"


class Fidelity(Stored):
    """The levels that a user offers. Inside the library a level goes by its cost, in the user's units.

    Attributes:
        given: A range, in which a level is its own cost, or a dict of the levels' costs from low to high.
        full: The cost of the dearest level, whose results are the true ones.
    """

    def __init__(self, given: FidelityLike) -> None:
        self.given = _read(given)
        self.full = (
            max(self.given.values()) if isinstance(self.given, dict) else self.nearest(self.given.high)
        )

    def level(self, cost: float) -> Any:
        """The level as the user knows it. NaN stands for the full one."""
        cost = self.full if math.isnan(cost) else cost
        if isinstance(self.given, dict):
            return min(self.given.items(), key=lambda pair: abs(pair[1] - cost))[0]
        return round(cost) if isinstance(self.given, Int) else float(cost)

    def cost(self, name: str, level: Any) -> float:
        """The cost of a level from the user, or of the full one for None. Errors call it `name`."""
        if level is None:
            return self.full
        if isinstance(given := self.given, dict):
            if isinstance(level, str | Real) and not isinstance(level, bool) and level in given:
                return given[level]
            raise ValueError(f"{name} must be one of the levels {brief(list(given))}, got {brief(level)}")
        number = as_number(name, level)
        cost = self.nearest(number) if math.isfinite(number) else math.nan
        if isinstance(level, bool) or not math.isclose(cost, number, rel_tol=1e-7):
            raise ValueError(f"{name} must be a level of {given}, got {brief(level)}")
        return self.full if math.isclose(cost, self.full, rel_tol=1e-7) else cost

    def nearest(self, cost: float) -> float:
        """The cost of the level that is nearest to a cost."""
        if isinstance(given := self.given, dict):
            return given[self.level(cost)]
        cost = min(max(cost, given.low), given.high)
        if given.step is None:
            return float(cost)
        last = math.floor((given.high - given.low) / given.step + 1e-9)
        on_grid = given.low + given.step * min(round((cost - given.low) / given.step), last)
        return float(on_grid if isinstance(given, Int) else f"{on_grid:.15g}")

    def shares(self, costs: Floats) -> Floats:
        """Of a full evaluation. NaN stands for a whole one."""
        shares: Floats = np.nan_to_num(np.asarray(costs, dtype=float) / self.full, nan=1.0)
        return shares


def rounded(spent: float) -> float:
    """A sum of shares, without its rounding errors."""
    return round(spent, _DECIMALS)


def has_room(budget: int | None, spent: float) -> bool:
    """Whether a budget has a whole evaluation left. Less is of no use, as only those are reported."""
    return budget is None or rounded(spent) <= budget - 1


def _read(given: Any) -> Float | Int | dict[Any, float]:
    if isinstance(given, Ordinal) and all(isinstance(choice, Real) for choice in given.choices):
        given = {choice: choice for choice in given.choices}
    if isinstance(given, Mapping):
        return _read_levels(given)
    if isinstance(given, tuple) and len(given) == 2 and all(isinstance(end, Real) for end in given):
        if not 0 < given[0] <= given[1] < math.inf:
            raise ValueError(f"fidelity must be a pair with 0 < low <= high, got {brief(given)}")
        given = Float(*given)
    if not isinstance(given, Float | Int):
        raise TypeError(f"fidelity must be {_FORMS}; got {brief(given)}")
    if given.low <= 0:
        raise ValueError(
            f"fidelity must begin above 0, since a level costs in proportion to its value; got {given}. "
            "Raise low, or list the levels with their costs"
        )
    return given


def _read_levels(given: Mapping[Any, Any]) -> dict[Any, float]:
    if not 0 < len(given) <= _MOST_LEVELS:
        raise ValueError(f"fidelity must have from 1 to {_MOST_LEVELS:,} levels, got {len(given):,}")
    costs = {}
    for key, cost in given.items():
        level = key.item() if isinstance(key, np.generic) else key
        if (
            type(level) not in (str, int, float)
            or level == ""
            or (level != level or level in (math.inf, -math.inf))
        ):
            raise TypeError(f"each level of fidelity must be a text or a finite number, got {brief(level)}")
        costs[level] = as_positive(f"the cost of fidelity {level!r}", cost)
    if len(set(costs.values())) < len(costs):
        raise ValueError(f"fidelity has levels of equal cost in {brief(costs)}: keep the better of each pair")
    if len(set(map(str, costs))) < len(costs):
        raise ValueError(f"fidelity has levels that look alike in {brief(costs)}: rename one")
    if max(costs.values()) > _WIDEST_RATIO * min(costs.values()):
        raise ValueError(
            f"the costs of fidelity differ by a factor of over {_WIDEST_RATIO:g}: raise the least"
        )
    return dict(sorted(costs.items(), key=lambda pair: pair[1]))
