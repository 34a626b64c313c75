"""Finished runs, and the folder that keeps them between commands."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from urllib.parse import quote, unquote

from benchmarks.errors import UsageError

FORMAT = 1
SCORES = ("recommended", "best", "observed")


@dataclass(frozen=True)
class Result:
    """One run of one solver on one problem.

    Attributes:
        errors: The best point's value minus the optimum (if known), at each of the checkpoints.
        violations: The same point's mean constraint violation.
        seconds: Processor time, the objective's included.
        recommended_error: With noise, the true error of the point that the solver recommends.
        best_error: With noise, the true error of the point with the least value seen.
    """

    problem: str
    run: int
    errors: list[float]
    violations: list[float]
    evaluations: int
    evaluations_to_target: int | None
    seconds: float
    recommended_error: float | None = None
    best_error: float | None = None

    @property
    def error(self) -> float:
        """The final error; with noise, the true one of the recommended point."""
        return self.errors[-1] if self.recommended_error is None else self.recommended_error

    def scored_by(self, score: str) -> Result:
        """The same run with another of `SCORES` as its final error, which matters only with noise."""
        errors = dict(zip(SCORES, (self.recommended_error, self.best_error, None), strict=True))
        return replace(self, recommended_error=errors[score])

    @property
    def violation(self) -> float:
        """The final violation."""
        return self.violations[-1]


Results = dict[tuple[str, int], Result]
"""One solver's runs on one suite, by problem name and run number."""


@dataclass(frozen=True)
class Cache:
    """A folder per suite, holding a file per solver, holding a line of JSON per run."""

    folder: Path

    def read(self, suite: str, solver: str) -> Results:
        """Every stored run. A line torn by a kill is passed over, so its run is done again."""
        path = self._path(suite, solver)
        results: Results = {}
        for line in path.read_bytes().splitlines() if path.exists() else []:
            try:
                record = json.loads(line)
            except ValueError:
                continue
            if not isinstance(record, dict) or record.pop("format", None) != FORMAT:
                raise UsageError(f"{path} is not in format {FORMAT}: use another --cache folder")
            result = Result(**record)
            results[result.problem, result.run] = result
        return results

    def add(self, suite: str, solver: str, result: Result) -> None:
        """Store a run in one appending write, so that several commands can share the folder."""
        path = self._path(suite, solver)
        path.parent.mkdir(parents=True, exist_ok=True)
        # The line break comes first, to part this record from a torn one before it.
        line = "\n" + json.dumps({"format": FORMAT, **asdict(result)})
        with path.open("ab", buffering=0) as file:
            file.write(line.encode())

    def drop(self, suite: str, solver: str) -> None:
        """Forget a solver's runs on a suite."""
        self._path(suite, solver).unlink(missing_ok=True)

    def solvers(self, suite: str) -> list[str]:
        """The solvers with stored runs on a suite."""
        return sorted(unquote(path.stem) for path in (self.folder / suite).glob("*.jsonl"))

    def _path(self, suite: str, solver: str) -> Path:
        return self.folder / suite / f"{quote(solver, safe='=,')}.jsonl"
