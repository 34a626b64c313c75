"""The first line of a record, which says what is searched and how, as data that is the same everywhere."""

from __future__ import annotations

import dataclasses
import math
import re
from collections.abc import Mapping, Sequence, Set
from itertools import zip_longest
from typing import Any

import numpy as np

from srde_asktell.algorithms.registry import ALGORITHMS, create
from srde_asktell.optimizer.base import Optimizer
from srde_asktell.results.labels import per_objective
from srde_asktell.results.problem import Problem
from srde_asktell.results.reading.related import Studies, read_related
from srde_asktell.results.residuals import Observations
from srde_asktell.space.fidelity import Fidelity
from srde_asktell.space.parameters import Categorical, Float, Int, Ordinal, Parameter
from srde_asktell.space.space import Space
from srde_asktell.storage.old_events import named_as_stored
from srde_asktell.validation import as_one_of, as_texts, as_whole, brief

Header = dict[str, Any]

_NO_OPTIONS = "objectives", "maximize", "known_constraint", "fidelity", "least_squares", "related"
_RANGES: dict[str, type[Float | Int]] = {"Float": Float, "Int": Int}
_LISTS = {"Categorical": Categorical, "Ordinal": Ordinal}
_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")


@dataclasses.dataclass
class Method:
    """How a problem is searched."""

    algorithm: str
    options: dict[str, Any]
    seed: int
    related: Studies = dataclasses.field(default_factory=Studies)

    @property
    def plans_time(self) -> bool:
        return self.algorithm == "srde" and self.options.get("screening", True)

    def create(self, problem: Problem, budget: int | None, seconds: float | None = None) -> Optimizer:
        options = {**self.options, "maximize": problem.maximize, "known_constraint": problem.rule()}
        if problem.objectives > 1:
            options["objectives"] = problem.objectives
        if problem.fidelity is not None:
            options["fidelity"] = problem.fidelity.given
        if problem.fit is not None:
            options["least_squares"] = True
        options |= {
            name: each for name, each in (("related", self.related), ("time_budget", seconds)) if each
        }
        return create(self.algorithm, problem.space.parameters, budget, self.seed, **options)


def completed(arguments: Mapping[str, Any], stored: Header | None) -> tuple[Problem, Method]:
    """From the arguments of `Experiment`. Each that is absent or None is as stored, or else the default."""
    given = {name: each for name, each in arguments.items() if each is not None}
    names = as_texts("names", given.pop("names", None))
    fit = Observations.given(*(given.pop(name, None) for name in ("least_squares", "observed", "errors")))
    if stored and "fit" in stored and arguments.get("least_squares") is not False:
        fit = Observations.described_by(stored["fit"] | (fit.described() if fit else {}))
    usual = stored or {"algorithm": "srde", "options": {}, "seed": np.random.SeedSequence().entropy}
    defaults: dict[str, Any] = {name: usual[name] for name in ("algorithm", "options", "seed")}
    count = len(stored["maximize"]) if stored else len(names) or 1
    if stored and given.get("objectives", count) == count:
        defaults |= {name: stored.get(name) for name in ("maximize", "names", "limits", "require")}
        defaults["fidelity"] = _fidelity_of(stored)
    given = defaults | given | ({"names": names} if names else {})
    if not isinstance(options := given.pop("options"), Mapping):
        raise TypeError(f"options must be a dict of the algorithm's options, got {brief(options)}")
    for name in _NO_OPTIONS:
        if name in options:
            raise TypeError(f"options has {name!r}: pass {name}= as an argument of its own")
    if "time_budget" in options:
        raise TypeError("options has 'time_budget': give minimize or srde run a time_limit instead")
    sources = given.pop("related", ())
    algorithm, seed = as_one_of("algorithm", given.pop("algorithm"), ALGORITHMS), given.pop("seed")
    space = given.pop("space", None) or space_of(stored["space"] if stored else [])
    fidelity = None if (levels := given.pop("fidelity", None)) is None else Fidelity(levels)
    problem = Problem(space, **{"objectives": count, **given}, fidelity=fidelity, fit=fit)
    # The sources may be gone by now, or have grown.
    sources = Studies(stored["related"]) if stored and "related" in stored else sources
    related = read_related(sources, problem.space.parameters, problem.signs[0] < 0, problem.names[0])
    return problem, Method(algorithm, dict(options), as_whole("seed", seed, minimum=0), related)


def header_of(problem: Problem, method: Method) -> Header:
    names = problem.names * (problem.names != per_objective("value", problem.objectives))
    fidelity = problem.fidelity and described_fidelity(problem.fidelity.given)
    optional = {
        "names": names,
        "limits": problem.limit_texts,
        "require": problem.require,
        "fidelity": fidelity,
        "related": list(method.related),
    }
    return {
        "space": described(problem.space),
        "algorithm": method.algorithm,
        "options": _plain(method.options),
        "seed": method.seed,
        "maximize": [sign < 0 for sign in problem.signs],
        **{name: each for name, each in optional.items() if each},
        **({"fit": problem.fit.described()} if problem.fit else {}),
    }


