"""Events <-> the JSON lines of a checkpoint. docs/contributing/formats.md specifies the format."""

from __future__ import annotations

import codecs
import json
import math
from typing import Any, get_args

import numpy as np

from srde_asktell.arrays import Bools, Floats
from srde_asktell.experiment.events import (
    Abandoned,
    Added,
    Corrected,
    Evaluation,
    Event,
    Fingerprinted,
    Finished,
    Issued,
    Judged,
    Moved,
    Noted,
    Planned,
    Queued,
    Redefined,
    Relevelled,
    Withdrawn,
    ticket_list,
    ticket_table,
)
from srde_asktell.experiment.identity import Identity, described
from srde_asktell.experiment.ledger import Ledger
from srde_asktell.results.outputs import Outputs
from srde_asktell.state import FormatError
from srde_asktell.validation import as_count, as_one_of, as_whole

FORMAT = 6

_KIND = "srde-asktell checkpoint"
_OPENING = f'{{"kind":"{_KIND}"'.encode()
_EVENTS = [kind.__name__.lower() for kind in get_args(Event)]
_ENCODER = json.JSONEncoder(separators=(",", ":"), allow_nan=False)
_DAMAGE = (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError)


def header_line(identity: Identity) -> bytes:
    fields = {name: field for name, field in identity._asdict().items() if field not in ((), None)}
    return _line({"kind": _KIND, "format": FORMAT, **fields})


def event_line(event: Event) -> bytes:
    return _line({"event": type(event).__name__.lower(), **_fields(event)})


def ledger_lines(ledger: Ledger | None) -> list[bytes]:
    return (
        [] if ledger is None else [header_line(ledger.identities[0]), *map(event_line, ledger.as_recorded())]
    )


def read_lines(
    content: bytes, ledger: Ledger | None, path: str, first_line: int
) -> tuple[Ledger | None, int]:
    """Read more of a file into its ledger, which is None until the header has been read.

    Returns:
        The ledger, and how many bytes are good. Any after them are a line that is torn or being written.
    """
    text, size = content, len(content)
    if ledger is None:
        if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            raise FormatError(f"{path!r} is UTF-16 text: if it is a checkpoint, save it as UTF-8")
        text = content.removeprefix(codecs.BOM_UTF8)
    lines = text.splitlines()
    is_header = ledger is None and not any(line.strip() for line in lines[:-1])
    if lines and not text.endswith((b"\n", b"\r")) and _is_torn(lines[-1], is_header):
        size -= len(lines.pop())
    for number, line in enumerate(lines, start=first_line):
        if not line.strip():
            continue
        if ledger is None:
            ledger = Ledger(_read_header(line, path))
            continue
        try:
            ledger.apply(_read_event(json.loads(line), ledger))
        except _DAMAGE as error:
            raise FormatError(
                f"line {number} of the checkpoint {path!r} is damaged ({type(error).__name__}: {error}): "
                "delete that line, or restore the file from a copy"
            ) from error
    return ledger, 0 if ledger is None else size


