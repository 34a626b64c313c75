"""Which branch gets the next trial."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence

from srde_asktell.adapters import quota
from srde_optuna.search.branch import Branch

_EXPLORATION = 1.4


def choose_branch(
    branches: Sequence[Branch],
    allowed: list[int],
    running: Sequence[int],
    members: Counter[int],
    draw: float,
) -> int:
    """The index of the branch with the best result, unless a rival is owed a trial or is catching up.

    With several objectives, the branches that have trials on the study's front share the lead.

    Args:
        branches: Two or more.
        allowed: The indices to choose from.
        running: How many trials each has running.
        members: How many trials each has on the front; none with one objective.
        draw: Uniform in [0, 1); it breaks ties, so that workers who ask at once spread out.
    """
    counts = [len(branch.bests) + count for branch, count in zip(branches, running, strict=True)]
    places = [place for place in allowed if not branches[place].is_covered(running[place])] or allowed
    total, rivals = sum(counts), len(branches)
    due = [at for at in places if counts[at] <= quota(total, rivals, branches[at].dimension, _EXPLORATION)]
    if not due and (on_front := [place for place in places if members[place]]):
        # The root keeps a branch from gaining trials merely because it has had more.
        return min(on_front, key=lambda place: counts[place] / math.sqrt(members[place]))
    due = due or _contenders(branches, [place for place in places if branches[place].bests]) or places
    fewest = min(counts[place] for place in due)
    due = [place for place in due if counts[place] == fewest]
    return due[int(draw * len(due))]


def _contenders(branches: Sequence[Branch], places: list[int]) -> list[int]:
    """The leader, and those that would pass it if they repeated the gain of their later half of trials."""
    lead = min((branches[place].bests[-1] for place in places), default=(math.inf, math.inf))
    return [place for place in places if min(branches[place].bests[-1], _hope(branches[place].bests)) <= lead]


def _hope(bests: Sequence[tuple[float, float]]) -> tuple[float, float]:
    violation, loss = bests[-1]
    before = bests[(len(bests) - 1) // 2][1]
    return violation, loss - (before - loss) if math.isfinite(before) else loss
