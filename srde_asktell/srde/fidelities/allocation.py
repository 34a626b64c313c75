"""Which levels a search uses, and which of them gets the next trial."""

from __future__ import annotations

import math
from collections.abc import Sequence

from srde_asktell.space.fidelity import Fidelity, has_room, rounded
from srde_asktell.srde.fidelities import settings
from srde_asktell.srde.fidelities.agreement import Agreement
from srde_asktell.srde.fidelities.rung import Rung


def rung_levels(fidelity: Fidelity) -> list[float]:
    """The costs of the levels to use, from low to high."""
    levels = [fidelity.full]
    while len(levels) < settings.MOST_RUNGS:
        wanted, given = levels[0] * settings.STEP, fidelity.given
        options = given.values() if isinstance(given, dict) else [fidelity.nearest(float(f"{wanted:.2g}"))]
        tiers = ([cost for cost in options if cost <= step * levels[0]] for step in settings.DEAREST_STEPS)
        if not (cheaper := next(filter(None, tiers), None)):
            break
        levels.insert(0, min(cheaper, key=lambda cost: abs(math.log(cost / wanted))))
    return levels


def next_rung(rungs: Sequence[Rung], pending: Sequence[int], committed: float, budget: int | None) -> Rung:
    """From the top down, each rung hands the trial to the one below while that has earned it.

    Args:
        pending: How many trials each rung has out.
        committed: The cost of the results and of the pending trials.
    """
    horizon = _horizon(budget, committed)
    left, allowance = rounded(horizon - committed), float(horizon)
    counts = [rung.n_results + out for rung, out in zip(rungs, pending, strict=True)]
    for place in range(len(rungs) - 1, 0, -1):
        rung, lower = rungs[place], rungs[place - 1]
        agreement, dimension = rung.agreement, rung.box.dimension
        assert agreement is not None
        if rounded(left - lower.share) < 1:  # the last trial must be a full one
            return rung
        paid = sum(count * each.share for count, each in zip(counts[:place], rungs, strict=False))
        allowance *= _cheap_share(agreement, allowance / rung.share, dimension)
        lead = settings.LEAD * rung.share * max(1, counts[place] + 1 - agreement.n_checks)

        is_starting = counts[place - 1] < lower.n_first and paid < settings.FIRST_COST * rung.share
        is_checked = agreement.is_related and agreement.n_promoted + pending[place] >= agreement.n_checks
        is_spare = rung.share == 1 and rounded(left % 1) >= lower.share  # too little for a full evaluation
        has_earned = is_starting or (is_checked and (paid < min(allowance, lead) or is_spare))
        patience = settings.STALL + settings.STALL_PER_DIMENSION * dimension + counts[place]
        if not has_earned or lower.is_stalled(patience, pending[place - 1]):
            return rung
        if not agreement.is_exact:
            return lower
        allowance = max(allowance, paid, lower.share)
    return rungs[0]


def _cheap_share(agreement: Agreement, trials: float, dimension: int) -> float:
    """What the lower rungs get of the means for so many trials. The more those are, the less they add."""
    trust = min(1.0, agreement.trust(settings.RESOLUTION * dimension / trials) / settings.FULL_TRUST)
    need = min(1.0, max(settings.FEW_TRIALS, dimension) / trials)
    return settings.CHEAP_SHARE * trust**2 * need * agreement.success_rate


def _horizon(budget: int | None, committed: float) -> int:
    if budget is not None and has_room(budget, committed):
        return budget
    horizon = settings.FIRST_HORIZON
    while not has_room(horizon, committed):
        horizon *= 2
    return horizon
