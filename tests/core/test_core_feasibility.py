"""Results that lack their constraints, points that break the known one, and tables of results."""

import io
import math
import warnings
from collections import namedtuple

import numpy as np
import pandas as pd
import pytest
from core_helpers import copy_of

from srde_asktell import LSRTDE, SRDE, Experiment, MissingConstraintsWarning

SPACE = {"x": (0, 1)}


@pytest.fixture(params=["memory", "file"])
def make(request, tmp_path):
    if request.param == "memory":
        return lambda **options: SRDE(SPACE, seed=0, **options)
    return lambda **options: Experiment(tmp_path / "run", SPACE, seed=0, **options)


@pytest.mark.parametrize("kind", ["constraints", "equalities"])
@pytest.mark.parametrize("is_first", [True, False])
@pytest.mark.parametrize("route", ["tell", "tell_many", "add", "add_many"])
def test_a_result_without_its_constraints_is_kept_with_a_warning_and_is_not_feasible(
    make, route, is_first, kind
):
    search = make()
    calls = [
        lambda: search.tell(search.ask(), 5.0, **{kind: [0]}),
        {
            "tell": lambda: search.tell(search.ask(), 1.0),
            "tell_many": lambda: search.tell_many(search.ask_many(1), [1.0]),
            "add": lambda: search.add({"x": 0.5}, 1.0),
            "add_many": lambda: search.add_many([{"x": 0.5, "value": 1.0}]),
        }[route],
    ]
    calls[is_first]()
    with pytest.warns(MissingConstraintsWarning, match=f"result has no {kind}") as caught:
        calls[not is_first]()
    assert [warning.filename for warning in caught] == [__file__]
    assert search.n_told == 1 + route.startswith("tell")
    assert search.best.value == search.recommend().value == search.front[0].values[0] == 5


def test_it_ranks_before_a_known_violation_and_a_strict_filter_does_not_lose_it(make, caplog):
    search = make()
    search.tell(search.ask(), 1.0, [0.1])
    search.tell(search.ask(), 2.0)  # warnings are errors here
    assert (search.best.value, search.best.feasible, search.front) == (2, False, ())
    assert "has no constraints" in caplog.text


def test_the_front_drops_results_that_turn_out_to_lack_constraints(make):
    search = make(objectives=2)
    search.tell_many(search.ask_many(2), [[0, 1], [1, 0]])
    with pytest.warns(MissingConstraintsWarning, match="2 earlier results"):
        search.tell(search.ask(), [3, 3], [-1])
    assert [member.values for member in search.front] == [(3, 3)]


def test_failures_penalties_and_empty_lists_need_no_constraints(make, caplog):
    search = make()
    for result in [(None, [1]), (math.inf, [1]), (3.0,), (None,)]:
        search.tell(search.ask(), *result)
    assert (search.best.value, search.best.feasible) == (3, True)
    search = SRDE(SPACE)
    for result in [(2.0, []), (1.0, [1]), (None,), (4.0, [])]:
        search.tell(search.ask(), *result)
    assert (search.best.value, search.best.feasible, caplog.text) == (2, True, "")


@pytest.mark.parametrize("is_first", [True, False])
@pytest.mark.parametrize(
    ("whole", "part"),
    [
        ([-1, -1], [-1]),
        ({"constraint_stress": -1, "constraint_mass": -1}, {"constraint_stress": -1}),
        ({"constraint_stress": -1, "constraint_mass": -1}, [-1]),
    ],
    ids=["lists", "names", "both"],
)
def test_a_result_with_only_some_of_its_constraints_is_not_feasible(make, whole, part, is_first):
    search, results = make(), [(5.0, whole), (2.0, part)]
    search.tell(search.ask(), *results[is_first])
    with pytest.warns(MissingConstraintsWarning, match="only some of the constraints"):
        search.tell(search.ask(), *results[not is_first])
    assert (search.best.value, search.best.feasible) == (search.recommend().value, True) == (5, True)


def test_one_named_constraint_does_not_stand_in_for_another(make):
    search = make()
    search.tell(search.ask(), 1.0, {"constraint_stress": -1})
    with pytest.warns(MissingConstraintsWarning):
        search.tell(search.ask(), 2.0, {"constraint_mass": -1})
    assert not search.best.feasible


def through_csv(rows):
    with np.errstate(invalid="ignore"):  # NumPy 1.24 warns when pandas turns NaN into text
        return pd.read_csv(io.StringIO(pd.DataFrame(rows).to_csv()))


@pytest.mark.parametrize(
    "results",
    [
        [(5, [-1]), (1, None)],
        [(1, None), (5, [2])],
        [(5, [-1, -1]), (3, []), (1, [1])],
        [(5, [-1, -1]), (3, [-1]), (1, [-1, math.nan])],
        [(3, None), (None, [1]), (math.inf, [1])],
        [(1, None), (2, []), (5, [-1])],
    ],
    ids=str,
)
@pytest.mark.parametrize("form", [list, pd.DataFrame, through_csv])
def test_export_and_import_change_no_verdict(tmp_path, results, form):
    warnings.simplefilter("ignore", MissingConstraintsWarning)
    run = Experiment(tmp_path / "old", SPACE)
    for value, constraints in results:
        run.tell(run.ask(), value, constraints)
    new = Experiment(tmp_path / "new", SPACE, known=form(run.history))
    for other in (Experiment(run.path), new):
        assert [r["feasible"] for r in other.known + other.history] == [r["feasible"] for r in run.history]
        assert (other.best.value, other.best.feasible) == (run.best.value, run.best.feasible)


