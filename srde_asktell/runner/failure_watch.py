"""Tells a function that is broken, from the start or since an outage, from one that fails in some region."""

from __future__ import annotations

import itertools
import math
from collections import deque
from dataclasses import dataclass, field

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.experiment.trial_table import TrialTable
from srde_asktell.runner.backoff import ROUNDS
from srde_asktell.runner.call import Call
from srde_asktell.runner.evaluation import Evaluation, error_of

# Errors of these types are nearly always mistakes in the code. Others may be how a hard region shows.
_MISTAKES = NameError, AttributeError, TypeError, LookupError, ImportError, SyntaxError
FIRST_MISTAKES, FIRST_FAILURES = 8, 32

SHORTEST_STREAK = 8
# A streak of failures is suspect if it is this unlikely at the rate of failure so far.
_UNLIKELY = 1e-4


@dataclass
class _Opening:
    """What is known while nothing has worked at full fidelity."""

    failed: list[Call] = field(default_factory=list)
    error: BaseException | None = None
    only_mistakes: bool = True
    only_errors: bool = True

    def note_failure(self, call: Call, evaluation: Evaluation) -> None:
        if evaluation.raised is None and evaluation.failure is None:  # NaN is meant
            self.only_errors = False
        elif self.only_errors:
            self.failed.append(call)
            error = error_of(evaluation)
            self.error = self.error or error
            self.only_mistakes &= isinstance(error, _MISTAKES)


class FailureWatch:
    """Calls are judged in the order in which they *started*, since failures tend to finish first.

    While no point has worked, the function is taken for broken if its first trials all raise, crash, time out
    or return None. Once one has, a long streak of failures is put to the test by a *probe*: a call at a point
    that worked.

    A cheap level may never work. So calls at a lower fidelity than any that has worked are no evidence.
    And only the full level gives answers, so its first trials are judged even if cheap ones work.

    Args:
        worked: Rows of a `Call.x` that gave a value, oldest first.
        n_finished: How many trials have finished so far.
        n_failed: How many of them failed.
        full: The cost of the full level, if there is a fidelity.
    """

    def __init__(self, worked: list[Floats], n_finished: int, n_failed: int, full: float | None) -> None:
        self.has_succeeded = False
        costs = [0.0 if full is None else row.item(-1) for row in worked]
        self._full = full or 0.0
        self._least_cost, self._has_answer = min([self._full, *costs]), self._full in costs
        self._worked = deque(worked, maxlen=ROUNDS)
        self._n_succeeded, self._n_failed = n_finished - n_failed, n_failed
        self._opening = _Opening()
        self._longest_streak = 0
        # The calls that started after the latest that succeeded, and whether each has failed yet.
        self._recent: dict[Call, bool] = {}
        # The failures that no success has started after, or finished after if they were running by then.
        self._suspects: list[Call] = []
        self._streak = 0

    @classmethod
    def resumed(cls, trials: TrialTable) -> FailureWatch:
        """For a search with these results so far, if any."""
        table, fidelity = trials.table(), trials.problem.fidelity
        full = [fidelity.full] if fidelity else []
        worked = [np.append(member.x, full) for member in trials.front()[:ROUNDS]]
        worked.extend(
            Call((), table.x, table.costs).x[~table.failed & table.flags("allowed") & ~table.is_known]
        )
        return cls(worked, trials.n_told, trials.n_failed, fidelity.full if fidelity else None)

    def is_full(self, call: Call) -> bool:
        return call.costs is None or bool(call.costs.max() == self._full)

    def started(self, call: Call) -> None:
        if call.costs is None or call.costs.max() >= self._least_cost:
            self._recent[call] = False

    def succeeded(self, call: Call, row: int) -> None:
        """The point in this row of the call gave a value."""
        if self.is_full(call):
            self._opening.only_errors, self._has_answer = False, True
        if not call.is_probe:
            self.has_succeeded = True
            self._n_succeeded += len(call.x)
            self._worked.append(call.x[row])
            if call.costs is not None:
                self._least_cost = min(self._least_cost, call.costs.item(row))
        self._recent = {other: failed for other, failed in self._recent.items() if other.serial > call.serial}
        if self._suspects:
            self._clear_suspects(call)

    def failed(self, call: Call, evaluation: Evaluation) -> None:
        """No point of the call, which is not a probe, gave a value."""
        if self.is_full(call):
            self._opening.note_failure(call, evaluation)
        self._suspects.append(call)
        if call in self._recent:
            self._recent[call] = True
            self._streak = self._measure_streak()

    @property
    def first_error(self) -> BaseException | None:
        """The first error, if every call at full fidelity so far has failed in another way than by NaN."""
        return self._opening.error if self._opening.only_errors else None

    @property
    def suspects_bug(self) -> bool:
        if self._has_answer or self.first_error is None:
            return False
        first = list(itertools.takewhile(self._recent.__getitem__, self._recent))
        first = self._opening.failed if self._worked else first
        if self._opening.only_mistakes:
            return sum(len(call.x) for call in first) >= FIRST_MISTAKES
        # Start points may well lie together in a hard region.
        return sum(len(call.x) for call in first if not call.is_given) >= FIRST_FAILURES

    @property
    def suspects_outage(self) -> bool:
        return self._streak > 0 and self._streak >= self._patience()

    @property
    def may_be_down(self) -> bool:
        """For when no calls are left to tell an outage from a hard region."""
        return self._streak >= min(SHORTEST_STREAK, self._n_succeeded + 1)

    def probe(self) -> Call:
        self._worked.rotate()
        return Call((), self._worked[0][None])

    def take_suspects(self) -> list[int]:
        """The trials of the latest failures, which are then forgotten."""
        opening = self._opening.failed if self.first_error and not self._has_answer else []
        numbers = [number for call in dict.fromkeys([*self._suspects, *opening]) for number in call.numbers]
        self._suspects, self._recent, self._streak, self._opening.failed = [], {}, 0, []
        return numbers

    def _patience(self) -> float:
        shortest = SHORTEST_STREAK if self._n_succeeded > 1 else FIRST_FAILURES  # one success may be luck
        rate = (self._n_failed + 1) / (self._n_failed + self._n_succeeded + 2)
        return max(shortest, 2 * self._longest_streak, math.log(_UNLIKELY) / math.log(rate))

    def _clear_suspects(self, success: Call) -> None:
        self._n_failed += sum(len(other.x) for other in self._suspects if other.serial < success.serial)
        self._suspects = [other for other in self._suspects if other.serial > success.serial]
        before, self._streak = self._streak, self._measure_streak()
        if self._streak < before:
            self._longest_streak = max(self._longest_streak, before)

    def _measure_streak(self) -> int:
        if not self._worked or not self._suspects:
            return 0
        runs = itertools.groupby(self._recent.values())
        return max((len(list(run)) for failed, run in runs if failed), default=0)
