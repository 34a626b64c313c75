"""How a report opens: the setting to take, how sure that is, and whether the search is still improving."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from srde_asktell.analysis.evidence import Evidence
from srde_asktell.analysis.findings import Findings
from srde_asktell.analysis.narrative.phrases import (
    capitalized,
    counted,
    interval,
    number,
    setting_text,
    why_no_answer,
)
from srde_asktell.analysis.narrative.progress import progress_of_front, progress_of_one
from srde_asktell.arrays import Bools
from srde_asktell.gp.estimation.recommendation import Choice
from srde_asktell.optimizer.recommendation import Recommendation
from srde_asktell.report.content import KeyFigure


class Answer(NamedTuple):
    headline: str
    setting: list[tuple[str, str]]
    figures: list[KeyFigure]
    sentences: list[str]


def answer_for_one(findings: Findings) -> Answer:
    evidence, found = findings.evidence, findings.recommendation
    if found is None:
        return _no_answer(evidence)
    pairs = enumerate(zip(evidence.space.naming.names, found.best.x.tolist(), strict=True))
    setting = [(name, setting_text(evidence, place, at)) for place, (name, at) in pairs if at == at]
    if found.choice is None:
        sentence = f"This is trial {evidence.label(found.row)}, which came nearest. Do not take it as it is."
        return Answer("No result meets the constraints", setting, _limited(evidence, found), [sentence])
    progress = progress_of_one(findings)
    headline, account = _verdict(findings, found, found.choice)
    figures = [
        _estimate(findings, found, found.choice),
        *_luckiest(findings, found),
        *_limited(evidence, found),
        progress.figure,
    ]
    return Answer(headline, setting, figures, [*account, *_own_failures(evidence, found), progress.sentence])


def answer_for_several(findings: list[Findings], on_front: Bools) -> Answer:
    evidence, count = findings[0].evidence, int(on_front.sum())
    if not (evidence.legal & ~evidence.failed).any():
        return _no_answer(evidence)
    if not count:
        return Answer("No result meets the constraints", [], [], ["So there is no front to choose from yet."])
    progress = progress_of_front(evidence, on_front)
    figures = []
    for each in findings:
        best, worst = (each.sign * end(each.sign * each.values[on_front]) for end in (np.min, np.max))
        figures.append(KeyFigure(f"Best {each.name}", number(best), f"The front reaches to {number(worst)}"))
    headline, sentence = (
        ("One setting is best in every objective", "It is listed as the front, below.")
        if count == 1
        else (
            f"Choose among {count:,} trade-offs",
            "No setting is best in every objective. Each of those on the front, which is listed below, "
            "can be bettered in one objective only by losing in another. Their values are as measured, "
            "noise included.",
        )
    )
    return Answer(headline, [], [*figures, progress.figure], [sentence, progress.sentence])


def _no_answer(evidence: Evidence) -> Answer:
    return Answer("Nothing to recommend yet", [], [], [f"{capitalized(why_no_answer(evidence))}."])


def _estimate(findings: Findings, found: Recommendation, choice: Choice) -> KeyFigure:
    value, landscape = found.best.value, findings.landscape_if_any
    low, high = sorted((findings.sign * choice.low, findings.sign * choice.high))
    if low < high:
        return KeyFigure(
            f"Estimated {findings.name}", number(value, high - low), f"90% interval: {interval(low, high)}"
        )
    label = capitalized(findings.name) if findings.name == "value" else findings.name
    if choice.noisy is not None:
        return KeyFigure(label, number(value), "No interval is needed: repeats agree")
    if landscape is None or landscape.is_flat or not np.isfinite(value):
        return KeyFigure(label, number(value), "As measured, with no interval")
    _, low, high = landscape.predict(found.best.x[None])[:, 0].tolist()
    if number(low) == number(high):
        return KeyFigure(label, number(value), "As measured, and the model agrees")
    return KeyFigure(label, number(value), f"As measured. The model's 90% interval: {interval(low, high)}")


def _limited(evidence: Evidence, found: Recommendation) -> list[KeyFigure]:
    excesses = zip(evidence.limits, evidence.excesses()[found.row].tolist(), strict=True)
    return [
        KeyFigure(limit.name, number(limit.reading(excess)), f"As measured. The limit is {limit}")
        for limit, excess in excesses
        if excess == excess
    ]


def _luckiest(findings: Findings, found: Recommendation) -> list[KeyFigure]:
    row = best_rows(findings)[0]
    if findings.values[row] == found.best.value:
        return []
    return [
        KeyFigure("Best single result", number(findings.values[row]), f"Trial {findings.evidence.label(row)}")
    ]


def _own_failures(evidence: Evidence, found: Recommendation) -> list[str]:
    same = np.isclose(evidence.x, evidence.x[found.row], rtol=1e-9, atol=0, equal_nan=True).all(axis=1)
    if not (failed := np.count_nonzero(same & evidence.lacking)) or evidence.lacking[found.row]:
        return []
    return [f"Beware: this setting failed in {failed:,} of its {same.sum():,} evaluations."]


def best_rows(findings: Findings) -> list[int]:
    """The feasible results, from best to worst as told."""
    rows = np.flatnonzero(findings.evidence.feasible)
    ranked: list[int] = rows[(findings.sign * findings.values[rows]).argsort(kind="stable")].tolist()
    return ranked


def _verdict(findings: Findings, found: Recommendation, choice: Choice) -> tuple[str, list[str]]:
    evidence, landscape = findings.evidence, findings.landscape_if_any
    trial, succeeded = f"trial {evidence.label(found.row)}", int((~evidence.failed).sum())
    limits = []
    if choice.chance < 1:
        limits = [
            f"The constraints are noisy. The chance that it truly meets them is {_chance(choice.chance)}."
        ]
    if landscape is None:
        results = counted(succeeded, "result") + evidence.at_full
        sentence = f"This is {trial}. From {results}, nobody can say how sure that is."
        return "The best so far, from too few results", [sentence]
    if landscape.is_flat:
        reason = "Every setting gave the same" if landscape.n_sites > 1 else "Only one setting was tried"
        return "No setting stands out", [
            f"{reason}{evidence.at_full}, so {trial} is as good as any.",
            *limits,
        ]
    if choice.noisy is False:
        account = f"This is {trial}. Settings that were repeated gave the same result again"
        has_accidents = found.row != best_rows(findings)[0]
        account += ", as a rule." if has_accidents else ", so there is no noise to allow for."
        return "Take this setting", [account, *limits]
    stands_out = choice.noisy and choice.high < np.median(findings.sign * landscape.measured)
    has_skill = landscape.has_skill or (findings.landscape_alone or landscape).has_skill
    if not has_skill and not (stands_out and landscape.n_sites < succeeded / 2):
        sentence = (
            f"This is {trial}, but the results{evidence.at_full} show no pattern that chance could not have "
            "made. Evaluate it several more times before you rely on it."
        )
        return "No setting stands out: the best so far may be luck", [sentence, *limits]
    if choice.noisy:
        account = (
            f"This is {trial}. Settings that were repeated gave different results, so the best single "
            "result is partly luck. The estimate weighs every repeat, and the settings nearby."
        )
    else:
        account = f"This is {trial}. Too few settings were repeated to show whether the results are noisy."
    headline = "Take this setting" if found.best.feasible else "This setting may break a constraint"
    return headline, [account, *limits]


def _chance(chance: float) -> str:
    return "over 99%" if chance > 0.99 else f"about {chance:.0%}"
