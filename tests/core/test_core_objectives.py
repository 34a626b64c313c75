"""Maximizing, several objectives, and the front."""

import math
import pickle
import re

import numpy as np
import pytest
from core_helpers import BOUNDS, copy_of, make, run, run_batches, sphere
from hypothesis import given, settings
from hypothesis import strategies as st

from srde_asktell import LSRTDE, SRDE, create

moocore = pytest.importorskip("moocore")

LIMIT = 1000


def told(values, constraints=None, **options):
    """An optimizer that was told these rows, with the number of each row as its point."""
    values = np.asarray(values, dtype=float)
    optimizer = SRDE([(0, 10**6)], seed=0, screening=False, objectives=values.shape[1], **options)
    optimizer.tell_many([optimizer.adopt([row]) for row in range(len(values))], values, constraints)
    return optimizer


def rows_in_front(optimizer):
    return sorted(int(member.x[0]) for member in optimizer.front)


def test_maximizing_is_minimizing_the_negative(name):
    low, high = make(name, budget=60), make(name, budget=60, maximize=True)
    for optimizer, sign in ((low, 1), (high, -1)):
        optimizer.add([2, 2, 2], sign * 3.0)
        run(optimizer, 15, lambda x, sign=sign: sign * sphere(x))
        optimizer.tell(optimizer.ask(), sign * math.inf, [0.0])
        run_batches(optimizer, 20, lambda x, sign=sign: sign * sphere(x), size=5)
        optimizer.budget = 36  # so that it restarts from its best result
    assert np.array_equal(run(low, 14), run(copy_of(high), 14, lambda x: -sphere(x)))
    run(high, 14, lambda x: -sphere(x))
    assert (high.maximize, low.maximize, high.objectives) == (True, False, 1)
    assert high.best.value == -low.best.value == -sphere(high.best.x)
    assert [member.values for member in high.front] == [(high.best.value,)]


CELLS = st.sampled_from([0.0, 1.0, 2.0, 3.0, 1e305, 1e306, -math.inf, math.inf, math.nan])


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.data(), st.lists(st.booleans(), min_size=2, max_size=4))
def test_the_front_holds_every_feasible_result_that_none_dominates(data, maximize):
    row = st.tuples(st.booleans(), st.lists(CELLS, min_size=len(maximize), max_size=len(maximize)))
    infeasible, values = map(np.array, zip(*data.draw(st.lists(row, min_size=1, max_size=25)), strict=True))
    optimizer = told(values, infeasible[:, None].astype(float), maximize=maximize)
    usable = np.flatnonzero(~infeasible & ~np.isnan(values).any(axis=1))
    ranks = np.unique(values[usable], return_inverse=True)[1].reshape(
        -1, len(maximize)
    )  # finite, for moocore
    expected = (
        usable[moocore.is_nondominated(ranks, maximise=maximize, keep_weakly=True)] if len(usable) else []
    )
    assert rows_in_front(optimizer) == list(expected)
    assert all(member.values == tuple(values[int(member.x[0])]) for member in optimizer.front)
    firsts = [member.values[0] for member in optimizer.front]
    assert firsts == sorted(firsts, reverse=maximize[0])


def test_a_run_with_several_objectives_pickles_and_is_rebuilt_from_tickets():
    def build():
        return SRDE(BOUNDS, budget=30, seed=0, objectives=2, maximize=[False, True])

    original, rebuilt = build(), build()
    for key in range(24):
        trial = original.ask(key=key)
        values = None if key == 5 else [sphere(trial.x), -sphere(trial.x + 2)]
        original.tell(trial, values)
        rebuilt.tell(rebuilt.adopt(trial.params, trial.ticket), values)
    assert len(original.front) > 1 and original.maximize == (False, True)
    assert original.front == rebuilt.front == copy_of(original).front
    assert len({one.ask(key=24).x.tobytes() for one in (copy_of(original), original, rebuilt)}) == 1
    assert not original.front[0].x.flags.writeable


def test_one_result_told_twice_is_in_the_front_once():
    optimizer = SRDE(BOUNDS, objectives=2)
    for point in ([0, 0, 0], [0, 0, 0], [1, 0, 0]):
        optimizer.add(point, [1, 2])
    assert [member.params["x0"] for member in optimizer.front] == [0, 1]


