"""Which values an axis shows, and where. The Matplotlib pictures make the same choices."""

from __future__ import annotations

import math
from typing import Literal, NamedTuple

import numpy as np

from srde_asktell.arrays import HUGE, Bools, Floats

# The length of the linear part of "symlog". Any other would bend a smooth front into a false knee.
LINEAR_DECADES = 1 / math.log(10)
_RANGE_FOR_LOG_SCALE = 100
_LEAST_SHARE = 1 / 6  # of an axis, for the values that it is about
_MARGIN = 0.05
_RESOLUTION = 1e-14  # values that differ by less than this share count as one


class Spacing(NamedTuple):
    """A scale, by Matplotlib's name for it. "symlog" is linear up to the threshold, and then logarithmic."""

    kind: Literal["linear", "log", "symlog"] = "linear"
    threshold: float = 1.0

    def apply(self, values: Floats) -> Floats:
        """Finite for all but NaN. What the scale cannot show lands far beyond everything that it can."""
        values = values.clip(-100 * HUGE, 100 * HUGE)
        if self.kind == "linear":
            return values
        if self.kind == "log":
            return np.where(values <= 0, -HUGE, np.log10(np.where(values <= 0, 1, values)))
        sizes = np.abs(values)
        decades = np.log10(np.maximum(sizes, self.threshold)) - np.log10(self.threshold)
        start = LINEAR_DECADES * (np.minimum(sizes, self.threshold) / self.threshold)
        return np.asarray(np.sign(values) * (start + decades))


LINEAR, LOG = Spacing("linear"), Spacing("log")


class Ruler(NamedTuple):
    """An axis that shows the values from `low` to `high`, with a margin beyond each."""

    low: float
    high: float
    spacing: Spacing = LINEAR

    def shares(self, values: Floats) -> Floats:
        """How far along the axis each value lies. One that is off the scale gets exactly 0 or 1."""
        start, end = self.spacing.apply(np.array([self.low, self.high]))
        margin = _MARGIN * (end - start)
        start, end = start - margin, end + margin
        return np.asarray((self.spacing.apply(values).clip(start, end) - start) / (end - start))


def is_drawable(values: Floats) -> Bools:
    return np.abs(values) <= HUGE


def ruler_over(values: Floats, spacing: Spacing = LINEAR) -> Ruler:
    """An axis for all the drawable values, with some length even if they are all the same."""
    values = values[is_drawable(values)]
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 0.0)
    if not _differ(low, high):
        reach = abs(low) / 10 if abs(low) > 1e-305 else 1.0
        return Ruler(low - reach, high + reach)
    ends = spacing.apply(np.array([low, high]))
    is_usable = _differ(*ends) and (spacing != LOG or low > 0)
    return Ruler(low, high, spacing if is_usable else LINEAR)


def spacing_for(values: Floats, sign: float) -> Spacing:
    """A scale that keeps the best values apart. With a sign of 1, less is better."""
    values = values[is_drawable(values)]
    sizes = np.abs(values[values != 0])
    if not len(sizes):
        return LINEAR
    usual = sizes.min() if (sign * values).min() >= 0 else np.median(sizes)
    if sizes.max() <= _RANGE_FOR_LOG_SCALE * usual:
        return LINEAR
    return LOG if sign > 0 and values.min() > 0 else Spacing("symlog", float(usual))


def view_around(
    core: Floats, results: Floats, signs: Floats, crowded: float = 0.1
) -> tuple[list[Ruler], Bools]:
    """An axis for each column, and which of the results are in view.

    All are, unless that would squeeze the core into less than a sixth of an axis, even on a log scale.
    Then each axis in turn keeps as many as it can.

    Args:
        core: The rows that the picture is about, such as a front.
        results: The rows to show as well.
        signs: 1 for a column where less is better, and otherwise -1.
        crowded: A log scale is also welcome if the better half of the core takes at most this share of it.
    """
    shown, spacings = np.asarray(is_drawable(results).all(axis=1)), []
    core = core[is_drawable(core).all(axis=1)]
    for place, sign in enumerate(signs):
        spacing, fits = _widest_view(core[:, place], results[shown, place], sign, crowded)
        shown[shown] = fits
        spacings.append(spacing)
    return list(map(ruler_over, np.vstack([core, results[shown]]).T, spacings)), shown


def _widest_view(core: Floats, values: Floats, sign: float, crowded: float) -> tuple[Spacing, Bools]:
    both = np.concatenate([core, values])
    if not len(core) or not _differ(core.min(), core.max()):  # a point cannot be squeezed
        return spacing_for(both, sign), np.ones(len(values), dtype=bool)
    losses, sizes = sign * core, np.abs(core[core != 0])
    is_crowded = np.median(losses) - losses.min() <= crowded * np.ptp(losses)
    preferred = spacing_for(core, sign) if is_crowded else LINEAR
    gentle = Spacing("symlog", float(np.median(sizes)))
    steep = LOG if both.min() > 0 else Spacing("symlog", float(sizes.min()))
    # A core that comes close to zero would lose its shape on the steep scale.
    is_near_zero = core.min() <= 0 <= core.max() or sizes.max() > _RANGE_FOR_LOG_SCALE * sizes.min()
    candidates = (preferred, gentle, steep) if is_near_zero else (preferred, steep, gentle)
    views = [(each, _fullest_window(each.apply(core), each.apply(values))) for each in candidates]
    return max(views, key=lambda view: np.count_nonzero(view[1]))


def _fullest_window(core: Floats, places: Floats) -> Bools:
    """Which places are in the fullest of the windows that give the core its share."""
    width, ordered = np.ptp(core) / _LEAST_SHARE, np.sort(places)
    starts = np.append(ordered[(core.max() - width <= ordered) & (ordered < core.min())], core.min())
    counts = np.searchsorted(ordered, starts + width, side="right") - np.searchsorted(ordered, starts)
    start = starts[counts.argmax()]
    return np.asarray((start <= places) & (places <= start + width))


def _differ(low: float, high: float) -> bool:
    return bool(high - low > max(_RESOLUTION * max(abs(low), abs(high)), 1e-315))
