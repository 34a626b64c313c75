"""The generational algorithms, driven by generation, by trial, and with many trials pending."""

import pickle

import numpy as np
import pytest
from algorithm_helpers import GENERATIONAL, ONE_POPULATION, make, run_generations, run_in_flight, sphere
from hypothesis import given, settings
from hypothesis import strategies as st

from srde_asktell.de.generational.state import LINEAGE, PART


def lineages(trials):
    return [int(trial.ticket[LINEAGE]) for trial in trials]


def started(name, size=8, **options):
    """An optimizer whose first members have the values 0, 1, 2, ..., and their points."""
    optimizer = make(name, population_size=size, **options)
    batch = optimizer.ask_many()
    optimizer.tell_many(batch, np.arange(len(batch)))
    return optimizer, batch.x


def keyed_points(optimizer):
    return [optimizer.ask(key=key).x.tolist() for key in range(3)]


@pytest.mark.parametrize("name", GENERATIONAL)
def test_one_at_a_time_equals_one_generation_at_a_time(name):
    by_generation, singly = (make(name, budget=500, population_size=20) for _ in range(2))
    for batch in run_generations(by_generation, 15):
        for expected in batch.x:
            trial = singly.ask()
            assert trial.x.tolist() == expected.tolist()
            singly.tell(trial, float(sphere(trial.x)))


@pytest.mark.parametrize("name", GENERATIONAL)
def test_useful_with_three_times_more_pending_than_members(name):
    optimizer = make(name, budget=1800, population_size=20)
    run_in_flight(optimizer, 60)
    assert optimizer.best.value < 0.01  # the best of as many uniform points is about 0.2


@pytest.mark.parametrize("name", GENERATIONAL)
@settings(max_examples=4, deadline=None, derandomize=True, database=None)
@given(random=st.randoms(use_true_random=True))
def test_state_depends_on_results_and_pending_trials_alone(name, random):
    asker, follower = (make(name, budget=300, population_size=8) for _ in range(2))
    pending = []
    for _ in range(80):
        pending += asker.ask_many(random.randrange(4))
        if pending:
            trial = pending.pop(random.randrange(len(pending)))
            if random.random() < 0.2:
                asker.abandon(trial)
            else:
                asker.tell(trial, sphere(trial.x))
                follower.tell(follower.adopt(trial.x, trial.ticket), sphere(trial.x))
    for trial in pending:
        follower.adopt(trial.x, trial.ticket)
    assert keyed_points(follower) == keyed_points(asker)


@pytest.mark.parametrize("name", ONE_POPULATION)
def test_asks_go_round_the_members_and_an_abandoned_turn_comes_again(name):
    optimizer, _ = started(name)
    trials = [optimizer.ask(), *optimizer.ask_many(3), optimizer.ask(key=1), *optimizer.ask_many(19)]
    assert lineages(trials) == [*range(8)] * 3
    optimizer.abandon(trials[13])
    again = optimizer.ask()
    assert lineages([again]) == [5]
    assert again.x.tolist() not in [trial.x.tolist() for trial in trials]


@pytest.mark.parametrize("generations", [1, 2])
@pytest.mark.parametrize("name", GENERATIONAL)
def test_many_pending_trials_differ(name, generations):
    optimizer = make(name, 10, population_size=16)
    run_generations(optimizer, generations)
    points = [*(optimizer.ask().x for _ in range(100)), *optimizer.ask_many(400).x]
    assert len(np.unique(points, axis=0)) > 480


def test_dropped_asks_do_not_starve_a_member():
    optimizer, _ = started("jde")
    optimizer.ask_many(3)
    assert lineages(run_generations(optimizer, 1)[0]) == [3, 4, 5, 6, 7, 0, 1, 2]
    assert sorted(lineages(optimizer.ask_many())) == [*range(8)]


def test_trial_from_a_worker_that_is_ahead_claims_its_member_in_time():
    ahead, behind = (make("jde", population_size=8) for _ in range(2))
    batches = run_generations(ahead, 2)
    trial = ahead.ask()
    behind.adopt(trial.x, trial.ticket)
    for told in (*batches[0], *batches[1]):
        behind.tell(behind.adopt(told.x, told.ticket), sphere(told.x))
    assert keyed_points(behind) == keyed_points(ahead)


def test_late_result_competes_with_the_present_occupant():
    optimizer, _ = started("jde", size=4)
    first, late = optimizer.ask_many(), optimizer.ask_many()
    optimizer.tell_many(first, [9, 9, 9, -5])
    optimizer.tell_many(late, [9, 9, -1, -4])
    assert optimizer.status.success_rate == 1 / 4
    assert lineages(optimizer.ask_many()) == [3, 2, 0, 1]


def test_late_result_for_a_dropped_member_competes_with_the_worst():
    optimizer, _ = started("l-shade", budget=40)
    first, late = optimizer.ask_many(), optimizer.ask_many()
    optimizer.tell_many(first, [9] * 8)
    assert optimizer.status.population_size == 6
    optimizer.tell_many(list(late)[2:], [9, 9, 9, 9, -1, -2])
    assert lineages(optimizer.ask_many(2)) == [5, 0]


def test_best_of_several_trials_takes_the_place():
    optimizer, _ = started("jde", size=4)
    trials = list(optimizer.ask_many(12))
    optimizer.tell_many([trials[row] for row in (3, 7, 11, 0)], [2.5, -1, 1.5, 9])
    assert lineages(optimizer.ask_many()) == [3, 0, 1, 2]


