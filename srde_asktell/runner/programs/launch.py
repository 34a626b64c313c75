"""One try of a program, as a worker makes it."""

from __future__ import annotations

import contextlib
import io
import logging
import math
import os
import queue
import subprocess
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from srde_asktell.results.problem import Problem
from srde_asktell.results.reading.told import Told
from srde_asktell.runner.evaluation import Evaluation, failed
from srde_asktell.runner.objective import Objective
from srde_asktell.runner.pools.processes import SIGNALS_FROM_OUTSIDE, signal_name
from srde_asktell.runner.programs.command import ERRORS, OUTPUT
from srde_asktell.runner.programs.printed import Printed
from srde_asktell.runner.programs.printed_values import PrintedValues
from srde_asktell.sheets.series import read_columns
from srde_asktell.sheets.table import Dialect

_PIECE, _PIECES_AHEAD = 2**20, 64
# Seconds: a process that the program leaves behind may hold its output open for ever.
_BETWEEN_LOOKS, _LAST_WORDS = 0.1, 1.0


class Launch(NamedTuple):
    """Its `output` and `columns` are those of the `Command`."""

    arguments: list[str]
    folder: Path
    output: Path | None
    columns: list[str]


class Program(Objective):
    """It is called with a list of one `Launch`, in place of `x`. If that cannot start, it raises."""

    subject = "the program"
    how_to_fail = (
        "have the program print nan and exit with status 0. If it misses a file, make that a template, as "
        "each trial runs in a folder of its own"
    )
    how_to_start_afresh = "begin a new experiment"
    how_to_vouch = "add --same-objective, or same_objective=True in Python"
    rounds_points = True
    _has_warned = False

    def __init__(self, problem: Problem, record: dict[str, Any]) -> None:
        super().__init__(subprocess.Popen, problem, takes_names=True, vectorized=False)
        self.record = {"command": record}

    def __call__(self, x: Any) -> Evaluation:
        ((arguments, folder, output, columns),), started = x, time.time()
        kind = PrintedValues if self.problem.fit else Printed
        printed = kind(self.problem, "the program's output" if output is None else str(output))
        status = _run(arguments, folder, printed if output is None or columns else None)
        if (name := signal_name(status)) is not None:
            crash = failed("crash", 1, started, ChildProcessError(f"the program was ended by {name}"))
            return crash._replace(is_doubtful=name in SIGNALS_FROM_OUTSIDE)
        if status:
            return failed("error", 1, started, ChildProcessError(f"the program exited with status {status}"))
        if output is not None:
            if not (folder / output).is_file():
                return failed("error", 1, started, TypeError(f"the program wrote no file {output}"))
            _check_whole(folder / output)
        try:
            told = _result(printed, output and folder / output, columns)
        except Exception as error:
            return failed("error", 1, started, error)
        if not self._has_warned and (doubt := printed.doubt(told)):
            self._has_warned = True
            logging.getLogger("srde_asktell").warning(doubt)
        return self.evaluation([told], started)


def _run(arguments: list[str], folder: Path, printed: Printed | None) -> int:
    """The result comes through a pipe. In a file, a full disk or a write to /dev/stdout could change it."""
    with (folder / OUTPUT).open("wb", buffering=0) as log, (folder / ERRORS).open("wb") as errors:
        process = subprocess.Popen(
            arguments,
            bufsize=0,
            cwd=folder,
            env=os.environ | {"PWD": str(folder), "OLDPWD": os.getcwd()},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=errors,
        )
        for piece in _pieces(process):
            if printed is not None:
                printed.take(piece)
            with contextlib.suppress(OSError):
                log.write(piece)
    return process.wait()


def _pieces(process: subprocess.Popen[bytes]) -> Iterator[bytes]:
    """Of its output, until that ends or the process has been gone for a while."""
    pieces, is_over, deadline = queue.Queue[bytes](_PIECES_AHEAD), threading.Event(), math.inf

    def read(pipe: io.RawIOBase) -> None:
        with pipe:
            while piece := pipe.read(_PIECE):
                if not is_over.is_set():
                    pieces.put(piece)
        pieces.put(b"")

    threading.Thread(target=read, args=(process.stdout,), daemon=True).start()
    while True:
        try:
            if not (piece := pieces.get(timeout=_BETWEEN_LOOKS)):
                return
            yield piece
        except queue.Empty:
            pass
        if process.poll() is not None:
            deadline = min(deadline, time.monotonic() + _LAST_WORDS)
        if time.monotonic() > deadline and pieces.empty():
            is_over.set()
            return


def _result(printed: Printed, path: Path | None, columns: list[str]) -> Told:
    if path and columns and isinstance(printed, PrintedValues):
        return printed.result(read_columns(str(path), columns, Dialect()))
    if path:
        with path.open("rb") as file:
            while piece := file.read(_PIECE):
                printed.take(piece)
    return printed.result()


def _check_whole(path: Path) -> None:
    """Raise if the file cannot grow, as a full disk may then have cut a number in it."""
    with contextlib.suppress(PermissionError), path.open("ab", buffering=0) as file:
        size = file.tell()
        try:
            file.write(b"\n")
        except OSError as error:
            raise OSError(error.errno, f"it may be cut short: {error.strerror}", str(path)) from None
        file.truncate(size)
