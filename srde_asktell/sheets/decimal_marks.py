"""Whether a point or a comma in a sheet's number is a decimal mark, or separates thousands."""

from __future__ import annotations

import re
from collections.abc import Mapping
from functools import cached_property

from srde_asktell.results.labels import ID, NOTES, PARAMS_PREFIX
from srde_asktell.space.fidelity import FIDELITY, FIDELITY_COST
from srde_asktell.space.ordinal_scale import is_number
from srde_asktell.space.parameters import Categorical, Parameter
from srde_asktell.space.space import Space

_OPTIONS = {".": "--decimal-point", ",": "--decimal-comma"}
_FRACTION = re.compile(r"[-+\u2212]?\d*(?P<mark>[.,])\d*([ed][-+\u2212]?\d+)?", re.IGNORECASE)
_GROUPED = re.compile(
    r"[-+\u2212]?[1-9]\d{0,2}(?P<separator>[.,'\u2019 \xa0\u202f])\d{3}((?P=separator)\d{3})*"
    r"((?!(?P=separator))(?P<mark>[.,])\d+)?"
)
# Such as 01. Mai, Mai 55 and 01.05.2027.
_DATE = re.compile(r"\d\d?[-. ]+[^\W\d]{3,}\.?|[^\W\d]{3,}[-. ]+\d\d|\d+[-./]\d+[-./]\d*")


class DecimalMarks:
    """Most numbers can be read in one way only. One such as 1,234 follows the user's word, or the others.

    Args:
        columns: The different cells of each column that the experiment reads.
        separator: What is between the cells, or None in a workbook.
        stated: The decimal mark, if the user has named it.
        refusals: Why some cells are no numbers in this sheet.

    Attributes:
        remarks: A warning of the first number that is taken for thousands, if it might not be.
    """

    def __init__(
        self,
        columns: Mapping[str, set[str]],
        space: Space,
        separator: str | None,
        stated: str | None,
        refusals: Mapping[str, str],
    ) -> None:
        self._columns, self._space, self._separator = columns, space, separator
        self._stated, self._refusals = stated, refusals
        self.remarks: list[str] = []

    def plain(self, what: str, cell: str) -> str:
        """A number with a decimal point and no separators. Any other text is left as it is."""
        if cell in self._refusals:
            raise ValueError(f"{what} is {cell}, {self._refusals[cell]}")
        if not (grouped := _GROUPED.fullmatch(cell)):
            return cell.replace(",", ".") if "," in cell and _FRACTION.fullmatch(cell) else cell
        sign = grouped["separator"]
        whole, fraction = cell.replace(sign, "").replace(",", "."), cell.replace(",", ".")
        if grouped["mark"] or sign not in _OPTIONS:
            return whole
        if (mark := self._mark_for(sign)) == sign:
            return fraction if cell.count(sign) == 1 else cell
        if mark is None and cell.count(sign) == 1:
            raise ValueError(
                f"{what} is {cell!r}, which may mean {fraction} or {whole}: add {_OPTIONS[sign]} for "
                f"{fraction}, or {_OPTIONS[_other(sign)]} for {whole}"
            )
        if self._stated and self._seen == {sign}:
            raise ValueError(
                f"{what} is {cell!r}, in a sheet whose other numbers have {sign!r} for a decimal mark: leave "
                f"out {_OPTIONS[_other(sign)]}, or write {whole}"
            )
        self.remarks = self.remarks or [f"{what} is {cell!r}, which is read as {whole}, as are any like it"]
        return whole

    def is_garbled(self, written: str, cell: str) -> bool:
        """Whether the cell is what a spreadsheet with decimal commas makes of a number with a point.

        It takes 1.234 for 1234, and 1.5 for the first of May.
        """
        if not (parts := re.fullmatch(r"(-?\d+)\.(\d+)", written)):
            return False
        whole, fraction = parts.groups()
        if len(fraction) >= 3:
            digits = int(whole + fraction)
            return cell in (str(digits), f"{digits:_}".replace("_", "."))
        has_points = self._separator in (None, ",") or self._stated == "."  # 14.01 is then a weighing
        is_day = not has_points and 1 <= int(whole) <= 31 and 1 <= int(fraction) <= 12
        return (is_day and cell == f"{whole:0>2}.{fraction:0>2}") or bool(_DATE.fullmatch(cell))

    def _mark_for(self, sign: str) -> str | None:
        """The decimal mark by which to read a number that has only this sign, or None if that is open."""
        if sign == "." and self._separator is None:  # a workbook's own numbers always come with points
            return sign
        if self._stated:
            return self._stated
        if self._seen == {sign} or (not self._seen and sign == "." and self._separator in (",", " ")):
            return sign
        if (sign, self._separator) == (",", ";"):  # semicolons speak for decimal commas
            return None
        return _other(sign) if self._seen == {_other(sign)} and not self._may_be_mixed else None

    @cached_property
    def _seen(self) -> set[str]:
        """The decimal marks of the numbers that leave no doubt."""
        marks = set[str | None]()
        for column, cells in self._columns.items():
            name = column.removeprefix(PARAMS_PREFIX)
            parameter = self._space.parameters.get(name) if name != column else None
            if column != NOTES and all(map(is_number, getattr(parameter, "choices", ()))):
                found = {_sure_mark(cell, parameter) for cell in cells}
                marks |= found - {"."} if self._separator is None or self._is_ours(column) else found
        return {mark for mark in marks if mark}

    @cached_property
    def _may_be_mixed(self) -> bool:
        """A spreadsheet with decimal commas keeps our points as text. A 1,234.5 shows what is meant."""
        ours = (cell for column in filter(self._is_ours, self._columns) for cell in self._columns[column])
        grouped = (_GROUPED.fullmatch(cell) for cells in self._columns.values() for cell in cells)
        return any("." in cell for cell in ours) and not any(each and each["mark"] for each in grouped)

    def _is_ours(self, column: str) -> bool:
        """Whether it was filled in when the trials were asked for."""
        return ID in self._columns and (
            column.startswith(PARAMS_PREFIX) or column in (FIDELITY, FIDELITY_COST)
        )


def _sure_mark(cell: str, parameter: Parameter | None) -> str | None:
    if not (grouped := _GROUPED.fullmatch(cell)):
        return fraction["mark"] if (fraction := _FRACTION.fullmatch(cell)) else None
    sign = grouped["separator"]
    if grouped["mark"] or sign not in _OPTIONS or parameter is None or cell.count(sign) > 1:
        return grouped["mark"]
    # Results may lie somewhat outside a range, so only a reading far beyond it is ruled out.
    ends = parameter.choices if isinstance(parameter, Categorical) else (parameter.low, parameter.high)
    return sign if int(re.sub(r"\D", "", cell)) > 10 * max(map(abs, ends)) else None


def _other(sign: str) -> str:
    return "," if sign == "." else "."
