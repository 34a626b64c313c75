"""Which columns of a table hold its values, constraints and equalities, in our tables and in Optuna's."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from typing import Any

from srde_asktell.validation import brief, is_missing, is_single

Row = Mapping[Any, Any]

# Optuna has a column of lists from `constraints_func`, and one for each name given to `set_constraint`.
_OPTUNA_LIST = "system_attrs_constraints"
HISTORY_PREFIX = "params_"
NOTES = "notes"
_STEMS = "values?", "constraints?", "equality|equalities"
_COLUMN = re.compile(
    rf"{_STEMS[0]}(_\d+)?|(?i:{_STEMS[1]}|{_STEMS[2]})(_.+)?|{_OPTUNA_LIST}(:.*)?", re.DOTALL
)


def is_result_column(label: Any) -> bool:
    return isinstance(label, str) and _COLUMN.fullmatch(label) is not None


def value_columns(objectives: int) -> list[str]:
    """The names of the objectives in a table."""
    return ["value"] if objectives == 1 else [f"value_{place}" for place in range(objectives)]


def direction_columns(objectives: int) -> list[str]:
    return [label.replace("value", "maximize") for label in value_columns(objectives)]


def stated_directions(row: Row, objectives: int) -> list[bool] | None:
    """Whether each objective was maximized, if the row is from one of our histories."""
    labels = direction_columns(objectives)
    if not all(label in row for label in labels):
        return None
    return [str(row[label]).lower() in ("true", "1", "1.0") for label in labels]


def as_notes(notes: Any) -> str | None:
    if not isinstance(notes, str | None):
        raise TypeError(f"notes must be text, got {brief(notes)}")
    return notes


def is_id(label: Any) -> bool:
    return isinstance(label, str) and label.lower() in ("id", "trial")


class ResultColumns:
    """Each part of a result is in columns with a suffix, such as `value_0` and `value_1`, or else in one.

    Attributes:
        value_labels: The columns of the values, in the order of the objectives.
    """

    def __init__(self, labels: Collection[Any]) -> None:
        texts = [label for label in labels if is_result_column(label)]
        self.value_labels, self._constraints, self._equalities = (_columns(stem, texts) for stem in _STEMS)
        self._has_optuna_list = _OPTUNA_LIST in texts
        self._optuna_named = sorted(label for label in texts if label.startswith(f"{_OPTUNA_LIST}:"))

    def check_objectives(self, name: str, count: int, hint: str = "") -> None:
        labels = self.value_labels
        if len(labels) != count and labels not in (["value"], ["values"]):
            wanted = value_columns(count)
            raise ValueError(
                f"{name} must have its results in the columns {wanted}, as objectives is {count}{hint}"
            )

    def check_constraints(self, name: str) -> None:
        """For a table that was given as `constraints` or as `equalities`."""
        has_constraints = self._constraints or self._has_optuna_list or self._optuna_named
        stem, found = (
            ("equality", self._equalities) if name == "equalities" else ("constraint", has_constraints)
        )
        if not found:
            raise ValueError(f"{name} has labels, but none such as {stem}_0: add one, or pass plain numbers")

    def value(self, row: Row) -> Any:
        value = _cells(row, self.value_labels)
        return value[0] if isinstance(value, list | tuple) and len(value) == 1 else value

    def constraints(self, row: Row) -> Any:
        listed = _cells(row, self._constraints)
        if listed is None and self._has_optuna_list:
            listed = _cells(row, [_OPTUNA_LIST])
            if isinstance(listed, str):  # as a CSV file has it
                listed = [float(item) for item in listed.strip("[]() ").split(",") if item.strip()]
        if not self._optuna_named:
            return listed
        # Optuna counts a named constraint that a trial did not set as met.
        named = [0.0 if is_missing(cell := row.get(label)) else cell for label in self._optuna_named]
        return named if listed is None else [*named, *([listed] if is_single(listed) else listed)]

    def equalities(self, row: Row) -> Any:
        return _cells(row, self._equalities)


def _columns(stem: str, labels: list[str]) -> list[str]:
    """Shorter suffixes come first, which puts numbers in their order."""
    suffixed = [label for label in labels if re.fullmatch(rf"({stem})_.+", label, re.IGNORECASE | re.DOTALL)]
    whole = sorted(label for label in labels if re.fullmatch(stem, label, re.IGNORECASE))
    return sorted(suffixed, key=lambda label: (len(suffix := label.partition("_")[2]), suffix)) or whole[-1:]


def _cells(row: Row, labels: list[str]) -> Any:
    """A list of the cells with a suffix, or the one cell as it is; None if that is blank or absent."""
    if labels and "_" in labels[0].removeprefix(_OPTUNA_LIST):
        return [row.get(label) for label in labels]
    return None if not labels or is_missing(cell := row.get(labels[0])) else cell
