"""Shared by the Nevergrad tests. What a dump or a worker process must find by name lives here too."""

import nevergrad as ng
import numpy as np

import srde_nevergrad
from srde_asktell import ALGORITHMS

NAMES = [kind.__name__ for kind in ALGORITHMS.values()]
# Cheap per ask, for tests that are about the adapter and need many evaluations.
QUICK = srde_nevergrad.ParametrizedSRDE("l-srtde", population_size=12)


def make(parametrization, budget=None, name="SRDE", seed=0, num_workers=1):
    kind = ng.optimizers.registry[name] if isinstance(name, str) else name
    optimizer = kind(parametrization, budget, num_workers)
    optimizer.parametrization.random_state.seed(seed)
    return optimizer


def box(dimension=2):
    return ng.p.Array(shape=(dimension,), lower=-5.0, upper=5.0)


def sphere(x, optimum=1.0):
    return float(np.sum((np.asarray(x) - optimum) ** 2))


def two_spheres(x):
    return [sphere(x, -1.0), sphere(x, 1.0)]


def above_the_diagonal(x):
    return float(x[1] - x[0])


def drive(optimizer, count, objective=sphere):
    """Ask and tell in turn; return the values asked."""
    values = []
    for _ in range(count):
        candidate = optimizer.ask()
        optimizer.tell(candidate, objective(*candidate.args, **candidate.kwargs))
        values.append(candidate.value)
    return values


def core_of(optimizer):
    """The core optimizer, for the few facts that Nevergrad's interface cannot show."""
    return optimizer._search.core


def mixed():
    return ng.p.Instrumentation(
        ng.p.Array(shape=(2,)),
        rate=ng.p.Log(lower=1e-4, upper=1.0),
        depth=ng.p.Scalar(lower=1, upper=12).set_integer_casting(),
        kind=ng.p.Choice(["tree", "net", "linear"]),
        size=ng.p.TransitionChoice([8, 16, 32, 64]),
        label="constant",
    )


def mixed_loss(x, rate, depth, kind, size, label):
    assert label == "constant"
    discrete = (depth - 4) ** 2 / 4 + 2 * (kind != "net") + abs(np.log2(size / 16))
    return sphere(x, 5.0) + (np.log10(rate) + 3) ** 2 + discrete
