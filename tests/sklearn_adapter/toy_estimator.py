"""An estimator whose score is a known function of its parameters."""

import numpy as np
from sklearn.base import BaseEstimator

from srde_sklearn import SRDESearchCV


class Toy(BaseEstimator):
    """Scores best at x = 0.3."""

    def __init__(self, x=0.0, other=None, fails_above=np.inf):
        self.x, self.other, self.fails_above = x, other, fails_above

    def fit(self, rows, targets=None):
        if self.x > self.fails_above:
            raise ValueError("diverged")
        return self

    def score(self, rows, targets=None):
        return -abs(self.x - 0.3)


def fit_toy(space, toy=None, **options):
    return SRDESearchCV(toy or Toy(), space, **{"cv": 2, "random_state": 0, **options}).fit(np.zeros((4, 1)))


def tried(search, name="x"):
    return [params[name] for params in search.cv_results_["params"] if name in params]
