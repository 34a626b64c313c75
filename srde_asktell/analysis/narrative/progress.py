"""Whether a search is still improving, judged by what its last quarter added."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from srde_asktell.analysis.evidence import Evidence
from srde_asktell.analysis.narrative.phrases import number
from srde_asktell.analysis.objective import ObjectiveAnalysis
from srde_asktell.arrays import HUGE, Bools, Floats
from srde_asktell.report.content import KeyFigure
from srde_asktell.results.pareto import non_dominated

_FEWEST_RESULTS = 12
# With a fidelity, each side of the comparison needs so many full results.
_FEWEST_COMPARED = 2
# A gain matters from this share of all that was gained, and a front's from this share of its extent.
_MATERIAL, _MATERIAL_FOR_FRONT = 0.01, 0.05
_MOST_COMPARED = 300


class Trend(NamedTuple):
    figure: KeyFigure
    sentence: str


def progress_of_one(analysis: ObjectiveAnalysis) -> Trend:
    evidence, found = analysis.evidence, analysis.recommendation
    if (trend := _without_comparing(evidence)) is not None:
        return trend
    assert found is not None and found.choice is not None
    start, last = _start_of_last_quarter(evidence), _last_quarter(evidence)
    # The same model judges both, so that a lucky result is not taken for progress.
    earlier = analysis.recommendation_among(start)
    assert earlier is not None and earlier.choice is not None
    before, now = earlier.choice, found.choice
    if found.row < start or not now.score < before.score or _is_same_setting(earlier.best.x, found.best.x):
        return _trend("No", f"The search has levelled off: {last} found nothing better.")
    gain = before.score - now.score
    change = f"from {number(earlier.best.value, gain)} to {number(found.best.value, gain)}"
    if gain < np.hypot(now.high - now.low, before.high - before.low) / 3:
        return _trend(
            "Unclear", f"The best estimate went {change} in {last}, which is within its uncertainty."
        )
    scores = analysis.sign * analysis.values[evidence.feasible]
    first = scores[: max(_FEWEST_RESULTS // 2, start // 10)].clip(-HUGE, HUGE)
    if gain < _MATERIAL * (np.sort(first)[(len(first) - 1) // 2] - now.score):
        return _trend(
            "Barely",
            f"The search is polishing: {last} took the best {change}, which is under 1% of all that it has "
            "gained. More trials pay only if such a difference matters to you.",
        )
    return _trend(
        "Yes", f"The search is still improving: {last} took the best {change}. More trials may pay."
    )


def progress_of_front(evidence: Evidence, on_front: Bools) -> Trend:
    if (trend := _without_comparing(evidence)) is not None:
        return trend
    start, last = _start_of_last_quarter(evidence), _last_quarter(evidence)
    losses = (evidence.values * evidence.signs).clip(-HUGE, HUGE)
    earlier = losses[:start][evidence.feasible[:start]]
    earlier, new = earlier[non_dominated(earlier)], losses[start:][on_front[start:]]
    extent = np.ptp(np.vstack([earlier, losses[on_front]]), axis=0)
    extent[extent == 0] = np.inf
    # By how much each new member beats the earlier one that comes nearest to it: the epsilon indicator.
    gains = [((earlier - row) / extent).max(axis=1).min() for row in new[:: 1 + len(new) // _MOST_COMPARED]]
    if not gains:
        return _trend("No", f"The search has levelled off: {last} added nothing to the front.")
    if max(gains) < _MATERIAL_FOR_FRONT:
        return _trend(
            "Barely", f"The front is filling in: {last} added {len(new):,} to it, but hardly moved it."
        )
    return _trend(
        "Yes", f"The front is still improving: {last} moved it by up to {max(gains):.0%} of its extent."
    )


def _is_same_setting(first: Floats, second: Floats) -> bool:
    """A replicate is moved by a hair, and so may be better by one."""
    return bool(np.allclose(first, second, rtol=1e-7, atol=0, equal_nan=True))


def _without_comparing(evidence: Evidence) -> Trend | None:
    start = _start_of_last_quarter(evidence)
    if evidence.whole.costs.sum() < _FEWEST_RESULTS or min(start, len(evidence) - start) < _FEWEST_COMPARED:
        few = f"too few results{evidence.at_full}"
        return _trend("Too early", f"There are {few} to tell whether the search is still improving.")
    if not evidence.feasible[:start].any():
        return _trend(
            "Yes", f"The search is still improving: only {_last_quarter(evidence)} had a feasible one."
        )
    return None


def _start_of_last_quarter(evidence: Evidence) -> int:
    """By cost, as cheap trials may be many."""
    spent, total = evidence.whole.costs.cumsum()[evidence.rows], evidence.whole.costs.sum()
    return int(np.count_nonzero(spent - 1 < 0.75 * total))


def _last_quarter(evidence: Evidence) -> str:
    if evidence.has_fidelity:
        return "the last quarter of the cost"
    return f"the last {len(evidence) // 4:,} {'results' if evidence.is_history else 'rows of the table'}"


def _trend(verdict: str, sentence: str) -> Trend:
    return Trend(KeyFigure("Still improving?", verdict), sentence)
