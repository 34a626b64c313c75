"""Whether the results in a checkpoint are those of the function that is about to continue them."""

from __future__ import annotations

import contextlib
import logging
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from srde_asktell.arrays import Floats, Ints
from srde_asktell.experiment.events import Evaluation, Fingerprinted, Finished, Withdrawn, costs_at
from srde_asktell.experiment.record import RecordedSearch
from srde_asktell.gp.encoding import Encoding
from srde_asktell.gp.replicates import Replicates
from srde_asktell.gp.sites import Sites
from srde_asktell.results.outputs import Outputs
from srde_asktell.runner.call import Call
from srde_asktell.runner.objective import Objective
from srde_asktell.space.space import Space
from srde_asktell.validation import as_flag, brief

_log = logging.getLogger("srde_asktell")

# Rounding errors, as shares of the reading itself and of the usual size of such readings.
_OWN_ROUNDING, _USUAL_ROUNDING = 1e-12, 1e-14
# The noise is that of the best points that have replicates, until these give so many degrees of freedom.
# With fewer, it takes more readings to decide a difference that lies between the first and the last of these
# deviations. The middle one decides the rest: the best result is a lucky one, by up to three deviations.
_ENOUGH_REPLICATES, _MOST_READINGS = 6, 5
_SURELY_NOISE, _NOISE, _SURELY_CHANGE = 2.5, 6.0, 100.0


class _Reading(NamedTuple):
    rank: tuple[float, ...]
    call: Call
    outputs: Outputs


class Recheck:
    """If the function's fingerprint has changed, the best point must give its result again.

    Attributes:
        call: The call at that point, until it has.
    """

    def __init__(
        self,
        search: RecordedSearch,
        objective: Objective,
        fingerprint: Callable[[], str],
        same_objective: bool,
    ) -> None:
        self._search, self._objective, self._fingerprint = search, objective, fingerprint
        self._is_vouched_for = as_flag("same_objective", same_objective)
        self.call: Call | None = None
        self._fresh: list[Floats] = []

    @property
    def _advice(self) -> str:
        return (
            f"To start afresh, {self._objective.how_to_start_afresh}. If the old results still hold, as when "
            f"they differ only by noise, {self._objective.how_to_vouch}"
        )

    def describe(self, evaluation: Evaluation) -> str:
        """For a `call` that keeps failing."""
        return (
            f"{self._objective.subject} has changed since it gave the results in {self._search.checkpoint}, "
            f"and now fails at their best point ({evaluation.message or 'it gives no value'}). {self._advice}"
        )

    def begin(self) -> None:
        search = self._search
        self._present, known = self._fingerprint(), search.ledger.fingerprints
        if self._present in known:
            return
        if known and self._is_vouched_for:
            _log.warning("%s has changed, and its old results are kept on trust.", self._objective.subject)
        elif known:
            evaluated = [s for s in search.ledger.steps() if isinstance(s, Finished) and s.worker is not None]
            self._readings = sorted(_readings(search, evaluated), key=lambda reading: reading.rank)
            if self._readings:
                self.call = self._readings[0].call
                return
            if evaluated and all(step.outputs.failed.all() for step in evaluated):  # so it has been mended
                search.record(Withdrawn([number for step in evaluated for number in step.numbers]))
        search.record(Fingerprinted([self._present]))

    def conclude(self, outputs: Outputs) -> None:
        """Raise if this result of `call` contradicts the old one. If it cannot tell, `call` stays."""
        best, subject, space = self._readings[0], self._objective.subject, self._search.blueprint.space
        self._fresh.append(_row(outputs))
        if (agrees := _agrees(self._fresh, self._readings, space)) is None:
            return
        if not agrees:
            params = space.params(best.call.points[0])
            raise ValueError(
                f"{subject} has changed since it gave the results in {self._search.checkpoint}: at "
                f"their best point, {brief(params)}, it gave {_shown(best.outputs)} and now gives "
                f"{_shown(outputs)}. {self._advice}"
            )
        _log.warning("%s or a value that it reads has changed, but the best result still holds.", subject)
        self._search.record(Fingerprinted([self._present]))
        self.call = None

    def end(self) -> None:
        """What the function has changed by running, such as a list of its calls, is no edit."""
        known = self._search.ledger.fingerprints
        if self.call is None and (present := self._fingerprint()) not in known:
            with contextlib.suppress(OSError):  # the worst that follows is a needless check
                self._search.record(Fingerprinted([*known[:1], present]))


