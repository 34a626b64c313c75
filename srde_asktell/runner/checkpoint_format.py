"""Events <-> the JSON lines of a checkpoint. docs/simulations.md specifies the format."""

from __future__ import annotations

import codecs
import json
import math
from typing import Any, NamedTuple

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.runner.evaluation import Evaluation
from srde_asktell.runner.events import Event, Finished, Issued, Planned
from srde_asktell.runner.identity import Identity
from srde_asktell.runner.returns import Outputs
from srde_asktell.state import FormatError
from srde_asktell.validation import as_one_of, as_whole

FORMAT = 1

_KIND = "srde-asktell checkpoint"
_OPENING = f'{{"kind":"{_KIND}"'.encode()
_DAMAGE = (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError)


class Contents(NamedTuple):
    """`size` counts the bytes that are good; any after them are a line that a crash tore."""

    identity: Identity | None
    events: list[Event]
    size: int


def header_line(identity: Identity) -> bytes:
    return _line({"kind": _KIND, "format": FORMAT, **identity._asdict()})


def event_line(event: Event) -> bytes:
    if isinstance(event, Planned):
        return _line({"event": "planned", "budget": event.budget})
    if isinstance(event, Issued):
        fields = {"x": event.x.tolist(), "tickets": list(event.tickets), "given": event.given}
        return _line({"event": "issued", "trials": list(event.numbers), **fields})
    evaluation = event.evaluation
    outputs = evaluation.outputs._asdict().items()
    fields = {name: _spell(table.tolist()) for name, table in outputs if table is not None}
    if evaluation.failure:
        fields |= {"failure": evaluation.failure, "message": evaluation.message}
    fields |= {"worker": event.worker, "started": evaluation.started, "finished": evaluation.finished}
    fields["status"] = [event.population_size, *_spell([event.success_rate, event.scale_factor])]
    return _line({"event": "finished", "trials": list(event.numbers), **fields})


def parse(content: bytes, path: str) -> Contents:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        raise FormatError(f"{path!r} is UTF-16 text: if it is a checkpoint, save it as UTF-8")
    text = content.removeprefix(codecs.BOM_UTF8)
    lines = text.splitlines()
    size = len(content)
    if lines and not text.endswith((b"\n", b"\r")) and _is_torn(lines[-1], is_first=len(lines) == 1):
        size -= len(lines.pop())
    numbered = [(number, line) for number, line in enumerate(lines, start=1) if line.strip()]
    if not numbered:
        return Contents(None, [], 0)
    identity = _read_header(numbered[0][1], path)
    reader = _EventReader(len(identity.space))
    events = []
    for number, line in numbered[1:]:
        try:
            events.append(reader.read(json.loads(line)))
        except _DAMAGE as error:
            raise FormatError(
                f"line {number} of the checkpoint {path!r} is damaged ({type(error).__name__}: {error}): "
                "delete that line, or restore the file from a copy"
            ) from error
    return Contents(identity, events, size)


def _line(fields: dict[str, Any]) -> bytes:
    return json.dumps(fields, separators=(",", ":"), allow_nan=False).encode() + b"\n"


def _spell(numbers: list[Any]) -> list[Any]:
    """JSON has no NaN or infinity, so those become text."""
    return [
        _spell(item) if isinstance(item, list) else float(item) if math.isfinite(item) else str(item)
        for item in numbers
    ]


def _is_torn(line: bytes, is_first: bool) -> bool:
    # Someone's own one-line file must not pass for a torn header and be overwritten.
    if is_first and not _OPENING.startswith(line[: len(_OPENING)]):
        return False
    try:
        json.loads(line)
    except _DAMAGE:
        return True
    return False


def _read_header(line: bytes, path: str) -> Identity:
    try:
        fields = json.loads(line)
        if fields["kind"] != _KIND:
            raise ValueError(f"its kind is {fields['kind']!r}")
        if as_whole("format", fields["format"], minimum=1) <= FORMAT:
            identity = Identity(*(fields[name] for name in Identity._fields))
            identity.rebuild_space()
            return identity._replace(seed=as_whole("seed", identity.seed, minimum=0))
    except _DAMAGE as error:
        raise FormatError(
            f"{path!r} is not a checkpoint of minimize, or its first line is damaged: pass another path"
        ) from error
    raise FormatError(
        f"the checkpoint {path!r} has format {fields['format']}, written by a newer srde-asktell; "
        f"this release reads formats up to {FORMAT}: upgrade srde-asktell"
    )


class _EventReader:
    """Checks each line against those before it, and joins results to their points."""

    def __init__(self, dimension: int) -> None:
        self._dimension = dimension
        self._in_flight: dict[int, Floats] = {}
        self._last_number = -1

    def read(self, fields: dict[str, Any]) -> Event:
        if fields["event"] == "planned":
            return Planned(None if fields["budget"] is None else as_whole("budget", fields["budget"], 1))
        numbers = [as_whole("trial", number) for number in fields["trials"]]
        if as_one_of("event", fields["event"], ("issued", "finished")) == "issued":
            return self._issued(numbers, fields)
        return self._finished(numbers, fields)

    def _issued(self, numbers: list[int], fields: dict[str, Any]) -> Issued:
        x = np.array(fields["x"], dtype=float).reshape(len(numbers), self._dimension)
        tickets = [None if ticket is None else list(map(float, ticket)) for ticket in fields["tickets"]]
        if not numbers or len(tickets) != len(numbers):
            raise ValueError("it needs one ticket for each trial")
        for number, row in zip(numbers, x, strict=True):
            if number <= self._last_number:
                raise ValueError(f"trial {number} was issued before")
            self._in_flight[number], self._last_number = row, number
        return Issued(numbers, x, tickets, bool(fields["given"]))

    def _finished(self, numbers: list[int], fields: dict[str, Any]) -> Finished:
        if not numbers or not all(number in self._in_flight for number in numbers):
            raise ValueError(f"trials {numbers} were never issued, or have a result already")
        x = np.array([self._in_flight.pop(number) for number in numbers])
        tables = (
            np.array(fields[name], dtype=float).reshape(len(x), -1) if name in fields else None
            for name in ("constraints", "equalities")
        )
        outputs = Outputs(np.array(fields["values"], dtype=float).reshape(len(x)), *tables)
        times = float(fields["started"]), float(fields["finished"])
        evaluation = Evaluation(outputs, *times, fields.get("failure"), fields.get("message"))
        size, rate, factor = fields["status"]
        return Finished(numbers, x, evaluation, int(fields["worker"]), int(size), float(rate), float(factor))
