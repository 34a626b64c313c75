"""What to do next, where the results support it."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from srde_asktell.analysis.conditions import all_hold
from srde_asktell.analysis.evidence import Failures
from srde_asktell.analysis.limits import Limits
from srde_asktell.analysis.narrative.phrases import (
    capitalized,
    describe_failures,
    duration,
    number,
    setting_text,
)
from srde_asktell.analysis.objective import ObjectiveAnalysis
from srde_asktell.arrays import Bools, Floats
from srde_asktell.gp.bayesian.inference import DRAWS
from srde_asktell.gp.bayesian.posterior import MOST_LENGTHS
from srde_asktell.gp.bayesian.recommendation import FEASIBLE
from srde_asktell.report.content import Advice
from srde_asktell.space.space import Space

# As shares of a range: how near a bound the best setting must lie, and how far in it is compared.
_ON_THE_BOUND, _INWARD = 0.02, 0.1
# Moving in must cost so many of its deviations, and this share of the spread of the better results.
_SURE, _MATERIAL = 3.0, 0.01
_ROUNDING = 1e-9
_FEWEST_LEVELS, _MOST_FURTHER_OUT = 3, 2
_MOST_BOUNDS = 5
# A setting is worth naming if it is so many times quicker, and gives up only this share of the lead over a
# poor result. Of the best value it may give up the next share, unless that is as good as none of the lead.
_QUICKER, _AS_GOOD, _OF_THE_VALUE, _NEGLIGIBLE = 2.5, 0.05, 0.03, 0.002


def on_bounds(analyses: list[ObjectiveAnalysis], limits: Limits, on_front: Bools) -> list[Advice]:
    tips = {tip.title: tip for each in analyses for tip in _on_bounds(each, limits, on_front)}
    return list(tips.values())[:_MOST_BOUNDS]


def _on_bounds(analysis: ObjectiveAnalysis, limits: Limits, on_front: Bools) -> Iterator[Advice]:
    """Only for a parameter that presses on its bound: one that does nothing may lie there by chance."""
    # A cheap level's bias may press on a bound too, so it has no say.
    evidence, found, model = analysis.evidence, analysis.recommendation, analysis.model_alone
    if found is None or found.choice is None or model is None or not model.has_skill:
        return
    space, box, x = evidence.space, evidence.space.box, found.best.x
    point, first, last = space.locate(x[None])[1][0], box.from_values(box.first), box.from_values(box.last)
    shares, axes = (point - first) / (last - first), np.arange(box.dimension)
    is_low = shares < 0.5
    is_ordered = ~np.isin(axes, [*box.categorical, *box.discrete[box.levels < _FEWEST_LEVELS]])
    beyond = (evidence.x - x)[:, space.free] * np.where(is_low, -1, 1)
    is_ordered &= np.count_nonzero(beyond > 0, axis=0) <= _MOST_FURTHER_OUT
    if on_front.any():  # an end of the front on a bound is a trade-off, and no reason to go further
        tried = (space.locate(evidence.x[on_front])[1] - first) / (last - first)
        is_ordered &= (np.abs(tried - shares) <= _ON_THE_BOUND).mean(axis=0) >= 0.5
    if not len(axes := axes[is_ordered & (np.abs(shares - 0.5) >= 0.5 - _ON_THE_BOUND)]):
        return
    bounds, rows = np.where(is_low, box.first, box.last), np.arange(len(axes))
    inward, outward = np.tile(x, (2, len(axes), 1))
    inward[rows, space.free[axes]] = [_inward(space, x, axis, 1 if is_low[axis] else -1) for axis in axes]
    outward[rows, space.free[axes]] = bounds[axes]
    for row, place in enumerate(space.free[axes].tolist()):
        inward[row], outward[row] = evidence.rules.balanced(np.array([inward[row], outward[row]]), held=place)
    rng = np.random.default_rng(0)
    settings = np.vstack([x, inward, outward])
    draws = np.array([model.draw(number, settings, rng, is_near_best=True) for number in range(DRAWS)])
    scores = analysis.sign * model.measured
    spread = np.median(scores) - scores.min() or np.ptp(scores)
    costs, costs_of_bound = np.hsplit(((draws[:, 1:] - draws[:, :1]) / spread).clip(-1e100, 1e100), 2)
    is_better = costs.mean(axis=0) > np.maximum(_SURE * costs.std(axis=0), _MATERIAL)
    is_better &= costs_of_bound.mean(axis=0) <= _ROUNDING  # or else the optimum is just inside
    # More room under a constraint is of use only if that constraint rules out better results.
    is_held = np.zeros(len(axes), dtype=bool)
    if (analysis.sign * analysis.values[~evidence.feasible] < found.choice.score - _MATERIAL * spread).any():
        chances = limits.chances(np.vstack([x, inward]))
        is_held = (costs.mean(axis=0) > -_MATERIAL) & (chances[1:] < 1 - FEASIBLE) & (chances[0] >= FEASIBLE)
    pressing = (is_better | is_held) & evidence.rules.allow(inward) & evidence.rules.allow(outward)
    for row in rows[pressing][np.argsort(-costs.mean(axis=0)[pressing])].tolist():
        place = space.free.item(axis := axes.item(row))
        name, bound = space.naming.names[place], setting_text(evidence, place, bounds[axis])
        if not is_held[row] and box.dimension <= MOST_LENGTHS and analysis.effects[name].share < _MATERIAL:
            continue
        reason = "results get better towards it" if is_better[row] else "a constraint is broken further in"
        where = "on" if setting_text(evidence, place, x[place]) == bound else "next to"
        of_what = "" if len(evidence.names) == 1 else f" for {analysis.name}"
        side, further = ("lower", "lower") if is_low[axis] else ("upper", "higher")
        yield Advice(
            f"Widen the range of {name}",
            f"The best setting{of_what} lies {where} its {side} bound, {bound}, and {reason}. "
            f"If {name} can go {further}, search there too.",
        )


def on_failures(failures: Failures) -> Iterator[Advice]:
    evidence, region = failures
    if region:
        outside = ~all_hold(region, evidence.x)
        yield Advice(
            "Most failures share a region",
            f"{capitalized(describe_failures(failures))}. Elsewhere, "
            f"{evidence.lacking[outside].sum():,} of {outside.sum():,} did. Mend the cause, or narrow the "
            "space to keep out of it.",
        )


def on_noisy_limits(analysis: ObjectiveAnalysis) -> Iterator[Advice]:
    found = analysis.recommendation
    if found is not None and found.choice is not None and found.choice.chance < FEASIBLE:
        yield Advice(
            "Check the constraints",
            "No result is likely enough to meet the noisy constraints. Repeat this setting several times.",
        )


def on_quicker(analysis: ObjectiveAnalysis) -> Iterator[Advice]:
    evidence, found = analysis.evidence, analysis.recommendation
    if found is None or found.choice is None or not evidence.seconds[found.row] > 0:
        return
    # Its own time may have been a first call's, which is often slow.
    own = np.fmin.reduce(
        evidence.seconds[np.isclose(evidence.x, evidence.x[found.row], equal_nan=True).all(axis=1)]
    )
    rows = np.flatnonzero(evidence.feasible & (_QUICKER * evidence.seconds < own))
    if not len(rows) or (model := analysis.model_if_any) is None:
        return
    scores, best = analysis.sign * analysis.values[rows], found.choice.score
    if found.choice.noisy:
        scores = np.maximum(scores, analysis.sign * model.predict(evidence.x[rows])[0])
    lead = np.quantile(analysis.sign * model.measured, 0.75) - best
    margin = np.clip(_OF_THE_VALUE * abs(best), _NEGLIGIBLE * lead, _AS_GOOD * lead)
    if len(rows := rows[scores - best <= max(margin, found.choice.high - best)]):
        row = rows.item(evidence.seconds[rows].argmin())
        pairs = enumerate(zip(evidence.space.naming.names, evidence.x[row].tolist(), strict=True))
        setting = ", ".join(
            f"{name} = {setting_text(evidence, place, at)}" for place, (name, at) in pairs if at == at
        )
        yield Advice(
            "A much quicker setting is about as good",
            f"Trial {evidence.label(row)} gave {number(analysis.values[row])} in "
            f"{duration(evidence.seconds[row])} seconds, where the setting to take needs {duration(own)}. It "
            f"has {setting}.",
        )


def _inward(space: Space, x: Floats, axis: int, direction: int) -> float:
    """A parameter's value in `x`, moved away from its bound by at least one step."""
    box, place = space.box, space.free[axis]
    point = space.locate(np.where(np.isnan(x), space.low, x)[None])[1]
    point[0, axis] += direction * _INWARD * box.width[axis]
    moved = space.decode(point).item(place)
    return moved if moved != x[place] else moved + direction * box.step.item(axis)
