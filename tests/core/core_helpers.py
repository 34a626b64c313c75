"""Small problems and drivers for the tests of the core."""

import inspect
import math
import pickle

import numpy as np

from srde_asktell import ALGORITHMS, Categorical, Float, Int, create

BOUNDS = [(-5.0, 5.0)] * 3
MIXED = {
    "rate": Float(1e-5, 10, log=True),
    "dropout": Float(0, 0.95, step=0.1),
    "shift": Float(-3, 4),
    "depth": Int(-2, 9, step=3),
    "width": Int(1, 500, log=True),
    "act": Categorical(["relu", None, (1, 2)]),
    "fixed": Float(2.5, 2.5),
}
POPULATION = 12
UNSCREENED = "srde-unscreened"


def make(name, space=BOUNDS, budget=None, seed=0, size=POPULATION, long=False, **options):
    """An optimizer with a small population, so that a short test spans many generations.

    A test that is `long` cannot afford a model's milliseconds per trial.
    """
    wanted = dict.fromkeys(["population_size", "top_size", "sample_size"], size)
    if long or name == UNSCREENED:
        wanted["screening"] = False
    name = "srde" if name == UNSCREENED else name
    known = inspect.signature(ALGORITHMS[name]).parameters
    options |= {key: value for key, value in wanted.items() if key in known}
    return create(name, space, budget, seed, **options)


def sphere(x):
    return np.square(x - 1).sum(axis=-1)


def run(optimizer, count, objective=sphere):
    """Ask and tell one trial at a time; return the points."""
    points = []
    for _ in range(count):
        trial = optimizer.ask()
        optimizer.tell(trial, objective(trial.x))
        points.append(trial.x)
    return np.array(points)


def run_batches(optimizer, count, objective=sphere, size=None):
    """Ask and tell batches, by default generations, until `count` more results are in; return the points."""
    points, end = [], optimizer.n_told + count
    while optimizer.n_told < end:
        batch = optimizer.ask_many(min(size or optimizer.status.remaining or 1, end - optimizer.n_told))
        optimizer.tell_many(batch, objective(batch.x))
        points.append(batch.x)
    return np.concatenate(points)


def copy_of(value):
    return pickle.loads(pickle.dumps(value))


def assert_legal(space, params):
    assert list(params) == list(space)
    for name, parameter in space.items():
        value = params[name]
        if isinstance(parameter, Categorical):
            assert value in parameter.choices
            continue
        assert type(value) is (int if isinstance(parameter, Int) else float)
        assert parameter.low <= value <= parameter.high
        if isinstance(parameter, Int):
            assert (value - parameter.low) % parameter.step == 0
        elif parameter.step:
            error = abs(math.remainder(value - parameter.low, parameter.step))
            assert error <= 1e-7 * parameter.step + 4 * math.ulp(max(-parameter.low, parameter.high))
