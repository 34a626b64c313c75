"""With 20 parameters, `analyze` takes seconds for any number of results, and `recommend()` grows slowly."""

from __future__ import annotations

import tempfile
from pathlib import Path

import numpy as np

from benchmarks import markdown
from benchmarks.checks import Verdict
from benchmarks.runner import Bench
from benchmarks.timing import processor_seconds
from srde_asktell import Analysis, analyze

DIMENSION = 20
LIMITS, MOST_GROWTH = {100: 2.0, 1_000: 3.0, 100_000: 20.0}, 6.0


def run(bench: Bench) -> Verdict:
    """The results are noisy, since the recommendation needs no model otherwise."""
    seconds = {count: _seconds(count) for count in LIMITS}
    rows = [[f"{count:,}", *seconds[count], limit] for count, limit in LIMITS.items()]
    header = ["Results", "Seconds for recommend()", "For every answer", "For a report", "At most"]
    met = all(max(seconds[count]) <= LIMITS[count] for count in LIMITS)
    return Verdict(markdown.table(header, rows), met and seconds[1_000][0] <= MOST_GROWTH * seconds[100][0])


def _seconds(count: int) -> list[float]:
    rng = np.random.default_rng(0)
    x = rng.uniform(-1, 1, (count, DIMENSION))
    values = np.square(x - 0.3) @ 0.6 ** np.arange(DIMENSION) + rng.normal(0, 0.1, count)
    table = {f"x{place}": column for place, column in enumerate(x.T)} | {"value": values}

    def fresh() -> Analysis:
        return analyze(table, [(-1, 1)] * DIMENSION)

    def answer() -> object:
        found = fresh()
        return found.recommend(), found.predict(x[0]), found.importance, found.quality

    with tempfile.TemporaryDirectory() as folder:
        page = Path(folder, "report.html")
        fresh().recommend()  # which loads SciPy
        return list(
            map(processor_seconds, (lambda: fresh().recommend(), answer, lambda: fresh().report(page)))
        )
