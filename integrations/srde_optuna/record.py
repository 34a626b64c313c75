"""The one attribute that the sampler writes on a trial."""

from __future__ import annotations

import base64
import struct
from collections.abc import Sequence
from typing import Any, NamedTuple

from optuna.trial import FrozenTrial

KEY = "srde"
FORMAT = 2


class Record(NamedTuple):
    """Marks a trial as proposed by this sampler, and says how it was bred.

    Attributes:
        algorithm: The registry name.
        space: A checksum of the space that was searched. The ticket means nothing in another.
        ticket: The core's `Trial.ticket`.
        study: A mark of the study that it was proposed in; None in format 1.
    """

    algorithm: str
    space: int = 0
    ticket: Sequence[float] | None = None
    study: str | None = None

    def to_json(self) -> dict[str, Any]:
        # Packed, since ten floats in decimal would pass 300 bytes, and some databases round JSON numbers.
        packed = struct.pack(f"<{len(self.ticket or ())}d", *self.ticket or ())
        ticket = base64.b64encode(packed).decode()
        return {"format": FORMAT, **self._asdict(), "ticket": ticket}


def read_record(trial: FrozenTrial) -> Record | None:
    """The trial's record, or None if it came from elsewhere. A damaged one loses only its ticket."""
    stored = trial.system_attrs.get(KEY)
    if stored is None:
        return None
    study = None
    try:
        if stored["format"] <= FORMAT:
            study = str(stored["study"]) if stored["format"] > 1 else None
            packed = base64.b64decode(stored["ticket"])
            ticket = struct.unpack(f"<{len(packed) // 8}d", packed)
            return Record(stored["algorithm"], stored["space"], ticket or None, study)
    except (KeyError, TypeError, ValueError, struct.error):
        return Record("", study=study)
    raise newer_format(f"trial {trial.number}", stored["format"], FORMAT)


def newer_format(what: str, found: int, known: int) -> ValueError:
    return ValueError(
        f"{what} was written in format {found} by a newer srde-asktell, and this one reads up to "
        f"format {known}: upgrade srde-asktell"
    )
