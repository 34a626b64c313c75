"""What users tell, checked before Nevergrad or the core sees it."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from srde_asktell.adapters import Floats, as_result

# What Nevergrad makes of NaN and inf, and all that Portfolio and Chaining pass on of them.
CLIPPED_LOSS = 5e20

Loss = float | tuple[float, ...]


def as_loss(loss: Any, objectives: int) -> Loss:
    """One number or several, with NaN for a failure. `objectives` is 0 while their number is unknown."""
    is_listed = isinstance(loss, list | tuple | np.ndarray) and np.size(loss) > 0
    given = (as_result("loss", each) for each in (np.ravel(np.array(loss, object)) if is_listed else [loss]))
    numbers = tuple(math.nan if number == CLIPPED_LOSS else number for number in given)
    if len(numbers) > 1:
        return numbers
    # A function that fails often returns a bare NaN or inf, however many losses it has otherwise.
    return (math.nan,) * objectives if objectives > 1 and not numbers[0] < math.inf else numbers[0]


def as_violations(given: Any) -> Floats:
    """Finite numbers, positive where violated. One that could not be computed is violated."""
    try:
        violations = np.array([] if given is None else given, dtype=float).ravel()
    except (TypeError, ValueError):
        raise TypeError(
            f"constraint_violation must be a number or a list of numbers, got {given!r}"
        ) from None
    bounded: Floats = np.fmin(violations, CLIPPED_LOSS).clip(-CLIPPED_LOSS)
    return bounded
