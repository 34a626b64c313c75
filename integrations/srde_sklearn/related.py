"""Related studies, in the terms that SRDE has for a dict's parameters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from srde_asktell.adapters import Studies, plain_value, with_blanks_read
from srde_sklearn.axes import Axis
from srde_sklearn.starts import nearest


def check_shared(studies: Studies, spaces: Sequence[Mapping[str, Axis]]) -> None:
    for place, study in enumerate(studies):
        if all(study["params"].keys().isdisjoint(axes) for axes in spaces):
            raise ValueError(
                f"related[{place}] shares no parameter with param_distributions, as it has "
                f"{list(study['params'])}: rename them, or leave it out"
            )


def on_axes(studies: Studies, axes: Mapping[str, Axis]) -> Studies:
    found = studies.sharing(axes)
    for study in found:
        study["params"] = {name: _places(axes[name], column) for name, column in study["params"].items()}
    return found


def _places(axis: Axis, column: list[Any]) -> list[Any]:
    listed = {str(plain_value(each)): each for each in axis.listed}
    column = with_blanks_read(column, listed)
    settings = (None if cell is None else nearest(axis, listed.get(str(cell), cell)) for cell in column)
    return [None if each is None else plain_value(each.place) for each in settings]
