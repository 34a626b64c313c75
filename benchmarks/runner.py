"""Runs whatever the cache lacks, in child processes, storing each run as it ends."""

from __future__ import annotations

import logging
import math
import multiprocessing
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from benchmarks.errors import UsageError
from benchmarks.fidelity_objective import FidelityObjective
from benchmarks.material import RANDOM_SEARCH, Scale, scales_from
from benchmarks.objective import Objective, RunOver
from benchmarks.problem import Problem
from benchmarks.results import Cache, Result, Results
from benchmarks.solvers import Solver, check_spec, find_solver
from benchmarks.suites import find_suite
from benchmarks.suites.suite import FIRST_TUNING_RUN, Suite, paired_seed
from benchmarks.versions import Version

logger = logging.getLogger(__name__)

Figure = TypeVar("Figure")


class Task(NamedTuple):
    """One run to do."""

    suite: str
    solver: str
    problem: str
    run: int


def timed_run(solver: Solver, objective: Objective, seed: int) -> float:
    """Let a solver work until the objective ends the run; return the processor time it took."""
    start = time.process_time()
    with suppress(RunOver), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        solver(objective, seed)
    return time.process_time() - start


def run_once(
    suite_name: str, solver: str | Solver, problem: str, run: int, data: Path | None = None
) -> Result:
    """Do one run in this process, with no cache."""
    suite = find_suite(suite_name)
    solve = find_solver(solver) if isinstance(solver, str) else solver
    objective = _referee(suite.build(problem, run, data), suite.budgets[problem], suite.in_flight)
    seconds = timed_run(solve, objective, paired_seed(problem, run))
    errors, violations = objective.curves()
    counts = objective.evaluations, objective.evaluations_to_target
    return Result(problem, run, errors, violations, *counts, seconds, *objective.true_errors())


def _referee(problem: Problem, budget: int, in_flight: int) -> Objective:
    if problem.fidelity:
        return FidelityObjective(problem, budget, in_flight)
    if problem.objectives == 1:
        return Objective(problem, budget, in_flight)
    from benchmarks.front_objective import FrontObjective

    return FrontObjective(problem, budget, in_flight)


