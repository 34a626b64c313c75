"""The user's known constraint, kept across pickling where that is possible."""

from __future__ import annotations

import pickle
from typing import Any

from srde_asktell.space.region import Rule
from srde_asktell.state import Stored
from srde_asktell.validation import brief


class KnownConstraint(Stored):
    """Holds a rule. It is stored as a pickle of its own, so that a state opens even if the rule does not."""

    unstored = frozenset({"_rule", "_is_pickling"})
    _rule: Rule | None = None
    _is_pickling = False

    def __init__(self, rule: Rule) -> None:
        if not callable(rule):
            raise TypeError(f"known_constraint must be a function of the params, or None; got {brief(rule)}")
        self._rule = rule
        self._pickled = b""

    @property
    def rule(self) -> Rule:
        """The rule or, if it was lost in pickling, a function that raises an error to say so."""
        if self._rule is None:
            try:
                self._rule = pickle.loads(self._pickled)
            except Exception:  # unpickling can raise nearly anything
                return _lost_rule
        return self._rule

    @property
    def is_lost(self) -> bool:
        return self.rule is _lost_rule

    def prepare_for_pickling(self) -> None:
        if self._is_pickling:
            raise pickle.PicklingError("the rule refers to its own optimizer")
        if self._rule is not None:
            self._is_pickling = True
            try:
                self._pickled = b"" if self._rule is _lost_rule else pickle.dumps(self._rule, protocol=4)
            except Exception:
                self._pickled = b""
            finally:
                del self._is_pickling


def _lost_rule(params: dict[str, Any]) -> bool:
    raise ValueError(
        "this optimizer was saved with a known_constraint that could not be pickled, or cannot be imported "
        "here: assign it again with `optimizer.known_constraint = function`, or assign None to drop it"
    )
