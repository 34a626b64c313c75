"""Selection among results with several objectives, all of which are minimized."""

from __future__ import annotations

import numpy as np

from srde_asktell.arrays import HUGE, Floats, Ints
from srde_asktell.results.pareto import non_dominated

# A point that is barely best in one objective and dreadful in another would stretch the scale. It is
# left out if it is dominated once each objective has this share of the others added.
_TRADE_OFF = 0.003
_FARTHEST = 1e6


class Scaling:
    """Puts the best of a front at 0 and its worst at 1 in each objective, whatever their units.

    Where the front is a single point or flat, the unit comes from the better half of all results.
    """

    def __init__(self, objectives: Floats, front: Floats) -> None:
        ranked = np.sort(objectives.clip(-HUGE, HUGE), axis=0)
        half, whole = ranked[len(ranked) // 2] - ranked[0], ranked[-1] - ranked[0]
        self._ideal = front.min(axis=0) if len(front) else ranked[0]
        self._units = np.where(half > 0, half, np.where(whole > 0, whole, 1.0))
        if len(front) > 1:
            scaled = self.of(front)
            spans = scaled[non_dominated(scaled + _TRADE_OFF * scaled.sum(axis=1, keepdims=True))].max(axis=0)
            self._units = np.where(spans > 1e-9, spans, 1.0) * self._units

    def of(self, objectives: Floats) -> Floats:
        with np.errstate(over="ignore"):
            scaled: Floats = ((objectives - self._ideal) / self._units).clip(-_FARTHEST, _FARTHEST)
        return scaled


def survivors(objectives: Floats, violations: Floats, count: int) -> Ints:
    """The best `count` rows, best first: by violation, then by what would be lost without each.

    That loss is the additive epsilon indicator: the least shift that makes another row as good in every
    objective. It is small in a crowd and negative for a dominated row, with any number of objectives.
    """
    order = violations.argsort(kind="stable")
    feasible = order[: np.count_nonzero(violations == 0)]
    if len(feasible) < 2:
        return order[:count]
    values = objectives[feasible]
    scaled = Scaling(values, values[non_dominated(values)]).of(values)
    shifts = _excess(scaled, scaled)
    np.fill_diagonal(shifts, np.inf)
    losses, alive = shifts.min(axis=0), np.ones(len(feasible), dtype=bool)
    for _ in range(len(feasible) - count):
        dropped = int(losses.argmin())
        helped = np.flatnonzero(alive & (shifts[dropped] <= losses))
        alive[dropped], shifts[dropped], losses[dropped] = False, np.inf, np.inf
        losses[helped] = shifts[:, helped].min(axis=0)
    ranked = feasible[alive][(-losses[alive]).argsort(kind="stable")]
    return np.concatenate((ranked, order[len(feasible) :]))[:count]


def _excess(first: Floats, second: Floats) -> Floats:
    """For each pair of rows, by how much the first is worse in the objective where it is so the most."""
    excess: Floats = first[:, :1] - second[:, 0]
    for column in range(1, first.shape[1]):
        np.maximum(excess, first[:, column, None] - second[:, column], out=excess)
    return excess
