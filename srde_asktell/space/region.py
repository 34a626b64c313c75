"""The part of the box that a trial must lie in: what a known constraint allows, with some values pinned."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from srde_asktell.arrays import HUGE, Floats, Rng
from srde_asktell.space.allowed_points import AllowedPointSearch
from srde_asktell.space.linear_rules import LinearRules
from srde_asktell.space.space import Space
from srde_asktell.validation import as_list, as_number, brief, is_single

Rule = Callable[[dict[str, Any]], Any]


class NoAllowedPointError(ValueError):
    """`ask` found no point that meets the known constraint."""


class Region:
    """The points that one ask may return, in the coordinates of the box.

    Args:
        space: The space that is searched.
        rule: The user's known constraint, or None.
        fixed: Values by name for the parameters that are pinned, or None.

    Attributes:
        pinned: The coordinates that are pinned.
        has_rule: Whether there is a known constraint.
    """

    def __init__(self, space: Space, rule: Rule | None = None, fixed: Any = None) -> None:
        self._space, self._rule = space, rule
        self.has_rule = rule is not None
        self._is_fixed = np.zeros(len(space.low), dtype=bool)
        self._fixed_x, self._fixed_point = space.low, space.box.low
        if fixed is not None:
            self._is_fixed, self._fixed_x, self._fixed_point = space.encode_some("fixed", fixed)
        self.pinned = np.flatnonzero(self._is_fixed[space.free])

    def pin(self, points: Floats) -> Floats:
        """A copy of one point, or of each row, with the pinned coordinates set."""
        pinned = points.copy()
        pinned[..., self.pinned] = self._fixed_point[self.pinned]
        return pinned

    def pin_values(self, x: Floats) -> Floats:
        """`pin` for vectors in the user's units."""
        return np.where(self._is_fixed, self._fixed_x, x)

    def decode(self, points: Floats) -> Floats:
        """The `x` of one point or of each row, with the pinned values exactly as given."""
        return self.pin_values(self._space.decode(points.view()))

    def allows(self, x: Floats) -> bool:
        """Whether the rule allows a vector in the user's units."""
        return not _total(self._margins_at(x)[0])

    def violation(self, point: Floats) -> float:
        """How far the point, once pinned, breaks the rule; 0 if it is allowed. This calls the rule once."""
        return _total(self._margins(point)[0])

    def margins(self, point: Floats) -> Floats:
        """Each is met at 0 or below. There are none if the rule says only yes or no."""
        margins, are_numbers = self._margins(point)
        return margins if are_numbers else margins[:0]

    def repair(self, point: Floats, anchor: Floats | None, rng: Rng) -> Floats:
        """The point, pinned, if that is allowed; otherwise an allowed point near it.

        The further the point lies outside, the further from the boundary the answer may lie, so repaired
        random points spread over the region. A discrete coordinate may come back between two grid values.

        Args:
            point: The wanted point.
            anchor: A point that is likely to be allowed, rows of such points, or None.
            rng: The only source of randomness.

        Raises:
            NoAllowedPointError: A long search found no allowed point.
        """
        box = self._space.box
        point = self.pin(box.clip(point))
        margins, are_numbers = self._margins(point)
        if not _total(margins):
            return point
        anchors = self.pin(
            box.clip(np.zeros((0, box.dimension)) if anchor is None else np.atleast_2d(anchor))
        )
        search = AllowedPointSearch(box, self.pinned, lambda tried: self._margins(tried)[0], are_numbers, rng)
        found = search.near(point, margins, anchors)
        if found is None:
            fixed = np.array(self._space.naming.names)[self._is_fixed].tolist()
            advice = (
                "Check the ranges and their steps"
                if isinstance(self._rule, LinearRules)
                else "It must return True, or numbers that are all at most 0, for an allowed point. If few "
                "points are allowed, return numbers that fall as a point comes closer to them, or narrow the "
                "space"
            )
            raise NoAllowedPointError(
                f"{rule_name(self._rule)} cannot be met{f' with {brief(fixed)} fixed' if fixed else ''}: it "
                f"allowed none of {search.tries + 1:,} points tried. {advice}"
            )
        return found

    def _margins(self, point: Floats) -> tuple[Floats, bool]:
        return self._margins_at(self.decode(point))

    def _margins_at(self, x: Floats) -> tuple[Floats, bool]:
        return _as_margins(True if self._rule is None else self._rule(self._space.params(x)))


def rule_name(rule: Rule | None) -> str:
    return str(rule) if isinstance(rule, LinearRules) else "known_constraint"


def is_allowed(rule: Rule, params: dict[str, Any]) -> bool:
    return not _total(_as_margins(rule(params))[0])


def _total(margins: Floats) -> float:
    return float(margins[margins > 0].sum())


def _as_margins(returned: Any) -> tuple[Floats, bool]:
    """Finite margins, with 0 for True and 1 for False, and whether any was given as a number."""
    margins, are_numbers = [], False
    try:
        for item in [returned] if is_single(returned) else as_list("margins", returned, "numbers"):
            plain = item.item() if getattr(item, "ndim", 1) == 0 else item
            if isinstance(plain, bool):
                margins.append(float(not plain))
            else:
                margin, are_numbers = as_number("margin", plain), True
                margins.append(max(margin, -HUGE) if margin < HUGE else HUGE)  # NaN is a violation
    except TypeError:
        raise TypeError(
            "known_constraint must return True or False, or one or more numbers that are met at 0 or below; "
            f"got {brief(returned)}"
        ) from None
    return np.array(margins), are_numbers
