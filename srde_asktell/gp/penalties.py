"""Values that would spoil a model: penalties, and true ones that lie far above the rest."""

from __future__ import annotations

import numpy as np

from srde_asktell.arrays import HUGE, Bools, Floats

# An outlier is so many times the next excess over the least value, and at least so large.
OUTLIER_GAP, LEAST_OUTLIER = 1e12, 1e6
# A plateau needs only the first gap. A round or repeated value is a penalty at the second times any other.
_PLATEAU_GAP, _PENALTY_GAP = 100, 999
# A penalty is repeated if another is this share of it, as in 1e9 + violation.
_ALIKE = 0.99


def is_penalty(values: Floats) -> Bools:
    """Which values are infinitely bad, or are such as 1e9, which a function gives in place of a value."""
    return values >= _least_penalty(np.sort(values[np.abs(values) < HUGE]))


def ordinary(values: Floats) -> Bools:
    """Which values say where the best lies: not failures, penalties, wild outliers or a high plateau."""
    kept: Bools = np.abs(values) < HUGE
    ranked = np.sort(values[kept])
    if (penalty := _least_penalty(ranked)) < HUGE:
        kept, ranked = kept & (values < penalty), ranked[ranked < penalty]
    excess = ranked - ranked[:1]
    first = int(excess.searchsorted(0.0, side="right"))
    if len(excess) - first < 3:
        return kept
    limit = ranked[-1]
    below_worst = int(ranked.searchsorted(limit)) - 1
    # Below the gap may lie mere rounding errors about 0, so what is above it must be large in itself.
    above = excess[first + 1 :]
    gaps = np.flatnonzero((above / OUTLIER_GAP > excess[first:-1]) & (above > LEAST_OUTLIER))
    if len(gaps):
        limit = ranked[first + gaps[-1]]
    elif first < below_worst < len(ranked) - 2 and excess[-1] / _PLATEAU_GAP > excess[below_worst]:
        limit = ranked[below_worst]
    kept &= values <= limit
    return kept


def clipped_to_ordinary(values: Floats) -> Floats:
    """A penalty counts as the worst of the other values: its size would hide how those differ."""
    usual = values[ordinary(values)]
    return values.clip(usual.min(), usual.max()) if len(usual) else np.sign(values)


def _least_penalty(ranked: Floats) -> float:
    """Of some finite values, rising; HUGE if none is a penalty."""
    if not len(ranked) or (worst := ranked.item(-1)) < _PENALTY_GAP:
        return HUGE
    others = ranked[: ranked.searchsorted(worst / 2, side="right")]
    gap = worst / np.abs(others).max(initial=1.0)
    if gap < _PENALTY_GAP or len(np.unique(others)) < 3:
        return HUGE
    is_chosen = ranked[-2] > _ALIKE * worst or worst == float(f"{worst:.1g}")
    return ranked.item(len(others)) if is_chosen or gap >= OUTLIER_GAP else HUGE
