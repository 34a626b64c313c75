"""Numbers, settings and regions in words."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from srde_asktell.analysis.conditions import Condition, all_hold
from srde_asktell.analysis.evidence import Evidence, Failures
from srde_asktell.analysis.figures import CAUTIONS_JOINT, Fitted
from srde_asktell.arrays import HUGE, Floats
from srde_asktell.space.parameters import Categorical

FITTED_HEADER = ["Parameter", "Value", "Standard error", "90% interval"]
_DIGITS = 6


def number(value: float, doubt: float = 0.0) -> str:
    """With as many digits as the doubt about it deserves."""
    if not math.isfinite(value) or not value:
        return f"{value + 0.0:g}"
    digits, size = _DIGITS, math.floor(math.log10(abs(value)))
    if 0 < doubt < math.inf:
        digits = min(max(size - math.floor(math.log10(doubt)) + 2, 2), 15)
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.0f}" if digits <= size + 1 <= 9 else f"{rounded:,.{digits}g}"


def distinctly(values: Floats) -> list[str]:
    """With enough digits to show how they differ."""
    finite = values[np.abs(values) < HUGE]
    doubt = float(np.ptp(finite)) if len(finite) else 0.0
    return [number(value, doubt if doubt < 1e-4 * abs(value) else 0.0) for value in values.tolist()]


def interval(low: float, high: float) -> str:
    return f"{number(low, high - low)} to {number(high, high - low)}"


def duration(seconds: float) -> str:
    return "" if math.isnan(seconds) else number(seconds, seconds)


def chance(share: float) -> str:
    return "over 99%" if share > 0.99 else "under 1%" if share < 0.01 else f"about {share:.0%}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(words: Sequence[str], last: str = "and") -> str:
    return words[0] if len(words) == 1 else f"{', '.join(words[:-1])} {last} {words[-1]}"


def setting_text(evidence: Evidence, place: int, coordinate: float) -> str:
    """One entry of `x`, as the user knows it."""
    parameter = evidence.space.parameters[name := evidence.space.naming.names[place]]
    if math.isnan(coordinate):
        return ""
    if isinstance(parameter, Categorical):
        return _choice_text(evidence.table.problem.naming.value(name, float(coordinate)))
    if float(coordinate).is_integer() and abs(coordinate) < 1e15:
        return str(int(coordinate))
    # A narrow range far from zero needs more digits.
    narrowness = 1 if parameter.log else abs(coordinate) / (parameter.high - parameter.low or abs(coordinate))
    return f"{coordinate:.{min(_DIGITS + int(math.log10(max(narrowness, 1))), 17)}g}"


def fitted_row(name: str, fitted: Fitted) -> list[str]:
    if math.isnan(fitted.error) or not fitted.error:
        return [
            name,
            number(fitted.value) if type(fitted.value) is float else _choice_text(fitted.value),
            "",
            "",
        ]
    value = number(fitted.value, fitted.error if fitted.error < math.inf else 0.0)
    error = f"{fitted.error:.2g}" if fitted.error < math.inf else "unknown"
    return [name, value, error, interval(fitted.low, fitted.high)]


def cautions(fitted: Mapping[str, Fitted]) -> list[str]:
    """Each sentence once, with the parameters that it is about."""
    named: dict[str, list[str]] = {}
    for name, each in fitted.items():
        for sentence in each.caution.split(CAUTIONS_JOINT) if each.caution else ():
            named.setdefault(sentence, []).append(name)
    return [
        f"{capitalized(sentence) if len(names) == len(fitted) > 1 else f'{listed(names)}: {sentence}'}."
        for sentence, names in named.items()
    ]


def describe_failures(failures: Failures) -> str:
    evidence, region = failures
    inside = all_hold(region, evidence.x)
    where = listed([_condition_text(evidence, condition) for condition in _merged(region)])
    failed, count = np.count_nonzero(inside & evidence.lacking), np.count_nonzero(inside)
    share = "all" if failed == count else f"{failed:,} of the"
    outcome = "failed or gave a penalty" if evidence.penalized[inside].any() else "failed"
    cheap = np.count_nonzero(inside & evidence.lacking & (evidence.costs < 1))
    if cheap:
        return f"{share} {count:,} trials {outcome} where {where}, {cheap:,} of them below full fidelity"
    return f"{share} {count:,} trials{evidence.at_full} {outcome} where {where}"


def why_no_answer(evidence: Evidence) -> str:
    if not len(evidence):
        return f"there are no results{evidence.at_full} yet"
    if evidence.failed.all():
        return f"no trial has succeeded{evidence.at_full}; {counted(len(evidence), 'trial')} failed"
    return (
        f"every result{evidence.at_full} lies off the grid or out of bounds, or breaks the known constraint"
    )


def capitalized(text: str) -> str:
    return text[:1].upper() + text[1:]


def _choice_text(choice: Any) -> str:
    return getattr(choice, "__name__", None) or str(choice)


def _merged(region: list[Condition]) -> list[Condition]:
    """One condition for each parameter. Of two sets of choices, the later is the narrower."""
    merged: dict[int, Condition] = {}
    for each in region:
        earlier = merged.get(each.place, each)
        merged[each.place] = each._replace(low=max(each.low, earlier.low), high=min(each.high, earlier.high))
    return list(merged.values())


def _condition_text(evidence: Evidence, condition: Condition) -> str:
    place, low, high, choices = condition
    name = evidence.space.naming.names[place]
    if choices:
        return f"{name} is {listed([setting_text(evidence, place, choice) for choice in choices], 'or')}"
    if math.isfinite(low) and math.isfinite(high):
        first, last = (setting_text(evidence, place, edge) for edge in (low, high))
        return f"{name} is {first}" if low == high else f"{name} is from {first} to {last}"
    edge, side = (low, "more") if math.isfinite(low) else (high, "less")
    return f"{name} is {setting_text(evidence, place, edge)} or {side}"
