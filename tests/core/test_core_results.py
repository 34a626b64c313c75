"""The forms that a result may take, and which one is best."""

import copy
import itertools
import math
import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from core_helpers import BOUNDS, copy_of, run

from srde_asktell import LSRTDE, Categorical, Float, Int


class Tensor:
    def __float__(self):
        return 2.0


@pytest.fixture
def optimizer():
    return LSRTDE(BOUNDS, seed=0)


@pytest.mark.parametrize(
    "two",
    [
        2,
        np.float32(2),
        np.float64(2),
        np.int8(2),
        np.array(2),
        np.array([[2.0]]),
        Decimal(2),
        Fraction(2),
        Tensor(),
    ],
)
def test_anything_like_a_number_is_a_value(optimizer, two):
    optimizer.tell(np.int64(optimizer.ask().id), two)
    assert type(optimizer.best.value) is float and optimizer.best.value == 2
    optimizer.tell_many(optimizer.ask_many(2), (value for value in [two, 1]), constraints=[[two], two])
    assert optimizer.best.value == 2 and optimizer.n_told == 3


@pytest.mark.parametrize("failure", [None, math.nan, np.float32("nan"), np.ma.masked])
def test_the_forms_of_failure(optimizer, failure):
    optimizer.tell(optimizer.ask(), failure)
    optimizer.tell_many(optimizer.ask_many(1), [failure], constraints=[None])
    assert optimizer.best is None and optimizer.n_told == 2


@pytest.mark.parametrize(
    "values", [(math.inf, 1e305, 1e301), (-1e301, -math.inf, -1e305), (math.nan, math.inf, math.inf)]
)
def test_best_tells_huge_values_apart(values):
    for order in itertools.permutations(values):
        singly, together = LSRTDE(BOUNDS, seed=0), LSRTDE(BOUNDS, seed=0)
        together.tell_many(batch := together.ask_many(3), order)
        for x, value in zip(batch.x, order, strict=True):
            singly.add(x, value)
        assert singly.best == together.best
        assert together.best.value == np.nanmin(values)
        assert together.best.x.tolist() == batch.x[order.index(together.best.value)].tolist()


def test_feasibility_comes_first(optimizer):
    improvements = [
        (-9, [math.nan] * 3, [0], 7.5e299),
        (-8, [3, -1, 0], [-5], 2.0),
        (-7, [1, 0, 0], [0.9e-4], 0.25),
        (-6, [], [-1e-4], 1e-4),
        (-5, [5e-324, 0, 0], [0], 5e-324),
        (9, [0.0, -math.inf, 0], [0.9e-4], 0.0),
        (7, [], [], 0.0),
    ]
    for value, constraints, equalities, violation in improvements:
        optimizer.tell(optimizer.ask(), value, constraints, equalities)
        best = optimizer.best
        assert (best.value, best.violation, best.feasible) == (value, violation, violation == 0)
    optimizer.tell(optimizer.ask(), -math.inf, [1e-9, 0, 0], 0)
    assert optimizer.best.value == 7


def test_a_missing_row_of_constraints_is_not_feasible(optimizer):
    optimizer.tell_many(optimizer.ask_many(2), [0, 1], constraints=[None, [-5, -5]])
    assert optimizer.best.value == 1


def test_pandas_tables_are_read_by_rows_and_names():
    optimizer = LSRTDE({"a": Float(0, 9), "b": Int(0, 9)}, seed=0)
    table = pd.DataFrame([[1.0, 1.0], [-1.0, -1.0]])
    optimizer.tell_many(optimizer.ask_many(2), pd.Series([1.0, 2.0]), constraints=table)
    assert optimizer.best.value == 2 and optimizer.best.feasible
    optimizer.add(pd.Series({"b": 2, "a": 1}), 0, [0, 0])
    assert optimizer.best.params == {"a": 1.0, "b": 2}


def test_the_callers_arrays_are_neither_kept_nor_changed(optimizer):
    twin = copy_of(optimizer)
    for each in (optimizer, twin):
        point, values = np.ones(3), np.arange(30.0)
        each.add(point, -1)
        each.enqueue(point)
        each.tell_many(each.ask_many(30), values)
        assert values.tolist() == list(range(30))
    point[:] = values[:] = 4
    assert twin.best == optimizer.best
    assert np.array_equal(run(twin, 40), run(optimizer, 40))


def test_a_batch_is_a_sequence_of_trials(optimizer):
    optimizer.ask()
    batch = optimizer.ask_many(4)
    assert batch.x.shape == (4, 3) and [trial.id for trial in batch] == [1, 2, 3, 4]
    assert batch[1:] == [batch[1], batch[2], batch[-1]] and batch[2] in batch and len(set(batch)) == 4
    assert batch[2].params == dict(zip(["x0", "x1", "x2"], batch.x[2], strict=True))
    with pytest.raises(IndexError):
        batch[4]
    optimizer.tell(batch[2], 1)
    optimizer.abandon(batch[0])
    assert [trial.id for trial in optimizer.pending] == [0, 2, 4]
    empty = optimizer.ask_many(0)
    optimizer.tell_many(empty, [])
    assert empty.x.shape == (0, 3) and optimizer.n_told == 1


def test_trials_pickled_with_the_optimizer_or_apart_from_it(optimizer):
    trials = [optimizer.ask(), *optimizer.ask_many(2)]
    for restored, pending in [copy_of((optimizer, trials)), (copy_of(optimizer), map(copy_of, trials))]:
        for trial in pending:
            restored.tell(trial, -trial.id)
        assert restored.pending == () and restored.best.x.tolist() == trials[2].x.tolist()


def test_a_trial_asked_after_the_last_save_comes_again(optimizer):
    saved = copy.copy(optimizer)
    lost = optimizer.ask()
    assert saved.ask() == lost
    saved.tell(lost, 1)
    assert saved.n_told == 1 and optimizer.n_told == 0


def test_a_pickled_trial_holds_little_but_its_point():
    trial = LSRTDE([(0, 1)] * 1000, population_size=4).ask_many(50)[7]
    assert len(pickle.dumps(trial)) < 2 * trial.x.nbytes + 1000
    assert copy_of(trial).params == trial.params
    named = LSRTDE({"n": Int(1, 5), "c": Categorical([[1], np.float32(2)])}).ask()
    assert copy_of(named).params == named.params
