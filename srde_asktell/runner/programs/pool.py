"""Worker processes that run a program. Each leads a process group, which a time-out ends whole."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from pathlib import Path

from srde_asktell.arrays import Floats
from srde_asktell.results.problem import Problem
from srde_asktell.results.reading.told import Told
from srde_asktell.runner.call import Call
from srde_asktell.runner.evaluation import Evaluation
from srde_asktell.runner.pools.processes import ProcessPool
from srde_asktell.runner.programs.command import ERRORS, Command
from srde_asktell.runner.programs.folders import TrialFolders
from srde_asktell.runner.programs.launch import Launch, Program
from srde_asktell.space.fidelity import FIDELITY

_ERROR_LINES, _ERROR_CHARACTERS = 10, 1_000


class ProgramPool(ProcessPool):
    """A trial's files are written here, so that an error in that ends the run and is no result."""

    def __init__(
        self,
        program: Program,
        command: Command,
        folders: TrialFolders,
        problem: Problem,
        workers: int,
        timeout: float | None,
    ) -> None:
        super().__init__(program, workers, timeout)
        self._command, self._folders, self._problem = command, folders, problem
        # By worker: the folder, and the point if it is not quite the trial's.
        self._tries: dict[int, tuple[Path, Floats | None]] = {}

    def start(self, worker: int, call: Call) -> None:
        problem, command = self._problem, self._command
        planned = call.x[0, : len(problem.space.low)]
        params = problem.space.params(x := command.placeholders.written(planned, problem))
        if problem.fidelity:
            params[FIDELITY] = problem.fidelity.level(call.x.item(-1))
        label = "probe" if call.is_probe else call.numbers[0]
        folder = self._folders.make(label)
        self._tries[worker] = folder, x if (x != planned).any() else None
        arguments = command.prepare(folder, label, params)
        self._send(worker, [Launch(arguments, folder, command.output, command.columns)])

    def finished(self) -> Iterator[tuple[int, Evaluation]]:
        for worker, evaluation in super().finished():
            used, x = self._tries.pop(worker)
            self._command.inputs.take_back(used, folder := self._folders.settle(used))
            results = evaluation.results or [Told(dict.fromkeys(self._problem.names, math.nan))]
            evaluation = evaluation._replace(results=[results[0]._replace(x=x)])
            yield worker, evaluation if evaluation.failure is None else _with_errors(evaluation, folder)


def _with_errors(evaluation: Evaluation, folder: Path) -> Evaluation:
    """The same failure, with the end of the program's error output."""
    try:
        with (folder / ERRORS).open("rb") as file:
            file.seek(max(0, file.seek(0, os.SEEK_END) - _ERROR_CHARACTERS))
            lines = file.read().decode("utf-8-sig", errors="replace").strip().splitlines()[-_ERROR_LINES:]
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
