"""The `Result` that releases up to 0.3 pickled with its history of steps, as the lines of a checkpoint."""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Iterator
from importlib import import_module
from typing import Any

import numpy as np

Fields = dict[str, Any]

_KINDS = {"constraints": "constraint", "equalities": "equality"}
_FIGURES = "population_size", "success_rate", "scale_factor"
_CORRECTED = "corrected from "


class History:
    """A stand-in, like the classes below, for one that old pickles name."""


class Measures:
    pass


class _Tuple(tuple[Any, ...]):
    """A named tuple. Each release only added fields at the end."""

    names = ""

    def __new__(cls, *fields: Any) -> _Tuple:
        return super().__new__(cls, fields)

    def fields(self) -> Fields:
        return dict(itertools.zip_longest(self.names.split(), self))


class Issued(_Tuple):
    names = "trials x tickets given time costs"


class Finished(_Tuple):
    names = "trials x evaluation worker population_size success_rate scale_factor legal costs"


class Added(_Tuple):
    names = "trials x outputs legal late costs"


Planned = Abandoned = Evaluation = Outputs = Limit = _Tuple
# Releases 0.1 and 0.2 name this module, which still exists, and only after their `History`.
vars(import_module("srde_asktell.runner.returns")).setdefault("Outputs", Outputs)


def migrated_result(state: Fields) -> Fields:
    """The state of a `Result`, in the present format."""
    history: Fields = state["_history"].__dict__
    space, header = history["space"].parameters, import_module("srde_asktell.experiment.header")
    # Results may have choices that the space has lost, so the record begins with a space that has them.
    choices = history.get("_naming", history["space"].naming)._choices
    first = history["space"].changed({name: type(space[name])(each) for name, each in choices.items()})
    measures, flags = history.get("_measures"), history.get("_maximize", [False])
    problem = header.Problem(first, len(flags), flags, fidelity=history.get("_fidelity"))
    if measures:
        limits = [f"{name}{'<=' if is_upper else '>='}{bound!r}" for name, is_upper, bound in measures.limits]
        problem = problem.changed(names=measures.names, limits=limits)
    method = header.Method(getattr(state.get("_optimizer"), "name", "srde"), {}, state["seed"])

    events = _events(history)
    if any(len(each) > len(space[name].choices) for name, each in choices.items()):
        last = header.described(history["space"])
        events.append({"event": "redefined", "space": last, "trials": [], "legal": []})
    lines = import_module("srde_asktell.experiment.lines")
    return {
        "lines": b"".join(
            [lines.header_line(header.header_of(problem, method)), *map(lines.event_line, events)]
        ),
        "space": space,
        "stop_reason": state["stop_reason"],
        "n_calls": state.get("n_calls", state["n_evaluations"]),
    }


def _events(history: Fields) -> list[Fields]:
    """As an older checkpoint has them. The steps already hold the outcome of any amendments."""
    results = list(_from_steps([*history.get("_steps", ()), *history.get("_unread", ())]))
    ids = {number for event in results for number in event["trials"]}
    read = [
        record for record in history.get("_known", []) + history["_records"] if record["trial"] not in ids
    ]
    results[:0] = [_from_record(record, history["space"].naming) for record in read]
    ids.update(record["trial"] for record in read)
    _fill_constraints(results, absent_are_met=not history.get("has_all_steps"))

    events = [{"event": "planned", "budget": None}, *_issues(results)]
    for event in results:
        events += [event] if event["event"] == "added" else _finishing(event)
    if notes := history.get("_notes"):
        noted = [number for number in notes if number in ids]
        events.append({"event": "noted", "trials": noted, "notes": [notes[number] for number in noted]})
    return events


def _from_steps(steps: list[_Tuple]) -> Iterator[Fields]:
    asked: dict[int, float | None] = {}
    for step in steps:
        if isinstance(step, Issued):
            asked.update(dict.fromkeys(step[0], step.fields()["time"]))
        if not isinstance(step, Finished | Added):
            continue
        event = step.fields()
        event |= {"event": type(step).__name__.lower(), "trials": list(map(int, event["trials"]))}
        if isinstance(step, Finished):
            event["outputs"], *rest = event.pop("evaluation")[:5]
            event.update(zip(("started", "finished", "failure", "message"), rest, strict=True))
            event["status"] = [event.pop(name) for name in _FIGURES]
            event["times"] = [asked.get(number) for number in event["trials"]]
        event.update(zip(("values", *_KINDS), event.pop("outputs"), strict=True))
        yield {
            name: field.tolist() if isinstance(field, np.ndarray) else field
            for name, field in event.items()
            if field is not None or name == "worker"
        }


def _from_record(record: Fields, naming: Any) -> Fields:
    """Releases 0.1 and 0.2 dropped a step once they had made dicts of it for `history`."""
    x = []
    for name in naming.names:
        x.append(record[f"params_{name}"])  # between the choices of an `Ordinal`, they had the index
        with contextlib.suppress(ValueError):
            x[-1] = naming.number("result", name, x[-1])
    event: Fields = {"trials": [record["trial"]], "x": [x], "legal": [record.get("legal", True)]}
    for kind, stem in ({"values": "value"} | _KINDS).items():
        if cells := [cell for key, cell in record.items() if key.partition("_")[0] == stem]:
            event[kind] = [cells]
    if record["trial"] < 0:
        return event | {"event": "added"}
    event |= {name: record[name] for name in ("message", "worker", "started", "finished")}
    event |= {"event": "finished", "status": [record[name] for name in _FIGURES], "times": [None]}
    return event | ({} if record["status"] == "ok" else {"failure": record["status"]})


def _fill_constraints(results: list[Fields], absent_are_met: bool) -> None:
    """Keep the verdicts: constraints past the end of a list were met and, up to 0.2, those of no list too."""
    for kind in _KINDS:
        width = max((len(event[kind][0]) for event in results if kind in event), default=0)
        for event in results if width else ():
            if absent_are_met and "failure" not in event:
                event.setdefault(kind, [[] for _ in event["trials"]])
            for cells in event.get(kind, ()):
                cells += [] if all(map(math.isnan, cells)) else [0.0] * (width - len(cells))


def _issues(results: list[Fields]) -> Iterator[Fields]:
    """One for each finished trial, in the order of their ids, at the point where it was measured."""
    rows = [(event, row) for event in results if "times" in event for row in range(len(event["trials"]))]
    for event, row in sorted(rows, key=lambda pair: pair[0]["trials"][pair[1]]):
        own: Fields = {name: [event[name][row]] for name in ("trials", "x", "costs") if name in event}
        yield {"event": "issued", **own, "tickets": [None], "given": False, "time": event["times"][row]}


def _finishing(event: Fields) -> Iterator[Fields]:
    trials, message = event["trials"], event.get("message") or ""
    finished = {name: each for name, each in event.items() if name not in ("x", "costs", "times", "legal")}
    if not all(event.get("legal", ())):
        yield {"event": "judged", "trials": trials, "legal": event["legal"]}
    if not message.startswith(_CORRECTED):
        yield finished
        return
    yield finished | {"values": [message.removeprefix(_CORRECTED).strip("[]").split(", ")]}
    yield {"event": "corrected"} | {
        name: event[name] for name in ("trials", "values", *_KINDS) if name in event
    }
