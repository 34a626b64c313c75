"""Runs a solver on the fits. Runs that do not depend on SRDE's use of residuals are cached."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Callable, Iterable
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.checks.fits._problems import Fit, chosen, fit_of
from benchmarks.problem import Array
from benchmarks.runner import Bench
from benchmarks.suites.suite import paired_seed
from srde_asktell.storage.files import write_atomically

_PROBLEMS = "_model", "_dynamics", "_closed_forms", "_classics", "_problems"
_SOLVERS = "_solvers", "_noisy_solvers"


def final_sums(
    bench: Bench, solver: Callable[[Fit, int], Any], runs: Iterable[int], *, cached: bool
) -> tuple[Array, Array, Array]:
    """By problem and run: the last sum less the least, whether that solves it, and the number of sums."""
    names, folder = chosen(bench.problems), _folder(bench) if cached else None
    found = np.reshape(bench.measure(_run, product([solver], [folder], names, runs)), (len(names), -1, 3))
    return found[..., 0], found[..., 1], found[..., 2]


def _folder(bench: Bench) -> Path:
    source = b"".join(Path(__file__).with_name(f"{each}.py").read_bytes() for each in _PROBLEMS + _SOLVERS)
    return bench.cache.folder / f"fits-{hashlib.sha256(source).hexdigest()[:8]}"


def _run(solver: Callable[[Fit, int], Any], folder: Path | None, name: str, run: int) -> list[float]:
    path = folder / solver.__name__ / f"{name} {run}.json" if folder else None
    if path and path.exists():
        return list(json.loads(path.read_bytes()))
    fit = fit_of(name, run)
    sums = np.atleast_1d(solver(fit, paired_seed(name, run))).tolist()
    figures = [sums[-1] - fit.least, float(sums[-1] <= fit.solved_at), len(sums)]
    if path:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, json.dumps(figures).encode())
    return figures
