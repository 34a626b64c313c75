"""Measurements, or a model's values, from a file: the columns that are named, or a bare list of numbers."""

from __future__ import annotations

import os
import re
from typing import Any

import numpy as np

from srde_asktell.sheets.cells import parse_cell
from srde_asktell.sheets.table import NO_SPACE, SERIES_PREFIX, Dialect, read_table, wrong_length

_COLUMNS = re.compile(r"(..+):([^/\\:]*(?:[(\[].*[)\]])?)")  # one letter before a colon is a drive


def split_columns(source: str) -> tuple[str, list[str]]:
    """A text such as gauge.csv:flow,level as its path and its columns."""
    if not (found := _COLUMNS.fullmatch(source)):
        return source, []
    return found[1], list(dict.fromkeys(filter(None, map(str.strip, found[2].split(",")))))


def read_columns(path: str, names: list[str], dialect: Dialect) -> Any:
    """As a structured array. A blank is NaN."""
    headings = {SERIES_PREFIX + name: [name] for name in names}
    table = read_table(os.path.expanduser(path), NO_SPACE, headings, {}, dialect, may_be_spaced=True)
    if not table.rows:
        raise ValueError(f"{path} has nothing below its header: give a row for each measurement")
    numbers = np.full((table.rows[-1].number - table.first_row + 1, len(names)), np.nan)
    for row in table.rows:
        if table.is_spaced and row.length != len(table.header):  # nothing shows which cell it lacks
            raise wrong_length(row.where, row.length, len(table.header))
        for place, column in enumerate(headings):
            what = f"{row.where}: {names[place]}"
            cell = table.marks.plain(what, row.cells.get(column, ""))
            if cell and not cell.strip("-\N{EN DASH}\N{EM DASH}"):  # it may stand for a gap, or for nil
                raise ValueError(f"{what} is a dash: write NA for a gap, or 0")
            numbers[row.number - table.first_row, place] = parse_cell(what, cell)
    table.warn_of_guesses(())
    if len(table.header) > 1:  # only where it is the one column is an empty line a gap
        numbers = numbers[[row.number - table.first_row for row in table.rows]]
    return np.rec.fromarrays(list(numbers.T), dtype=[(name, float) for name in names])
