"""How the trials of a generation get their F and Cr."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from srde_asktell.arrays import Floats, Ints, Rng
from srde_asktell.de.control.adaptation import Control, Feedback, success_weights
from srde_asktell.de.control.schedule import Stages
from srde_asktell.de.generational.state import RATE, SCALE, Adaptive, Generation, Selection

# A success weighs as much as it improved on its parent, as far as it lies from it, or as much as any other.
Weighting = Literal["gain", "distance", "equal"]


class ParameterControl(Adaptive):
    """Trials are for the members in `rows`. A trial's uniform pick selects its memory cell."""

    def scales(self, state: Generation, rows: Ints, picks: Floats, rng: Rng) -> Floats:
        raise NotImplementedError

    def rates(self, state: Generation, rows: Ints, picks: Floats, rng: Rng) -> Floats:
        raise NotImplementedError

    def typical_scale(self, success_rate: float) -> float:
        raise NotImplementedError


@dataclass
class SharedControl(ParameterControl):
    """All members draw from the same rules for F and Cr, which learn from all successes."""

    scale: Control
    rate: Control
    weighting: Weighting = "gain"

    def scales(self, state: Generation, rows: Ints, picks: Floats, rng: Rng) -> Floats:
        return self.scale.draw(picks, state.success_rate, rng)

    def rates(self, state: Generation, rows: Ints, picks: Floats, rng: Rng) -> Floats:
        return self.rate.draw(picks, state.success_rate, rng)

    def typical_scale(self, success_rate: float) -> float:
        return self.scale.typical(success_rate)

    def learn(self, selection: Selection) -> None:
        feedback = Feedback(success_weights(self._merits(selection)), selection.progress)
        used = selection.tickets.take(selection.successes, 0)
        self.scale.learn(used[:, SCALE], feedback)
        self.rate.learn(used[:, RATE], feedback)

    def _merits(self, selection: Selection) -> Floats:
        state, successes = selection.state, selection.successes
        if self.weighting == "gain" or not len(successes):
            return selection.gains[successes]
        if self.weighting == "equal":
            return np.ones(len(successes))
        moves = selection.points.take(successes, 0) - state.points.take(selection.rows[successes], 0)
        moves /= np.abs(moves).max() or 1.0  # or the squares could overflow or vanish
        distances: Floats = np.sqrt(np.add.reduce(moves * moves, 1))
        return distances


@dataclass
class StagedControl(SharedControl):
    """With a cap on F and a floor under Cr that depend on the stage of the run."""

    cap: Stages | None = None
    floor: Stages | None = None

    def scales(self, state: Generation, rows: Ints, picks: Floats, rng: Rng) -> Floats:
        scales = super().scales(state, rows, picks, rng)
        return np.minimum(scales, self.cap.at(state.progress)) if self.cap else scales

    def rates(self, state: Generation, rows: Ints, picks: Floats, rng: Rng) -> Floats:
        rates = super().rates(state, rows, picks, rng)
        return np.maximum(rates, self.floor.at(state.progress)) if self.floor else rates


class SortedRateControl(SharedControl):
    """Of N values of Cr, the member of rank k gets the k-th smallest."""

    def rates(self, state: Generation, rows: Ints, picks: Floats, rng: Rng) -> Floats:
        rates = self.rate.draw(rng.random(state.size), state.success_rate, rng)
        rates.sort()
        return rates[rows]


class SemiAdaptiveControl(SharedControl):
    """F = 0.45 + 0.1 U in the first half of the run, while its rule only learns."""

    def scales(self, state: Generation, rows: Ints, picks: Floats, rng: Rng) -> Floats:
        if state.progress <= 0.5:
            return rng.uniform(0.45, 0.55, len(rows))
        return super().scales(state, rows, picks, rng)


class InheritedControl(ParameterControl):
    """Each member owns an F and a Cr. A trial may draw new ones, and passes on what it used if it wins.

    Args:
        renewal: The probability of a new F, and of a new Cr (tau).
        lowest_scale: A new F is uniform from here to 1; a new Cr from 0 to 1.
    """

    def __init__(self, size: int, scale: float, rate: float, renewal: float, lowest_scale: float) -> None:
        self.own_scales = np.full(size, scale)
        self.own_rates = np.full(size, rate)
        self.renewal = renewal
        self.lowest_scale = lowest_scale

    def scales(self, state: Generation, rows: Ints, picks: Floats, rng: Rng) -> Floats:
        return self._renewed(self.own_scales[state.lineages[rows]], self.lowest_scale, rng)

    def rates(self, state: Generation, rows: Ints, picks: Floats, rng: Rng) -> Floats:
        return self._renewed(self.own_rates[state.lineages[rows]], 0.0, rng)

    def typical_scale(self, success_rate: float) -> float:
        return float(self.own_scales.mean())

    def learn(self, selection: Selection) -> None:
        lineages = selection.state.lineages[selection.rows[selection.winners]]
        self.own_scales[lineages] = selection.tickets[selection.winners, SCALE]
        self.own_rates[lineages] = selection.tickets[selection.winners, RATE]

    def _renewed(self, own: Floats, lowest: float, rng: Rng) -> Floats:
        return np.where(rng.random(len(own)) < self.renewal, rng.uniform(lowest, 1, len(own)), own)
