"""Whatever has labels is read by them or refused. Only what has none is read by position."""

import dataclasses
import math
import pickle
import re
from collections import namedtuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from srde_asktell import LSRTDE, SRDE, Categorical, Experiment, Float, Int, UnusedResultsWarning, minimize

pd = pytest.importorskip("pandas")

PAIRS = [(0, 5), (1, 9)]
NAMED = dict(zip("ab", PAIRS, strict=True))


def named_tuple(row):
    return namedtuple("Row", row)(**row)


def structured(row):
    return np.array([tuple(row.values())], dtype=[(name, float, np.shape(row[name])) for name in row])


RECORDS = {
    "dict": dict,
    "named-tuple": named_tuple,
    "dataclass": lambda row: dataclasses.make_dataclass("Row", list(row))(**row),
    "series": pd.Series,
    "structured-row": lambda row: structured(row)[0],
}
TABLES = {
    "frame": lambda row: pd.DataFrame([row]),
    "structured": structured,
    "named-tuples": lambda row: [named_tuple(row)],
    "structured-rows": lambda row: list(structured(row)),
    "named-tuple-of-columns": lambda row: named_tuple({name: [cell] for name, cell in row.items()}),
}
SPACES = {
    **{name: form for name, form in RECORDS.items() if name != "structured-row"},  # it holds no tuples
    "frame": lambda space: pd.DataFrame(space, index=["low", "high"]).T.iloc[:, ::-1],
    "frame-of-numbered-columns": lambda space: pd.DataFrame(space).T,
}


def each(forms):
    return pytest.mark.parametrize("form", forms.values(), ids=forms)


def first_point(space, start_points):
    return minimize(lambda x: 0, space, 1, start_points=start_points).x.tolist()


@each(SPACES)
@pytest.mark.parametrize("names", [("b", "a"), ("x0", "x1")])
def test_a_named_space_gives_the_function_a_dict(form, names):
    seen, space = [], form(dict(zip(names, PAIRS, strict=True)))
    result = minimize(lambda params: seen.append(params) or 0, space, 1, start_points=[[2, 3]])
    assert seen == [dict(zip(names, [2, 3], strict=True))] == [result.params]
    assert type(seen[0]) is type(result.params) is dict
    assert list(result.space.values()) == [Float(0, 5), Float(1, 9)]


def test_a_named_tuple_gives_a_vectorized_function_a_dict_of_columns():
    seen, space = [], named_tuple({"a": Int(0, 5), "b": Categorical(["u", "v"])})
    minimize(lambda columns: seen.append(columns) or [0], space, 1, vectorized=True, start_points=[[2, 1]])
    assert {name: column.tolist() for name, column in seen[0].items()} == {"a": [2], "b": ["v"]}


@pytest.mark.parametrize(
    "space",
    [
        pd.DataFrame(PAIRS),
        pd.DataFrame(PAIRS, columns=["low", "high"]).iloc[:, ::-1],
        pd.Series(PAIRS),
        np.array(PAIRS, dtype=[("low", float), ("high", float)]),
        [named_tuple({"high": high, "low": low}) for low, high in PAIRS],
    ],
)
def test_bounds_without_names_give_the_function_a_vector(space):
    result = minimize(lambda x: x @ [1, 10], space, 1, start_points=[[2, 3]])
    assert (result.value, result.space) == (32, {"x0": Float(0, 5), "x1": Float(1, 9)})


@pytest.mark.parametrize(
    ("space", "text"),
    [
        (pd.DataFrame({"a": [0, 1], "b": [10, 20]}), "add ['low', 'high'] and remove ['a', 'b']"),
        (pd.DataFrame(PAIRS, index=["a", "b"], columns=["lo", "ub"]), "remove ['lo', 'ub']"),
        (pd.DataFrame(PAIRS, columns=["low", "step"]), "add ['high'] and remove ['step']"),
        (pd.DataFrame(PAIRS, columns=["low", "low"]), "['low'] more than once"),
        (pd.DataFrame(PAIRS, index=["low", "high"]), "transpose it"),
        (pd.DataFrame(PAIRS, index=["a", "a"]), "['a'] more than once"),
        (pd.Series(PAIRS, index=["a", "a"]), "['a'] more than once"),
        (pd.Series(PAIRS, index=["a", 1]), "name parameters with strings"),
        ({"a": named_tuple({"mean": 1, "sd": 2})}, "remove ['mean', 'sd']"),
    ],
)
def test_bounds_with_other_labels_are_refused(space, text):
    with pytest.raises((TypeError, ValueError), match=re.escape(text)):
        SRDE(space)


@each(TABLES)
def test_start_points_are_never_read_by_position(form):
    assert first_point(NAMED, form({"b": 2, "a": 3})) == [3, 2]
    for space, labels in [(NAMED, ["B", "A"]), (PAIRS, ["b", "a"]), (named_tuple(NAMED), ["x0", "x1"])]:
        with pytest.raises(ValueError, match=re.escape(f"remove {labels}, or pass a plain list")):
            first_point(space, form(dict(zip(labels, [2, 3], strict=True))))


def test_start_points_with_numbered_labels_are_read_like_x():
    assert first_point(NAMED, pd.DataFrame([[2, 3]])) == first_point(NAMED, [pd.Series([2, 3])]) == [2, 3]


