"""The referee of runs with a fidelity, the solvers under it, and the false levels."""

import math

import numpy as np
import pytest

from benchmarks.fidelity_objective import FidelityObjective
from benchmarks.objective import RunOver
from benchmarks.parameters import integer
from benchmarks.problem import Constraints, Fidelity, Outcome, Problem, centred_box
from benchmarks.runner import timed_run
from benchmarks.solvers import find_solver
from benchmarks.suites import SUITES

NAMED = {"fine": 20, "coarse": 5}


def referee(levels, budget):
    """The value is the coordinate, but cheap levels promise 100 less."""

    def evaluate(points, level):
        return Outcome(points[:, 0] - 100 * (level != fidelity.full))

    fidelity = Fidelity(levels, evaluate)
    return FidelityObjective(Problem(*centred_box(9, 1), fidelity.in_full, fidelity=fidelity), budget)


@pytest.mark.parametrize(("levels", "cheap", "full"), [(NAMED, "coarse", "fine"), (integer(1, 52), 13, 52)])
def test_each_evaluation_is_paid_in_full_and_only_full_ones_are_scored(levels, cheap, full):
    objective = referee(levels, 3)
    assert objective.at(np.array([5.0]), cheap).values == [-95]
    objective.at(np.array([5.0]), full)
    objective.at(np.array([4.0]), full)
    assert objective.spent == 2.25
    with pytest.raises(RunOver):
        objective.at(np.array([0.0]), full)
    with pytest.raises(RunOver):
        objective.at(np.array([0.0]), cheap)
    assert (objective.spent, objective.curves()[0]) == (2.25, [math.inf, 5, 4])


def test_shares_that_add_up_to_the_budget_fit_despite_rounding():
    objective = referee(integer(1, 9), 2)
    for level in [1] * 9 + [9]:
        objective.at(np.array([3.0]), level)
    assert objective.curves()[0] == [math.inf, 3]


@pytest.mark.parametrize("level", [0, 2.5, 53])
def test_a_level_that_the_problem_lacks_is_refused(level):
    with pytest.raises(ValueError, match="not a fidelity"):
        referee(integer(1, 52), 3).at(np.zeros(1), level)


def test_an_answer_scored_for_free_counts_only_if_it_is_better():
    objective = referee(NAMED, 2)
    objective.many(np.array([[5.0], [6.0]]))
    for answer, errors in [(7.0, [5, 5]), (1.0, [5, 1])]:
        objective.score(np.array([answer]))
        assert (objective.spent, objective.curves()[0]) == (2, errors)


def test_a_feasible_result_beats_a_lower_one_and_a_failure():
    fidelity = Fidelity(NAMED, lambda x, _: Outcome(x[:, 0], Constraints(x[:, 1:], x[:, :0])))
    problem = Problem(*centred_box(9, 2), fidelity.in_full, constrained=True, fidelity=fidelity)
    objective = FidelityObjective(problem, 3)
    outcome = objective.many(np.array([[1, 2], [math.nan, 0], [5, -1]]))
    assert outcome.constraints.violations().tolist() == [2, 0, 0]
    assert objective.curves() == ([1, 1, 5], [2, 2, 0])


@pytest.mark.parametrize(
    ("spec", "package", "chooses"),
    [
        ("random", "optuna", False),
        ("srde-full", "numpy", False),
        ("srde", "numpy", True),
        ("dehb", "dehb", True),
    ],
)
def test_a_solver_ends_with_an_answer_and_under_one_evaluation_left(spec, package, chooses):
    pytest.importorskip(package)
    objective = FidelityObjective(SUITES["meshes"].build("reactor", 0, None), 5)
    timed_run(find_solver(spec), objective, 1)
    assert 4 <= round(objective.spent, 6) <= 5 and math.isfinite(objective.curves()[0][-1])
    assert (objective.evaluations > 5) == chooses


def test_false_levels_lie_as_their_names_say_and_leave_the_full_one_true():
    def values(name, points):
        problem = SUITES["false-levels"].build(name, 0, None)
        true = SUITES["meshes"].build(name.partition("-")[2], 0, None)
        full = problem.fidelity.in_full(points).values
        assert full.tolist() == true.evaluate(points).values.tolist()
        return problem.fidelity.evaluate(points, problem.fidelity.levels.low).values, full

    flares = np.random.default_rng(0).uniform(-0.3, 0.3, (100, 10))
    noise, full = values("noise-horn", flares)
    assert abs(np.corrcoef(noise, full)[0, 1]) < 0.3
    assert [noise.mean(), noise.std()] == pytest.approx([full.mean(), full.std()], rel=0.3)
    negated, _ = values("negated-horn", flares)
    assert (negated + full) / 2 == pytest.approx(full.mean(), rel=0.05) and np.ptp(negated + full) < 1e-12
    mirrored, full = values("mirrored-reactor", np.array([[0.2, 310, 320, 400], [10, 430, 420, 340]]))
    assert mirrored == pytest.approx(full[::-1])
    shifted, full = values(
        "shifted-shop", np.array([[30.0, 60, 140, 10, 0, 150], [75, 15, 115, 35, 45, 105]])
    )
    assert shifted[0] == pytest.approx(full[1])
