"""Where the events of a run are kept: in a checkpoint file, or in memory in case the run is cut short."""

from __future__ import annotations

import contextlib
import os
import tempfile

from srde_asktell.runner.checkpoint_format import event_line, header_line, parse
from srde_asktell.runner.events import Event, Finished
from srde_asktell.runner.history import History, Record
from srde_asktell.runner.identity import Identity
from srde_asktell.runner.journal import Journal
from srde_asktell.storage.files import PathLike
from srde_asktell.validation import brief

# A result that took longer than this is worth a wait for the disk.
_COSTLY_SECONDS = 0.1


class Checkpoint:
    """A checkpoint file, locked while it is open. Nothing is written before `begin`."""

    def __init__(self, path: PathLike) -> None:
        self._path = _as_path("checkpoint", path)
        self._journal = Journal(self._path)
        self._resumed_size = 0

    def read(self, wanted: Identity) -> tuple[int | None, list[Event]]:
        """The seed to run with, and the events so far."""
        identity, events, self._resumed_size = parse(self._journal.read(), self._path)
        if identity is None:
            return wanted.seed, []
        if conflict := identity.conflict(wanted):
            raise ValueError(
                f"the checkpoint {self._path!r} belongs to {conflict}. "
                "Use the same settings to resume it, or another path to start afresh"
            )
        return identity.seed, events

    def begin(self, identity: Identity) -> None:
        self._journal.cut(self._resumed_size)
        if not self._resumed_size:
            self._journal.append(header_line(identity), sync=True)
        elif not self._journal.read().endswith(b"\n"):
            self._journal.append(b"\n")

    def record(self, event: Event) -> None:
        seconds = event.evaluation.finished - event.evaluation.started if isinstance(event, Finished) else 0
        self._journal.append(event_line(event), sync=seconds > _COSTLY_SECONDS)

    def retract(self, everything: bool) -> None:
        """Take back what this run has written, or all that the file holds."""
        self._journal.cut(0 if everything else self._resumed_size)

    def save(self) -> str:
        """Say how to resume."""
        return f"the results are in {self._path!r}. Run the same script again to resume"

    def close(self) -> None:
        self._journal.close()


class NoCheckpoint:
    """The same for a run that was given no path."""

    def __init__(self) -> None:
        self._events: list[Event] = []

    def read(self, wanted: Identity) -> tuple[int | None, list[Event]]:
        return wanted.seed, []

    def begin(self, identity: Identity) -> None:
        self._identity = identity

    def record(self, event: Event) -> None:
        self._events.append(event)

    def retract(self, everything: bool) -> None:
        self._events.clear()

    def save(self) -> str:
        handle, path = tempfile.mkstemp(prefix="srde-asktell-", suffix=".jsonl")
        os.close(handle)
        with contextlib.closing(Journal(path)) as journal:
            journal.append(header_line(self._identity))
            for event in self._events:
                journal.append(event_line(event))
        return f"the results are saved in a temporary file. To resume, pass checkpoint={path!r}"

    def close(self) -> None:
        self._events.clear()


def read_history(path: PathLike) -> list[Record]:
    """The history in a checkpoint, as in `Result.history`. The run may be live: the file is only read."""
    name = _as_path("path", path)
    with open(name, "rb") as file:
        identity, events, _ = parse(file.read(), name)
    if identity is None:
        return []
    history = History(identity.rebuild_space())
    for event in events:
        if isinstance(event, Finished):
            history.add(event)
    return history.records()


def _as_path(name: str, path: PathLike) -> str:
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise TypeError(f"{name} must be the path of a file, such as 'run.jsonl'; got {brief(path)}")
    return os.path.expanduser(path)
