"""`recommend` reports a search's estimate, but only of a result that could be best."""

import pickle

import numpy as np
import pytest
from core_helpers import make, run

from srde_asktell import Float, Int, Optimizer
from srde_asktell.algorithms.l_srtde import l_srtde_rules
from srde_asktell.parts.two_populations import TwoPopulations

SPACE = {"rate": Float(1e-9, 1, log=True), "depth": Int(1, 8)}


class BelievesTheLatest(TwoPopulations):
    has_estimate = True

    def absorb(self, results):
        self.latest = results.points[-1].copy(), results.values[-1] - 0.25
        super().absorb(results)

    def estimate(self):
        return self.latest


class Credulous(Optimizer):
    name = "credulous"

    def _build_search(self, setting):
        return BelievesTheLatest(setting, l_srtde_rules(20))


def test_without_noise_it_is_the_best(name):
    optimizer = make(name, budget=25)
    assert optimizer.recommend() is None
    run(optimizer, 25)
    before = pickle.dumps(optimizer)
    assert optimizer.recommend() == optimizer.best
    assert pickle.dumps(optimizer) == before


def test_it_gives_the_exact_point_and_the_estimate_in_the_users_sign():
    optimizer = Credulous(SPACE, maximize=True)
    optimizer.add({"rate": 0.5, "depth": 1}, 9.0)
    for rate in np.geomspace(1e-8, 0.1, 7).tolist():  # exp(log(rate)) is seldom rate
        optimizer.tell(optimizer.adopt({"rate": rate, "depth": 3}), 2.0)
        recommended = optimizer.recommend()
        assert (recommended.params, recommended.value) == ({"rate": rate, "depth": 3}, 2.25)
    assert optimizer.best.value == 9.0


@pytest.mark.parametrize(
    "fault", [{"depth": 2.5}, {"rate": 1.5}, {"constraint_0": 1.0}, {"value": None}, {"depth": 8}]
)
def test_an_estimate_of_a_result_that_cannot_be_best_is_ignored(fault):
    optimizer = Credulous(SPACE, known_constraint=lambda params: params["depth"] < 8)
    good = {"rate": 0.5, "depth": 1, "value": 3.0, "constraint_0": 0.0}
    optimizer.add_many([good, good | {"rate": 0.1, "value": 0.0} | fault])
    assert optimizer.recommend() == optimizer.best and optimizer.best.value == 3.0


def test_the_results_to_choose_from_are_bounded():
    optimizer = Credulous(SPACE, seed=0)
    sizes = []
    for _ in range(2):
        batch = optimizer.ask_many(600)
        optimizer.tell_many(batch, np.arange(600.0))
        sizes.append(len(pickle.dumps(optimizer._reports)))
    assert sizes[0] == sizes[1] and optimizer.recommend().value == 598.75
