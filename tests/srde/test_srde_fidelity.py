"""SRDE with a fidelity: its contract, and what it makes of good and false levels."""

import copy
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from srde_asktell import (
    ALGORITHMS,
    SRDE,
    Categorical,
    Float,
    Int,
    Ordinal,
    UnusedResultsWarning,
    create,
    minimize,
)

CUBE = [(-1, 1)] * 4
OPTIMUM = np.array([0.5, -0.6, 0.3, 0.7])
LEVELS = {"coarse": 1, "fine": 5}
MIXED = {"rate": Float(1e-4, 1, log=True), "width": Int(1, 40), "kind": Categorical(["a", "b", "c"])}


def truth(x):
    return float(np.arange(1, 5) @ (x - OPTIMUM) ** 2)


def biased(x):
    return truth(x + 0.02) - 0.5


def run(cheap, budget=15, seed=0, full=truth, **options):
    """The optimizer at its end, and its trials. A function may return constraints too."""
    optimizer, trials = SRDE(CUBE, budget, seed, fidelity=LEVELS, **options), []
    while not optimizer.done:
        trials.append(trial := optimizer.ask())
        result = (full if trial.fidelity == "fine" else cheap)(trial.x)
        optimizer.tell(trial, *(result if isinstance(result, tuple) else [result]))
    return optimizer, trials


def cheap_cost(trials):
    return sum(trial.fidelity == "coarse" for trial in trials) / 5


@pytest.mark.parametrize(
    "cheap", [biased, lambda x: (truth(x + 0.02) + 1) / 20], ids=["biased", "other units"]
)
def test_a_good_level_beats_full_evaluations_alone(cheap):
    ours = [run(cheap, seed=seed, full=lambda x: truth(x) + 1)[0].best.value - 1 for seed in range(3)]
    assert np.median(ours) < np.median([minimize(truth, CUBE, 15, seed=s).value for s in range(3)]) / 2


def test_only_full_results_are_reported_and_the_first_comes_early():
    optimizer, told = SRDE(CUBE, 10, 0, fidelity=Int(1, 50), maximize=True), []
    while not optimizer.done:
        trial = optimizer.ask()
        assert type(trial.fidelity) is int and f"fidelity={trial.fidelity}" in repr(trial)
        optimizer.tell(trial, value := 100.0 * (trial.fidelity < 50) - truth(trial.x))
        told += [value] * (trial.fidelity == 50)
        assert (optimizer.best and optimizer.best.value) == max(told, default=None)
        assert told or optimizer.spent < 2.3
    assert optimizer.recommend().value < 0 and optimizer.front[0].values == (max(told),)
    assert trial.fidelity == 50 and optimizer.n_told > 10 >= optimizer.spent > 9


@pytest.mark.parametrize("kind", ["noise", "negated", "failing", "flat"])
def test_a_false_level_soon_loses_its_share(kind):
    rng = np.random.default_rng(0)
    lies = {"noise": lambda x: rng.normal(), "negated": lambda x: -truth(x), "failing": lambda x: None}
    cheap = lies.get(kind, lambda x: 0.5)
    runs = [run(cheap, seed=seed) for seed in range(3)]
    assert np.median([cheap_cost(trials) for _, trials in runs]) < 2.5
    assert np.median([optimizer.best.value for optimizer, _ in runs]) < truth(np.zeros(4)) / 2


def test_a_limit_that_the_coarse_level_understates_is_met_in_full():
    def loaded(error):
        return lambda x: (truth(x), [x.sum() + error])

    best = run(loaded(-0.2), full=loaded(0))[0].best
    assert best.feasible and best.x.sum() <= 0 and best.value < 1.5 * 0.9**2 / (1 + 1 / 2 + 1 / 3 + 1 / 4)


@pytest.mark.parametrize("is_lost", [lambda x: True, lambda x: x[0] < 0], ids=["everywhere", "in part"])
def test_a_constraint_that_a_cheap_level_cannot_compute_does_no_harm(is_lost):
    def cheap(x):
        return truth(x), [np.nan if is_lost(x) else x[0] + 0.4]

    best = run(cheap, budget=20, full=lambda x: (truth(x), [x[0] + 0.4]))[0].best
    assert best.feasible and best.value < 2 * 0.9**2


def test_a_small_grid_is_not_repeated_at_a_cheap_level():
    space = {"n": Int(1, 4), "kind": Categorical(["a", "b", "c"])}
    history = minimize(lambda params, level: params["n"], space, 10, seed=0, fidelity=LEVELS).history
    assert len({(each["params_n"], each["params_kind"], each["fidelity"]) for each in history}) == len(
        history
    )


