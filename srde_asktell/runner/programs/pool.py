"""Worker processes that run a program. Each leads a process group, which a time-out ends whole."""

from __future__ import annotations

import subprocess
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.results.problem import Problem
from srde_asktell.runner.call import Call
from srde_asktell.runner.evaluation import Evaluation, failed
from srde_asktell.runner.objective import Objective
from srde_asktell.runner.pools.processes import SIGNALS_FROM_OUTSIDE, ProcessPool, signal_name
from srde_asktell.runner.programs.folders import PROBE, TrialFolders
from srde_asktell.runner.programs.placeholders import ERRORS, OUTPUT, Placeholders
from srde_asktell.runner.programs.printed import read_printed, tail
from srde_asktell.space.fidelity import FIDELITY

_ERROR_LINES, _ERROR_CHARACTERS = 10, 1_000


class Program(Objective):
    """Its `x` has a last column for the number of the trial."""

    subject = "the program"
    how_to_fail = "have the program print nan and exit with status 0"
    how_to_start_afresh = "begin a new experiment"
    how_to_vouch = "add --same-objective, or same_objective=True in Python"

    def __init__(self, placeholders: Placeholders, folders: TrialFolders, problem: Problem) -> None:
        super().__init__(self._run, problem, takes_names=True, vectorized=False)
        self.placeholders, self.folders = placeholders, folders

    def __call__(self, x: Floats) -> Evaluation:
        started = time.time()
        try:
            status = self._run(x[0])
            if not status:
                told = read_printed(self.folders.of(int(x[0, -1])) / OUTPUT, self.problem)
                return self.evaluation([told], started)
        except Exception as error:
            return failed("error", 1, started, error)
        if (name := signal_name(status)) is None:
            return failed("error", 1, started, ChildProcessError(f"the program exited with status {status}"))
        crash = failed("crash", 1, started, ChildProcessError(f"the program was ended by {name}"))
        return crash._replace(is_doubtful=name in SIGNALS_FROM_OUTSIDE)

    def _run(self, x: Floats) -> int:
        folder = self.folders.of(int(x[-1]))
        params = self.space.params(x[: len(self.space.low)])
        if self.fidelity:
            params[FIDELITY] = self.fidelity.level(x[-2])
        command = self.placeholders.fill(folder, folder.name, params)
        with (folder / OUTPUT).open("wb") as output, (folder / ERRORS).open("wb") as errors:
            return subprocess.call(
                command, cwd=folder, stdin=subprocess.DEVNULL, stdout=output, stderr=errors
            )


class ProgramPool(ProcessPool):
    def __init__(self, program: Program, workers: int, timeout: float | None) -> None:
        super().__init__(program, workers, timeout)
        self._program = program
        self._folders: dict[int, Path] = {}

    def start(self, worker: int, call: Call) -> None:
        number = PROBE if call.is_probe else call.numbers[0]
        self._folders[worker] = self._program.folders.make(number)
        super().start(worker, Call(call.numbers, np.column_stack([call.x, [number]])))

    def finished(self) -> Iterator[tuple[int, Evaluation]]:
        for worker, evaluation in super().finished():
            self._program.placeholders.warn_of_changed_files()
            if evaluation.failure is not None:
                evaluation = _with_errors(evaluation, self._folders[worker])
            yield worker, evaluation


def _with_errors(evaluation: Evaluation, folder: Path) -> Evaluation:
    """The same failure, with the end of the program's error output."""
    try:
        lines = tail(folder / ERRORS, _ERROR_CHARACTERS).splitlines()[-_ERROR_LINES:]
    except OSError:
        lines = []
    said = "".join(each if each.isprintable() else " " for each in " | ".join(filter(str.strip, lines)))
    reason = evaluation.message if evaluation.raised is None else str(evaluation.raised.error)
    message = (
        f"{reason}, in {folder.parent.name}/{folder.name}{f'. Its error output ends: {said}' * bool(said)}"
    )
    if evaluation.raised is not None:
        kind = type(evaluation.raised.error)  # the run tells mistakes from other failures by it
        evaluation.raised.error = (kind if issubclass(kind, TypeError) else ChildProcessError)(message)
    return evaluation._replace(message=message)
