"""Which constraints a search's results have, as far as they have come."""

from __future__ import annotations

import numpy as np

from srde_asktell.results.labels import CONSTRAINTS, EQUALITIES, KINDS
from srde_asktell.results.outputs import Outputs
from srde_asktell.results.table import Labels, ResultTable
from srde_asktell.results.warnings import MissingConstraintsWarning, warn_and_go_on
from srde_asktell.state import Stored


class Feasibility(Stored):
    """A result is feasible only with every constraint that any has, so a new one overturns earlier verdicts.

    Attributes:
        labels: For `ResultTable.of`.
        n_exposed: How many results a new constraint would overturn: all but failures and empty lists.
            It is negative for good in a state from before they were counted.
    """

    def __init__(self) -> None:
        self.labels: Labels = ((), ())
        self.n_exposed = 0

    def note(self, table: ResultTable) -> bool:
        """Take in a table that was made with these `labels`. True if it overturns the earlier results."""
        overturns = table.labels != self.labels and bool(self.n_exposed > 0 and self._grown(table))
        self.labels, constraints, equalities = table.labels, table.constraints, table.equalities
        if (constraints is None or constraints.size) and (equalities is None or equalities.size):
            self.n_exposed += len(table.x) - (0 if table.is_ordinary else int(np.count_nonzero(table.failed)))
        return overturns

    def fits(self, outputs: Outputs) -> bool:
        """A quick test that a trial's result has just the constraints of the earlier ones."""
        cells = outputs.get(CONSTRAINTS) or [], outputs.get(EQUALITIES) or []
        return all(
            type(cell) is list and len(cell) == len(names)
            for cell, names in zip(cells, self.labels, strict=True)
        )

    def review(self, table: ResultTable) -> None:
        """Warn if these results or the earlier ones lack constraints. This changes nothing."""
        if table.labels != self.labels and self.n_exposed > 0 and (kinds := self._grown(table)):
            _warn(self.n_exposed, "earlier", kinds[0], bool(self.labels[KINDS.index(kinds[0])]))
        if table.lacking is None or not (lacking := table.take(table.lacking & ~table.failed)):
            return
        if n_limits := len(table.problem.limits):
            assert lacking.constraints is not None
            gaps = np.isnan(lacking.constraints[:, :n_limits])
            if count := np.count_nonzero(gaps.any(axis=1)):
                limit = table.problem.limits[gaps.sum(axis=0).argmax()]
                warn_and_go_on(
                    f"the limit {limit} has no reading in {count:,} of the results. They are kept, but "
                    "are not feasible until you give it with correct",
                    MissingConstraintsWarning,
                )
                return
        kind = int(not _lacks_constraints(lacking))
        block = lacking.equalities if kind else lacking.constraints
        _warn(len(lacking), "new", KINDS[kind], block is not None and not np.isnan(block).all())

    def _grown(self, table: ResultTable) -> list[str]:
        pairs = zip(KINDS, table.labels, self.labels, strict=True)
        return [kind for kind, new, old in pairs if len(new) > len(old)]


def _lacks_constraints(table: ResultTable) -> bool:
    block, width = table.constraints, len(table.problem.limits) + len(table.labels[0])
    return bool(width) if block is None else block.shape[1] < width or bool(np.isnan(block).any())


def _warn(count: int, age: str, kind: str, has_some: bool) -> None:
    subject = f"1 {age} result has" if count == 1 else f"{count:,} {age} results have"
    fault = f"only some of the {kind} that others have" if has_some else f"no {kind}, and others have"
    warn_and_go_on(
        f"{subject} {fault}. Such a result is kept, but does not count as feasible: give every result its "
        f"{kind}, with 0 for one that does not apply. In a file, correct can add them",
        MissingConstraintsWarning,
    )
