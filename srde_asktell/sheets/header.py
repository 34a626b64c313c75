"""Which column of a sheet holds what."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence

from srde_asktell.results.labels import (
    CONSTRAINT,
    ID,
    MEASURED_PREFIX,
    NOTES,
    PARAMS_PREFIX,
    folded,
    per_objective,
)
from srde_asktell.results.problem import Problem
from srde_asktell.space.fidelity import FIDELITY, FIDELITY_COST
from srde_asktell.space.space import Space

# For each column, the headings that it may have, with the best first.
Headings = Mapping[str, Sequence[str]]

_UNIT = re.compile(r"\s*(\([^()]*\)|\[[^\[\]]*\])$")


class RepeatedColumnError(ValueError):
    """The message is the heading."""


def parameter_headings(space: Space) -> Headings:
    """With their prefix, as in a history, parameters cannot be taken for other columns."""
    return {PARAMS_PREFIX + name: (PARAMS_PREFIX + name, name) for name in space.parameters}


def result_headings(problem: Problem) -> Headings:
    """An objective may also be called as in any history, or as in Optuna's table."""
    headings = {name: [MEASURED_PREFIX + name, name] for name in problem.measured}
    for name, label in zip(problem.names, per_objective("value", problem.objectives), strict=True):
        headings[name] = [label] if name == label else [*headings[name], label]
        headings[name].append(label.replace("value_", "values_"))
    return headings


def level_headings(problem: Problem) -> Headings:
    return {name: (name,) for name in (FIDELITY, FIDELITY_COST)} if problem.fidelity else {}


def written_header(space: Space, results: Sequence[str]) -> list[str]:
    taken = {ID, NOTES, *map(folded, results)}
    names = (
        PARAMS_PREFIX + name if folded(name) in taken or _is_ambiguous(folded(name)) else name
        for name in space.parameters
    )
    return [ID, *names, *results, NOTES]


def find_columns(cells: Sequence[str], needed: Headings, optional: Headings) -> dict[str, int]:
    """The place of each column that this row has a heading for, and of any columns of constraints."""
    places: dict[str, int] = {}
    free = {place: cell for place, cell in enumerate(cells) if cell}
    for headings in (needed, optional):
        for rank in range(max(map(len, headings.values()), default=0)):
            wanted = {column: names[rank] for column, names in headings.items() if rank < len(names)}
            for spelling in (str, folded, _without_unit):
                _assign(wanted, free, places, spelling)
    numbered = (cell if cell.startswith("system") else _as_constraint(cell) for cell in free.values())
    wanted = {name: name for name in numbered if is_constraint(name)}
    for spelling in (str, folded):
        _assign(wanted, free, places, spelling)
    return places


def is_constraint(column: str) -> bool:
    """Whether it holds one constraint, and not a list of them."""
    return bool((found := CONSTRAINT.fullmatch(column)) and (found["name"] or found["optuna_name"]))


def _as_constraint(cell: str) -> str:
    """A constraint's own name keeps its capitals."""
    return cell if is_constraint(cell) and cell[0].islower() else folded(cell)


def _assign(
    wanted: Mapping[str, str], free: dict[int, str], places: dict[str, int], spelling: Callable[[str], str]
) -> None:
    spelt: dict[str, list[int]] = {}
    for place, cell in free.items():
        spelt.setdefault(spelling(cell), []).append(place)
    for column, heading in wanted.items():
        key = heading if spelling is str else folded(heading)
        if column not in places and (matches := spelt.pop(key, None)):
            if len(matches) > 1:
                raise RepeatedColumnError(heading)
            del free[places.setdefault(column, matches[0])]


def _without_unit(cell: str) -> str:
    return folded(_UNIT.sub("", cell[-200:]))


def _is_ambiguous(name: str) -> bool:
    return is_constraint(name) or name.startswith((PARAMS_PREFIX, MEASURED_PREFIX))