def _fields(event: Event) -> dict[str, Any]:
    if isinstance(event, Planned):
        plan = {"budget": event.budget, "known_constraint": event.known_constraint}
        return plan if event.patience is None else plan | {"patience": event.patience}
    if isinstance(event, Queued):
        return {"x": event.x.tolist()}
    if isinstance(event, Fingerprinted):
        return {"fingerprints": list(event.fingerprints)}
    if isinstance(event, Corrected):
        return {"trials": [event.number], **_output_fields(event.outputs)}
    fields: dict[str, Any] = {"trials": list(event.numbers)}
    if isinstance(event, (Issued, Added, Relevelled)) and event.costs is not None:
        fields["costs"] = event.costs.tolist()
    if isinstance(event, Issued):
        tickets = ticket_list(event.tickets)
        fields |= {"x": event.x.tolist(), "tickets": tickets, "given": event.given, "time": event.time}
    elif isinstance(event, Added):
        fields |= {"x": event.x.tolist(), **_output_fields(event.outputs), "legal": event.legal.tolist()}
        fields |= {"late": list(event.late)} if event.late else {}
    elif isinstance(event, Judged):
        fields["legal"] = event.legal.tolist()
    elif isinstance(event, Moved):
        fields |= {"x": event.x.tolist(), "legal": event.legal.tolist()}
    elif isinstance(event, Redefined):
        fields |= {"space": event.space, "legal": event.legal.tolist()}
    elif isinstance(event, Noted):
        fields["notes"] = list(event.notes)
    elif isinstance(event, Finished):
        evaluation = event.evaluation
        fields |= _output_fields(evaluation.outputs)
        if evaluation.failure:
            fields |= {"failure": evaluation.failure, "message": evaluation.message}
        fields |= {"worker": event.worker, "started": evaluation.started, "finished": evaluation.finished}
        fields["status"] = [event.population_size, *_spell([event.success_rate, event.scale_factor])]
    return fields


def _output_fields(outputs: Outputs) -> dict[str, Any]:
    tables = zip(outputs._fields, outputs, strict=True)
    return {name: _spell(table.tolist()) for name, table in tables if table is not None}


def _line(fields: dict[str, Any]) -> bytes:
    return _ENCODER.encode(fields).encode() + b"\n"


def _spell(numbers: list[Any]) -> list[Any]:
    """JSON has no NaN or infinity, so those become text."""
    return [
        _spell(item) if isinstance(item, list) else float(item) if math.isfinite(item) else str(item)
        for item in numbers
    ]


def _is_torn(line: bytes, is_header: bool) -> bool:
    # Someone's own one-line file must not pass for a torn header and be overwritten.
    if is_header and not _OPENING.startswith(line[: len(_OPENING)]):
        return False
    try:
        json.loads(line)
    except _DAMAGE:
        return True
    return False


def _read_header(line: bytes, path: str) -> Identity:
    try:
        fields = {"maximize": [False], **json.loads(line)}  # format 1 has one objective, which is minimized
        if fields["kind"] != _KIND:
            raise ValueError(f"its kind is {fields['kind']!r}")
        if as_whole("format", fields["format"], minimum=1) <= FORMAT:
            stored = Identity(**{name: fields[name] for name in Identity._fields if name in fields})
            seed = as_whole("seed", stored.seed, minimum=0)
            identity = Identity.of(
                stored.rebuild_space(), stored.algorithm, dict(stored.options), seed, stored.objectives
            )
            texts = stored.names, stored.limits, stored.require
            names, limits, require = (tuple(map(str, each)) for each in texts)
            identity = identity.with_fidelity(stored.rebuild_fidelity())
            return identity._replace(names=names, limits=limits, require=require, format=stored.format)
    except _DAMAGE as error:
        raise FormatError(
            f"{path!r} is not a checkpoint of minimize or an Experiment, or its first line is damaged: "
            "pass another path"
        ) from error
    raise FormatError(
        f"the checkpoint {path!r} has format {fields['format']}, written by a newer srde-asktell; "
        f"this release reads formats up to {FORMAT}: upgrade srde-asktell"
    )


