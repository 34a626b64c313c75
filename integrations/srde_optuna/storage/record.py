"""What the sampler stores: a record on each trial that it proposes, and a mark on the study."""

from __future__ import annotations

import base64
import secrets
import struct
import zlib
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from optuna import Study
from optuna.trial import FrozenTrial

from srde_asktell import Categorical
from srde_asktell.adapters import Parameter, check_format
from srde_optuna.storage.access import read_study_attributes, write_study_attribute

KEY = "srde"
FORMAT = 2
_MARK_PREFIX = "srde:"


class ProposalRecord(NamedTuple):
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


def read_record(trial: FrozenTrial) -> ProposalRecord | None:
    """The trial's record, or None if it came from elsewhere. A damaged one loses only its ticket."""
    stored = trial.system_attrs.get(KEY)
    if stored is None:
        return None
    if isinstance(stored, dict) and isinstance(stored.get("format"), int):
        check_format(f"trial {trial.number}", stored["format"], FORMAT)
    study = None
    try:
        study = str(stored["study"]) if stored["format"] > 1 else None
        packed = base64.b64decode(stored["ticket"])
        ticket = struct.unpack(f"<{len(packed) // 8}d", packed)
        return ProposalRecord(stored["algorithm"], stored["space"], ticket or None, study)
    except (KeyError, TypeError, ValueError, struct.error):
        return ProposalRecord("", study=study)


def checksum(space: Mapping[str, Parameter]) -> int:
    """Stored studies keep their tickets only while this stays the same."""
    fields = [
        (name, each.choices)
        if isinstance(each, Categorical)
        else (name, each.low, each.high, each.log, each.step)
        for name, each in space.items()
    ]
    return zlib.crc32(ascii(fields).encode())


class StudyMarks:
    """The random marks that a study carries in its attributes, one of which each of its records repeats.

    `copy_study` copies a study's attributes and `add_trials` does not, so the first resumes a search and
    the second gives a warm start. Workers that begin at the same moment may each add a mark, which is why
    each has a key of its own.
    """

    def __init__(self) -> None:
        self._own: set[str] = set()
        self._foreign: set[str] = set()

    def mark(self, study: Study) -> str:
        """The mark for a new record. It is in the storage before any record holds it."""
        if not self._own:
            self._read(study)
        if not self._own:
            mark = secrets.token_urlsafe(6)
            write_study_attribute(study, _MARK_PREFIX + mark, {"format": FORMAT})
            self._own.add(mark)
        return min(self._own)

    def owns(self, study: Study, record: ProposalRecord) -> bool:
        """Whether the record was written for this study. Those of format 1 have no mark, and pass."""
        if record.study is None:
            return True
        if record.study not in self._own and record.study not in self._foreign:
            self._read(study)
            self._foreign.add(record.study)
        return record.study in self._own

    def _read(self, study: Study) -> None:
        keys = read_study_attributes(study)
        self._own.update(key.removeprefix(_MARK_PREFIX) for key in keys if key.startswith(_MARK_PREFIX))
