"""An Optuna trial with SRDE costs far less than one with TPE or GPSampler."""

from __future__ import annotations

import optuna

from benchmarks import markdown
from benchmarks.checks import Verdict
from benchmarks.checks.timing._ratios import Ratio, judge
from benchmarks.checks.timing._workloads import CENTRE, HIGH, LOW, new_optimizer, step_singly
from benchmarks.runner import Bench
from benchmarks.timing import processor_seconds
from srde_optuna import SRDESampler

PARAMETERS = 10
MANY_DIMENSIONS = 1000
SIMULATION_DIMENSIONS = 200
MOST_SIMULATION_MILLISECONDS = 20
TRIALS = 400
TIMED_TRIALS = 50
TIMED_GP_TRIALS = 10


def run(_bench: Bench) -> Verdict:
    """Time the last trials of a study of 400, and the whole study where that is affordable."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    tpe_study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=0))
    tpe_whole, tpe = _whole_and_late(tpe_study)
    ours_whole, ours = _whole_and_late(optuna.create_study(sampler=SRDESampler(budget=TRIALS, seed=0)))
    gaussian_process = _late_gaussian_process(tpe_study)
    wide_whole, wide = _wide_asks(MANY_DIMENSIONS)
    simulation = _wide_asks(SIMULATION_DIMENSIONS)
    rows: list[list[object]] = [
        [f"SRDESampler, {PARAMETERS} parameters", ours_whole, ours],
        [f"TPESampler, {PARAMETERS} parameters", tpe_whole, tpe],
        [f"GPSampler, {PARAMETERS} parameters", "", gaussian_process],
        [f"SRDE ask and tell, {SIMULATION_DIMENSIONS} dimensions", *simulation],
        [f"SRDE ask and tell, {MANY_DIMENSIONS:,} dimensions", wide_whole, wide],
    ]
    ratios = [
        Ratio("SRDESampler / TPE, whole study", ours_whole / tpe_whole, 0.5),
        Ratio("SRDESampler / TPE, last trials", ours / tpe, 0.5),
        Ratio("SRDESampler / GPSampler, last trials", ours / gaussian_process, 0.05),
        Ratio(
            f"SRDE at {SIMULATION_DIMENSIONS} dimensions / {MOST_SIMULATION_MILLISECONDS} ms",
            max(simulation) / MOST_SIMULATION_MILLISECONDS,
            1.0,
        ),
        Ratio(f"SRDE at {MANY_DIMENSIONS:,} dimensions / TPE, last trials", wide / tpe, 1.0),
    ]
    return judge(markdown.table(["Milliseconds per trial", f"All {TRIALS}", "The last"], rows), ratios)


def _objective(trial: optuna.Trial) -> float:
    return sum((trial.suggest_float(f"x{index}", LOW, HIGH) - CENTRE) ** 2 for index in range(PARAMETERS))


def _milliseconds(study: optuna.Study, trials: int) -> float:
    return 1000 * processor_seconds(lambda: study.optimize(_objective, trials))


def _whole_and_late(study: optuna.Study) -> tuple[float, float]:
    early, late = _milliseconds(study, TRIALS - TIMED_TRIALS), _milliseconds(study, TIMED_TRIALS)
    return (early + late) / TRIALS, late / TIMED_TRIALS


def _late_gaussian_process(history: optuna.Study) -> float:
    study = optuna.create_study(sampler=optuna.samplers.GPSampler(seed=0))
    # It borrows its past, and has two untimed trials to import PyTorch and fit its kernel.
    study.add_trials(history.trials[: TRIALS - TIMED_GP_TRIALS - 2])
    study.optimize(_objective, 2)
    return _milliseconds(study, TIMED_GP_TRIALS) / TIMED_GP_TRIALS


def _wide_asks(dimension: int) -> tuple[float, float]:
    optimizer = new_optimizer("srde", dimension, TRIALS)
    early = 1000 * processor_seconds(lambda: step_singly(optimizer, TRIALS - TIMED_TRIALS))
    late = 1000 * processor_seconds(lambda: step_singly(optimizer, TIMED_TRIALS))
    return (early + late) / TRIALS, late / TIMED_TRIALS
