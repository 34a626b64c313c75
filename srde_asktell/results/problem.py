"""What is searched for: the space, the objectives, and what a point and a result must meet."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from srde_asktell.arrays import Bools, Floats
from srde_asktell.results.known_constraint import KnownConstraint
from srde_asktell.results.labels import NOTES, PARAMS_PREFIX, folded, is_id, is_result_column, per_objective
from srde_asktell.results.limits import NUMBER, read_limits
from srde_asktell.results.residuals import MOST_FITTED, NOT_THEIR_SUM, RESIDUALS, Observations
from srde_asktell.space.fidelity import FIDELITY, FIDELITY_COST, Fidelity
from srde_asktell.space.labels import refuse_labels
from srde_asktell.space.linear_rules import LinearRules
from srde_asktell.space.naming import Naming
from srde_asktell.space.region import Region, Rule, rule_name
from srde_asktell.space.space import Space
from srde_asktell.state import Stored
from srde_asktell.validation import as_flag, as_list, as_texts, as_whole, brief, is_single

MOST_OBJECTIVES = 1_000


class Problem(Stored):
    """Checked settings, which are all that it takes to read results and to judge them.

    Attributes:
        signs: For each objective, -1 if it is maximized and otherwise 1. A value times its sign is a *score*.
        names: Of the objectives.
        measured: The names of the objectives, and then of whatever else has a limit.
        is_named: Whether the user gave any of those.
        naming: For points that were measured, which may have a choice that the space has lost.
        known_constraint: The holder of the user's function, or None.
        fit: In a search by least squares, what the results are compared with.
    """

    fit: Observations | None = None

    def __init__(
        self,
        space: Space,
        objectives: Any = 1,
        maximize: Any = False,
        *,
        names: Any = None,
        limits: Any = None,
        require: Any = None,
        fidelity: Fidelity | None = None,
        known_constraint: Rule | None = None,
        fit: Observations | None = None,
    ) -> None:
        self.space, self.fidelity = space, fidelity
        self.naming: Naming = space.naming
        self.objectives = as_whole("objectives", objectives, minimum=1)
        self.signs = _signs(self.objectives, maximize)
        self.names = as_texts("names", names) or per_objective("value", self.objectives)
        if len(self.names) != self.objectives:
            raise ValueError(f"names is {self.names}: give one for each of the {self.objectives} objectives")
        self.limit_texts, self.require = as_texts("limits", limits), as_texts("require", require)
        self.limits = [limit for text in self.limit_texts for limit in read_limits(text)]
        limited = dict.fromkeys(limit.name for limit in self.limits if limit.name not in self.names)
        self.measured = [*self.names, *limited]
        self.is_named = bool(self.limits) or self.names != per_objective("value", self.objectives)
        if self.is_named:
            self._check_names()
        if fidelity and FIDELITY in space.parameters:
            raise ValueError(
                "space has a parameter named 'fidelity', and fidelity is given: rename or drop it"
            )
        self.known_constraint = None if known_constraint is None else KnownConstraint(known_constraint)
        self.rule()
        if fit is not None:
            self.fit = fit
            self._check_fit()

    def changed(self, **changes: Any) -> Problem:
        """The same but for some arguments."""
        arguments: dict[str, Any] = {
            "space": self.space,
            "objectives": self.objectives,
            "maximize": self.maximize,
            "names": self.names,
            "limits": self.limit_texts,
            "require": self.require,
            "fidelity": self.fidelity,
            "fit": self.fit,
            "known_constraint": self.known_constraint and self.known_constraint.rule,
        }
        return Problem(**arguments | changes)

    @property
    def maximize(self) -> bool | tuple[bool, ...]:
        flags = tuple(sign < 0 for sign in self.signs)
        return flags if self.objectives > 1 else flags[0]

    def require_one_objective(self, asked_as: str) -> None:
        if self.objectives > 1:
            raise ValueError(
                f"{asked_as} needs a single objective, and there are {self.objectives}: use front, which "
                "holds the best trade-offs between them"
            )

    def has_failed(self, outputs: Mapping[str, Any]) -> bool:
        if self.objectives == 1:
            return math.isnan(outputs[self.names[0]])
        return any(math.isnan(outputs[name]) for name in self.names)

    def cost(self, level: Any) -> float | None:
        """Of a trial's level; None if there is no fidelity."""
        return self.fidelity.cost(FIDELITY, level) if self.fidelity else None

    def share(self, cost: float | None) -> float:
        """Of a full evaluation. Without a fidelity, as in another search's table, a cost is that share."""
        return 1.0 if cost is None else cost / self.fidelity.full if self.fidelity else cost

    def rule(self, is_measured: bool = False) -> Rule | None:
        """The linear rules and the known constraint as one, for points that are proposed or were measured."""
        function = None if self.known_constraint is None else self.known_constraint.rule
        if not self.require:
            return function
        return LinearRules(self.require, self.space.parameters, function, is_measured)

    def allows(self, points: Iterable[Floats], is_measured: bool = False) -> Bools:
        """For each `x` of the space, whether the `rule` allows it."""
        region = None if (rule := self.rule(is_measured)) is None else Region(self.space, rule)
        return np.array([region is None or region.allows(x) for x in points], dtype=bool)

    def check_allowed(self, name: str, x: Floats) -> None:
        if not self.allows([x])[0]:
            point = brief(self.space.params(x))
            raise ValueError(f"{name}, {point}, breaks {rule_name(self.rule())}: leave it out")

    def allowed(self, x: Floats, is_measured: bool = True) -> Bools:
        """Which rows lie on the grid, within the bounds and within the `rule`, and so may be the best."""
        space = self.space
        nearest, _, allowed = space.locate(np.where(too_far := space.too_far(x), space.low, x))
        allowed &= ~too_far.any(axis=1)
        if self.require or self.known_constraint:
            allowed[allowed] = self.allows(nearest[allowed], is_measured)
        return allowed

    def require_residuals(self, results: Iterable[Mapping[str, Any]]) -> None:
        """Only a result from elsewhere may be a bare sum in a fit."""
        for outputs in filter(self.is_bare_sum, results) if self.fit else ():
            raise ValueError(f"the result is the single number {outputs[self.names[0]]:g}: {NOT_THEIR_SUM}")

    def is_bare_sum(self, outputs: Mapping[str, Any]) -> bool:
        return RESIDUALS not in outputs and math.isfinite(outputs.get(self.names[0], math.nan))

    def _check_fit(self) -> None:
        unfit = {
            "several objectives": self.objectives > 1,
            "maximize": -1 in self.signs,
            "fidelity": self.fidelity,
        }
        if refused := [name for name, is_given in unfit.items() if is_given]:
            raise ValueError(f"a fit minimizes one sum of squares, and takes no {refused[0]}: leave that out")
        if len(self.space.free) > MOST_FITTED:
            raise ValueError(
                f"a fit has at most {MOST_FITTED} parameters, and there are {len(self.space.free):,}: "
                "fix some, or minimize the sum of squares as a plain value"
            )

    def _check_names(self) -> None:
        parameters, defaults = set(self.space.parameters), per_objective("value", self.objectives)
        for place, name in enumerate(self.measured):
            if [name] == defaults[place : place + 1]:
                continue
            key = folded(name)
            terms = {term for term in re.split(r"[-+*/()\s]+", name) if term and not NUMBER.fullmatch(term)}
            if key in map(folded, parameters) or (
                terms and terms <= parameters and re.search("[-+*/]", name)
            ):
                raise ValueError(
                    f"{name} is set by the parameters, and not measured: choose another name or, for a rule "
                    "on the parameters, use require"
                )
            if key in map(folded, self.measured[:place]):
                raise ValueError(f"the name {name} is given twice, or in two spellings: give each its own")
            if not name.isprintable() or name != name.strip() or not re.fullmatch("[^=<>]+", name):
                raise ValueError(f"{brief(name)} cannot be a name: use plain text without =, < and >")
            if is_id(key) or is_result_column(key) or key == NOTES or key.startswith(PARAMS_PREFIX):
                raise ValueError(f"{name} has a meaning of its own in tables: choose another name")
            if self.fidelity and key in (FIDELITY, FIDELITY_COST):
                raise ValueError(
                    f"{name} is a column of its own in a search with a fidelity: choose another name for "
                    f"what is measured, such as final_{name}"
                )


def _signs(objectives: int, maximize: Any) -> tuple[float, ...]:
    if objectives > MOST_OBJECTIVES:
        raise ValueError(f"objectives is {objectives}, but the limit is {MOST_OBJECTIVES}")
    refuse_labels("maximize", maximize)
    wanted = "True, False or a list with one of them for each objective"
    flags = [maximize] * objectives if is_single(maximize) else as_list("maximize", maximize, wanted)
    signs = tuple(-1.0 if as_flag("maximize", flag) else 1.0 for flag in flags)
    if len(signs) != objectives:
        raise ValueError(
            f"maximize has {len(signs)} flags, but objectives is {objectives}: give one flag for each, or "
            f"use SRDE with objectives={len(signs)}"
        )
    return signs
