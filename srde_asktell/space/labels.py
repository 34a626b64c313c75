"""Reading records and tables by their labels, whichever library made them. None of those is imported."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from srde_asktell.validation import as_list, brief


def as_record(name: str, given: Any) -> Mapping[Any, Any] | None:
    """The values by name of a dict, named tuple, dataclass, Series or table of one row; else None."""
    if (fields := _fields(given)) is not None:
        return fields
    if (columns := _labelled_columns(name, given)) is not None:
        if any(len(column) != 1 for column in columns.values()):
            raise ValueError(f"{name} is a table of {len(given)} rows: pass one row")
        return {label: column[0] for label, column in columns.items()}
    if hasattr(given, "keys") and _are_names(name, labels := list(given.keys())):
        return {label: given[label] for label in labels}
    return None


def as_rows(name: str, given: Any, wanted: str) -> list[Any]:
    """The rows of a table or a record of columns, as dicts. Any other sequence gives its own items."""
    if (fields := _fields(given)) is not None:
        wanted_column = "a column of values; for one row, pass a list that holds its dict"
        columns = {key: as_list(f"{name}[{key!r}]", column, wanted_column) for key, column in fields.items()}
    elif (labelled := _labelled_columns(name, given)) is not None:
        columns = labelled
    else:
        return as_list(name, given, wanted)
    if len({len(column) for column in columns.values()}) > 1:
        lengths = {label: len(column) for label, column in columns.items()}
        raise ValueError(f"{name} has columns of different lengths, {brief(lengths)}: make them equal")
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def is_table(given: Any) -> bool:
    """Whether this has columns. A Series would answer for an entry named "columns" too, but has one axis."""
    if isinstance(given, np.ndarray):
        return given.dtype.names is not None
    return hasattr(given, "columns") and getattr(given, "ndim", 2) == 2


def row_names(name: str, table: Any) -> list[Any]:
    """The index of a table, or nothing if it has none or only numbers its rows."""
    index = list(getattr(table, "index", ()))
    return index if _are_names(name, index) else []


def refuse_labels(name: str, given: Any) -> None:
    """For what can only be read by position, which would ignore what its labels say."""
    if type(given) is not list and (record := as_record(name, given)):
        raise TypeError(
            f"{name} has the labels {brief(list(record))}, which cannot be used here: pass a plain list"
        )


def _fields(given: Any) -> Mapping[Any, Any] | None:
    if isinstance(given, Mapping):
        return given
    if isinstance(given, tuple) and hasattr(given, "_fields"):
        return dict(zip(given._fields, given, strict=True))
    if dataclasses.is_dataclass(given) and not isinstance(given, type):
        return {field.name: getattr(given, field.name) for field in dataclasses.fields(given)}
    return None


def _labelled_columns(name: str, given: Any) -> dict[Any, list[Any]] | None:
    """Column by column, since a row of a pandas table would turn its integers into floats."""
    if isinstance(given, np.ndarray | np.void):
        labels = given.dtype.names or ()
        return {label: list(np.atleast_1d(given)[label]) for label in labels} or None
    if hasattr(given, "to_pydict"):  # Arrow
        return dict(given.to_pydict())
    if is_table(given) and _are_names(name, names := list(given.columns)):
        return {label: list(given[label]) for label in names}
    return None


def _are_names(name: str, labels: list[Any]) -> bool:
    """Labels that are all numbers are positions."""
    if not any(isinstance(label, str) for label in labels):
        return False
    if len(set(labels)) < len(labels):
        repeated = sorted({str(label) for label in labels if labels.count(label) > 1})
        raise ValueError(f"{name} has the labels {repeated} more than once: keep one of each")
    return True
