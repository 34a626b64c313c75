"""Has scikit-learn evaluate a search in several rounds, with the outcome of a single one."""

from __future__ import annotations

import traceback
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from sklearn.exceptions import FitFailedWarning
from sklearn.model_selection._validation import _insert_error_scores, _warn_or_raise_about_fit_failures

from srde_sklearn.candidates import Candidate, Earlier

FITS = "fits"
"""The key under which a search's `_format_results` hands over the records."""

Fit = dict[str, Any]
"""scikit-learn's record of one candidate on one split."""


class ErrorScore(float):
    """`error_score`, told by its type from an equal true score. A scorer's error leaves no other trace."""


class SameSplits:
    """Repeats a splitter's first answer. One that shuffles would give each round other folds."""

    def __init__(self, splitter: Any, splits: list[Any] | None = None) -> None:
        self._splitter, self._splits = splitter, splits

    def split(self, *data: Any, **params: Any) -> Iterator[Any]:
        if self._splits is None:
            self._splits = list(self._splitter.split(*data, **params))
        return iter(self._splits)


class Fits:
    """The candidates and fits of all rounds.

    Attributes:
        results: What `evaluate_candidates` last returned, which `fit` will keep as `cv_results_`.
        earlier: The candidates that need no fit, by their rows in that table.
    """

    def __init__(self, evaluate_candidates: Callable[..., dict[str, Any]], cv: Any, error_score: Any) -> None:
        self._evaluate_candidates = evaluate_candidates
        self._cv = SameSplits(cv) if hasattr(cv, "split") else None
        self._error_score = error_score
        self._recorded = 0  # of the fits, those that scikit-learn has kept
        self.candidates: list[dict[str, Any]] = []
        self.records: list[Fit] = []
        self.earlier: Mapping[int, Earlier] = {}
        self.results: dict[str, Any] = {}

    def run(self, candidates: Mapping[int, Candidate], **options: Any) -> list[list[Fit]]:
        """Cross-validate the candidates of some rows, and return the fits of each."""
        params = [candidate.params for candidate in candidates.values()]
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", category=FitFailedWarning)  # `close` gives the sum
                self.results = self._evaluate_candidates(params, cv=self._cv, **options)
            records: list[Fit] = self.results.pop(FITS)[self._recorded :]
            self._recorded += len(records)
        except ValueError as error:
            if self._error_score == "raise" or not (records := _failed_fits(error)):
                raise
        self.candidates += params
        self.records += records
        splits = len(records) // len(candidates)
        return [records[start : start + splits] for start in range(0, len(records), splits)]

    def close(self) -> None:
        """Warn of failed fits, or raise if there are no others."""
        _warn_or_raise_about_fit_failures(self.records, self._error_score)
        _insert_error_scores(self.records, self._error_score)


def _failed_fits(error: ValueError) -> list[Fit]:
    """The fits of a round in which all failed. scikit-learn then gives up, and only its frame has them."""
    *_, (frame, _) = traceback.walk_tb(error.__traceback__)
    return frame.f_locals["results"] if frame.f_code is _warn_or_raise_about_fit_failures.__code__ else []
