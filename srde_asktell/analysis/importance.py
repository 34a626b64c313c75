"""Total Sobol effects, by Jansen's estimator, of the functions that the results allow."""

from __future__ import annotations

import numpy as np

from srde_asktell.analysis.model import ObjectiveModel
from srde_asktell.arrays import Bools, Floats, Rng
from srde_asktell.gp.bayesian.inference import DRAWS

# Each function is evaluated at so many settings for each parameter, fewer if the pairs of a setting and a
# fitted site would be more than the last number.
_MOST_SETTINGS, _FEWEST_SETTINGS, _MOST_PAIRS = 512, 24, 1_000_000
_MIXTURES = 2_000
# What the results leave open is shared out by a Dirichlet law of this concentration.
_CONCENTRATION = 0.5
# A lone poor result cannot show which parameter made it so, however sure the model is.
_MISFIT = 0.6
# If no trial came within this share of a range from its end, a cliff there may have the second share.
_UNTRIED, _UNTRIED_SHARE = 0.25, 0.75


def importance(model: ObjectiveModel) -> Floats:
    """Three rows, with a column for each parameter that varies: its share, and the ends of a 90% interval.

    Real objectives are less regular than the model, so its own uncertainty is too small. Hence the part
    of the variation that the results leave open may belong to any parameter. That mostly widens the
    intervals; it evens out the shares only when little is known.
    """
    rng, count, doubt = np.random.default_rng(0), len(model.space.free), model.doubt
    drawn = np.full((1, count), 1 / count)
    if doubt < 1:
        # A rule is slow to ask, so all functions then share their settings.
        shared = _moves(model, rng) if model.evidence.rules else None
        drawn = np.array(
            [_total_effects(model, each, *(shared or _moves(model, rng)), rng) for each in range(DRAWS)]
        )
    means = (1 - doubt**2) * drawn.mean(axis=0) + doubt**2 / count
    sure = (1 - max(doubt, _MISFIT * model.misfit)) ** 2
    others = rng.dirichlet(np.full(count, _CONCENTRATION), _MIXTURES)
    shares = sure * np.resize(drawn, others.shape) + (1 - sure) * others
    ends = np.vstack([np.quantile(each, [0.05, 0.95], axis=0) for each in (shares, drawn)])
    low, high = ends.min(axis=0), ends.max(axis=0)  # doubt never narrows what the model allows
    high = np.maximum(high, _UNTRIED_SHARE * _is_partly_untried(model))
    return np.array([means, np.minimum(low, means), np.maximum(high, means)]).clip(0, 1)


def _is_partly_untried(model: ObjectiveModel) -> Bools:
    space, evidence = model.space, model.evidence.whole
    x = np.vstack([evidence.x, model.x]).clip(space.low, space.high)
    shares = (space.locate(x)[1] - space.box.low) / space.box.width
    gaps = np.fmax(np.fmin.reduce(shares), 1 - np.fmax.reduce(shares))
    gaps[space.box.discrete] -= 1 / space.box.levels
    return np.asarray((gaps > _UNTRIED) & (not evidence.rules))


def _moves(model: ObjectiveModel, rng: Rng) -> tuple[Floats, Bools]:
    """Random settings, the same with each parameter in turn drawn again, and which pairs are allowed."""
    free, rules, dependencies = model.space.free, model.evidence.rules, model.evidence.dependencies
    count = int(np.clip(_MOST_PAIRS / (len(free) * model.n_sites), _FEWEST_SETTINGS, _MOST_SETTINGS))
    settings = rules.balanced(model.random_settings(count, rng))
    settings = settings[rules.allow(dependencies.applied(settings))]
    if len(settings) < _FEWEST_SETTINGS:  # the rules allow little, and the search has found it
        tried = model.space.locate(np.where(np.isnan(model.x), model.space.low, model.x))[0]
        settings = np.vstack([settings, tried])
    settings = np.resize(settings, (count, len(model.space.low)))
    moved = np.tile(settings, (1 + len(free), 1, 1))
    for place, each in zip(free.tolist(), moved[1:], strict=True):
        each[:, place] = rng.permutation(settings[:, place])
        each[:] = rules.balanced(each, held=place)
    allowed = rules.allow(dependencies.applied(np.concatenate(moved))).reshape(-1, count)
    return np.concatenate(moved), allowed[1:] & allowed[0]


def _total_effects(model: ObjectiveModel, number: int, settings: Floats, allowed: Bools, rng: Rng) -> Floats:
    values = model.draw(number, settings, rng).reshape(1 + len(allowed), -1)
    changes = (values[1:] - values[0]) * allowed
    effects = np.square(changes / (np.abs(changes).max() or 1.0)).sum(axis=1)
    effects = effects / np.maximum(allowed.sum(axis=1), 1) + 1e-300
    shares: Floats = effects / effects.sum()
    return shares
