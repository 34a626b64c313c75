"""Whether a point is allowed, and whether a result is feasible. Nothing else decides either."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from srde_asktell.arrays import Bools, Floats
from srde_asktell.optimizer.ranking import measured_violations
from srde_asktell.optimizer.trial import Trial
from srde_asktell.results.known_constraint import KnownConstraint
from srde_asktell.results.outputs import Outputs
from srde_asktell.results.warnings import warn_of_missing_constraints, warn_of_other_number
from srde_asktell.space.region import Region, Rule, rule_name
from srde_asktell.space.space import Space
from srde_asktell.state import Stored
from srde_asktell.validation import brief

# The violation of a result that lacks its constraints. It may be feasible, so it ranks after the results that
# are known to be, and before those that are known not to be.
UNMEASURED = 5e-324

_KINDS = "constraints", "equalities"


class Feasibility(Stored):
    """Applies the known constraint to points, and the measured constraints to results.

    Attributes:
        known_constraint: The holder of the user's rule, or None.
        forbidden: The ids of the pending trials that break the rule. Their results are never reported.
        widths: How many constraints, and how many equalities, the first result with any had; 0 until then.
        n_lacking: How many results have come without each of the two kinds, while its width is 0.
            Negative in a state of format 1 or 2, which did not count them.
        follows_record: Whether results and verdicts are replayed from a record, which has judged and warned.
    """

    def __init__(self, space: Space, rule: Rule | None = None) -> None:
        self._space = space
        self.widths = [0, 0]
        self.n_lacking = [0, 0]
        self.follows_record = False
        self.set_rule(rule, ())

    @property
    def rule(self) -> Rule | None:
        return None if self.known_constraint is None else self.known_constraint.rule

    def set_rule(self, rule: Rule | None, pending: Sequence[Trial]) -> None:
        """An error in the rule changes nothing."""
        holder = None if rule is None else KnownConstraint(rule)
        allowed = Feasibility(self._space, rule).allows(trial.x for trial in pending) if pending else ()
        self.forbidden = {trial.id for trial, allows in zip(pending, allowed, strict=True) if not allows}
        self.known_constraint = holder

    def region(self, fixed: Any = None) -> Region:
        return Region(self._space, self.rule, fixed)

    def allows(self, points: Iterable[Floats]) -> Bools:
        """For each `x` of the space, whether the rule allows it."""
        region = None if self.known_constraint is None else self.region()
        return np.array([region is None or region.allows(x) for x in points], dtype=bool)

    def require(self, name: str, x: Floats) -> None:
        if not self.allows([x])[0]:
            point = brief(self._space.params(x))
            raise ValueError(f"{name}, {point}, breaks {rule_name(self.rule)}: leave it out")

    def forbids_adopted(self, x: Floats) -> bool:
        """A rule that was lost in pickling forbids none, so that results can still be told."""
        holder = self.known_constraint
        return not (holder is None or holder.is_lost or self.follows_record or self.allows([x])[0])

    def legal(self, x: Floats) -> Bools:
        """Which rows lie where a trial may: on the grid, within the bounds, and allowed by the rule."""
        space = self._space
        nearest, _, legal = space.locate(np.where(too_far := space.too_far(x), space.low, x))
        legal &= ~too_far.any(axis=1)
        legal[legal] = self.allows(nearest[legal])
        return legal

    def settle(self, ids: Sequence[int]) -> Bools | None:
        """For trials that are pending no longer, which the rule allows; None if it allows all."""
        if not self.forbidden or self.forbidden.isdisjoint(ids):
            return None
        allowed = np.array([number not in self.forbidden for number in ids])
        self.forbidden.difference_update(ids)
        return allowed

    def review(self, outputs: Outputs, is_known: bool) -> None:
        """Warn if these results disagree with the earlier ones on what is measured. This changes nothing."""
        if self.follows_record or not (any(self.widths) or any(outputs.widths)):
            return
        for kind, told in enumerate(_measured_widths(outputs)):
            width, lacking = self.widths[kind], _lacking(outputs[1 + kind], self.widths[kind], is_known)
            if lacking is not False and (count := int(np.count_nonzero(lacking & ~outputs.failed))):
                warn_of_missing_constraints(_KINDS[kind], count, "new")
            if told and not width and self.n_lacking[kind] > 0:
                warn_of_missing_constraints(_KINDS[kind], self.n_lacking[kind], "earlier")
            if told and width and told != width:
                warn_of_other_number(_KINDS[kind], told, width)

    def note(self, outputs: Outputs) -> bool:
        """Learn what is measured. True if the earlier results turn out to lack it, and are not feasible."""
        count = len(outputs.values) - int(np.count_nonzero(outputs.failed))
        overturns = False
        for kind, told in enumerate(_measured_widths(outputs)):
            if not self.widths[kind] and told:
                overturns |= self.n_lacking[kind] > 0
                self.widths[kind] = told
            elif not self.widths[kind] and outputs[1 + kind] is None:
                self.n_lacking[kind] += count
        return overturns

    def note_unconstrained(self) -> bool:
        """`note` for one result with no constraints, if that makes it feasible for now; else False."""
        if self.forbidden or self.widths[0] or self.widths[1]:
            return False
        self.n_lacking[0] += 1
        self.n_lacking[1] += 1
        return True

    def lacking(self, outputs: Outputs) -> Bools:
        """Which known results have values, but lack a kind of constraint."""
        kinds = (_lacking(table, width, True) for table, width in zip(outputs[1:], self.widths, strict=True))
        lacking: Bools = ~outputs.failed & np.logical_or(*kinds)
        return lacking

    def violations(self, outputs: Outputs, is_known: bool, measured: Floats | None = None) -> Floats:
        """The verdict on results that have been noted: 0 for each that is feasible.

        Args:
            is_known: Whether they come from a table of known results, in which NaN is a blank cell.
            measured: Their `measured_violations`, if those are at hand.
        """
        kinds = [
            _lacking(table, width, is_known) for table, width in zip(outputs[1:], self.widths, strict=True)
        ]
        if not np.count_nonzero(lacking := kinds[0] | kinds[1]):
            return measured_violations(outputs) if measured is None else measured
        tables = (
            None if table is None else np.where(np.reshape(blank, (-1, 1)), 0.0, table)
            for table, blank in zip(outputs[1:], kinds, strict=True)
        )
        violations = measured_violations(Outputs(outputs.values, *tables))
        return np.where(lacking, np.maximum(violations, UNMEASURED), violations)


def _measured_widths(outputs: Outputs) -> tuple[int | None, ...]:
    """A failure or an infinite penalty may have any constraints, and shows nothing of what is measured."""
    widths = outputs.widths
    return widths if any(widths) and np.isfinite(outputs.columns).all(axis=1).any() else (None, None)


def _lacking(table: Floats | None, width: int, is_known: bool) -> Any:
    """Which results lack one kind of constraint, or a single flag for all."""
    if table is None:
        return width > 0
    return is_known and table.size > 0 and np.isnan(table).all(axis=1)
