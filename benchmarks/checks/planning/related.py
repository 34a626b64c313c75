"""Related studies make a short search better than their winners do, and misleading ones do little harm."""

from __future__ import annotations

from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from benchmarks import markdown
from benchmarks.checks import Verdict
from benchmarks.checks.planning import _searches
from benchmarks.checks.planning._searches import at_random, by_srde, by_tpe, cached, least_of
from benchmarks.checks.planning._tasks import Task, groups
from benchmarks.runner import Bench

RUNS, STUDIES, STUDY_TRIALS, FEWER_ROWS = 4, 5, 50, 0.6
# The sources, the number of trials, how the other side uses the sources, and the target.
ROWS = {
    "Five related studies, against none": ("others", 15, "none", 0.85),
    "The same, against their winners first": ("others", 15, "winners", 0.7),
    "One study of fewer rows, against its winner first": ("fewer", 15, "winners", 0.7),
    "Five mirrored studies, against none": ("mirrored", 50, "none", 0.45),
}


def run(bench: Bench) -> Verdict:
    found, met, runs = groups(bench, ("svc", "boosting", "mlp")), True, bench.run_numbers(RUNS)
    cells: dict[str, list[str]] = {row: [] for row in ROWS}
    for tasks in found.values():
        errors, ours = partial(_searches.errors, bench, tasks), {}
        for row, (sources, trials, use, target) in ROWS.items():
            if sources not in ours:
                ours[sources] = errors(runs, partial(_search, sources, trials, "related"), None)
            key = f"{use} {sources if use == 'winners' else ''} {trials}"
            theirs = errors(runs, partial(_search, sources, trials, use), key)
            chance = errors(range(_searches.RANDOM_RUNS), partial(_random, trials), f"random {trials}")
            wins = _searches.wins(tasks, ours[sources], theirs, [theirs], chance)
            cells[row].append(str(wins))
            met &= wins.mean >= target
    rows = [[row, str(ROWS[row][1]), *cells[row], markdown.percent(ROWS[row][3])] for row in ROWS]
    return Verdict(markdown.table(["Material wins", "Trials", *found, "Target"], rows), met)


def _search(sources: str, trials: int, use: str, task: Task, run: int, folder: Path) -> float:
    if use == "none":
        return least_of(by_srde(task, run, budget=trials))
    kin = [task._replace(share=FEWER_ROWS)] if sources == "fewer" else task.others(STUDIES, run)
    studies = [_study(each, run, folder, is_mirrored=sources == "mirrored") for each in kin]
    if use == "related":
        return least_of(by_srde(task, run, budget=trials, related=studies))
    winners = [min(study, key=lambda row: row["value"]) for study in studies]
    starts = [{name: row[name] for name in row if name != "value"} for row in winners]
    return least_of(by_srde(task, run, starts, budget=trials))


def _study(task: Task, run: int, folder: Path, is_mirrored: bool) -> list[dict[str, Any]]:
    """TPE's trials. In a mirrored study, every number lies at the other end of its range."""
    rows: list[dict[str, Any]] = cached(
        folder,
        f"study {task} {run}",
        lambda: [params | {"value": error} for params, error, _ in islice(by_tpe(task, run), STUDY_TRIALS)],
    )
    for row in rows if is_mirrored else ():
        for name, each in task.parameters.items():
            if name in row and not each.choices:
                row[name] = each.value(each.from_unit(1 - each.to_unit(row[name])))
    return rows


def _random(trials: int, task: Task, run: int, _: Path) -> float:
    return least_of(at_random(task, run), trials)
