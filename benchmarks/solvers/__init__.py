"""Every solver, by a specification such as `tpe` or `l-shade:success_rate_root=4`."""

from __future__ import annotations

import ast
from collections.abc import Callable
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

from benchmarks.errors import UsageError
from benchmarks.objective import Objective

Solver = Callable[[Objective, int], None]
"""Takes the objective and a seed, and evaluates points until the objective ends the run."""


@dataclass(frozen=True)
class Driver:
    """The module whose `solve` runs a solver, imported only when needed, and its fixed arguments.

    Attributes:
        handles: What the module can pass on beyond a plain box evaluated serially.
    """

    module: str
    arguments: dict[str, Any] = field(default_factory=dict)
    handles: frozenset[str] = frozenset()


_EVERYTHING = frozenset(
    {"named parameters", "constraints", "trials in flight", "pruning", "several objectives"}
)
_NAMED = frozenset({"named parameters"})


def _optuna(sampler: str, **options: Any) -> Driver:
    return Driver("optuna_samplers", {"sampler": sampler, **options}, _EVERYTHING)


def _nevergrad(optimizer: str) -> Driver:
    return Driver("nevergrad_optimizers", {"optimizer": optimizer}, frozenset({"trials in flight"}))


def _pymoo(algorithm: str) -> Driver:
    return Driver(
        "pymoo_algorithms", {"algorithm": algorithm}, frozenset({"constraints", "several objectives"})
    )


PEERS = {
    "random": Driver("random_search", handles=_EVERYTHING),
    "tpe": _optuna("TPESampler"),
    "tpe-constant-liar": _optuna("TPESampler", constant_liar=True),
    "gp-sampler": _optuna("GPSampler"),
    "cmaes-sampler": _optuna("CmaEsSampler"),
    "nsga2-sampler": _optuna("NSGAIISampler"),
    "ngopt": _nevergrad("NGOpt"),
    "two-points-de": _nevergrad("TwoPointsDE"),
    "pycma": Driver("pycma", {"function": "fmin2"}),
    "lq-cma": Driver("pycma", {"function": "fmin_lq_surr2"}),
    "bipop-cma": Driver("pycma", {"function": "fmin2", "bipop": True}),
    "cobyqa": Driver("cobyqa"),
    "pybads": Driver("bads"),
    "scipy-de": Driver("scipy_de"),
    "minion-l-shade": Driver("minion", {"algorithm": "l-shade"}),
    "minion-jso": Driver("minion", {"algorithm": "jso"}),
    "minion-nl-shade-lbc": Driver("minion", {"algorithm": "nl-shade-lbc"}),
    "minion-l-srtde": Driver("minion", {"algorithm": "l-srtde"}),
    "minion-arrde": Driver("minion", {"algorithm": "ARRDE"}),
    "pymoo-nsga2": _pymoo("nsga2"),
    "pymoo-sms-emoa": _pymoo("sms-emoa"),
    "dehb": Driver("dehb_brackets", handles=_NAMED),
    "ax": Driver("ax_client", handles=_NAMED),
    "smac": Driver("smac_facade", handles=_NAMED),
    "randomized-search-cv": Driver("search_cv", {"search": "RandomizedSearchCV"}, _NAMED),
    "srde-full": Driver("ours", {"algorithm": "srde", "fidelity": None}, _EVERYTHING),
    "srde-ablated": Driver("ablated", handles=_EVERYTHING),
}


def parse_spec(spec: str) -> tuple[str, dict[str, Any]]:
    """Split `name:key=value,key=value`. A value is a Python literal, or else a string.

    The name may end in `@label`, which only keeps the runs apart in the cache.
    """
    labelled, _, listing = spec.partition(":")
    name = labelled.partition("@")[0]
    options = {}
    for item in listing.split(",") if listing else []:
        key, _, text = item.partition("=")
        if not key.isidentifier() or not text:
            raise UsageError(f"solver {spec!r}: write options as name:key=value,key=value")
        try:
            options[key] = ast.literal_eval(text)
        except (ValueError, SyntaxError):
            options[key] = text
    return name, options


def with_options(spec: str, options: str) -> str:
    """A specification with more options, given as `key=value,key=value`."""
    return f"{spec}{',' if ':' in spec else ':'}{options}" if options else spec


def check_spec(spec: str) -> None:
    """Refuse a malformed specification or an unknown name, without importing any peer."""
    _driver(parse_spec(spec)[0])


def find_solver(spec: str) -> Solver:
    """A peer, or any algorithm in `srde_asktell.ALGORITHMS`, with the specification's options."""
    name, options = parse_spec(spec)
    driver = _driver(name)
    try:
        module = import_module(f"{__name__}.{driver.module}")
    except ModuleNotFoundError as error:
        raise UsageError(f"solver {name!r} needs the package {error.name!r}") from error

    def solver(objective: Objective, seed: int) -> None:
        if unmet := _demands(objective) - driver.handles:
            raise UsageError(f"solver {name!r} is not set up for {' or '.join(sorted(unmet))}")
        module.solve(objective, seed, **{**driver.arguments, **options})

    return solver


def _driver(name: str) -> Driver:
    if name in PEERS:
        return PEERS[name]
    from srde_asktell import ALGORITHMS

    if name not in ALGORITHMS:
        raise UsageError(f"unknown solver {name!r}; choose from {', '.join([*ALGORITHMS, *PEERS])}")
    return Driver("ours", {"algorithm": name}, _EVERYTHING)


def _demands(objective: Objective) -> set[str]:
    demands = {
        "named parameters": bool(objective.problem.parameters),
        "pruning": objective.problem.training is not None,
        "several objectives": objective.problem.objectives > 1,
        "constraints": objective.problem.constrained,
        "trials in flight": objective.in_flight > 1,
    }
    return {demand for demand, made in demands.items() if made}
