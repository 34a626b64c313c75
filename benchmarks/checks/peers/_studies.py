"""SRDESampler against TPE on define-by-run objectives, in paired studies."""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import optuna

from benchmarks.results import Result, Results
from benchmarks.runner import Bench
from benchmarks.statistics import share_won
from benchmarks.suites.suite import paired_seed
from srde_optuna import SRDESampler

Objective = Callable[[optuna.Trial], float]
Problem = Callable[[int], Objective]
"""Builds the instance of a run."""


class PairedStudies(NamedTuple):
    """Problems by title, and how they are run. TPE's runs are cached under `name`; ours never are."""

    name: str
    problems: Mapping[str, Problem]
    trials: int
    runs: int

    def run_study(self, sampler: optuna.samplers.BaseSampler, title: str, run: int) -> Result:
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        start = time.process_time()
        study = optuna.create_study(sampler=sampler, study_name=f"run {run}")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            study.optimize(self.problems[title](run), n_trials=self.trials)
        return Result(title, run, [study.best_value], [0.0], self.trials, None, time.process_time() - start)

    def ours(self, title: str, runs: int) -> Results:
        samplers = (SRDESampler(self.trials, paired_seed(title, run)) for run in range(runs))
        return {(title, run): self.run_study(sampler, title, run) for run, sampler in enumerate(samplers)}

    def tpe(self, bench: Bench, title: str, runs: int) -> Results:
        stored = bench.cache.read(self.name, "tpe")
        for run in range(runs):
            if (title, run) not in stored:
                sampler = optuna.samplers.TPESampler(seed=paired_seed(title, run))
                stored[title, run] = self.run_study(sampler, title, run)
                bench.cache.add(self.name, "tpe", stored[title, run])
        return {(title, run): stored[title, run] for run in range(runs)}

    def rows(self, bench: Bench, total_title: str) -> tuple[list[list[object]], float]:
        """A row under `HEADER` for each problem and one for all, and the share of all pairs won."""
        runs = bench.runs or self.runs
        rows: list[list[object]] = []
        shares = []
        for title in self.problems:
            pair = self.ours(title, runs), self.tpe(bench, title, runs)
            medians = (float(np.median([result.error for result in side.values()])) for side in pair)
            shares.append(share_won(*pair))
            rows.append([title, runs, f"{shares[-1]:.0%}", *medians])
        share = float(np.mean(shares))
        return [*rows, [f"**{total_title}**", runs * len(shares), f"**{share:.0%}**", "", ""]], share


HEADER = ["Problem", "Pairs", "Won", "SRDE's median", "TPE's median"]