def test_constraints_may_be_measured_at_full_fidelity_alone():
    with pytest.warns(Warning, match="constraints"):
        best = run(biased, budget=12, full=lambda x: (truth(x), [x[0] - 0.2]))[0].best
    assert best.feasible and best.x[0] <= 0.2


@pytest.mark.parametrize(("error", "n_levels"), [(1e-4, 3), (30.0, 2)])
def test_a_still_cheaper_level_is_tried_only_below_a_nearly_exact_one(error, n_levels):
    def simulate(x, cells):
        return truth(x) + error / cells

    history = minimize(simulate, CUBE, 5, seed=0, fidelity=Int(1, 100)).history
    assert len({record["fidelity"] for record in history}) == n_levels


@pytest.mark.parametrize(
    ("fidelity", "allowed"),
    [
        (Float(0.05, 1), lambda level: 0.05 <= level <= 1),
        ((0.1, 2), lambda level: 0.1 <= level <= 2),
        (Float(0.1, 1, step=0.3), lambda level: level in (0.1, 0.4, 0.7, 1.0)),
        (Int(10, 95, step=20), lambda level: level in (10, 30, 50, 70, 90)),
        (Ordinal([3, 9, 27]), lambda level: level in (3, 9, 27)),
        ({64: 16, 16: 1}, lambda level: level in (16, 64)),
        (Int(9, 10), lambda level: level == 10),
        ({"only": 3}, lambda level: level == "only"),
    ],
)
@pytest.mark.parametrize("budget", [1, 2, 4])
def test_levels_are_legal_and_the_cost_stays_within_the_budget(fidelity, allowed, budget):
    optimizer = SRDE(CUBE, budget, 0, fidelity=fidelity)
    while not optimizer.done:
        trial = optimizer.ask()
        assert allowed(trial.fidelity)
        optimizer.tell(trial, truth(trial.x))
    assert budget - 1 < optimizer.spent <= budget and optimizer.best is not None


def mixed_value(trial):
    return np.log10(trial.params["rate"] * 100) ** 2 + trial.params["width"] / 40 + 1 / trial.fidelity


@pytest.mark.hosts
@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.integers(0, 2**32), st.sampled_from([None, 3, 12]))
def test_any_order_of_calls_goes_on_alike_after_pickling(seed, budget):
    rng = np.random.default_rng(seed)
    twins, cost, best = [SRDE(MIXED, budget, seed, fidelity=Int(1, 9)) for _ in range(2)], 0.0, []
    for step in range(45):
        action, luck = rng.choice(["ask", "batch", "tell", "tell", "tell", "abandon"]), rng.random()
        if action in ("ask", "batch") or not twins[0].pending:
            asked = [each.ask_many(3) if action == "batch" else [each.ask()] for each in twins]
            assert [(t.params, t.fidelity) for t in asked[0]] == [(t.params, t.fidelity) for t in asked[1]]
        else:
            trial = twins[0].pending[int(luck * len(twins[0].pending))]
            value = None if step % 7 == 0 else mixed_value(trial)
            for each in twins:
                each.abandon(trial.id) if action == "abandon" else each.tell(trial.id, value)
            cost += trial.fidelity / 9 * (action == "tell")
            best += [value] * (action == "tell" and trial.fidelity == 9 and value is not None)
        if step % 4 == 0:
            twins[1] = pickle.loads(pickle.dumps(twins[1]))
        pending = [(t.x.tobytes(), t.fidelity) for t in twins[0].pending]
        assert len(set(pending)) == len(pending) and twins[1].spent == pytest.approx(cost)
    assert (twins[1].best and twins[1].best.value) == min(best, default=None)


def test_workers_that_adopt_each_others_trials_form_one_search():
    workers = [SRDE(MIXED, 8, 0, fidelity=Int(1, 9)) for _ in range(2)]
    for number in range(24):
        asker, other = workers[number % 2], workers[1 - number % 2]
        expected, trial = copy.deepcopy(other).ask(key=number), asker.ask(key=number)
        adopted = other.adopt(trial.x, trial.ticket)
        assert (trial.params, trial.fidelity) == (expected.params, expected.fidelity)
        assert adopted.fidelity == trial.fidelity
        asker.tell(trial, mixed_value(trial))
        other.tell(adopted, mixed_value(trial))
    assert workers[0].best == workers[1].best is not None


def test_rules_and_pinned_values_hold_at_every_level():
    optimizer, trials = run(biased, budget=8, known_constraint=lambda params: params["x0"] - 0.2)
    assert max(trial.x[0] for trial in trials) <= 0.2
    assert all(optimizer.ask(fixed={"x1": 0.25}).x[1] == 0.25 for _ in range(12))


