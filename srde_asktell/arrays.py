"""Names for the array types, and a quick test of an array's range."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import NDArray

    Floats = NDArray[np.float64]
    Ints = NDArray[np.signedinteger[Any]]
    Bools = NDArray[np.bool_]
    Words = NDArray[np.uint64]
    Rng = np.random.Generator
else:  # importing numpy.typing and numpy.random would slow `import srde_asktell`
    Floats = Ints = Bools = Words = np.ndarray
    Rng = Any

# Values and violations are clipped to this size, so that all arithmetic stays finite.
HUGE = 1e300


def all_between(low: float, numbers: Floats, high: float) -> bool:
    """Whether all lie strictly between the limits, which NaN does not. argmin costs less than min."""
    return not numbers.size or (
        low < numbers.item(numbers.argmin()) and numbers.item(numbers.argmax()) < high
    )
