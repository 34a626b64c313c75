"""Data that carries names is read by name, and known results are learnt from."""

import dataclasses
import io
import itertools
import math
import pickle
import re
from collections import namedtuple

import numpy as np
import pytest
from core_helpers import MIXED, assert_legal, make, run, sphere

from srde_asktell import SRDE, Categorical, Float, Int, UnusedResultsWarning

pd = pytest.importorskip("pandas")

SPACE = {"temp": Float(20, 90, step=5), "time": Float(1, 100, log=True), "k": Categorical([1, 2, 4, 8])}
ROW = {"k": 2, "time": 30.0, "temp": 80.0}  # in another order, and a valid point if read by position
ROWS = [ROW | {"value": 1.0}, {"k": 8, "time": 25.0, "temp": 50.0, "value": 2.0}]


class ColumnStore:
    """What Polars and its like offer: the names of the columns, and a column by its name."""

    def __init__(self, rows):
        self.columns, self._rows = list(rows[0]), rows

    def __getitem__(self, name):
        return [row[name] for row in self._rows]


def structured(rows):
    return np.array([tuple(row.values()) for row in rows], dtype=[(name, float) for name in rows[0]])


def named_tuple(row):
    return namedtuple("Row", row)(**row)


RECORDS = {
    "series": pd.Series,
    "named-tuple": named_tuple,
    "dataclass": lambda row: dataclasses.make_dataclass("Row", list(row))(**row),
    "structured-row": lambda row: structured([row])[0],
    "one-row-frame": lambda row: pd.DataFrame([row]),
    "one-row-store": lambda row: ColumnStore([row]),
}
TABLES = {
    "records": list,
    "generator": iter,
    "frame": pd.DataFrame,
    "nullable-frame": lambda rows: pd.DataFrame(rows, index=[7, 3][: len(rows)]).convert_dtypes(),
    "columns": lambda rows: pd.DataFrame(rows).to_dict("list"),
    "structured": structured,
    "store": ColumnStore,
    "named-tuples": lambda rows: list(map(named_tuple, rows)),
    "series": lambda rows: list(map(pd.Series, rows)),
}


@pytest.mark.parametrize("form", RECORDS.values(), ids=RECORDS)
def test_a_point_is_read_by_name_at_every_entry(form):
    optimizer = SRDE(SPACE, seed=0)
    optimizer.enqueue(form(ROW))
    optimizer.add(form(ROW), 1.0)
    assert optimizer.ask().params == optimizer.best.params == optimizer.adopt(form(ROW)).params == ROW
    pinned = optimizer.ask(fixed=form({"k": 4, "temp": 25})).params
    assert (pinned["k"], pinned["temp"]) == (4, 25)
    with pytest.raises(ValueError, match=re.escape("add ['temp'] and remove ['heat']")):
        optimizer.enqueue(form({"k": 2, "time": 30.0, "heat": 80.0}))


def test_plain_bounds_take_numbered_labels_by_position_and_their_own_names_by_name():
    optimizer = SRDE([(0, 9)] * 2)
    for point in (pd.Series([1.0, 2.0]), named_tuple({"x1": 2, "x0": 1})):
        assert optimizer.adopt(point).x.tolist() == [1, 2]


@pytest.mark.parametrize(
    "space",
    [
        pd.DataFrame({"high": [5, 10], "low": [0, 1]}, index=["a", "b"]),
        pd.Series({"a": (0, 5), "b": Float(1, 10)}),
        named_tuple({"a": (0, 5), "b": (1, 10)}),
    ],
)
def test_a_space_is_read_by_name(space):
    assert SRDE(space).space == {"a": Float(0, 5), "b": Float(1, 10)}


def test_a_table_of_bounds_that_could_be_misread_is_refused():
    with pytest.raises(ValueError, match=r"a (row|pair) for each parameter"):
        SRDE(pd.DataFrame({"a": [0, 1], "b": [5, 10]}, index=["low", "high"]))


@pytest.mark.parametrize("choices", [range(10**9), range(10**30), itertools.count()])
def test_too_many_choices_are_refused_at_once(choices):
    with pytest.raises(ValueError, match=r"choices has more than 100?,000,000"):
        Categorical(choices)


@pytest.mark.parametrize("nullable", [False, True])
def test_a_batch_goes_out_as_a_table_and_comes_back_from_a_sheet(nullable):
    optimizer = SRDE(SPACE, seed=0)
    batch = optimizer.ask_many(3)
    assert pd.DataFrame(batch.params).to_dict("records") == [trial.params for trial in batch]
    sheet = pd.read_csv(io.StringIO("id,value,g\n1,1.5,-1\n0,,\n2,0.5,\n"))
    for _, row in (sheet.convert_dtypes().astype(object) if nullable else sheet).iterrows():
        with pytest.raises(TypeError, match="trial must be"):
            optimizer.tell(row["id"] + 0.5, 0.0)
        optimizer.tell(row["id"], row["value"], row["g"])
    assert optimizer.n_told == 3 and optimizer.best.params == batch.params[1]


@pytest.mark.parametrize("form", TABLES.values(), ids=TABLES)
def test_known_results_are_read_by_name(form):
    optimizer = SRDE(SPACE, budget=10)
    assert optimizer.add_many(form(ROWS)) == 2
    assert (optimizer.best.params, optimizer.best.value, optimizer.n_told) == (ROW, 1.0, 0)


