"""What the commands that only record something take, beside `srde --version`."""

from __future__ import annotations

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks import markdown
from benchmarks.checks import Verdict
from benchmarks.checks.timing._ratios import Ratio, judge
from benchmarks.checks.timing._workloads import HIGH, LOW, sphere
from benchmarks.runner import Bench
from srde_asktell import Experiment, minimize

DIMENSION, REPEATS = 5, 5
# By the number of results, the most that a command may take, as a multiple of `srde --version`.
LIMITS = {1_000: 2.0, 10_000: 5.0}
BOX = [(LOW, HIGH)] * DIMENSION


def _commands(pending: int) -> dict[str, list[str]]:
    return {
        "tell": [str(pending), "1.5"],
        "add": [*(f"x{place}=0.5" for place in range(DIMENSION)), "value=2"],
        "set": ["--budget", "20000"],
        "abandon": [str(pending)],
    }


def _seconds(words: list[str]) -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, "-m", "srde_asktell.cli", *words], check=True, capture_output=True)
    return time.perf_counter() - start


def _fill(path: Path, count: int) -> int:
    """Record so many results, each with lines of its own, and return the id of a pending trial."""
    minimize(sphere, BOX, count, seed=0, options={"screening": False}, checkpoint=path, progress=False)
    return Experiment(path).ask().id


def run(bench: Bench) -> Verdict:
    """Take the fastest of a few runs of each command, on a fresh copy of the file."""
    rows, ratios = [], []
    with tempfile.TemporaryDirectory() as folder:
        for count, limit in LIMITS.items():
            original, copy = Path(folder, f"{count}.jsonl"), str(Path(folder, "copy.jsonl"))
            lines = {name: [name, copy, *words] for name, words in _commands(_fill(original, count)).items()}
            times: dict[str, list[float]] = {name: [] for name in ("--version", *lines)}
            for _ in range(bench.runs or REPEATS):
                for name, taken in times.items():
                    shutil.copy(original, copy)
                    taken.append(_seconds(lines.get(name, [name])))
            fastest = {name: min(taken) for name, taken in times.items()}
            rows.append([f"{count:,}", *(f"{seconds:.2f}" for seconds in fastest.values())])
            ratios += [
                Ratio(f"{n}, {count:,} results", fastest[n] / fastest["--version"], limit) for n in lines
            ]
    return judge(markdown.table(["Seconds, by the number of results", *fastest], rows), ratios)
