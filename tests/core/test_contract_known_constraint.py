"""Every algorithm: no proposed point breaks a known constraint, or leaves a pinned value."""

import copy
import math
import pickle
import subprocess
import sys
import threading
from importlib.util import MAGIC_NUMBER

import numpy as np
import pytest
from core_helpers import BOUNDS, MIXED, assert_legal, copy_of, make, run, run_batches, sphere

from srde_asktell import LSRTDE, SRDE, Categorical, Float, Int, NoAllowedPointError, load


def total(params):
    return sum(params.values())


def shares(params):
    return total(params) - 1


def mixed_rule(params):
    return [params["act"] is not None or params["depth"] > 3, params["width"] * params["rate"] - 0.5]


def meets_mixed_rule(params):
    choice, margin = mixed_rule(params)
    return choice and margin <= 0


def test_every_way_of_asking_keeps_to_the_rule(name):
    optimizer = make(name, MIXED, budget=30, known_constraint=mixed_rule)
    for key in range(9):
        pinned = optimizer.ask(key=key, fixed={"rate": 0.013, "act": None})
        assert (pinned.params["rate"], pinned.params["act"]) == (0.013, None)
        for trial in [pinned, optimizer.ask(), *optimizer.ask_many(2)]:
            assert_legal(MIXED, trial.params)
            assert meets_mixed_rule(trial.params)
            optimizer.tell(trial, sphere(trial.x))


def test_keyed_asks_are_rebuilt_exactly(name):
    original, rebuilt = (make(name, MIXED, budget=60, known_constraint=mixed_rule) for _ in range(2))
    for key in range(30):
        fixed = {"shift": 0.3} if key % 3 == 0 else None
        trial = original.ask(key=key, fixed=fixed)
        if key % 6 == 0:
            twin = rebuilt.ask(key=key, fixed=fixed)
            assert (twin.params, twin.ticket) == (trial.params, trial.ticket)
            rebuilt.abandon(twin)
        original.tell(trial, sphere(trial.x))
        rebuilt.tell(rebuilt.adopt(trial.params, trial.ticket), sphere(trial.x))
    assert rebuilt.ask(key=30).params == original.ask(key=30).params


class Flaky:
    """A rule that raises after so many calls."""

    def __init__(self, calls):
        self.calls = calls

    def __call__(self, params):
        self.calls -= 1
        return 1 / (self.calls >= 0) - 2 + params["x0"]


@pytest.mark.parametrize("told", [3, 27, 30], ids=["first-population", "mid-run", "end-of-a-run"])
def test_an_error_in_the_rule_changes_nothing(name, told):
    optimizer = make(name, budget=30)
    run(optimizer, told)
    optimizer.enqueue([0, 0, 0])
    twin = copy_of(optimizer)
    for error, rule, ask in [
        (ZeroDivisionError, Flaky(3), lambda: optimizer.ask_many(6)),
        (TypeError, lambda params: None, lambda: optimizer.ask(key=1)),
        (NoAllowedPointError, lambda params: False, lambda: optimizer.ask(fixed={"x0": 0, "x1": 0, "x2": 0})),
    ]:
        optimizer.known_constraint = rule
        with pytest.raises(error):
            ask()
    optimizer.known_constraint = None
    optimizer.budget = twin.budget = 45
    assert optimizer.pending == () and np.array_equal(run(optimizer, 6), run(twin, 6))


@pytest.mark.parametrize("count", [8, 20])
@pytest.mark.parametrize("rule", [shares, lambda params: total(params) <= 1], ids=["margin", "predicate"])
def test_a_first_population_spreads_over_a_thin_region(count, rule):
    optimizer = LSRTDE([(0, 1)] * count, seed=0, population_size=40, known_constraint=rule)
    points = run(optimizer, 40)
    slack = 1 - points.sum(axis=1)
    typical = 1 / (count + 1)  # of each share and of the slack, among uniform points; so is their deviation
    assert slack.min() >= 0 and np.median(slack) > 0.2 * typical
    assert points.std(axis=0).min() > 0.4 * typical and (points == 0).mean() < 0.1


@pytest.mark.parametrize(
    ("space", "rule", "optimum"),
    [
        ([(0, 1)] * 3, shares, [0.1, 0.2, 0.3]),
        ([(0, 1)] * 3, lambda params: abs(shares(params)) - 1e-6, [0.2, 0.3, 0.5]),
        ([(0, 1)] * 4, lambda params: -np.diff(list(params.values())), [0.1, 0.4, 0.4, 0.9]),
        ([(0, 1)] * 5, lambda params: sum((v - 0.7) ** 2 for v in params.values()) - 0.01, [0.72] * 5),
        ([Int(0, 10)] * 5, lambda params: abs(total(params) - 10), [1, 2, 3, 4, 0]),
        ([Int(8, 64), Int(1, 16)], lambda params: params["x0"] % params["x1"] == 0, [48, 12]),
        ([(0, 1)] * 2, lambda params: math.nan if params["x0"] > 0.2 else -math.inf, [0.1, 0.5]),
    ],
    ids=["shares", "slab", "ordered", "ball", "whole-sum", "divisible", "not-finite"],
)
def test_the_optimum_of_an_awkward_region_is_found(space, rule, optimum):
    optimizer = LSRTDE(space, budget=400, seed=0, population_size=16, known_constraint=rule)
    while not optimizer.done:
        trial = optimizer.ask()
        verdict = rule(trial.params)
        assert verdict if isinstance(verdict, bool) else np.max(verdict) <= 0
        optimizer.tell(trial, np.square(trial.x - optimum).sum())
    assert optimizer.best.value < 1e-3


