"""The estimator."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from numbers import Real
from typing import Any

from joblib import effective_n_jobs
from sklearn.model_selection import RandomizedSearchCV, check_cv
from sklearn.utils import check_random_state

from srde_sklearn.axes import read_axes
from srde_sklearn.candidates import Subspace, next_candidate
from srde_sklearn.fits import FITS, ErrorScore, Fit, Fits

# However many cores there are, the search must get to learn from its results.
_FEWEST_ROUNDS = 4
_USUAL_FOLDS = 5


class SRDESearchCV(RandomizedSearchCV):  # type: ignore[misc]
    """`RandomizedSearchCV`, with each candidate chosen by SRDE from the scores of those before it.

    The arguments, methods and attributes are those of `RandomizedSearchCV`. Each `fit` starts afresh, and
    scores all its candidates on the same folds. These arguments have more to them here:

    - `param_distributions` is a dict, or a list of dicts, whose values are lists, SciPy distributions of one
        number, or `Float`, `Int`, `Categorical` and `Ordinal`. A distribution is searched by its quantiles,
        leaving out a millionth of the probability at a bound, and a thousandth at an open end. A list that is
        mostly numbers is searched in their order, with the other values after the largest.
    - `n_iter` is the number of candidates. If the space holds fewer, as a small `randint` may, each is
        tried once.
    - With several metrics in `scoring`, the search pursues the one that `refit` names, or else the first.
    - `n_jobs` fits run at once. From twice the number of folds on, several candidates are tried together,
        though no more than a quarter of `n_iter`. Only then do the results depend on it.
    - `error_score` is the score of a failed fit in `cv_results_`. The search avoids a candidate whose mean is
        NaN or that failed on every fold, however good this score is.
    - `verbose` also prints a line after each round of candidates, with the count and the best score so far.

    Examples:
        >>> from scipy.stats import loguniform
        >>> from sklearn.datasets import load_iris
        >>> from sklearn.svm import SVC
        >>> search = SRDESearchCV(SVC(), {"C": loguniform(1e-3, 1e3)}, n_iter=10, random_state=0)
        >>> bool(search.fit(*load_iris(return_X_y=True)).best_score_ > 0.95)
        True
    """

    def fit(self, X: Any, y: Any = None, **params: Any) -> Any:
        """Run the search and return it, as `RandomizedSearchCV.fit` does."""
        given = self.error_score
        with _replaced(self, "error_score", ErrorScore(given) if isinstance(given, Real) else given):
            return super().fit(X, y, **params)

    def _run_search(self, evaluate_candidates: Callable[..., Any], *, callback_ctx: Any = None) -> None:
        subspaces, count = self._plan()
        fits = Fits(evaluate_candidates, self.cv, self.error_score)
        # Before 1.9, scikit-learn sets `n_splits_` only after the search.
        stated = _stated_folds(self.cv) if callback_ctx is None else self.n_splits_
        folds = stated or _USUAL_FOLDS
        if self.verbose:
            plan = f"{folds} folds for each of {count} candidates, totalling {folds * count} fits"
            print(f"Fitting {plan}" if stated else f"Fitting {count} candidates")
        # A round learns nothing within itself, so it has only as many candidates as keep the cores busy.
        together = max(1, min(effective_n_jobs(self.n_jobs) // folds, count // _FEWEST_ROUNDS))
        sizes = [min(together, count - start) for start in range(0, count, together)]
        with self._task(callback_ctx, task_name="search", max_subtasks=len(sizes)) as search:
            for size in sizes:
                candidates = [next_candidate(subspaces) for _ in range(size)]
                with self._task(
                    search, task_name="round", max_subtasks=size * folds, sequential_subtasks=False
                ) as task:
                    options = {} if task is None else {"callback_ctx": task}
                    with _replaced(self, "verbose", 0):  # or each round is announced as a whole search
                        outcomes = fits.run([candidate.params for candidate in candidates], **options)
                for candidate, outcome in zip(candidates, outcomes, strict=True):
                    candidate.tell(self._mean_score(outcome))
                if self.verbose:
                    best = max(each.best_score for each in subspaces)
                    print(f"Tried {len(fits.candidates)} of {count} candidates; best score {best:.6g}")
        fits.close()
        fits.results.update(
            super()._format_results(fits.candidates, len(fits.records) // count, fits.records)
        )

    def _format_results(
        self, candidate_params: Any, n_splits: int, out: list[Fit], more_results: Any = None
    ) -> dict[str, Any]:
        """Called after every round. The table is made once, at the end, so that it warns once."""
        return {FITS: out}

    def _plan(self) -> tuple[list[Subspace], int]:
        """The searches, and the number of candidates."""
        given = self.param_distributions
        dicts = [given] if isinstance(given, Mapping) else given
        if not dicts:
            raise ValueError("param_distributions is an empty list: give at least one dict")
        all_axes = [read_axes(each) for each in dicts]
        random = check_random_state(self.random_state)
        subspaces = [Subspace(axes, int(self.n_iter), int(random.randint(2**31 - 1))) for axes in all_axes]
        random.shuffle(subspaces)  # or with more dicts than candidates, the last would never be tried
        size = sum(subspace.size for subspace in subspaces)
        if size >= self.n_iter:
            return subspaces, int(self.n_iter)
        warnings.warn(
            f"The total space of parameters {size} is smaller than n_iter={self.n_iter}, so each of its "
            "candidates is tried once",
            stacklevel=2,
        )
        return subspaces, int(size)

    def _mean_score(self, fits: list[Fit]) -> float:
        """A candidate's mean of the metric that is pursued; NaN if it has none but `error_score`."""
        scores = []
        for fit in fits:
            score = fit["test_scores"]
            if isinstance(score, dict):
                self._check_refit_for_multimetric(score)
                score = score[self.refit if isinstance(self.refit, str) else next(iter(score))]
            scores.append(score)
        has_failed = all(isinstance(score, ErrorScore) for score in scores)
        return math.nan if has_failed else sum(map(float, scores)) / len(scores)

    @contextmanager
    def _task(self, parent: Any, **description: Any) -> Iterator[Any]:
        """Announce a stage to the estimator's callbacks, which scikit-learn has from 1.9."""
        if parent is None:
            yield None
            return
        task = parent.subcontext(**description).call_on_fit_task_begin(estimator=self)
        yield task
        task.call_on_fit_task_end(estimator=self)


@contextmanager
def _replaced(search: SRDESearchCV, name: str, value: Any) -> Iterator[None]:
    """Show scikit-learn's own code another value of an argument."""
    given = getattr(search, name)
    setattr(search, name, value)
    try:
        yield
    finally:
        setattr(search, name, given)


def _stated_folds(cv: Any) -> int:
    """The number of folds, or 0 if it depends on the data."""
    try:
        return int(check_cv(cv).get_n_splits())
    except (TypeError, ValueError):
        return 0
