"""Warnings about settings that work poorly, and about results that cannot be used or judged."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Mapping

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

    A result that lacks any constraint is not feasible, whether it came before or after those that have it. It
    ranks after the feasible results, and before those that break a constraint. `SRDE` does not search around
    known results that have none, as they may lead it where nothing is feasible.
    """


def warn_and_go_on(message: str, category: type[Warning] = UserWarning) -> None:
    """Where warnings are set to raise, log this one, which must not cost a result."""
    try:
        warn(message, category)
    except category:
        log_warning(message)


def log_warning(message: str) -> None:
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


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the nearest line that is not ours."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in _OUR_PACKAGES:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
