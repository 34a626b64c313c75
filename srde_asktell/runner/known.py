"""Results from elsewhere, on their way into a ledger."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.core.known_results import KnownResults
from srde_asktell.runner.events import Added, Event, Finished
from srde_asktell.runner.ledger import Ledger, outputs_of
from srde_asktell.runner.returns import Outputs
from srde_asktell.runner.settings import Blueprint
from srde_asktell.space.region import Region


def addition(known: KnownResults, ledger: Ledger, blueprint: Blueprint) -> Added | None:
    """The event for the results that the ledger lacks, so that running a script again doubles none."""
    if not len(known.x):
        return None
    outputs = Outputs.of(known.values, known.constraints, known.equalities)
    # A result counts both as it first came and as it was corrected.
    present = _count(ledger.events) | _count(ledger.steps())
    rows = []
    for row, key in enumerate(_keys(known.x, outputs)):
        present[key] -= 1
        if present[key] < 0:
            rows.append(row)
    if not rows:
        return None
    nearest, _, legal = blueprint.space.locate(known.x[rows])
    if blueprint.known_constraint is not None:
        region = Region(blueprint.space, blueprint.known_constraint)
        legal[legal] = [region.allows(x) for x in nearest[legal]]
    numbers = range(ledger.next_added, ledger.next_added - len(rows), -1)
    return Added(numbers, known.x[rows], outputs.take(rows), legal)


def _count(events: Iterable[Event]) -> Counter[str]:
    results = (event for event in events if isinstance(event, Finished | Added))
    return Counter(key for event in results for key in _keys(event.x, outputs_of(event)))


def _keys(x: Floats, outputs: Outputs) -> Iterator[str]:
    """Text, in which NaN equals itself. A failure is the same whatever its constraints."""
    numbers = np.column_stack([x, *(table for table in outputs if table is not None)])
    for point, row, failed in zip(x.tolist(), numbers.tolist(), outputs.failed.tolist(), strict=True):
        yield repr(point if failed else row)
