"""Applies the user's known constraint to a space that shows itself one parameter at a time."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from random import Random
from typing import Any

from srde_asktell.adapters import is_met

Rule = Callable[[dict[str, Any]], Any]

# After this many trials, a name that none of them had is more likely misspelt than conditional.
_TRIALS_TO_SHOW_A_NAME = 10


class _Absent(KeyError):
    """The rule read a parameter that the point lacks. Any other KeyError is the rule's own."""


class _Params(dict[str, Any]):
    """The parameters of a trial so far. Reading another gives a guess or, with no way to guess, `_Absent`.

    Attributes:
        may_change: Whether what was read could be different once the trial has all its parameters.
    """

    may_change = False
    guess: Callable[[], Any] | None = None

    def __missing__(self, name: str) -> Any:
        if self.guess is None:
            raise _Absent(name)
        self.may_change = True
        return self.setdefault(name, self.guess())

    def __contains__(self, name: object) -> bool:
        found = super().__contains__(name)
        self.may_change |= not found
        return found

    def get(self, name: str, default: Any = None) -> Any:
        self.may_change |= name not in self
        return super().get(name, default)

    def __iter__(self) -> Iterator[str]:
        self.may_change = True
        return super().__iter__()

    def values(self) -> Any:
        self.may_change = True
        return super().values()

    def items(self) -> Any:
        self.may_change = True
        return super().items()


class TrialRule:
    """A rule over a trial's parameters. It does not apply to a point that lacks a parameter it needs.

    Attributes:
        has_seen_whole_trial: Until then, a rule such as `f(**params)` may fail for want of an argument.
    """

    def __init__(self, rule: Rule) -> None:
        self.has_seen_whole_trial = False
        self._rule = rule
        self._absent: set[str] = set()
        self._warned: set[str] = set()

    def __call__(self, params: Mapping[str, Any]) -> Any:
        """The rule's answer for a whole proposal."""
        try:
            answer = self._rule(_Params(params))
            return list(answer) if isinstance(answer, Iterator) else answer  # a generator reads only now
        except _Absent as absent:
            self._absent.add(absent.args[0])
        except (TypeError, KeyError):  # as from a copy of the dict
            if self.has_seen_whole_trial:
                raise
        return True

    def is_broken_by(self, params: Mapping[str, Any]) -> bool:
        """Whether a whole trial breaks the rule. An added one may be such that the rule cannot read it."""
        try:
            return not is_met(self._rule(dict(params)))
        except Exception:
            return False

    def forbids(self, params: Mapping[str, Any]) -> bool:
        """Whether these parameters break the rule whatever others may follow."""
        return self._verdict(params) is False

    def choose(
        self, params: Mapping[str, Any], name: str, candidates: Sequence[Any], rng: Random
    ) -> int | None:
        """The index of the first candidate for a parameter that is allowed; None if that rules them all out.

        Parameters that are yet to appear are guessed to have the same range, which keeps room for them.
        """
        undecided = None
        for index, candidate in enumerate(candidates):
            allowed = self._verdict({**params, name: candidate}, lambda: rng.choice(candidates))
            if allowed:
                return index
            if allowed is None and undecided is None:
                undecided = index
        return undecided

    def warn_of_unknown_names(self, names: Set[str], trials: int) -> None:
        """Warn once of each name that the rule read and that none of so many trials had."""
        if trials >= _TRIALS_TO_SHOW_A_NAME and (unknown := self._absent - names - self._warned):
            self._warned |= unknown
            warnings.warn(
                f"known_constraint reads {sorted(unknown, key=str)}, which no trial has had so far, "
                f"and it does not apply without them: check the spelling against {sorted(names)}",
                stacklevel=2,
            )

    def _verdict(self, params: Mapping[str, Any], guess: Callable[[], Any] | None = None) -> bool | None:
        """Whether an unfinished trial is allowed; None if not, but parameters to come may change that."""
        unfinished = _Params(params)
        unfinished.guess = guess
        try:
            return is_met(self._rule(unfinished)) or (None if unfinished.may_change else False)
        except Exception:  # a guess may be of any wrong kind; whole proposals show the rule's own errors
            return None
