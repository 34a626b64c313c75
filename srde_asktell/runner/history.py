"""Finished trials as flat records."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np

from srde_asktell.core.outcomes import make_results
from srde_asktell.runner.events import Finished
from srde_asktell.space.space import Space

Record = dict[str, Any]


class History:
    """Records are built on demand: for a cheap objective they would cost more than the search."""

    def __init__(self, space: Space) -> None:
        self.space = space
        self.n_finished = 0
        self.n_failed = 0
        self._unread: deque[Finished] = deque()
        self._records: list[Record] = []
        self._best_value = math.nan

    def add(self, event: Finished) -> None:
        self._unread.append(event)
        self.n_finished += len(event.x)
        self.n_failed += int(np.count_nonzero(np.isnan(event.evaluation.outputs.values)))

    def records(self) -> list[Record]:
        while self._unread:
            self._records.extend(self._read(self._unread.popleft()))
        return self._records

    def _read(self, event: Finished) -> Iterator[Record]:
        evaluation = event.evaluation
        values, constraints, equalities = evaluation.outputs
        violations = make_results(event.x, event.x[:, :0], values, constraints, equalities).violations
        for row, (number, value) in enumerate(zip(event.numbers, values.tolist(), strict=True)):
            failed = math.isnan(value)
            feasible = not failed and violations.item(row) == 0
            if feasible and not value >= self._best_value:
                self._best_value = value
            record = {
                "trial": number,
                "value": value,
                "feasible": feasible,
                "best_value": self._best_value,
                "status": (evaluation.failure or "nan") if failed else "ok",
                "message": (evaluation.message or "fun returned NaN or None") if failed else None,
                "worker": event.worker,
                "started": evaluation.started,
                "finished": evaluation.finished,
                "population_size": event.population_size,
                "success_rate": event.success_rate,
                "scale_factor": event.scale_factor,
            }
            for name, setting in self.space.params(event.x[row]).items():
                record[f"params_{name}"] = setting
            for kind, table in (("constraint", constraints), ("equality", equalities)):
                if table is not None:
                    record.update((f"{kind}_{place}", g) for place, g in enumerate(table[row].tolist()))
            yield record
