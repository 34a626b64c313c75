"""SRDEGenerator keeps the gest-api standard."""

import doctest
import enum
import math
import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from gest_api import Generator
from gest_api.vocs import VOCS, Constant, ContinuousVariable
from hypothesis import given, settings
from hypothesis import strategies as st

from srde_asktell import Optimizer, UnusedResultsWarning
from srde_gest import SRDEGenerator

PLANE = {"x": [-5, 5], "y": [-5, 5]}
MIXED = {**PLANE, "salt": {"Na", "K", "Li"}, "dose": {0.1, 0.5, 2.0}}


def generator(variables=PLANE, objectives=None, constraints=None, constants=None, **options):
    objectives = objectives or {"f": "MINIMIZE"}
    vocs = VOCS(
        variables=variables, objectives=objectives, constraints=constraints or {}, constants=constants or {}
    )
    return SRDEGenerator(vocs, **{"seed": 0, **options})


def bowl(point):
    return {**point, "f": (point["x"] - 1) ** 2 + (point["y"] + 2) ** 2, "c": point["x"]}


def run(search, evaluate=bowl, rounds=20, together=2):
    results = []
    for _ in range(rounds):
        results += map(evaluate, search.suggest(together))
        search.ingest(results[: -together - 1 : -1])
    return results


def without_id(result):
    return {name: value for name, value in result.items() if name != "_id"}


def test_the_example_in_the_docstring_runs():
    names = {"SRDEGenerator": SRDEGenerator, "VOCS": VOCS}
    (example,) = doctest.DocTestFinder(recurse=False).find(SRDEGenerator, globs=names)
    assert doctest.DocTestRunner().run(example) == (0, 4)


def test_points_have_the_variables_the_constants_and_an_id():
    search = generator(MIXED, constants={"mesh": "fine"})
    assert isinstance(search, Generator) and search.returns_id
    points = [*search.suggest(), *search.suggest(None), *search.suggest(0), *search.suggest(30)]
    assert len({point["_id"] for point in points}) == 32
    assert all(set(point) == {*MIXED, "mesh", "_id"} and point["mesh"] == "fine" for point in points)
    assert {point["salt"] for point in points} == MIXED["salt"]
    assert {point["dose"] for point in points} == MIXED["dose"]
    search.finalize()


def test_scales_and_whole_numbers():
    variables = {
        "rate": [1e-8, 1],
        "cells": [0.5, 9.5],
        "layers": ContinuousVariable(domain=[1, 4], dtype=int),
    }
    points = pd.DataFrame(generator(variables, log=["rate"], integer={"cells"}).suggest(40))
    assert 1e-6 < points["rate"].median() < 1e-2
    assert set(points["cells"]) == set(range(1, 10)) and set(points["layers"]) == {1, 2, 3, 4}


def test_a_set_of_consecutive_integers_may_have_a_logarithmic_scale():
    sizes = [point["n"] for point in generator({"n": set(range(1, 1001))}, log=["n"]).suggest(20)]
    assert {type(size) for size in sizes} == {int} and np.median(sizes) < 100
    with pytest.raises(ValueError, match="log must be"):
        generator({"n": {1, 2, 4}}, log=["n"])


@pytest.mark.slow
def test_the_seed_gives_the_same_choices_in_every_process():
    code = "from test_generator import *; print(generator(MIXED).suggest(5))"
    for hash_seed in "12":
        environment = os.environ | {"PYTHONHASHSEED": hash_seed}
        printed = subprocess.check_output(
            [sys.executable, "-c", code], cwd=Path(__file__).parent, env=environment
        )
        assert printed.decode().strip() == str(generator(MIXED).suggest(5))


def test_it_maximises():
    search = generator(objectives={"f": "MAXIMIZE"})
    run(search, lambda point: {**point, "f": -bowl(point)["f"]})
    assert search.optimizer.best.params == pytest.approx({"x": 1, "y": -2}, abs=0.05)


@pytest.mark.parametrize(
    ("constraint", "x"),
    [(["LESS_THAN", 0], 0), (["GREATER_THAN", 2], 2), (["BOUNDS", 2, 3], 2), (["BOUNDS", -3, -1], -1)],
)
def test_constraints_are_met(constraint, x):
    search = generator(constraints={"c": constraint})
    run(search, rounds=25)
    best = search.optimizer.best
    assert search.vocs.constraints["c"].check(best.params["x"])
    assert best.params["x"] == pytest.approx(x, abs=0.1)


@pytest.mark.parametrize("constraint", [["LESS_THAN", 0], ["GREATER_THAN", 0], ["BOUNDS", 0, 1]])
@pytest.mark.parametrize("number", [0, 1, -math.inf, math.inf])
@pytest.mark.parametrize("is_own", [False, True])
def test_a_limit_is_judged_as_the_standard_judges_it(constraint, number, is_own):
    search = generator(constraints={"c": constraint, "d": ["LESS_THAN", 1]})
    search.ingest([{**(search.suggest()[0] if is_own else {"x": 0, "y": 0}), "f": 1, "c": number, "d": 0}])
    assert search.optimizer.best.feasible == search.vocs.constraints["c"].check(number)


