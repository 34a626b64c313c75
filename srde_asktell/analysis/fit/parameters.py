"""Each parameter's value, error and interval, and the reasons to doubt them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import linalg, special

from srde_asktell.analysis.evidence import Evidence
from srde_asktell.analysis.figures import CAUTIONS_JOINT, UNLIKELY, Fitted
from srde_asktell.analysis.fit.covariance import Covariance
from srde_asktell.analysis.fit.linearization import linearized
from srde_asktell.analysis.narrative.phrases import listed
from srde_asktell.arrays import Bools, Floats
from srde_asktell.optimizer.fit_results import FitResults
from srde_asktell.results.residuals import as_series
from srde_asktell.space.parameters import Categorical, Float

# Shares of a range: what is as good as none, how near a bound is on it, and half the width of an interval
# that the model may bend in.
_EXACT, _ON_THE_BOUND, _WIDE = 1e-6, 1e-4, 0.25
# A factor on an interval that is worth a word, and the chance below which residuals are not independent.
_NOTABLE, _DOUBTFUL = 1.25, 0.1
# A rival fits within this multiple of what an interval allows, and lies so many of its half widths away.
_ABOUT_AS_WELL, _FAR = 2.5, 3.0


class FittedParameters:
    """Vectors have an entry for each of the `places`, and are in the unit box.

    Attributes:
        row: Of the best fit, in the evidence.
        total: Its sum of squares, without any noise of the model's own.
    """

    def __init__(self, evidence: Evidence) -> None:
        self._evidence, self._space = evidence, evidence.space
        if (fit := evidence.table.problem.fit) is None:
            raise ValueError(
                "these results are not those of a fit: search with observed= or least_squares=True, and "
                "analyze the run itself, since a table has no residuals"
            )
        self._results = results = FitResults(evidence.table)
        if (best := results.believed_best()) is None:
            raise ValueError("no result of this fit has residuals yet: evaluate some trials")
        (self._centre, self.total), box = best, self._space.box
        self.row = results.rows.item(self._centre)
        self._axes = np.delete(np.arange(box.dimension), box.categorical)
        self.places = self._space.free[self._axes] if len(self._space.free) else self._axes[:0]
        self._axes = self._axes[: len(self.places)]
        self._units = self._unit(results.points)
        self._ends = self._unit(box.from_values(np.array([box.first, box.last])))
        nearest = results.nearest(self._centre)
        self.linear = linearized(
            self._units[nearest] - self._units[self._centre], map(results.residuals, nearest)
        )
        self.observations, self.is_weighted = fit, fit.errors is not None
        self._estimate()

    def _estimate(self) -> None:
        """A whole number that is surely right is held, and so is a bound when asking what is left to gain."""
        here, grains = self._units[self._centre], self._space.box.step[self._axes] / self._slopes()
        parameters = list(self._space.parameters.values())
        self._is_whole = np.array(
            [not isinstance(parameters[place], Float) for place in self.places], dtype=bool
        )
        is_held = np.isnan(self._evidence.x[self.row, self.places])
        found = self._covariance(is_held)
        if (
            is_sure := self._is_whole & (found.reach + np.abs(found.step) + found.is_loose < grains / 2)
        ).any():
            found = self._covariance(is_held := is_held | is_sure)
        outward = np.where(self.linear.residuals @ self.linear.jacobian > 0, *self._ends)
        # A search that a bound holds back may never have moved away from it, and then shows no slope.
        is_stuck = found.is_unseen & (np.abs(self._ends - here) < _ON_THE_BOUND).any(axis=0)
        self._is_pressing = ((np.abs(outward - here) < _ON_THE_BOUND) & ~found.is_loose | is_stuck) & ~is_held
        free = self._covariance(is_held | self._is_pressing) if self._is_pressing.any() else found
        self._is_shifted = np.abs(found.step - free.step) > np.maximum(found.deviations, _EXACT)
        found.forgo(max(found.gain - free.gain, 0.0))
        is_nearest = np.abs(free.step) < 0.75 * grains  # no point of its grid lies closer to the least
        rest = self._covariance(is_held | self._is_pressing | is_nearest) if is_nearest.any() else free
        # An exact fit leaves only rounding errors, of which any share may seem to be a gain.
        self.is_unfinished = bool(rest.gain > found.variance and np.abs(rest.step).max() > _EXACT)
        steps = (0, free.step, found.step * self._is_shifted)
        ends = np.array([here + sign * found.reach + step for sign in (-1, 1) for step in steps])

        results, excess = self._results, self._results.sums - self._results.sums[self._centre]
        allowed = found.quantile**2 * found.variance
        as_feasible = results.violations <= results.violations[self._centre]
        is_near = as_feasible & (excess <= _ABOUT_AS_WELL * allowed)
        is_far = np.abs(self._units - here) > _FAR * np.abs(ends - here).max(axis=0) + 1e-3
        is_rival = is_near & (is_far & ~found.is_loose).any(axis=1)
        self._has_rival, self._near = is_far[is_rival].any(axis=0) & ~found.is_loose, results.rows[is_near]
        ends = np.vstack([ends, self._units[is_rival | (as_feasible & (excess <= allowed))]])
        limits = np.clip([ends.min(axis=0), ends.max(axis=0)], *self._ends)
        self.covariance, self._limits = found, np.where(found.is_loose, self._ends, limits)

    def by_name(self) -> dict[str, Fitted]:
        space, x, found = self._space, self._evidence.x[self.row], self.covariance
        points = np.tile(self._results.points[self._centre], (2, 1))
        points[:, self._axes] = space.box.low[self._axes] + space.box.width[self._axes] * self._limits
        ends = space.decode(space.box.clip(points)).copy()
        for axis, place in zip(self._axes, self.places, strict=True):
            if isinstance(parameter := space.parameters[space.naming.names[place]], Float) and parameter.step:
                ends[:, place] = (
                    np.exp(points[:, axis]) if parameter.log else points[:, axis]
                )  # it may lie between
        low, high = ends
        low, high = (space.params(each) for each in (np.fmin(low, x), np.fmax(high, x)))
        errors = np.where(found.is_loose, np.inf, found.deviations * self._slopes())
        fitted = {}
        for name, value in self._evidence.naming.params(x).items():
            place = space.naming.names.index(name)
            if place in self.places:
                at = self.places.tolist().index(place)
                error = math.nan if isinstance(space.parameters[name], Categorical) else errors.item(at)
                caution = CAUTIONS_JOINT.join(self._cautions(at)) or None
                fitted[name] = Fitted(value, error, low[name], high[name], caution)
            elif place in space.free:
                has_rival = (self._evidence.x[self._near, place] != x[place]).any()
                fitted[name] = Fitted(
                    value, math.nan, value, value, "another choice fits about as well" if has_rival else None
                )
            else:
                fitted[name] = Fitted(value, 0.0, value, value)
        return fitted

    def correlation(self) -> Floats:
        found = self.covariance
        shape = np.where(found.is_loose[:, None] | found.is_loose, found.loose, found.shape)
        shape *= found.is_loose[:, None] == found.is_loose
        sizes, whole = np.sqrt(shape.diagonal()) + 1e-150, np.zeros((len(self._space.low),) * 2)
        whole[np.ix_(self.places, self.places)] = (shape / sizes / sizes[:, None]).clip(-1, 1)
        np.fill_diagonal(whole, 1.0)
        return whole

    @property
    def is_noisy(self) -> bool:
        """Whether the model's values vary from one evaluation to the next, by more than rounding."""
        rounding = _EXACT**2 * float(np.square(self.linear.jacobian).sum()) / len(self.linear.residuals)
        return self.linear.noise > max(self.covariance.variance / 100, rounding)

    @property
    def chance_of_the_misfit(self) -> float:
        """If the errors were stated: how often they alone would give a sum of squares as large."""
        freedom = self.covariance.freedom
        return float(special.chdtrc(freedom, self.total)) if self.is_weighted and freedom else math.nan

    @cached_property
    def _explains_little(self) -> bool:
        """Beside the mean of each series, if that leaves a pattern."""
        fit = self.observations
        if fit.observed is None or self.covariance.chance_independent > _DOUBTFUL:
            return False
        observed = as_series(fit.observed)
        means = np.ma.masked_invalid(observed).mean(axis=1, keepdims=True).filled(0.0)
        errors = as_series(np.broadcast_to(1.0 if fit.errors is None else fit.errors, fit.observed.shape))
        return bool(self.total > np.nansum(np.square((observed - means) / errors)) / 2)

    def _cautions(self, at: int) -> Iterator[str]:
        found, names = self.covariance, self._space.naming.names
        if found.is_unseen[at] and self._is_whole[at]:
            yield "its steps are too coarse to show a slope, so compare fits that hold it at likely values"
        elif found.is_unseen[at]:
            yield "the trials near the best fit do not show the effect yet, so run more"
        elif found.is_loose[at]:
            partners = np.abs(found.loose[at]) > 0.03 * found.loose[at, at]
            together = listed(
                [names[place] for place in self.places[partners | (self.places == self.places[at])]]
            )
            yield (
                f"the data fix only a combination of {together}, so hold one, or measure more"
                if partners.sum() > 1
                else "the data do not fix it, as it hardly changes the fit"
            )
        elif found.variance == np.inf:
            yield "there are too few measurements to show their scatter, so state their errors"
        elif found.is_blurred[at]:
            yield "the model's noise or bending blurs its slopes, so take the interval as rough"
        elif found.reach[at] > _WIDE:
            yield "the interval is so wide that the model may bend within it, so take it as rough"
        if self._is_pressing[at]:
            yield "the fit presses on a bound, so widen the range if the truth can lie beyond it"
        elif self._is_shifted[at]:
            pressing = listed([names[place] for place in self.places[self._is_pressing]])
            yield f"the bounds on {pressing} shift this value, so the interval is widened"
        if self.is_unfinished:
            yield "a better fit seems to lie nearby, so run more trials, unless a constraint forbids it"
        if not self._evidence.feasible[self.row]:
            yield "this fit breaks a constraint, as all so far do"
        if self._explains_little:
            yield "the model explains little of the measurements, so the search may have missed the best fit"
        if self._has_rival[at]:
            yield "a quite different value fits about as well"
        is_widened = found.widening[:, at] * (found.reach[at] > _EXACT and not found.is_loose[at]) > _NOTABLE
        if (
            found.chance_independent < (_DOUBTFUL if is_widened[0] else _DOUBTFUL**4)
            and found.reach[at] > _EXACT
        ):
            yield "the residuals follow one another, so the model may be wrong, and intervals are widened"
        if is_widened[1]:
            yield "some measurements scatter more than others, so the interval is widened"
        if self.chance_of_the_misfit < UNLIKELY:
            yield "the fit misses by more than the stated errors allow, so its own scatter is used"

    def _covariance(self, is_held: Bools) -> Covariance:
        tied = self._evidence.rules.equalities[:, self.places] * self._slopes()
        ties = np.vstack([np.eye(len(is_held))[is_held], tied / (np.abs(tied).max(initial=0) or 1)])
        directions = linalg.null_space(ties) if ties.any() else np.eye(len(is_held))
        directions[is_held] = 0.0
        return Covariance(self.linear, directions, self.is_weighted)

    def _slopes(self) -> Floats:
        """Of each parameter's value, along its side of the unit box."""
        box, point = self._space.box, self._results.points[self._centre]
        slopes = box.width.copy()
        slopes[box.logarithmic] *= np.exp(point[box.logarithmic])
        return slopes[self._axes]

    def _unit(self, points: Floats) -> Floats:
        box = self._space.box
        return np.asarray(((points - box.low) / box.width)[:, self._axes])
