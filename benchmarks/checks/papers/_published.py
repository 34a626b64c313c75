"""The authors' own results, from the CSV files in the data folder."""

from __future__ import annotations

import csv
from pathlib import Path

from benchmarks.errors import UsageError
from benchmarks.suites.suite import data_file

Row = dict[str, float]

COLUMNS = {
    "lsrtde_cec2017_runs.csv": ("dim", "error", "evals_to_target"),
    "clsrde_cec2017c_runs.csv": ("dim", "f", "violation_mean"),
    "lsrtde_gnbg2024_table1.csv": ("error_mean", "evals_mean", "success_rate"),
    "raspshade_cec2020_tables1-4.csv": ("dim", "mean", "std"),
}


def published_rows(data: Path | None, name: str, dimension: int | None = None) -> dict[int, list[Row]]:
    """A file's rows by function number, at one dimension if it has several."""
    path = data_file(data, f"published/{name}")
    try:
        rows = _read(path, ("function", *COLUMNS[name]))
    except (ValueError, csv.Error) as error:
        raise UsageError(f"{path} must be UTF-8 CSV with commas and numbers: {error}") from error
    grouped: dict[int, list[Row]] = {}
    for row in rows:
        if row.get("dim") == dimension:
            grouped.setdefault(int(row["function"]), []).append(row)
    if not grouped:
        raise UsageError(f"{path} has no rows to compare with")
    return grouped


def as_printed(value: float) -> float:
    """Round to the six digits of the published errors, so that the same optimum is a tie."""
    return float(f"{value:.6g}")


def _read(path: Path, columns: tuple[str, ...]) -> list[Row]:
    lines = [line for line in path.read_text("utf-8-sig").splitlines() if line.strip(", \t")]
    reader = csv.DictReader(lines, restval="")
    reader.fieldnames = [name.strip().lower() for name in reader.fieldnames or []]
    if absent := [column for column in columns if column not in reader.fieldnames]:
        raise ValueError(f"its first line lacks {', '.join(absent)}")
    return [{column: float(record[column]) for column in columns} for record in reader]
