"""The labels that have a meaning of their own in tables of results, ours and Optuna's."""

from __future__ import annotations

import re
import unicodedata
from typing import Any

ID, NOTES = "id", "notes"
# A history states its limits in one column.
LIMITS, LIMITS_JOINT = "limits", "; "
KINDS = CONSTRAINTS, EQUALITIES = "constraints", "equalities"
STEMS = {CONSTRAINTS: "constraint", EQUALITIES: "equality"}
# A history puts the first before each parameter, and the second before an output whose name it uses itself.
PARAMS_PREFIX, MEASURED_PREFIX = "params_", "measured_"
# What pandas calls an index that it has made a column.
FORMER_INDEXES = "index", "Unnamed: 0"
# How a trial went.
DETAILS = (
    *("status", "message", "worker", "started", "finished"),
    *("population_size", "success_rate", "scale_factor"),
)

VALUE = re.compile(r"values?(?:_(\d+))?")
# Optuna has a column of lists from `constraints_func`, and one for each name given to `set_constraint`.
CONSTRAINT = re.compile(
    r"(?i:constraints?|(?P<equality>equality|equalities))(?:_(?P<name>.+))?"
    r"|system_attrs_constraints(?::(?P<optuna_name>.*))?",
    re.DOTALL,
)
_OF_A_HISTORY = re.compile(
    rf"{'|'.join(DETAILS)}|feasible|legal|{LIMITS}|best_value|maximize(_\d+)?|fidelity(_cost)?"
    r"|state|number|duration|datetime_.*|(system_attrs|distributions|intermediate_values|Unnamed: ).*",
    re.DOTALL,
)


def is_result_column(label: Any) -> bool:
    return isinstance(label, str) and bool(VALUE.fullmatch(label) or CONSTRAINT.fullmatch(label))


def is_id(label: Any) -> bool:
    return isinstance(label, str) and label.lower() in (ID, "trial", "trial_id")


def is_of_a_history(label: str) -> bool:
    """Whether a history has this column for its own ends, and not for an output."""
    return _OF_A_HISTORY.fullmatch(label) is not None


def per_objective(stem: str, objectives: int) -> list[str]:
    return [stem] if objectives == 1 else [f"{stem}_{place}" for place in range(objectives)]


def folded(text: str) -> str:
    """The text without what people and programs vary: capitals, spaces and the encoding of accents."""
    return "_".join(unicodedata.normalize("NFKC", text).casefold().split())
