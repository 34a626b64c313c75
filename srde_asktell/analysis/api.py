"""`analyze`, and the kinds of thing that it takes."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any

from srde_asktell.analysis.analysis import Analysis
from srde_asktell.analysis.figures import Objective
from srde_asktell.analysis.tables import evidence_of_run, evidence_of_table
from srde_asktell.experiment.api import Experiment
from srde_asktell.optimizer.base import Directions, Optimizer
from srde_asktell.space.space import Space, SpaceLike


def analyze(
    run: Any,
    space: SpaceLike | None = None,
    *,
    maximize: Directions | None = None,
    objective: Objective | None = None,
    names: Sequence[str] | None = None,
    title: str | None = None,
) -> Analysis:
    """Find out what results mean: which setting to take, what any other would give, and what matters.

    The answers depend on the results alone, and not on the search that found them.

    Args:
        run: An `Experiment`, a `Result`, or the path of an experiment's file or a checkpoint. Or any table of
            results, as for `Optimizer.add_many`, or scikit-learn's `cv_results_`. A parameter is blank
            where another makes it irrelevant; a row with any other blank is left out, with a warning. With a
            fidelity, a table needs the columns `fidelity` and `fidelity_cost`, as a history has them: a row
            is cheap if its cost is below 1.
        space: The parameters of a table, as for `SRDE`.
        maximize: For a table, whether higher values are better: one flag, or one for each objective. By
            default not, unless the table is a history that says so. Optuna's table does not, and needs it.
        objective: With several objectives, the place or the name of the one that is meant by default.
        names: A name for each objective. By default they are an experiment's own, or "value", or
            "value_0", "value_1" and so on. A table may call its columns of values by these.
        title: Of the report.

    Examples:
        >>> from srde_asktell import minimize
        >>> found = analyze(minimize(lambda x: 9 * x[0] ** 2 + x[1] ** 2, [(-1, 2)] * 2, budget=30, seed=0))
        >>> round(found.predict([1, 1]).value)
        10
        >>> found.importance["x0"].low > 0.9
        True
    """
    if isinstance(run, str | os.PathLike):
        if not os.path.exists(run):
            raise FileNotFoundError(
                f"there is no file {os.fspath(run)!r}: pass an experiment's file or a checkpoint"
            )
        run, space = Experiment(run, space), None
    if isinstance(run, Optimizer):
        raise TypeError(
            "run is an optimizer, which keeps no history: pass a table of its results and its space. For "
            "the errors of a fit, search with minimize or an Experiment"
        )
    if hasattr(type(run), "_table"):  # an Experiment or a Result
        if space is not None or maximize is not None:
            raise ValueError(
                "run knows its space and its directions: pass space and maximize only with a table"
            )
        if isinstance(run, Experiment):
            title = title or os.path.basename(run.path)
        trials = run._trials
        evidence, command = evidence_of_run(trials.table(), names, trials.needs_rule), trials.command
    elif space is None:
        raise TypeError(
            f"run is a {type(run).__name__}: pass an Experiment, a Result or a file's path; a table and its "
            "space; or give a study to srde_optuna.analyze, or a search to srde_sklearn.analyze"
        )
    else:
        evidence, command = evidence_of_table(run, Space(space), maximize, names), None
    return Analysis(evidence.at_cost(1), str(title or "Search report"), objective, command)
