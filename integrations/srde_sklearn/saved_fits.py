"""Fits that go into a checkpoint as each candidate ends, and come out of it instead of being run again."""

from __future__ import annotations

import copy
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from numbers import Integral
from typing import Any

from sklearn.base import clone, is_classifier
from sklearn.model_selection import check_cv
from sklearn.utils.parallel import Parallel, delayed

from srde_sklearn.axes import Axis
from srde_sklearn.candidates import Candidate
from srde_sklearn.checkpoint import Checkpoint
from srde_sklearn.digests import digest, settings_of
from srde_sklearn.fits import Fit, Fits, SameSplits


class SavedFits(Fits):
    """Takes the place of scikit-learn's `parallel`, which hands over a round only once all of it has ended.

    There is no hook for that, nor for the data, so both are reached in the closure of `evaluate_candidates`.
    """

    def __init__(
        self, evaluate_candidates: Any, search: Any, spaces: Sequence[Mapping[str, Axis]], file: Checkpoint
    ) -> None:
        cells = dict(
            zip(evaluate_candidates.__code__.co_freevars, evaluate_candidates.__closure__, strict=True)
        )
        X, y, routed, self._parallel = (
            cells[n].cell_contents for n in ("X", "y", "routed_params", "parallel")
        )
        cv = check_cv(search.cv, y, classifier=is_classifier(search.estimator))
        if getattr(cv, "random_state", 0) is None:  # so that a resumed search shuffles alike
            cv = copy.copy(cv)
            cv.random_state = file.seed
        again = digest(list(copy.deepcopy(cv).split(X, y, **routed.splitter.split)))
        splits = list(cv.split(X, y, **routed.splitter.split))
        if (folds := digest(splits)) != again:
            raise ValueError("cv gives other folds each time, so a checkpoint could not be resumed: seed it")
        super().__init__(evaluate_candidates, SameSplits(cv, splits), search.error_score)
        file.claim(_data(X, y, routed) | {"the folds": folds} | _arguments(search, spaces))
        self._file, self.earlier = file, file.earlier
        with suppress(TypeError, ValueError):  # an old joblib, or a backend that can only return lists
            self._parallel = Parallel(
                search.n_jobs, pre_dispatch=search.pre_dispatch, return_as="generator_unordered"
            )
        cells["parallel"].cell_contents = self._run_tasks

    def run(self, candidates: Mapping[int, Candidate], **options: Any) -> list[list[Fit]]:
        self._round = candidates
        return super().run(candidates, **options)

    def close(self) -> None:
        if all(fit["fit_error"] for fits in (self.records, *self._file.fits.values()) for fit in fits):
            self._file.clear()  # or mending the cause would change nothing
        super().close()

    def _run_tasks(self, given: Iterable[Any]) -> list[Fit]:
        """The tasks come candidate by candidate, and fold by fold."""
        tasks, rows = list(given), list(self._round)
        folds = len(tasks) // len(rows)
        outcomes = {row: self._file.fits[row] for row in rows if row in self._file.fits}
        ended: dict[int, dict[int, Fit]] = defaultdict(dict)
        for index, fit in self._parallel(
            delayed(_numbered)(index, function.__wrapped__, args, options)
            for index, (function, args, options) in enumerate(tasks)
            if rows[index // folds] not in self._file.fits
        ):
            ended[row := rows[index // folds]][index] = fit
            if len(ended[row]) == folds:
                outcomes[row] = [each for _, each in sorted(ended[row].items())]
                self._file.add(row, self._round[row], outcomes[row])
        return [fit for row in rows for fit in outcomes[row]]


def _numbered(index: int, function: Callable[..., Fit], args: Any, options: Any) -> tuple[int, Fit]:
    return index, function(*args, **options)


def _data(X: Any, y: Any, routed: Any) -> dict[str, str]:
    """The digests of all that `fit` was given, by the names that an error uses."""
    takers = routed.estimator.fit, routed.splitter.split, routed.scorer.score
    names = {name for taker in takers for name, value in taker.items() if value is not None}
    params = {name: digest([taker.get(name) for taker in takers]) for name in sorted(names)}
    return {"X": digest(X), "y": digest(y), **params}


def _arguments(search: Any, spaces: Sequence[Mapping[str, Axis]]) -> dict[str, str]:
    """Likewise for the arguments that may not change."""
    estimator = clone(search.estimator)
    found = {
        "the estimator's class": type(estimator),
        **{f"the estimator's {name}": each for name, each in settings_of(estimator, deep=True).items()},
        **{name: getattr(search, name) for name in ("scoring", "return_train_score")},
        "error_score": str(search.error_score),
        "random_state": search.random_state if isinstance(search.random_state, Integral) else None,
        "the number of dicts in param_distributions": len(spaces),
    }
    for name in sorted({name for axes in spaces for name in axes}):
        found[f"param_distributions[{name!r}]"] = [name in axes and _outline(axes[name]) for axes in spaces]
    return {name: digest(value) for name, value in found.items()}


def _outline(axis: Axis) -> Any:
    """What gives `x` its meaning. Another SciPy may differ in the last digits of a quantile."""
    values = clone(list(axis.listed), safe=False) or [f"{each:.10g}" for each in axis.values()]
    return type(axis.parameter).__name__, getattr(axis.parameter, "log", False), str(axis.size), values
