"""Text for other programs: JSON, a shell's assignments and CSV."""

from __future__ import annotations

import contextlib
import io
import json
import logging
import math
import re
import shlex
import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from srde_asktell import Trial
from srde_asktell.sheets.cells import Cell
from srde_asktell.sheets.csv_file import as_csv

_SHELL_NAME = re.compile(r"[A-Za-z_]\w*", re.ASCII)
_MOST_IDS = 12


def warn(message: str) -> None:
    print(f"srde: warning: {message}", file=sys.stderr)


@contextlib.contextmanager
def as_warnings() -> Iterator[None]:
    """Print what the library warns of and logs, a line each."""
    log, handler = logging.getLogger("srde_asktell"), logging.StreamHandler()
    handler.setFormatter(logging.Formatter("srde: warning: %(message)s"))
    log.addHandler(handler)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: warn(str(message))
            yield
    finally:
        log.removeHandler(handler)


def as_json(data: Any) -> str:
    """One line of strict JSON, in which NaN is null and an infinity is the text "inf" or "-inf"."""
    return json.dumps(_strict(data), default=str)


def listed_ids(ids: Sequence[int]) -> str:
    return (
        f"id{'s' * (len(ids) > 1)} {', '.join(map(str, ids[:_MOST_IDS]))}{', ...' * (len(ids) > _MOST_IDS)}"
    )


def check_shell_names(names: Iterable[str]) -> None:
    for name in names:
        if name == "id" or not _SHELL_NAME.fullmatch(name):
            raise ValueError(
                f"--shell cannot set a variable for the parameter {name!r}: read the JSON instead"
            )


def as_data(trial: Trial) -> dict[str, Any]:
    return {"id": trial.id, "params": trial.params, **_level_of(trial)}


def as_shell(trial: Trial) -> str:
    """Assignments that are safe to `eval`. Choices other than text are written as in JSON."""
    settings = {"id": trial.id, **trial.params, **_level_of(trial)}
    texts = {name: value if isinstance(value, str) else as_json(value) for name, value in settings.items()}
    return " ".join(f"{name}={shlex.quote(text)}" for name, text in texts.items())


def print_csv(records: Sequence[Mapping[str, Any]]) -> None:
    """In UTF-8, since the output's own encoding may lack some letters."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    if records:
        columns = list(dict.fromkeys(column for record in reversed(records) for column in record))
        rows = ([_cell(record.get(column)) for column in columns] for record in records)
        sys.stdout.write(as_csv([columns, *rows]))


def _level_of(trial: Trial) -> dict[str, Any]:
    return {} if trial.fidelity is None else {"fidelity": trial.fidelity}


def _cell(value: Any) -> Cell:
    return value if isinstance(value, int | float | None) else str(value)


def _strict(data: Any) -> Any:
    if isinstance(data, Mapping):
        return {key: _strict(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [_strict(item) for item in data]
    if isinstance(data, float) and not math.isfinite(data):
        return None if math.isnan(data) else str(data)
    return data
