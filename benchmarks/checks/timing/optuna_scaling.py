"""The Optuna sampler's own time per trial at trial 20,000 against trial 1,000."""

from __future__ import annotations

import time
from typing import Any

import numpy as np
import optuna

from benchmarks import markdown
from benchmarks.checks import Verdict
from benchmarks.runner import Bench
from srde_optuna import SRDESampler

EARLY, LATE = 1_000, 20_000
WINDOW = 400
TARGET = 1.5
SPACE: dict[str, optuna.distributions.BaseDistribution] = {
    f"x{place}": optuna.distributions.FloatDistribution(-5, 5) for place in range(10)
}


class TimedSampler(SRDESampler):
    """Adds up the processor time inside its hooks, storage calls included."""

    seconds = 0.0

    def infer_relative_search_space(self, *arguments: Any) -> Any:
        return self._timed(super().infer_relative_search_space, arguments)

    def sample_relative(self, *arguments: Any) -> Any:
        return self._timed(super().sample_relative, arguments)

    def _timed(self, hook: Any, arguments: tuple[Any, ...]) -> Any:
        start = time.process_time()
        returned = hook(*arguments)
        self.seconds += time.process_time() - start
        return returned


def run(bench: Bench) -> Verdict:
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    rows, ratios = [], []
    for title, budget, untold_every, options in (
        ("Budget of 20,000", LATE, LATE, {}),
        ("No budget", None, LATE, {}),
        ("No model (`screening=False`)", LATE, LATE, {"screening": False}),
        ("No model, one trial in ten never told", LATE, 10, {"screening": False}),
    ):
        early, late = _milliseconds(budget, untold_every, options)
        ratios.append(late / early)
        rows.append([title, f"{early:.2f}", f"{late:.2f}", f"{ratios[-1]:.2f}"])
    header = ["10 parameters, in memory", f"ms at {EARLY:,}", f"ms at {LATE:,}", "Ratio"]
    return Verdict(markdown.table(header, rows), max(ratios) <= TARGET)


def _milliseconds(budget: int | None, untold_every: int, options: dict[str, Any]) -> list[float]:
    """The mean over the last trials of a short and a long study, run in turns so that both feel one load."""
    samplers = {length: TimedSampler(budget, seed=0, **options) for length in (EARLY, LATE)}
    studies = {length: optuna.create_study(sampler=sampler) for length, sampler in samplers.items()}
    for length, study in studies.items():
        for _ in range(length - WINDOW):
            _one_trial(study, untold_every)
        samplers[length].seconds = 0.0
    for _ in range(WINDOW):
        for study in studies.values():
            _one_trial(study, untold_every)
    return [1000 * sampler.seconds / WINDOW for sampler in samplers.values()]


def _one_trial(study: optuna.Study, untold_every: int) -> None:
    trial = study.ask(SPACE)
    offsets = np.array(list(trial.params.values())) - 1
    if (trial.number + 1) % untold_every:
        study.tell(trial, float(np.sum(offsets**2 - 10 * np.cos(2 * np.pi * offsets))))
