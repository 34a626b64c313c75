import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.commands import main
from benchmarks.material import Sample, Scale, crossed_wins, flops, material_wins, regret, scales_from
from benchmarks.results import Cache, Result
from benchmarks.runner import Bench
from benchmarks.suites import SUITES
from benchmarks.suites.suite import FIRST_TUNING_RUN


def runs(*errors, infeasible=()):
    return {
        ("F1", run): Result("F1", run, [error], [float(run in infeasible)], 9, None, 1.0)
        for run, error in enumerate(errors)
    }


def store(cache, suite, solver, error, numbers=range(10)):
    for problem in SUITES[suite].budgets:
        for run in numbers:
            cache.add(suite, solver, Result(problem, run, [error], [0.0], 9, None, 1.0))


def test_wins_flops_and_regret_worked_by_hand():
    scales = scales_from(runs(90, 110, 500), [runs(10, 50), runs(30)])
    assert scales == {"F1": Scale(best=10, random_median=110, span=100)}
    ours = runs(20, 20, 20, 112, 1e9)
    assert material_wins(ours, runs(20.9, 21.1, 18.9), scales).by_problem == {"F1": [0.5, 1, 0]}
    assert flops(ours, scales).mean == 2 / 5
    assert regret(ours, scales).by_problem["F1"] == pytest.approx([0.1, 0.1, 0.1, 1.02, 2])
    assert flops(runs(110.9, 111.1), scales).by_problem == {"F1": [0, 1]}


def test_every_run_meets_every_other_unless_its_problem_is_redrawn():
    scales, ours, theirs = {"F1": Scale(0, 100, 100)}, runs(10, 30, 50), runs(20, 40, 60)
    assert crossed_wins(ours, theirs, scales, redrawn=()).mean == pytest.approx(6 / 9)
    assert crossed_wins(ours, theirs, scales, redrawn=["F1"]).mean == 1
    itself = crossed_wins(ours, ours, scales, redrawn=())
    assert (itself.mean, itself.standard_error) == pytest.approx((0.5, 0))


def test_the_standard_error_of_crossed_wins_is_how_far_they_scatter():
    random, scales = np.random.default_rng(0), {"F1": Scale(0, 0, 0)}
    samples = [crossed_wins(*(runs(*random.random(12)) for _ in "ab"), scales, ()) for _ in range(300)]
    scatter = np.std([each.mean for each in samples])
    assert np.mean([each.standard_error for each in samples]) == pytest.approx(scatter, rel=0.15)


def test_infeasible_results_set_no_scale_and_always_lose():
    scales = scales_from(runs(0, 0, 7, infeasible={0, 1}), [runs(3, -9, infeasible={1})])
    assert scales == {"F1": Scale(3, math.inf, 4)}
    assert material_wins(runs(0, infeasible={0}), runs(99), scales).mean == 0
    assert scales_from(runs(1, infeasible={0}), []) == {}


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.lists(st.tuples(*[st.integers(0, 400)] * 3), min_size=1, max_size=6), st.integers(-99, 99))
def test_wins_are_symmetric_and_ignore_the_scale_and_offset_of_values(rows, offset):
    def shares(factor, shift):
        ours, theirs, random = (runs(*(factor * x + shift for x in side)) for side in zip(*rows, strict=True))
        scales = scales_from(random, [theirs])
        return material_wins(ours, theirs, scales).mean, material_wins(theirs, ours, scales).mean

    assert sum(shares(1, 0)) == pytest.approx(1)
    assert shares(1024, offset) == shares(1, 0)


def test_the_interval_is_binomial_over_problems_and_is_not_narrowed_by_runs_that_agree():
    single = Sample({f"F{number}": [number % 2] for number in range(100)})
    assert single.interval() == pytest.approx((0.4, 0.6), abs=0.015)
    repeated = Sample({problem: values * 9 for problem, values in single.by_problem.items()})
    assert repeated.interval() == pytest.approx(single.interval(), abs=0.015)
    assert Sample({"F1": [0, 1] * 50}).interval() == pytest.approx((0.4, 0.6), abs=0.015)


def test_the_margin_ignores_our_results_and_the_solvers_that_a_command_names(tmp_path, capsys):
    cache = Cache(tmp_path)
    errors = {"random": 101, "tpe": 1, "srde@a": 2.5, "srde@b": 1.9, "srde@c": -1e6, "gp-sampler": -1e6}
    for solver, error in errors.items():
        store(cache, "designs", solver, error)
    assert Bench(cache).scales("designs")["mast"].margin == 1
    for solver, share in ("srde@a", "0% (0 to 0)"), ("srde@b", "50% (50 to 50)"):
        assert main(["run", "designs", solver, "tpe", "srde@c", "--medians", "--cache", str(tmp_path)]) == 0
        assert f"| tpe | 30 | 30 | {share} | 0% | 0.000 |" in capsys.readouterr().out

    main(["drop", "srde@a", "--cache", str(tmp_path)])
    assert set(cache.solvers("designs")) == set(errors) - {"srde@a"}


def test_tuning_and_reporting_share_no_run(tmp_path):
    cache = Cache(tmp_path)
    store(cache, "designs", "srde", 1.0)
    store(cache, "designs", "srde", 2.0, range(FIRST_TUNING_RUN, FIRST_TUNING_RUN + 4))
    for tuning, error in (False, 1), (True, 2):
        results = Bench(cache, tuning=tuning, problems=["m*t"]).results("designs", ["srde"])["srde"]
        assert {(run.problem, run.error) for run in results.values()} == {("mast", error)}


@pytest.mark.parametrize(("error", "status"), [(0.0, 0), (0.5, 1)])
def test_a_target_is_met_only_by_wins_beyond_the_margin(tmp_path, error, status):
    for solver, value in {"random": 61.0, "tpe": 1.0, "srde": error}.items():
        store(Cache(tmp_path), "lcbench-pruned", solver, value)
    assert main(["check", "optuna-pruning", "--cache", str(tmp_path)]) == status
