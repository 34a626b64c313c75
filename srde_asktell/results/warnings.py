"""Warnings about settings that work poorly, and about results that cannot be used or judged."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Mapping

from srde_asktell.de.restarts.runs import GENERATIONS_TO_ADAPT

_OUR_PACKAGES = ("srde_asktell", "srde_optuna", "srde_nevergrad")
_ROWS_SHOWN = 5


class SmallBudgetWarning(UserWarning):
    """The budget leaves a paper's algorithm too few generations to adapt.

    That is so if it is less than 20 times the first population. Use `SRDE` instead.
    """


class UnusedResultsWarning(UserWarning):
    """Some rows of a table of known results could not be learnt from."""


class MissingConstraintsWarning(UserWarning):
    """A result lacks constraints that others have, or could not be checked against the known constraint.

    The result is always kept: where warnings are set to raise, this one is logged instead.

    A result without constraints is not feasible, whether it came before or after those that have them. It
    ranks after the feasible results, and before those that break a constraint. `SRDE` does not search around
    known results of this kind, as they may lead it where nothing is feasible.

    A result with another number of constraints than the first gets this warning too, and is judged by those
    that it has.
    """


def warn_of_missing_constraints(kind: str, count: int, age: str) -> None:
    subject = f"1 {age} result has" if count == 1 else f"{count:,} {age} results have"
    warn_of_unjudged_result(
        f"{subject} no {kind}, and others have. Such a result is kept, but does not count as feasible: "
        f"give every result its {kind}, with 0 for one that does not apply. In a file, correct can add them"
    )


def warn_of_other_number(kind: str, told: int, first: int) -> None:
    warn_of_unjudged_result(
        f"the number of {kind} is {told} in this result, and was {first} in the first. Each result is judged "
        "by those that it has, so give a positive number or NaN for one that was not measured"
    )


def warn_of_unjudged_result(message: str) -> None:
    try:
        warn(message, MissingConstraintsWarning)
    except MissingConstraintsWarning:  # warnings are set to raise, which must not cost a result
        import logging

        logging.getLogger("srde_asktell").warning(message)


def warn_of_unused_results(
    name: str, total: int, rows_by_reason: Mapping[str, list[int]], note: str = ". Rows are counted from 0"
) -> None:
    reasons = []
    for reason, rows in rows_by_reason.items():
        shown = ", ".join(map(str, rows[:_ROWS_SHOWN])) + (", ..." if len(rows) > _ROWS_SHOWN else "")
        reasons.append(f"{len(rows):,} because {reason} (row{'s' if len(rows) > 1 else ''} {shown})")
    if reasons:
        count = sum(map(len, rows_by_reason.values()))
        warn(
            f"{count:,} of the {total:,} results in {name} could not be used: {'; '.join(reasons)}{note}",
            UnusedResultsWarning,
        )


def warn_of_small_budget(algorithm: str, population_size: int, budget: int | None) -> None:
    if budget is not None and budget < GENERATIONS_TO_ADAPT * population_size:
        warn(
            f"{algorithm} starts with {population_size:,} points, so a budget of {budget:,} leaves it too "
            "few generations to adapt; SRDE is made for small budgets",
            SmallBudgetWarning,
        )


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the nearest line that is not ours."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in _OUR_PACKAGES:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
