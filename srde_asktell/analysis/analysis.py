"""What `analyze` returns."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from functools import cached_property
from numbers import Integral
from typing import Any, overload

import numpy as np

from srde_asktell.analysis.conditions import all_hold
from srde_asktell.analysis.evidence import Evidence, Failures
from srde_asktell.analysis.figures import (
    Effect,
    Estimate,
    Fitted,
    Importance,
    Objective,
    OfSeveralObjectives,
    Quality,
)
from srde_asktell.analysis.front import EstimatedFront, estimated_front
from srde_asktell.analysis.limits import Limits
from srde_asktell.analysis.model import ObjectiveModel
from srde_asktell.analysis.multi_fidelity import MultiFidelityModel
from srde_asktell.analysis.narrative.composition import compose
from srde_asktell.analysis.narrative.phrases import describe_failures, why_no_answer
from srde_asktell.analysis.objective import ObjectiveAnalysis
from srde_asktell.analysis.queries import read_settings
from srde_asktell.arrays import Floats
from srde_asktell.report.content import Content
from srde_asktell.report.page import render
from srde_asktell.results.answers import Best, FrontPoint
from srde_asktell.results.front import front_of_one
from srde_asktell.storage.files import PathLike, write_atomically
from srde_asktell.validation import brief

_PRUNED = "the trials near this setting were pruned, so nobody knows how they would have ended"
_UNCHECKED = "a file cannot hold the known_constraint, so check that this setting keeps to it"


class Analysis:
    """What some results mean. `analyze` makes one, and later results do not change it.

    As the last line of a notebook's cell, it shows a summary.

    With several objectives, name one by its place or its name: `recommend(objective=0)`, `predict(params,
    objective=0)`, `importance(objective=0)` and `quality(objective=0)`. The report covers them all.

    Predictions, importance and quality need 5 results that succeeded, and raise a `ValueError` with fewer.
    With a fidelity, every answer is of the full one, and 3 results there do if a cheap level has 5.

    The model:
        - It is made of Gaussian processes: smooth functions with a length for each parameter, plus a
            quadratic trend. One is fitted on the likeliest of some scales that squeeze poor results, and
            gives the recommendation. Another takes the results as they are, so that a few poor ones show a
            cliff, and leads in the importance. Predictions blend the two, and near the best a third.
        - Its answers are averaged over draws of its lengths and variances, and its intervals widen if they
            miss the results that were left out. The draws are seeded, so the same results give the same
            answers.
        - A poor result is weighed down only if close neighbours contradict it, or if replicates have shown
            accidents of its size. The recommendation also doubts a lone good one, unless replicates agree.
        - Results far outside a range that was narrowed are used until about ten for each parameter lie inside
            it. In a table that no search wrote, up to three such rows are left out as slips, with a warning.
        - Failures, infinite values and penalties are left out. A penalty is a round or repeated worst value,
            such as 1e9, that is a thousand times all the others, or any that is 1e12 times them.
        - Under lopsided noise, estimates lie nearer the usual reading than the mean.

    With a fidelity:
        - The recommendation, the noise, the best trials and advice to widen a range rest on full results
            alone.
        - For predictions and importance, the cheap level with most results gives a shape. Full results set
            its offset and size, and how far to trust it. They are used alone if they are at over 40 settings,
            or if 15 or more predict each other where the cheap level is no help. The report says which.
        - Intervals may reach values that the objective cannot have. Importance mostly describes the cheap
            level, so its intervals can miss where that level's bias varies with the setting.
        - `quality` rests on predictions of full results. With a handful, all near the best, it says little
            about other settings.
        - A region of failures is sought in the full results. Failing that, it is sought in all trials, unless
            a full one succeeded in the region.

    Limits:
        - Of more than 400 settings, the model takes 400: some near the best, and others from all over. It
            learns its lengths and variances from 128 to 256 of them.
        - From 120 settings, the recommendation fits a finer model near its choice, so its estimate may differ
            a little from that of `predict`.
        - Importance takes at most 256 parameters.
        - The recommendation models at most 8 noisy constraints, and takes equalities as they were measured.
        - Of more than 16 constraints without a limit's name, `predict` gives only the greatest.
    """

    def __init__(
        self, evidence: Evidence, title: str, objective: Objective | None, command: Mapping[str, Any] | None
    ) -> None:
        self._evidence, self._title, self._command = evidence, title, command
        self._analyses = [ObjectiveAnalysis(evidence, place) for place in range(len(evidence.names))]
        self._limits = Limits(evidence)
        self._default = self._analyses[0] if len(self._analyses) == 1 else None
        if objective is not None:
            self._default = self._of(objective)

    def recommend(self, objective: Objective | None = None) -> Best:
        """Return the evaluated setting that is believed best, allowing for noise, with its estimated value.

        Replicates agree only if they do so more closely than rounding would explain. If they differ, every
        one counts, and a reading far from its fellows is weighed down. With no replicates, the choice is
        among the five best results and any that tie with them, and with fewer than 30 results it is the best
        one. It is always a setting that was feasible as measured, if any was. If a constraint seems noisy,
        the choice is among those that truly meet it with a chance of 95%, or else it is the likeliest to.
        Below a chance of 80% it is not called `feasible`. `predict` and the report also allow for the model
        being wrong, so the chance that they give is usually a few points lower.

        Raises:
            ValueError: No result can be recommended, as when all have failed.
        """
        if (found := self._of(objective).recommendation) is None:
            raise ValueError(f"there is nothing to recommend: {why_no_answer(self._evidence)}")
        return found.best

    @overload
    def predict(self, params: Mapping[str, Any], objective: Objective | None = None) -> Estimate: ...
    @overload
    def predict(
        self, params: Sequence[Mapping[str, Any]], objective: Objective | None = None
    ) -> list[Estimate]: ...
    @overload
    def predict(self, params: Any, objective: Objective | None = None) -> Any: ...
    def predict(self, params: Any, objective: Objective | None = None) -> Estimate | list[Estimate]:
        """Return what a setting would give if it does not fail, with a 90% interval and its limits.

        The setting must be one that the space allows. Without replicates the interval is wider, since
        the scatter may be real detail.

        Args:
            params: Values by name, or a vector like `trial.x`. A list or a table of settings gives a list.
            objective: Which one, if there are several.
        """
        model, evidence = self._of(objective).model, self._evidence
        x, is_single = read_settings(params, evidence)
        if not len(x):
            return []
        cautions = np.full(len(x), _caution(model), dtype=object)
        estimates, is_new = model.predict(x), ~model.was_measured(x)
        material = np.maximum((estimates[2] - estimates[1]) / 2, np.ptp(model.measured) / 5)
        cautions[model.leeway(x).sum(axis=1) > material] = _PRUNED
        cautions[is_new & evidence.rules.is_lost] = _UNCHECKED
        cautions[~is_new] = None
        if region := self._failures.region:
            cautions[all_hold(region, x)] = describe_failures(self._failures)
        chances = (allowed := evidence.rules.allow(x)).astype(float)
        cautions[~allowed] = f"this setting breaks {evidence.rules.name}, so the results say little about it"
        limits: list[dict[str, Estimate]] = [{} for _ in x]
        for name, limit in self._limits.models.items():
            intervals, own = limit.predict(x)
            chances *= own
            caution = (
                None if limit.model else f"too few results have a reading of {name}, so its chance is a guess"
            )
            cautions = np.array([each or caution for each in cautions], dtype=object)
            cells = zip(*intervals.tolist(), [caution] * len(x), own.tolist(), strict=True)
            for named, row in zip(limits, cells, strict=True):
                named[name] = Estimate(*row)
        rows = zip(*estimates.tolist(), cautions, chances.tolist(), limits, strict=True)
        found = [Estimate(*row) for row in rows]
        return found[0] if is_single else found

    @property
    def front(self) -> tuple[FrontPoint, ...]:
        """The settings that no other beats in one objective without losing in another, each of them once.

        With noise their `values` are estimates, so that no setting is there by one lucky result. Most of a
        setting's results must be feasible, and it must probably meet any noisy limit. The order is from best
        to worst in the first objective. With one objective, it holds the recommendation if that is feasible.
        """
        evidence, table = self._evidence, self._evidence.table
        if len(self._analyses) == 1:
            return front_of_one((found := self._analyses[0].recommendation) and found.best)
        rows, values, _ = self._front
        settings = np.where(np.isnan(x := evidence.x[rows]), np.nan, evidence.space.locate(x)[0])
        return tuple(
            FrontPoint(x, tuple(own), evidence.naming, table.others(row))
            for x, own, row in zip(settings, values.tolist(), rows.tolist(), strict=True)
        )

    @property
    def importance(self) -> Importance:
        """An `Effect` for each parameter's name, from most to least important. The shares sum to 1.

        It concerns the whole of each range. Where the results cannot tell, the intervals are wide.
        """
        figure = (
            OfSeveralObjectives("importance") if self._default is None else Importance(self._effects(None))
        )
        importance: Importance = figure.leading_to(self._effects)
        return importance

    @property
    def quality(self) -> Any:
        """The R squared of predicting each setting from the others: 1 is perfect, and 0 or less useless.

        With one objective it is a plain float. It speaks for settings like those that were tried, and a few
        huge results can dominate it.
        """
        if len(self._analyses) == 1:
            return self._quality(None)
        figure = OfSeveralObjectives("quality") if self._default is None else Quality(self._quality(None))
        return figure.leading_to(self._quality)

    @property
    def parameters(self) -> dict[str, Fitted]:
        """For a fit by least squares: each parameter's value, standard error and 90% interval, by name.

        The errors come from the slopes of the residuals at the best fit, which the trials nearby give, and
        from the scatter of the residuals. Stated errors only weigh the measurements against each other. The
        interval of a parameter on a log scale is lopsided. It is widened, with a caution, if neighbouring
        residuals follow one another, if some scatter more than others, if the search has not finished, or to
        hold another trial that fits as well. A basin that the search never found cannot show. Of the
        constraints, only the equalities of `require` narrow the errors.
        """
        return self._analyses[0].fitted.by_name()

    @property
    def correlation(self) -> Floats:
        """For a fit: the correlations of the parameters' errors, as a matrix in the order of the space.

        A constant or a category has none with any other.
        """
        return self._analyses[0].fitted.correlation()

    def report(self, path: PathLike = "report.html") -> str:
        """Write a report as one HTML file that needs no network, and return its path.

        The file has no script. It is always written, and says what is missing. It opens with the setting to
        take. Then come the progress, the front, what matters, each parameter's effect near the best setting,
        the predictions against the results, and tables of the best trials and the failures. With a fidelity,
        it lists the trials and the cost of each level. For a fit, the model beside the measurements, the
        residuals and the parameters' errors take the place of what matters and the predictions.

        Args:
            path: The file, which ends in .html. One that exists is replaced.

        Advice:
            - To widen a range, if the best setting lies on or next to a bound, and results surely get better
                towards it or break a constraint further in. With several objectives, half the front must lie
                there too.
            - That failures share a region, if one or two conditions, such as "temp is 80 or more", hold most
                of them, and chance would hardly explain that.
            - To check the constraints, if they are noisy and no result meets them with a chance of 80%.
        """
        if not isinstance(path, str | os.PathLike):
            raise TypeError(f"path must be a file's name, such as 'report.html', got {brief(path)}")
        if not os.fspath(path).lower().endswith((".html", ".htm")):  # nor can it then replace the results
            raise ValueError(f"cannot write a report to {os.fspath(path)!r}: give a name that ends in .html")
        write_atomically(path, render(self._content()).encode())
        return os.fspath(path)

    def __repr__(self) -> str:
        whole = self._evidence.whole
        return f"Analysis({len(whole):,} results of {len(whole.space.low):,} parameters)"

    def _repr_html_(self) -> str:
        """For a notebook."""
        return render(self._content(), "summary.html")

    def _content(self) -> Content:
        front = self._front if len(self._analyses) > 1 else None
        return compose(self._title, self._analyses, self._limits, self._failures, front, self._command)

    @cached_property
    def _front(self) -> EstimatedFront:
        return estimated_front(self._analyses, self._limits.models.values())

    @cached_property
    def _failures(self) -> Failures:
        return self._evidence.failures()

    def _effects(self, objective: Objective | None) -> dict[str, Effect]:
        return dict(self._of(objective).effects)

    def _quality(self, objective: Objective | None) -> float:
        return self._of(objective).model.quality

    def _of(self, objective: Objective | None) -> ObjectiveAnalysis:
        names = self._evidence.names
        if objective is None and self._default is not None:
            return self._default
        if isinstance(objective, str) and objective in names:
            return self._analyses[names.index(objective)]
        if (
            isinstance(objective, Integral)
            and not isinstance(objective, bool)
            and 0 <= objective < len(names)
        ):
            return self._analyses[objective]
        problem = (
            f"there are {len(names)} objectives" if objective is None else f"objective is {brief(objective)}"
        )
        raise ValueError(
            f"{problem}: pass objective= with a place from 0 to {len(names) - 1}, or one of {names}"
        )


def _caution(model: ObjectiveModel) -> str | None:
    if isinstance(model, MultiFidelityModel) and not model.predicts:
        return "few results are at full fidelity, and cheap ones are not known to help, so this is a guess"
    if not model.predicts:
        return (
            "the model predicts settings that it has not seen hardly better than chance, so this is a guess"
        )
    if model.quality < 0:
        return "the model badly misses the size of some results, as it does beside a cliff"
    return None
