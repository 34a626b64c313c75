"""SRDE with several objectives. The bounds are loose: quality is measured in benchmarks/."""

import itertools
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from srde_helpers import BOX, drive

from srde_asktell import SRDE, Categorical, Float, Int, non_dominated
from srde_asktell.de.operators.survival import survivors

ENDS = np.array([[-3.0, 1, 2], [3.0, 1, 2]])


def two_spheres(x):
    """The front is the segment between the ends, where the two distances sum to 6."""
    return ((x - ENDS) ** 2).sum(axis=1).tolist()


def hypervolume_share(optimizer):
    moocore = pytest.importorskip("moocore")
    along = np.linspace(0, 6, 2000)
    ideal = moocore.hypervolume(np.column_stack([along**2, (6 - along) ** 2]), ref=[40, 40])
    return moocore.hypervolume([member.values for member in optimizer.front], ref=[40, 40]) / ideal


@pytest.mark.parametrize(
    ("screening", "results", "in_flight"), [(True, 60, 1), (True, 80, 8), (False, 1000, 1)]
)
def test_the_front_is_found_from_end_to_end(screening, results, in_flight):
    optimizer = SRDE(BOX, budget=results, seed=0, objectives=2, screening=screening)
    drive(optimizer, two_spheres, results, in_flight)
    assert hypervolume_share(optimizer) > 0.98  # 80 uniform points reach about 0.9


def test_scale_and_offset_of_an_objective_change_nothing():
    plain, scaled = (SRDE(BOX, budget=25, seed=0, objectives=2) for _ in range(2))
    asked = drive(plain, two_spheres, 25)
    again = drive(scaled, lambda x: np.array(two_spheres(x)) * [1e9, 1e-6] + [5e9, -3e-5], 25)
    assert np.array(again) == pytest.approx(np.array(asked), abs=1e-3)


def test_pending_trials_spread_along_the_front():
    optimizer = SRDE(BOX, budget=100, seed=0, objectives=2)
    drive(optimizer, two_spheres, 20)
    along = np.sort(optimizer.ask_many(10).x[:, 0].clip(-3, 3))
    assert np.ptp(along) > 3 and np.median(np.diff(along)) > 0.15


def test_constraints_and_failures_steer_the_front():
    calls = itertools.count()

    def awkward(x):
        return [np.nan, 0.0] if next(calls) % 7 == 3 else two_spheres(x), [2 - x[1]]

    optimizer = SRDE(BOX, budget=80, seed=0, objectives=2)
    drive(optimizer, awkward, 80)
    points = np.array([member.x for member in optimizer.front])
    assert len(points) > 15 and points[:, 1].min() >= 2 and np.median(points[:, 1]) < 2.1


@pytest.mark.parametrize("count", [3, 8])
def test_many_objectives_on_a_mixed_space(count):
    space = {
        "place": Float(0, 1),
        "rate": Float(1e-4, 1, log=True),
        "n": Int(0, 9),
        "kind": Categorical(list("abc")),
    }

    def objectives(x):
        waste = (np.log10(x[1]) + 1) ** 2 + abs(x[2] - 7) / 3 + (x[3] != 1)
        return ((x[0] - np.linspace(0, 1, count)) ** 2 + waste).tolist()

    optimizer = SRDE(space, budget=60, seed=0, objectives=count)
    drive(optimizer, objectives, 60)
    on_target = [member.x[0] for member in optimizer.front if tuple(member.x[2:]) == (7, 1)]
    assert len(on_target) >= 8 and np.ptp(on_target) > 0.5


def test_a_search_is_rebuilt_from_tickets_and_survives_pickling():
    leader, follower = (SRDE(BOX, budget=40, seed=0, objectives=2) for _ in range(2))
    for key in range(30):
        trial = leader.ask(key=key)
        leader.tell(trial, two_spheres(trial.x))
        follower.tell(follower.adopt(trial.x, trial.ticket), two_spheres(trial.x))
        follower = pickle.loads(pickle.dumps(follower)) if key % 10 == 0 else follower
    assert follower.ask(key=30).x.tolist() == leader.ask(key=30).x.tolist()
    assert 0 < follower.status.success_rate == leader.status.success_rate


