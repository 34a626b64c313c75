"""Calls as tasks on the running event loop."""

from __future__ import annotations

import asyncio
import inspect
import time
from collections.abc import Iterator

from srde_asktell.arrays import Floats
from srde_asktell.runner.call import Call
from srde_asktell.runner.evaluation import Evaluation, failed, timed_out
from srde_asktell.runner.objective import Objective
from srde_asktell.runner.pools.pool import Pool
from srde_asktell.runner.returns import WrongFormError


class CoroutinePool(Pool):
    def __init__(self, objective: Objective, workers: int, timeout: float | None) -> None:
        super().__init__(objective, workers, timeout)
        self._tasks: dict[int, tuple[asyncio.Task[Evaluation], int, float]] = {}

    def start(self, worker: int, call: Call) -> None:
        self._tasks[worker] = asyncio.create_task(self._evaluate_in_time(call.x)), len(call.x), time.time()

    async def wait(self, pause: float) -> None:
        """Sleep through a pause if there is one, or else until a call has ended."""
        if pause:
            await asyncio.sleep(pause)
            return
        await asyncio.wait([task for task, _, _ in self._tasks.values()], return_when=asyncio.FIRST_COMPLETED)

    def finished(self) -> Iterator[tuple[int, Evaluation]]:
        for worker, (task, count, started) in list(self._tasks.items()):
            if task.done():
                del self._tasks[worker]
                if task.cancelled():
                    yield worker, failed("crash", count, started, RuntimeError("the call was cancelled"))
                else:
                    yield worker, task.result()

    def close(self) -> None:
        for task, _, _ in self._tasks.values():
            task.cancel()

    async def wait_closed(self) -> None:
        """Let the cancelled calls clean up."""
        await asyncio.gather(*(task for task, _, _ in self._tasks.values()), return_exceptions=True)

    async def _evaluate_in_time(self, x: Floats) -> Evaluation:
        started = time.time()
        try:
            return await asyncio.wait_for(self._evaluate(x), self._timeout)
        except asyncio.TimeoutError:  # never the objective's own, which `_evaluate` has caught
            return timed_out(len(x), started, self._timeout or 0)

    async def _evaluate(self, x: Floats) -> Evaluation:
        objective, started = self._objective, time.time()
        try:
            awaitable = objective.call(x)
            if inspect.isawaitable(awaitable):
                return objective.read(await awaitable, x, started)
        except Exception as error:
            return failed("error", len(x), started, error)
        mistake = WrongFormError("fun returned nothing to await: make it an `async def`, or use minimize")
        return failed("error", len(x), started, mistake)
