"""The results of a fit that are kept with their residuals."""

from __future__ import annotations

import numpy as np

from srde_asktell.arrays import Bools, Floats, Ints
from srde_asktell.gp.residual_model import ResidualModel
from srde_asktell.space.box import Box
from srde_asktell.state import Stored

# So many results for each parameter are kept, or fewer if their residuals would be more than this in all.
_KEPT_PER_PARAMETER, MOST_NUMBERS, _MOST_KEPT = 14, 30_000_000, 1_000
# A result with a larger sum of squares is as good as a failure.
LARGEST_SUM = 1e200
# Noise can make a result lucky from about this share of a residual's square, summed over all residuals.
_MATERIAL_NOISE = 1e-3


class ResidualArchive(Stored):
    """A row for each result, the oldest first.

    Attributes:
        axes: The coordinates that have an order, which are all that a model has.
        constraints: The inequalities, of which there are `n_inequalities`, and then the equalities.
    """

    def __init__(self, box: Box) -> None:
        self.box, self.axes = box, np.delete(np.arange(box.dimension), box.categorical)
        self.points, self.constraints = np.zeros((0, box.dimension)), np.zeros((0, 0))
        self.sums, self.violations, self.n_inequalities = np.zeros(0), np.zeros(0), 0
        self.residuals: list[Floats] = []

    def __len__(self) -> int:
        return len(self.residuals)

    @property
    def is_full(self) -> bool:
        count, length = len(self.axes) + 1, len(self.residuals[0]) if len(self) else 1
        return len(self) > min(
            max(MOST_NUMBERS // length, count + 4), _KEPT_PER_PARAMETER * count, _MOST_KEPT
        )

    def append(self, point: Floats, residuals: Floats, violation: float, kinds: list[Floats]) -> None:
        """Constraints are modelled only while every result has the same ones."""
        row = np.concatenate(kinds)
        if not len(self):
            self.constraints, self.n_inequalities = np.zeros((0, len(row))), len(kinds[0])
        if (len(row), len(kinds[0])) != (self.constraints.shape[1], self.n_inequalities):
            self.constraints, self.n_inequalities, row = self.constraints[:, :0], 0, row[:0]
        self.points, self.constraints = np.vstack([self.points, point]), np.vstack([self.constraints, row])
        self.sums = np.append(self.sums, residuals @ residuals)
        self.violations = np.append(self.violations, violation)
        self.residuals.append(residuals)

    def spare_row(self, needed: list[int]) -> int | None:
        """If there are too many results, the one that lies furthest from some. The latest few stay."""
        if not self.is_full:
            return None
        points, count = self.unit(self.points), len(self.axes) + 1
        gaps = np.min([np.linalg.norm(points - points[row], axis=1) for row in needed], axis=0)
        # Of results that are as good as one, a crowd would keep out all others.
        gaps[gaps < 1e-9] = np.inf
        gaps[len(self) - min(count, len(self) - 4) :] = -1.0
        gaps[needed] = -2.0
        return int(gaps.argmax())

    def remove(self, row: int) -> None:
        del self.residuals[row]
        for name in ("points", "constraints", "sums", "violations"):
            setattr(self, name, np.delete(getattr(self, name), row, axis=0))

    def unit(self, points: Floats) -> Floats:
        return np.asarray(((points - self.box.low) / self.box.width)[..., self.axes])

    def rank(self, row: int) -> tuple[float, float]:
        return self.violations.item(row), self.sums.item(row)

    def is_alike(self, points: Floats, row: int) -> Bools:
        """Whether they have the same categories as a result."""
        places = self.box.categorical
        return np.asarray((points[..., places].round() == self.points[row, places].round()).all(axis=-1))

    def believed_best(self) -> tuple[int, float] | None:
        """If the residuals are noisy, the feasible row with the least sum by the model, and that sum."""
        if not (len(self) and len(self.axes)):
            return None
        row = min(range(len(self)), key=self.rank)
        for _ in range(2):
            model, rows = self.model(row, self.scales_at(row))
            if model.noise * len(self.residuals[0]) < _MATERIAL_NOISE or self.violations[row]:
                return None
            sums = np.where(self.violations[rows], np.inf, model.smoothed())
            row = rows.item(sums.argmin())
        return row, float(sums.min())

    def scales_at(self, row: int) -> Floats:
        return self.model(row, np.ones(len(self.axes)))[0].natural_scales()

    def model(self, centre: int, scales: Floats) -> tuple[ResidualModel, Ints]:
        """Of the results with the centre's categories, and the rows that it has."""
        rows = np.flatnonzero(self.is_alike(self.points, centre))
        residuals = [self.residuals[row] for row in rows.tolist()]
        model = ResidualModel(
            self.unit(self.points[rows]),
            residuals,
            self.constraints[rows],
            int(rows.searchsorted(centre)),
            scales,
        )
        return model, rows[model.rows]
