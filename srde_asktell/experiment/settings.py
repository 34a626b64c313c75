"""The checked arguments that say what to search, and how."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from srde_asktell.algorithms.registry import ALGORITHMS, create
from srde_asktell.experiment.identity import Identity
from srde_asktell.optimizer.base import Directions, Optimizer
from srde_asktell.results.feasibility import Feasibility
from srde_asktell.results.measures import Measures
from srde_asktell.results.objectives import Objectives
from srde_asktell.space.fidelity import Fidelity, FidelityLike
from srde_asktell.space.linear_rules import LinearRules
from srde_asktell.space.region import Region, Rule
from srde_asktell.space.space import Space
from srde_asktell.storage.old_runs import may_lack_names, named_as_stored
from srde_asktell.validation import as_list, as_one_of, as_whole, brief

_NO_OPTIONS = "objectives", "maximize", "known_constraint", "fidelity"
_TEXTS = "names", "limits", "require"


class Settings(NamedTuple):
    """What a user asked for. Each None stands for what the checkpoint has, or else for the default."""

    space: Space | None
    algorithm: str | None
    options: Mapping[str, Any] | None
    seed: int | None
    objectives: int | None
    maximize: Directions | None
    known_constraint: Rule | None
    names: Sequence[str] | None = None
    limits: Sequence[str] | None = None
    require: Sequence[str] | None = None
    fidelity: FidelityLike | None = None


class Blueprint:
    """Complete settings, from which the optimizer can be made any number of times.

    Args:
        stored: The identity in the checkpoint, if it has one. If not, the settings must have a space.
        is_agreed: Whether the space's names are known to stand for the stored ones.
    """

    def __init__(self, settings: Settings, stored: Identity | None, is_agreed: bool = False) -> None:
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
        names, limits, require = (_texts(name, getattr(settings, name)) for name in _TEXTS)
        self.fidelity = None if settings.fidelity is None else Fidelity(settings.fidelity)
        self.measures = Measures(self.space, self.objectives, names, limits, self.fidelity)
        self.feasibility = Feasibility(self.space, rule := settings.known_constraint)
        if require:
            self.feasibility = Feasibility(self.space, LinearRules(require, self.space.parameters, rule))
        self.known_constraint, self._settings = rule, settings
        self._options = dict(settings.options)
        algorithm = as_one_of("algorithm", settings.algorithm, ALGORITHMS)
        seed = as_whole("seed", settings.seed, minimum=0)
        identity = Identity.of(self.space, algorithm, self._options, seed, self.objectives)
        self.identity = identity._replace(names=names, limits=limits, require=require).with_fidelity(
            self.fidelity
        )
        if stored is not None and (is_agreed or may_lack_names(stored.format)):
            self.identity = self.identity._replace(space=named_as_stored(identity.space, stored.space))
        self.create(None)  # the algorithm checks the rest, before anything is written

    def over(self, space: Space) -> Blueprint:
        """The same with other ranges or choices."""
        return Blueprint(self._settings._replace(space=space, fidelity=None), self.identity, is_agreed=True)

    def read_start_points(self, given: Any) -> list[list[float]]:
        """The `x` of each."""
        encoded = [] if given is None else self.space.encode_all("start_points", given)
        for place, (x, _) in enumerate(encoded):
            self.feasibility.require(f"start_points[{place}]", x)
        return [x.tolist() for x, _ in encoded]

    def check_rules(self) -> None:
        """Refuse rules that no point meets."""
        if self.identity.require:
            region = Region(self.space, LinearRules(self.identity.require, self.space.parameters))
            region.repair(self.space.box.low + self.space.box.width / 2, None, np.random.default_rng(0))

    def create(self, budget: int | None) -> Optimizer:
        options = {**self._options, "maximize": self.objectives.maximize}
        if self.objectives.count > 1:
            options["objectives"] = self.objectives.count
        if self.fidelity is not None:
            options["fidelity"] = self.fidelity.given
        identity, rule = self.identity, self.feasibility.rule
        return create(
            identity.algorithm,
            self.space.parameters,
            budget,
            identity.seed,
            known_constraint=rule,
            **options,
        )


def _texts(name: str, given: Any) -> tuple[str, ...]:
    texts = (
        [given]
        if isinstance(given, str)
        else as_list(name, () if given is None else given, "a list of texts")
    )
    if not all(isinstance(text, str) for text in texts):
        raise TypeError(f"{name} must be a list of texts, got {brief(given)}")
    return tuple(texts)


def _completed(settings: Settings, stored: Identity | None) -> Settings:
    settings = settings._replace(names=_texts("names", settings.names) or None)
    if stored is None:
        seed = as_whole("seed", np.random.SeedSequence().entropy)
        defaults = Settings(None, "srde", {}, seed, len(settings.names or ()) or 1, False, None)
    else:
        count = len(stored.maximize)
        maximize = stored.maximize if settings.objectives in (None, count) else False
        space = settings.space or stored.rebuild_space()
        defaults = Settings(space, stored.algorithm, stored.options, stored.seed, count, maximize, None)
        if settings.objectives in (None, count):
            defaults = defaults._replace(names=stored.names, limits=stored.limits, require=stored.require)
            if fidelity := stored.rebuild_fidelity():
                defaults = defaults._replace(fidelity=fidelity.given)
    pairs = zip(settings, defaults, strict=True)
    return Settings._make(default if given is None else given for given, default in pairs)