def test_a_large_batch_keeps_to_the_rule():
    optimizer = make("l-shade", budget=1000, known_constraint=total)
    assert run_batches(optimizer, 400, size=200).sum(axis=1).max() <= 0
    with pytest.raises(ValueError, match="smaller count"):
        optimizer.ask_many(10**6)


def test_the_rule_sees_exactly_the_params_of_the_trial():
    seen = []
    optimizer = make(
        "l-srtde", MIXED, known_constraint=lambda params: seen.append(params) or mixed_rule(params)
    )
    for key in range(20):
        assert optimizer.ask(key=key, fixed={"rate": 0.1} if key % 2 else None).params in seen
    for params in seen:
        assert_legal(MIXED, params)


@pytest.mark.parametrize("rule", [lambda params: False, lambda params: 6 - params["x0"]])
def test_a_rule_that_cannot_be_met_says_so(rule):
    with pytest.raises(NoAllowedPointError, match=r"known_constraint cannot be met with \['x1'\] fixed"):
        SRDE(BOUNDS, known_constraint=rule).ask(fixed={"x1": 0})


def test_results_and_queued_points_that_break_the_rule():
    optimizer = make("l-srtde")
    optimizer.enqueue([1, 1, 1])
    optimizer.known_constraint = total
    with pytest.raises(ValueError, match="breaks known_constraint"):
        optimizer.enqueue([1, 1, 1])
    optimizer.enqueue([-1, 0, 0.5])
    first, second = optimizer.ask_many(2)
    assert total(first.params) <= 0 and second.x.tolist() == [-1, 0, 0.5]
    optimizer.add([1, 1, 1], -5.0)
    assert optimizer.best is None and optimizer.status.remaining == optimizer.status.population_size - 1


def test_a_queued_point_keeps_its_other_values_when_one_is_pinned():
    optimizer = SRDE({"rate": Float(1e-5, 1, log=True), "depth": Int(1, 8)})
    for fixed in ({"depth": 3}, {"depth": 5}):
        optimizer.enqueue({"rate": 0.1, "depth": 3})
        assert optimizer.ask(fixed=fixed).params == {"rate": 0.1} | fixed


@pytest.mark.parametrize(
    ("error", "text", "fixed"),
    [
        (ValueError, r"unknown names \['depht'\]", {"depht": 1}),
        (ValueError, "fixed has depth = 5", {"depth": 5}),
        (ValueError, "fixed has fixed = 3", {"fixed": 3}),
        (ValueError, "fixed has act = 'tanh'", {"act": "tanh"}),
        (TypeError, r"fixed\['shift'\]", {"shift": "1"}),
        (TypeError, "fixed must be a dict", [1.0]),
    ],
)
def test_bad_pins_change_nothing(error, text, fixed):
    optimizer = make("srde", MIXED)
    before = pickle.dumps(optimizer)
    with pytest.raises(error, match=text):
        optimizer.ask(fixed=fixed)
    assert pickle.dumps(optimizer) == before


def test_a_rule_that_pickles_comes_back():
    optimizer = make("l-srtde", budget=300, known_constraint=total)
    run(optimizer, 20)
    loaded = copy_of(optimizer)
    assert loaded.known_constraint is total and np.array_equal(run(loaded, 20), run(optimizer, 20))


def test_a_lambda_comes_back_with_what_it_reads_in_a_program_that_lacks_it(tmp_path):
    saving = """
from srde_asktell import SRDE
MOST = 0.1
def total(params):
    return sum(params.values()) - MOST
SRDE([(0, 1)] * 3, known_constraint=lambda params: total(params)).save("lambda")
SRDE([(0, 1)] * 3, known_constraint=total).save("named")
"""
    subprocess.run([sys.executable, "-c", saving], cwd=tmp_path, check=True)
    for name in ("lambda", "named"):
        load(tmp_path / name).save(tmp_path / name)
        assert load(tmp_path / name).ask_many(9).x.sum(axis=1).max() <= 0.1 + 1e-12


class Owner:
    def __init__(self):
        self.optimizer = make("l-srtde", known_constraint=self.allows)

    def allows(self, params):
        return total(params) <= 0


@pytest.mark.parametrize("fault", ["another Python", "gone", "circular"])
def test_a_rule_that_does_not_come_back_is_asked_for(fault, monkeypatch):
    rule = shares if fault == "gone" else lambda params: total(params)
    optimizer = Owner().optimizer if fault == "circular" else make("l-srtde", known_constraint=rule)
    trial, saved = optimizer.ask(), pickle.dumps(optimizer)
    assert total(copy.deepcopy(optimizer).ask().params) <= 1
    monkeypatch.delitem(globals(), "shares")
    saved = saved.replace(MAGIC_NUMBER, b"\0\0\r\n") if fault == "another Python" else saved
    loaded = copy_of(pickle.loads(saved))
    loaded.tell(trial, 1.0)
    with pytest.raises(ValueError, match="assign it again"):
        loaded.ask()
    loaded.known_constraint = total
    assert total(loaded.ask().params) <= 0 and loaded.best.value == 1.0


def test_choices_need_not_be_copyable():
    locks = [threading.Lock(), threading.Lock()]
    space = {"lock": Categorical(locks), "x": Float(0, 1)}
    optimizer = make("l-srtde", space, budget=5, known_constraint=lambda params: params["lock"] is locks[1])
    assert run(optimizer, 8)[:, 0].tolist() == [1] * 8
