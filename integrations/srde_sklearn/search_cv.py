"""The estimator."""

from __future__ import annotations

import copy
import math
import os
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from numbers import Real
from typing import Any, ClassVar

from joblib import effective_n_jobs
from sklearn.model_selection import RandomizedSearchCV, check_cv
from sklearn.utils import check_random_state
from sklearn.utils._param_validation import Interval

from srde_asktell.adapters import Studies, read_related
from srde_sklearn.axes import Axis, read_axes
from srde_sklearn.candidates import Proposer
from srde_sklearn.checkpoint import Checkpoint, results_in
from srde_sklearn.fits import FITS, ErrorScore, Fit, Fits
from srde_sklearn.saved_fits import SavedFits
from srde_sklearn.starts import Start, read_starts

# However many cores there are, the search must get to learn from its results.
_FEWEST_ROUNDS = 4
_USUAL_FOLDS = 5


class SRDESearchCV(RandomizedSearchCV):  # type: ignore[misc]
    """`RandomizedSearchCV`, with each candidate chosen by SRDE from the scores of those before it.

    It has the arguments, methods and attributes of `RandomizedSearchCV`. Each `fit` starts afresh unless it
    has a checkpoint, and scores all its candidates on the same folds.

    After any `start_points`, it tries the estimator's own settings. A number that the space lacks gives way
    to the nearest that it holds. SRDE chooses a parameter that has no nearest value, such as None, "scale" or
    a -1 for no limit, and the others keep theirs. With a list of dicts, each begins in this way, first those
    that hold the most of these settings. A step that is chosen from a list brings its own settings.

    These arguments are new:

    - `start_points` is a list of dicts, which are tried first, in their order, and count towards `n_iter`.
        The space must hold their values. A parameter that one leaves out gets the estimator's own setting.
    - `related` is a list of earlier searches, or other studies as for `srde_asktell.SRDE`, which guide this
        one. A clone shares them, and a checkpoint keeps those that it began with.
    - `time_limit` is the number of seconds that the candidates may take. The search plans by it, and tries at
        least one. Those that have begun are finished, and the refit follows.
    - `checkpoint` is the path of a file that gets each candidate as it ends. Fit again, and the search goes
        on as if unbroken. It fits none of those again, but repeats the refit. `time_limit` counts anew.

    These have more to them here:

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

    The checkpoint:
        - It is refused, and left as it is, if it is in use or of other data, arguments of `fit`, folds,
            estimator, space, `scoring`, `error_score`, `return_train_score` or whole `random_state`. A clone
            has the same path, so in nested cross-validation each outer fold needs its own, or none.
        - The other arguments may change, as may an estimator's `n_jobs` and `verbose`. A larger `n_iter`
            continues the search, and a smaller one gives its first candidates.
        - It keeps a seed for the search and for a splitter whose `random_state` is None. An estimator
            without a seed stays random.
        - Your own functions are compared by their bytecode and closures, but not by the globals that they
            use. Classes are compared by their names. After editing a global or a class, delete the file.
        - It is emptied if every fit fails, so that the search can begin again once the cause is mended.
        - With joblib before 1.4, or its "multiprocessing" backend, candidates that are tried together are
            saved together.

    Examples:
        >>> from scipy.stats import loguniform
        >>> from sklearn.datasets import load_iris
        >>> from sklearn.svm import SVC
        >>> search = SRDESearchCV(SVC(), {"C": loguniform(1e-3, 1e3)}, n_iter=10, random_state=0)
        >>> bool(search.fit(*load_iris(return_X_y=True)).best_score_ > 0.95)
        True
    """

    _parameter_constraints: ClassVar[dict[str, Any]] = {
        **RandomizedSearchCV._parameter_constraints,
        "start_points": [list, tuple, None],
        "related": [list, tuple, None],
        "time_limit": [Interval(Real, 0, None, closed="right"), None],
        "checkpoint": [str, os.PathLike, None],
    }
    # For searches that were pickled before these arguments existed.
    start_points: Sequence[Mapping[str, Any]] | None = None
    related: Sequence[Any] | None = None
    time_limit: float | None = None
    checkpoint: str | os.PathLike[str] | None = None

    def __init__(
        self,
        estimator: Any,
        param_distributions: Any,
        *,
        n_iter: int = 10,
        scoring: Any = None,
        n_jobs: int | None = None,
        refit: Any = True,
        cv: Any = None,
        verbose: int = 0,
        pre_dispatch: int | str = "2*n_jobs",
        random_state: Any = None,
        error_score: float | str = math.nan,
        return_train_score: bool = False,
        start_points: Sequence[Mapping[str, Any]] | None = None,
        related: Sequence[Any] | None = None,
        time_limit: float | None = None,
        checkpoint: str | os.PathLike[str] | None = None,
    ) -> None:
        super().__init__(
            estimator,
            param_distributions,
            n_iter=n_iter,
            scoring=scoring,
            n_jobs=n_jobs,
            refit=refit,
            cv=cv,
            verbose=verbose,
            pre_dispatch=pre_dispatch,
            random_state=random_state,
            error_score=error_score,
            return_train_score=return_train_score,
        )
        self.start_points = start_points
        self.related = related
        self.time_limit = time_limit
        self.checkpoint = checkpoint

    def __sklearn_clone__(self) -> Any:
        """A clone of a related search would have lost its results."""
        (bare := copy.copy(self)).related = None
        return super(SRDESearchCV, bare).__sklearn_clone__().set_params(related=self.related)

    def fit(self, X: Any, y: Any = None, **params: Any) -> Any:
        """Run the search and return it, as `RandomizedSearchCV.fit` does."""
        given = self.error_score
        with (
            _replaced(self, "error_score", ErrorScore(given) if isinstance(given, Real) else given),
            _replaced(self, "cv", list(self.cv) if isinstance(self.cv, Iterator) else self.cv),  # read twice
        ):
            return super().fit(X, y, **params)

    def _run_search(self, evaluate_candidates: Callable[..., Any], *, callback_ctx: Any = None) -> None:
        deadline = time.monotonic() + (self.time_limit or math.inf)
        spaces, starts = self._read_spaces()
        seed = int(check_random_state(self.random_state).randint(2**31 - 1))
        with ExitStack() as stack:
            if self.checkpoint is None:
                fits = Fits(evaluate_candidates, self.cv, self.error_score)
                related = self._studies()
            else:
                file = stack.enter_context(closing(Checkpoint(self.checkpoint, seed, self.error_score)))
                fits, seed = SavedFits(evaluate_candidates, self, spaces, file), file.seed
                related = file.related = file.related or self._studies()
            proposer = Proposer(spaces, starts, int(self.n_iter), seed, related, self.time_limit or math.inf)
            self._run_rounds(proposer, fits, deadline, callback_ctx)
            fits.close()
        folds = len(fits.records) // len(fits.candidates)
        fits.results.update(super()._format_results(fits.candidates, folds, fits.records))

    def _studies(self) -> Studies:
        return read_related(
            [results_in(each, self.refit) for each in self.related or ()], None, maximize=True
        )

    def _run_rounds(self, proposer: Proposer, fits: Fits, deadline: float, callback_ctx: Any) -> None:
        count = proposer.count
        # Before 1.9, scikit-learn sets `n_splits_` only after the search.
        stated = _stated_folds(self.cv) if callback_ctx is None else self.n_splits_
        folds = stated or _USUAL_FOLDS
        if self.verbose:
            plan = f"{folds} folds for each of {count} candidates, totalling {folds * count} fits"
            print(f"Fitting {plan}" if stated else f"Fitting {count} candidates")
        # A round learns nothing within itself, so it has only as many candidates as keep the cores busy.
        together = max(1, min(effective_n_jobs(self.n_jobs) // folds, count // _FEWEST_ROUNDS))
        firsts = range(0, count, together)
        with self._task(callback_ctx, task_name="search", max_subtasks=len(firsts)) as search:
            for first in firsts:
                is_late = not proposer.allow(together * (deadline - time.monotonic())) and first > 0
                if is_late and first > max(fits.earlier, default=0):
                    break
                rows = range(first, min(first + together, count))
                candidates = {
                    row: proposer.ask(fits.earlier.get(row))
                    for row in rows
                    if row in fits.earlier or not is_late
                }
                if not candidates:
                    continue
                with self._task(
                    search, task_name="round", max_subtasks=len(candidates) * folds, sequential_subtasks=False
                ) as task:
                    options = {} if task is None else {"callback_ctx": task}
                    with _replaced(self, "verbose", 0):  # or each round is announced as a whole search
                        outcomes = fits.run(candidates, **options)
                for candidate, outcome in zip(candidates.values(), outcomes, strict=True):
                    seconds = sum(fit["fit_time"] + fit["score_time"] for fit in outcome)
                    seconds /= min(effective_n_jobs(self.n_jobs), len(outcome))
                    proposer.tell(candidate, self._mean_score(outcome), seconds)
                if self.verbose:
                    best = proposer.best_score
                    print(f"Tried {len(fits.candidates)} of {count} candidates; best score {best:.6g}")

    def _format_results(
        self, candidate_params: Any, n_splits: int, out: list[Fit], more_results: Any = None
    ) -> dict[str, Any]:
        """Called after every round. The table is made once, at the end, so that it warns once."""
        return {FITS: out}

    def _read_spaces(self) -> tuple[list[dict[str, Axis]], list[Start]]:
        """The axes of each dict, and what is to be tried first."""
        given, points = self.param_distributions, self.start_points or []
        dicts = [given] if isinstance(given, Mapping) else given
        if not dicts:
            raise ValueError("param_distributions is an empty list: give at least one dict")
        if len(points) > self.n_iter:
            raise ValueError(f"{len(points)} start_points do not fit into n_iter={self.n_iter}: raise n_iter")
        spaces = [read_axes(each) for each in dicts]
        return spaces, read_starts(self.estimator, spaces, points)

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
