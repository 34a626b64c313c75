"""What SRDESearchCV makes of `param_distributions`."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from sklearn.model_selection import ParameterGrid
from toy_estimator import Toy, fit_toy, tried

from srde_asktell import Categorical, Float, Int, Ordinal


class Custom:
    def rvs(self, random_state=None):
        return 1


@pytest.mark.parametrize(
    "given",
    [
        stats.uniform(-1, 3),
        stats.uniform,
        stats.loguniform(1e-9, 1e9),
        stats.expon(scale=2),
        stats.norm(0, 1),
        stats.beta(2, 2),
        Float(1e-3, 100, log=True),
        np.random.default_rng(0).permutation(np.linspace(0, 5, 501)),
    ],
    ids=lambda given: getattr(getattr(given, "dist", given), "name", type(given).__name__),
)
def test_it_closes_in_on_the_best_value(given):
    assert fit_toy({"x": given}, n_iter=30).best_params_["x"] == pytest.approx(0.3, abs=0.011)


def test_a_few_other_values_leave_a_list_of_numbers_its_order():
    def score(toy, rows):
        return -abs((toy.other or 1000) - 137)

    assert fit_toy({"other": [None, *range(1, 500)]}, n_iter=25, scoring=score).best_score_ >= -1


@pytest.mark.parametrize("sign", [1, -1])
def test_the_ends_of_a_distribution_are_neared_but_never_reached(sign):
    fitted = fit_toy({"x": stats.uniform(0, 4)}, Toy(2.0), n_iter=20, scoring=lambda toy, rows: sign * toy.x)
    assert all(0 < x < 4 for x in tried(fitted))
    assert fitted.best_params_["x"] == pytest.approx(2 + 2 * sign, abs=1e-3)


@pytest.mark.parametrize(
    ("given", "values"),
    [
        (stats.randint(2, 5), {2, 3, 4}),
        (stats.randint(2, 5, loc=10), {12, 13, 14}),
        (stats.bernoulli(0.2), {0, 1}),
        (stats.rv_discrete(values=([1, 10, 100], [0.8, 0.1, 0.1])), {1, 10, 100}),
    ],
)
def test_a_discrete_distribution_gives_each_of_its_whole_numbers_once(given, values):
    with pytest.warns(UserWarning, match="smaller than n_iter=6"):
        found = tried(fit_toy({"x": given}, n_iter=6))
    assert sorted(found) == sorted(values) and {type(x) for x in found} == {int}


def test_a_huge_range_is_not_listed():
    found = tried(fit_toy({"x": range(10**12)}))
    assert len(set(found)) == 10 and max(found) > 10**11


def test_listed_objects_arrive_as_they_are():
    values = [(64, 64), [1, 2], {"a": 1}, np.ones(2), None, True, 1, 1.0, float("nan"), len]
    found = tried(fit_toy({"other": values}), "other")
    assert sorted(map(id, found)) == sorted(map(id, values))


def test_our_parameters_are_taken_and_counted():
    space = [{"x": Int(0, 4, step=2), "other": Categorical(["a", "b"])}, {"x": Float(0.1, 0.3, step=0.1)}]
    with pytest.warns(UserWarning, match="11 is smaller than n_iter=20"):
        fitted = fit_toy([*space, {"x": Ordinal([7, 9])}], n_iter=20)
    assert sorted(tried(fitted)) == pytest.approx([0, 0, 0.1, 0.2, 0.3, 2, 2, 4, 4, 7, 9])


@pytest.mark.filterwarnings("ignore:The total space")
@settings(max_examples=15)
@given(
    st.lists(
        st.fixed_dictionaries(
            {},
            optional={
                "x": st.lists(st.integers(0, 9), min_size=1, max_size=4, unique=True),
                "other": st.lists(st.sampled_from("abc"), min_size=1, unique=True),
            },
        ),
        min_size=1,
        max_size=3,
    )
)
def test_lists_are_tried_without_replacement(space):
    found = fit_toy(space, n_iter=40).cv_results_["params"]
    assert Counter(frozenset(each.items()) for each in found) == Counter(
        frozenset(each.items()) for each in ParameterGrid(space)
    )


def test_the_best_dict_gets_the_most_candidates_and_none_is_starved():
    space = [{"x": stats.uniform(start, 1)} for start in (4, 0, 2)]
    counts = np.bincount(np.array(tried(fit_toy(space, n_iter=30))).astype(int))[::2]
    assert counts[0] > 15 and counts.min() >= 4


def test_with_more_dicts_than_candidates_any_of_them_may_be_tried():
    space = [{"x": [x]} for x in range(1, 7)]
    assert {x for seed in range(8) for x in tried(fit_toy(space, n_iter=3, random_state=seed))} == {
        *range(1, 7)
    }


def test_a_list_may_hold_a_number_too_large_for_a_float():
    assert sorted(tried(fit_toy({"other": [1, 10**400]}, n_iter=2), "other")) == [1, 10**400]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (Custom(), "Custom"),
        (stats.multivariate_normal([0, 0]), "multivariate_normal"),
        (stats.uniform([0, 1], [1, 2]), "uniform"),
        (stats.loguniform(0, 1), "loguniform"),
        (stats.randint(3, 3), "randint"),
        (stats.gamma, "gamma"),
        ("auto", "list of its own"),
        (0.5, "list of its own"),
        ([], "empty"),
    ],
)
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_what_cannot_be_mapped_is_refused_by_name(given, message):
    with pytest.raises((TypeError, ValueError), match=rf"param_distributions\['other'\].*{message}"):
        fit_toy({"x": [1, 2], "other": given})


@pytest.mark.parametrize("space", [[], [["x"]]])
def test_a_list_must_hold_dicts(space):
    with pytest.raises((TypeError, ValueError), match="param_distributions"):
        fit_toy(space)
