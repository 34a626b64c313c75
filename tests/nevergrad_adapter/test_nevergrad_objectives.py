"""Lists of losses, MultiobjectiveReference and pareto_front."""

import math
import pickle

import moocore
import nevergrad as ng
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from nevergrad_helpers import QUICK, box, core_of, drive, make, sphere, two_spheres

from srde_nevergrad import ParametrizedSRDE

pytestmark = pytest.mark.filterwarnings("ignore:Clipping very high", "ignore:Lambda as constraint")


def losses(front):
    return sorted(candidate.losses.tolist() for candidate in front)


def told(results, bounds=None):
    optimizer = make(box())
    if bounds is not None:
        optimizer.tell(ng.p.MultiobjectiveReference(), bounds)
    for place, loss in enumerate(results):
        optimizer.tell(optimizer.parametrization.spawn_child(new_value=[place / 10, 0.0]), loss)
    return optimizer


def test_batches_near_the_true_front():
    optimizer = make(box(), 80)
    for _ in range(20):
        for candidate in [optimizer.ask() for _ in range(4)]:
            optimizer.tell(candidate, two_spheres(candidate.value))
    true_front = [two_spheres([t, t]) for t in np.linspace(-1, 1, 200)]
    found, most = (moocore.hypervolume(f, ref=[9, 9]) for f in (losses(optimizer.pareto_front()), true_front))
    assert found > 0.95 * most
    assert (core_of(optimizer).objectives, core_of(optimizer).n_told) == (2, 80)
    with pytest.raises(RuntimeError, match="pareto_front"):
        optimizer.recommend()


def test_the_box_grows_to_both_ends_of_a_distant_front():
    optimizer = make(2, 100)
    optimizer.minimize(lambda x: [sphere(x, -20), sphere(x, 30)])
    assert (np.min(losses(optimizer.pareto_front()), axis=0) < 50).all()  # of 5,000 at the other end


def test_a_reference_draws_the_search_into_its_bounds():
    def inside(bounds):
        return sum(two_spheres(x)[0] <= 1 for x in drive(told([], bounds), 50, two_spheres))

    assert inside([1, math.inf]) > 1.5 * inside(None)


@settings(max_examples=15)
@given(
    st.lists(
        st.tuples(
            st.lists(st.sampled_from([0, 1, 2, 3, 9, math.nan]), min_size=3, max_size=3), st.booleans()
        ),
        min_size=1,
        max_size=20,
    ),
    st.booleans(),
)
def test_the_front_is_every_feasible_result_that_none_dominates(results, has_bounds):
    optimizer = told([], [2, 2, 2] if has_bounds else None)
    for place, (loss, feasible) in enumerate(results):
        candidate = optimizer.parametrization.spawn_child(new_value=[place / 10, 0.0])
        optimizer.tell(candidate, loss, [0.0 if feasible else 1.0])
    usable = [loss for loss, feasible in results if feasible and not np.isnan(loss).any()]
    assert losses(optimizer.pareto_front()) == (
        usable and sorted(moocore.filter_dominated(np.array(usable)).tolist())
    )


def test_a_result_that_breaks_a_cheap_constraint_is_not_on_the_front():
    optimizer = make(box())
    optimizer.parametrization.register_cheap_constraint(lambda x: float(x[0]))
    optimizer.tell(optimizer.parametrization.spawn_child(new_value=[-1.0, 0.0]), [0, 0])
    assert optimizer.pareto_front() == []


@pytest.mark.parametrize("failure", [None, math.nan, math.inf, [math.nan]], ids=repr)
def test_a_bare_failure_may_come_first_or_later(failure):
    optimizer = make(box(), 10)
    for loss in (failure, failure, [1, 2], failure, np.array([2, 1])):
        optimizer.tell(optimizer.ask(), loss)
    assert losses(optimizer.pareto_front()) == [[1, 2], [2, 1]]
    assert core_of(optimizer).budget - core_of(optimizer).n_told == 5


@pytest.mark.parametrize(("first", "wrong"), [([1, 2], 3.0), ([1, 2], [1, 2, 3]), (3.0, [1, 2])])
def test_a_wrong_number_of_losses_changes_nothing(first, wrong):
    optimizer = make(box())
    optimizer.tell(optimizer.ask(), first)
    candidate = optimizer.ask()
    with pytest.raises(ValueError, match=r"Expected \d loss"):
        optimizer.tell(candidate, wrong)
    optimizer.tell(candidate, first)
    assert (optimizer.num_tell, core_of(optimizer).n_told) == (2, 2)


def test_a_published_algorithm_refuses_several_losses_and_goes_on_with_one():
    optimizer = make(box(), name=QUICK)
    candidate = optimizer.ask()
    with pytest.raises(ValueError, match="SRDE"):
        optimizer.tell(candidate, [1, 2])
    with pytest.raises(ValueError, match="SRDE"):
        optimizer.num_objectives = 2
    optimizer.tell(candidate, 3.0)
    assert optimizer.recommend() is candidate


def test_a_reference_is_a_result_only_if_it_wraps_a_candidate():
    assert (told([], [5, 5]).num_tell, told([], [5, 5]).num_objectives) == (0, 2)
    optimizer = make(box())
    optimizer.tell(ng.p.MultiobjectiveReference(candidate := optimizer.ask()), [5, 5])
    assert (optimizer.pareto_front(), core_of(optimizer).n_told) == ([candidate], 1)


def test_a_late_or_malformed_reference_is_refused():
    for optimizer, bounds, message in [
        (told([[1, 2]]), [5, 5], "before any other result"),
        (told([], [5, 5]), [5, 5], "only once"),
        (told([]), 5.0, "needs a list"),
        (told([]), [5, math.nan], "use inf"),
    ]:
        with pytest.raises((RuntimeError, ValueError), match=message):
            optimizer.tell(ng.p.MultiobjectiveReference(), bounds)


def test_a_candidate_told_twice_keeps_both_results():
    optimizer = make(box())
    optimizer.tell(candidate := optimizer.ask(), [1, 2])
    optimizer.tell(candidate, [2, 1])
    assert losses(optimizer.pareto_front()) == [[1, 2], [2, 1]]


@pytest.mark.parametrize("subset", ["loss-covering", "domain-covering", "hypervolume", "EPS"])
def test_the_best_single_candidate_of_a_straight_front_is_its_middle(subset):
    optimizer = told([[place, 4 - place] for place in range(5)])
    assert losses(optimizer.pareto_front(1, subset, subset_tentatives=50)) == [[2, 2]]


def test_a_subset_has_no_repeats_and_a_bad_request_is_refused():
    optimizer = told([[place, -place] for place in range(10)])
    assert len({candidate.uid for candidate in optimizer.pareto_front(9)}) == 9
    with pytest.raises(ValueError, match="loss-covering"):
        optimizer.pareto_front(2, "best")
    with pytest.raises(ValueError, match="size must be"):
        optimizer.pareto_front(0)


def test_a_dump_goes_on_as_if_unbroken():
    optimizer = told([], [20, 20])
    drive(optimizer, 12, two_spheres)
    twin = pickle.loads(pickle.dumps(optimizer))
    optimizer.pareto_front(2)  # which draws no random number from the search
    assert np.array_equal(drive(twin, 5, two_spheres), drive(optimizer, 5, two_spheres))
    assert losses(twin.pareto_front()) == losses(optimizer.pareto_front())


@pytest.mark.parametrize("option", ["objectives", "maximize", "known_constraint"])
def test_what_nevergrad_decides_is_no_option(option):
    with pytest.raises(TypeError, match=f"{option} is not an option"):
        ParametrizedSRDE(**{option: 2})