def _readings(search: RecordedSearch, evaluated: list[Finished]) -> list[_Reading]:
    """The results that stand as the function gave them, at points that it may still be given."""
    readings, feasibility = [], search.history.noted()
    for step in evaluated:
        usable = ~step.outputs.failed & search.blueprint.feasibility.legal(step.x)
        scores = search.blueprint.objectives.signs[0] * step.outputs.columns[:, 0]
        violations = feasibility.violations(step.outputs, False)
        for row in np.flatnonzero(usable).tolist():
            if step.evaluation.message is None and step.numbers[row] not in search.ledger.moved:
                rank = 0 if step.costs is None else -step.costs[row], violations[row], scores[row]
                call = Call((), step.x[[row]], costs_at(step.costs, [row]))
                readings.append(_Reading(rank, call, step.outputs.take([row])))
    return readings


def _agrees(fresh: list[Floats], ranked: list[_Reading], space: Space) -> bool | None:
    """None if it takes another reading to tell noise from a change."""
    best, new = ranked[0], fresh[-1]
    if len(new) != len(_row(best.outputs)):
        return False
    alike = [each for each in ranked if each.rank[0] == best.rank[0] and len(_row(each.outputs)) == len(new)]
    table = np.array([_row(each.outputs) for each in alike])
    slack = _USUAL_ROUNDING * np.median(np.nan_to_num(np.abs(table), posinf=0), axis=0)
    differing = np.flatnonzero(~np.isclose(new, table[0], _OWN_ROUNDING, slack, equal_nan=True))
    if not np.isfinite([new[differing], table[0, differing]]).all():
        return False
    points = space.locate(np.vstack([each.call.points for each in alike]))[1]
    sites, readings = Sites(Encoding(space.box, points), points), np.array(fresh)
    verdicts = {_is_noise(readings[:, at], np.nan_to_num(table[:, at]), sites) for at in differing}
    return False if False in verdicts else None if None in verdicts else True


def _is_noise(fresh: Floats, old: Floats, sites: Sites) -> bool | None:
    """For old readings from the best to the worst, and fresh ones at the best's site."""
    ranked: Ints = np.array([site for site in dict.fromkeys(sites.of_row) if sites.counts[site] > 1], np.intp)
    chosen = ranked[: 1 + np.searchsorted((sites.counts[ranked] - 1).cumsum(), _ENOUGH_REPLICATES)]
    replicates = Replicates(sites, old, np.sort(chosen))
    if not (freedom := (sites.counts[chosen] - 1).sum() + len(fresh) - 1):
        return None
    deviation = np.hypot(
        replicates.unit * np.sqrt(replicates.squares.sum()), np.sqrt(len(fresh)) * fresh.std()
    )
    medians = sites.medians(old)
    gap = np.sqrt(freedom) * abs(fresh.mean() - medians[sites.of_row[0]])
    is_close = freedom < _ENOUGH_REPLICATES and _SURELY_NOISE * deviation < gap < _SURELY_CHANGE * deviation
    # Counts and rounded readings are equal at other sites too, so their replicates may agree by chance.
    may_be_chance = not deviation and len(np.unique(medians)) < len(medians)
    if (is_close or may_be_chance) and len(fresh) < _MOST_READINGS:
        return None
    return bool(gap <= _NOISE * deviation)


def _row(outputs: Outputs) -> Floats:
    return np.concatenate([table.ravel() for table in outputs if table is not None])


def _shown(outputs: Outputs) -> str:
    value, *others = (None if table is None else table[0].tolist() for table in outputs)
    named = (
        f" with {name} {brief(row)}" for name, row in zip(outputs._fields[1:], others, strict=True) if row
    )
    return f"{brief(value)}{''.join(named)}"