@pytest.mark.parametrize(
    "outcome",
    [
        lambda x: [1.0, 1.0],
        lambda x: None,
        lambda x: [x[0], 0.0],
        lambda x: [np.inf if x[0] > 0 else x[1], -1e308],
    ],
    ids=["flat", "failing", "one flat", "infinite"],
)
def test_degenerate_objectives_do_no_harm(outcome):
    assert len(set(drive(SRDE(BOX, budget=30, seed=0, objectives=2), outcome, 30))) == 30


@settings(max_examples=60, deadline=None, derandomize=True)
@given(arrays(float, st.tuples(st.integers(1, 12), st.integers(2, 4)), elements=st.integers(0, 3)))
def test_dominance_and_survival_agree_with_moocore(objectives):
    expected = pytest.importorskip("moocore").is_nondominated(objectives)
    front = objectives[non_dominated(objectives)]
    assert sorted(front.tolist()) == sorted(objectives[expected].tolist())
    kept = survivors(objectives, np.zeros(len(objectives)), len(front))
    assert sorted(objectives[kept].tolist()) == sorted(front.tolist())
    both = np.vstack([front, objectives])
    assert non_dominated(both, settled=len(front)).nonzero()[0].tolist() == list(range(len(front)))


def test_the_front_of_a_long_table_leaves_out_failures():
    table = np.random.default_rng(0).integers(0, 40, (700, 3)).astype(float)
    expected = pytest.importorskip("moocore").is_nondominated(table)
    kept = non_dominated(np.vstack([[-1, -1, np.nan], table]))
    assert kept.tolist() == [False, *expected.tolist()]
    with pytest.raises(ValueError, match="a row for each result"):
        non_dominated([1, 2])


@pytest.mark.parametrize("spoilt", [np.inf, np.nan, 1e9])
@pytest.mark.parametrize("place", [0, 1])
def test_a_region_where_any_objective_is_spoilt_is_avoided(place, spoilt):
    def outcome(x):
        size, loss = two_spheres(x)
        return np.roll([spoilt if x[0] < -1 else loss, size], place).tolist()

    asked = np.array(drive(SRDE(BOX, budget=50, seed=0, objectives=2), outcome, 50))
    assert np.count_nonzero(asked[:, 0] < -1) <= 25  # the front ends there, so some probe the edge


@pytest.mark.parametrize("penalty", [1e9, np.inf])
def test_a_penalty_is_avoided_even_if_the_other_objective_looks_good_there(penalty):
    optimizer = SRDE(BOX, budget=40, seed=0, objectives=2)
    asked = np.array(drive(optimizer, lambda x: [0, penalty] if x[1] < -2 else two_spheres(x), 40))
    assert np.count_nonzero(asked[:, 1] < -2) <= 8  # uniform points would have 12


def test_a_false_result_that_beats_all_others_does_not_spoil_the_search():
    optimizer, honest = (SRDE(BOX, budget=50, seed=0, objectives=2) for _ in range(2))
    for point in drive(optimizer, lambda x: [-9, -9] if optimizer.n_told == 4 else two_spheres(x), 50):
        honest.add(point, two_spheres(np.array(point)))
    assert hypervolume_share(honest) > 0.93


@pytest.mark.parametrize("is_shared_out", [False, True], ids=["a few whole", "each objective in other rows"])
def test_known_rows_teach_the_objectives_that_they_measured(is_shared_out):
    points = np.random.default_rng(0).uniform(-5, 5, (40, 3))
    values = np.array([two_spheres(point) for point in points])
    values[4:, 1][:: 1 + is_shared_out] = np.nan
    values[5::2, 0] = np.nan if is_shared_out else values[5::2, 0]
    shares = []
    for count in (4, 40):
        optimizer = SRDE(BOX, budget=6, seed=0, objectives=2)
        optimizer.add_many(
            dict(zip(["x0", "x1", "x2", "value_0", "value_1"], np.c_[points, values][:count].T, strict=True))
        )
        drive(optimizer, two_spheres, 6)
        assert not np.isnan([member.values for member in optimizer.front]).any()
        shares.append(hypervolume_share(optimizer))
    assert shares[1] > max(shares[0], 0.8)
