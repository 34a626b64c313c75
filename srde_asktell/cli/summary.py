"""The state of an experiment, as data and as text for people."""

from __future__ import annotations

import contextlib
import dataclasses
import sys
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

import srde_asktell
from srde_asktell import Best, Experiment, FrontPoint
from srde_asktell.analysis.figures import Fitted
from srde_asktell.analysis.narrative.phrases import FITTED_HEADER, cautions, fitted_row
from srde_asktell.cli.notation import describe, describe_fidelity
from srde_asktell.cli.output import as_data
from srde_asktell.experiment.header import described_fidelity
from srde_asktell.space.fidelity import has_room

Summary = dict[str, Any]

_MOST_ROWS = 20


def summarize(run: Experiment, recommends: bool = True) -> Summary:
    """What `show --json` prints. A recommendation takes a model, and so takes time."""
    table = run._table()
    told = ~table.is_known
    summary: Summary = {
        "algorithm": run.algorithm,
        "seed": run.seed,
        "maximize": np.broadcast_to(run.maximize, run.objectives).tolist(),
        "budget": run.budget,
        "told": int(told.sum()),
        "failed": int((told & table.failed).sum()),
        "known": int(table.is_known.sum()),
        "done": run.done,
        "names": run.names,
        "limits": run.limits,
        "require": run.require,
        "patience": run.patience,
        "start_points": run.start_points,
        "pending": list(map(as_data, run.pending)),
    }
    if command := run._trials.command:
        summary["command"] = command
    if (fidelity := run.fidelity) is not None:
        summary |= {"fidelity": described_fidelity(fidelity), "spent": run.spent}
    if run.objectives > 1:
        members = run.front
        summary["front"] = [{"values": list(each.values), **_details(each)} for each in members]
        summary["front_ids"] = run.ids_of(members)
    else:
        for key, best in (("best", run.best), ("recommended", run.recommend() if recommends else None)):
            summary |= {key: _as_data(best), f"{key}_id": best and run.ids_of([best])[0]}
    if table.problem.fit and recommends and summary["best"]:
        with contextlib.suppress(ValueError):  # no result has residuals yet
            fitted = srde_asktell.analyze(run).parameters
            summary["fitted"] = {name: dataclasses.asdict(each) for name, each in fitted.items()}
    return summary


def as_text(summary: Summary, run: Experiment) -> str:
    """A letter that the output cannot hold is escaped, as the command has done its work by now."""
    encoding = sys.stdout.encoding or "utf-8"
    return "\n".join(_lines(summary, run)).encode(encoding, "backslashreplace").decode(encoding)


def _as_data(best: Best | None) -> dict[str, Any] | None:
    return None if best is None else {"value": best.value, "feasible": best.feasible, **_details(best)}


def _details(answer: Best | FrontPoint) -> dict[str, Any]:
    return {"params": answer.params} | ({"outputs": answer.outputs} if answer.outputs else {})


def _setting(answer: dict[str, Any]) -> Iterator[str]:
    yield from _table(list(answer["params"].items()))
    if outputs := answer.get("outputs"):
        yield f"  with {', '.join(f'{name} {_cell(cell)}' for name, cell in outputs.items())}"


def _lines(summary: Summary, run: Experiment) -> Iterator[str]:
    names, columns = list(run.space), run.names
    aims = zip(summary["maximize"], columns, strict=True)
    yield f"Goal: {', '.join(f'{_verb(up)} {column}' for up, column in aims)}"
    yield from _table([[name, describe(parameter)] for name, parameter in run.space.items()])
    if fit := run._record.problem.fit:
        of = "the residuals" if fit.observed is None else f"{np.isfinite(fit.observed).sum():,} measurements"
        yield f"Fit: by least squares, of {of}"
    if count := len(run._record.method.related):
        yield f"Related studies: {count}"
    for title in ("limits", "require"):
        if summary[title]:
            yield f"{title.capitalize()}: {', '.join(summary[title])}"
    if "command" in summary:
        yield f"Program: {summary['command']['line']}"
    if fidelity := run.fidelity:
        yield f"Fidelity: {describe_fidelity(fidelity)}"
    of, unit = (
        f" of {summary['budget']}" if summary["budget"] else "",
        "full evaluations" if fidelity else "results",
    )
    yield "\nResults: {told}{of} told ({failed} failed), {waiting} pending, {known} known beforehand".format(
        **summary, of="" if fidelity else of, waiting=len(summary["pending"])
    )
    if fidelity:
        yield f"Spent: {summary['spent']:.2f}{of} {unit}"
    if summary["done"] and has_room(summary["budget"], summary["spent" if fidelity else "told"]):
        yield f"Done: the latest {summary['patience']} {unit} brought no material gain"
    if front := summary.get("front"):
        yield f"\nFront: {len(front)} that no other result beats in every objective"
        members = zip(summary["front_ids"], front, strict=True)
        others = list(dict.fromkeys(name for member in front for name in member.get("outputs", ())))
        rows = [
            [
                number,
                *each["values"],
                *each["params"].values(),
                *(each.get("outputs", {}).get(n, "") for n in others),
            ]
            for number, each in members
        ]
        yield from _listing(["id", *columns, *names, *others], rows)
    elif "front" in summary and summary["told"]:
        yield "\nFront: empty, as no result has succeeded and met the constraints"
    elif not summary.get("best") and summary["told"] + summary["known"]:
        cheap = "is below full fidelity, " if fidelity else ""
        yield f"\nBest: none, as every result {cheap}has failed or lies outside what is allowed"
    if best := summary.get("best"):
        fault = "" if best["feasible"] else f", which breaks a {'limit' if run.limits else 'constraint'}"
        yield f"\nBest: {_cell(best['value'])}{fault} (id {summary['best_id']})"
        yield from _setting(best)
        if (recommended := summary["recommended"] or best)["params"] != best["params"]:
            estimate = f"about {recommended['value']:.4g} (id {summary['recommended_id']})"
            yield f"\nRecommended, allowing for noise: {estimate}"
            yield from _setting(recommended)
    if fitted := summary.get("fitted"):
        yield "\nFitted:"
        yield from _table(
            [FITTED_HEADER, *(fitted_row(name, Fitted(**each)) for name, each in fitted.items())]
        )
        yield from cautions({name: Fitted(**each) for name, each in fitted.items()})
    if pending := summary["pending"]:
        yield "\nPending:"
        level = ["fidelity"] if fidelity else []
        rows = [[trial["id"], *trial["params"].values(), *map(trial.get, level)] for trial in pending]
        yield from _listing(["id", *names, *level], rows)
    if points := summary["start_points"]:
        yield "\nStart points, which the next trials will be:"
        yield from _listing(names, [list(point.values()) for point in points])


def _verb(maximize: bool) -> str:
    return "maximize" if maximize else "minimize"


def _listing(header: list[str], rows: list[list[Any]]) -> Iterator[str]:
    """A table of at most a screenful of rows, taken evenly from first to last."""
    places = np.linspace(0, len(rows) - 1, min(len(rows), _MOST_ROWS)).round().astype(int)
    yield from _table([header, *(rows[place] for place in places)])
    if len(rows) > _MOST_ROWS:
        yield f"  ({_MOST_ROWS} of {len(rows)} are shown; --json lists all)"


def _table(rows: Sequence[Sequence[Any]]) -> Iterator[str]:
    cells = [list(map(_cell, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        yield "  ".join(["", *map(str.ljust, row, widths)]).rstrip()


def _cell(value: Any) -> str:
    return f"{value:.6g}" if type(value) is float else str(value)
