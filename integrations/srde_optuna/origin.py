"""Tells the trials proposed in a study from those copied into it."""

from __future__ import annotations

import secrets

from optuna import Study

from srde_optuna.record import FORMAT, Record
from srde_optuna.storage import read_study_attributes, write_study_attribute

_PREFIX = "srde:"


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
            write_study_attribute(study, _PREFIX + mark, {"format": FORMAT})
            self._own.add(mark)
        return min(self._own)

    def owns(self, study: Study, record: Record) -> bool:
        """Whether the record was written for this study. Those of format 1 have no mark, and pass."""
        if record.study is None:
            return True
        if record.study not in self._own and record.study not in self._foreign:
            self._read(study)
            self._foreign.add(record.study)
        return record.study in self._own

    def _read(self, study: Study) -> None:
        keys = read_study_attributes(study)
        self._own.update(key.removeprefix(_PREFIX) for key in keys if key.startswith(_PREFIX))
