"""The results that the model may be fitted to."""

from __future__ import annotations

import numpy as np

from srde_asktell.arrays import Bools, Floats, Ints
from srde_asktell.de.population import FAILED, Population, Results
from srde_asktell.gp.encoding import Encoding
from srde_asktell.gp.penalties import ordinary
from srde_asktell.gp.sites import Sites
from srde_asktell.results.violations import mean_violation
from srde_asktell.space.box import Box
from srde_asktell.srde.noise import NoiseTest, same_site
from srde_asktell.srde.settings import LONGEST_CODE, MOST_CONSTRAINTS
from srde_asktell.state import Fields, Stored


class SearchHistory(Stored):
    """A row for each point that was evaluated, however often, with a column for each constraint.

    Where results disagree on how many constraints there are, or have very many, one column holds the
    violation instead.

    Attributes:
        objectives: The mean of each objective's readings, as in `Results`. The members have the first.
    """

    unstored = frozenset({"_spoilt"})
    _spoilt: Bools | None = None

    def __init__(self, box: Box, objectives: int) -> None:
        self.box, self.noise = box, NoiseTest(box, objectives)
        self.encoding = Encoding(box, box.low[None], LONGEST_CODE)
        self.members = Population(np.zeros((0, box.dimension)), np.zeros(0), np.zeros(0))
        self.objectives = self._readings = np.zeros((0, objectives))
        self._table = np.zeros((0, 0))
        self._layout: tuple[int, int] | None = None
        self._irregular = False

    def __len__(self) -> int:
        return len(self.members)

    def append(self, results: Results) -> None:
        """Give each new point a row. A result at a known point may change the row of that."""
        tables, old = (results.inequalities, results.equalities), len(self)
        inequalities, equalities = (np.zeros((len(results), 0)) if part is None else part for part in tables)
        layout = inequalities.shape[1], equalities.shape[1]
        if layout != self._layout and not self._irregular and np.count_nonzero(results.values != FAILED):
            self._irregular = self._layout is not None or sum(layout) > MOST_CONSTRAINTS
            self._layout = layout
            self._table = np.zeros((old, 0 if self._irregular else sum(layout)))
        if layout == self._layout and not self._irregular:
            rows = np.hstack([inequalities, equalities])
        else:
            rows = np.full((len(results), self._table.shape[1]), np.nan)
        readings = results.values[:, None] if results.objectives is None else results.objectives
        self._table, self.members = np.concatenate([self._table, rows]), self.members.joined(results)
        self.objectives, self._readings = (
            np.vstack([part, readings]) for part in (self.objectives, self._readings)
        )
        self._spoilt = None
        if len(results) > 1 or same_site(self.box, self.members.points[:old], results.points[0]).any():
            self._merge_replicates(old)

    def held(self) -> Fields:
        """Its results, in fields of the stored format. `held_results` reads them."""
        return {
            "points": self.members.points,
            "readings": self._readings,
            "violations": self.members.violations,
            "constraints": self._table,
            "widths": None if self._irregular else self._layout,
            "replicate_points": self.noise._points,
            "replicate_readings": self.noise._readings,
        }

    def values_at(self, point: Floats) -> list[float]:
        return list(self.members.values[same_site(self.box, self.members.points, point)].tolist())

    def keep(self, rows: Ints) -> None:
        self.members, self._table = self.members.take(rows), self._table[rows]
        self.objectives, self._readings = self.objectives[rows], self._readings[rows]
        self._spoilt = None

    @property
    def spoilt(self) -> Bools:
        """Which rows have a failure or a penalty in any objective. Their others are not to be trusted."""
        if self._spoilt is None:
            columns = [~ordinary(each) & ~np.isnan(each) for each in self.objectives.T]
            self._spoilt = np.asarray(np.any(columns, axis=0))
        return self._spoilt

    def constraints(self, rows: Ints) -> Floats:
        """The constraints of some members, with a little slack where a met one reads exactly 0.

        A model that hovered around 0 there would call half of the feasible region infeasible.
        """
        table = self.members.violations[rows, None] if self._irregular else self._table[rows]
        for column in table.T[: self.inequality_count]:
            if np.fmin.reduce(column) == 0:
                violated = column[column > 0]
                column[column == 0] = -np.sort(violated)[len(violated) // 4] if len(violated) else -1.0
        return table

    def violation(self, constraints: Floats) -> Floats:
        """The violations of rows like those of `constraints`."""
        split = self.inequality_count
        return mean_violation(len(constraints), constraints[:, :split], constraints[:, split:])

    @property
    def inequality_count(self) -> int:
        return 1 if self._irregular else self._layout[0] if self._layout else 0

    def _merge_replicates(self, old: int) -> None:
        """The least violated result at a point takes the row of the first. The old rows keep their places."""
        points = self.members.points
        sites = Sites(self.encoding, points).of_row
        firsts = np.union1d(np.arange(old), np.unique(sites, return_index=True)[1])
        if len(firsts) == len(self):
            return
        order = self.members.violations.argsort(kind="stable")
        rows = order[np.unique(sites[order], return_index=True)[1]][sites[firsts]]
        others = np.setdiff1d(np.arange(len(self)), rows)
        both = np.concatenate([rows, others])
        means = self.noise.means(points[both], self._readings[both], len(others))
        self.keep(rows)
        changed = np.isin(sites[rows], sites[others])
        self.objectives[changed] = means[changed]
        values = np.where(self.members.violations < FAILED, means[:, 0], FAILED)
        self.members.values[changed] = values[changed]


def held_results(box: Box, held: Fields) -> Results:
    """What a history held: a result for each point, and then the replicates, with the same constraints."""
    points, readings = held["points"], np.column_stack([held["readings"]])
    rows = list(range(len(points)))
    for point, reading in zip(
        held.get("replicate_points", ()), held.get("replicate_readings", ()), strict=True
    ):
        for row in np.flatnonzero(same_site(box, held["points"], point))[:1].tolist():
            points, readings = np.vstack([points, point]), np.vstack([readings, reading])
            rows.append(row)
    violations, widths = held["violations"][rows], held.get("widths")
    tables = np.hsplit(held["constraints"][rows], widths[:1]) if widths else [violations[:, None], None]
    values, several = np.where(violations < FAILED, readings[:, 0], FAILED), readings.shape[1] > 1
    violations[values == FAILED] = FAILED
    tickets = np.full((len(rows), 1), np.nan)
    return Results(points, values, violations, tickets, tables[0], tables[1], readings if several else None)
