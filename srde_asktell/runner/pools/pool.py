"""What a run needs from its workers, and the simplest pool."""

from __future__ import annotations

from collections.abc import Iterator

from srde_asktell.runner.call import Call
from srde_asktell.runner.evaluation import Evaluation
from srde_asktell.runner.objective import Objective
from srde_asktell.validation import as_positive, as_whole

_MAX_WORKERS = 100_000


class Pool:
    """Workers numbered from 0, each with one call at a time. A pool queues nothing and starts out empty."""

    def __init__(self, objective: Objective, workers: int, timeout: float | None) -> None:
        self.size = as_whole("workers", workers, minimum=1)
        if self.size > _MAX_WORKERS:
            raise ValueError(f"workers must be at most {_MAX_WORKERS:,}, got {self.size:,}")
        self._objective = objective
        self._timeout = None if timeout is None else as_positive("timeout", timeout)

    def start(self, worker: int, call: Call) -> None:
        raise NotImplementedError

    def finished(self) -> Iterator[tuple[int, Evaluation]]:
        """The calls that have ended, without waiting. Those not yet taken stay for the next time."""
        raise NotImplementedError

    def close(self) -> None:
        """Give up the calls in flight."""


class BlockingPool(Pool):
    def wait(self) -> None:
        """Return once a call has ended, or sooner."""
        raise NotImplementedError


class SerialPool(BlockingPool):
    """Calls the objective in the caller's own thread."""

    _evaluation: Evaluation | None = None

    def start(self, worker: int, call: Call) -> None:
        self._x = call.x

    def wait(self) -> None:
        self._evaluation = self._objective(self._x)

    def finished(self) -> Iterator[tuple[int, Evaluation]]:
        evaluation, self._evaluation = self._evaluation, None
        if evaluation is not None:
            yield 0, evaluation
