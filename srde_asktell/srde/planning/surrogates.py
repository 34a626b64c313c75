"""What each related study predicts for the points of a space."""

from __future__ import annotations

import contextlib
import math
import unicodedata
from typing import Any

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.gp.encoding import Encoding
from srde_asktell.gp.kernel import distances, matern
from srde_asktell.gp.quick.fit import Fit, Sample
from srde_asktell.gp.quick.hyperparameters import NOISY, HyperparameterLearner
from srde_asktell.results.reading.related import Studies, plain_value, with_blanks_read
from srde_asktell.space.space import Space
from srde_asktell.srde.settings import LONGEST_CODE

# The steps that learn the lengths, and how many of its best points each study offers as candidates.
_STEPS, _LEADERS = 24, 4
# As a share of each range, about the spread of points that fill the box.
_SPREAD = 0.33
# The variance of a slope, beside that of the Matern kernel.
_SLOPE = 0.12
# As shares of the range that a study tried: how far beyond it its word holds, and over what that fades.
_MARGIN, _FADE = 0.1, 0.4
# The score that it fades to, which is poor since most of a search's results are good.
_UNTRIED = 0.5
# Studies that tried less than this share of a range are measured on their own scale.
_NARROW = 0.7


class Surrogates:
    """A Gaussian process for each study. They share their lengths, as what matters seldom differs much.

    Attributes:
        leaders: The best points of every study, moved into the box.
        coverage: The least share of any range that the studies tried, or 1 if that is most of it.
    """

    def __init__(self, studies: Studies, space: Space) -> None:
        from scipy import linalg

        box = space.box
        self._encoding, self._middle = Encoding(box, box.low[None], LONGEST_CODE), box.low + box.width / 2
        self._middle[box.categorical] = box.last[box.categorical] + 1  # which is none of the choices
        located = [_points(study["params"], len(study["scores"]), space) for study in studies]
        # A parameter that a study never varied has no say in its predictions.
        is_varied = [np.fmin.reduce(points) < np.fmax.reduce(points) for points in located]
        self._stretch = np.ones(box.dimension)
        for axis in self._encoding.ordered:  # lengths are first guessed from the range that the studies tried
            tried = [each[:, axis] for each, varied in zip(located, is_varied, strict=True) if varied[axis]]
            pooled = np.concatenate([*tried, []]).clip(box.low[axis], box.high[axis])
            if tried and 0 < (span := np.nanmax(pooled) - np.nanmin(pooled)) < _NARROW * box.width[axis]:
                self._middle[axis], self._stretch[axis] = np.nanmin(pooled) + span / 2, box.width[axis] / span
        self.coverage = float(1 / self._stretch.max())
        points = [
            np.where(np.isnan(each) | ~varied, self._middle, each)
            for each, varied in zip(located, is_varied, strict=True)
        ]
        scores = [np.array(study["scores"]) for study in studies]
        learner, spread = HyperparameterLearner(self._encoding), _SPREAD * math.sqrt(box.dimension)
        for step in range(_STEPS):
            own, values = self._stretched(points[step % len(points)]), scores[step % len(points)]
            sample = Sample(own, values, np.zeros((len(own), 0)), np.ones(len(own), dtype=bool))
            fit = Fit(self._encoding, learner.hyperparameters, sample, self._middle, spread)
            learner.step(fit.likelihood_gradient(), NOISY, rotate=False)
        self._hyperparameters = learner.hyperparameters
        kernel = self._hyperparameters.kernel
        self._zoom = math.sqrt(5) / kernel.length / spread
        sites = [self.sites(own) for own in points]
        solved = [_solved(own, values, kernel.noise) for own, values in zip(sites, scores, strict=True)]
        self._means = np.array([mean for _, mean in solved])
        self._slopes = _SLOPE * np.array([each @ own for (each, _), own in zip(solved, sites, strict=True)]).T
        self._weights = linalg.block_diag(*(each[:, None] for each, _ in solved)).astype(np.float32)
        # A site's squares, its columns and a 1, times this, are its squared distances from all their sites.
        masks = np.repeat(np.array(is_varied)[:, self._encoding.owners], list(map(len, sites)), axis=0)
        stacked = np.vstack(sites)
        self._terms = np.column_stack([masks, -2 * stacked, np.square(stacked).sum(axis=1)]).T.astype(
            np.float32
        )
        ordered = len(self._encoding.ordered)
        lows, highs = (np.array([end(own[:, :ordered], 0) for own in sites]) for end in (np.min, np.max))
        self._middles = (lows + highs) / 2
        self._spans = np.where(
            (lows < highs) & (self._stretch[self._encoding.ordered] > 1), highs - lows, np.inf
        )
        self.leaders: Floats = box.snap(box.clip(np.vstack([each[:_LEADERS] for each in points])))

    def sites(self, points: Floats) -> Floats:
        """In units of the kernel's lengths."""
        return (
            self._hyperparameters.map(self._encoding.offsets(self._stretched(points), self._middle))
            * self._zoom
        )

    def _stretched(self, points: Floats) -> Floats:
        return self._middle + (points - self._middle) * self._stretch

    def predict(self, sites: Floats) -> Floats:
        """A column of normal scores for each study."""
        terms = np.column_stack([np.square(sites), sites, np.ones(len(sites))]).astype(np.float32)
        radii = np.sqrt(np.maximum(terms @ self._terms, 0))
        beyond = np.abs(sites[:, None, : self._spans.shape[1]] - self._middles) / self._spans - 0.5 - _MARGIN
        says = np.exp(-np.square(beyond.clip(0) / _FADE).sum(axis=2))
        scores = matern(radii) @ self._weights + sites @ self._slopes + self._means
        return np.asarray(_UNTRIED + says * (scores - _UNTRIED))


def _solved(sites: Floats, scores: Floats, noise: float) -> tuple[Floats, float]:
    """The weight of each site, and the likeliest mean."""
    covariance = (
        matern(distances(sites, sites)) + _SLOPE * sites @ sites.T + (noise + 1e-3) * np.eye(len(sites))
    )
    weights, evenly = np.linalg.solve(covariance, np.column_stack([scores, np.ones(len(sites))])).T
    mean = float(weights.sum() / evenly.sum())
    return weights - mean * evenly, mean


def _points(columns: dict[str, list[Any]], count: int, space: Space) -> Floats:
    """With NaN for a value that is missing, or that means nothing here."""
    x, box = np.full((count, len(space.low)), np.nan), space.box
    for place, (name, parameter) in enumerate(space.parameters.items()):
        choices = {str(plain_value(each)): at for at, each in enumerate(getattr(parameter, "choices", ()))}
        for row, value in enumerate(with_blanks_read(columns.get(name, []), choices)):
            if value is not None and str(value) in choices:
                x[row, place] = choices[str(value)]
            elif value is not None:
                with contextlib.suppress(TypeError, ValueError):
                    number = float(unicodedata.normalize("NFKC", value)) if isinstance(value, str) else value
                    x[row, place] = space.measured("related", name, number)
    x = x[:, space.free] if len(space.free) else x[:, :1] * np.nan
    x[:, box.logarithmic] = x[:, box.logarithmic].clip(1e-300)
    x[:, box.categorical] = np.where(x[:, box.categorical] % 1, np.nan, x[:, box.categorical])
    return np.asarray(box.from_values(x).clip(box.low - box.width, box.high + box.width))
