"""Finding results in a ledger by their content, so that running a script again doubles none."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import partial
from itertools import compress

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.experiment.events import Added, Corrected, Finished
from srde_asktell.experiment.ledger import Ledger
from srde_asktell.optimizer.trial import Best, FrontPoint
from srde_asktell.results.known_results import KnownResults
from srde_asktell.results.outputs import Outputs


class ResultIndex:
    """The numbers of a ledger's results by their content, both as it first came and as it was corrected."""

    def __init__(self) -> None:
        self._n_events = 0
        self._numbers: defaultdict[str, set[int]] = defaultdict(set)

    def new_rows(self, known: KnownResults, ledger: Ledger) -> list[int]:
        """A table may have several equal rows, of which as many are new as the ledger lacks."""
        self._catch_up(ledger)
        rows, seen = [], Counter[str]()
        for row, key in enumerate(_keys(known.x, known.outputs, known.costs)):
            seen[key] += 1
            if seen[key] > len(self._numbers.get(key, ())):
                rows.append(row)
        return rows

    def matches(self, known: KnownResults, ledger: Ledger) -> list[list[int]]:
        """For each row, the results that are or once were the same."""
        self._catch_up(ledger)
        return [
            sorted(self._numbers.get(key, ()), key=abs) for key in _keys(known.x, known.outputs, known.costs)
        ]

    def _catch_up(self, ledger: Ledger) -> None:
        for event in ledger.events[self._n_events :]:
            if isinstance(event, Finished | Added):
                for number, key in zip(
                    event.numbers, _keys(event.x, event.outputs, event.costs), strict=True
                ):
                    self._numbers[key].add(number)
            elif isinstance(event, Corrected) and event.number not in ledger.pending:
                x, costs = ledger.result(event.number)[0][None], ledger.costs([event.number])
                (key,) = _keys(x, event.outputs, costs)
                self._numbers[key].add(event.number)
        self._n_events = len(ledger.events)


def numbers_of(answers: list[Best | FrontPoint], ledger: Ledger) -> list[int]:
    """For each, of the full results at its point, the one whose values are nearest to its own."""
    numbers = list(filter(ledger.has_result, ledger.numbers()))
    numbers = list(compress(numbers, ledger.shares(numbers) == 1))
    points = ledger.point_table(numbers)

    def distance(number: int, answer: Best | FrontPoint) -> tuple[bool, bool, float]:
        x, outputs = ledger.result(number)
        values = answer.values if isinstance(answer, FrontPoint) else [answer.value]
        gap = sum(a != b and abs(a - b) for a, b in zip(outputs.columns[0].tolist(), values, strict=True))
        return math.isnan(gap) or not ledger.legal([number])[0], not np.array_equal(x, answer.x), gap

    found = []
    for answer in answers:
        is_near = np.isclose(points, answer.x, rtol=1e-7, atol=1e-12).all(axis=1)
        near = [numbers[row] for row in np.flatnonzero(is_near)]
        if not near:
            raise ValueError(f"{answer} is no result of this experiment: pass its own best or front")
        found.append(min(near, key=partial(distance, answer=answer)))
    return found


def _keys(x: Floats, outputs: Outputs, costs: Floats | None) -> Iterator[str]:
    """Text, in which NaN equals itself. A failure is the same whatever its constraints."""
    x = x if costs is None else np.column_stack([x, costs])
    tables = [[[]] * len(x) if table is None else map(_unfilled, table.tolist()) for table in outputs[1:]]
    for point, failed, *result in zip(
        x.tolist(), outputs.failed, outputs.columns.tolist(), *tables, strict=True
    ):
        yield repr(point if failed else (point, result))


def _unfilled(constraints: list[float]) -> list[float]:
    """Without the NaN or the zeros with which a table fills in for constraints that a result lacks."""
    while constraints and constraints[-1] == 0:
        constraints.pop()
    return constraints if any(number == number for number in constraints) else []
