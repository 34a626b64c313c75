"""What each command of `python -m benchmarks` does."""

from __future__ import annotations

import logging
import sys
import time
from argparse import Namespace
from collections.abc import Sequence

from benchmarks import markdown, report
from benchmarks.arguments import build_parser
from benchmarks.checks import available_checks, run_check
from benchmarks.complexity import complexity
from benchmarks.errors import UsageError
from benchmarks.results import Cache
from benchmarks.runner import Bench
from benchmarks.solvers import PEERS, parse_spec
from benchmarks.statistics import common_runs
from benchmarks.suites import SUITES
from benchmarks.versions import copy_version
from benchmarks.versus import versus

MISSED, MISUSED, INCOMPLETE, INTERRUPTED = 1, 2, 3, 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status. Reports go to stdout, progress to stderr."""
    arguments = build_parser().parse_args(argv)
    logging.basicConfig(format="%(message)s")
    logging.getLogger("benchmarks").setLevel(logging.INFO)
    commands = {
        "list": _list,
        "run": _run,
        "check": _check,
        "versus": _versus,
        "drop": _drop,
        "complexity": _cost,
    }
    try:
        return commands[arguments.command](arguments)
    except (UsageError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
    except ModuleNotFoundError as error:
        print(f"error: {error}; install the packages in docs/measurements/benchmarks.md", file=sys.stderr)
    except KeyboardInterrupt:
        print("Finished runs are kept: repeat the command to go on.", file=sys.stderr)
        return INTERRUPTED
    return MISUSED


def _bench(arguments: Namespace) -> Bench:
    return Bench(
        Cache(arguments.cache),
        data=arguments.data,
        jobs=arguments.jobs,
        runs=arguments.runs,
        problems=list(dict.fromkeys(arguments.problems)),
        tuning=arguments.tuning,
        score=arguments.score,
        deadline=time.monotonic() + 60 * arguments.minutes,
    )


def _incomplete(bench: Bench) -> int:
    print(f"\nIncomplete: {bench.missing} runs are missing. Repeat the command to go on.")
    return INCOMPLETE


def _list(_arguments: Namespace) -> int:
    from srde_asktell import ALGORITHMS

    suites = [
        [name, len(suite.budgets), markdown.listing(map(str, suite.distinct_budgets)), suite.runs]
        for name, suite in SUITES.items()
    ]
    print(markdown.table(["Suite", "Problems", "Evaluations", "Runs"], suites), end="\n\n")
    print(markdown.table(["Check", "Claim"], available_checks().items()), end="\n\n")
    print(f"Our solvers: {markdown.listing(ALGORITHMS)}\n\nPeers: {markdown.listing(PEERS)}")
    return 0


def _run(arguments: Namespace) -> int:
    bench, suite = _bench(arguments), SUITES[arguments.suite]
    table = bench.results(suite.name, arguments.solvers)
    print(report.comparison(suite, table))
    scales = bench.scales(suite.name) if suite.peers else {}
    if scales:
        print("\n" + report.material(table, scales))
    if arguments.medians:
        print("\n" + report.medians(suite, table))
        if scales:
            print("\n" + report.material_by_problem(table, scales))
    if arguments.plot and all(common_runs(table).values()):
        from benchmarks.plots import panels_of, plot_convergence

        plot_convergence(panels_of(suite, table, arguments.title or suite.name), arguments.plot)
    return _incomplete(bench) if bench.missing else 0


def _check(arguments: Namespace) -> int:
    bench = _bench(arguments)
    bench.solver = arguments.solver
    verdict = run_check(arguments.name, bench)
    print(verdict.report)
    if bench.missing:
        return _incomplete(bench)
    # A target speaks of the whole protocol: with too few runs no test could find a difference.
    if verdict.met is None or bench.problems or bench.shortened or bench.tuning:
        return 0
    print("\nTarget met." if verdict.met else "\nTarget missed.")
    return 0 if verdict.met else MISSED


def _versus(arguments: Namespace) -> int:
    bench = _bench(arguments)
    old, new = (copy_version(source, arguments.cache) for source in (arguments.old, arguments.new))
    print(versus(bench, old, new, arguments.suites, arguments.repeat))
    return _incomplete(bench) if bench.missing else 0


def _drop(arguments: Namespace) -> int:
    cache = Cache(arguments.cache)
    dropped = [
        (suite, solver)
        for suite in arguments.suites
        for solver in cache.solvers(suite)
        if {solver, solver.partition(":")[0], parse_spec(solver)[0]} & set(arguments.solvers)
    ]
    for suite, solver in dropped:
        cache.drop(suite, solver)
    print("Dropped:", markdown.listing(f"{solver} on {suite}" for suite, solver in dropped))
    return 0


def _cost(arguments: Namespace) -> int:
    print(complexity(arguments.solvers, arguments.runs))
    return 0