def _read_event(fields: dict[str, Any], ledger: Ledger) -> Event:
    kind = as_one_of("event", fields["event"], _EVENTS)
    if kind == "planned":
        budget, patience = as_count("budget", fields["budget"]), as_count("patience", fields.get("patience"))
        return Planned(budget, bool(fields.get("known_constraint")), patience)
    if kind == "queued":
        return Queued(_read_points(fields, len(fields["x"]), ledger.identity))
    if kind == "fingerprinted":
        return Fingerprinted(list(map(str, fields["fingerprints"])))
    numbers = [as_whole("trial", number) for number in fields["trials"]]
    if kind == "redefined":
        space = described(ledger.identity._replace(space=fields["space"]).rebuild_space())
        return Redefined(space, numbers, _read_legal(fields, len(numbers)))
    if not numbers:
        raise ValueError("it names no trial")
    if kind in ("abandoned", "withdrawn"):
        return Abandoned(numbers) if kind == "abandoned" else Withdrawn(numbers)
    if kind == "issued":
        return _read_issued(fields, numbers, ledger)
    if kind == "judged":
        return Judged(numbers, _read_legal(fields, len(numbers)))
    if kind == "moved":
        x = _read_points(fields, len(numbers), ledger.identity)
        return Moved(numbers, x, _read_legal(fields, len(numbers)))
    if kind == "relevelled":
        if (costs := _read_costs(fields, len(numbers), ledger)) is None:
            raise ValueError("this search has no fidelity")
        return Relevelled(numbers, costs)
    if kind == "noted":
        return Noted(numbers, list(map(str, fields["notes"])))
    outputs = _read_outputs(fields, len(numbers), ledger.identity)
    if kind == "corrected":
        (number,) = numbers
        return Corrected(number, outputs)
    if kind == "added":
        x = _read_points(fields, len(numbers), ledger.identity)
        falling = range(numbers[0], numbers[0] - len(numbers), -1)  # a range finds a number's place at once
        late = [(int(trial), int(number)) for trial, number in fields.get("late", ())]
        legal, costs = _read_legal(fields, len(x)), _read_costs(fields, len(x), ledger)
        return Added(falling if numbers == [*falling] else numbers, x, outputs, legal, late, costs)
    times = float(fields["started"]), float(fields["finished"])
    evaluation = Evaluation(outputs, *times, fields.get("failure"), fields.get("message"))
    worker = None if fields["worker"] is None else int(fields["worker"])
    size, rate, factor = fields["status"]
    x, figures = ledger.points(numbers), (int(size), float(rate), float(factor))
    return Finished(numbers, x, evaluation, worker, *figures, None, ledger.costs(numbers))


def _read_issued(fields: dict[str, Any], numbers: list[int], ledger: Ledger) -> Issued:
    consecutive = range(numbers[0], numbers[0] + len(numbers))
    if numbers != list(consecutive) or len(fields["tickets"]) != len(numbers):
        raise ValueError("it needs consecutive trials, and one ticket for each")
    x, tickets = _read_points(fields, len(numbers), ledger.identity), ticket_table(fields["tickets"])
    time = None if fields.get("time") is None else float(fields["time"])
    costs = _read_costs(fields, len(x), ledger)
    return Issued(consecutive, x, tickets.reshape(len(x), -1), bool(fields["given"]), time, costs)


def _read_costs(fields: dict[str, Any], count: int, ledger: Ledger) -> Floats | None:
    if (fidelity := ledger.fidelity) is None:
        return None
    costs = np.array(fields["costs"], dtype=float).reshape(count)
    if not all(fidelity.nearest(cost) == cost for cost in set(costs.tolist())):
        raise ValueError("each of the costs must be that of a level of the fidelity")
    return costs


def _read_points(fields: dict[str, Any], count: int, identity: Identity) -> Floats:
    x = np.array(fields["x"], dtype=float).reshape(count, len(identity.space))
    if not np.isfinite(x).all():
        raise ValueError("x must hold finite numbers")
    x.setflags(write=False)
    return x


def _read_legal(fields: dict[str, Any], count: int) -> Bools:
    return np.array(fields["legal"], dtype=bool).reshape(count)


def _read_outputs(fields: dict[str, Any], count: int, identity: Identity) -> Outputs:
    constraints, equalities = (
        np.array(fields[name], dtype=float).reshape(count, -1) if name in fields else None
        for name in ("constraints", "equalities")
    )
    values = np.array(fields["values"], dtype=float).reshape(count, len(identity.maximize))
    return Outputs.of(values, constraints, equalities)