def test_outside_result_replaces_the_worst_member_at_once():
    optimizer, _ = started("l-shade")
    optimizer.add([4.5, 4.5, 4.5], -1)
    assert optimizer.status.remaining == 8
    assert lineages(optimizer.ask_many()) == [7, *range(7)]


@pytest.mark.parametrize(("name", "replaces"), [("jade", False), ("shade", True)])
def test_ties_are_no_successes_but_may_replace(name, replaces):
    optimizer, parents = started(name, dimension=20)
    tied = optimizer.ask_many()
    optimizer.tell_many(tied, np.arange(8))
    assert optimizer.status.success_rate == 0
    children = optimizer.ask_many().x
    assert (np.sum(children == tied.x) > np.sum(children == parents)) == replaces


@pytest.mark.parametrize("name", GENERATIONAL)
def test_constraints_rank_feasibility_first(name):
    optimizer = make(name, 2, budget=900, population_size=24)
    while not optimizer.done:
        batch = optimizer.ask_many()
        optimizer.tell_many(batch, sphere(batch.x), constraints=batch.x[:, :1] - 0.5)
    assert optimizer.best.feasible
    assert optimizer.best.value == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("leader", [0, 1])
def test_apgsk_and_imode_take_turns_then_the_better_runs_alone(leader):
    optimizer = make("apgsk-imode", 2, budget=100_000, population_size=48)
    run_generations(optimizer, 1, lambda x: np.where((np.arange(48) < 36) == (leader == 0), -2.0, -1.0))
    batches = run_generations(optimizer, 151, lambda x: np.zeros(len(x)))
    assert [batch[0].ticket[PART] for batch in batches] == [0, 1] * 50 + [leader] * 49 + [0, 1]
    assert [len(batch) for batch in batches[:2]] == [36, 12]
    # The follower's worst member has become its best.
    assert lineages(batches[150 - leader])[0] == len(batches[150 - leader]) - 1


def is_probe(trial):
    return trial.ticket is not None and trial.ticket[PART] == 1


def stalled():
    """MLS-LSHADE just after a stall, with a best member of value 100."""
    optimizer = make("mls-lshade", 2, budget=20_000, population_size=6)
    run_generations(optimizer, 50, lambda x: np.full(len(x), 100.0))
    assert optimizer.status.remaining == 6
    run_generations(optimizer, 1, lambda x: np.full(len(x), 100.0))
    assert optimizer.status.remaining == 1
    return optimizer


def test_stall_brings_a_local_search_and_then_a_fresh_population():
    optimizer = stalled()
    while is_probe((batch := optimizer.ask_many())[0]):
        optimizer.tell_many(batch, sphere(batch.x))
    assert optimizer.best.value < 1e-12
    assert [trial.ticket for trial in batch] == [None] * 6


def test_local_search_resumes_from_a_pickle_at_every_step():
    unbroken, resumed = stalled(), stalled()
    for _ in range(25):
        expected, trial = unbroken.ask(), resumed.ask()
        assert trial.x.tolist() == expected.x.tolist()
        resumed = pickle.loads(pickle.dumps(resumed))
        unbroken.tell(expected, sphere(expected.x))
        resumed.tell(trial.id, sphere(trial.x))


def test_asks_beyond_the_probe_serve_the_next_population():
    optimizer = stalled()
    probe, *others = optimizer.ask_many(7)
    assert [is_probe(trial) for trial in (probe, *others)] == [True] + [False] * 6
    assert len({tuple(trial.x) for trial in (probe, *others)}) == 7
    optimizer.tell_many(others, [1] * 6)
    assert sorted(lineages(optimizer.ask_many(6))) == [*range(6)]
    optimizer.abandon(probe)
    assert optimizer.ask(key=0).x.tolist() == probe.x.tolist()


def test_lost_probe_does_not_stall_the_local_search():
    optimizer = stalled()
    lost = optimizer.ask()
    for _ in range(64):
        trial = optimizer.ask()
        assert not is_probe(trial)
        optimizer.tell(trial, sphere(trial.x))
    following = optimizer.ask()
    assert is_probe(following)
    assert following.x.tolist() != lost.x.tolist()


def test_local_search_learns_to_wait_when_results_are_slow():
    optimizer = stalled()
    optimizer.budget = optimizer.n_told + 3000
    # Only the probes see the real objective, and each comes back after 100 other results.
    waiting = [optimizer.ask() for _ in range(100)]
    while not optimizer.done:
        trial = waiting.pop(0)
        optimizer.tell(trial, float(sphere(trial.x)) if is_probe(trial) else 200.0)
        waiting.append(optimizer.ask())
    assert optimizer.best.value < 1e-12


def test_children_of_a_stalled_population_stay_out_of_the_next():
    optimizer = make("mls-lshade", 2, budget=20_000, population_size=6)
    run_generations(optimizer, 50, lambda x: np.zeros(len(x)))
    last, late = optimizer.ask_many(), optimizer.ask_many()
    optimizer.tell_many(last, [0] * 6)
    optimizer.tell_many(late, [0] * 6)
    _probe, *fresh = optimizer.ask_many(7)
    assert [trial.ticket for trial in fresh] == [None] * 6
