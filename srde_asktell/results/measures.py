"""The user's names for the objectives, and limits on what is measured, such as `pressure<=5`."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from srde_asktell.results.labelled import (
    as_result_record,
    ids_of_rows,
    unlabelled_result,
    unlabelled_results,
)
from srde_asktell.results.objectives import Objectives
from srde_asktell.results.outputs import Outputs, read_result, read_results
from srde_asktell.results.result_columns import (
    HISTORY_PREFIX,
    NOTES,
    Row,
    is_id,
    is_result_column,
    value_columns,
)
from srde_asktell.space.fidelity import FIDELITY, FIDELITY_COST, Fidelity
from srde_asktell.space.labels import as_rows
from srde_asktell.space.space import Space
from srde_asktell.validation import as_result, brief, is_missing

# In a history, a name that one of its own keys has taken gets this prefix.
MEASURED_PREFIX = "measured_"

_RELATION = re.compile(r"\s*(<=|>=|≤|≥)\s*")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.ASCII | re.IGNORECASE)


class Limit(NamedTuple):
    """A constraint whose value is how far a reading lies beyond a bound."""

    name: str
    is_upper: bool
    bound: float

    def excess(self, reading: float) -> float:
        return reading - self.bound if self.is_upper else self.bound - reading

    def reading(self, excess: float) -> float:
        """The shortest number with that excess, so that 4.7 comes back as 4.7."""
        reading = self.bound + excess if self.is_upper else self.bound - excess
        shortened = (float(f"{reading:.{digits}g}") for digits in range(1, 18))
        return next((number for number in shortened if self.excess(number) == excess), reading)

    def __str__(self) -> str:
        return f"{self.name}{'<=' if self.is_upper else '>='}{repr(self.bound).removesuffix('.0')}"


class Measures:
    """Turns results by name into values and constraints, and back.

    Attributes:
        names: Of the objectives.
        columns: Those, and then whatever else has a limit.
        is_named: Whether the user gave any of them.
        fidelity: The levels that a result may be measured at.
    """

    def __init__(
        self,
        space: Space,
        objectives: Objectives,
        names: Sequence[str] = (),
        limits: Sequence[str] = (),
        fidelity: Fidelity | None = None,
    ) -> None:
        self._space, self._objectives, self.fidelity = space, objectives, fidelity
        self.names = list(names) or value_columns(objectives.count)
        if len(self.names) != objectives.count:
            raise ValueError(f"names is {self.names}: give one for each of the {objectives.count} objectives")
        self.limits = [limit for text in limits for limit in read_limits(text)]
        others = dict.fromkeys(limit.name for limit in self.limits if limit.name not in self.names)
        self.columns = [*self.names, *others]
        self.is_named = self.columns != value_columns(objectives.count) or bool(self.limits)
        _check_names(self.columns, value_columns(objectives.count), space.parameters)
        for name in self.columns if fidelity else ():
            if folded(name) in (FIDELITY, FIDELITY_COST):
                raise ValueError(
                    f"{name} is a column of its own in a search with a fidelity: choose another name for "
                    f"what is measured, such as final_{name}"
                )

    def read(self, value: Any, constraints: Any = None, equalities: Any = None) -> Outputs:
        """One result, as `Experiment.tell` takes it."""
        if not self._is_by_name(record := as_result_record("value", value) if self.is_named else None):
            return self.completed(read_result(self._objectives, self._space, value, constraints, equalities))
        self._refuse_beside_limits(constraints)
        # With no parameters to allow for, since one of them may be called "value".
        parts = self._standard(self._checked(record)), constraints, equalities
        return read_result(self._objectives, self._space, *unlabelled_result(parts, len(self.names), ()))

    def with_extras(self, value: Any, params: Any, notes: Any) -> tuple[Any, Any]:
        """The parameters' values and the notes, from a result by name unless they are given apart."""
        record = as_result_record("value", value) if self.is_named else None
        if record is None or not self._is_by_name(record):
            return params, notes
        names = (name for name in self._space.parameters if name in record and name not in self.columns)
        own = record.get(NOTES) if NOTES not in self._space.parameters else None
        params = {name: record[name] for name in names} if params is None else params
        return params, own if notes is None and isinstance(own, str) else notes

    def cost(self, level: Any, value: Any = None) -> float | None:
        """The cost of the level that is given apart or in a result by name; None if there is none."""
        if self.fidelity is None:
            if level is not None:
                raise ValueError(f"fidelity is {brief(level)}, but this search has none: leave it out")
            return None
        record = (as_result_record("value", value) if self.is_named else None) or {}
        levels = [level, *(cell for label, cell in record.items() if folded(str(label)) == FIDELITY)]
        costs = {self.fidelity.cost(FIDELITY, each) for each in levels if not is_missing(each)}
        if len(costs) > 1:
            raise ValueError("fidelity is given twice, with different levels: give one")
        return costs.pop() if costs else None

    def costs(self, ids: list[int], values: Any) -> dict[int, float]:
        """The costs of the levels that results for `read_many` name, by trial."""
        if self.fidelity is None or not self.is_named:
            return {}
        rows = as_rows("values", values, "a result for each trial")
        numbers = (
            next(
                (cell for label, cell in (as_result_record("values", row) or {}).items() if is_id(label)),
                number,
            )
            for row, number in zip(rows, ids_of_rows(values, ids), strict=True)
        )
        costs = zip(numbers, (self.cost(None, row) for row in rows), strict=True)
        return {int(number): cost for number, cost in costs if cost is not None}

    def read_many(self, ids: list[int], values: Any, constraints: Any, equalities: Any) -> Outputs:
        """The results of some trials, as `Experiment.tell_many` takes them."""
        rows = as_rows("values", values, "a result for each trial") if self.is_named else []
        records = [as_result_record("values", row) for row in rows]
        if not any(map(self._is_by_name, records)):
            parts = values, constraints, equalities
            return self.completed(read_results(self._objectives, self._space, ids, *parts))
        self._refuse_beside_limits(constraints)
        standard = [
            self._standard(self._checked(self.readings(self.read(row)) if record is None else record))
            for row, record in zip(rows, records, strict=True)
        ]
        if (numbers := ids_of_rows(values, ids)) != ids:
            standard = [{"id": number} | row for number, row in zip(numbers, standard, strict=True)]
        plain = unlabelled_results((standard, constraints, equalities), len(self.names), (), ids)
        return read_results(self._objectives, self._space, ids, *plain)

    def corrected(self, old: Outputs, value: Any, constraints: Any, equalities: Any) -> Outputs:
        """A result in which whatever is not given anew stays as it was."""
        readings = self.readings(old)
        record = as_result_record("value", value)
        if record is not None and (self.is_named or record.keys() < readings.keys()):
            if unknown := [
                name for name in record if name not in readings and not (self.fidelity and name == FIDELITY)
            ]:
                raise ValueError(f"nothing is called {brief(unknown[0])}: use {', '.join(self.columns)}")
            value = readings | dict(record)
        elif self.limits:
            told = read_result(self._objectives, self._space, value, None, None).columns[0].tolist()
            value = readings | dict(zip(self.names, told, strict=True))
        new = self.read(value, constraints, equalities)
        return Outputs(
            new.values, *(was if now is None else now for now, was in zip(new[1:], old[1:], strict=True))
        )

    def completed(self, outputs: Outputs) -> Outputs:
        """Results that came without names, with the constraints of any limits on the objectives."""
        if not self.limits or outputs.failed.all():
            return outputs
        self._refuse_beside_limits(outputs.constraints)
        if self.columns != self.names:
            raise ValueError(f"give the result by name, with {', '.join(self.columns)}")
        columns = dict(zip(self.names, outputs.columns.T, strict=True))
        excesses = [list(map(limit.excess, columns[limit.name])) for limit in self.limits]
        return outputs._replace(constraints=np.array(excesses).T)

    def tabled(self, record: Row) -> Row:
        """A row of known results under the labels that all tables have. It may lack a limit's reading."""
        named = {name: record[name] for name in self.columns if name in record}
        if any(str(label).startswith(HISTORY_PREFIX) for label in record):
            prefixed = ((name, MEASURED_PREFIX + name) for name in self.columns)
            named |= {name: record[label] for name, label in prefixed if label in record}
        labels = list(zip(self.names, value_columns(len(self.names)), strict=True))
        named = {name: record[label] for name, label in labels if label in record} | named
        if missing := [name for name in self.names if name not in named]:
            raise ValueError(f"the known results have no {', '.join(missing)}: add a column for each")
        taken = {*named, *(label for _, label in labels if label not in self._space.parameters)}
        kept = {label: cell for label, cell in record.items() if label not in taken}
        if self.limits:  # their bounds are unknown
            kept = {label: cell for label, cell in kept.items() if not _is_constraint(label)}
        return self._standard(kept | named, keeps_others=True)

    def readings(self, outputs: Outputs, row: int = 0) -> dict[str, float]:
        """One result by name, with NaN for what it lacks."""
        excesses = [] if outputs.constraints is None else outputs.constraints[row].tolist()
        readings = dict.fromkeys(self.columns, math.nan)
        for limit, excess in reversed(list(zip(self.limits, excesses, strict=False))):
            readings[limit.name] = limit.reading(excess)
        return readings | dict(zip(self.names, outputs.columns[row].tolist(), strict=True))

    def _is_by_name(self, record: Row | None) -> bool:
        return record is not None and not all(is_result_column(each) or is_id(each) for each in record)

    def _refuse_beside_limits(self, constraints: Any) -> None:
        if self.limits and constraints is not None:
            raise ValueError(
                f"there are limits, so give no constraints: give {', '.join(self.columns)} by name"
            )

    def _checked(self, record: Row | None) -> Row:
        """A failure needs no other readings."""
        assert record is not None
        readings = {name: as_result(name, record[name]) for name in self.columns if name in record}
        has_failed = any(math.isnan(readings.get(name, 0.0)) for name in self.names)
        if not has_failed and (missing := [name for name in self.columns if name not in readings]):
            raise ValueError(
                f"the result lacks {', '.join(missing)}: give a number for each of {', '.join(self.columns)}"
            )
        return record

    def _standard(self, record: Row, keeps_others: bool = False) -> dict[Any, Any]:
        standard = {
            label: cell
            for label, cell in record.items()
            if label not in self.columns and (keeps_others or self._is_read_as_it_is(label))
        }
        standard.update(zip(value_columns(len(self.names)), map(record.get, self.names), strict=True))
        for place, limit in enumerate(self.limits):
            standard[f"constraint_{place}"] = limit.excess(as_result(limit.name, record.get(limit.name)))
        return standard

    def _is_read_as_it_is(self, label: Any) -> bool:
        if label in self._space.parameters or (self.limits and _is_constraint(label)):
            return False
        return is_id(label) or (is_result_column(label) and not label.startswith("value"))