@pytest.mark.filterwarnings("error::srde_asktell.MissingConstraintsWarning")
@pytest.mark.parametrize("is_own", [False, True])
def test_failures_without_constraints_leave_the_other_results_feasible(is_own):
    search = generator(constraints={"c": ["BOUNDS", 0, 1], "d": ["LESS_THAN", 1]})
    points = search.suggest(3) if is_own else [{"x": x, "y": 0} for x in range(3)]
    outputs = [{"xopt_error": True}, {"f": 1, "c": 0.5, "d": 0}, {"f": 0, "c": 0.5, "d": None}]
    search.ingest([point | each for point, each in zip(points, outputs, strict=True)])
    assert search.optimizer.best.feasible and search.optimizer.best.value == 1


def test_several_objectives():
    search = generator(objectives={"f": "MINIMIZE", "c": "MAXIMIZE"})
    search.ingest([{"x": 1, "y": -2, "f": 0, "c": 1}])
    run(search)
    assert len(search.optimizer.front) > 5
    assert all(point.params["x"] >= 1 for point in search.optimizer.front)


Status = enum.Enum("Status", "COMPLETED FAILED")


@pytest.mark.parametrize(
    "outputs",
    [
        {"f": math.nan, "c": -1},
        {"f": None, "c": None},
        {"f": -1, "c": math.nan},
        {"xopt_error": True},
        {"f": -1, "c": -1, "_status": Status.FAILED},
    ],
)
def test_a_failure_spends_budget_and_is_never_best(outputs):
    search = generator(constraints={"c": ["LESS_THAN", 0]})
    search.ingest([{**search.suggest()[0], **outputs}, {"x": 4, "y": 4, **outputs}])
    assert (search.optimizer.n_told, search.optimizer.best) == (1, None)


@pytest.mark.parametrize("mark", [{"_ignored": True}, {"sim_ended": np.False_}])
def test_a_result_that_the_host_disowns_is_left_out(mark):
    search = generator()
    search.ingest([{**search.suggest()[0], "f": 0, **mark}, {"x": 4, "y": 4, "f": 0, **mark}])
    assert (search.optimizer.n_told, search.optimizer.best, search.optimizer.pending) == (0, None, ())


@pytest.mark.parametrize("id", [{}, {"_id": None}, {"_id": math.nan}])
def test_a_result_without_an_id_goes_to_its_point_or_comes_from_elsewhere(id):
    search = generator({"value": [0, 1], "id": [0, 1]})
    own = without_id(search.suggest()[0])
    search.ingest([{**own, "f": 2, **id}, {"value": 0.25, "id": 1, "f": 1, **id}])
    assert (search.optimizer.n_told, search.optimizer.pending) == (1, ())
    assert search.optimizer.best.params == {"value": 0.25, "id": 1}


def test_values_may_come_back_as_a_host_stores_them():
    search = generator(MIXED)
    for point in search.suggest(10):
        stored = {"x": np.float32(point["x"]), "salt": np.str_(point["salt"]), "dose": str(point["dose"])}
        search.ingest([{**point, **stored, "f": np.ones(1), "_id": np.float64(point["_id"]), "_status": 0}])
    assert search.optimizer.n_told == 10


@pytest.mark.parametrize("is_restart", [False, True])
def test_results_with_one_id_are_replicates(is_restart, monkeypatch):
    search, added = generator(), []
    points = (generator() if is_restart else search).suggest(2)
    add_many = Optimizer.add_many
    monkeypatch.setattr(Optimizer, "add_many", lambda self, rows: added.append(add_many(self, rows)))
    shots = pd.DataFrame([point | {"f": [math.nan, 3, 2, 2], "xopt_error": False} for point in points])
    search.add_data(shots.explode("f"))  # as Xopt treats an evaluator's lists
    assert (search.optimizer.n_told, added) == ((0, [8]) if is_restart else (2, [6]))
    assert search.optimizer.best.value == 2 and not search.optimizer.pending


def test_the_point_that_was_evaluated_counts():
    search = generator()
    search.ingest([{**search.suggest()[0], "x": 3.25, "f": 0}])
    assert search.optimizer.best.params["x"] == 3.25 and not search.optimizer.pending


@pytest.mark.parametrize("keeps_ids", [False, True])
def test_a_restart_goes_on_from_the_results_before(keeps_ids, tmp_path):
    pd.DataFrame(run(generator(MIXED), rounds=10)).to_csv(tmp_path / "run.csv", index=False)
    before = pd.read_csv(tmp_path / "run.csv")
    search = generator(MIXED)
    first = search.suggest(3)
    search.add_data(before[3:] if keeps_ids else before[3:].drop(columns="_id"))
    assert len(search.optimizer.pending) == 3
    search.ingest(map(bowl, first))
    assert search.optimizer.best.value == pytest.approx(before["f"].min())
    after = pd.DataFrame(run(search, rounds=5))
    assert after["f"].median() < before["f"].median() / 5


