"""The user's known constraint, kept across pickling where that is possible."""

from __future__ import annotations

import contextlib
import pickle
from importlib.util import MAGIC_NUMBER
from typing import Any

from srde_asktell.space.region import Rule
from srde_asktell.state import Stored
from srde_asktell.validation import brief


class KnownConstraint(Stored):
    """Holds a rule. It is stored in pickles of its own, so that a state opens even if the rule does not.

    One names the rule, which so follows edits and any version of Python. The other is a copy, for a lambda
    or for a program that lacks the name. It begins with the version of its bytecode.
    """

    unstored = frozenset({"_rule", "_is_pickling"})
    _rule: Rule | None = None
    _is_pickling = False
    _copied = b""

    def __init__(self, rule: Rule) -> None:
        if not callable(rule):
            raise TypeError(f"known_constraint must be a function of the params, or None; got {brief(rule)}")
        self._rule = rule
        self._pickled = b""

    @property
    def rule(self) -> Rule:
        """The rule or, if it was lost in pickling, a function that raises an error to say so."""
        if self._rule is None:
            with contextlib.suppress(Exception):  # unpickling can raise nearly anything
                self._rule = pickle.loads(self._pickled)
        if self._rule is None and self._copied.startswith(MAGIC_NUMBER):
            with contextlib.suppress(Exception):
                self._rule = pickle.loads(self._copied.removeprefix(MAGIC_NUMBER))
        return _lost_rule if self._rule is None else self._rule

    @property
    def is_lost(self) -> bool:
        return self.rule is _lost_rule

    def prepare_for_pickling(self) -> None:
        if self._is_pickling:
            raise pickle.PicklingError("the rule refers to its own optimizer")
        if self._rule not in (None, _lost_rule):
            import cloudpickle

            self._is_pickling, self._pickled, self._copied = True, b"", b""
            try:
                with contextlib.suppress(Exception):
                    self._pickled = pickle.dumps(self._rule, protocol=4)
                with contextlib.suppress(Exception):
                    self._copied = MAGIC_NUMBER + cloudpickle.dumps(self._rule, protocol=4)
            finally:
                del self._is_pickling


def _lost_rule(params: dict[str, Any]) -> bool:
    raise ValueError(
        "this optimizer was saved with a known_constraint that could not be pickled, or cannot be loaded "
        "here: assign it again with `optimizer.known_constraint = function`, or assign None to drop it"
    )
