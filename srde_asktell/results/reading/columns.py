"""What each column of a foreign table holds, and the outputs in one of its rows."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

from srde_asktell.results.labels import (
    CONSTRAINT,
    CONSTRAINTS,
    EQUALITIES,
    FORMER_INDEXES,
    KINDS,
    MEASURED_PREFIX,
    NOTES,
    PARAMS_PREFIX,
    VALUE,
    folded,
    is_id,
    is_of_a_history,
    is_result_column,
    per_objective,
)
from srde_asktell.results.outputs import Outputs, list_if_numbered, read_constraints, read_other, read_values
from srde_asktell.results.problem import Problem
from srde_asktell.space.fidelity import FIDELITY, FIDELITY_COST
from srde_asktell.validation import as_result, brief, is_missing, is_single

Record = Mapping[Any, Any]

# Names of about one length that are at least this alike may be a name and its slip, as temp and tmep are.
_ALIKE = 0.75
_OPTUNA_PREFIX = "user_attrs_"


class Columns:
    """The one grammar of labels.

    Args:
        is_one_result: Whether a label that names both an objective and a parameter is the objective.

    Attributes:
        is_history: Whether the parameters have a prefix, as in a table that a search wrote.
        parameters: By name, the label of each parameter; in a history, of those that the space lacks too.
        measured: Likewise for the objectives and the limits that go by their names.
        values: The labels such as `value_0`, in order.
        constraints: For each kind, the labels by the constraints' names. A column of lists has none.
        others: Likewise for all other outputs.
    """

    def __init__(self, problem: Problem, labels: Iterable[Any], is_one_result: bool = False) -> None:
        self._problem, space, labels = problem, problem.space.parameters, list(labels)
        self._labels = labels
        self.is_history = any(str(each).startswith(PARAMS_PREFIX) and each not in space for each in labels)
        self.parameters: dict[str, Any] = {}
        self.measured: dict[str, Any] = {}
        self.others: dict[str, Any] = {}
        self.constraints: dict[str, dict[str | None, Any]] = {kind: {} for kind in KINDS}
        self.values: list[str] = []
        self.id = self.notes = self.level = None
        self._met_if_blank = set[Any]()
        for label in sorted(labels, key=lambda label: str(label).startswith(MEASURED_PREFIX)):
            text = str(label)
            if self.is_history and text.startswith(PARAMS_PREFIX):
                self.parameters[text.removeprefix(PARAMS_PREFIX)] = label
            elif not self.is_history and label in space and not (is_one_result and label in problem.names):
                self.parameters[label] = label
            elif VALUE.fullmatch(text):
                self.values.append(text)
            elif found := CONSTRAINT.fullmatch(text):
                kind = EQUALITIES if found["equality"] else CONSTRAINTS
                self.constraints[kind][found["name"] or found["optuna_name"]] = label
                self._met_if_blank.update([label] if found["optuna_name"] else ())
            elif is_id(label):
                self.id = self.id or label
            elif folded(text) == NOTES:
                self.notes = label
            elif folded(text) == FIDELITY and (problem.fidelity or text not in problem.measured):
                self.level = label
            elif not (is_of_a_history(text) if self.is_history else text in (FIDELITY_COST, "Unnamed: 0")):
                text = self._own_name(text, labels) if self.is_history else text
                (self.measured if text in problem.measured else self.others)[text] = label
            elif text in problem.measured and not self.is_history:
                self.measured[text] = label
        numbered = [label for label in self.values if "_" in label]
        if len(self.values) > max(1, len(numbered)):
            raise ValueError(f"the result has the labels {brief(self.values)}: rename all but its value")
        self.values = sorted(numbered, key=lambda label: int(label.partition("_")[2])) or self.values
        for kind, named in self.constraints.items():  # shorter names come first, which orders numbers
            self.constraints[kind] = dict(sorted(named.items(), key=lambda each: (len(each[0] or ""), each)))

    def check_objectives(self, name: str) -> None:
        problem = self._problem
        if self._has_values or not (missing := [each for each in problem.names if each not in self.measured]):
            return
        if problem.is_named:
            raise ValueError(
                f"{name} lacks {', '.join(missing)}: give a number for each of {', '.join(problem.measured)}"
            )
        hint = f". It has the unknown labels {brief(list(self.others))}" if self.others else ""
        if "value" in self.parameters:
            hint = (
                "; a parameter is called value, so pass plain numbers or name the parameters' columns "
                f"{PARAMS_PREFIX}..."
            )
        raise ValueError(
            f"{name} must have its results in the columns {problem.names}, as objectives is "
            f"{problem.objectives}{hint}"
        )

    def refuse_others(self, name: str) -> None:
        """For a search that has no record to keep them in."""
        if not self.is_history and (unknown := [*self.strays, *filter(None, [self.notes])]):
            raise ValueError(
                f"{name} has the unknown labels {brief(unknown)}: remove them, pass plain numbers, or use "
                "value (value_0, value_1, ... for several objectives), constraint_<name> and equality_<name>"
            )

    def refuse_slips(self, name: str, wanted: Iterable[str]) -> None:
        """A misspelt parameter or constraint must not pass for another output."""
        if not self.others or self.is_history:
            return
        import difflib

        absent = {
            folded(each): each
            for each in (*wanted, *KINDS, *self._problem.measured, *[FIDELITY] * bool(self._problem.fidelity))
            if not (each in self.parameters or each in self.measured or (self.values and "value" in each))
        }
        for label in self.others:
            as_long = [each for each in absent if abs(len(each) - len(folded(label))) <= 1]
            if near := difflib.get_close_matches(folded(label), as_long, 1, _ALIKE):
                raise ValueError(
                    f"{name} has {label}, which looks like a slip for {absent[near[0]]}: correct it or, if "
                    "it is another output, give it a name that differs more"
                )

    def read(self, record: Record, is_strict: bool) -> Outputs:
        return self.read_values(record) | self.read_constraints(record) | self.read_others(record, is_strict)

    def read_values(self, record: Record) -> Outputs:
        """The objectives and the limits' readings that it has columns for."""
        problem, outputs = self._problem, Outputs()
        if self._has_values:
            cells = [record.get(label) for label in self.values]
            value = cells if len(cells) > 1 else cells[0]
            value = value[0] if isinstance(value, list | tuple) and len(value) == 1 else value
            is_sum = problem.fit is not None and is_single(value)  # as in a history
            outputs = (
                {problem.names[0]: as_result("value", value)}
                if is_sum
                else read_values(problem, "value", value)
            )
        else:  # some of several, as in a correction
            named = zip(problem.names, per_objective("value", problem.objectives), strict=True)
            outputs = {name: as_result(at, record.get(at)) for name, at in named if at in self.values}
        for name, label in self.measured.items():
            if problem.fit and name == problem.names[0] and not is_single(record.get(label)):
                outputs |= read_values(problem, name, record[label])
            elif label in record or name not in outputs:
                outputs[name] = as_result(name, record.get(label))
        return outputs

    def read_constraints(self, record: Record) -> Outputs:
        outputs = Outputs()
        for kind, labels in self.constraints.items():
            named: dict[str, float] = {}
            for name, label in labels.items():
                cell = record.get(label)
                if name is not None:
                    is_met = label in self._met_if_blank and is_missing(cell)
                    named[name] = 0.0 if is_met else as_result(label, cell)
                elif not is_missing(cell):
                    if isinstance(cell, str):  # as Optuna's list is in a CSV file
                        cell = [float(item) for item in cell.strip("[]() ").split(",") if item.strip()]
                    outputs[kind] = read_constraints(kind, cell)
            if named:
                named = {str(place): each for place, each in enumerate(outputs.get(kind, ()))} | named
                outputs[kind] = list_if_numbered(named)
        return outputs

    def read_others(self, record: Record, is_strict: bool) -> Outputs:
        """Unless it `is_strict`, one that cannot be kept, such as a whole curve, is left out."""
        outputs = Outputs()
        for name, label in self.others.items():
            try:
                if (cell := read_other(name, record.get(label))) is not None and name not in KINDS:
                    outputs[name] = cell
            except TypeError:
                if is_strict:
                    raise
        return outputs

    def read_notes(self, record: Record) -> str | None:
        return notes if isinstance(notes := record.get(self.notes), str) else None

    def read_level(self, record: Record) -> Any:
        """None for a blank."""
        level = record.get(self.level) if self.level else None
        return None if is_missing(level) or (isinstance(level, str) and not level) else level

    def read_share(self, record: Record) -> float:
        """What a history says that a result cost, in full evaluations; NaN if it does not."""
        try:
            return math.nan if FIDELITY_COST in self.measured else float(record.get(FIDELITY_COST, math.nan))
        except (TypeError, ValueError):
            return math.nan

    @property
    def strays(self) -> list[str]:
        """The other outputs that could not be an index."""
        return [name for name in self.others if name not in FORMER_INDEXES]

    @property
    def keys(self) -> dict[str, Any]:
        """The labels by which a row meets its trial."""
        former = {label: label for label in FORMER_INDEXES if label in self._labels}
        return former | self.parameters | ({self.id: self.id} if self.id else {})

    def _own_name(self, label: str, labels: list[Any]) -> str:
        """Of an output in a history: without its prefix, unless it would then pass for something else."""
        name = label.removeprefix(MEASURED_PREFIX)
        if label.startswith(_OPTUNA_PREFIX):
            name = label.removeprefix(_OPTUNA_PREFIX)
            return label if name in self._problem.names or name in labels or _is_reserved(name) else name
        return label if _is_reserved(name) else name

    @property
    def _has_values(self) -> bool:
        return len(self.values) == self._problem.objectives or self.values in (["value"], ["values"])


def _is_reserved(name: str) -> bool:
    return (
        is_result_column(name) or is_id(name) or name == NOTES or name.startswith(PARAMS_PREFIX) or not name
    )


def stated_directions(record: Record, objectives: int) -> list[bool] | None:
    """Whether each objective was maximized, if the row is from one of our histories."""
    labels = per_objective("maximize", objectives)
    if not all(label in record for label in labels):
        return None
    return [str(record[label]).lower() in ("true", "1", "1.0") for label in labels]


def is_of_a_study(labels: Iterable[Any]) -> bool:
    """Whether these are the columns of Optuna's table, which does not say which values are better."""
    return {"number", "state"} <= set(labels)
