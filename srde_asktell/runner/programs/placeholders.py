"""Places such as {temp} and {temp:10.4f} in a command or a file, and the values that they can hold."""

from __future__ import annotations

import json
import logging
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.results.problem import Problem
from srde_asktell.space.fidelity import FIDELITY
from srde_asktell.space.ordinal_scale import is_number
from srde_asktell.space.parameters import Categorical, Float
from srde_asktell.space.space import Space

_log = logging.getLogger("srde_asktell")

PARAMS = "params.json"
# It needs its letter, so that {x:1} in a script stays as it is. D is Fortran's E.
_FORMAT = r"[<>^]?[-+ ]?#?0?(?P<width>\d{0,3})(?:\.\d{1,2})?[eEfFgGDds]"
# After a dollar sign it is a shell's variable.
_ANY_PLACEHOLDER = re.compile(r"(?<!\$)\{ *[^\W\d][\w.:%,+-]* *\}")
# A format is tried on so many values, and must reach to within this share of each end of a range.
_SAMPLES, _SHORTFALL = 401, 0.05
# As shares of each range, how far a trial is moved if its rounded values break a rule.
_NUDGES = np.geomspace(1e-12, 0.2, 600)


class Placeholders:
    """Only a parameter's name, `id`, `folder` or any `fidelity` makes a placeholder. Other braces stay."""

    def __init__(self, problem: Problem) -> None:
        self._space, self._fidelity = problem.space, problem.fidelity
        names = [*problem.space.parameters, *[FIDELITY] * bool(problem.fidelity), "id", "folder"]
        self.pattern = re.compile(rf"\{{(?<!\$\{{)({'|'.join(map(re.escape, names))})(?::({_FORMAT}))?\}}")
        # By its place in `x`: a float's formats, and the least and the greatest legal value that they write.
        self._rounded: dict[int, tuple[list[str], float, float]] = {}

    def learn(self, texts: list[str]) -> None:
        """Check all that will be filled in. A parameter that reaches no program is searched in vain."""
        space, formats = self._space, dict[str, dict[str, str]]()
        for name, spec, width in (found for text in texts for found in self.pattern.findall(text)):
            formats.setdefault(name, {}).update({spec: width} if spec else {})
        varied = [*(space.naming.names[at] for at in space.free), *[FIDELITY] * bool(self._fidelity)]
        if unused := ", ".join(f"{{{name}}}" for name in varied if name not in formats):
            for text in texts:
                if other := _ANY_PLACEHOLDER.search(self.pattern.sub("", text)):
                    raise ValueError(
                        f"{other[0]} names no parameter, and {unused} is not used: check the spelling, and "
                        "write any format like {x:10.4f}"
                    )
            _log.warning(
                "%s is in no argument or template, so the program must read it from %s.", unused, PARAMS
            )
        for name, widths in formats.items():
            if widths:
                self._learn_formats(name, widths)

    def written(self, x: Floats, problem: Problem) -> Floats:
        """The nearest point that the formats write exactly and, if there is one nearby, the rules allow."""
        space, rng, places = self._space, np.random.default_rng(0), list(self._rounded)
        nearest = point = self._round(x)
        for size in _NUDGES if (point != x).any() else ():
            if problem.allows([point], is_measured=True)[0]:
                return point
            point = x.copy()
            point[places] += size * rng.uniform(-1, 1, len(places)) * (space.high - space.low)[places]
            point = self._round(point)
        return nearest

    def fill(self, text: str, values: Mapping[str, Any], is_argument: bool = False) -> str:
        def shown(found: re.Match[str]) -> str:
            value = values[found[1]]
            if found[2]:
                return _formatted(value, found[2])
            if is_argument and isinstance(value, float) and value < 0:  # -3e-05 would pass for an option
                return np.format_float_positional(value, trim="0")
            return _plain(value)

        return self.pattern.sub(shown, text)

    def _round(self, x: Floats) -> Floats:
        x = x.copy()
        for place, (specs, low, high) in self._rounded.items():
            value = _rounded(x.item(place), specs)
            is_legal = self._space.low[place] <= value <= self._space.high[place]
            x[place] = value if is_legal else min(max(value, low), high)
        return x

    def _learn_formats(self, name: str, widths: dict[str, str]) -> None:
        values, parameter = self._samples(name), self._space.parameters.get(name)
        is_float = isinstance(parameter, Float) and not parameter.step and parameter.low < parameter.high
        for spec, width in widths.items():
            for value in values:
                try:
                    text = _formatted(value, spec)
                except (TypeError, ValueError):
                    raise ValueError(
                        f"{{{name}:{spec}}} cannot write {value!r}: use another format"
                    ) from None
                if width and len(text) > int(width):  # the columns after it would shift
                    raise ValueError(
                        f"{{{name}:{spec}}} is too narrow for {text}: widen it, or write fewer digits"
                    )
                if not is_float and is_number(value) and _rounded(value, [spec]) != value:
                    raise ValueError(
                        f"{{{name}:{spec}}} writes {value!r} as {text.strip()}: give it more digits"
                    )
        if is_float:
            rounded = [_rounded(value, widths) for value in values]
            legal = [value for value in rounded if values[0] <= value <= values[-1]]
            margin = round(_SHORTFALL * _SAMPLES)
            if not legal or legal[0] > values[margin] or legal[-1] < values[-1 - margin]:
                raise ValueError(
                    f"{{{name}:{next(iter(widths))}}} has too few digits for the range from {values[0]:g} to "
                    f"{values[-1]:g}: give it more, or write it with an exponent, as in {{{name}:.4e}}"
                )
            self._rounded[self._space.naming.names.index(name)] = list(widths), legal[0], legal[-1]

    def _samples(self, name: str) -> list[Any]:
        """Of what a name stands for; rising from bound to bound, if it has a range."""
        parameter: Any = self._space.parameters.get(name, self._fidelity and self._fidelity.given)
        if name not in self._space.parameters and name != FIDELITY:
            return [0 if name == "id" else ""]
        if isinstance(parameter, Categorical | dict):
            return list(parameter if isinstance(parameter, dict) else parameter.choices)
        line = Space({name: parameter})
        points = np.linspace(line.box.low, line.box.high, _SAMPLES)
        return [line.params(x)[name] for x in line.decode(points)]


def _plain(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, default=str)


def _formatted(value: Any, spec: str) -> str:
    if spec.endswith("s"):
        return format(_plain(value), spec)
    if spec.endswith("D"):
        return format(value, f"{spec[:-1]}E").replace("E", "D")
    return format(round(value) if spec.endswith("d") else value, spec)


def _rounded(value: float, specs: Iterable[str]) -> float:
    """To the coarsest of some formats, so that the program gets one value from them all."""
    for spec in 2 * list(specs):
        value = float(_formatted(value, spec).replace("D", "E")) + 0.0
    return value
