"""Given the time of 20 average trials, a search that plans by seconds beats SRDE without, TPE and FLAML."""

from __future__ import annotations

from functools import partial
from itertools import islice
from pathlib import Path
from statistics import fmean

from benchmarks import markdown
from benchmarks.checks import Verdict
from benchmarks.checks.planning import _searches
from benchmarks.checks.planning._searches import at_random, by_flaml, by_srde, by_tpe, cached, least_of
from benchmarks.checks.planning._tasks import Task, groups
from benchmarks.runner import Bench

RUNS, AVERAGE_TRIALS, SAMPLE, MOST_TRIALS = 4, 20, 100, 300
TARGETS = {"SRDE with no budget": 0.75, "TPE": 0.85, "FLAML": 0.85}
CHEAP = {
    "network": {"batch_size": 512, "num_layers": 1, "max_units": 64},
    "xgboost": {"nrounds": 7, "max_depth": 1},
    "boosting": {"max_iter": 2, "max_leaf_nodes": 2},
    "mlp": {"max_iter": 3, "hidden_layer_sizes": 4},
}


def run(bench: Bench) -> Verdict:
    found, met, runs = groups(bench, ("boosting", "mlp")), True, bench.run_numbers(RUNS)
    cells: dict[str, list[str]] = {peer: [] for peer in TARGETS}
    for tasks in found.values():
        errors = partial(_searches.errors, bench, tasks)
        chance = errors(range(_searches.RANDOM_RUNS), partial(_search, "random"), "timed random")
        peers = {peer: errors(runs, partial(_search, peer), f"timed {peer}") for peer in TARGETS}
        ours = errors(runs, partial(_search, "ours"), None)
        for peer, theirs in peers.items():
            cells[peer].append(str(wins := _searches.wins(tasks, ours, theirs, [*peers.values()], chance)))
            met &= wins.mean >= TARGETS[peer]
    rows = [[peer, *cells[peer], markdown.percent(target)] for peer, target in TARGETS.items()]
    return Verdict(markdown.table(["Material wins against", *found, "Target"], rows), met)


def _search(solver: str, task: Task, run: int, folder: Path) -> float:
    """The searchers' own time is not counted, and a trial that ends too late is lost."""
    costs = (seconds for _, _, seconds in islice(at_random(task, 0), SAMPLE))
    seconds = AVERAGE_TRIALS * cached(folder, f"seconds {task}", lambda: fmean(costs))
    trials = {
        "ours": by_srde(task, run, time_budget=seconds),
        "SRDE with no budget": by_srde(task, run),
        "TPE": by_tpe(task, run),
        "FLAML": by_flaml(task, run, seconds, CHEAP[task.kind]),
        "random": at_random(task, run),
    }
    return least_of(trials[solver], MOST_TRIALS, seconds)
