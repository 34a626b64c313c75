"""Small simulations whose only error is that of their mesh, time step or sample count.

Each is a `Model`: it takes a point and a resolution, and returns the objective, followed by each load over
its limit if it has constraints. Units are SI unless the problem is scaled.
"""

from collections.abc import Callable

from benchmarks.problem import Array

Model = Callable[[Array, int], list[float]]
