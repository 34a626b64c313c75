"""`analyze` takes under 2 s for 200 results of 20 parameters, and under 20 s for 100,000."""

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
LIMITS = {200: 2.0, 100_000: 20.0}


def run(bench: Bench) -> Verdict:
    """The results are noisy, since the recommendation needs no model otherwise."""
    seconds = {count: _seconds(count) for count in LIMITS}
    rows = [[f"{count:,}", *seconds[count], limit] for count, limit in LIMITS.items()]
    header = ["Results", "Seconds for every answer", "For a report instead", "At most"]
    return Verdict(
        markdown.table(header, rows), all(max(seconds[count]) <= LIMITS[count] for count in LIMITS)
    )


def _seconds(count: int) -> tuple[float, float]:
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
        return processor_seconds(answer), processor_seconds(lambda: fresh().report(page))
