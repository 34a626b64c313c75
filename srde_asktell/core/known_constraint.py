"""The user's known constraint: keeping it across pickling, and holding every algorithm's proposals to it."""

from __future__ import annotations

import pickle
from typing import Any

import numpy as np

from srde_asktell.arrays import Floats, Rng
from srde_asktell.parts.search import Search, Ticket
from srde_asktell.space.region import Region, Rule
from srde_asktell.state import Stored
from srde_asktell.validation import brief

# In a larger batch the rest are proposed together, and then repaired.
_PROPOSED_SINGLY = 128
_ANCHORS = 64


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


def propose_allowed(
    search: Search, region: Region, queued: list[tuple[Floats, Floats]], count: int, anchors: Floats, rng: Rng
) -> tuple[Floats, Floats, Floats]:
    """The x, reserved points and tickets of `count` trials within the region. An error reserves nothing.

    Args:
        queued: The x and point of trials to come first. They too are pinned and repaired if need be.
        anchors: Points that are likely to be allowed.
        rng: Any generator but the search's `ask_rng`, so that releasing a proposal undoes it.
    """
    exact: dict[int, Floats] = {}
    proposals: list[tuple[Floats, Ticket]] = []
    try:
        for row in range(count):
            if row < len(queued):
                x, point = queued[row]
                search.reserve(point, search.blank_ticket)
                proposals.append((point, search.blank_ticket))
                if np.array_equal(region.pin(point), point) and region.allows(x):
                    exact[row] = x  # its point may have lost the last bits
                    continue
            elif row < len(queued) + _PROPOSED_SINGLY:
                proposals.append(search.propose_within(region, rng))
            elif row == len(proposals):
                points, tickets = search.propose(count - row, rng)
                proposals.extend(zip(points, tickets.tolist(), strict=True))
            point, ticket = proposals[row]
            allowed = region.repair(point, anchors, rng)
            if not np.array_equal(allowed, point):
                search.release(point, ticket)
                search.reserve(allowed, ticket)
                proposals[row] = allowed, ticket
            if row < _ANCHORS:
                anchors = np.vstack([anchors, allowed])
    except BaseException:
        for point, ticket in reversed(proposals):
            search.release(point, ticket)
        raise
    points, tickets = (np.array(column) for column in zip(*proposals, strict=True))
    all_x = np.array([exact[row] if row in exact else region.decode(points[row]) for row in range(count)])
    all_x.setflags(write=False)
    return all_x, points, tickets
