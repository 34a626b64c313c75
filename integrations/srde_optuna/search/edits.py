"""Notices that the objective was edited, so that a constant became a parameter or the other way round."""

from __future__ import annotations

from collections.abc import Set

from srde_optuna.search.exchange import FinishedTrial

# Until so many trials have had results, a name that comes or goes is more likely conditional.
_TRIALS_TO_SETTLE = 8


class SpaceEdits:
    """A name was added or removed if all complete trials before some trial differ in it from all after.

    Nobody knows what value it had as a constant, so results from either side cannot be compared.
    """

    def __init__(self) -> None:
        self._edits: dict[
            str, tuple[int, bool]
        ] = {}  # the first trial after it, and whether it added the name
        self._in_any: set[str] = set()
        self._in_all: set[str] | None = None
        self._count = 0

    @property
    def start(self) -> int:
        """The number of the first trial since the latest edit."""
        return max((number for number, _ in self._edits.values()), default=0)

    @property
    def removed(self) -> Set[str]:
        return {name for name, (_, is_added) in self._edits.items() if not is_added}

    def learn(self, result: FinishedTrial, names: Set[str]) -> None:
        """Take a trial, and those of its parameters that are searched."""
        if result.outcome.losses is None:
            return
        for name, (number, is_added) in list(self._edits.items()):
            if result.number < number and (name in names) == is_added:  # it finished late
                self._edits[name] = result.number, is_added
            elif result.number > number and (name in names) != is_added and (result.complete or not is_added):
                del self._edits[name]
        if self._count >= _TRIALS_TO_SETTLE and self._in_all is not None:
            gone = self._in_all - names if result.complete else set()
            self._edits |= {name: (result.number, name in names) for name in (names - self._in_any) | gone}
        self._count += 1
        self._in_any |= names
        if result.complete:
            self._in_all = set(names if self._in_all is None else self._in_all & names)
