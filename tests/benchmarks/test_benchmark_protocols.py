"""Noise, pruners, conditional parameters and several objectives."""

import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.objective import Objective, RunOver
from benchmarks.parameters import Parameter, category, integer, logarithmic
from benchmarks.problem import (
    Constraints,
    FrontScale,
    Outcome,
    Problem,
    Training,
    centred_box,
    tuning_problem,
)
from benchmarks.results import Result
from benchmarks.runner import timed_run
from benchmarks.solvers import find_solver
from benchmarks.suites import SUITES


def test_a_noisy_run_is_scored_by_the_true_value_of_what_the_user_takes_away():
    seen = np.array([5.0, -1.0, 3.0, -9.0])
    problem = Problem(*centred_box(9, 1), lambda _: Outcome(seen), 0.0, true_value=lambda point: point[0])
    objective = Objective(problem, 3)
    with pytest.raises(RunOver):
        objective.many(np.array([[1.0], [7.0], [2.0], [0.0]]))
    assert (objective.evaluations, objective.true_errors()) == (3, (7, 7))
    objective.recommend = lambda: np.array([1.0])
    result = Result("F1", 0, *objective.curves(), 3, None, 0.0, *objective.true_errors())
    assert [result.scored_by(score).error for score in ("recommended", "best", "observed")] == [1, 7, -1]


@pytest.mark.parametrize("spec", ["srde", "srde:via=optuna"])
def test_our_solver_hears_the_last_result_before_it_recommends(spec):
    pytest.importorskip("optuna")
    problem = Problem(*centred_box(9, 1), lambda points: Outcome(points[:, 0]), true_value=lambda x: x[0])
    objective = Objective(problem, 1)
    timed_run(find_solver(spec), objective, 1)
    assert objective.recommend().tolist() == objective.curves()[0]


@pytest.mark.parametrize("pruner", ["median", "hyperband"])
def test_a_pruner_is_paid_in_epochs_and_only_whole_trainings_count(pruner):
    pytest.importorskip("optuna")
    started = []

    def curve(point):
        started.append(point[0])
        return point[0] + np.array([-100.0] * 8 + [0.0])

    problem = tuning_problem({"x": Parameter(0, 1)}, None, training=Training(curve, 9, pruner))
    objective = Objective(problem, 12 * 9)
    timed_run(find_solver("random"), objective, 1)
    assert objective.evaluations == 12 * 9 and len(started) > 12
    assert objective.curves()[0][-1] in started


@pytest.mark.parametrize("spec", ["random", "srde", "srde:via=core"])
def test_a_function_gets_only_its_active_parameters_with_their_types(spec):
    pytest.importorskip("optuna")
    depth = replace(integer(1, 9, log=True), only_if=("model", ("tree",)))
    parameters = {"model": category("line", "tree"), "rate": logarithmic(1e-9, 1), "depth": depth}
    calls = []
    problem = tuning_problem(parameters, lambda params: calls.append(params) or params["rate"])
    timed_run(find_solver(spec), Objective(problem, 12), 1)
    kinds = {(params["model"], type(params.get("depth"))) for params in calls}
    assert kinds == {("line", type(None)), ("tree", int)}
    assert min(params["rate"] for params in calls) < 1e-4


def test_a_front_is_scored_by_the_hypervolume_of_its_feasible_results():
    pytest.importorskip("moocore")
    from benchmarks.front_objective import FrontObjective

    def evaluate(points):
        return Outcome(points[:, :2], Constraints(points[:, 2:], np.empty((len(points), 0))))

    scale = FrontScale(np.array([0.0, 100.0]), np.array([10.0, 110.0]))
    objective = FrontObjective(Problem(*centred_box(999, 3), evaluate, front_scale=scale), 4)
    with pytest.raises(RunOver):
        objective.many(np.array([[0, 100, 2], [22, 100, 0], [1, 106, 0], [6, 101, 0], [0, 100, 0]], float))
    errors, violations = objective.curves()
    assert errors == pytest.approx([math.inf, 1.5, 1 - 50 / 121, 1 - 75 / 121])
    assert violations == [2, 0, 0, 0]


@pytest.mark.parametrize(("spec", "package"), [("nsga2-sampler", "optuna"), ("pymoo-sms-emoa", "pymoo")])
def test_a_peer_with_several_objectives_spends_the_budget_and_follows_its_seed(spec, package):
    for needed in ("moocore", "pymoo", package):
        pytest.importorskip(needed)
    from benchmarks.front_objective import FrontObjective

    curves = []
    for seed in (1, 1, 2):
        objective = FrontObjective(SUITES["fronts"].build("welded_beam", 0, None), 110)
        timed_run(find_solver(spec), objective, seed)
        assert objective.evaluations == 110
        curves.append(objective.curves()[0])
    assert curves[0] == curves[1] != curves[2]
