"""Bad input gets an error that names the argument, and changes nothing."""

import inspect
import math
import pickle
import re
import warnings

import numpy as np
import pytest
from core_helpers import BOUNDS, MIXED, copy_of, make, run

from srde_asktell import ALGORITHMS, LSRTDE, Categorical, Float, Int, Optimizer, SmallBudgetWarning, create

POINT = {"rate": 0.1, "dropout": 0.3, "shift": 0, "depth": 4, "width": 17, "act": None, "fixed": 2.5}


def bad_calls(opt):
    """(error, part of its message, call), for an optimizer with trials in every condition."""
    told, abandoned = opt.ask(), opt.ask()
    opt.tell(told, 1.0)
    opt.abandon(abandoned)
    trial, batch, foreign = opt.ask(), opt.ask_many(3), make(opt.name, MIXED).ask()
    diverged = copy_of(opt).adopt(POINT)
    opt.adopt(POINT | {"shift": 1})
    from_the_future = copy_of(opt).ask()
    opt.enqueue(POINT)
    non_numbers = [
        "1.5",
        b"1",
        [1.0],
        (1.0, [0.0]),
        np.ones(2),
        np.ones(0),
        1j,
        np.complex128(1),
        np.str_("1"),
        {},
    ]
    points = [
        (ValueError, "point has 2 values", [1, 2]),
        (TypeError, "point must be", 3.0),
        (TypeError, "point[0]", np.ones((7, 2))),
        (ValueError, "add ['rate']", {key: POINT[key] for key in list(POINT)[1:]}),
        (ValueError, "remove ['extra']", POINT | {"extra": 1}),
        (TypeError, "point['shift']", POINT | {"shift": "0"}),
        (ValueError, "act = 3.0", [0.1, 0.3, 0, 4, 17, 3, 2.5]),
        (ValueError, "act = 0.5", [0.1, 0.3, 0, 4, 17, 0.5, 2.5]),
        *(
            (ValueError, f"point has {key} = ", POINT | {key: value})
            for key, values in {
                "rate": [0, -1, 11],
                "dropout": [0.35, 0.95],
                "shift": [math.nan, math.inf, -1.7e308, math.nextafter(4, 5)],
                "depth": [5, 4.5],
                "act": ["tanh", 0, np.ones(2)],
                "fixed": [2.6],
            }.items()
            for value in values
        ),
    ]
    return [
        *((TypeError, "value must be", lambda v=value: opt.tell(trial, v)) for value in non_numbers),
        *((error, text, lambda p=point: opt.enqueue(p)) for error, text, point in points),
        *((error, text, lambda p=point: opt.add(p, 1.0)) for error, text, point in points[::4]),
        *((error, text, lambda p=point: opt.adopt(p)) for error, text, point in points[1::4]),
        (ValueError, "already told", lambda: opt.tell(told, 0.0)),
        (ValueError, "already told", lambda: opt.tell(abandoned.id, 0.0)),
        (ValueError, "already told", lambda: opt.abandon(told)),
        (ValueError, "another optimizer", lambda: opt.tell(foreign, 0.0)),
        (ValueError, "another optimizer", lambda: opt.tell(diverged, 0.0)),
        (ValueError, "after this one was saved", lambda: opt.tell(from_the_future, 0.0)),
        (ValueError, "never asked", lambda: opt.tell(10**6, 0.0)),
        (ValueError, "never asked", lambda: opt.abandon(-1)),
        (TypeError, "trial must be", lambda: opt.tell(trial.x, 0.0)),
        (TypeError, "trial must be", lambda: opt.tell(True, 0.0)),
        (TypeError, "use tell_many()", lambda: opt.tell(batch, [0.0] * 3)),
        (TypeError, "value must be", lambda: opt.tell(batch[1], "x")),
        (TypeError, "constraints[1]", lambda: opt.tell(batch[1], 0.0, [0.0, "x"])),
        (ValueError, "unknown labels ['g']", lambda: opt.tell(trial, 0.0, {"g": 0.0})),
        (TypeError, "equalities must be", lambda: opt.tell(trial, 0.0, equalities="0")),
        (TypeError, "use tell()", lambda: opt.tell_many(trial, [0.0])),
        (ValueError, "values has length 2", lambda: opt.tell_many(batch, [0.0, 1.0])),
        (TypeError, "values must be", lambda: opt.tell_many(batch, 0.0)),
        (TypeError, "values[2]", lambda: opt.tell_many(batch, [0.0, 1.0, "x"])),
        (TypeError, "values[0]", lambda: opt.tell_many(batch, np.ones((3, 2)))),
        (ValueError, "same trial twice", lambda: opt.tell_many([batch[0], batch[0].id], [0.0, 1.0])),
        (ValueError, "already told", lambda: opt.tell_many([*batch, told], [0.0] * 4)),
        (ValueError, "constraints has 2 rows", lambda: opt.tell_many(batch, [0.0] * 3, np.ones((2, 3)))),
        (ValueError, "constraints has rows", lambda: opt.tell_many(batch, [0.0] * 3, [[1], [1], [1, 2]])),
        (TypeError, "value must be", lambda: opt.add(POINT, "1")),
        (TypeError, "constraints[0]", lambda: opt.add(POINT, 1.0, ["x"])),
        (ValueError, "ticket must be", lambda: opt.adopt(POINT, [0.0] * 11)),
        (ValueError, "ticket must be", lambda: opt.adopt(POINT, [])),
        (ValueError, "ticket must be", lambda: opt.adopt(POINT, [math.nan] * 5)),
        (TypeError, "ticket must be", lambda: opt.adopt(POINT, "[0, 1]")),
        (ValueError, "key must be", lambda: opt.ask(key=-1)),
        (TypeError, "key must be", lambda: opt.ask(key="a")),
        (ValueError, "count must be", lambda: opt.ask_many(-1)),
        (ValueError, "count must be", lambda: opt.ask_many(2.5)),
        (TypeError, "count must be", lambda: opt.ask_many(np.array([1, 2]))),
        (ValueError, "smaller count", lambda: opt.ask_many(10**9)),
        (ValueError, "budget must be", lambda: setattr(opt, "budget", 0)),
        (TypeError, "budget must be", lambda: setattr(opt, "budget", "9")),
        (TypeError, "path must be", lambda: opt.save(None)),
        (AttributeError, "", lambda: setattr(trial, "x", np.zeros(7))),
        (AttributeError, "", lambda: setattr(opt.best, "value", 0.0)),
        (ValueError, "read-only", lambda: np.copyto(trial.x, 0)),
        (ValueError, "read-only", lambda: np.copyto(batch.x, 0)),
        (ValueError, "read-only", lambda: np.copyto(opt.best.x, 0)),
    ]


