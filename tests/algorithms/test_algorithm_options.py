"""Defaults and options of the published algorithms."""

import inspect
import warnings
from pathlib import Path

import numpy as np
import pytest
from algorithm_helpers import PUBLISHED, SUCCESS_RATE_HOSTS, make, run_generations, sphere

import srde_asktell
from srde_asktell import ALGORITHMS, SmallBudgetWarning, create
from srde_asktell.de.generational.mutation import CLASSIC_STRATEGIES
from srde_asktell.de.generational.state import RATE
from srde_asktell.de.two_populations import STRATEGIES

SIZES_AT_TEN_DIMENSIONS = {
    "cl-srde": 600,
    "l-ntade": 200,
    "ll-nade": 1000,
    "rasp-shade": 948,
    "jde": 100,
    "jade": 30,
    "shade": 100,
    "l-shade": 180,
    "jso": 182,
    "dish": 182,
    "l-shade-rsp": 348,
    "nl-shade-rsp": 300,
    "nl-shade-lbc": 230,
    "lshade-spacma": 180,
    "apgsk-imode": 300,
    "mls-lshade": 180,
    "madde": 200,
}
VARIANTS = [
    ("cl-srde", "success_rate_root", None),
    ("cl-srde", "success_rate_root", 2),
    ("ll-nade", "top_size", 9),
    ("ll-nade", "sample_size", 30),
    *(("ll-nade", "strategy", strategy) for strategy in list(STRATEGIES)[1:]),
    ("jade", "archive_rate", 0),
    *(("l-shade", "strategy", strategy) for strategy in CLASSIC_STRATEGIES),
    ("l-shade", "memory_size", 2),
    ("l-shade", "memory_rate", 0.5),
    ("l-shade", "elite_share", 1),
    ("l-shade", "archive_rate", 0),
    ("rasp-shade", "archive_update", "random"),
    ("rasp-shade", "rate_spread", 0.1),
    ("rasp-shade", "scale_cap", True),
    *((name, "success_rate_root", 4) for name in SUCCESS_RATE_HOSTS),
]


def options_of(name):
    parameters = inspect.signature(ALGORITHMS[name]).parameters.values()
    return [parameter.name for parameter in parameters if parameter.kind is parameter.KEYWORD_ONLY]


@pytest.mark.parametrize("name", PUBLISHED)
def test_published_initial_size(name):
    assert len(make(name, 10, budget=None).ask_many()) == SIZES_AT_TEN_DIMENSIONS[name]


@pytest.mark.parametrize(("name", "option", "value"), VARIANTS)
def test_variant_changes_the_search_and_still_converges(name, option, value):
    plain, variant = (make(name, 2, 600, population_size=24, **more) for more in ({}, {option: value}))
    usual = np.concatenate([batch.x for batch in run_generations(plain)])
    points = np.concatenate([batch.x for batch in run_generations(variant)])
    assert not np.array_equal(points, usual)
    assert variant.best.value < 0.005  # the best of as many uniform points is about 0.04


@pytest.mark.parametrize("name", SUCCESS_RATE_HOSTS)
def test_success_rate_rule_centres_the_scale_factor(name):
    optimizer = make(name, population_size=76, success_rate_root=3)
    run_generations(optimizer, 1, lambda x: np.zeros(len(x)))
    assert optimizer.status.scale_factor == pytest.approx(0.5 ** (1 / 3))
    batch = optimizer.ask_many()
    optimizer.tell_many(batch, np.where(np.arange(len(batch)) < 8, -1.0, 1.0))
    assert optimizer.status.scale_factor == pytest.approx((8 / len(batch)) ** (1 / 3))


@pytest.mark.parametrize("name", PUBLISHED)
def test_every_option_is_checked_and_named_in_the_error(name):
    for option in options_of(name):
        for bad in (-1, float("nan"), "large", [4]):
            with pytest.raises((TypeError, ValueError), match=option):
                make(name, **{option: bad})
        if option.endswith("_size"):
            with pytest.raises(ValueError, match=option):
                make(name, **{option: 10**12})


@pytest.mark.parametrize("floors", [True, False])
def test_rate_floors(floors):
    optimizer = make("l-shade-rsp", success_rate_root=4, rate_floors=floors)
    run_generations(optimizer, 1)
    assert (min(trial.ticket[RATE] for trial in optimizer.ask_many()) >= 0.7) == floors


def test_population_must_hold_the_strategys_donors():
    with pytest.raises(ValueError, match="population_size must be at least 6"):
        make("l-shade", strategy="rand/2", population_size=5)


@pytest.mark.parametrize("name", ["lshade-spacma", "mls-lshade"])
def test_square_matrix_is_refused_in_too_many_dimensions(name):
    with pytest.raises(ValueError, match="5,001 dimensions"):
        make(name, 5001, population_size=10)


@pytest.mark.parametrize("name", PUBLISHED)
def test_small_budget_in_one_dimension_warns_once_at_the_caller(name):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        optimizer = ALGORITHMS[name]([(-5, 5)], budget=3, seed=0)
        for _ in range(10):
            trial = optimizer.ask()
            optimizer.tell(trial, sphere(trial.x))
    assert [(warning.category, warning.filename) for warning in caught] == [(SmallBudgetWarning, __file__)]
    assert "SRDE" in str(caught[0].message)


def test_constrained_optimum_with_an_equality():
    optimizer = create("cl-srde", [(-5, 5)] * 3, budget=5000, seed=0, population_size=40)
    while not optimizer.done:
        batch = optimizer.ask_many()
        x = batch.x
        optimizer.tell_many(
            batch, (x * x).sum(1), constraints=1 - x[:, :1], equalities=x[:, 1:2] + x[:, 2:] - 2
        )
    assert optimizer.best.feasible
    assert optimizer.best.x == pytest.approx([1, 1, 1], abs=0.05)


@pytest.mark.parametrize("name", ["l-srtde", *PUBLISHED])
def test_exported_and_documented_with_every_option(name):
    kind = ALGORITHMS[name]
    assert getattr(srde_asktell, kind.__name__) is kind
    page = (Path(__file__).parents[2] / "docs" / "algorithms.md").read_text(encoding="utf-8")
    [row] = [line for line in page.splitlines() if line.startswith(f"| `{name}` | `{kind.__name__}` |")]
    assert "population_size" in options_of(name)  # the page says so once, for all
    shared = {"population_size", *inspect.signature(srde_asktell.Optimizer).parameters}
    for option in options_of(name):
        assert f"{option}:" in kind.__doc__
        assert f"`{option}`" in row or option in shared
