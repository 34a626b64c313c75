"""Files written by `dump`, and the number of their format."""

from __future__ import annotations

import os
import pickle
import uuid
from pathlib import Path
from typing import Any

FORMAT = 2


def check_format(number: int) -> None:
    if number > FORMAT:
        raise ValueError(
            f"this dump has format {number} and this release reads up to {FORMAT}: upgrade srde-asktell"
        )


def write_dump(optimizer: object, path: str | Path) -> None:
    """Unlike Nevergrad's own, this leaves the previous dump whole if pickling or writing fails."""
    content = pickle.dumps(optimizer, protocol=4)
    target = Path(path).resolve()
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def read_dump(path: str | Path) -> Any:
    try:
        return pickle.loads(Path(path).read_bytes())
    except (EOFError, pickle.UnpicklingError) as error:
        raise ValueError(
            f"{str(path)!r} is truncated or is no dump: pass a file written by dump()"
        ) from error
