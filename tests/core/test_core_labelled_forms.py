"""Bounds and points with labels are read by name where the labels match, and else by position."""

import copy
import pickle
import re
from collections import namedtuple

import numpy as np
import pytest

from srde_asktell import SRDE, Categorical, Float, Int, minimize

pd = pytest.importorskip("pandas")

PAIRS = [(0, 5), (1, 9)]
NAMED = dict(zip("ab", PAIRS, strict=True))
Ranges = namedtuple("Ranges", "a b")
SEQUENCES = {
    "named-tuple": Ranges(*PAIRS),
    "series": pd.Series(NAMED),
    "frame": pd.DataFrame(PAIRS, index=["a", "b"], columns=["low", "high"]),
    "frame-of-other-columns": pd.DataFrame(PAIRS, index=["a", "b"], columns=["from", "to"]),
    "structured-row": np.array([tuple(PAIRS)], dtype=[("a", float, 2), ("b", float, 2)])[0],
}
START_POINTS = {
    "frame": lambda row: pd.DataFrame([row]),
    "structured": lambda row: np.array([tuple(row.values())], dtype=[(name, float) for name in row]),
    "named-tuples": lambda row: [namedtuple("Row", row)(**row)],
    "structured-rows": lambda row: list(START_POINTS["structured"](row)),
}
each_form_of_start_points = pytest.mark.parametrize("form", START_POINTS.values(), ids=START_POINTS)


def first_point(space, start_points):
    return minimize(lambda x: 0, space, 1, start_points=start_points).x.tolist()


@pytest.mark.parametrize("space", SEQUENCES.values(), ids=SEQUENCES)
def test_a_space_with_names_and_positions_serves_either_kind_of_function(space):
    def as_vector(x):
        first, second = x
        assert type(x * 2) is type(x[:1]) is np.ndarray and type(x.sum()) is type(x @ x) is np.float64
        return first + 10 * x[1], x - [second, 9]

    def as_dict(params):
        assert "a" in params and dict(params) == {} | params == params | {} == dict(params.items())
        for twin in (params.copy(), copy.deepcopy(params), pickle.loads(pickle.dumps(params))):
            assert twin.pop("a") == params.get("a")
        return (lambda a, b: a)(**params) + 10 * params["b"]

    for fun in (as_vector, as_dict):
        result = minimize(fun, space, 1, start_points=[{"x1": 3, "x0": 2}])
        assert (result.value, result.params) == (32, {"a": 2, "b": 3})
    with pytest.raises(TypeError, match=re.escape("use its keys()")):
        minimize(lambda params: sum(params[name] for name in params), space, 1)


def test_such_a_space_keeps_types_by_name_and_works_vectorized():
    def fun(x):
        assert x.shape == (1, 2) and x["a"].dtype == np.int64 and x["b"].tolist() == ["v"]
        return x[:, 0] + x[:, 1]

    space = Ranges(Int(0, 5), Categorical(["u", "v"]))
    assert minimize(fun, space, 1, vectorized=True, start_points=[[2, 1]]).value == 3
    trial = pickle.loads(pickle.dumps(SRDE(space))).adopt([2, 1])
    assert (trial.params["x1"], trial.params["b"]) == ("v", "v")


@pytest.mark.parametrize(
    "space",
    [
        *(pd.DataFrame(PAIRS, columns=labels) for labels in (["lo", "hi"], ["p", "q"], ["p", "p"], [0, 1])),
        pd.DataFrame(PAIRS, columns=["Min", "upper"]).iloc[:, ::-1],
        pd.Series(PAIRS, index=["a", "a"]),
        pd.Series(PAIRS, index=["a", 1]),
        np.array(PAIRS, dtype=[("p", float), ("q", float)]),
    ],
)
def test_bounds_whose_labels_name_no_parameters_are_plain(space):
    assert SRDE(space).space == {"x0": Float(0, 5), "x1": Float(1, 9)}


def test_a_square_table_of_bounds_says_how_it_was_read(caplog):
    assert SRDE(pd.DataFrame({"a": [0, 1], "b": [5, 10]})).space == {"x0": Float(0, 5), "x1": Float(1, 10)}
    assert "['a', 'b'] of space are taken for low and high" in caplog.text


@pytest.mark.parametrize("labels", [["low", "step"], ["low", "min"]])
def test_bounds_whose_labels_match_in_part_are_refused(labels):
    with pytest.raises(ValueError, match="with low and high"):
        SRDE(pd.DataFrame(PAIRS, columns=labels))


@each_form_of_start_points
def test_start_points_are_read_by_position_only_if_no_label_matches(form):
    for space in (PAIRS, NAMED, Ranges(*PAIRS)):
        assert first_point(space, form({"q": 2, "p": 3})) == [2, 3]
        assert first_point(space, form({"x1": 2, "x2": 3})) == [2, 3]
    assert first_point(NAMED, form({"b": 2, "a": 3})) == [3, 2]
    with pytest.raises(ValueError, match=re.escape("add ['b'] and remove ['q']")):
        first_point(NAMED, form({"a": 2, "q": 3}))


def test_a_named_space_warns_once_of_reading_by_position(caplog):
    assert first_point(NAMED, pd.DataFrame({"B": [2, 4], "A": [3, 5]})) == [2, 3]
    assert caplog.text.count("['B', 'A'] name no parameter") == 1


@pytest.mark.parametrize("point", [{"p": 2, "q": 3}, pd.Series({"p": 2, "q": 3})])
def test_what_has_only_names_is_never_read_by_position(point):
    with pytest.raises(ValueError, match="must name exactly"):
        SRDE(NAMED).enqueue(point)


@each_form_of_start_points
def test_a_row_may_hold_the_index_of_a_choice_that_is_no_number(form):
    space = {"a": Categorical([4, 1, 2]), "b": Categorical(["u", "v"])}
    assert first_point(space, form({"a": 2, "b": 1})) == [2, 1]
    with pytest.raises(ValueError, match="use one of"):
        first_point(space, form({"a": 0, "b": 1}))


def test_a_categorical_takes_millions_of_choices():
    optimizer = SRDE({"a": Categorical(range(0, 4_000_000, 2))}, seed=0)
    trial = optimizer.ask()
    assert trial.params["a"] == 2 * trial.x[0]
