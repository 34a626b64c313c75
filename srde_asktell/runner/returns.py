"""What an objective may return, checked and turned into arrays with a row per trial."""

from __future__ import annotations

import inspect
from typing import Any, NamedTuple

import numpy as np

from srde_asktell.arrays import Bools, Floats
from srde_asktell.core.objectives import Objectives
from srde_asktell.core.outcomes import as_constraint_row
from srde_asktell.space.labels import as_record
from srde_asktell.validation import brief, is_single

_KEYS = {"value", "constraints", "equalities"}


class Outputs(NamedTuple):
    """The results of some trials. `values` has a number for each or, with several objectives, a row."""

    values: Floats
    constraints: Floats | None = None
    equalities: Floats | None = None

    @classmethod
    def of(cls, values: Floats, constraints: Floats | None, equalities: Floats | None) -> Outputs:
        """From a column for each objective, and tables that may have no columns."""
        tables = (table if table is not None and table.size else None for table in (constraints, equalities))
        return cls(values[:, 0] if values.shape[1] == 1 else values, *tables)

    @classmethod
    def failures(cls, count: int, objectives: int) -> Outputs:
        return cls.of(np.full((count, objectives), np.nan), None, None)

    @property
    def columns(self) -> Floats:
        """The values with a column for each objective, even if there is one."""
        return self.values if self.values.ndim == 2 else self.values[:, None]

    @property
    def failed(self) -> Bools:
        missing: Bools = np.isnan(self.values)
        return missing if missing.ndim == 1 else np.logical_or.reduce(missing, axis=1)

    def take(self, rows: Any) -> Outputs:
        tables = (None if table is None else table[rows] for table in self[1:])
        return Outputs(self.values[rows], *tables)


def read_result(value: Any, constraints: Any, equalities: Any, objectives: Objectives) -> Outputs:
    """One result, given as to `Optimizer.tell`."""
    return Outputs.of(
        objectives.read_one("value", value)[None],
        as_constraint_row("constraints", constraints),
        as_constraint_row("equalities", equalities),
    )


def read_returned(returned: Any, objectives: Objectives, batch_size: int | None) -> Outputs:
    """What `fun` returned for one point or, if it is vectorized, for `batch_size` of them."""
    if inspect.iscoroutine(returned):
        returned.close()
        raise TypeError("fun returned a coroutine: await it, or use minimize_async")
    try:
        if batch_size is None:
            return read_result(*_split(returned, objectives.count, vectorized=False), objectives)
        return _read_batch(*_split(returned, objectives.count, vectorized=True), objectives, batch_size)
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, TypeError) or batch_size is None else ValueError
        forms = _forms(objectives.count, vectorized=batch_size is not None)
        raise kind(f"fun returned {brief(returned)}, but {error}. Return {forms}") from None


def _split(returned: Any, objectives: int, vectorized: bool) -> tuple[Any, Any, Any]:
    """The value, constraints and equalities."""
    if isinstance(returned, float) or type(returned) is np.ndarray:
        return returned, None, None
    record = as_record("the result", returned)
    if record is not None and (isinstance(returned, dict) or not _KEYS.isdisjoint(record)):
        if "value" in record and record.keys() <= _KEYS:
            return record["value"], record.get("constraints"), record.get("equalities")
        if not isinstance(returned, tuple) or "value" in record:
            raise TypeError("it may name only 'value', which it must, 'constraints' and 'equalities'")
    if not isinstance(returned, tuple):
        return returned, None, None
    if objectives > 1 and not vectorized and all(map(is_single, returned)):
        return returned, None, None
    if len(returned) == 2 and (returned[1] is None or not is_single(returned[1])):
        return returned[0], returned[1], None
    # Two bare numbers could be two objectives, a value and a constraint, or a value and its error bar.
    raise TypeError(f"objectives is {objectives}, and constraints must come second, in a list")


def _read_batch(
    values: Any, constraints: Any, equalities: Any, objectives: Objectives, count: int
) -> Outputs:
    if objectives.count > 1 and getattr(values, "ndim", None) != 2:
        raise ValueError("the values must be one array, such as np.column_stack([f1, f2])")
    numbers = objectives.read_many("values", values)
    if len(numbers) != count:
        raise ValueError(f"that is {len(numbers)} values for {count} points, not one for each row")
    return Outputs.of(
        numbers, _table("constraints", constraints, count), _table("equalities", equalities, count)
    )


def _table(name: str, given: Any, count: int) -> Floats | None:
    if given is None:
        return None
    # A list could hold rows or columns, and in a square batch nothing would tell them apart.
    if getattr(given, "ndim", None) not in (1, 2) or len(given) != count:
        raise ValueError(
            f"{name} must be an array with a row for each of the {count} points, "
            "such as np.column_stack([g1, g2])"
        )
    table = np.array(given, dtype=float)
    return table if table.ndim == 2 else table[:, None]


def _forms(objectives: int, vectorized: bool) -> str:
    if vectorized:
        value, constraints, equalities = "values", "constraints", "equalities"
    else:
        value = "value" if objectives == 1 else f"[{', '.join(f'f{k + 1}' for k in range(objectives))}]"
        constraints, equalities = "[g1, ...]", "[h1, ...]"
    return (
        f"{value}, ({value}, {constraints}) or "
        f'{{"value": {value}, "constraints": {constraints}, "equalities": {equalities}}}'
    )
