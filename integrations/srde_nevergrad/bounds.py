"""The range and scale of an Array or Scalar, read from Nevergrad's layers."""

from __future__ import annotations

from typing import Any

import nevergrad as ng
import numpy as np

# `Data.bounds` is documented as inaccurate, and nothing public tells of a logarithmic scale.
from nevergrad.parametrization import _datalayers as layers

from srde_asktell.adapters import Floats
from srde_nevergrad.axes import Axes

_MONOTONIC = layers.Add, layers.Multiply, layers.Exponent
# Nevergrad refuses a bound that rounding pushed out, and tanh never reaches its own: move in by this share.
_INSETS = 0.0, 1e-15, 1e-12, 1e-9
# It keeps only the logarithm of a Log's bounds, so at its own bounds a value can pass the user's.
_LOG_INSETS = 1e-12, 1e-9


def value_axes(data: ng.p.Data) -> Axes | None:
    """The axes of the parameter's value, or None if its layers hide which values it can take."""
    operations = layers.Operation.filter_from(data)
    start = np.asarray(data.value, dtype=float)
    log = any(isinstance(layer, layers.Exponent) for layer in operations)
    with np.errstate(all="ignore"):
        low, high = _range(operations)
        if np.isnan(low).any() or np.isnan(high).any() or (log and (low < 0).any()):
            return None
        if data.integer:
            low, high = np.ceil(low - 1e-9), np.floor(high + 1e-9)
            low = np.maximum(low, 1) if log else low
        sigma = _step(data, operations, log) if np.isinf(high - low).any() or log else 1.0
    shape = start.shape or (1,)
    if np.size(sigma) not in (1, start.size) or (low > high).any():
        return None
    axes = Axes.of_shape(shape, low=low, high=high, start=start, sigma=sigma, log=log, whole=data.integer)
    return _within_reach(data, axes)


def assign(data: ng.p.Data, values: Floats, shape: tuple[int, ...]) -> None:
    """Set the value; the shape of a scalar is ()."""
    data.value = values.reshape(shape).copy() if shape else values.item()


def _range(operations: list[Any]) -> tuple[Floats, Floats]:
    """Follow the whole real line through the layers. NaN is unknown."""
    low, high = np.array([-np.inf]), np.array([np.inf])
    for layer in operations:
        if isinstance(layer, layers.BoundLayer):
            if isinstance(layer, layers.Modulo):
                low, high = np.array([-np.inf]), np.array([np.inf])
            lower, upper = layer.bounds
            low = low if lower is None else np.fmax(low, lower)
            high = high if upper is None else np.fmin(high, upper)
        elif isinstance(layer, _MONOTONIC) or (isinstance(layer, layers.Power) and (low > 0).all()):
            ends = layer.forward(low), layer.forward(high)
            low, high = np.minimum(*ends), np.maximum(*ends)
        else:
            low = high = np.array([np.nan])
    return low, high


def _step(data: ng.p.Data, operations: list[Any], log: bool) -> Floats:
    """How far one sigma moves the value, or its logarithm."""
    # A step from the initial value would be lost to rounding where that is huge.
    ends = [np.ones(1), 1 + np.asarray(data.sigma.value, dtype=float)]
    for layer in operations:
        if isinstance(layer, _MONOTONIC):
            ends = [layer.forward(end) for end in ends]
    step: Floats = np.abs(np.log(ends[1] / ends[0]) if log else ends[1] - ends[0])
    return np.where(np.isfinite(step) & (step > 0), step, 1.0)


def _within_reach(data: ng.p.Data, axes: Axes) -> Axes | None:
    """Move each bound in until Nevergrad takes it as a value."""
    has_low, has_high = np.isfinite(axes.scaled(axes.low)), np.isfinite(axes.high)
    start = axes.legal(axes.start)
    low, high = np.where(has_low, axes.low, start), np.where(has_high, axes.high, start)
    size = np.maximum(np.abs(low), np.abs(high)) * ~axes.whole
    if axes.log.any():
        tries = [(low * (1 + share * ~axes.whole), high * (1 - share * ~axes.whole)) for share in _LOG_INSETS]
    else:
        tries = [(low + share * size, high - share * size) for share in _INSETS]
    for low, high in tries:
        if _takes(data, low) and _takes(data, high):
            return axes._replace(
                low=np.where(has_low, low, axes.low), high=np.where(has_high, high, axes.high)
            )
    return None


def _takes(data: ng.p.Data, values: Floats) -> bool:
    probe = data.copy()
    try:
        with np.errstate(all="ignore"):
            assign(probe, values, np.shape(data.value))
            return bool(np.isfinite(probe.get_standardized_data(reference=data)).all())
    except ValueError:
        return False
