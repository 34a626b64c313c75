"""The one mechanism that drives a search over any pool. Only the waiting is left to the caller."""

from __future__ import annotations

import contextlib
import logging
import math
import time
from collections import deque
from collections.abc import Iterator
from typing import Any

from srde_asktell.experiment.record import Record
from srde_asktell.results.reading.told import Told
from srde_asktell.results.residuals import OtherLengthError
from srde_asktell.runner.agenda import Agenda
from srde_asktell.runner.backoff import ROUNDS, Backoff
from srde_asktell.runner.call import Call
from srde_asktell.runner.evaluation import Evaluation, Unavailable, error_of
from srde_asktell.runner.failure_watch import FailureWatch
from srde_asktell.runner.pools.pool import BlockingPool, Pool
from srde_asktell.runner.recheck import Recheck
from srde_asktell.runner.reporter import Reporter
from srde_asktell.runner.result import Result
from srde_asktell.runner.returns import WrongFormError
from srde_asktell.runner.stopping import Stopping
from srde_asktell.validation import as_whole

_log = logging.getLogger("srde_asktell")

# Seconds: long enough for an `Experiment` to finish an ask. Another run would hold the lock until it ends.
_LOCK_PATIENCE = 1.0
# Seconds between looks at the calls in flight and at the clock, during a pause.
_LONGEST_SLEEP = 0.1