@dataclass
class Bench:
    """Where results and data are, and how much a command may run.

    Attributes:
        runs: Overrides the number of runs per problem that a suite or a check asks for.
        problems: Restricts every suite to the problems of these names, or patterns such as `F1*`.
        tuning: Whether to use the runs set aside for tuning, instead of those that are reported.
        score: Which of `SCORES` is the final error of a noisy run.
        solver: What the checks against peers put in SRDE's place.
        deadline: No run starts after this reading of `time.monotonic`.
        shortened: Whether `runs` has been below the number that a suite or a check asked for.
    """

    cache: Cache
    data: Path | None = None
    jobs: int = 1
    runs: int | None = None
    problems: Sequence[str] = ()
    tuning: bool = False
    score: str = "recommended"
    solver: str = "srde"
    deadline: float = math.inf
    shortened: bool = False
    _absent: set[Task] = field(default_factory=set, init=False)

    @property
    def missing(self) -> int:
        """How many of the runs asked for so far were not done, or crashed."""
        return len(self._absent)

    def results(
        self,
        suite: str,
        solvers: Sequence[str],
        runs: int | None = None,
        problems: Sequence[str] = (),
        version: Version | None = None,
    ) -> dict[str, Results]:
        """Each solver's runs on a suite, doing the missing ones first, run 0 of all before run 1.

        `version` is the copy of the library that does them, if not the installed one.
        """
        found = find_suite(suite)
        asked = runs or (found.tuning_runs if self.tuning else found.runs)
        return self._results(found, solvers, self.run_numbers(asked), problems, version)

    def run_numbers(self, asked: int) -> range:
        """The runs to do, where a suite or a check asks for so many."""
        count = self.runs or asked
        self.shortened |= count < asked
        return _run_numbers(count, self.tuning)

    def measure(self, work: Callable[..., Figure], cases: Iterable[Sequence[Any]]) -> list[Figure]:
        """`work(*case)` for each case, in child processes. Nothing is cached."""
        with _new_pool(self.jobs) as pool:
            return list(pool.map(work, *zip(*cases, strict=True)))

    def cached(self, suite: str, solver: str) -> Results:
        """Whatever runs a solver has on a suite, for tuning and for reporting; none is started."""
        return {pair: run.scored_by(self.score) for pair, run in self.cache.read(suite, solver).items()}

    def scales(self, suite: str) -> dict[str, Scale]:
        """Each problem's scale, from the suite's own peers and numbers of runs, whatever a command names."""
        found = find_suite(suite)
        runs = [*range(found.runs), *_run_numbers(found.tuning_runs if self.tuning else 0, tuning=True)]
        return scales_from(self.random_runs(suite), self._results(found, found.peers, runs).values())

    def random_runs(self, suite: str) -> Results:
        """The runs of random search that its median is taken over."""
        found = find_suite(suite)
        return self._results(found, [RANDOM_SEARCH], range(found.random_runs))[RANDOM_SEARCH]

    def figure_path(self, name: str) -> Path:
        """Where a plot of this name goes."""
        self.cache.folder.mkdir(parents=True, exist_ok=True)
        return self.cache.folder / f"{name}.png"

    def _results(
        self,
        found: Suite,
        solvers: Sequence[str],
        runs: Iterable[int],
        problems: Sequence[str] = (),
        version: Version | None = None,
    ) -> dict[str, Results]:
        suite, names = found.name, self._problem_names(found)
        pairs = [(name, run) for run in runs for name in names if not problems or name in problems]
        stored = {solver: self.cache.read(suite, solver) for solver in solvers}
        for solver, results in stored.items():
            if not results:
                check_spec(solver)
        tasks = [
            Task(suite, solver, *pair) for pair in pairs for solver in stored if pair not in stored[solver]
        ]
        self._execute(tasks, version)
        stored = {solver: self.cache.read(suite, solver) for solver in solvers}
        self._absent |= {task for task in tasks if (task.problem, task.run) not in stored[task.solver]}
        return {
            solver: {pair: results[pair].scored_by(self.score) for pair in pairs if pair in results}
            for solver, results in stored.items()
        }

    def _problem_names(self, suite: Suite) -> list[str]:
        names: list[str] = []
        for pattern in self.problems or ["*"]:
            if not (matches := [name for name in suite.budgets if fnmatchcase(name, pattern)]):
                known = ", ".join(suite.budgets)
                raise UsageError(f"{suite.name} has no problem {pattern!r}; choose from {known}")
            names += matches
        return list(dict.fromkeys(names))

    def _execute(self, tasks: Iterable[Task], version: Version | None) -> None:
        queue = deque(tasks)
        # A pool per job, so that a crash in compiled code takes only its own run with it.
        idle: list[ProcessPoolExecutor] = []
        busy: dict[Future[Result], tuple[Task, ProcessPoolExecutor]] = {}
        try:
            while True:
                while queue and len(busy) < self.jobs and time.monotonic() < self.deadline:
                    pool = idle.pop() if idle else _new_pool(version=version)
                    task = queue.popleft()
                    busy[pool.submit(run_once, *task, self.data)] = task, pool
                if not busy:
                    break
                for future in wait(busy, return_when=FIRST_COMPLETED).done:
                    task, pool = busy[future]
                    if self._store(task, future, len(queue)):
                        idle.append(pool)
                    del busy[future]
        finally:
            for pool in idle + [pool for _, pool in busy.values()]:
                pool.shutdown()

    def _store(self, task: Task, future: Future[Result], remaining: int) -> bool:
        """Store a finished run, and say whether its process is still alive."""
        label = f"{task.suite} {task.solver} {task.problem} run {task.run}"
        try:
            result = future.result()
        except BrokenProcessPool:
            logger.error("%s: its process died, so the run is left out", label)
            return False
        self.cache.add(task.suite, task.solver, result)
        logger.info("%s: %.3g in %.1f s, %d to go", label, result.error, result.seconds, remaining)
        return True


def _run_numbers(count: int, tuning: bool) -> range:
    first = FIRST_TUNING_RUN if tuning else 0
    return range(first, first + count)


def _new_pool(size: int = 1, version: Version | None = None) -> ProcessPoolExecutor:
    return ProcessPoolExecutor(
        size, multiprocessing.get_context("spawn"), version.activate if version else None
    )
