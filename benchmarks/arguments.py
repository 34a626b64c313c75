"""The command line's grammar."""

from __future__ import annotations

import math
import os
from argparse import ArgumentParser, ArgumentTypeError
from pathlib import Path

from benchmarks.checks import available_checks
from benchmarks.results import SCORES
from benchmarks.suites import SUITES
from benchmarks.versions import CHECKOUT
from benchmarks.versus import RUNS

MOST_JOBS = 2


def build_parser() -> ArgumentParser:
    """The parser of `python -m benchmarks`."""
    parser = ArgumentParser(prog="python -m benchmarks", description="See docs/measurements/benchmarks.md.")
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("list", help="name the suites, solvers and checks")

    run = commands.add_parser("run", help="compare solvers on a suite, running what is not cached")
    run.add_argument("suite", choices=SUITES, metavar="SUITE")
    _add_solvers(run)
    _add_run_options(run)
    run.add_argument("--medians", action="store_true", help="add a row for each problem")
    run.add_argument("--plot", type=Path, metavar="FILE", help="draw the convergence")
    run.add_argument("--title", metavar="TEXT", help="the plot's title, in place of the suite's name")

    check = commands.add_parser("check", help="test a named claim, running what is not cached")
    check.add_argument("name", choices=available_checks(), metavar="NAME")
    _add_run_options(check)
    check.add_argument("--solver", default="srde", help="what takes SRDE's place in a table of material wins")

    versus = commands.add_parser(
        "versus", help="set two versions of SRDE against each other at small budgets"
    )
    versus.add_argument("old", metavar="OLD", help="a git revision, or the folder of a checkout")
    versus.add_argument(
        "new", metavar="NEW", nargs="?", default=str(CHECKOUT), help="by default this checkout"
    )
    versus.add_argument("--suites", nargs="+", choices=RUNS, default=list(RUNS), metavar="SUITE")
    versus.add_argument("--repeat", type=_count, default=1, help="so many times the usual runs")
    _add_run_options(versus)

    drop = commands.add_parser("drop", help="forget cached runs, after an algorithm has changed")
    drop.add_argument("solvers", nargs="+", metavar="SOLVER", help="a bare name takes its variants")
    drop.add_argument("--suites", nargs="+", choices=SUITES, default=list(SUITES), metavar="SUITE")
    _add_cache(drop)

    complexity = commands.add_parser("complexity", help="the CEC figures T0, T1 and T2")
    _add_solvers(complexity)
    complexity.add_argument("--runs", type=_count, default=5, help="runs averaged in T2")
    return parser


def _add_solvers(parser: ArgumentParser) -> None:
    parser.add_argument("solvers", nargs="+", metavar="SOLVER", help="name or name:key=value,...")


def _add_cache(parser: ArgumentParser) -> None:
    default = os.environ.get("SRDE_BENCHMARK_CACHE") or Path(__file__).parent / "cache"
    parser.add_argument("--cache", type=Path, default=default, help="the folder of finished runs")


def _add_run_options(parser: ArgumentParser) -> None:
    _add_cache(parser)
    data = os.environ.get("SRDE_BENCHMARK_DATA") or None
    parser.add_argument("--data", type=Path, default=data, help="the folder of suite data")
    parser.add_argument("--runs", type=_count, help="runs per problem")
    parser.add_argument("--problems", nargs="+", default=[], metavar="NAME", help="only these")
    parser.add_argument("--tuning", action="store_true", help="use the runs set aside for tuning")
    parser.add_argument("--score", choices=SCORES, default=SCORES[0], help="what counts in a noisy run")
    jobs = range(1, MOST_JOBS + 1)
    parser.add_argument("--jobs", type=int, choices=jobs, default=1, help="runs at a time")
    parser.add_argument(
        "--minutes",
        type=_minutes,
        default=math.inf,
        help="start no run after this long; 0 reports from the cache alone",
    )


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise ArgumentTypeError(f"{text!r} is not a whole number of at least 1")
    return int(text)


def _minutes(text: str) -> float:
    if not text.replace(".", "", 1).isdecimal():
        raise ArgumentTypeError(f"{text!r} is not a number of at least 0")
    return float(text)