class Run:
    """Use `complete`, or a loop like it that waits in another way.

    A failure is a result, unless it is *withdrawn*: then its trial is pending again, and has spent no budget.
    That happens to the first failures if they look like a bug, and to a streak if probes fail too.
    """

    def __init__(
        self,
        search: Record,
        agenda: Agenda,
        recheck: Recheck,
        stopping: Stopping,
        pool: Pool,
        reporter: Reporter,
        retries: int,
        backoff: Backoff,
    ) -> None:
        self._search = search
        self._agenda, self._subject = agenda, agenda.objective.subject
        self._recheck, self._stopping = recheck, stopping
        self._pool = pool
        self._reporter = reporter
        self._retries = as_whole("retries", retries, minimum=0)
        self._backoff = backoff
        self.pause = 0.0
        self._calls: dict[int, Call] = {}
        self._repeats: deque[Call] = deque()
        self._idle = list(reversed(range(pool.size)))
        self._is_down = False
        # Calls with a lower serial began before the latest outage was over, and their failures are its work.
        self._outage_end = 0
        # What ends the run once the calls in flight have. A full queue must not cost the hours they have run.
        self._error: BaseException | None = None
        self._is_fun_broken = False

    def complete(self) -> Result:
        assert isinstance(self._pool, BlockingPool)
        with self.running():
            while self.advance():
                time.sleep(self.pause) if self.pause else self._pool.wait()
            return self.result()

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        """Begin or resume. However the run ends, its results are recorded and the workers released."""
        journal = self._search.journal
        with journal.locked(_LOCK_PATIENCE):
            self._begin()
            try:
                with contextlib.closing(self._reporter), contextlib.closing(self._pool):
                    try:
                        yield
                    except BaseException:
                        self._salvage()
                        raise
                if journal.path:
                    self._recheck.end()
                journal.mend()
            except BaseException as error:
                with contextlib.suppress(OSError):  # it must not hide the first error
                    self._leave_after(error)
                raise

    def advance(self) -> bool:
        """Record the calls that have ended and give idle workers new ones. False once the run is over."""
        for worker, evaluation in self._pool.finished():
            if self._settle(worker, evaluation) and self._error is None:
                self._stopping.check(self._search)
                self._stopping.consult(self.result)
        self.pause = 0.0
        if self._error is None:
            self._stopping.check(self._search)
            if self._repeats or self._recheck.call or self._stopping.reason in (None, "budget"):
                self.pause = min(self._backoff.pause, _LONGEST_SLEEP)
        while self._idle and self._error is None and not self.pause and self._start_next():
            pass
        if self._calls or self.pause:
            return True
        watch = self._watch
        if (
            self._error is None
            and (error := watch.first_error)
            and (watch.suspects_bug or not self._had_returned)
        ):
            self._withdraw_suspects()
            advice = f"If such failures are expected, {self._agenda.objective.how_to_fail}"
            if isinstance(error, TimeoutError):
                advice = "Allow a longer timeout, or give a start point that finishes within it"
            where = " at full fidelity" if self._search.problem.fidelity else ""
            self._blame_fun(
                error, f"The first evaluations{where} all failed, which looks like a bug. {advice}"
            )
        if self._error is not None:
            raise self._error
        self._stopping.conclude(self._is_down or watch.may_be_down)
        return False

    def result(self) -> Result:
        search, stopping = self._search, self._stopping
        return Result(search.trials, stopping.reason, stopping.n_calls, search.optimizer)

    def _begin(self) -> None:
        search = self._search
        search.time_limit = self._stopping.time_limit(self._pool.size)
        self._agenda.begin(self._stopping.budget)
        if search.journal.path:
            self._recheck.begin()
        self._agenda.gather()
        trials = search.trials
        self._n_resumed = self._stopping.n_calls = trials.n_told
        self._watch = FailureWatch.resumed(trials)
        full = (row for row in trials.results if not row.is_known and trials.problem.share(row.cost) == 1)
        self._had_returned = any(row.details["status"] in ("ok", "nan") for row in full)
        self._reporter.begin(search.optimizer, trials.n_failed)

    def _start_next(self) -> bool:
        try:
            if (call := self._next_call()) is None:
                return False
            self._pool.start(self._idle[-1], call)
        except Exception as error:
            self._error = error
            if self._calls:
                _log.error("A trial could not start (%r), so the run ends once those in flight have.", error)
            return False
        self._calls[self._idle.pop()], call.round = call, self._backoff.rounds
        self._stopping.n_calls += len(call.x)
        return True

    def _next_call(self) -> Call | None:
        if self._recheck.call is not None:  # whatever the limits are, and before any trial
            return None if self._calls else self._repeats.popleft() if self._repeats else self._recheck.call
        if not self._stopping.allows_call():
            return None
        if self._repeats:
            return self._repeats.popleft()
        reason = self._stopping.reason
        is_probe_due = reason in (None, "budget") and (self._is_down or self._watch.suspects_outage)
        if is_probe_due and not any(call.is_probe for call in self._calls.values()):
            return self._watch.probe()
        if (
            reason is None
            and not (self._is_down or self._watch.suspects_bug)
            and (call := self._agenda.take())
        ):
            self._watch.started(call)
            return call
        return None

    def _settle(self, worker: int, evaluation: Evaluation) -> bool:
        """Deal with the end of a try, and say whether that gave a result."""
        call = self._calls.pop(worker)
        self._idle.append(worker)
        if call is self._recheck.call and not evaluation.failed[0]:
            try:
                self._recheck.conclude(evaluation.results[0].outputs)
            except ValueError as error:
                self._error, self._is_fun_broken = error, True
        if False in (failed := evaluation.failed):
            self._note_success(call, evaluation)
            self._watch.succeeded(call, failed.index(False))
        elif self._accept_failure(call, evaluation):
            self._watch.failed(call, evaluation)
        else:
            return False
        if call.is_probe:
            return False
        self._record(call, evaluation, worker)
        return True

    def _note_success(self, call: Call, evaluation: Evaluation) -> None:
        if not call.is_probe:
            self._backoff.note_success(evaluation.finished - evaluation.started)
        if not self._is_down:
            self._backoff.reset()
        elif call.is_probe:
            _log.warning("%s works again, so the run goes on.", self._subject)
            self._is_down, self._outage_end = False, call.serial
            self._backoff.resume()

    def _accept_failure(self, call: Call, evaluation: Evaluation) -> bool:
        """Whether a failed try is the result of its trials. If not, this sees to what follows."""
        if self._error is not None:
            pass  # what ends the run may have caused this too, so the trial stays pending
        elif evaluation.raised and isinstance(evaluation.raised.error, Unavailable):
            self._blame_fun(TypeError(*evaluation.raised.error.args), "A worker lacks what fun uses")
        elif evaluation.failure == "lost":
            self._repeats.append(call)
            self._reporter.show_failure(f"{call} was lost, and is started again", evaluation)
            self._back_off(call, evaluation)
        elif not self._watch.has_succeeded and isinstance(error := error_of(evaluation), WrongFormError):
            self._blame_fun(error, f"{self._subject} returned something that is not a result")
            raise error  # the calls in flight will do the same, perhaps after hours
        elif call.is_probe:
            self._back_off(call, evaluation)
        elif self._is_down or call.serial < self._outage_end:
            self._agenda.put_back(call.numbers)
        elif evaluation.failure is not None and call.failures < self._retries + evaluation.is_doubtful:
            call.failures += 1
            self._reporter.show_failure(f"{call} failed, and is tried again", evaluation)
            self._repeats.append(call)
        else:
            if not self._watch.suspects_outage:  # the machinery works, at least
                self._backoff.resume()
            return True
        return False

    def _back_off(self, call: Call, evaluation: Evaluation) -> None:
        """After a try that ought to have worked: a probe, or one that the machinery lost."""
        is_patient = self._backoff.fail(call.round)
        if self._backoff.rounds >= ROUNDS and self._watch.suspects_outage:
            self._is_down = True
            self._agenda.put_back(self._withdraw_suspects())
            _log.warning(
                "%s now fails at points where it worked before, which looks like an outage. The latest "
                "failures spend no budget, and the run waits for up to %.0f s.",
                self._subject,
                self._backoff.patience,
            )
        if not is_patient and call is self._recheck.call:
            problem = self._recheck.describe(evaluation)
            self._blame_fun(error_of(evaluation) if evaluation.failure else ValueError(problem), problem)
        elif not is_patient:
            problem = "Jobs keep being lost" if evaluation.failure == "lost" else "The outage goes on"
            self._blame_fun(error_of(evaluation), f"{problem}, so the run ends and leaves its trials pending")

    def _withdraw_suspects(self) -> list[int]:
        if numbers := self._watch.take_suspects():
            self._search.record("withdrawn", trials=numbers)
        if self._stopping.reason == "budget":
            self._stopping.reason = None
        return numbers

    def _record(self, call: Call, evaluation: Evaluation, worker: int) -> None:
        search = self._search
        details: dict[str, Any] = {
            "worker": worker,
            "started": evaluation.started,
            "finished": evaluation.finished,
        }
        if evaluation.failure is not None:
            details |= {"failure": evaluation.failure, "message": evaluation.message}
        results = dict(zip(call.numbers, evaluation.results, strict=False))
        results = results or {n: Told(dict.fromkeys(search.problem.names, math.nan)) for n in call.numbers}
        try:
            search.tell(results, **details)
        except OSError as error:  # this result and those in flight are saved elsewhere when the run ends
            self._error = error
            search.journal.give_up_file()
            search.tell(results, **details)
        except OtherLengthError as error:  # its trial stays pending
            self._error = error
            return
        self._reporter.show(call.numbers, evaluation, search)

    def _blame_fun(self, error: BaseException, diagnosis: str) -> None:
        _log.error("%s.", diagnosis)
        self._error, self._is_fun_broken = error, True

    def _salvage(self) -> None:
        """Record what has succeeded by now. A failure may be the work of Ctrl-C, so it is issued again."""
        with contextlib.suppress(Exception):
            for worker, evaluation in self._pool.finished():
                call = self._calls.pop(worker)
                if evaluation.failure is None and not call.is_probe:
                    self._record(call, evaluation, worker)

    def _leave_after(self, error: BaseException) -> None:
        count = self._search.trials.n_told
        if self._is_fun_broken and count == self._n_resumed:
            self._search.journal.discard_changes()  # so that the mended script may have other settings
        elif count:
            self._recheck.end()
            verb = "Stopped by an error" if isinstance(error, Exception) else "Interrupted"
            _log.warning("%s after %d evaluations: %s", verb, count, self._search.journal.save())