def test_an_id_of_the_run_before_cannot_take_a_pending_point():
    old, search = generator(seed=1), generator()
    stale = bowl(old.suggest(4)[3])
    search.ingest([without_id(stale)])
    search.suggest(4)
    state = pickle.dumps(search.optimizer)
    search.ingest([stale])
    assert pickle.dumps(search.optimizer) == state


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda good, other: {**other, "_id": 999}, "unknown"),
        (lambda good, other: {"x": 0, "y": 0}, r"lacks \['f'\]"),
        (lambda good, other: {"x": 0, "f": 0}, r"lacks \['y'\]"),
        (lambda good, other: {**other, "f": "1"}, "'f' must be one real number"),
        (lambda good, other: {**other, "f": [1, 2]}, "'f' must be one real number"),
        (lambda good, other: 1.0, "must be a dict"),
    ],
)
def test_a_bad_result_is_refused_and_changes_nothing(spoil, message):
    search = generator()
    good, other = map(bowl, search.suggest(2))
    state = pickle.dumps(search)
    with pytest.raises(ValueError, match=rf"results\[1\].*{message}"):
        search.ingest([good, spoil(good, other)])
    assert pickle.dumps(search) == state
    search.ingest([good])
    with pytest.raises(ValueError, match="already"):
        search.ingest([good])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"objectives": {"f": "EXPLORE"}}, "'f'"),
        ({"variables": {"x": "CONTEXTUAL"}}, "'x'"),
        ({"variables": {"x": [0, math.inf]}}, "'x'"),
        ({"variables": {"x": ContinuousVariable(domain=[0, 1], dtype=(float, (3,)))}}, "'x'"),
        ({"log": ["x"]}, "'x'"),
        ({"log": "x"}, "log"),
        ({"integer": ["z"]}, "integer"),
        ({"fidelity": {"coarse": 1, "fine": 9}}, "fidelity"),
        ({"maximize": True}, "maximize comes from"),
    ],
)
def test_what_it_cannot_search_is_refused_by_name(arguments, message):
    with pytest.raises(ValueError, match=message):
        generator(**arguments)


def test_an_unknown_option_is_answered_with_those_that_it_takes():
    with pytest.raises(TypeError, match=r"'logs'.*are: screening, known_constraint, log, integer$"):
        generator(logs=["x"])


def test_a_known_constraint_and_another_algorithm():
    search = generator(algorithm="l-srtde", known_constraint=lambda point: point["x"] + 4)
    assert max(result["x"] for result in run(search)) <= -4


def rule_with_a_constant(point):
    return point["x"] - point["most"]


def test_a_known_constraint_reads_the_constants():
    search = generator(constants={"most": -4}, known_constraint=rule_with_a_constant)
    assert max(result["x"] for result in run(pickle.loads(pickle.dumps(search)), rounds=5)) <= -4


@pytest.mark.parametrize(
    ("constant", "same", "other"),
    [
        (0.1, np.float32(0.1), 0.2),
        (Constant(value=0.1, dtype="float16"), float(np.float16(0.1)), 0.101),
        (1_700_000_050, 1.70000005e9, 1_700_000_000),
        (None, math.nan, 5),
        (5, None, 6),
        ("steel", math.nan, "iron"),
        ("steel", b"steel", b"iron"),
        ([1, 2], np.array([1.0, 2.0]), [1, 3]),
        (Constant(value={"a": 1}), "{'a': 1}", {"a": 2}),
    ],
)
def test_a_result_under_another_constant_is_left_out(constant, same, other):
    search = generator(constants={"load": constant})
    with pytest.warns(UnusedResultsWarning, match="load"):
        search.ingest([{"x": 0, "y": 0, "f": 0, "load": other}, {"x": 1, "y": 1, "f": 5, "load": same}])
    assert search.optimizer.best.value == 5


@settings(max_examples=10)
@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 9)), max_size=8))
def test_results_come_in_any_order_and_a_pickle_goes_on_alike(steps):
    search, out, told = generator(MIXED), [], []
    for count, place in steps:
        copy = pickle.loads(pickle.dumps(search))
        out += search.suggest(count)
        assert copy.suggest(count) == out[len(out) - count :]
        if out:
            told.append(bowl(out.pop(place % len(out))))
            search.ingest(told[-1:])
            assert search.optimizer.best.value == min(result["f"] for result in told)
    assert len(search.optimizer.pending) == len(out)


def test_the_stored_sample_opens():
    search, pending = pickle.loads((Path(__file__).parent / "formats" / "1" / "generator.pkl").read_bytes())
    search.ingest(map(bowl, pending))
    run(search, rounds=2)
    assert search.optimizer.n_told == 16 and search.optimizer.best.feasible