@pytest.mark.parametrize("at_the_end_of_a_run", [False, True])
def test_bad_calls_change_nothing(name, at_the_end_of_a_run):
    optimizer = make(name, MIXED, budget=22)
    run(optimizer, 20)
    calls = bad_calls(optimizer)
    if at_the_end_of_a_run:
        optimizer.add(POINT, 3.0)
        optimizer.tell(optimizer.adopt(POINT), 2.0)
        calls = [call for call in calls if "after this one" not in call[1]]
    before = pickle.dumps(optimizer)
    for error, text, call in calls:
        with pytest.raises(error, match=re.escape(text) or None):
            call()
    assert pickle.dumps(optimizer) == before


@pytest.mark.parametrize(
    ("error", "text", "build"),
    [
        (ValueError, "swap them", lambda: Float(1, 0)),
        (ValueError, "swap them", lambda: Int(1, 0)),
        (ValueError, "low must be a finite", lambda: Float(math.nan, 1)),
        (ValueError, "high must be a finite", lambda: Float(0, math.inf)),
        (ValueError, "high must be a finite", lambda: Float(0, 10**400)),
        (ValueError, "high must be a finite", lambda: Int(0, 10**400)),
        (ValueError, "low and high", lambda: Int(-(2**53), 2**53)),
        (ValueError, "log=True needs low", lambda: Float(0, 1, log=True)),
        (ValueError, "log=True needs low", lambda: Int(-1, 1, log=True)),
        (TypeError, "log must be", lambda: Float(1, 2, 0.1)),
        (ValueError, "step must be", lambda: Float(0, 1, step=0)),
        (ValueError, "too fine", lambda: Float(1e16, 2e16, step=0.001)),
        (ValueError, "step must be", lambda: Int(0, 1, step=0)),
        (ValueError, "high must be a whole", lambda: Int(0, 1.5)),
        (TypeError, "low must be", lambda: Float("0", 1)),
        (ValueError, "choices is empty", lambda: Categorical([])),
        (TypeError, "choices must be", lambda: Categorical("abc")),
        (TypeError, "choices must be", lambda: Categorical({"no", "order"})),
        (ValueError, "space is empty", lambda: create("srde", [])),
        (ValueError, "space is empty", lambda: create("srde", {})),
        (TypeError, "space must be", lambda: create("srde", 5)),
        (TypeError, "space[0] must be a (low, high) pair", lambda: create("srde", (-5, 5))),
        (ValueError, "space[0] must be a (low, high) pair", lambda: create("srde", np.ones((2, 3)))),
        (ValueError, "space[1]: low", lambda: create("srde", [(0, 1), (1, 0)])),
        (ValueError, "space[0]: high", lambda: create("srde", [(0, math.nan)])),
        (TypeError, "space[0]: high", lambda: create("srde", [(0, None)])),
        (TypeError, "space['a'] must be", lambda: create("srde", {"a": [1, 2]})),
        (TypeError, "with strings", lambda: create("srde", {1: Float(0, 1)})),
        (ValueError, "the limit is 100,000", lambda: create("srde", [(0, 1)] * 100_001)),
        (ValueError, "budget must be at least 1", lambda: create("srde", BOUNDS, budget=0)),
        (ValueError, "budget must be a whole", lambda: create("srde", BOUNDS, budget=math.inf)),
        (TypeError, "budget must be a whole", lambda: create("srde", BOUNDS, budget=True)),
        (ValueError, "seed must be", lambda: create("srde", BOUNDS, seed=-1)),
        (TypeError, "seed must be", lambda: create("srde", BOUNDS, seed=np.random.default_rng(0))),
        (ValueError, "'l-srtde'", lambda: create("lsrtde", BOUNDS)),
        (
            TypeError,
            "no option 'popsize'; its options are: pop",
            lambda: create("l-srtde", BOUNDS, popsize=9),
        ),
        (NotImplementedError, "use SRDE", lambda: Optimizer(BOUNDS)),
    ],
)
def test_bad_settings(error, text, build):
    with pytest.raises(error, match=re.escape(text)):
        build()


def test_every_option_is_checked(registered_name):
    parameters = inspect.signature(ALGORITHMS[registered_name]).parameters.values()
    for option in (parameter.name for parameter in parameters if parameter.kind is parameter.KEYWORD_ONLY):
        for value in ("nonsense", math.nan, -1, *([0, 10**12] if option.endswith("_size") else [])):
            with pytest.raises((TypeError, ValueError), match=option if value != 10**12 else "_size"):
                create(registered_name, BOUNDS, **{option: value})


@pytest.mark.parametrize("build", [LSRTDE, lambda *arguments: create("l-srtde", *arguments)])
def test_a_small_budget_warns_once_at_the_callers_line(build):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        run(build(BOUNDS, 40), 90)
        build(BOUNDS, 600)
        create("srde", BOUNDS, 5)
    assert [(warning.category, warning.filename) for warning in caught] == [(SmallBudgetWarning, __file__)]
    assert "SRDE" in str(caught[0].message)
