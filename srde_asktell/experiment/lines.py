"""A table of trials <-> lines of JSON. docs/contributing/formats.md specifies the format."""

from __future__ import annotations

import codecs
import json
import math
from typing import Any

import numpy as np

from srde_asktell.experiment.header import Header, completed, header_of
from srde_asktell.experiment.trial_table import Event, TrialTable
from srde_asktell.results.reading.cv_results import SEARCH_CV_OPENING
from srde_asktell.state import FormatError
from srde_asktell.storage.old_events import migrated_event, migrated_header
from srde_asktell.validation import as_whole

FORMAT = 7

_KIND = "srde-asktell checkpoint"
_OPENING = f'{{"kind":"{_KIND}"'.encode()
_ENCODER = json.JSONEncoder(separators=(",", ":"), allow_nan=False, default=np.ndarray.tolist)
_DAMAGE = (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError)


def header_line(header: Header) -> bytes:
    return event_line({"kind": _KIND, "format": FORMAT, **header})


def event_line(event: Event) -> bytes:
    try:
        return _ENCODER.encode(event).encode() + b"\n"
    except ValueError:
        return _ENCODER.encode(_spelled(event)).encode() + b"\n"


def lines_of(trials: TrialTable | None) -> list[bytes]:
    return [] if trials is None else [header_line(trials.headers[0]), *map(event_line, trials.events)]


def check_start(start: bytes, path: str) -> None:
    """Refuse a foreign file by its first bytes."""
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        raise FormatError(f"{path!r} is UTF-16 text: if it is a checkpoint, save it as UTF-8")
    text = start.removeprefix(codecs.BOM_UTF8).lstrip()
    if not _OPENING.startswith(text[: len(_OPENING)]):
        _read_header(text.splitlines()[0], path)


def read_lines(
    content: bytes, trials: TrialTable | None, path: str, first_line: int = 1
) -> tuple[TrialTable | None, int]:
    """Read more of a file into its table, which is None until the header and an event have been read.

    Returns:
        The table, and how many bytes are good. Any after them are a line that is torn or being written.
    """
    size, lines = len(content), (content if trials else content.removeprefix(codecs.BOM_UTF8)).splitlines()
    if lines and not content.endswith((b"\n", b"\r")) and _is_torn(lines[-1]):
        size -= len(lines.pop())
    for number, line in enumerate(lines, start=first_line):
        if not line.strip():
            continue
        if trials is None:
            trials = _read_header(line, path)
            continue
        try:
            trials.apply(
                migrated_event(json.loads(line.decode()), trials.problem.names, trials.problem.limits)
            )
        except _DAMAGE as error:
            raise FormatError(
                f"line {number} of the checkpoint {path!r} is damaged ({type(error).__name__}: {error}): "
                "delete that line, or restore the file from a copy"
            ) from error
    return (trials, size) if trials and trials.events else (None, 0)


def _spelled(data: Any) -> Any:
    """JSON has no NaN or infinity, so those become text."""
    if isinstance(data, dict):
        return {key: _spelled(each) for key, each in data.items()}
    if isinstance(data, list | tuple):
        return [_spelled(each) for each in data]
    return str(data) if isinstance(data, float) and not math.isfinite(data) else data


def _is_torn(line: bytes) -> bool:
    try:
        json.loads(line)
    except _DAMAGE:
        return True
    return False


def _read_header(line: bytes, path: str) -> TrialTable:
    if line.startswith(SEARCH_CV_OPENING):
        raise FormatError(
            f"{path!r} is a checkpoint of SRDESearchCV: fit that search with it, and give the search to "
            "srde_sklearn.analyze"
        )
    try:
        fields = migrated_header(json.loads(line))
        if fields["kind"] != _KIND:
            raise ValueError(f"its kind is {fields['kind']!r}")
        if as_whole("format", fields["format"], minimum=1) <= FORMAT:
            problem, method = completed({}, fields)
            return TrialTable({"format": fields["format"], **header_of(problem, method)}, problem)
    except _DAMAGE as error:
        raise FormatError(
            f"{path!r} is not a checkpoint of minimize or an Experiment, or its first line is damaged: "
            "pass another path"
        ) from error
    raise FormatError(
        f"the checkpoint {path!r} has format {fields['format']}, written by a newer srde-asktell; "
        f"this release reads formats up to {FORMAT}: upgrade srde-asktell"
    )
