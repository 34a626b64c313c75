"""The contract of ask and tell, in a search by least squares."""

import pickle

import numpy as np
import pytest
from fit_helpers import DATA, SPACE, TIMES, TRUTH, decay, drive, residuals, textbook
from hypothesis import given, settings
from hypothesis import strategies as st

from srde_asktell import SRDE, Categorical, Int, create
from srde_asktell.storage import release

LEAST = textbook()[2]


def fit(space=SPACE, budget=60, **options):
    return SRDE(space, budget, seed=0, least_squares=True, **options)


@pytest.mark.parametrize("unit", [1e-30, 1.0, 1e30])
def test_it_finds_the_least_sum_in_any_units(unit):
    drive(opt := fit(), 30, lambda p: unit * residuals(p))
    assert opt.best.value == pytest.approx(LEAST * unit**2, rel=1e-3, abs=0)
    assert opt.recommend() == opt.best


def test_it_leaves_a_false_basin():
    def wave(p):
        return p["size"] * np.sin(p["pace"] * TIMES) - 2 * np.sin(1.3 * TIMES)

    drive(opt := fit({"size": (0.1, 4), "pace": (0.5, 12)}, 120), 120, wave)
    assert opt.best.params == pytest.approx({"size": 2, "pace": 1.3})


def test_batches_are_told_in_any_order():
    opt, rng = fit(budget=64), np.random.default_rng(0)
    while not opt.done:
        trials = [*opt.ask_many(8)]
        rng.shuffle(trials)
        opt.tell_many(trials, np.array([residuals(trial.params) for trial in trials]))
    assert opt.best.value == pytest.approx(LEAST, rel=1e-3)


def test_failures_at_the_start_and_in_a_region_are_passed():
    drive(opt := fit(budget=90), 90, lambda p: residuals(p) * (np.nan if p["size"] > 4 else 1))
    assert opt.best.value == pytest.approx(LEAST, rel=1e-3)


def test_integers_and_categories_are_fitted():
    shapes = {"line": lambda t: 1 - t / 5, "bell": lambda t: np.exp(-(t**2)), "decay": lambda t: np.exp(-t)}
    space = {"shape": Categorical(list(shapes)), "size": Int(1, 9), "rate": SPACE["rate"]}
    drive(
        opt := fit(space, 100), 100, lambda p: p["size"] * shapes[p["shape"]](p["rate"] * TIMES) + 0.4 - DATA
    )
    assert opt.best.params == {"shape": "decay", "size": 3, "rate": pytest.approx(1.2, abs=0.05)}


@pytest.mark.parametrize("kind", ["measured", "margin", "flag"])
def test_it_follows_a_constraint_to_the_least_sum(kind):
    def excess(p):
        return p["size"] + p["base"] - 3

    rules = {"measured": None, "margin": excess, "flag": lambda p: excess(p) <= 0}
    opt = fit(known_constraint=rules[kind])
    while not opt.done:
        trial = opt.ask()
        opt.tell(trial, residuals(trial.params), [excess(trial.params)])
        assert kind == "measured" or excess(trial.params) <= 0
    on_edge = fit({name: SPACE[name] for name in ("size", "rate")})
    drive(on_edge, 30, lambda p: residuals(p | {"base": 3 - p["size"]}))
    assert (opt.best.feasible, opt.best.value) == (True, pytest.approx(on_edge.best.value, rel=0.01))


def test_under_noise_the_recommendation_is_near_the_least():
    rng = np.random.default_rng(0)
    drive(opt := fit(budget=100), 100, lambda p: residuals(p) + rng.normal(0, 0.03, len(DATA)))
    assert np.square(residuals(opt.recommend().params)).sum() < 1.05 * LEAST


@settings(max_examples=12, deadline=None, derandomize=True)
@given(
    st.lists(
        st.sampled_from(["ask", "ask", "tell", "tell", "fail", "abandon", "save"]), min_size=30, max_size=70
    )
)
def test_a_saved_copy_goes_on_with_the_same_points(moves):
    opt, twin = fit(), fit()
    for place, move in enumerate(moves):
        if move == "save":
            twin = pickle.loads(pickle.dumps(twin))
        elif move == "ask" or not opt.pending:
            assert opt.ask().x.tolist() == twin.ask().x.tolist()
        else:
            for each in (opt, twin):
                trial = each.pending[place % len(each.pending)]
                told = residuals(trial.params) if move == "tell" else None
                each.abandon(trial) if move == "abandon" else each.tell(trial, told)
    assert opt.best == twin.best


def test_another_release_goes_on_from_the_saved_residuals(monkeypatch):
    drive(opt := fit(), 8)
    saved = pickle.dumps(opt)
    monkeypatch.setattr(release, "FINGERPRINT", "another")
    drive(later := pickle.loads(saved), 22)
    assert later.best.value == pytest.approx(LEAST, rel=1e-3)


def test_the_state_does_not_grow_by_the_residuals():
    opt, sizes = fit(budget=None), []
    for _ in range(2):
        drive(opt, 60, lambda p: np.tile(residuals(p), 25))
        sizes.append(len(pickle.dumps(opt)))
    assert sizes[1] < 1.1 * sizes[0]


def test_a_known_sum_of_other_measurements_is_never_the_best():
    (opt := fit()).add_many([TRUTH | {"size": 9, "value": 0.0}])
    drive(opt, 40)
    assert opt.best.value == pytest.approx(LEAST, rel=1e-3)


@pytest.mark.parametrize(
    ("told", "error", "said"),
    [
        (np.ones(39), ValueError, "39 residuals, and earlier ones have 40"),
        (1.5, ValueError, "not their sum"),
        ([], ValueError, "each measurement"),
        (DATA * 1j, TypeError, "real numbers"),
        ([DATA, DATA[1:]], TypeError, "Join"),
        (np.broadcast_to(1.0, 10_000_001), ValueError, "limit is 10,000,000"),
    ],
)
def test_a_wrong_vector_changes_nothing(told, error, said):
    drive(opt := fit(), 2)
    trial, before = opt.ask(), pickle.dumps(opt)
    with pytest.raises(error, match=said):
        opt.tell(trial, told)
    assert pickle.dumps(opt) == before
    opt.tell(trial, decay(trial.params) - DATA)


@pytest.mark.parametrize(
    ("name", "options", "said"),
    [
        ("srde", {"objectives": 2}, "several objectives"),
        ("srde", {"maximize": True}, "maximize"),
        ("srde", {"fidelity": Int(1, 9)}, "fidelity"),
        ("srde", {"screening": False}, "screening"),
        ("l-shade", {}, "l-shade keeps to its paper, which has no least_squares"),
    ],
)
def test_what_it_cannot_do_is_refused_by_name(name, options, said):
    with pytest.raises((TypeError, ValueError), match=said):
        create(name, SPACE, least_squares=True, **options)
