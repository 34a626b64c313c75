"""The parts of a report, put together."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from srde_asktell.analysis.evidence import Evidence, Failures
from srde_asktell.analysis.front import EstimatedFront
from srde_asktell.analysis.limits import Limits
from srde_asktell.analysis.narrative import advice
from srde_asktell.analysis.narrative.answer import Answer, answer_for_one, answer_for_several, best_rows
from srde_asktell.analysis.narrative.explanation import explain
from srde_asktell.analysis.narrative.fit import answer_for_fit, describe_fit
from srde_asktell.analysis.narrative.phrases import counted, distinctly, duration, listed, setting_text
from srde_asktell.analysis.objective import ObjectiveAnalysis
from srde_asktell.arrays import Bools, Floats
from srde_asktell.optimizer.fit_results import FitResults
from srde_asktell.report.content import Content, Listing, ResultHistory
from srde_asktell.results.violations import UNMEASURED

_BEST_ROWS, _FRONT_ROWS, _FAILURE_ROWS, _MOST_COLUMNS = 10, 50, 20, 24
_LONGEST_MESSAGE = 300
_MOST_EXPLAINED, _MOST_LEVELS = 8, 20


def compose(
    title: str,
    analyses: list[ObjectiveAnalysis],
    limits: Limits,
    failures: Failures,
    front: EstimatedFront | None,
    command: Mapping[str, Any] | None,
) -> Content:
    evidence, first = analyses[0].evidence, analyses[0]
    on_front, recommended = np.zeros(len(evidence), dtype=bool), None
    tips = list(advice.on_failures(failures))
    explained, fit = analyses[:_MOST_EXPLAINED] if not evidence.failed.all() else [], None
    if evidence.table.problem.fit and (FitResults(evidence.table).violations < np.inf).any():
        answer, fit = answer_for_fit(evidence, first.fitted), describe_fit(evidence, first.fitted)
        explained, listings = [], list(_best_trials(first, recommended := first.fitted.row))
    elif evidence.table.problem.fit and not evidence.failed.all():
        answer = Answer("No result has residuals yet", [], [], ["Evaluate some trials to begin the fit."])
        explained, listings = [], []
    elif front is None:
        answer, recommended = answer_for_one(first, limits), first.recommendation and first.recommendation.row
        tips += [*advice.on_noisy_limits(first), *advice.on_quicker(first)]
        listings = list(_best_trials(first, recommended))
    else:
        on_front[front.rows] = True
        answer, listings = answer_for_several(analyses, front), list(_front(evidence, front))
    return Content(
        title,
        _subtitle(evidence),
        *answer,
        advice=[*advice.on_bounds(explained, limits, on_front), *tips],
        history=_history(evidence, on_front, recommended),
        explanations=list(map(explain, explained)),
        listings=[*listings, *_levels(evidence.whole), *_failures(evidence.whole), *_program(command)],
        footnote=_footnote(analyses),
        fit=fit,
    )


def _history(evidence: Evidence, on_front: Bools, recommended: int | None) -> ResultHistory:
    """Of every level."""
    whole, rows = evidence.whole, evidence.rows
    feasible, on_front = (np.isin(whole.rows, rows[flags]) for flags in (evidence.feasible, on_front))
    return ResultHistory(
        whole.names,
        (whole.signs < 0).tolist(),
        whole.values,
        feasible,
        on_front,
        None if recommended is None else rows.item(recommended),
        whole.costs if whole.has_fidelity else None,
    )


def _subtitle(evidence: Evidence) -> str:
    aims = [
        f"{'higher' if sign < 0 else 'lower'} {name}"
        for sign, name in zip(evidence.signs, evidence.names, strict=True)
    ]
    results, parameters = counted(len(evidence), "result"), counted(len(evidence.space.low), "parameter")
    text = f"{results} of {parameters}{evidence.at_full}, seeking {listed(aims)}."
    if failed := int(evidence.failed.sum()):
        text += f" {failed:,} failed."
    if penalized := int(evidence.penalized.any(axis=1).sum()):
        text += f" {penalized:,} gave a penalty or an infinite value, which the model leaves out."
    if illegal := int((~evidence.allowed & ~evidence.failed).sum()):
        text += f" {illegal:,} cannot be taken, being off the grid, out of bounds or ruled out."
    violations = evidence.table.violations[evidence.allowed & ~evidence.failed]
    if lacking := np.count_nonzero(violations == UNMEASURED):
        text += f" {lacking:,} cannot be taken, for lack of a reading that has a limit."
    if infeasible := np.count_nonzero(violations > UNMEASURED):
        text += f" {infeasible:,} did not meet the constraints."
    counts = np.count_nonzero(evidence.excesses()[~evidence.failed] > 0, axis=0).tolist()
    if limits := [f"{each} (broken by {n:,})" for each, n in zip(evidence.limits, counts, strict=True)]:
        text += f" The limits are {listed(limits)}."
    if cheap := len(evidence.whole) - len(evidence):
        cost = _cost(evidence.whole.costs.sum())
        text += f" With {cheap:,} more at lower fidelity, they cost as much as {cost} full evaluations."
    if total := np.nansum(evidence.whole.seconds):
        text += f" The trials took {duration(total)} seconds in all."
    n_unfinished, estimates = evidence.unfinished
    if n_estimated := len(estimates.x) if estimates else 0:
        text += f" The model also has estimates for {counted(n_estimated, 'pruned trial')}."
    if n_unfinished > n_estimated:
        text += f" Left out: {counted(n_unfinished - n_estimated, 'trial')} pruned or unfinished."
    return text


def _footnote(analyses: list[ObjectiveAnalysis]) -> str:
    if analyses[0].evidence.table.problem.fit:
        return (
            "Made by srde-asktell. Errors come from the slopes of the residuals in the trials near the best."
        )
    text = "Made by srde-asktell. Estimates come from a Gaussian process that is fitted to the results alone."
    model = analyses[0].model_if_any
    if model is not None and model.n_sites < model.n_all_sites:
        text += f" Of {model.n_all_sites:,} settings it has {model.n_sites}:"
        text += " some near the best, and others from all over."
    if len(analyses) > _MOST_EXPLAINED:
        text += f" The first {_MOST_EXPLAINED} objectives are explained."
    return text


def _best_trials(analysis: ObjectiveAnalysis, recommended: int | None) -> Iterator[Listing]:
    if rows := best_rows(analysis)[:_BEST_ROWS]:
        assert recommended is not None
        rows += [recommended] * (recommended not in rows)
        evidence = analysis.evidence
        note = f"The feasible results that measured best{evidence.at_full}. The setting to take is marked."
        listing = _listing(evidence, "Best trials", note, rows, _texts(evidence.values[rows]))
        yield listing._replace(marked=rows.index(recommended))


def _front(evidence: Evidence, front: EstimatedFront) -> Iterator[Listing]:
    if count := len(front.rows):
        shown = np.linspace(0, count - 1, min(count, _FRONT_ROWS)).round().astype(np.intp)
        note = f"From best to worst in {evidence.names[0]}.{_shown(len(shown), count)}"
        yield _listing(
            evidence, "Trials on the front", note, front.rows[shown].tolist(), _texts(front.values[shown])
        )


def _texts(values: Floats) -> list[list[str]]:
    return [list(each) for each in zip(*map(distinctly, values.T), strict=True)]


def _levels(whole: Evidence) -> Iterator[Listing]:
    if whole.has_fidelity:
        costs, firsts, counts = np.unique(whole.costs, return_index=True, return_counts=True)
        spent, rows = costs * counts, []
        for place in np.sort(np.argsort(-spent, kind="stable")[:_MOST_LEVELS]):
            failed = np.count_nonzero(whole.failed & (whole.costs == costs[place]))
            figures = f"{costs[place]:.3g}", f"{counts[place]:,}", f"{failed:,}", _cost(spent[place])
            rows.append([whole.level(firsts[place]), *figures, f"{spent[place] / spent.sum():.0%}"])
        note = f"What went to each level. Costs are in full evaluations.{_shown(len(rows), len(costs))}"
        yield Listing("Fidelity", note, ["Level", "Cost of one", "Trials", "Failed", "Cost", "Share"], rows)


def _program(command: Mapping[str, Any] | None) -> Iterator[Listing]:
    if command:
        rows = [["Command", command["line"]], *(["Template", each] for each in command["templates"])]
        rows += [["Result in", command["output"]]] * bool(command["output"])
        yield Listing("The program", "How the latest trials were evaluated.", [], rows)


def _cost(cost: float) -> str:
    return f"{cost:,.2f}".rstrip("0").rstrip(".") if cost >= 0.01 else f"{cost:.1g}"


def _failures(evidence: Evidence) -> Iterator[Listing]:
    if rows := np.flatnonzero(evidence.failed)[-_FAILURE_ROWS:].tolist():
        note = f"The latest trials that gave no value.{_shown(len(rows), int(evidence.failed.sum()))}"
        messages = [[evidence.failure_message(row)[:_LONGEST_MESSAGE]] for row in rows]
        yield _listing(evidence, "Failures", note, rows, messages, ["Message"])


def _listing(
    evidence: Evidence,
    title: str,
    note: str,
    rows: list[int],
    outcomes: list[list[str]],
    header: list[str] | None = None,
) -> Listing:
    """The trials with their outcomes and their settings."""
    names = evidence.space.naming.names[:_MOST_COLUMNS]
    if len(names) < len(evidence.space.low):
        note += f" The first {len(names)} parameters are listed."
    is_timed = bool(np.isfinite(evidence.seconds[rows]).any())
    cells = [
        [
            evidence.label(row),
            *[evidence.level(row)] * evidence.has_fidelity,
            *outcome,
            *[duration(evidence.seconds.item(row))] * is_timed,
            *(setting_text(evidence, place, evidence.x.item(row, place)) for place in range(len(names))),
        ]
        for row, outcome in zip(rows, outcomes, strict=True)
    ]
    header = [
        "Trial",
        *["Fidelity"] * evidence.has_fidelity,
        *(header or evidence.names),
        *["Seconds"] * is_timed,
        *names,
    ]
    return Listing(title, note, header, cells)


def _shown(shown: int, count: int) -> str:
    return f" {shown} of {count:,} are shown." if shown < count else ""
