"""The generator."""

from __future__ import annotations

import warnings
import zlib
from collections.abc import Collection, Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
from gest_api import Generator
from gest_api.vocs import VOCS, MaximizeObjective, MinimizeObjective

from srde_asktell import Categorical, Optimizer, Trial, UnusedResultsWarning, create
from srde_asktell.adapters import check_format, check_options
from srde_gest.results import Result, read_result
from srde_gest.variables import apply_rule, read_space

_PICKLE_FORMAT = 1
# An `_id` is the trial's number followed by a checksum of its point. A restarted host hands back the ids of
# the run before, and the checksum tells those from this run's and from mistakes.
_CHECKSUMS = 10**6


class SRDEGenerator(Generator):  # type: ignore[misc]
    """SRDE as a gest-api generator. Results may come in any order, and the whole state pickles.

    A set of numbers is searched in their order. `LESS_THAN` and `GREATER_THAN` are strict, as the standard
    defines them. Objectives to `EXPLORE`, contextual variables and array variables are refused.

    Args:
        vocs: The variables, objectives, constraints and constants.
        budget: How many of the suggested points will be evaluated. It paces the search and never stops it.
        seed: The same seed and the same calls give the same points.
        algorithm: A name in `srde_asktell.ALGORITHMS`. Only the default takes several objectives.
        log: The names of ranges, or of sets of consecutive integers, to search on a logarithmic scale.
        integer: The names of ranges that take whole numbers only, beside those with an integer `dtype`.
            Optimas hands either kind to a simulation as floats, and a set such as {1, 2, 3} as integers.
        **options: The algorithm's own, such as `known_constraint`, which is given the variables and the
            constants by name.

    Attributes:
        optimizer: The search, for its `best`, `front` and `recommend()`.

    Examples:
        >>> vocs = VOCS(variables={"x": [-5, 5]}, objectives={"f": "MINIMIZE"})
        >>> generator = SRDEGenerator(vocs, budget=20, seed=0)
        >>> for _ in range(10):
        ...     generator.ingest([{**point, "f": point["x"] ** 2} for point in generator.suggest(2)])
        >>> generator.optimizer.best.value < 0.01
        True
    """

    returns_id = True

    def __init__(
        self,
        vocs: VOCS,
        budget: int | None = None,
        seed: int | None = None,
        algorithm: str = "srde",
        *,
        log: Collection[str] = (),
        integer: Collection[str] = (),
        **options: Any,
    ) -> None:
        super().__init__(vocs)
        if "fidelity" in options:
            raise ValueError("fidelity has no place in gest-api's points: use srde_asktell.SRDE for it")
        if given := sorted({"maximize", "objectives"} & set(options)):
            raise ValueError(f"{given[0]} comes from the objectives of vocs: leave it out")
        check_options(algorithm, options, "log", "integer")
        self.vocs = vocs.model_copy(deep=True)
        if self._constants and callable(rule := options.get("known_constraint")):
            options["known_constraint"] = partial(apply_rule, rule, self._constants)
        self._space = read_space(vocs, log, integer)
        maximize = [isinstance(each, MaximizeObjective) for each in vocs.objectives.values()]
        self.optimizer: Optimizer = create(
            algorithm,
            self._space,
            budget=budget,
            seed=seed,
            objectives=len(maximize),
            maximize=maximize,
            **options,
        )
        self._pending: dict[int, Trial] = {}
        self._told: set[int] = set()
        self._known: set[str] = set()

    def suggest(self, num_points: int | None = None) -> list[dict[str, Any]]:
        """Return so many points, or one, each with the variables, the constants and an `_id`."""
        points = []
        for trial in self.optimizer.ask_many(1 if num_points is None else num_points):
            id = trial.id * _CHECKSUMS + self._checksum(trial.params)
            self._pending[id] = trial
            points.append({**trial.params, **self._constants, "_id": id})
        return points

    def ingest(self, results: Iterable[Mapping[str, Any]]) -> None:
        """Learn from evaluated points. If it raises, none of them was taken.

        NaN or None in an objective or a constraint is a failure. Results with one `_id` in one call are
        replicates, and spend the budget of one. A result with no `_id` goes to the pending point that it
        equals. Any other result, such as one from an earlier run, is learnt from as by `Optimizer.add_many`,
        and must be of the same objective. One that states another value for a constant is left out, with a
        warning.

        Raises:
            ValueError: A result lacks a value, or its `_id` is unknown or was settled in an earlier call.
        """
        if isinstance(results, Mapping):
            raise ValueError("results must be a list of dicts: put a single result in a list")
        read: list[Result] = []
        for place, given in enumerate(results):
            try:
                result = read_result(self.vocs, self._space, given)
                self._check_id(result)
            except (TypeError, ValueError) as error:
                raise ValueError(f"results[{place}]: {error}") from None
            read.append(result)
        # A trial goes to a result with its id if there is one, and to a replicate that has not failed.
        read.sort(key=lambda each: (each.id is None, each.id is not None and each.has_no_value))
        self._add([each for each in read if not self._settle(each)])

    def generate(self, n_candidates: int) -> list[dict[str, Any]]:
        """`suggest`, by the name that `AsynchronousXopt` calls."""
        return self.suggest(n_candidates)

    def add_data(self, new_data: Any) -> None:
        """`ingest` for a DataFrame, which Xopt calls when it starts from data."""
        self.ingest(new_data.to_dict(orient="records"))

    @property
    def _constants(self) -> dict[str, Any]:
        return {name: constant.value for name, constant in self.vocs.constants.items()}

    def _validate_vocs(self, vocs: VOCS) -> None:
        if not isinstance(vocs, VOCS):
            raise TypeError(f"vocs must be a gest_api.vocs.VOCS, got {vocs!r}")
        if not vocs.variables or not vocs.objectives:
            raise ValueError("vocs must have at least one variable and one objective")
        for name, objective in vocs.objectives.items():
            if not isinstance(objective, MinimizeObjective | MaximizeObjective):
                raise ValueError(f"objective {name!r} must be MINIMIZE or MAXIMIZE: make it an observable")

    def _check_id(self, result: Result) -> None:
        if result.id is None:
            return
        if result.id in self._told:
            raise ValueError(
                f"_id {result.id} already has a result: leave `_id` out of a repeated evaluation"
            )
        if result.id not in self._pending and result.id % _CHECKSUMS != self._checksum(result.point):
            raise ValueError(f"_id {result.id} is unknown: leave `_id` out of a result from elsewhere")

    def _settle(self, result: Result) -> bool:
        """Close the pending trial that a result is for, if any, and say whether the result is dealt with."""
        alike = (id for id, trial in self._pending.items() if _is_same(trial.params, result.point))
        id = next(alike, None) if result.id is None else result.id
        if id is None or (trial := self._pending.pop(id, None)) is None:
            return result.is_void
        self._told.add(id)
        if result.is_void or not _is_same(trial.params, result.point):  # a host may report another point
            self.optimizer.abandon(trial)
            return result.is_void
        self.optimizer.tell(trial, result.value, result.margins or None)
        return True

    def _add(self, results: list[Result]) -> None:
        rows = [(each.id, each.as_row()) for each in results if not each.other_constants]
        # A restarted libEnsemble sends the last results of the run before again, now with their ids.
        self.optimizer.add_many(
            [row for id, row in rows if id is None or id in self._told or repr(row) not in self._known]
        )
        self._known.update(repr(row) for _, row in rows)
        if names := sorted({name for result in results for name in result.other_constants}):
            warnings.warn(
                f"results with other values of the constants {names} are of another objective, and were left "
                "out: drop those keys to use them anyway",
                UnusedResultsWarning,
                stacklevel=3,
            )

    def _checksum(self, point: Mapping[str, Any]) -> int:
        """Of the values to four digits, which outlast a CSV file or single precision."""
        values = (
            str(point[name]) if isinstance(parameter, Categorical) else f"{_single(point[name]):.3e}"
            for name, parameter in self._space.items()
        )
        return zlib.crc32(" ".join(values).encode()) % _CHECKSUMS

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"format": _PICKLE_FORMAT}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_format("this generator", state["format"], _PICKLE_FORMAT)
        self.__dict__.update({name: value for name, value in state.items() if name != "format"})


def _single(value: float) -> float:
    """As a host gives it back that stores it in single precision."""
    return float(np.float32(value)) if abs(value) < 1e38 else value


def _is_same(suggested: Mapping[str, Any], reported: Mapping[str, Any]) -> bool:
    return all(
        reported[name] == value or (isinstance(value, float) and reported[name] == _single(value))
        for name, value in suggested.items()
    )