def test_no_pending_or_adopted_trial_escapes_the_known_constraint():
    optimizer = LSRTDE(SPACE, seed=0)
    batch = optimizer.ask_many(8)
    optimizer.known_constraint = lambda params: params["x"] <= 0.5
    adopted = optimizer.adopt({"x": 1})
    optimizer = copy_of(optimizer)  # without its rule
    optimizer.tell(adopted, -1.0)
    optimizer.tell_many(batch, -batch.x[:, 0])
    assert (optimizer.n_told, optimizer.best.x[0]) == (9, batch.x[batch.x <= 0.5].max())
    assert batch.x.max() > 0.5


def test_a_rule_that_raises_is_not_assigned():
    optimizer = LSRTDE(SPACE, seed=0)
    optimizer.ask()
    with pytest.raises(KeyError):
        optimizer.known_constraint = lambda params: params["y"]
    assert optimizer.known_constraint is None


TABLE = pd.DataFrame({"constraint_0": [1, -1], "value_1": [0, 20], "id": [1, 0], "value_0": [0, 10]})


@pytest.mark.parametrize(
    "arguments",
    [
        (TABLE,),
        (TABLE.to_dict("list"),),
        (TABLE.to_dict("records"),),
        (TABLE.to_records(index=False),),
        (TABLE[["id", "value_1", "value_0"]], TABLE[["constraint_0", "id"]]),
        (TABLE[["value_1", "value_0"]][::-1].reset_index(drop=True), [[-1], [1]]),
        (TABLE.set_index("id"),),
        (TABLE.rename(columns={"id": "ID", "constraint_0": "Constraint_mem"}),),
        (
            TABLE.set_index("id")[["value_0", "value_1"]].set_axis([0, 1], axis=1),
            TABLE.set_index("id")["constraint_0"],
        ),
        ([[10, 20], [0, 0]], pd.DataFrame({"constraint_0": [-1, -1], "equality_0": [0, 5]})),
        ([[10, 20], [0, 0]], pd.DataFrame({"constraint_0": [-1, -1], "constraint_memory": [0, 5]})),
        (tuple(TABLE.itertuples(index=False)),),
        (namedtuple("Columns", TABLE.columns)(**TABLE.to_dict("list")),),
        ([pd.Series({"value_1": 20, "value_0": 10}), math.nan],),
    ],
)
def test_a_table_of_results_is_read_by_its_names(make, arguments):
    search = make(objectives=2)
    batch = search.ask_many(2)
    search.tell_many(batch, *arguments)
    assert [(member.values, member.params) for member in search.front] == [((10, 20), batch.params[0])]


def test_an_iterator_of_rows_is_read_by_their_names(make):
    search = make(objectives=2)
    search.tell_many(batch := search.ask_many(2), TABLE.itertuples(index=False))
    assert [(member.values, member.params) for member in search.front] == [((10, 20), batch.params[0])]


@pytest.mark.parametrize(
    "value",
    [
        pd.Series({"value_1": 2, "value_0": 1}),
        namedtuple("Row", "value_1 value_0")(2, 1),
        {"value_1": 2, "value_0": 1},
    ],
)
def test_one_result_is_read_by_its_names(make, value):
    search = make(objectives=2)
    search.tell(search.ask(), value)
    assert search.front[0].values == (1, 2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((TABLE.assign(id=[0, 7]),), "one row for each of the trials"),
        ((TABLE[["value_0", "constraint_0"]],), "value_1"),
        ((TABLE.assign(constrant_1=1),), "constrant_1"),
        (
            (pd.DataFrame({"value": [10, 0], "cost": [20, 0]}),),
            r"unknown labels \['cost'\]|must hold 2 numbers",
        ),
        (([[1, 2]] * 2, pd.DataFrame({"constraint_0": [1, 1], "memory": [0, 5]})), "memory"),
        (([[1, 2]] * 2, TABLE[["id"]][::-1]), "none such as constraint_0"),
        (([[1, 2]] * 2, None, TABLE[["constraint_0"]]), "none such as equality_0"),
        ((TABLE[["id", "value_0"]].rename(columns={"value_0": "x"}),), "results in the columns"),
        (([None, {"id": 0, "value_0": 1, "value_1": 2}],), "one row for each of the trials"),
        ((TABLE[["id", "value_0", "value_1"]], TABLE[["constraint_0"]]), "different orders"),
    ],
)
def test_a_table_that_does_not_fit_is_refused(make, arguments, message):
    search = make(objectives=2)
    with pytest.raises(ValueError, match=message):
        search.tell_many(search.ask_many(2), *arguments)
    assert len(search.pending) == 2


@pytest.mark.parametrize(
    "values",
    [
        pd.Series([1, 2], pd.Index([1, 0], name="id")),
        TABLE[["id"]].assign(value=[1, 2]),
    ],
)
def test_the_values_of_one_objective_go_by_their_ids(make, values):
    search = make()
    search.tell_many(batch := search.ask_many(2), values)
    assert (search.best.value, search.best.params) == (1, batch.params[1])


def test_a_blank_constraint_in_a_table_is_never_met():
    optimizer = LSRTDE(SPACE)
    with pytest.warns(MissingConstraintsWarning):
        optimizer.add_many({"x": [0, 1], "value": [0, 1], "constraint_0": [np.nan, -1]})
    assert optimizer.best.value == 1