def test_a_table_equals_its_rows_added_singly(registered_name):
    source = make(registered_name, MIXED, seed=5, long=True).ask_many(30)
    table = pd.DataFrame(source.params).assign(value=sphere(source.x), constraint_0=source.x[:, 2] - 2)
    table.loc[3, "value"] = math.nan
    together, singly = (make(registered_name, MIXED, budget=500, long=True) for _ in range(2))
    together.add_many(table)
    for trial, row in zip(source, table.itertuples(), strict=True):
        singly.add(trial.params, row.value, [row.constraint_0])
    assert together.best == singly.best and together.status == singly.status


def test_a_history_gives_its_constraints_failures_and_several_objectives():
    def record(number, values, constraint, status="ok"):
        params = {f"params_{name}": value for name, value in (ROW | {"time": 1.0 + number}).items()}
        results = {"value_1": values[1], "value_0": values[0], "constraint_0": constraint}
        return {"trial": number, "status": status, "worker": 0} | params | results

    history = [record(0, (1, 5), -1), record(1, (0, 0), 1), record(2, (None, 0), None), record(3, (2, 3), 0)]
    for table in (history, pd.DataFrame(history)):
        optimizer = SRDE(SPACE, objectives=2)
        assert optimizer.add_many(table) == 4
        assert [(member.params["time"], member.values) for member in optimizer.front] == [
            (1, (1, 5)),
            (4, (2, 3)),
        ]
    with pytest.warns(UnusedResultsWarning, match="did not finish"):
        assert optimizer.add_many([record(4, (-9, -9), 0, "PRUNED")]) == 0
    met = ROW | {"constraints": [-1]}
    optimizer.add_many([met | {"value": [0, 0]}, met | {"temp": 81, "value": [-1, -1]}])
    assert [member.values for member in optimizer.front] == [(0, 0)]


def test_results_off_the_grid_steer_the_search_but_are_never_reported(name):
    space = {"a": Int(-20, 20), "b": Float(-20, 20, step=2), "c": Float(-20, 1)}
    optimizer = make(name, space, budget=300)
    points = np.random.default_rng(0).normal(1, 1, (30, 3))  # half of them have c out of bounds
    assert (
        optimizer.add_many(pd.DataFrame(points, columns=list(space)).assign(value=sphere(points) - 100)) == 30
    )
    assert optimizer.best is None and optimizer.recommend() is None and optimizer.front == ()
    batch = optimizer.ask_many(12)
    optimizer.tell_many(batch, sphere(batch.x))
    if name == "srde":  # it goes straight to the best legal point, and then explores
        assert sphere(batch.x[0]) < 1.5
    else:
        assert np.count_nonzero(sphere(batch.x) < 100) >= 4  # of uniform points, one would be
    run(optimizer, 12)
    for params in [*batch.params, optimizer.best.params, optimizer.recommend().params]:
        assert_legal(space, params)
    assert optimizer.best.value == sphere(optimizer.best.x)


def test_unusable_rows_are_counted_in_one_warning():
    faults = [{"temp": 500}, {"temp": -math.inf}, {"time": 0}, {"k": 3}, {"temp": None}, {"time": "1,5"}]
    rows = [ROWS[0] | fault for fault in [*faults, {"value": "n/a"}, {"temp": 97}, {}]] + [ROW]
    optimizer = SRDE(SPACE)
    with pytest.warns(UnusedResultsWarning) as caught:
        assert optimizer.add_many(rows) == 2
    [warning] = caught
    assert warning.filename == __file__ and optimizer.best.params == ROW
    for part in [
        "8 of the 10 results",
        "2 because temp is too far outside its range (rows 0, 1)",
        "time is too far outside its range (row 2)",
        "k is not one of its choices (row 3)",
        "temp is missing (row 4)",
        "time is not a number (row 5)",
        "value is not a number (row 6)",
        "value is missing (row 9)",
    ]:
        assert part in str(warning.message)


@pytest.mark.parametrize(
    ("error", "text", "table"),
    [
        (ValueError, "add ['temp'] and remove ['Temp']", pd.DataFrame(ROWS).rename(columns={"temp": "Temp"})),
        (ValueError, "remove ['salt']", pd.DataFrame(ROWS).assign(salt="Na")),
        (ValueError, "columns ['value']", [ROW]),
        (ValueError, "objectives is 1", [ROW | {"value_0": 1, "value_1": 2}]),
        (ValueError, "['k'] more than once", pd.DataFrame(ROWS)[["k", "k", "time", "temp", "value"]]),
        (ValueError, "different lengths", {"k": [2], "time": [5, 6], "temp": [20], "value": [1]}),
        (TypeError, "pass a list that holds its dict", ROWS[0]),
        (TypeError, "table[0] must name", np.ones((2, 4))),
        (TypeError, "table must be", "results.csv"),
        (UnusedResultsWarning, "1 of the 2", [ROWS[0], ROWS[1] | {"k": 3}]),  # warnings are errors here
    ],
)
def test_a_bad_table_changes_nothing(error, text, table):
    optimizer = SRDE(SPACE)
    before = pickle.dumps(optimizer)
    with pytest.raises(error, match=re.escape(text)):
        optimizer.add_many(table)
    assert optimizer.add_many([]) == 0 and pickle.dumps(optimizer) == before