def test_a_large_batch_has_both_levels_and_no_repeats():
    optimizer = SRDE(CUBE, 15, 0, fidelity=LEVELS)
    batch = optimizer.ask_many(300)
    assert set(batch.fidelity) == set(LEVELS)
    assert len({(trial.x.tobytes(), trial.fidelity) for trial in batch}) == 300
    optimizer.tell_many(batch, [truth(x) for x in batch.x])
    assert optimizer.best.value == min(truth(trial.x) for trial in batch if trial.fidelity == "fine")


def test_a_long_search_ends_in_runs_at_full_fidelity_and_takes_late_cheap_results():
    optimizer = SRDE([(-1, 1)] * 2, 20_000, 0, fidelity=LEVELS)
    late = optimizer.ask()
    while optimizer.spent < 200:
        batch = optimizer.ask_many(25)
        optimizer.tell_many(batch, (batch.x**2).sum(axis=1))
    optimizer, before = pickle.loads(pickle.dumps(optimizer)), optimizer.spent
    optimizer.budget = 30_000
    optimizer.tell(late, -1.0)
    assert late.fidelity == "coarse" and optimizer.spent == pytest.approx(before + 0.2)
    assert set(optimizer.ask_many(50).fidelity) == {"fine"} and 0 <= optimizer.best.value < 1e-3


def test_known_results_have_levels_and_start_points_are_full():
    optimizer = SRDE([(0, 1)], 5, 0, fidelity=Int(1, 50))
    optimizer.add([0.1], -5.0, fidelity=2)
    rows = [{"x0": 0.2, "value": -4, "fidelity": 11}, {"x0": 0.3, "value": 1, "fidelity": None}]
    with pytest.warns(UnusedResultsWarning, match="fidelity is not one of its levels"):
        assert optimizer.add_many([*rows, {"x0": 0.4, "value": -9, "fidelity": 51}]) == 2
    assert optimizer.best.value == 1 and optimizer.spent == 0
    optimizer.enqueue([0.5])
    assert optimizer.ask().fidelity == optimizer.adopt([0.6]).fidelity == 50
    assert optimizer.adopt([0.7], fidelity=3).fidelity == 3


def test_a_search_without_a_fidelity_leaves_out_the_cheap_results_of_a_history():
    result = minimize(lambda x, level: x[0] - 9 * (level == "coarse"), [(0, 1)], 3, seed=0, fidelity=LEVELS)
    optimizer = SRDE([(0, 1)])
    with pytest.warns(UnusedResultsWarning, match="below full fidelity"):
        optimizer.add_many(result.history)
    assert optimizer.best.value == result.value >= 0
    assert optimizer.ask().fidelity is optimizer.ask_many(2).fidelity is optimizer.fidelity is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fidelity": Int(0, 10)}, "fidelity must begin above 0"),
        ({"fidelity": (1, 0.5)}, "0 < low <= high"),
        ({"fidelity": Categorical(["coarse", "fine"])}, "levels with costs"),
        ({"fidelity": 50}, "levels with costs"),
        ({"fidelity": {}}, "from 1 to 1,000 levels"),
        ({"fidelity": {"a": 0, "b": 1}}, "the cost of fidelity 'a'"),
        ({"fidelity": {"a": 1, "b": 1}}, "equal cost"),
        ({"fidelity": {"1": 1, 1: 2}}, "look alike"),
        ({"fidelity": {"a": 1e-300, "b": 1e300}}, "differ by a factor"),
        ({"fidelity": {None: 1, "b": 2}}, "a text or a finite number"),
        ({"fidelity": LEVELS, "objectives": 2}, "fidelity needs a single objective"),
        ({"fidelity": LEVELS, "screening": False}, "leave out screening=False"),
        ({"fidelity": LEVELS, "space": {"fidelity": (0, 1)}}, "parameter named 'fidelity'"),
    ],
)
def test_what_cannot_work_is_refused(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        SRDE(**{"space": CUBE, **options})


def test_published_algorithms_refuse_a_fidelity():
    for name in ALGORITHMS.keys() - {"srde"}:
        with pytest.raises(TypeError, match="no fidelity: use 'srde'"):
            create(name, CUBE, fidelity=LEVELS)


@pytest.mark.parametrize(("fidelity", "level"), [(None, 3), (LEVELS, "medium"), (Int(1, 9), 2.5)])
def test_an_unknown_level_changes_nothing(fidelity, level):
    optimizer = SRDE(CUBE, 5, 0, fidelity=fidelity)
    before = pickle.dumps(optimizer)
    with pytest.raises(ValueError, match="fidelity"):
        optimizer.add(OPTIMUM, 0.0, fidelity=level)
    with pytest.raises(ValueError, match="fidelity"):
        optimizer.adopt(OPTIMUM, fidelity=level)
    assert pickle.dumps(optimizer) == before
