"""Every suite, by name."""

from __future__ import annotations

from benchmarks.errors import UsageError
from benchmarks.suites import (
    bbob,
    cec,
    constrained,
    designs,
    false_levels,
    fronts,
    gnbg,
    meshes,
    simulators,
    tables,
    wide_ranges,
    yahpo,
)
from benchmarks.suites.suite import Suite

SUITES = {
    suite.name: suite
    for suite in [
        tables.suite("tables", in_flight=1),
        tables.suite("tables-parallel", in_flight=8),
        *wide_ranges.suites(),
        *yahpo.suites(),
        *bbob.suites(),
        simulators.suite(),
        *designs.suites(),
        *fronts.suites(),
        meshes.suite(),
        false_levels.suite(),
        constrained.suite("constrained-10d", 10, budget=500, runs=3),
        constrained.suite("constrained-30d", 30, budget=600_000, runs=25),
        *cec.suites(),
        gnbg.suite(),
    ]
}


def find_suite(name: str) -> Suite:
    """The suite of that name."""
    if name not in SUITES:
        raise UsageError(f"unknown suite {name!r}; choose from {', '.join(SUITES)}")
    return SUITES[name]
