"""One trial at a time, L-SRTDE takes the paper's steps, as a plain model of its two populations confirms."""

import math

import numpy as np
import pytest
from core_helpers import run, sphere

from srde_asktell import LSRTDE
from srde_asktell.de.two_populations.scheme import PARENT_VALUE, RATE, SCALE

DIMENSION, SIZE, BUDGET = 6, 16, 800


def is_a_mutant_of(trial, parent, elite, newest, top):
    """Whether some choice of donors explains every coordinate that crossed over and needed no repair."""
    crossed = trial.x != parent
    assert crossed.sum() <= round(trial.ticket[RATE] * DIMENSION)
    pbest, a, b = np.array(elite)[:, None, None], np.array(newest)[:, None], np.array(top)
    mutants = (parent + trial.ticket[SCALE] * (pbest - parent + a - b))[..., crossed]
    return (
        (np.isclose(mutants, trial.x[crossed], rtol=0, atol=1e-13) | (np.abs(mutants) > 5)).all(axis=-1).any()
    )


def test_every_trial_follows_from_the_two_populations():
    optimizer = LSRTDE([(-5, 5)] * DIMENSION, BUDGET, seed=0, population_size=SIZE)
    top = sorted(run(optimizer, SIZE), key=sphere)
    newest, pointer, success_rate, scale_errors = list(top), 0, 0.5, []
    while optimizer.n_told + len(newest) < BUDGET:
        size, successes = len(newest), []
        assert (optimizer.status.population_size, optimizer.status.success_rate) == (size, success_rate)
        elite = top[: max(2, int(size * 0.7 * math.exp(-7 * success_rate)))]
        for _ in range(size):
            trial = optimizer.ask() if optimizer.n_told % 7 else optimizer.ask_many(1)[0]
            parent = next(x for x in newest if sphere(x) == trial.ticket[PARENT_VALUE])
            assert np.array_equal(trial.x, parent) or is_a_mutant_of(trial, parent, elite, newest, top)
            scale_errors.append(trial.ticket[SCALE] - 0.4 - 0.25 * math.tanh(5 * success_rate))
            optimizer.tell(trial, sphere(trial.x), constraints=None if trial.id % 5 else [-1])
            if sphere(trial.x) <= sphere(parent):
                successes.append(trial.x)
                newest[pointer], pointer = trial.x, (pointer + 1) % size
        success_rate = len(successes) / size
        size = math.floor(SIZE + (4 - SIZE) * optimizer.n_told / BUDGET)
        newest = [newest[slot] for slot in sorted(np.argsort(sphere(np.array(newest)), kind="stable")[:size])]
        top = sorted(top + successes, key=sphere)[:size]
        pointer %= size
    assert len(newest) == 4
    assert (np.mean(scale_errors), np.std(scale_errors)) == pytest.approx((0, 0.02), abs=0.002)