@each(TABLES)
def test_a_labelled_choice_is_the_choice_and_not_its_index(form):
    assert first_point({"a": Categorical([4, 1, 2])}, form({"a": 1})) == [1]
    assert first_point({"a": Categorical([4, 1, 2])}, form({"a": 4})) == [0]
    with pytest.raises(ValueError, match="use one of"):
        first_point({"a": Categorical(["u", "v"])}, form({"a": 1}))


@given(
    st.sampled_from(list(RECORDS.values())),
    st.sampled_from(["enqueue", "add", "adopt"]),
    st.lists(
        st.sampled_from(["a", "b", "a", "b", "A", "B", "x0", "x1"]), min_size=2, max_size=2, unique=True
    ),
)
def test_a_point_is_read_by_its_labels_or_changes_nothing(form, entry, labels):
    optimizer, row = LSRTDE(NAMED, seed=0), dict(zip(labels, [2.0, 3.0], strict=True))
    read = {
        "enqueue": lambda point: optimizer.enqueue(point) or optimizer.ask(),
        "add": lambda point: optimizer.add(point, 0) or optimizer.best,
        "adopt": optimizer.adopt,
    }[entry]
    before = pickle.dumps(optimizer)
    if unknown := [label for label in labels if label not in NAMED]:
        with pytest.raises(ValueError, match=re.escape(f"remove {unknown}")):
            read(form(row))
        assert pickle.dumps(optimizer) == before
    else:
        assert read(form(row)).params == row


@each(RECORDS)
def test_results_with_unknown_labels_change_nothing(form):
    optimizer, row = SRDE(PAIRS, seed=0, objectives=2), {"mass": 2.0, "cost": 1.0}
    batch = optimizer.ask_many(2)
    before = pickle.dumps(optimizer)
    for call in [
        lambda: optimizer.tell(batch[0], form(row)),
        lambda: optimizer.tell(batch[0], [1, 2], form(row)),
        lambda: optimizer.add([2, 3], [1, 2], equalities=form(row)),
        lambda: optimizer.tell_many(batch, [form(row), None]),
        lambda: optimizer.tell_many(batch, [[1, 2], form(row)]),
        lambda: optimizer.tell_many(batch, pd.DataFrame([row, row])),
        lambda: minimize(lambda x: form(row), PAIRS, 1, objectives=2),
        lambda: minimize(lambda x: {"value": 1, "constraints": form(row)}, PAIRS, 1),
        lambda: SRDE(PAIRS, objectives=2, maximize=form(row)),
    ]:
        with pytest.raises((TypeError, ValueError), match=re.escape("labels ['mass', 'cost']")):
            call()
    with pytest.warns(UnusedResultsWarning, match="value is not 2 numbers"):
        assert optimizer.add_many([{"x0": 2, "x1": 3, "value": form(row)}]) == 0
    assert pickle.dumps(optimizer) == before


def test_a_labelled_constraint_that_is_blank_is_not_met():
    optimizer = LSRTDE(PAIRS)
    optimizer.tell(optimizer.ask(), 1, pd.Series({"constraint": math.nan}))
    assert not optimizer.best.feasible


def test_a_number_may_be_a_dataclass():
    mass = dataclasses.make_dataclass("Mass", ["grams"], namespace={"__float__": lambda self: self.grams})
    assert minimize(lambda x: mass(2.0), PAIRS, 1).value == 2
    assert minimize(lambda x: (mass(2.0), [0]), PAIRS, 1).value == 2


@each(RECORDS)
def test_the_names_in_a_file_order_what_is_returned_or_corrected(form, tmp_path):
    run = Experiment(tmp_path / "run", PAIRS, names=["cost", "mass"], limits=["mass<=9"])
    minimize(lambda x: form({"mass": 2.0, "cost": 1.0}), PAIRS, 1, objectives=2, checkpoint=run.path)
    assert run.front[0].values == (1, 2)
    run.correct(0, form({"mass": 4.0, "cost": 3.0}))
    assert run.front[0].values == (3, 4)


@pytest.mark.parametrize("form", [dict, pd.DataFrame, named_tuple])
def test_the_names_in_a_file_order_the_columns_of_a_vectorized_function(form, tmp_path):
    def fun(x):
        return form({"mass": x[:, 1], "cost": x[:, 0]})

    run = Experiment(tmp_path / "run", PAIRS, names=["cost", "mass"])
    minimize(fun, PAIRS, 2, objectives=2, vectorized=True, batch_size=2, checkpoint=run.path)
    assert [row["cost"] - row["params_x0"] for row in run.history] == [0, 0]
    assert [row["mass"] - row["params_x1"] for row in run.history] == [0, 0]


def test_a_categorical_takes_millions_of_choices():
    optimizer = SRDE({"a": Categorical(range(0, 4_000_000, 2))}, seed=0)
    trial = optimizer.ask()
    assert trial.params["a"] == 2 * trial.x[0]


def test_the_low_and_high_ends_are_not_taken_for_two_parameters():
    with pytest.raises(ValueError, match="a pair for each parameter"):
        SRDE(namedtuple("Bounds", "low high")((0, 1), (5, 9)))
    with pytest.raises(TypeError, match=r"space\['lower'\] must be a Float"):
        SRDE(namedtuple("Bounds", "lower upper")([0, 1], [5, 9]))
