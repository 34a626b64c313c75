import sys

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, sparse

from srde_asktell import scipy_method

BOUNDS = [(-2, 2)] * 2


def distance(x, centre=1.0):
    return np.sum((x - centre) ** 2)


def solve(fun=distance, x0=(0, 0), bounds=BOUNDS, options=None, **arguments):
    options = {"seed": 0, "budget": 20, **(options or {})}
    return optimize.minimize(fun, x0, method=scipy_method, bounds=bounds, options=options, **arguments)


@pytest.mark.parametrize("bounds", [BOUNDS, optimize.Bounds(-2, 2), optimize.Bounds([-2, -2], [2, 2])])
def test_bounds_args_and_x0(bounds):
    calls = []
    result = solve(lambda x, c: calls.append(x) or distance(x, c), (0.5, 9), bounds, args=([0.5, 3],))
    assert isinstance(result, optimize.OptimizeResult)
    assert calls[0].tolist() == result.x.tolist() == [0.5, 2]
    assert (result.fun, result.success, result.nfev, len(calls)) == (1, True, 20, 20)


@pytest.mark.parametrize(
    "constraints",
    [
        {"type": "ineq", "fun": lambda x, most: most - x.sum(), "args": (1,)},
        [optimize.LinearConstraint([[1, 1], [1, 0]], [-np.inf, 0], [1, np.inf])],
        optimize.LinearConstraint(sparse.csr_array([[-1, -1]]), -1, 5),
        (optimize.NonlinearConstraint(np.sum, -np.inf, 1),),
        {"type": "eq", "fun": lambda x: x.sum() - 1},
        optimize.NonlinearConstraint(np.sum, 1, 1),
    ],
)
def test_each_kind_of_constraint_rules_out_the_free_optimum(constraints):
    options = {"start_points": [(0.5, 0.5), (0, 0)], "budget": 3}
    result = solve(x0=(1, 1), constraints=constraints, options=options)
    assert (result.x.tolist(), result.success) == ([0.5, 0.5], True)


def test_a_table_of_start_points_is_read_by_name():
    calls = []
    starts = pd.DataFrame({"x1": [1.5], "x0": [0.5]})
    solve(lambda x: calls.append(x.tolist()) or 0, options={"start_points": starts, "budget": 2})
    assert calls == [[0, 0], [0.5, 1.5]]


def test_an_equality_is_violated_on_both_sides():
    result = solve(constraints={"type": "eq", "fun": lambda x: 7})
    assert not result.success
    assert "without a feasible point" in result.message


def test_a_constrained_optimum_is_found_across_processes():
    constraint = optimize.LinearConstraint([[1, 1]], ub=1)
    result = solve(
        constraints=constraint, options={"budget": None, "workers": 2, "options": {"screening": False}}
    )
    assert result.nfev == 400
    assert result.fun == pytest.approx(0.5, abs=0.2)


def test_both_kinds_of_callback():
    def stop(intermediate_result):
        assert intermediate_result.fun == 2
        raise StopIteration

    seen = []
    assert solve(callback=seen.append, options={"maxfev": 4}).x.tolist() == seen[3].tolist()
    result = solve(callback=stop)
    assert (result.nfev, result.success) == (1, False)


@pytest.mark.parametrize("bounds", [None, [(0, None), (0, 1)], optimize.Bounds(0), [(0, 1)] * 3])
def test_bounds_must_be_finite(bounds):
    with pytest.raises(ValueError, match="bounds must be"):
        solve(bounds=bounds)


def test_what_is_not_used_is_pointed_out():
    with pytest.warns(optimize.OptimizeWarning, match="jac, tol"):
        assert solve(lambda x: (distance(x), 2 * x), jac=True, tol=1e-3).success
    with pytest.warns(optimize.OptimizeWarning, match="does not use ftol, popsize$"):
        assert solve(options={"ftol": 1e-6, "popsize": 4, "eps": None}).nfev == 20
    with pytest.raises(TypeError, match="constraints must be"):
        solve(constraints={"type": "less", "fun": sum})


@pytest.mark.parametrize("limit", ["budget", "maxfev", "maxfun", "maxiter"])
def test_every_name_for_the_budget_holds(limit):
    assert solve(options={"maxfev": np.inf, limit: 3}).nfev == 3


@pytest.mark.parametrize("has_tqdm", [True, False])
def test_disp_reports_with_or_without_tqdm(has_tqdm, monkeypatch, capsys):
    if not has_tqdm:
        for module in ("tqdm", "tqdm.auto"):
            monkeypatch.setitem(sys.modules, module, None)
    solve(options={"budget": 1, "disp": True})
    printed = capsys.readouterr()
    assert printed.out == "Stopped by the budget. Best value 2 after 1 evaluations.\n"
    assert ("1/1" in printed.err) == has_tqdm


@pytest.mark.parametrize(("n_failing", "retries"), [(8, 0), (15, 0), (99, 0), (2, 3)])
def test_every_call_counts_in_nfev_and_maxfev(n_failing, retries):
    calls = []

    def fun(x):
        calls.append(x)
        return 1 / 0 if 20 < len(calls) <= 20 + n_failing else distance(x)

    result = solve(fun, options={"budget": None, "maxfev": 40, "retries": retries})
    assert (result.nfev, len(calls), result.success) == (40, 40, n_failing < 99)
    assert ("outage" in result.message) == (n_failing == 99)


@pytest.mark.parametrize(
    ("n_working", "options"), [(1, {}), (5, {}), (5, {"budget": 999, "time_limit": 0.5})]
)
def test_a_run_that_ends_in_an_outage_is_no_success(n_working, options):
    calls = []
    result = solve(
        lambda x: calls.append(x) or distance(x) / (len(calls) <= n_working or "down"), options=options
    )
    assert (result.success, result.status, result.fun) == (False, 1, min(map(distance, calls[:n_working])))


def test_a_forgotten_return_is_a_bug():
    with pytest.raises(ValueError, match="lack a return statement"):
        solve(lambda x: None)


def test_a_table_of_bounds_is_read_by_its_labels():
    assert solve(bounds=pd.DataFrame({"high": [0.5, 0], "low": [-2, -2]})).x.tolist() == [0.5, 0]
