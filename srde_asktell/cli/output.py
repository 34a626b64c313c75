"""Text for other programs: JSON, a shell's assignments and CSV."""

from __future__ import annotations

import csv
import json
import math
import re
import shlex
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from srde_asktell import Trial

_SHELL_NAME = re.compile(r"[A-Za-z_]\w*", re.ASCII)


def warn(message: str) -> None:
    print(f"srde: warning: {message}", file=sys.stderr)


def as_json(data: Any) -> str:
    """One line of strict JSON, in which NaN is null and an infinity is the text "inf" or "-inf"."""
    return json.dumps(_strict(data), default=str)


def check_shell_names(names: Iterable[str]) -> None:
    for name in names:
        if name == "id" or not _SHELL_NAME.fullmatch(name):
            raise ValueError(
                f"--shell cannot set a variable for the parameter {name!r}: read the JSON instead"
            )


def as_shell(trial: Trial) -> str:
    """Assignments that are safe to `eval`. Choices other than text are written as in JSON."""
    settings = {"id": trial.id, **trial.params}
    texts = {name: value if isinstance(value, str) else as_json(value) for name, value in settings.items()}
    return " ".join(f"{name}={shlex.quote(text)}" for name, text in texts.items())


def print_csv(records: Sequence[Mapping[str, Any]]) -> None:
    if records:
        columns = list(dict.fromkeys(column for record in reversed(records) for column in record))
        writer = csv.DictWriter(sys.stdout, columns, lineterminator="\n")
        writer.writeheader()
        writer.writerows(records)


def _strict(data: Any) -> Any:
    if isinstance(data, Mapping):
        return {key: _strict(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [_strict(item) for item in data]
    if isinstance(data, float) and not math.isfinite(data):
        return None if math.isnan(data) else str(data)
    return data
