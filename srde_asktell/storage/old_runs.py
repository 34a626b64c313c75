"""What earlier releases pickled of a run, in the present terms."""

from __future__ import annotations

from typing import Any

Fields = dict[str, Any]


def migrated_result(state: Fields) -> Fields:
    return state
