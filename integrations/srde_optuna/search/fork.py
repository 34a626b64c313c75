"""Finds the categorical parameter, such as a choice of model, that splits a space into branches."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import NamedTuple

from optuna.distributions import CategoricalDistribution

from srde_optuna.search.exchange import FinishedTrial
from srde_optuna.space.distributions import Point

# Branches are searched apart while their sizes add up to at most this many times that of the whole space.
# Past that they share so much that each gains more from the others' trials than from being smaller.
_MOST_OVERLAP = 1.75


class Fork(NamedTuple):
    """A parameter whose choice decides which others exist.

    Attributes:
        former_names: If it was added to a study under way, the parameters that trials had before.
        heir: The choice that has just those, and so inherits their trials.
    """

    name: str
    distribution: CategoricalDistribution
    former_names: frozenset[str]
    heir: int | None = None

    def place(self, point: Point) -> int | None:
        """The index of a point's branch; None if its trial stopped short of the fork."""
        if self.name in point:
            return int(point[self.name])
        return self.heir if point.keys() == self.former_names else None


class ForkFinder:
    """Notes which parameters occur with each choice of each categorical one.

    Attributes:
        fork: The best parameter to split on, if any is worth it.
    """

    def __init__(self) -> None:
        self.fork: Fork | None = None
        self._candidates: dict[str, Fork] = {}
        self._nested: set[str] = set()
        self._last_names: frozenset[str] = frozenset()
        self._names: defaultdict[str, defaultdict[int, set[str]]] = defaultdict(lambda: defaultdict(set))

    def learn(self, result: FinishedTrial) -> None:
        changed = False
        for name, distribution in result.distributions.items():
            if isinstance(distribution, CategoricalDistribution) and name not in self._nested:
                names = self._names[name][int(result.point[name])]
                changed |= not names.issuperset(result.point)
                names.update(result.point)
                known = self._candidates.setdefault(name, Fork(name, distribution, self._last_names))
                if known.distribution != distribution:  # only `add_trial` can change the choices
                    changed = self._rule_out(name)
        if result.complete:
            self._last_names = frozenset(result.point)
            for name in self._candidates.keys() - self._last_names:
                changed = self._rule_out(name)
        if changed:
            self.fork = self._best()

    def _rule_out(self, name: str) -> bool:
        del self._candidates[name], self._names[name]
        self._nested.add(name)
        return True

    def _best(self) -> Fork | None:
        # A latecomer may yet turn out to be nested in another.
        ranked = [
            (bool(fork.former_names), overlap, name)
            for name, fork in self._candidates.items()
            if (overlap := self._overlap(name)) <= _MOST_OVERLAP
        ]
        if not ranked:
            return None
        fork = self._candidates[min(ranked)[-1]]
        inherited = fork.former_names | {fork.name}
        heirs = [place for place, names in self._names[fork.name].items() if names == inherited]
        return fork._replace(heir=min(heirs, default=None))

    def _overlap(self, name: str) -> float:
        branches = list(self._names[name].values())
        if all(names == branches[0] for names in branches):
            return math.inf
        return sum(len(names) - 1 for names in branches) / (len(set().union(*branches)) - 1)