@pytest.fixture(scope="module")
def crowded():
    """Results on a line, most of them at one end of it, with some that lie just behind it."""
    rng = np.random.default_rng(0)
    first = rng.random(2400) ** 3
    line = np.column_stack([first, 1 - first])
    values = np.vstack([line, line[:300] + 1e-9])
    return values, told(values)


def test_past_its_limit_the_front_is_a_well_spread_subset(crowded):
    values, optimizer = crowded
    rows = rows_in_front(optimizer)
    assert len(rows) == LIMIT and moocore.is_nondominated(values)[rows].all()
    assert set(values.argmin(axis=0)) <= set(rows)
    reference = [1.1, 1.1]
    whole, kept, first = (
        moocore.hypervolume(part, ref=reference) for part in (values, values[rows], values[:LIMIT])
    )
    assert whole - kept < 0.2 * (whole - first)


def test_thinning_ignores_scale_offset_and_pickling(crowded):
    values, optimizer = crowded
    moved = values * [2.0**-70, 2.0**40] + [0, 2.0**42]
    other = copy_of(told(moved[:1500]))
    size = len(pickle.dumps(other))
    other.tell_many([other.adopt([row]) for row in range(1500, len(moved))], moved[1500:])
    assert len(set(rows_in_front(other)) ^ set(rows_in_front(optimizer))) <= 4  # the offset rounds the values
    assert len(pickle.dumps(other)) < 1.05 * size


def test_wild_members_do_not_flatten_the_scale_of_a_full_front():
    values = np.abs(np.random.default_rng(1).normal(size=(1300, 8)))
    values /= np.linalg.norm(values, axis=1, keepdims=True)
    plain = set(rows_in_front(told(values)))
    wild = [[math.inf, -math.inf, *values[0, 2:]], [-1e308, 1e308, *values[1, 2:]]]
    assert (
        len(plain & set(rows_in_front(told(np.vstack([values, wild, values[:40] * 0.5 + 0.6])))))
        > 0.9 * LIMIT
    )


def test_bad_values_change_nothing():
    optimizer = SRDE(BOUNDS, seed=0, objectives=2)
    trial, batch = optimizer.ask(), optimizer.ask_many(3)
    before = pickle.dumps(optimizer)
    for error, text, call in [
        (ValueError, "value must hold 2 numbers", lambda: optimizer.tell(trial, 1.0)),
        (ValueError, "value must hold 2 numbers", lambda: optimizer.tell(trial, [1.0])),
        (ValueError, "value must hold 2 numbers", lambda: optimizer.add([0, 0, 0], [1, 2, 3])),
        (TypeError, "value[1] must be", lambda: optimizer.tell(trial, [1.0, "2"])),
        (ValueError, "labels ['loss', 'size']", lambda: optimizer.tell(trial, {"loss": 1, "size": 2})),
        (ValueError, "values[0] must hold 2", lambda: optimizer.tell_many(batch, np.ones((2, 3)))),
        (ValueError, "values[0] must hold 2", lambda: optimizer.tell_many(batch, np.ones(3))),
        (ValueError, "values has length 2", lambda: optimizer.tell_many(batch, np.ones((2, 2)))),
        (ValueError, "use front", lambda: optimizer.best),
        (ValueError, "use front", optimizer.recommend),
    ]:
        with pytest.raises(error, match=re.escape(text)):
            call()
    assert pickle.dumps(optimizer) == before
    optimizer.tell_many(batch, [None, [math.nan, 0.0], (1, 2)])
    assert [member.values for member in optimizer.front] == [(1.0, 2.0)] and optimizer.n_told == 3


@pytest.mark.parametrize(
    ("error", "text", "call"),
    [
        (ValueError, "use SRDE", lambda: LSRTDE(BOUNDS, objectives=2)),
        (ValueError, "use SRDE", lambda: create("jso", BOUNDS, maximize=[True, False])),
        (ValueError, "maximize has 3 flags", lambda: SRDE(BOUNDS, objectives=2, maximize=[True] * 3)),
        (TypeError, "maximize must be", lambda: SRDE(BOUNDS, maximize="maximize")),
        (ValueError, "objectives must be at least 1", lambda: SRDE(BOUNDS, objectives=0)),
        (ValueError, "the limit is 100", lambda: SRDE(BOUNDS, objectives=10**9)),
        (TypeError, "use SRDE with objectives=2", lambda: SRDE(BOUNDS).add([0, 0, 0], [1.0, 2.0])),
    ],
)
def test_bad_settings_say_what_to_use(error, text, call):
    with pytest.raises(error, match=text):
        call()
