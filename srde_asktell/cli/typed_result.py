"""One result as it is typed after tell, correct or add."""

from __future__ import annotations

import math
import os
from argparse import Namespace
from typing import Any

from srde_asktell import Experiment
from srde_asktell.cli.notation import parse_assignments
from srde_asktell.sheets.cells import parse_number, parse_reading, parse_whole
from srde_asktell.sheets.series import read_columns, split_columns
from srde_asktell.sheets.table import Dialect
from srde_asktell.space.fidelity import FIDELITY


def read_typed_result(
    options: Namespace, run: Experiment, has_id: bool = True, may_be_partial: bool = False
) -> tuple[int, tuple[Any, ...], dict[str, Any]]:
    """The id, and the positional and the keyword arguments for the method of the same name."""
    words = options.words
    if has_id and (not words or "=" in words[0]):
        raise ValueError(f"give the trial's ID and then its VALUE, after the file {options.file}")
    trial = parse_whole("ID", words[0]) if has_id else 0
    bare = [word for word in words[has_id:] if "=" not in word]
    named = [word for word in words[has_id:] if "=" in word]
    if options.fidelity is not None:
        if run.fidelity is None:
            raise ValueError(f"{options.file} has no fidelity: leave out --fidelity")
        named.append(f"{FIDELITY}={options.fidelity}")
    params, value, others, notes = parse_assignments(named, run)
    if bare and run._record.problem.fit and run.names[0] not in value:
        value, bare = {**value, run.names[0]: _vector(bare, options)}, []
    if bare and value:
        raise ValueError(f"cannot tell what {bare[0].strip()!r} is: give all of the result as NAME=VALUE")
    constraints, equalities = (
        texts and [parse_number(name, text) for text in texts]
        for name, texts in (("a constraint", options.constraints), ("an equality", options.equalities))
    )
    is_correction = may_be_partial and (params or others or notes is not None or constraints or equalities)
    if not value and (bare or not is_correction):
        value = dict(zip(run.names, _in_order(bare, run.objectives, options.file), strict=True))
    level = None if run.fidelity is None else params.pop(FIDELITY, None)
    return (
        trial,
        (value | others, constraints, equalities),
        {"params": params, "notes": notes, "fidelity": level},
    )


def read_series(what: str, text: str, options: Namespace, may_be_number: bool = False) -> Any:
    """The columns that a text such as gauge.csv:flow names."""
    path, columns = split_columns(text.strip())
    if columns:
        dialect = Dialect(vars(options).get("decimal_comma"), vars(options).get("encoding"))
        return read_columns(path, columns, dialect)
    if may_be_number and not os.path.exists(path):
        return parse_reading(what, text)
    raise ValueError(
        f"{what} is {text.strip()!r}: give a sheet and the heading of its column, as in {path}:flow"
    )


def read_errors(options: Namespace) -> Any:
    """Columns, a number, or a number for each of several series."""
    texts, series = options.errors.split(","), split_columns(options.observed or "")[1]
    if len(texts) == len(series) > 1 and ":" not in options.errors:
        return [parse_reading("--errors", text) for text in texts]
    return read_series("--errors", options.errors, options, may_be_number=True)


def _vector(texts: list[str], options: Namespace) -> Any:
    if len(texts) > 1:
        return [parse_reading("VALUE", text) for text in texts]
    return read_series("VALUE", texts[0], options, may_be_number=True)


def _in_order(texts: list[str], objectives: int, file: str) -> list[float]:
    if not all(map(str.strip, texts)):
        raise ValueError("VALUE is empty: give a number, or nan if the evaluation failed")
    values = [parse_reading("VALUE", text) for text in texts]
    if len(values) == 1 and math.isnan(values[0]):
        values *= objectives
    if len(values) != objectives:
        raise ValueError(f"give one VALUE per objective: {file} has {objectives}, and got {len(values)}")
    return values
