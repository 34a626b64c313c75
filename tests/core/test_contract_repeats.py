"""Every algorithm: copies of one point do not cost a population its spread, however they come."""

import numpy as np
import pytest
from core_helpers import BOUNDS, copy_of, make, run, run_batches, sphere

from srde_asktell import LSRTDE, Int

POINT = {"x0": 1.0, "x1": 1.0, "x2": 1.0}
COPIES = 30


def by_add(optimizer, values):
    for value in values:
        optimizer.add(POINT, value)


def by_add_many(optimizer, values):
    optimizer.add_many([POINT | {"value": value} for value in values])


def by_enqueue(optimizer, values):
    for _ in values:
        optimizer.enqueue(POINT)
    optimizer.tell_many(optimizer.ask_many(len(values)), values)


def by_adopt(optimizer, values):
    for value in values:
        optimizer.tell(optimizer.adopt(POINT), value)


def by_adopt_with_a_ticket(optimizer, values):
    elsewhere = copy_of(optimizer)
    run(elsewhere, 0 if optimizer.n_told else 26)
    ticket = next(trial.ticket for trial in elsewhere.ask_many(12) if trial.ticket)
    optimizer.tell_many([optimizer.adopt(POINT, ticket) for _ in values], values)


def spread(optimizer):
    """The median distance from the repeated point, over a few generations."""
    return np.median(np.sqrt(sphere(run_batches(optimizer, 36))))


@pytest.mark.parametrize("told", [0, 26], ids=["before-the-first-population", "after"])
@pytest.mark.parametrize("route", [by_add, by_add_many, by_enqueue, by_adopt, by_adopt_with_a_ticket])
def test_copies_of_the_best_point_leave_the_search_wide(registered_name, route, told):
    optimizer = make(registered_name, budget=600, long=True)
    run(optimizer, told)
    route(optimizer, -np.linspace(1, 2, COPIES))  # noisy, and each better than the last
    assert optimizer.best.value == -2
    assert spread(optimizer) > 0.1


@pytest.mark.parametrize("told", [0, 12])
def test_copies_do_not_stall_the_model(told):
    optimizer = make("srde", budget=100)
    run(optimizer, told, lambda x: sphere(x + 3))
    by_add_many(optimizer, np.full(100, 27.0))
    run(optimizer, 50 - told, lambda x: sphere(x + 3))
    assert optimizer.best.value < 0.5


def test_a_restart_does_not_begin_with_copies():
    optimizer = make("l-srtde", budget=40)
    by_add(optimizer, np.full(200, 0.5))
    run(optimizer, 40)
    optimizer.add([1, 1, 1.001], 0.0)
    optimizer.budget = 500
    assert spread(optimizer) > 0.1


def test_a_retry_of_a_failed_point_joins_the_population():
    optimizer = make("l-srtde", budget=500)
    by_add(optimizer, [None, None, 1.0, 2.0])
    assert optimizer.status.remaining == optimizer.status.population_size - 2


def test_a_grid_with_fewer_points_than_members_still_starts():
    optimizer = LSRTDE([Int(0, 1)] * 2, budget=1000, seed=0, population_size=20)
    for key in range(20):
        trial = optimizer.ask(key=key)
        optimizer.tell(trial, sphere(trial.x))
    assert optimizer.ask().ticket is not None


def test_a_trial_that_was_abandoned_keeps_its_ticket_when_adopted_again():
    leader, follower = make("l-srtde", BOUNDS, 500), make("l-srtde", BOUNDS, 500)
    run(leader, 20)
    trial = leader.ask()
    follower.abandon(follower.adopt(trial.x, trial.ticket))
    assert follower.adopt(trial.x, trial.ticket).ticket == trial.ticket
    assert follower.adopt(trial.x, trial.ticket).ticket is None
