"""Finds in the space what is tried first: `start_points`, then the estimator's own settings."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any, NamedTuple

from sklearn.utils._param_validation import RealNotInt

from srde_asktell import Categorical
from srde_asktell.adapters import brief
from srde_sklearn.axes import Axis, is_number
from srde_sklearn.digests import digest

_NO_LIMIT = -1  # as a `max_depth` or `max_iter`, it is far from the smallest


class Setting(NamedTuple):
    """A value as SRDE and as the estimator see it, and whether it is the one wanted or only the nearest."""

    place: Any
    value: Any
    is_exact: bool


class Start(NamedTuple):
    """Settings in one dict of `param_distributions`, whose other parameters SRDE chooses.

    Attributes:
        space: The index of the dict.
        rank: Lower ones are tried first.
    """

    space: int
    settings: dict[str, Setting]
    rank: int

    def is_met_by(self, space: int, params: Mapping[str, Any]) -> bool:
        settings = self.settings.items()
        return space == self.space and all(_is_same(each.value, params[name]) for name, each in settings)


def read_starts(estimator: Any, spaces: Sequence[Mapping[str, Axis]], points: Sequence[Any]) -> list[Start]:
    """One for each point, and then one for each dict, which ranks by how many defaults it lacks."""
    own = {"": estimator, **estimator.get_params()}  # each name's owner is under its prefix

    def starts_near(point: Mapping[str, Any]) -> list[Start]:
        found = [(space, axes, _settings(own, axes, point)) for space, axes in enumerate(spaces)]
        return [
            Start(space, settings, len(axes) - sum(each.is_exact for each in settings.values()))
            for space, axes, settings in found
            if point.keys() <= axes.keys()
        ]

    starts = []
    for index, point in enumerate(points):
        label = f"start_points[{index}]"
        if not isinstance(point, Mapping):
            raise TypeError(f"{label} is {brief(point)}: give a dict of values by their parameters' names")
        if not (near := starts_near(point)):
            names = " or ".join(str(list(axes)) for axes in spaces)
            raise ValueError(f"{label} names {list(point)}, but the search is of {names}: name only those")
        start = min(near, key=lambda each: (len(_missed(each, point)), each.rank))
        for name in _missed(start, point):
            hint = f", such as {brief(start.settings[name].value)}" if name in start.settings else ""
            raise ValueError(
                f"{label} has {name}={brief(point[name])}, which param_distributions does not hold: add it "
                f"there, or give a value that it holds{hint}"
            )
        starts.append(start._replace(rank=index - len(points)))
    return starts + starts_near({})


def _missed(start: Start, point: Mapping[str, Any]) -> list[str]:
    return [name for name in point if name not in start.settings or not start.settings[name].is_exact]


def _settings(own: dict[str, Any], axes: Mapping[str, Axis], point: Mapping[str, Any]) -> dict[str, Setting]:
    """The nearest to a point, and to the estimator's own values where the point has none."""
    found, own = {}, dict(own)
    for name, axis in axes.items():  # by name, so a step comes before its parameters
        wanted = point.get(name, own.get(name, math.nan))
        setting = nearest(axis, wanted)
        if setting is None and axis.listed and any(other.startswith(f"{name}__") for other in axes):
            setting = _listed(axis, 0, wanted)  # only a known step has known defaults
        if setting is None or _means_another_thing(own, name, wanted, setting):
            continue
        found[name] = setting
        if hasattr(step := setting.value, "get_params") and not isinstance(step, type):
            own |= {name: step} | {f"{name}__{inner}": each for inner, each in step.get_params().items()}
    return found


def _means_another_thing(own: dict[str, Any], name: str, wanted: Any, setting: Setting) -> bool:
    """A forest's `max_features=1.0` is all of them, and 1 is one. Its constraints say where that is so."""
    if not is_number(wanted):
        return False
    owner, _, inner = name.rpartition("__")
    rules = getattr(own.get(owner), "_parameter_constraints", {}).get(inner, ())
    takes_shares = any(getattr(rule, "type", None) is RealNotInt for rule in rules)
    is_other_kind = isinstance(wanted, Integral) != isinstance(setting.value, Integral)
    return (takes_shares and is_other_kind) or (wanted == _NO_LIMIT and not setting.is_exact)


def nearest(axis: Axis, wanted: Any) -> Setting | None:
    """None if nothing is near, as no number is near "auto"."""
    parameter, source = axis.parameter, axis.source
    if axis.listed or isinstance(parameter, Categorical):
        index = _nearest_index(axis.listed, wanted)
        return None if index is None else _listed(axis, index, wanted)
    if not is_number(wanted):
        return None
    if isinstance(source, range):
        place = round(_clip((wanted - source.start) / source.step, parameter.low, parameter.high))
    elif source is not None:
        place = _clip(float(source.cdf(wanted)), parameter.low, parameter.high)
        # The search leaves out the tails, which may well hold a default: 0 for a penalty, or 1 for a share.
        if math.isfinite(wanted) and math.isclose(_clip(wanted, *source.support()), wanted):
            return Setting(place, float(wanted), True)
    elif step := parameter.step:
        steps = round(_clip((wanted - parameter.low) / step, 0, axis.size - 1))
        place = min(parameter.low + steps * step, parameter.high)
    else:
        place = float(_clip(wanted, parameter.low, parameter.high))
    return _setting(place, axis.value(place), wanted)


def _nearest_index(values: Sequence[Any], wanted: Any) -> int | None:
    for index, value in enumerate(values):
        if _is_same(value, wanted):
            return index
    if not is_number(wanted):
        alike = (index for index, value in enumerate(values) if type(value) is type(wanted))
        return next(alike, None) if hasattr(wanted, "get_params") else None
    if not (numbers := {index: value for index, value in enumerate(values) if is_number(value)}):
        return None
    low, high = min(numbers.values()), max(numbers.values())
    scale = math.log if low > 0 else float
    return min(numbers, key=lambda index: abs(scale(numbers[index]) - scale(_clip(wanted, low, high))))


def _listed(axis: Axis, index: int, wanted: Any) -> Setting:
    place = axis.parameter.choices[index] if isinstance(axis.parameter, Categorical) else index
    return _setting(place, axis.listed[index], wanted)


def _setting(place: Any, value: Any, wanted: Any) -> Setting:
    if is_number(value) and is_number(wanted) and value == wanted:
        return Setting(place, value, True)
    is_same = _is_same(value, wanted)
    # A grid's 0.30000000000000004 stands for 0.3.
    return Setting(place, wanted if is_same and is_number(wanted) else value, is_same)


def _is_same(one: Any, other: Any) -> bool:
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=1e-12) or (math.isnan(one) and math.isnan(other))
    return one is other or digest(one) == digest(other)


def _clip(value: Any, low: Any, high: Any) -> Any:
    return min(max(value, low), high)
