"""Users' parameters <-> the vector that algorithms see."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from srde_asktell.arrays import Bools, Floats
from srde_asktell.space.box import Axis, Box
from srde_asktell.space.labels import as_record, as_rows, is_table, row_names
from srde_asktell.space.naming import Naming, default_names, name_mismatch
from srde_asktell.space.ordinal_scale import has_scale, is_number, place_of
from srde_asktell.space.parameters import AnyParameter, Categorical, Float, Int, Ordinal, Parameter
from srde_asktell.state import Stored
from srde_asktell.validation import MAX_DIMENSION, as_list, as_results, brief

SpaceLike = (
    Mapping[str, AnyParameter | tuple[float, float]] | Sequence[AnyParameter | Sequence[float]] | Floats
)
PointLike = Mapping[str, Any] | Sequence[float] | Floats

_GRID_TOLERANCE = 1e-8
# A result further outside than this share of a range says too little about the space to be learnt from.
_FURTHEST_OUTSIDE = 0.2
_ENDS = "low", "high"


class Space(Stored):
    """A checked space. Here `x` is in the user's units and a `point` is in the coordinates of `box`.

    Constants take no coordinate. Plain floats keep their values, bit for bit.
    """

    def __init__(self, description: SpaceLike) -> None:
        self.parameters = _read_parameters(description)
        self.naming = Naming(self.parameters)
        axes = [_axis(parameter) for parameter in self.parameters.values()]
        self.low = np.array([axis.low for axis in axes], dtype=float)
        self.high = np.array([axis.high for axis in axes], dtype=float)
        self.free = np.flatnonzero(self.low < self.high)
        # Algorithms need a coordinate to work on, even when every parameter is a constant.
        self.box = Box([axes[place] for place in self.free] or [Axis(0, 0, step=1)])
        self.is_plain = len(self.free) == len(axes) and not any(axis.log or axis.step for axis in axes)
        scales = np.array([_decimal_scale(axis) for axis in axes])
        self.decimal = np.flatnonzero(scales > 1)
        self.decimal_scales = scales[self.decimal]

    def changed(self, changes: Any) -> Space:
        """The same names, with other ranges or choices for some."""
        if not isinstance(changes, Mapping):
            raise TypeError(f"space must be a dict of parameters by name, got {brief(changes)}")
        if unknown := [name for name in changes if name not in self.parameters]:
            raise ValueError(
                f"there is no parameter {brief(unknown[0])}: change one of {brief(list(self.parameters))}, "
                "or start another experiment to add one"
            )
        return Space({**self.parameters, **changes})

    def decode(self, points: Floats) -> Floats:
        """The read-only `x` of one point or of each row."""
        x = points if self.is_plain else self._legal(self.box.to_values(points))
        x.setflags(write=False)
        return x

    def params(self, x: Floats) -> dict[str, Any]:
        return self.naming.params(x)

    def encode(self, given: PointLike, hint: str = "") -> tuple[Floats, Floats]:
        """Check a user's vector or record, and return its read-only `x` and its point.

        The error about a value off its grid or out of bounds ends with the hint.
        """
        return self._checked("point", self._as_vector(given), hint)

    def encode_all(self, name: str, given: Any) -> list[tuple[Floats, Floats]]:
        """`encode` for each row of a table, or each item of a list. Errors call it `name`."""
        encoded = []
        for place, row in enumerate(as_rows(name, given, "a list of points, or a table with a row for each")):
            try:
                encoded.append(self.encode(row))
            except (TypeError, ValueError) as error:
                raise type(error)(f"{name}[{place}]: {error}") from None
        return encoded

    def encode_some(self, name: str, given: Any) -> tuple[Bools, Floats, Floats]:
        """Check values for some parameters. Return which these are, and an `x` and a point that have them."""
        record = as_record(name, given)
        if record is None:
            raise TypeError(f"{name} must be a dict of values by name, got {brief(given)}")
        if unknown := [label for label in record if label not in self.parameters]:
            raise ValueError(f"{name} has the unknown names {unknown}: use {brief(list(self.parameters))}")
        names, x = self.naming.names, self.low.copy()
        is_given = np.array([label in record for label in names])
        for place in np.flatnonzero(is_given):
            x[place] = self.naming.number(name, names[place], record[names[place]])
        return is_given, *self._checked(name, x)

    def measured(self, argument: str, name: str, value: Any) -> float:
        """A value as it appears in `x`, for a result that may lie off the grid or out of bounds."""
        try:
            return self.naming.number(argument, name, value)
        except ValueError:
            parameter = self.parameters[name]
            if isinstance(parameter, Ordinal) and has_scale(parameter) and is_number(value):
                return place_of(parameter.choices, value)
            raise

    def edited(self, argument: str, x: Floats, changes: Any) -> Floats:
        """Where a result was measured, if some values were not those of `x`. They need not be legal."""
        if (record := as_record(argument, changes)) is None or not record.keys() <= self.parameters.keys():
            names = brief(list(self.parameters))
            raise ValueError(f"{argument} must have values by name, from {names}; got {brief(changes)}")
        edited = x.copy()
        for name, value in record.items():
            edited[place := self.naming.names.index(name)] = self.measured(argument, name, value)
            if np.isnan(edited[place]):
                raise ValueError(f"{argument} has no value for {name}: give the one that was used")
            if edited[place] != x[place] and self.too_far(edited[None])[0, place]:
                raise ValueError(
                    f"{argument} has {name} = {value}, which is too far outside its range: "
                    "correct it, or widen that range first"
                )
        return edited + 0.0

    def locate(self, x: Floats) -> tuple[Floats, Floats, Bools]:
        """For rows that are not `too_far`: their nearest legal `x`, unrounded points, and which are legal."""
        nearest, points = self._nearest(x)
        wrong = ~self._is_close(x, nearest)
        if len(self.free):
            points = np.where(wrong[:, self.free], self.box.from_values(x[:, self.free]), points)
        return nearest, points, np.logical_and.reduce(~wrong, axis=1)

    def too_far(self, x: Floats) -> Bools:
        """Which values, in rows like `x`, lie so far out of bounds that their result is of no use."""
        far: Bools = x != self.low  # a constant has no range to be near
        if len(self.free):
            box, slack = self.box, _FURTHEST_OUTSIDE * self.box.width
            with np.errstate(all="ignore"):
                points = box.from_values(x[:, self.free])
            far[:, self.free] = ~((box.low - slack <= points) & (points <= box.high + slack))
        parameters = list(self.parameters.values())
        for place in np.flatnonzero((x > self.high).any(axis=0)).tolist():
            if isinstance(parameters[place], Categorical) and not has_scale(parameters[place]):
                far[:, place] |= x[:, place] > self.high[place]  # a choice that it once had
        return far

    def _checked(self, argument: str, x: Floats, hint: str = "") -> tuple[Floats, Floats]:
        legal, point = self._nearest(x)
        if np.count_nonzero(legal != x) and len(wrong := np.flatnonzero(~self._is_close(x, legal))):
            name = self.naming.names[wrong[0]]
            raise ValueError(
                f"{argument} has {name} = {x[wrong[0]]}, which {brief(self.parameters[name])} does not "
                f"allow: the nearest legal value is {legal[wrong[0]]}{hint}"
            )
        legal.setflags(write=False)
        return legal, point

    def _nearest(self, x: Floats) -> tuple[Floats, Floats]:
        """The nearest legal `x`, and its point."""
        legal = point = np.fmin(np.fmax(x, self.low), self.high)  # these also replace NaN
        if not self.is_plain:
            free = legal.take(self.free, -1) if len(self.free) else np.zeros((*x.shape[:-1], 1))
            values = self.box.round_values(free)
            point, legal = self.box.from_values(values), self._legal(values)
        return legal, point

    def _as_vector(self, given: Any) -> Floats:
        record = as_record("point", given)
        if record is not None:
            return self.naming.vector(record)
        x = as_results("point", given)
        if len(x) != len(self.low):
            raise ValueError(
                f"point has {len(x)} values: give one for each of the {len(self.low)} parameters"
            )
        return x

    def _legal(self, values: Floats) -> Floats:
        """The `x` for values of the box's axes, which it may overwrite: with constants, and no fuzz."""
        x = values
        if len(self.free) < len(self.low):
            x = np.empty((*values.shape[:-1], len(self.low)))
            x[...] = self.low
            x.T[self.free] = values.T[: len(self.free)]
        if len(self.decimal):  # 0.3, not 0.30000000000000004
            scales = self.decimal_scales
            x.T[self.decimal] = (np.rint(x.take(self.decimal, -1) * scales) / scales + 0.0).T
        inside: Floats = np.minimum(np.maximum(x, self.low), self.high)
        return inside

    def _is_close(self, x: Floats, legal: Floats) -> Bools:
        """Forgive only the rounding error in a value on a grid."""
        steps = np.zeros(len(self.low))
        steps[self.free] = self.box.step[: len(self.free)]
        sizes = np.maximum(np.abs(self.low), np.abs(legal))
        slack = np.minimum(_GRID_TOLERANCE * steps + 4 * np.spacing(sizes), steps / 4)
        close: Bools = np.abs(x.clip(-1e301, 1e301) - legal) <= slack
        return close


