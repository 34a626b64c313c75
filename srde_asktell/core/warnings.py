"""Warnings about settings that work, but poorly."""

from __future__ import annotations

import sys
import warnings

from srde_asktell.parts.restarts.runs import GENERATIONS_TO_ADAPT

_OUR_PACKAGES = ("srde_asktell", "srde_optuna", "srde_nevergrad")


class SmallBudgetWarning(UserWarning):
    """The budget leaves a paper's algorithm too few generations to adapt."""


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
