"""How a report opens: the setting to take, and how sure that is."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from srde_asktell.analysis.evidence import Evidence
from srde_asktell.analysis.front import EstimatedFront
from srde_asktell.analysis.limits import Limits
from srde_asktell.analysis.narrative.phrases import (
    capitalized,
    chance,
    counted,
    interval,
    number,
    setting_text,
    why_no_answer,
)
from srde_asktell.analysis.objective import ObjectiveAnalysis
from srde_asktell.gp.bayesian.recommendation import Choice
from srde_asktell.optimizer.recommendation import Recommendation
from srde_asktell.report.content import KeyFigure
from srde_asktell.results.outputs import reading


class Answer(NamedTuple):
    headline: str
    setting: list[tuple[str, str]]
    figures: list[KeyFigure]
    sentences: list[str]


_MOST_OUTPUTS = 8
# Repeats as good as agree if they leave open less than this share of the lead over a typical setting.
_TINY = 0.01


def answer_for_one(analysis: ObjectiveAnalysis, limits: Limits) -> Answer:
    evidence, found = analysis.evidence, analysis.recommendation
    if found is None:
        return _no_answer(evidence)
    pairs = enumerate(zip(evidence.space.naming.names, found.best.x.tolist(), strict=True))
    setting = [(name, setting_text(evidence, place, at)) for place, (name, at) in pairs if at == at]
    if found.choice is None:
        sentence = f"This is trial {evidence.label(found.row)}, which came nearest. Do not take it as it is."
        return Answer("No result meets the constraints", setting, _limited(evidence, found), [sentence])
    headline, account = _verdict(analysis, found, found.choice)
    if found.choice.chance < 1:
        likely = chance(limits.chances(found.best.x[None]).item())
        account.append(f"The constraints are noisy. The chance that it truly meets them is {likely}.")
    figures = [
        _estimate(analysis, found, found.choice),
        *_luckiest(analysis, found),
        *_limited(evidence, found),
    ]
    return Answer(
        headline, setting, figures, [*account, *_own_failures(evidence, found), *_nothing_left(evidence)]
    )


def answer_for_several(analyses: list[ObjectiveAnalysis], front: EstimatedFront) -> Answer:
    evidence, count = analyses[0].evidence, len(front.rows)
    if not (evidence.allowed & ~evidence.failed).any():
        return _no_answer(evidence)
    if not count:
        return Answer("No result meets the constraints", [], [], ["So there is no front to choose from yet."])
    figures = []
    for each in analyses:
        best, worst = (
            each.sign * end(each.sign * front.values[:, each.objective]) for end in (np.min, np.max)
        )
        figures.append(KeyFigure(f"Best {each.name}", number(best), f"The front reaches to {number(worst)}"))
    headline, sentence = (
        ("One setting is best in every objective", "The front holds it alone.")
        if count == 1
        else (
            f"Choose among {count:,} trade-offs",
            "No setting is best in every objective. Each of those on the front "
            "can be bettered in one objective only by losing in another.",
        )
    )
    basis = (
        "The results seem noisy, so the values are estimates from any repeats and the settings nearby."
        if front.is_estimated
        else "The values are as measured."
    )
    return Answer(headline, [], figures, [f"{sentence} {basis}", *_nothing_left(evidence)])


def _nothing_left(evidence: Evidence) -> list[str]:
    return ["Every setting has been tried, so there is no other to find."] * evidence.is_exhausted


def _no_answer(evidence: Evidence) -> Answer:
    return Answer("Nothing to recommend yet", [], [], [f"{capitalized(why_no_answer(evidence))}."])


def _estimate(analysis: ObjectiveAnalysis, found: Recommendation, choice: Choice) -> KeyFigure:
    value, model = found.best.value, analysis.model_if_any
    low, high = sorted((analysis.sign * choice.low, analysis.sign * choice.high))
    label = capitalized(analysis.name) if analysis.name == "value" else analysis.name
    if low == high and choice.noisy is False:
        return KeyFigure(label, number(value), "As measured, and repeats agree")
    if model and np.isfinite(value) and not model.is_flat and (low == high or not model.has_skill):
        _, low, high = model.predict(found.best.x[None])[:, 0].tolist()
    if low == high:
        return KeyFigure(label, number(value), "As measured, with no interval")
    if choice.low < choice.high:
        note = f"90% interval: {interval(low, high)}"
        return KeyFigure(f"Estimated {analysis.name}", number(value, high - low), note)
    if number(low) == number(high):
        return KeyFigure(label, number(value), "As measured, and the model agrees")
    return KeyFigure(label, number(value), f"As measured. The model's 90% interval: {interval(low, high)}")


def _limited(evidence: Evidence, found: Recommendation) -> list[KeyFigure]:
    """The readings of the limits, and the first of the other outputs."""
    outputs = evidence.table.rows[found.row].outputs
    figures = [
        KeyFigure(name, number(value), f"As measured. The limit is {' and '.join(limits)}")
        for name in dict.fromkeys(limit.name for limit in evidence.limits)
        if (value := reading(outputs, name)) == value
        for limits in [[str(limit) for limit in evidence.limits if limit.name == name]]
    ]
    others = [pair for pair in found.best.outputs.items() if pair[0] not in evidence.table.problem.measured]
    return figures + [
        KeyFigure(name, number(cell) if type(cell) is float else str(cell), "As measured")
        for name, cell in others[:_MOST_OUTPUTS]
    ]


def _luckiest(analysis: ObjectiveAnalysis, found: Recommendation) -> list[KeyFigure]:
    row = best_rows(analysis)[0]
    if analysis.values[row] == found.best.value:
        return []
    return [
        KeyFigure("Best single result", number(analysis.values[row]), f"Trial {analysis.evidence.label(row)}")
    ]


def _own_failures(evidence: Evidence, found: Recommendation) -> list[str]:
    same = np.isclose(evidence.x, evidence.x[found.row], rtol=1e-9, atol=0, equal_nan=True).all(axis=1)
    if not (failed := np.count_nonzero(same & evidence.lacking)) or evidence.lacking[found.row]:
        return []
    return [f"Beware: this setting failed in {failed:,} of its {same.sum():,} evaluations."]


def best_rows(analysis: ObjectiveAnalysis) -> list[int]:
    """The feasible results, from best to worst as told."""
    rows = np.flatnonzero(analysis.evidence.feasible)
    ranked: list[int] = rows[(analysis.sign * analysis.values[rows]).argsort(kind="stable")].tolist()
    return ranked


def _verdict(analysis: ObjectiveAnalysis, found: Recommendation, choice: Choice) -> tuple[str, list[str]]:
    evidence, model = analysis.evidence, analysis.model_if_any
    trial, succeeded = f"trial {evidence.label(found.row)}", int((~evidence.failed).sum())
    if model is None:
        results = counted(succeeded, "result") + evidence.at_full
        sentence = f"This is {trial}. From {results}, nobody can say how sure that is."
        return "The best so far, from too few results", [sentence]
    if model.is_flat:
        reason = "Every setting gave the same" if model.n_sites > 1 else "Only one setting was tried"
        return "No setting stands out", [f"{reason}{evidence.at_full}, so {trial} is as good as any."]
    lead = np.median(analysis.sign * model.measured) - choice.score
    if choice.noisy is False or (choice.noisy and choice.high - choice.low < _TINY * lead):
        account = (
            "Repeats gave much the same result. That says nothing of another seed or of new data: if yours "
            "are fixed, part of its lead may be peculiar to them."
        )
    elif not _stands_out(analysis, choice):
        sentence = (
            f"This is {trial}, but the results{evidence.at_full} show no pattern that chance could not have "
            "made. Evaluate it several more times before you rely on it."
        )
        return "No setting stands out: the best so far may be luck", [sentence]
    elif choice.noisy:
        account = (
            "Repeats gave different results, so the best single result is partly luck. The estimate weighs "
            "every repeat, and the settings nearby."
        )
    else:
        account = "Too few settings were repeated to show what another seed or another run would give."
    headline = "Take this setting" if found.best.feasible else "This setting may break a constraint"
    return headline, [f"This is {trial}. {account}"]


def _stands_out(analysis: ObjectiveAnalysis, choice: Choice) -> bool:
    """Whether the results have a pattern, or many repeats show that it beats a typical setting."""
    model = analysis.model
    is_replicated = choice.noisy and model.n_sites < np.count_nonzero(~analysis.evidence.failed) / 2
    is_confirmed = is_replicated and choice.high < np.median(analysis.sign * model.measured)
    return bool(is_confirmed or model.has_skill or (analysis.model_alone or model).has_skill)
