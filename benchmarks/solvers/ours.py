"""This project's algorithms, through the core or through an adapter."""

from __future__ import annotations

from typing import Any

from benchmarks.errors import UsageError
from benchmarks.fidelity_objective import FidelityObjective
from benchmarks.objective import Objective
from benchmarks.parameters import Parameter
from benchmarks.problem import Array, Outcome, Problem
from benchmarks.solvers.in_flight import keep_in_flight
from srde_asktell import Best, Categorical, Float, Int, Optimizer, Trial, create

TWO_POPULATIONS = frozenset({"srde", "l-srtde", "cl-srde", "l-ntade", "ll-nade"})
# In these a success joins the population at once, so larger batches change the algorithm.
LARGEST_FAITHFUL_BATCH = 32
LARGEST_SERIAL_BUDGET = 3000


def solve(
    objective: Objective,
    seed: int,
    algorithm: str,
    via: str | None = None,
    batch: int | str | None = None,
    **options: Any,
) -> None:
    """Run an algorithm by its registry name.

    Args:
        via: "core", "optuna", "sklearn" or "ray". By default Ray under ASHA, and else Optuna on problems with
            named parameters and no fidelity.
        batch: The most trials per ask, or "generation". By default a generation; for the
            two-population family, 1 at small budgets and 32 at large ones.
        options: The algorithm's own. `budget` overrides the one that it is told, and `fidelity=None`
            keeps it from choosing the fidelity.
    """
    problem = objective.problem
    # Under a pruner nobody knows how many trials the epochs will pay for.
    options = {"budget": None if problem.training else objective.budget, "seed": seed, **options}
    if options.pop("fidelity", True) and problem.fidelity:
        levels = problem.fidelity.levels
        options["fidelity"] = parameter_of(levels) if isinstance(levels, Parameter) else levels
    via = via or _default_host(problem)
    batch = _default_batch(algorithm, objective) if batch is None else batch
    if via != "core" and via not in _HOSTS:
        raise UsageError(f"via must be core or one of {', '.join(_HOSTS)}, not {via!r}")
    if batch != "generation" and not (isinstance(batch, int) and batch > 0):
        raise UsageError(f"batch must be a positive integer or generation, not {batch!r}")
    if via != "core":
        if "fidelity" in options:
            raise UsageError("choosing the fidelity needs via=core")
        _HOSTS[via](objective, seed, algorithm, options)
        return
    if problem.training:
        raise UsageError("a pruner needs via=optuna")
    if problem.objectives > 1:
        options["objectives"] = problem.objectives
    try:
        optimizer = create(algorithm, space_of(problem), **options)
    except (TypeError, ValueError) as error:
        raise UsageError(str(error)) from error
    if isinstance(objective, FidelityObjective) and "fidelity" in options:
        _run_at_fidelities(objective, optimizer)
    elif batch == 1 or problem.parameters or objective.in_flight > 1:
        _run_singly(objective, optimizer)
    else:
        _run_batches(objective, optimizer, batch if isinstance(batch, int) else None)


def space_of(problem: Problem) -> Any:
    """A problem's search space, in the form that the optimizers take."""
    return {name: parameter_of(each) for name, each in problem.parameters.items()} or problem.bounds


def parameter_of(parameter: Parameter) -> Categorical | Int | Float:
    if parameter.choices:
        return Categorical(parameter.choices)
    if parameter.integer:
        return Int(int(parameter.low), int(parameter.high), log=parameter.log)
    return Float(parameter.low, parameter.high, log=parameter.log)


def _run_study(objective: Objective, seed: int, algorithm: str, options: dict[str, Any]) -> None:
    from benchmarks.solvers.optuna_samplers import run_study
    from srde_optuna import SRDESampler, recommend

    run_study(objective, seed, SRDESampler(algorithm=algorithm, **options), recommend)


def _run_search_cv(objective: Objective, seed: int, algorithm: str, options: dict[str, Any]) -> None:
    from benchmarks.solvers import search_cv

    problem = objective.problem
    if (algorithm, options) != ("srde", {"budget": objective.budget, "seed": seed}):
        raise UsageError("via=sklearn runs srde alone, with no options")
    if not problem.parameters or problem.objectives > 1 or problem.constrained or objective.in_flight > 1:
        raise UsageError("via=sklearn needs a plain, serial problem with named parameters")
    search_cv.solve(objective, seed, "SRDESearchCV")


def _run_searcher(objective: Objective, seed: int, algorithm: str, options: dict[str, Any]) -> None:
    from benchmarks.solvers.ray_tune import run_searcher
    from srde_ray import SRDESearch

    if not objective.problem.is_under_asha:
        raise UsageError("via=ray needs a problem under ASHA")
    run_searcher(objective, SRDESearch(algorithm=algorithm, **options))


_HOSTS = {"optuna": _run_study, "sklearn": _run_search_cv, "ray": _run_searcher}


def _default_host(problem: Problem) -> str:
    if problem.is_under_asha:
        return "ray"
    return "optuna" if problem.parameters and not problem.fidelity else "core"


def _default_batch(algorithm: str, objective: Objective) -> int | str:
    if algorithm not in TWO_POPULATIONS:
        return "generation"
    return 1 if objective.budget <= LARGEST_SERIAL_BUDGET else LARGEST_FAITHFUL_BATCH


def _run_singly(objective: Objective, optimizer: Optimizer) -> None:
    problem = objective.problem

    def point_of(trial: Trial | Best) -> Array:
        point: Array = problem.point(trial.params) if problem.parameters else trial.x
        return point

    def recommend() -> Array | None:
        best = optimizer.recommend()
        return None if best is None else point_of(best)

    def finish(trial: Trial) -> None:
        optimizer.tell(trial, objective(point_of(trial)))

    def finish_in_full(trial: Trial) -> None:
        _tell(optimizer, trial, objective.many(point_of(trial)[None]))

    objective.recommend = recommend
    plain = not problem.constrained and problem.objectives == 1
    keep_in_flight(objective, optimizer.ask, finish if plain else finish_in_full)


def _run_at_fidelities(objective: FidelityObjective, optimizer: Optimizer) -> None:
    while not optimizer.done:
        trial = optimizer.ask()
        assert trial.fidelity is not None
        _tell(optimizer, trial, objective.at(objective.problem.point(trial.params), trial.fidelity))


def _tell(optimizer: Optimizer, trial: Trial, outcome: Outcome) -> None:
    values, constraints = outcome
    inequalities, equalities = (rows[0] for rows in constraints) if constraints else (None, None)
    optimizer.tell(trial, values[0].tolist(), constraints=inequalities, equalities=equalities)


def _run_batches(objective: Objective, optimizer: Optimizer, largest: int | None) -> None:
    while True:
        count = None if largest is None else min(largest, optimizer.status.remaining)
        trials = optimizer.ask_many(count)
        values, constraints = objective.many(trials.x)
        inequalities, equalities = constraints or (None, None)
        optimizer.tell_many(trials, values, constraints=inequalities, equalities=equalities)
