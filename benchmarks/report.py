"""The tables that compare solvers on a suite."""

from __future__ import annotations

from collections.abc import Mapping
from statistics import median

from benchmarks import markdown
from benchmarks.material import Scale, flops, material_wins, regret
from benchmarks.results import Result, Results
from benchmarks.statistics import common_runs, friedman_ranks, share_won, standing, standings, tally, u_scores
from benchmarks.suites.suite import Suite


def comparison(suite: Suite, table: Mapping[str, Results]) -> str:
    """A row per solver, with the first set against each of the others, over the runs all have."""
    table = common_runs(table)
    first, ours = next(iter(table.items()))
    if not ours:
        return f"{suite.name}: no run is finished by every solver yet."
    by_speed = suite.ranks_by_speed
    ranks, scores = friedman_ranks(table, by_speed), u_scores(table, by_speed)

    def against(solver: str) -> list[object]:
        if solver == first:
            return ["", ""]
        tests = tally(standings(ours, by_speed), standings(table[solver], by_speed))
        return [f"{share_won(ours, table[solver]):.0%}", tests]

    header = [
        f"{suite.name}, {len(ours)} runs each",
        f"Pairs won by {first}",
        "Its wins/ties/losses (total Z)",
        "Friedman rank sum",
        "U-score",
        "Seconds per run",
    ]
    rows = [
        [
            solver,
            *against(solver),
            f"{ranks[solver]:.1f}",
            f"{scores[solver]:.1f}",
            f"{median(result.seconds for result in results.values()):.2f}",
        ]
        for solver, results in table.items()
    ]
    return markdown.table(header, rows)


def material(table: Mapping[str, Results], scales: Mapping[str, Scale]) -> str:
    """A row per solver. The first meets each of the others on the runs that the two have."""
    first, ours = next(iter(table.items()))
    rows = []
    for solver, results in table.items():
        wins = material_wins(ours, results, scales)
        against = ["", ""] if solver == first else [wins.count, wins]
        mean_regret = regret(results, scales).mean
        rows.append(
            [
                solver,
                len(results),
                *against,
                markdown.percent(flops(results, scales).mean),
                f"{mean_regret:.3f}",
            ]
        )
    header = ["Solver", "Runs", "Pairs", f"Material wins of {first} (95% interval)", "Flops", "Mean regret"]
    return markdown.table(header, rows)


def material_by_problem(table: Mapping[str, Results], scales: Mapping[str, Scale]) -> str:
    """A row per problem: the first solver's material wins against each other one, and everyone's regret."""
    (first, ours), *others = table.items()
    wins = [material_wins(ours, theirs, scales) for _, theirs in others]
    regrets = [regret(results, scales) for results in table.values()]
    rows = [
        [
            problem,
            *(markdown.percent(each.mean_on(problem)) for each in wins),
            *(f"{each.mean_on(problem):.3f}" for each in regrets),
            f"{scale.margin:.2g}",
        ]
        for problem, scale in scales.items()
    ]
    against = [f"{first} against {solver}" for solver, _ in others]
    return markdown.table(["Problem", *against, *(f"Regret of {solver}" for solver in table), "Margin"], rows)


def medians(suite: Suite, table: Mapping[str, Results]) -> str:
    """A row per problem, with each solver's median run."""
    rows = [
        [problem, *(_median_run(runs_on(problem, results)) for results in table.values())]
        for problem in suite.budgets
        if any(runs_on(problem, results) for results in table.values())
    ]
    return markdown.table(["Median error", *table], rows)


def runs_on(problem: str, results: Results) -> list[Result]:
    """A solver's runs on one problem."""
    return [result for result in results.values() if result.problem == problem]


def _median_run(runs: list[Result]) -> str:
    if not runs:
        return ""
    middle = sorted(runs, key=standing)[len(runs) // 2]
    violation = f" (violation {middle.violation:.3g})" if middle.violation else ""
    return f"{middle.error:.4g}{violation}"
