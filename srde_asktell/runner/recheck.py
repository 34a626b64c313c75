"""Whether the results in a checkpoint are those of the function that is about to continue them."""

from __future__ import annotations

import contextlib
import logging
from collections.abc import Callable

import numpy as np

from srde_asktell.arrays import Floats, Ints
from srde_asktell.experiment.record import Record
from srde_asktell.experiment.trial_table import Entry
from srde_asktell.gp.encoding import Encoding
from srde_asktell.gp.replicates import Replicates
from srde_asktell.gp.sites import Sites
from srde_asktell.results.labels import KINDS
from srde_asktell.results.outputs import Outputs
from srde_asktell.results.problem import Problem
from srde_asktell.results.table import ResultTable, Row
from srde_asktell.runner.call import Call
from srde_asktell.runner.evaluation import Evaluation
from srde_asktell.runner.objective import Objective
from srde_asktell.validation import as_flag, brief

_log = logging.getLogger("srde_asktell")

# Rounding errors, as shares of the reading itself and of the usual size of such readings.
_OWN_ROUNDING, _USUAL_ROUNDING = 1e-12, 1e-14
# The noise is that of the best points that have replicates, until these give so many degrees of freedom.
# With fewer, it takes more readings to decide a difference that lies between the first and the last of these
# deviations. The middle one decides the rest: the best result is a lucky one, by up to three deviations.
_ENOUGH_REPLICATES, _MOST_READINGS = 6, 5
_SURELY_NOISE, _NOISE, _SURELY_CHANGE = 2.5, 6.0, 100.0


class Recheck:
    """If the function's fingerprint has changed, the best point must give its result again.

    Attributes:
        call: The call at that point, until it has.
    """

    def __init__(
        self,
        search: Record,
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
            f"{self._objective.subject} has changed since it gave the results in {self._search.journal}, "
            f"and now fails at their best point ({evaluation.message or 'it gives no value'}). {self._advice}"
        )

    def begin(self) -> None:
        search = self._search
        self._present, known = self._fingerprint(), search.trials.fingerprints
        if self._present in known:
            return
        if known and self._is_vouched_for:
            _log.warning("%s has changed, and its old results are kept on trust.", self._objective.subject)
        elif known:
            evaluated = [row for row in search.trials.results if row.details.get("worker") is not None]
            self._ranked = ranked = _ranked(search.problem, list(filter(self._stands, evaluated)))
            if len(ranked):
                self.call = Call((), ranked.x[:1], None if ranked.costs is None else ranked.costs[:1])
                return
            if evaluated and all(
                search.problem.has_failed(row.outputs) for row in evaluated
            ):  # it was mended
                search.record("withdrawn", trials=[row.id for row in evaluated])
        search.record("fingerprinted", fingerprints=[self._present], **self._objective.record)

    def _stands(self, row: Entry) -> bool:
        """Whether a result is as the function gave it, at a point where it would give it again."""
        is_rounded = self._objective.rounds_points and not row.earlier
        return not row.details["message"] and (is_rounded or not row.is_moved)

    def conclude(self, outputs: Outputs) -> None:
        """Raise if this result of `call` contradicts the old one. If it cannot tell, `call` stays."""
        best, subject, problem = self._ranked.rows[0], self._objective.subject, self._search.problem
        fresh = ResultTable.of(problem, [Row(best.x, outputs)], self._ranked.labels)
        self._fresh.append(_numbers(fresh)[0])
        if (agrees := _agrees(self._fresh, self._ranked)) is None:
            return
        if not agrees:
            params = problem.space.params(best.x)
            raise ValueError(
                f"{subject} has changed since it gave the results in {self._search.journal}: at "
                f"their best point, {brief(params)}, it gave {_shown(problem, best.outputs)} and now gives "
                f"{_shown(problem, outputs)}. {self._advice}"
            )
        _log.warning("%s or a value that it reads has changed, but the best result still holds.", subject)
        self._search.record("fingerprinted", fingerprints=[self._present], **self._objective.record)
        self.call = None

    def end(self) -> None:
        """What the function has changed by running, such as a list of its calls, is no edit."""
        known = self._search.trials.fingerprints
        if self.call is None and (present := self._fingerprint()) not in known:
            with contextlib.suppress(OSError):  # the worst that follows is a needless check
                self._search.record("fingerprinted", fingerprints=[*known[:1], present])


def _ranked(problem: Problem, evaluated: list[Entry]) -> ResultTable:
    """Best first, at the dearest level with any."""
    table = ResultTable.of(problem, evaluated)
    table = table.take(problem.allowed(table.x, is_measured=any(row.is_moved for row in evaluated)))
    table = table.take(table.shares == table.shares.max(initial=0))
    ranked = [table.rows[place] for place in np.lexsort((table.scores[:, 0], table.violations)).tolist()]
    alike = [row for row in ranked if _form(row) == _form(ranked[0])]
    return ResultTable.of(table.problem, alike)


def _agrees(fresh: list[Floats], ranked: ResultTable) -> bool | None:
    """None if it takes another reading to tell noise from a change."""
    new, table, space = fresh[-1], _numbers(ranked), ranked.problem.space
    if len(new) != table.shape[1]:
        return False
    slack = _USUAL_ROUNDING * np.median(np.nan_to_num(np.abs(table), posinf=0), axis=0)
    differing = np.flatnonzero(~np.isclose(new, table[0], _OWN_ROUNDING, slack, equal_nan=True))
    if not np.isfinite([new[differing], table[0, differing]]).all():
        return False
    points = space.locate(ranked.x)[1]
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


def _numbers(table: ResultTable) -> Floats:
    return np.hstack(
        [each for each in (table.values, table.constraints, table.equalities) if each is not None]
    )


def _form(row: Row) -> list[int]:
    return [len(row.outputs.get(kind, ())) for kind in KINDS]


def _shown(problem: Problem, outputs: Outputs) -> str:
    values = [outputs[name] for name in problem.names]
    names = (name for name in (*problem.measured[len(values) :], *KINDS) if name in outputs)
    return brief(values if len(values) > 1 else values[0]) + "".join(
        f" with {n} {brief(outputs[n])}" for n in names
    )