def has_names(description: Any) -> bool:
    """Whether a space names its parameters, and is not plain bounds."""
    return _named_entries(description) is not None


def _read_parameters(description: Any) -> dict[str, Parameter]:
    if hasattr(description, "__len__") and getattr(description, "ndim", None) != 0:
        _check_dimension(len(description))
    if (named := _named_entries(description)) is None:
        _check_dimension(len(entries := _entries(description)))
        read = (_read_parameter(f"space[{place}]", entry) for place, entry in enumerate(entries))
        return dict(zip(default_names(len(entries)), read, strict=True))
    _check_dimension(len(named))
    for name, entry in named.items():
        if not isinstance(name, str):
            raise TypeError(f"space has the key {brief(name)}: name parameters with strings")
        # A list could also mean choices, or the low ends of all parameters.
        if not (is_table(description) or isinstance(entry, Parameter | tuple)):
            raise TypeError(f"space[{name!r}] must be a Float, Int or Categorical, got {brief(entry)}")
    return {name: _read_parameter(f"space[{name!r}]", entry) for name, entry in named.items()}


def _named_entries(description: Any) -> Mapping[Any, Any] | None:
    if isinstance(description, Mapping | Parameter):
        return None if isinstance(description, Parameter) else description
    record = None if is_table(description) else as_record("space", description)
    names = row_names("space", description) if is_table(description) else list(record or ())
    if set(names) == set(_ENDS):
        raise ValueError("space has the rows low and high: transpose it, so it has a pair for each parameter")
    return record or (dict(zip(names, _entries(description), strict=True)) if names else None)


