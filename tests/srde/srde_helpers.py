"""A problem and a driver for the tests of SRDE."""

import numpy as np

BOX = [(-5, 5)] * 3
CENTRE = np.array([1.0, -2.0, 3.0])


def sphere(x):
    return float(((x - CENTRE) ** 2).sum())


def drive(optimizer, function, results, in_flight=1):
    """Return the points asked. `function` gives a value, or a tuple of arguments for tell."""
    asked, waiting = [], []
    for _ in range(results):
        while len(waiting) < in_flight:
            waiting.append(optimizer.ask())
            asked.append(tuple(waiting[-1].x))
        trial = waiting.pop(0)
        outcome = function(trial.x)
        optimizer.tell(trial, *(outcome if isinstance(outcome, tuple) else (outcome,)))
    return asked
