"""Through every interface, a trial costs no more in a search of 1,000 than in one of 100."""

from __future__ import annotations

import tempfile
import time
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import nevergrad as ng
import numpy as np
import optuna
from scipy.stats import uniform
from sklearn.base import BaseEstimator
from sklearn.model_selection import RandomizedSearchCV

import srde_nevergrad  # noqa: F401  (for the registry)
from benchmarks import markdown
from benchmarks.checks import Verdict
from benchmarks.checks.timing._ratios import Ratio, judge
from benchmarks.problem import Array
from benchmarks.runner import Bench
from srde_asktell import SRDE, Experiment, minimize, run_program
from srde_optuna import SRDESampler
from srde_sklearn import SRDESearchCV

SIZES, WARM_UP, MOST_GROWTH = (100, 1_000), 20, 1.5
SPACE = {f"x{index}": (-5.0, 5.0) for index in range(10)}
WAVES = np.random.default_rng(0).normal(size=(1_000, len(SPACE)))
STUDIES, STUDY_TRIALS = 5, 50
# The same function as `_loss`, of a program's arguments.
AWK = 'BEGIN { for (i = 1; i < ARGC; i++) s += (ARGV[i] - 1) ^ 2 + sin(3 * ARGV[i]); printf "%.17g", s }'

Search = Callable[[int, Path], object]


def run(_bench: Bench) -> Verdict:
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    studies = [minimize(_loss, SPACE, STUDY_TRIALS, seed=seed) for seed in range(STUDIES)]
    ours: dict[str, Search] = {
        "SRDE": lambda count, _: _drive(SRDE(SPACE, count, 0), count),
        "SRDE with related studies": lambda count, _: _drive(SRDE(SPACE, count, 0, related=studies), count),
        "SRDE with a time budget": lambda count, _: _drive(SRDE(SPACE, seed=0, time_budget=2 * count), count),
        "minimize with a checkpoint": lambda count, path: minimize(_loss, SPACE, count, checkpoint=path),
        "minimize with 1,000 residuals": lambda count, _: minimize(_waves, SPACE, count, least_squares=True),
        "Experiment": lambda count, path: _drive(Experiment(path, SPACE, count), count),
        "run_program with awk": _by_program,
        "Optuna": lambda count, _: _by_optuna(SRDESampler(count, 0), count),
        "Nevergrad": partial(_by_nevergrad, "SRDE"),
        "SRDESearchCV": partial(_by_sklearn, SRDESearchCV),
    }
    ours |= {"gest-api": _by_gest} if find_spec("gest_api") else {}
    ours |= {"Ray's searcher": _by_ray} if find_spec("ray") else {}
    peers: dict[str, Search] = {
        "Optuna's TPE": lambda count, _: _by_optuna(optuna.samplers.TPESampler(seed=0), count),
        "Nevergrad's CMA": partial(_by_nevergrad, "CMA"),
        "RandomizedSearchCV": partial(_by_sklearn, RandomizedSearchCV),
    }
    costs = {
        name: [_milliseconds(search, count) for count in (WARM_UP, *SIZES)][1:]
        for name, search in (ours | peers).items()
    }
    header = ["Milliseconds per trial", *(f"{count:,} trials" for count in SIZES)]
    table = markdown.table(header, [[name, *each] for name, each in costs.items()])
    growths = {name: costs[name][1] / costs[name][0] for name in ours}
    worst = max(ours, key=growths.__getitem__)
    return judge(table, [Ratio(f"The most growth: {worst}", growths[worst], MOST_GROWTH)])


def _milliseconds(search: Search, count: int) -> float:
    """By the clock, since disks and programs count too."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        started = time.perf_counter()
        search(count, Path(folder) / "run.jsonl")
        return 1000 * (time.perf_counter() - started) / count


def _loss(params: Mapping[str, float]) -> float:
    x = np.array([params[name] for name in SPACE])
    return float(((x - 1) ** 2 + np.sin(3 * x)).sum())


def _waves(params: dict[str, float]) -> Array:
    return np.asarray(np.tanh(WAVES @ list(params.values()) / 5) - np.tanh(WAVES.sum(axis=1) / 5) + 0.1)


def _drive(optimizer: Any, count: int) -> None:
    is_timed = getattr(optimizer, "time_budget", None) is not None
    for _ in range(count):
        params = (trial := optimizer.ask()).params
        optimizer.tell(trial, _loss(params), **({"seconds": 2 + params["x0"] / 4} if is_timed else {}))


def _by_program(count: int, path: Path) -> None:
    run_program(Experiment(path, SPACE, count), ["awk", AWK, *(f"{{{name}}}" for name in SPACE)])


def _by_optuna(sampler: optuna.samplers.BaseSampler, count: int) -> None:
    def objective(trial: optuna.Trial) -> float:
        return _loss({name: trial.suggest_float(name, *ends) for name, ends in SPACE.items()})

    optuna.create_study(sampler=sampler).optimize(objective, count)


def _by_nevergrad(name: str, count: int, _: Path) -> None:
    optimizer = ng.optimizers.registry[name](ng.p.Array(shape=(len(SPACE),), lower=-5, upper=5), count)
    optimizer.minimize(lambda x: _loss(dict(zip(SPACE, x, strict=True))))


class _Estimator(BaseEstimator):  # type: ignore[misc]
    def get_params(self, deep: bool = True) -> dict[str, float]:
        return dict.fromkeys(SPACE, 0.0) | vars(self)

    def __sklearn_clone__(self) -> _Estimator:
        return _Estimator()

    def fit(self, X: Array, y: None = None) -> _Estimator:
        return self

    def score(self, X: Array, y: None = None) -> float:
        return -_loss(vars(self))


def _by_sklearn(kind: Any, count: int, _: Path) -> None:
    space = dict.fromkeys(SPACE, uniform(-5, 10))
    kind(_Estimator(), space, n_iter=count, cv=3, refit=False, random_state=0).fit(WAVES)


def _by_gest(count: int, _: Path) -> None:
    from gest_api.vocs import VOCS

    from srde_gest import SRDEGenerator

    variables = {name: list(ends) for name, ends in SPACE.items()}
    generator = SRDEGenerator(VOCS(variables=variables, objectives={"loss": "MINIMIZE"}), budget=count)
    for _turn in range(count):
        generator.ingest([point | {"loss": _loss(point)} for point in generator.suggest(1)])


def _by_ray(count: int, _: Path) -> None:
    """The searcher alone, with no cluster."""
    from ray import tune

    from srde_ray import SRDESearch

    space = {name: tune.uniform(*ends) for name, ends in SPACE.items()}
    searcher = SRDESearch(space, "loss", "min", budget=count, seed=0)
    for name in map(str, range(count)):
        config: Any = searcher.suggest(name)
        searcher.on_trial_complete(name, {"loss": _loss(config), "training_iteration": 1, "done": True})