def _entries(description: Any) -> list[Any]:
    read = as_rows if is_table(description) else as_list
    return read("space", description, "a list of (low, high) pairs or a dict of parameters")


def _check_dimension(dimension: int) -> None:
    if dimension == 0:
        raise ValueError("space is empty: give at least one parameter")
    if dimension > MAX_DIMENSION:
        raise ValueError(f"space has {dimension:,} dimensions: the limit is {MAX_DIMENSION:,}")


def _read_parameter(label: str, entry: Any) -> Parameter:
    if isinstance(entry, Parameter):
        return entry
    if (ends := as_record(label, entry)) is not None:
        if mismatch := name_mismatch(_ENDS, ends):
            raise ValueError(
                f"{label} must label its bounds low and high: {mismatch}. A table of bounds has a row for "
                "each parameter"
            )
        entry = [ends[end] for end in _ENDS]
    pair = as_list(label, entry, "a (low, high) pair")
    if len(pair) != 2:
        raise ValueError(f"{label} must be a (low, high) pair, got {brief(entry)}")
    try:
        return Float(*pair)
    except (TypeError, ValueError) as error:
        raise type(error)(f"{label}: {error}") from None


def _axis(parameter: Parameter) -> Axis:
    if isinstance(parameter, Categorical):
        return Axis(0, len(parameter.choices) - 1, step=1, categorical=not isinstance(parameter, Ordinal))
    low, high, step = parameter.low, parameter.high, parameter.step
    if isinstance(parameter, Int):
        high -= (high - low) % parameter.step
    elif step is not None:
        steps = (high - low) / step
        if steps < 0.5 or abs(steps - round(steps)) > _GRID_TOLERANCE + np.spacing(max(-low, high)) / step:
            high = low + math.floor(steps) * step
            if scale := _decimal_scale(Axis(low, high, step)):
                high = round(high * scale) / scale
    return Axis(low, high, step or 0, parameter.log)


def _decimal_scale(axis: Axis) -> float:
    """The power of ten that makes a grid's values whole, or 0 if there is no modest one."""
    if axis.step:
        for digits in range(16):
            if max(abs(axis.low), abs(axis.high)) * 10**digits > 1e14:
                break
            if round(axis.low, digits) == axis.low and round(axis.step, digits) == axis.step:
                return 10.0**digits
    return 0.0
