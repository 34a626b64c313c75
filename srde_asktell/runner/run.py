"""The one mechanism that drives a search over any pool. Only the waiting is left to the caller."""

from __future__ import annotations

import contextlib
import logging
from collections import Counter, deque
from collections.abc import Iterator

from srde_asktell.arrays import Floats
from srde_asktell.runner.agenda import Agenda
from srde_asktell.runner.call import Call
from srde_asktell.runner.evaluation import Evaluation
from srde_asktell.runner.events import Finished, Withdrawn
from srde_asktell.runner.failure_watch import PROBES, FailureWatch
from srde_asktell.runner.pools.pool import Pool
from srde_asktell.runner.progress import Progress
from srde_asktell.runner.recorded_search import RecordedSearch
from srde_asktell.runner.result import Result
from srde_asktell.runner.returns import Outputs
from srde_asktell.runner.stopping import Stopping
from srde_asktell.validation import as_whole

_log = logging.getLogger("srde_asktell")

# Seconds: long enough for an `Experiment` to finish an ask. Another run would hold the lock until it ends.
_LOCK_PATIENCE = 1.0
_MOST_LOSSES = 3


class Run:
    """Use it as `with run.running(): while run.advance(): pool.wait()`."""

    def __init__(
        self,
        search: RecordedSearch,
        agenda: Agenda,
        stopping: Stopping,
        pool: Pool,
        progress: Progress,
        retries: int,
    ) -> None:
        self._search = search
        self._agenda = agenda
        self._stopping = stopping
        self._pool = pool
        self._progress = progress
        self._retries = as_whole("retries", retries, minimum=0)
        self._calls: dict[int, Call] = {}
        self._repeats: deque[Call] = deque()
        # How often the pool has lost each call since it last delivered any.
        self._losses: Counter[Call] = Counter()
        self._idle = list(reversed(range(pool.size)))
        # What ends the run once the calls in flight have. A full queue must not cost the hours they have run.
        self._error: BaseException | None = None
        self._is_fun_broken = self._is_retracted = False

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        """Begin or resume. However the run ends, its results are recorded and the workers released."""
        with self._search.checkpoint.locked(_LOCK_PATIENCE):
            self._begin()
            try:
                with contextlib.closing(self._progress), contextlib.closing(self._pool):
                    try:
                        yield
                    except BaseException:
                        self._salvage()
                        raise
            except BaseException as error:
                self._say_how_to_resume(error)
                raise

    def advance(self) -> bool:
        """Record the calls that have ended and give idle workers new ones. False once the run is over."""
        for worker, evaluation in self._pool.finished():
            if self._settle(worker, evaluation):
                self._stopping.check(self._search.optimizer)
                self._stopping.consult(self.result)
        if self._error is None:
            self._stopping.check(self._search.optimizer)
        while self._idle and self._error is None and self._start_next():
            pass
        if self._calls:
            return True
        if self._error is None and (error := self._watch.first_error) and self._has_only_errors():
            advice = "If such failures are expected, catch them in fun and return NaN"
            self._blame_fun(error, f"The first evaluations all failed, which looks like a bug. {advice}")
        if self._error is not None:
            self._raise(self._error)
        return False

    def result(self) -> Result:
        return Result(self._search.optimizer, self._search.history, self._stopping.reason)

    def _begin(self) -> None:
        search = self._search
        search.set_up(self._stopping.budget)
        self._agenda.begin(search)
        history, optimizer = search.history, search.optimizer
        self._n_resumed = history.n_finished
        finished = [step for step in search.ledger.steps() if isinstance(step, Finished)]
        self._had_returned = any(step.evaluation.failure not in ("error", "crash") for step in finished)
        worked: list[Floats] = [member.x for member in optimizer.front[:PROBES]]
        worked.extend(x for step in finished for x in step.x[~step.evaluation.outputs.failed][-PROBES:])
        self._watch = FailureWatch(worked, history.n_finished, history.n_failed)
        self._progress.begin(optimizer, history.n_failed)

    def _has_only_errors(self) -> bool:
        return self._watch.suspects_bug or not self._had_returned

    def _start_next(self) -> bool:
        try:
            if (call := self._next_call()) is None:
                return False
            self._pool.start(self._idle[-1], call.x)
        except Exception as error:
            self._error = error
            if self._calls:
                _log.error("A trial could not start (%r), so the run ends once those in flight have.", error)
            return False
        self._calls[self._idle.pop()] = call
        return True

    def _next_call(self) -> Call | None:
        if self._repeats:
            return self._repeats.popleft()
        reason = self._stopping.reason
        if reason in (None, "budget") and (probe := self._watch.probe()):
            return probe
        if reason is None and not self._watch.suspects_bug and (call := self._agenda.take()):
            self._watch.started(call)
            return call
        return None

    def _settle(self, worker: int, evaluation: Evaluation) -> bool:
        """Deal with the end of a try, and say whether that gave a result."""
        call = self._calls.pop(worker)
        self._idle.append(worker)
        if evaluation.failure == "interrupted" and call.was_interrupted:
            evaluation = evaluation._replace(failure="crash")
        if self._error is not None and evaluation.outputs.failed.all():
            return False  # what ends the run may have caused this too, so the trial stays pending
        if evaluation.failure in ("lost", "interrupted"):
            self._repeat_lost(call, evaluation)
            return False
        if evaluation.failure == "unreadable":
            self._refuse_unreadable(evaluation)
            return False
        self._losses.clear()
        if evaluation.failure is not None and call.failures < self._retries:
            call.failures += 1
            self._progress.show_failure(f"{call} failed, and is tried again", evaluation)
            self._repeats.append(call)
            return False
        self._watch.finished(call, evaluation)
        if call.is_probe:
            self._stop_if_outage(evaluation)
            return False
        self._record(call, evaluation, worker)
        return True

    def _record(self, call: Call, evaluation: Evaluation, worker: int) -> None:
        search = self._search
        if evaluation.failure is not None:
            outputs = Outputs.failures(len(call.x), search.blueprint.objectives.count)
            evaluation = evaluation._replace(outputs=outputs, raised=None)  # frames may hold a simulation
        search.tell(call.numbers, call.x, evaluation, worker)
        self._progress.show(call.numbers, evaluation, search.optimizer, search.history.n_failed)

    def _repeat_lost(self, call: Call, evaluation: Evaluation) -> None:
        call.was_interrupted |= evaluation.failure == "interrupted"
        self._losses[call] += 1
        if self._losses[call] < _MOST_LOSSES:
            self._progress.show_failure(f"{call} was lost, and is started again", evaluation)
            self._repeats.append(call)
        else:
            _log.error("%s was lost %d times, so the run ends and leaves it pending.", call, _MOST_LOSSES)
            self._error = _error_of(evaluation)

    def _refuse_unreadable(self, evaluation: Evaluation) -> None:
        self._blame_fun(_error_of(evaluation), "fun returned something that is not a result")
        if not self._watch.has_succeeded:  # the calls in flight will do the same, perhaps after hours
            self._raise(_error_of(evaluation))

    def _stop_if_outage(self, evaluation: Evaluation) -> None:
        if self._error is None and (numbers := self._watch.outage()):
            self._search.record(Withdrawn(numbers))
            self._blame_fun(
                _error_of(evaluation),
                f"fun now fails at points where it worked before, which looks like an outage. The last "
                f"{len(numbers)} failures spend no budget, and their trials are issued again on resuming",
            )

    def _blame_fun(self, error: BaseException, diagnosis: str) -> None:
        _log.error("%s.", diagnosis)
        self._error, self._is_fun_broken = error, True

    def _raise(self, error: BaseException) -> None:
        has_results = self._search.history.n_finished > self._n_resumed
        if self._is_fun_broken and (not has_results or error is self._watch.first_error):
            self._search.checkpoint.retract()  # so that the mended script may also have other settings
            self._is_retracted = True
        raise error

    def _salvage(self) -> None:
        """Record what has succeeded by now. A failure may be the work of Ctrl-C, so it is issued again."""
        with contextlib.suppress(Exception):
            for worker, evaluation in () if self._is_retracted else self._pool.finished():
                call = self._calls.pop(worker)
                if evaluation.failure is None and not call.is_probe:
                    self._record(call, evaluation, worker)

    def _say_how_to_resume(self, error: BaseException) -> None:
        if not self._is_retracted and (count := self._search.history.n_finished):
            verb = "Stopped by an error" if isinstance(error, Exception) else "Interrupted"
            with contextlib.suppress(OSError):  # it must not hide the first error
                _log.warning("%s after %d evaluations: %s", verb, count, self._search.checkpoint.save())


def _error_of(evaluation: Evaluation) -> BaseException:
    if evaluation.raised is not None and isinstance(evaluation.raised.error, Exception):
        return evaluation.raised.error
    kind = TimeoutError if evaluation.failure == "timeout" else RuntimeError
    return kind(evaluation.message or "fun returns NaN or None at points where it gave a value before")
