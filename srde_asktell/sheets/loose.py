"""The results in a sheet of another search, whose parameters need not be those of this one."""

from __future__ import annotations

import re
from collections.abc import Collection
from typing import Any

from srde_asktell.results.labels import PARAMS_PREFIX, is_of_a_history
from srde_asktell.results.reading.cv_results import CV_PARAMETER, CV_SCORE
from srde_asktell.sheets.cells import parse_cell, parse_output
from srde_asktell.sheets.table import NO_SPACE, SERIES_PREFIX, Dialect, read_table


def read_results(path: str, parameters: Collection[str] | None, objective: str) -> list[dict[str, Any]]:
    """As the rows of a history. With None for the `parameters`, every other column may be one."""
    optional = {
        SERIES_PREFIX + name: (PARAMS_PREFIX + name, CV_PARAMETER + name, name) for name in parameters or ()
    }
    table = read_table(path, NO_SPACE, {objective: (objective, "value", CV_SCORE)}, optional, Dialect())
    prefix = CV_PARAMETER if (is_cv := CV_SCORE in table.header) else PARAMS_PREFIX
    is_history = any(heading.startswith(prefix) for heading in table.header)
    labels = {name: name if is_history or is_of_a_history(name) else prefix + name for name in table.unused}
    labels |= {name: prefix + name.removeprefix(SERIES_PREFIX) for name in optional if name in table.columns}
    labels = {column: re.sub(f"^{prefix}", PARAMS_PREFIX, label) for column, label in labels.items()}
    records = []
    for row in table.rows:
        what = f"{row.where}: {objective}"
        record: dict[str, Any] = {
            "value": parse_cell(what, table.marks.plain(what, row.cells.get(objective, "")))
        }
        record |= {"maximize": True} if is_cv else {}
        for column, label in labels.items():
            if cell := row.cells.get(column):
                is_read = column in optional or (parameters is None and label.startswith(PARAMS_PREFIX))
                record[label] = parse_output(
                    table.marks.plain(f"{row.where}: {label}", cell) if is_read else cell
                )
        # In a sheet of trials, a blank is one that has no result yet.
        records += [record] * bool(row.cells.get(objective) or is_history)
    return records
