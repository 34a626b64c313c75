"""The checked arguments that say what to search, and how."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from srde_asktell.algorithms.registry import ALGORITHMS, create
from srde_asktell.core.feasibility import Feasibility
from srde_asktell.core.optimizer import Directions, Optimizer
from srde_asktell.core.told.objectives import Objectives
from srde_asktell.record.identity import Identity
from srde_asktell.space.region import Rule
from srde_asktell.space.space import Space
from srde_asktell.validation import as_one_of, as_whole, brief

_NO_OPTIONS = "objectives", "maximize", "known_constraint"


class Settings(NamedTuple):
    """What a user asked for. Each None stands for what the checkpoint has, or else for the default."""

    space: Space | None
    algorithm: str | None
    options: Mapping[str, Any] | None
    seed: int | None
    objectives: int | None
    maximize: Directions | None
    known_constraint: Rule | None


class Blueprint:
    """Complete settings, from which the optimizer can be made any number of times.

    Args:
        stored: The identity in the checkpoint, if it has one. If not, the settings must have a space.
    """

    def __init__(self, settings: Settings, stored: Identity | None) -> None:
        settings = _completed(settings, stored)
        assert settings.space is not None
        if not isinstance(settings.options, Mapping):
            raise TypeError(
                f"options must be a dict of the algorithm's options, got {brief(settings.options)}"
            )
        for name in _NO_OPTIONS:
            if name in settings.options:
                raise TypeError(f"options has {name!r}: pass {name}= as an argument of its own")
        self.space = settings.space
        self.objectives = Objectives(settings.objectives, settings.maximize)
        self.feasibility = Feasibility(self.space, settings.known_constraint)
        self._options = dict(settings.options)
        algorithm = as_one_of("algorithm", settings.algorithm, ALGORITHMS)
        seed = as_whole("seed", settings.seed, minimum=0)
        self.identity = Identity.of(self.space, algorithm, self._options, seed, self.objectives)
        if stored is not None and self.space.naming.is_sequence:
            self.identity = self.identity.named_like(stored)
        self.create(None)  # the algorithm checks the rest, before anything is written

    def create(self, budget: int | None) -> Optimizer:
        options = {**self._options, "maximize": self.objectives.maximize}
        if self.objectives.count > 1:
            options["objectives"] = self.objectives.count
        identity, rule = self.identity, self.feasibility.rule
        return create(
            identity.algorithm,
            self.space.description,
            budget,
            identity.seed,
            known_constraint=rule,
            **options,
        )


def _completed(settings: Settings, stored: Identity | None) -> Settings:
    if stored is None:
        defaults = Settings(
            None, "srde", {}, as_whole("seed", np.random.SeedSequence().entropy), 1, False, None
        )
    else:
        count = len(stored.maximize)
        maximize = stored.maximize if settings.objectives in (None, count) else False
        space = settings.space or stored.rebuild_space()
        defaults = Settings(space, stored.algorithm, stored.options, stored.seed, count, maximize, None)
    pairs = zip(settings, defaults, strict=True)
    return Settings._make(default if given is None else given for given, default in pairs)
