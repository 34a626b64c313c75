"""Regressions from NIST's Statistical Reference Datasets, whose standard errors are certified."""

from __future__ import annotations

import json
from collections.abc import Callable
from pathlib import Path

import numpy as np

from benchmarks.checks.fits._model import Unknown
from benchmarks.checks.fits._problems import Fit
from benchmarks.problem import Array
from benchmarks.suites.suite import paired_seed

FORMULAS: dict[str, Callable[[Array, Array], Array]] = {
    "Misra1a": lambda b, x: -b[0] * np.expm1(-b[1] * x),
    "BoxBOD": lambda b, x: -b[0] * np.expm1(-b[1] * x),
    "Chwirut2": lambda b, x: np.exp(-b[0] * x) / (b[1] + b[2] * x),
    "DanWood": lambda b, x: b[0] * x ** b[1],
    "Rat42": lambda b, x: b[0] / (1 + np.exp(b[1] - b[2] * x)),
    "MGH10": lambda b, x: b[0] * np.exp(b[1] / (x + b[2])),
    "Bennett5": lambda b, x: b[0] * (b[1] + x) ** (-1 / b[2]),
}
# Several of the parameters are exponents, so wider ranges would span dozens of orders of magnitude.
WIDEST = 5.0


def certified_fit(path: Path, name: str, run: int) -> tuple[Fit, Array]:
    """The fit in a box that holds the certified values anywhere, and their standard errors."""
    entry = json.loads(path.read_bytes())[name]
    rng, at = np.random.default_rng(paired_seed(f"data of {name}", run)), np.array(entry["x"])
    # Plain scales, since the certified errors are on those.
    ranges = [Unknown(value, False, WIDEST).drawn_range(rng) for value in entry["best"]]
    space = {f"b{place}": each for place, each in enumerate(ranges, 1)}
    fit = Fit(
        space, lambda b: FORMULAS[name](b, at), np.array(entry["y"]), np.array(entry["best"]), entry["sum"]
    )
    return fit, np.array(entry["deviations"])
