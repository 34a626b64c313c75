"""Generations in which a part's choices can be read off its output, and ways to drive an optimizer."""

import warnings
from collections import deque

import numpy as np

from srde_asktell import SmallBudgetWarning, create
from srde_asktell.de.generational.state import (
    OPERATOR,
    RATE,
    SCALE,
    TICKET_WIDTH,
    Generation,
    Selection,
)
from srde_asktell.de.population import Population
from srde_asktell.space.box import Axis, Box

SUCCESS_RATE_HOSTS = [
    *("l-shade-rsp", "nl-shade-rsp", "nl-shade-lbc", "l-ntade", "jso", "lshade-spacma"),
    *("apgsk-imode", "mls-lshade", "madde", "l-shade"),
]
ONE_POPULATION = [
    *("rasp-shade", "jde", "jade", "shade", "l-shade", "jso", "dish", "l-shade-rsp"),
    *("nl-shade-rsp", "nl-shade-lbc", "lshade-spacma", "mls-lshade", "madde"),
]
GENERATIONAL = [*ONE_POPULATION, "apgsk-imode"]
PUBLISHED = ["cl-srde", "l-ntade", "ll-nade", *GENERATIONAL]


def seeded():
    return np.random.default_rng(0)


def cube(dimension, half_width=10.0):
    return Box([Axis(-half_width, half_width)] * dimension)


def population(points, values):
    return Population(np.array(points, dtype=float), np.array(values, dtype=float), np.zeros(len(values)))


def generation_of(points, size=None, progress=0.0, values=None, half_width=10.0):
    points = np.array(points, dtype=float)
    size = size or len(points)
    members = population(points[:size], np.arange(1, size + 1) if values is None else values)
    return Generation(
        cube(points.shape[1], half_width), members, size, np.arange(size), points, progress, 0.5
    )


def unit_generation(size, archived=0, progress=0.0):
    """Each point is a unit vector, so a mutant's coordinates are the weights of the points in it."""
    return generation_of(np.eye(size + archived), size, progress)


def selection_of(state, gains, operators=0, scales=0.5, rates=0.5, points=None):
    """Trial k competes with member k."""
    gains = np.array(gains, dtype=float)
    tickets = np.zeros((len(gains), TICKET_WIDTH))
    tickets[:, OPERATOR], tickets[:, SCALE], tickets[:, RATE] = operators, scales, rates
    won = np.flatnonzero(gains > 0)
    points = state.members.points if points is None else np.array(points, dtype=float)
    return Selection(state, points, tickets, np.arange(len(gains)), gains, won, won, state.progress)


def shares(indices, size):
    return np.bincount(indices, minlength=size) / len(indices)


def make(name, dimension=3, budget=2000, seed=0, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SmallBudgetWarning)
        return create(name, [(-5, 5)] * dimension, budget, seed, **options)


def sphere(x):
    return ((x - 1.5) ** 2).sum(axis=-1)


def run_generations(optimizer, count=None, objective=sphere):
    """Return the batches of so many generations, or of the whole budget."""
    batches = []
    while not optimizer.done and len(batches) != count:
        batches.append(optimizer.ask_many())
        optimizer.tell_many(batches[-1], objective(batches[-1].x))
    return batches


def run_in_flight(optimizer, in_flight, objective=sphere):
    """Spend the budget with so many trials pending, oldest told first."""
    queue = deque()
    while not optimizer.done:
        while len(queue) < in_flight:
            queue.append(optimizer.ask())
        trial = queue.popleft()
        optimizer.tell(trial, float(objective(trial.x)))
