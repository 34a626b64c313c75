"""Total Sobol effects, by Jansen's estimator, of the functions that the results allow."""

from __future__ import annotations

import numpy as np

from srde_asktell.analysis.model import ObjectiveModel
from srde_asktell.arrays import Floats, Rng
from srde_asktell.gp.bayesian.inference import DRAWS

# Each function is evaluated at so many settings for each parameter, fewer if the pairs of a setting and a
# fitted site would be more than the last number.
_MOST_SETTINGS, _FEWEST_SETTINGS, _MOST_PAIRS = 512, 24, 1_000_000
_MIXTURES = 2_000
# What the results leave open is shared out by a Dirichlet law of this concentration.
_CONCENTRATION = 0.5


def importance(model: ObjectiveModel) -> Floats:
    """Three rows, with a column for each parameter that varies: its share, and the ends of a 90% interval.

    Real objectives are less regular than the model, so its own uncertainty is too small. Hence the part
    of the variation that the results leave open may belong to any parameter. That mostly widens the
    intervals; it evens out the shares only when little is known.
    """
    rng, count, doubt = np.random.default_rng(0), len(model.space.free), model.doubt
    drawn = np.full((1, count), 1 / count)
    if doubt < 1:
        drawn = np.array([_total_effects(model, number, rng) for number in range(DRAWS)])
    means = (1 - doubt**2) * drawn.mean(axis=0) + doubt**2 / count
    sure = (1 - doubt) ** 2
    others = rng.dirichlet(np.full(count, _CONCENTRATION), _MIXTURES)
    shares = sure * np.resize(drawn, others.shape) + (1 - sure) * others
    low, high = np.quantile(shares, [0.05, 0.95], axis=0)
    return np.array([means, np.minimum(low, means), np.maximum(high, means)]).clip(0, 1)


def _total_effects(model: ObjectiveModel, number: int, rng: Rng) -> Floats:
    free = model.space.free
    count = int(np.clip(_MOST_PAIRS / (len(free) * model.n_sites), _FEWEST_SETTINGS, _MOST_SETTINGS))
    settings, others = model.random_settings(count, rng), model.random_settings(count, rng)
    swapped = np.tile(settings, (1 + len(free), 1, 1))
    swapped[1 + np.arange(len(free)), :, free] = others.T[free]
    values = model.draw(number, np.concatenate(swapped), rng).reshape(-1, count)
    changes = values[1:] - values[0]
    effects = np.square(changes / (np.abs(changes).max() or 1.0)).mean(axis=1) + 1e-300
    shares: Floats = effects / effects.sum()
    return shares
