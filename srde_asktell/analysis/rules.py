"""Settings that keep to the linear rules and the known constraint."""

from __future__ import annotations

import numpy as np

from srde_asktell.arrays import Bools, Floats
from srde_asktell.results.problem import Problem
from srde_asktell.space.linear_rules import LinearRules
from srde_asktell.space.naming import NamingWithGaps
from srde_asktell.space.parameters import Categorical
from srde_asktell.space.region import Rule, is_allowed, rule_name


class Rules:
    """Takes rows like `Trial.x`, in which NaN is a parameter that does not apply.

    Args:
        rule: That of a host, in place of the problem's.
        is_needed: Whether the search had a known constraint.

    Attributes:
        is_lost: Whether that is not at hand, as a file cannot hold it.
        equalities: A row for each linear one: the factor of each parameter, and then a constant.
    """

    def __init__(self, problem: Problem, rule: Rule | None = None, is_needed: bool = False) -> None:
        if problem.known_constraint and problem.known_constraint.is_lost:
            problem = problem.changed(known_constraint=None)
        self.is_lost = is_needed and not problem.known_constraint
        self._space, self._rule = problem.space, rule or problem.rule(is_measured=True)
        self._naming, self.name = NamingWithGaps(problem.space.parameters), rule_name(self._rule)
        none = np.zeros((0, len(problem.space.low) + 1))
        self.equalities = self._rule.equalities if isinstance(self._rule, LinearRules) else none

    def __bool__(self) -> bool:
        return self._rule is not None

    @property
    def tie_parameters(self) -> bool:
        """Whether some parameter cannot move alone."""
        return bool(len(self.equalities))

    def allow(self, x: Floats) -> Bools:
        if self._rule is None:
            return np.ones(len(x), dtype=bool)
        return np.array([is_allowed(self._rule, self._naming.params(row)) for row in x], dtype=bool)

    def balanced(self, x: Floats, held: int | None = None) -> Floats:
        """With the least change that meets the equalities, if there is one, while one parameter stays."""
        if not self.tie_parameters:
            return x
        space, (factors, constants) = self._space, np.hsplit(self.equalities, [-1])
        values, used, x = x.copy(), np.flatnonzero(factors.any(axis=0)), x.copy()
        weights = np.tile(np.square(space.high - space.low) * factors.any(axis=0), (len(x), 1))
        for place, parameter in enumerate(space.parameters.values()):
            if isinstance(parameter, Categorical) and place in used:
                values[:, place] = np.array(parameter.choices, dtype=float)[x[:, place].astype(np.intp)]
            weights[:, place] *= place != held and not isinstance(parameter, Categorical)
        moves = weights[0] > 0
        # Parameters drop out as they reach a bound, and then those with steps as each is rounded.
        stepped = np.intersect1d(space.free[space.box.discrete], used).tolist()
        for rounded in (*[None] * len(used), *stepped):
            pulls = weights[:, None] * factors
            misses = values @ factors.T + constants.T
            values -= np.einsum("nkp,nkj,nj->np", pulls, np.linalg.pinv(pulls @ factors.T), misses)
            x[:, moves] = values.clip(space.low, space.high)[:, moves]
            if rounded is not None:
                x[:, rounded], weights[:, rounded] = space.locate(x)[0][:, rounded], 0.0
            weights[x != values], values[:, moves] = 0.0, x[:, moves]
        return space.locate(x)[0]
