"""Parameters of every kind, through the optimizer and through the mapping beneath it."""

import math

import numpy as np
import pytest
from core_helpers import assert_legal
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

from srde_asktell import LSRTDE, Categorical, Float, Int
from srde_asktell.space.space import Space


@st.composite
def floats(draw):
    log = draw(st.booleans())
    bound = st.floats(5e-324 if log else -1e300, 1e300) | st.integers(1 if log else -99, 999).map(
        lambda n: n / 100
    )
    low, high = sorted([draw(bound), draw(bound)])
    shares = st.integers(1, 10**6).map(lambda count: (high - low) / count)
    step = draw(st.none() | shares | st.sampled_from([0.001, 0.07, 0.1, 1 / 3, 2.5, 1e12]))
    assume(step is None or step > max(-low, high, 1e-290) * 2**-50)
    return Float(low, high, log, step)


@st.composite
def integers(draw):
    log = draw(st.booleans())
    bound = st.integers(1 if log else -(2**53), 2**53) | st.integers(1 if log else -20, 20)
    low, high = sorted([draw(bound), draw(bound)])
    assume(high - low <= 2**53)
    return Int(low, high, log, draw(st.just(1) | st.integers(1, 10) | st.integers(1, 2**60)))


PARAMETERS = floats() | integers() | st.integers(1, 5).map(lambda count: Categorical(list("abcde"[:count])))
SPACES = st.lists(PARAMETERS, min_size=1, max_size=3).map(lambda kinds: dict(zip("pqr", kinds, strict=False)))


@settings(max_examples=250)
@given(SPACES, st.floats(0, 1))
def test_every_point_is_legal_and_survives_the_round_trip(parameters, fraction):
    space = Space(parameters)
    fractions = np.repeat([[0], [fraction], [0.37], [1]], space.box.dimension, axis=1)
    points = space.box.from_unit(fractions)
    for point, x in zip(points, space.decode(points.copy()), strict=True):
        params = space.params(x)
        assert_legal(parameters, params)
        assert space.decode(point.copy()).tolist() == x.tolist()
        for given_as in (x, params):
            same, encoded = space.encode(given_as)
            assert same.tolist() == x.tolist()
            assert np.array_equal(space.box.clip(encoded), encoded)
            assert space.decode(encoded.copy()) == pytest.approx(x, rel=1e-12, abs=1e-320)


@settings(max_examples=250)
@given(floats() | integers())
@example(Float(1e-5, 0.1, log=True))
@example(Int(1, 2**53, log=True))
def test_both_ends_are_reachable(parameter):
    space = Space({"p": parameter})
    first, last = (space.params(space.decode(end.copy()))["p"] for end in (space.box.low, space.box.high))
    assert first == parameter.low
    if isinstance(parameter, Int):
        assert last == range(parameter.low, parameter.high + 1, parameter.step)[-1]
    else:
        assert 0 <= parameter.high - last <= (parameter.step or 0)


def values_of(parameter, count=3000):
    return [trial.params["p"] for trial in LSRTDE({"p": parameter}, seed=0).ask_many(count)]


@pytest.mark.parametrize(
    ("parameter", "grid"),
    [
        (Float(0, 0.5, step=0.1), [0.0, 0.1, 0.2, 0.3, 0.4, 0.5]),
        (Float(-0.7, 0.35, step=0.35), [-0.7, -0.35, 0.0, 0.35]),
        (Float(0.7, 0.95, step=0.1), [0.7, 0.8, 0.9]),
        (Float(1e9 + 0.1, 1e9 + 0.3, step=0.1), [1000000000.1, 1000000000.2, 1000000000.3]),
        (Float(1, 2, step=1e12), [1.0]),
        (Int(-2, 9, step=3), [-2, 1, 4, 7]),
        (Int(2**53 - 2, 2**53), None),
    ],
)
def test_grids_are_exact_and_even(parameter, grid):
    found, counts = np.unique(values_of(parameter), return_counts=True)
    assert found.tolist() == (grid or [2**53 - 2, 2**53 - 1, 2**53])
    assert grid is None or counts.max() < 1.25 * counts.min()


def test_the_last_value_of_a_grid_is_its_bound():
    assert max(values_of(Float(0, 1, step=1 / 49))) == 1


def test_a_log_scale_gives_each_decade_its_share():
    assert np.median(values_of(Float(1e-8, 1, log=True))) == pytest.approx(1e-4, rel=0.4)
    share_of_ones = values_of(Int(1, 100, log=True)).count(1) / 3000
    assert share_of_ones == pytest.approx(math.log(1.5 / 0.5) / math.log(100.5 / 0.5), abs=0.02)


def test_rounding_error_on_a_grid_is_forgiven():
    optimizer = LSRTDE({"p": Float(0, 1, step=0.1), "q": Float(1e9, 1e9 + 1, step=0.001)})
    assert optimizer.adopt([0.1 + 0.2, math.nextafter(1e9 + 0.007, 0)]).x.tolist() == [0.3, 1e9 + 0.007]


def test_choices_may_be_any_objects():
    choices = [True, 1, 1.0, "1", None, math.nan, [1], {"a": np.ones(2)}, np.arange(2), len, (0, [])]
    optimizer = LSRTDE({"c": Categorical(choices)})
    for place, choice in enumerate(choices):
        trial = optimizer.adopt({"c": choice})
        assert trial.x.tolist() == [place] and trial.params["c"] is choice
    equals = [np.str_("1"), float("nan"), [1], np.arange(2), np.int64(1), np.True_]
    assert [optimizer.adopt({"c": value}).x[0] for value in equals] == [3, 5, 6, 8, 1, 0]


@pytest.mark.parametrize(
    "description",
    [
        np.array([[0, 1], [2, 3]]),
        zip([0, 2], [1, 3], strict=True),
        [Float(0, 1), [2, 3]],
        {"x0": (0, 1), "x1": Float(np.float32(2), np.int64(3))},
    ],
)
def test_the_forms_of_a_space(description):
    assert LSRTDE(description).space == {"x0": Float(0, 1), "x1": Float(2, 3)}
