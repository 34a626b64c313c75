"""Warnings about settings that work poorly, and about results that cannot be used."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Mapping

from srde_asktell.parts.restarts.runs import GENERATIONS_TO_ADAPT

_OUR_PACKAGES = ("srde_asktell", "srde_optuna", "srde_nevergrad")
_ROWS_SHOWN = 5


class SmallBudgetWarning(UserWarning):
    """The budget leaves a paper's algorithm too few generations to adapt."""


class UnusedResultsWarning(UserWarning):
    """Some rows of a table of known results could not be learnt from."""


def warn_of_unused_results(name: str, total: int, rows_by_reason: Mapping[str, list[int]]) -> None:
    reasons = []
    for reason, rows in rows_by_reason.items():
        shown = ", ".join(map(str, rows[:_ROWS_SHOWN])) + (", ..." if len(rows) > _ROWS_SHOWN else "")
        reasons.append(f"{len(rows):,} because {reason} (row{'s' if len(rows) > 1 else ''} {shown})")
    if reasons:
        count = sum(map(len, rows_by_reason.values()))
        warnings.warn(
            f"{count:,} of the {total:,} results in {name} could not be used: {'; '.join(reasons)}. "
            "Rows are counted from 0",
            UnusedResultsWarning,
            stacklevel=_callers_level(),
        )


def warn_of_small_budget(algorithm: str, population_size: int, budget: int | None) -> None:
    if budget is not None and budget < GENERATIONS_TO_ADAPT * population_size:
        warnings.warn(
            f"{algorithm} starts with {population_size:,} points, so a budget of {budget:,} leaves it too "
            "few generations to adapt; SRDE is made for small budgets",
            SmallBudgetWarning,
            stacklevel=_callers_level(),
        )


def _callers_level() -> int:
    """The stack level of the nearest line that is not ours, as the caller of this function counts it."""
    frame, level = sys._getframe(1), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in _OUR_PACKAGES:
        frame, level = frame.f_back, level + 1
    return level
