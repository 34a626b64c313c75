"""What a study keeps of its related studies, so that it resumes without them."""

from __future__ import annotations

from itertools import count, takewhile
from typing import Any

from optuna import Study

from srde_asktell.adapters import Studies
from srde_optuna.storage.access import read_study_attributes, write_study_attribute

_PREFIX = "srde_related:"


def related_of(study: Study, given: Studies) -> Studies:
    """Those that are given replace any that were stored. Each has an attribute, as MySQL's are small."""
    attributes = read_study_attributes(study)
    stored = Studies(takewhile(bool, (attributes.get(f"{_PREFIX}{place}", {}) for place in count())))
    if given and given != stored:
        ended: list[dict[str, Any]] = [*given, {}]
        for place, each in enumerate(ended):
            write_study_attribute(study, f"{_PREFIX}{place}", each)
    return given or stored
