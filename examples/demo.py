"""Tune a real model with SRDE, TPE and random search, and compare them on data that none of them saw.

The task is to draw the lower half of a handwritten digit from its upper half, with PCA and kernel ridge
regression. The ranges are wide, as they are when nobody knows the answer yet. Each seed holds out another
half of the images; a search sees only cross-validation on the rest.
"""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import optuna
from matplotlib.figure import Figure
from sklearn.datasets import load_digits
from sklearn.decomposition import PCA
from sklearn.kernel_ridge import KernelRidge
from sklearn.linear_model import LinearRegression
from sklearn.metrics import mean_squared_error
from sklearn.model_selection import cross_val_score, train_test_split
from sklearn.pipeline import make_pipeline
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from srde_optuna import SRDESampler, analyze

SAMPLERS: dict[str, Callable[[int, int], optuna.samplers.BaseSampler]] = {
    "SRDE": lambda trials, seed: SRDESampler(budget=trials, seed=seed),
    "TPE": lambda _, seed: optuna.samplers.TPESampler(seed=seed),
    "Random search": lambda _, seed: optuna.samplers.RandomSampler(seed=seed),
}
UNTUNED = {"Linear regression": LinearRegression(), "Untuned kernel ridge": KernelRidge(kernel="rbf")}


class Split(NamedTuple):
    """The upper and lower halves of the images, with pixels from 0 to 16."""

    upper: Any
    held_out_upper: Any
    lower: Any
    held_out_lower: Any


def split_digits(seed: int) -> Split:
    pixels = load_digits().data
    return Split(*train_test_split(pixels[:, :32], pixels[:, 32:], test_size=0.5, random_state=seed))


def suggest_model(trial: optuna.trial.BaseTrial) -> Any:
    return make_pipeline(
        PCA(
            trial.suggest_int("n_components", 2, 28),
            whiten=trial.suggest_categorical("whiten", [False, True]),
        ),
        KernelRidge(
            kernel=trial.suggest_categorical("kernel", ["rbf", "laplacian"]),
            alpha=trial.suggest_float("alpha", 1e-6, 1e3, log=True),
            gamma=trial.suggest_float("gamma", 1e-6, 1e2, log=True),
        ),
    )


def tune(sampler: optuna.samplers.BaseSampler, split: Split, trials: int) -> optuna.Study:
    def objective(trial: optuna.Trial) -> float:
        model = suggest_model(trial)
        scores = cross_val_score(model, split.upper, split.lower, cv=3, scoring="neg_mean_squared_error")
        return -float(scores.mean())

    study = optuna.create_study(sampler=sampler, study_name="Completing digits")
    study.optimize(objective, n_trials=trials)
    return study


def held_out_error(model: Any, split: Split) -> float:
    predicted = model.fit(split.upper, split.lower).predict(split.held_out_upper)
    return float(mean_squared_error(split.held_out_lower, predicted))


def print_errors(errors: dict[str, list[float]]) -> None:
    print("\nMean squared error on held-out images; lower is better.\n")
    print(f"{'':<22}{'mean':>7}{'worst':>7}   each seed")
    for name, values in errors.items():
        each = " ".join(f"{value:5.2f}" for value in values)
        print(f"{name:<22}{np.mean(values):7.2f}{max(values):7.2f}   {each}")


def plot_convergence(studies: dict[str, list[optuna.Study]], path: Path) -> None:
    figure = Figure(figsize=(7, 4.2), layout="constrained")
    axes = figure.subplots()
    for name, runs in studies.items():
        best = np.minimum.accumulate([[trial.values[0] for trial in run.trials] for run in runs], axis=1)
        trials = np.arange(1, best.shape[1] + 1)
        axes.plot(trials, np.median(best, axis=0), label=name, linewidth=2)
        axes.fill_between(trials, best.min(axis=0), best.max(axis=0), alpha=0.15)
    # The first few trials are so poor that they would flatten the rest.
    least = min(run.best_value for runs in studies.values() for run in runs)
    axes.set_ylim(0.98 * least, 1.5 * least)
    axes.set(xlabel="trials", ylabel="least cross-validated error so far")
    axes.set_title("Completing digits: median and range over the seeds")
    axes.grid(alpha=0.25)
    axes.legend()
    figure.savefig(path, dpi=120)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=50, help="models tried in each search (default 50)")
    parser.add_argument("--seeds", type=int, default=7, help="searches by each sampler (default 7)")
    parser.add_argument("--plot", type=Path, default="demo.png", help="the picture's file (default demo.png)")
    parser.add_argument("--report", type=Path, default="demo.html", help="the report (default demo.html)")
    arguments = parser.parse_args()
    if min(arguments.trials, arguments.seeds) < 1:
        parser.error("--trials and --seeds must be at least 1")
    for option, path in (("--plot", arguments.plot), ("--report", arguments.report)):
        if not path.parent.is_dir():
            parser.error(f"{option}: there is no folder {path.parent}")
    if arguments.report.suffix != ".html":
        parser.error("--report must end in .html")

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    studies: dict[str, list[optuna.Study]] = {name: [] for name in SAMPLERS}
    errors: dict[str, list[float]] = {name: [] for name in [*SAMPLERS, *UNTUNED]}
    for seed in tqdm(range(arguments.seeds), unit="seed"):
        split, models = split_digits(seed), dict(UNTUNED)
        for name, new_sampler in SAMPLERS.items():
            study = tune(new_sampler(arguments.trials, seed), split, arguments.trials)
            studies[name].append(study)
            models[name] = suggest_model(study.best_trial)
        for name, model in models.items():
            errors[name].append(held_out_error(model, split))

    print_errors(errors)
    print("\nSRDE's parameters for the first seed:")
    for name, value in studies["SRDE"][0].best_params.items():
        print(f"  {name} = {value:.3g}" if isinstance(value, float) else f"  {name} = {value}")
    plot_convergence(studies, arguments.plot)
    print(f"\nConvergence picture: {arguments.plot}")
    print(f"Report on SRDE's first search: {analyze(studies['SRDE'][0]).report(arguments.report)}")


if __name__ == "__main__":
    with threadpool_limits(1):  # matrices this small are slower on several threads
        main()
