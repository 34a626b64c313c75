"""Notices that the objective was edited, so that a constant became a parameter or the other way round."""

from __future__ import annotations

from collections.abc import Set
from typing import NamedTuple

from srde_optuna.search.exchange import FinishedTrial

# With fewer results than this on both sides, a name that comes or goes is more likely conditional.
_TRIALS_TO_SETTLE = 8


class _Edit(NamedTuple):
    first_number: int
    results_before: int
    is_added: bool


class SpaceEdits:
    """A name was added or removed if all complete trials before some trial differ in it from all after.

    Nobody knows what value it had as a constant, so results from either side cannot be compared.
    """

    def __init__(self) -> None:
        self._edits: dict[str, _Edit] = {}
        self._in_any: set[str] = set()
        self._in_all: set[str] | None = None
        self._count = 0

    @property
    def start(self) -> int:
        """The number of the first trial since the latest edit."""
        return max((edit.first_number for edit in self._settled().values()), default=0)

    @property
    def removed(self) -> Set[str]:
        return {name for name, edit in self._settled().items() if not edit.is_added}

    def learn(self, result: FinishedTrial, names: Set[str]) -> None:
        """Take a trial, and those of its parameters that are searched."""
        if result.outcome.losses is None:
            return
        for name, edit in list(self._edits.items()):
            is_edited = (name in names) == edit.is_added
            if is_edited and result.number < edit.first_number:  # it finished late
                self._edits[name] = edit._replace(first_number=result.number)
            elif not is_edited and result.number > edit.first_number and (result.complete or name in names):
                del self._edits[name]
        if self._in_all is not None:
            gone = self._in_all - names if result.complete else set()
            for name in (names - self._in_any) | gone:
                self._edits[name] = _Edit(result.number, self._count, name in names)
        self._count += 1
        self._in_any |= names
        if result.complete:
            self._in_all = set(names if self._in_all is None else self._in_all & names)

    def _settled(self) -> dict[str, _Edit]:
        return {
            name: edit
            for name, edit in self._edits.items()
            if max(edit.results_before, self._count - edit.results_before) >= _TRIALS_TO_SETTLE
        }
