"""Results as flat records."""

from __future__ import annotations

import itertools
import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.core.outcomes import make_results
from srde_asktell.runner.events import Added, Finished, Issued, Step
from srde_asktell.runner.returns import Outputs
from srde_asktell.space.space import Space

Record = dict[str, Any]


class History:
    """Records are built on demand: for a cheap objective they would cost more than the search."""

    def __init__(self, space: Space, maximize: Sequence[bool]) -> None:
        self.space = space
        self.n_finished = 0
        self.n_failed = 0
        self._maximize = list(maximize)
        self._unread: deque[Step] = deque()
        self._records: list[Record] = []
        self._known: list[Record] = []
        self._best_value = math.nan
        self._asked: dict[int, float | None] = {}
        self._busy_until: dict[int, float] = {}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A result that release 0.1 pickled lacks the later attributes."""
        vars(self).update(vars(History(state["space"], [False])), **state)

    def extend(self, steps: Iterable[Step]) -> None:
        for step in steps:
            self._unread.append(step)
            if isinstance(step, Finished):
                self.n_finished += len(step.x)
                self.n_failed += int(np.count_nonzero(step.evaluation.outputs.failed))

    def records(self) -> list[Record]:
        """A record for each finished trial."""
        self._read()
        return self._records

    def known(self) -> list[Record]:
        """A record for each result that was added from elsewhere."""
        self._read()
        return self._known

    def _read(self) -> None:
        while self._unread:
            step = self._unread.popleft()
            if isinstance(step, Issued):
                self._asked.update(dict.fromkeys(step.numbers, step.time))
            elif isinstance(step, Finished):
                self._records.extend(self._read_trials(step))
            elif isinstance(step, Added):
                self._known.extend(self._read_added(step))

    def _read_trials(self, step: Finished) -> Iterator[Record]:
        evaluation = step.evaluation
        failures = evaluation.outputs.failed.tolist()
        nothing = "the value is NaN or None" if step.worker is None else "fun returned NaN or None"
        for row, record in enumerate(self._outcomes(step.numbers, step.x, evaluation.outputs)):
            self._note_best(record)
            if "value" in record:
                record["best_value"] = self._best_value
            asked = self._asked.pop(record["trial"], None)
            started = asked if step.worker is None and asked else evaluation.started
            worker = self._free_worker(started) if step.worker is None else step.worker
            self._busy_until[worker] = evaluation.finished
            yield {
                **record,
                "status": (evaluation.failure or "nan") if failures[row] else "ok",
                "message": evaluation.message or (nothing if failures[row] else None),
                "worker": worker,
                "started": started,
                "finished": evaluation.finished,
                "population_size": step.population_size,
                "success_rate": step.success_rate,
                "scale_factor": step.scale_factor,
                **self._details(step.x, evaluation.outputs, row),
            }

    def _read_added(self, step: Added) -> Iterator[Record]:
        for row, record in enumerate(self._outcomes(step.numbers, step.x, step.outputs)):
            if legal := step.legal.item(row):
                self._note_best(record)
            details = self._details(step.x, step.outputs, row)
            for name, number in zip(self.space.parameters, step.x[row].tolist(), strict=True):
                if not number.is_integer():  # an `Int` off its grid must not be rounded
                    details[f"params_{name}"] = number
            yield {**record, "legal": legal, **details}

    def _outcomes(self, numbers: Sequence[int], x: Floats, outputs: Outputs) -> Iterator[Record]:
        scores = np.where(outputs.failed, np.nan, 0.0)
        violations = make_results(x, x[:, :0], scores, outputs.constraints, outputs.equalities).violations
        for number, values, violation in zip(
            numbers, outputs.columns.tolist(), violations.tolist(), strict=True
        ):
            yield {"trial": number, **_per_objective("value", values), "feasible": violation == 0}

    def _details(self, x: Floats, outputs: Outputs, row: int) -> Record:
        details = _per_objective("maximize", self._maximize)
        details.update((f"params_{name}", setting) for name, setting in self.space.params(x[row]).items())
        for kind, table in (("constraint", outputs.constraints), ("equality", outputs.equalities)):
            if table is not None:
                details.update((f"{kind}_{place}", g) for place, g in enumerate(table[row].tolist()))
        return details

    def _note_best(self, record: Record) -> None:
        sign = -1 if self._maximize[0] else 1
        if record["feasible"] and "value" in record and not sign * record["value"] >= sign * self._best_value:
            self._best_value = record["value"]

    def _free_worker(self, since: float) -> int:
        """Results told from outside name no worker, so give those that overlap in time different ones."""
        return next(worker for worker in itertools.count() if self._busy_until.get(worker, since) <= since)


def _per_objective(stem: str, items: Sequence[Any]) -> Record:
    return (
        {stem: items[0]} if len(items) == 1 else {f"{stem}_{place}": item for place, item in enumerate(items)}
    )