def _conflict(stored: Header, wanted: Header) -> str | None:
    """Why the wanted search cannot continue the stored one."""
    for theirs, ours in zip_longest(stored["space"], wanted["space"]):
        if theirs != ours:
            return f"another space: it has {_show(theirs)} where this run has {_show(ours)}"
    for (name, theirs), ours in zip(_compared(stored).items(), _compared(wanted).values(), strict=True):
        if theirs != ours:
            return f"a run with {name}={theirs!r}, not {ours!r}"
    if "related" in wanted and "related" not in stored:
        return "a run with no related studies"
    for name in ("observed", "errors", "series"):
        if stored.get("fit", {}).get(name) != wanted.get("fit", {}).get(name):
            return f"a fit with other values for {name}"
    return None


def check_agreement(headers: list[Header], wanted: Header, name: str, may_be_outdated: bool) -> None:
    """Refuse a search that the headers of a record are not of, or are of no longer."""
    present, wanted = headers[-1], wanted | {"space": named_as_stored(wanted["space"], headers[0])}
    if not (difference := _conflict(present, wanted)):
        return
    # A former space may have been completed with the present limits.
    former = (each | limits for each in headers for limits in ({}, {"limits": present.get("limits", ())}))
    if all(_conflict(header, wanted) for header in former):
        kept = "known=read_history(old_path) to keep its results"
        raise ValueError(
            f"{name} belongs to {difference}. Use the same settings to resume it, or another path to start "
            f"afresh, with {'its best fit among the start_points' if 'fit' in present else kept}"
        )
    if not may_be_outdated:
        what = "space" if present["space"] != wanted["space"] else "list of limits"
        raise ValueError(
            f"the {what} of {name} has been changed since, so it is now of {difference}. Give the present "
            f"{what}, or none"
        )


def space_of(entries: list[dict[str, Any]], like: Space | None = None) -> Space:
    """Choices that are not plain data are those of another space that look alike, or else labels."""
    if like is None:
        return Space({entry["name"]: _rebuild(entry, ()) for entry in entries})
    pairs = zip(entries, like.parameters.items(), strict=True)
    return Space({name: _rebuild(entry, getattr(own, "choices", ())) for entry, (name, own) in pairs})


def described(space: Space, like: Header | None = None) -> list[dict[str, Any]]:
    """With the names of a header's space, if one is given that it is known to stand for."""
    names = space.parameters if like is None else [entry["name"] for entry in like["space"]]
    return [
        {"name": name} | _entry(each) for name, each in zip(names, space.parameters.values(), strict=True)
    ]


def _compared(header: Header) -> dict[str, Any]:
    flags = header["maximize"]
    return {
        **{name: header[name] for name in ("algorithm", "options", "seed")},
        "objectives": len(flags),
        "maximize": tuple(flags) if len(flags) > 1 else flags[0],
        "names": header.get("names", []),
        **{name: ["".join(text.split()) for text in header.get(name, ())] for name in ("limits", "require")},
        "fidelity": _fidelity_of(header),
        "least_squares": "fit" in header,
    }


def _fidelity_of(header: Header) -> Any:
    if (entry := header.get("fidelity")) is None:
        return None
    return dict(entry["levels"]) if "levels" in entry else _rebuild(entry, ())


def described_fidelity(given: Float | Int | dict[Any, float]) -> dict[str, Any]:
    """Levels are paired with their costs in a list, since the keys of JSON are always text."""
    return {"levels": _plain(list(given.items()))} if isinstance(given, dict) else _entry(given)


def _entry(parameter: Parameter) -> dict[str, Any]:
    fields = {field.name: _plain(getattr(parameter, field.name)) for field in dataclasses.fields(parameter)}
    return {"type": type(parameter).__name__} | fields


def _arguments(entry: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in entry.items() if key not in ("name", "type")}


def _rebuild(entry: dict[str, Any], at_hand: Sequence[Any]) -> Parameter:
    if entry["type"] not in _LISTS:
        return _RANGES[entry["type"]](**_arguments(entry))
    if at_hand and _plain(at_hand) == entry["choices"]:
        return _LISTS[entry["type"]](at_hand)
    known = {repr(_plain(choice)): choice for choice in at_hand}
    return _LISTS[entry["type"]]([known.get(repr(each), _with_tuples(each)) for each in entry["choices"]])


def _with_tuples(value: Any) -> Any:
    """JSON has no tuples, and pandas cannot group by lists."""
    return tuple(map(_with_tuples, value)) if isinstance(value, list) else value


def _show(entry: dict[str, Any] | None) -> str:
    if entry is None:
        return "no more parameters"
    arguments = ", ".join(f"{key}={value!r}" for key, value in _arguments(entry).items())
    return f"{entry['name']} = {entry['type']}({arguments})"


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if value is None or type(value) in (bool, int, str) or (type(value) is float and math.isfinite(value)):
        return value
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Set):
        return sorted(map(_plain, value), key=repr)
    if isinstance(value, Mapping):
        return {str(_plain(key)): _plain(item) for key, item in value.items()}
    return _ADDRESS.sub("", repr(value))