def folded(text: str) -> str:
    """The text without what people and programs vary: capitals, spaces and the encoding of accents."""
    return "_".join(unicodedata.normalize("NFKC", text).casefold().split())


def _is_constraint(label: Any) -> bool:
    return is_result_column(label) and "constraint" in label.lower()


def read_limits(text: str) -> list[Limit]:
    parts = _RELATION.split(text.strip())
    limits = []
    for left, relation, right in zip(parts[:-1:2], parts[1::2], parts[2::2], strict=True):
        is_upper = relation in ("<=", "≤")
        if _NUMBER.fullmatch(left):
            left, right, is_upper = right, left, not is_upper
        if _NUMBER.fullmatch(right) and not _NUMBER.fullmatch(left) and math.isfinite(float(right)):
            limits.append(Limit(left, is_upper, float(right)))
    if not limits or len(limits) < len(parts) // 2:
        raise ValueError(
            f"cannot read the limit {brief(text)}: write it like pressure<=5, purity>=0.9 or 6<=ph<=8"
        )
    return limits


def _check_names(names: list[str], defaults: list[str], parameters: Collection[str]) -> None:
    taken = {folded(name) for name in parameters}
    for place, name in enumerate(names):
        if [name] == defaults[place : place + 1]:
            continue
        key = folded(name)
        terms = {term for term in re.split(r"[-+*/()\s]+", name) if term and not _NUMBER.fullmatch(term)}
        if key in taken or (terms and terms <= set(parameters) and re.search("[-+*/]", name)):
            raise ValueError(
                f"{name} is set by the parameters, and not measured: choose another name or, for a rule on "
                "the parameters, use require"
            )
        if key in map(folded, names[:place]):
            raise ValueError(f"the name {name} is given twice, or in two spellings: give each its own")
        if not name.isprintable() or name != name.strip() or not re.fullmatch("[^=<>]+", name):
            raise ValueError(f"{brief(name)} cannot be a name: use plain text without =, < and >")
        if is_id(key) or is_result_column(key) or key == NOTES or key.startswith(HISTORY_PREFIX):
            raise ValueError(f"{name} has a meaning of its own in tables: choose another name")
