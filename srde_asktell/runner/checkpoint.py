"""Where the events of a search are kept: in a file, or in memory in case a run is cut short."""

from __future__ import annotations

import contextlib
import os
import tempfile
from collections.abc import Iterator

from srde_asktell.runner.checkpoint_format import event_line, header_line, read_lines
from srde_asktell.runner.events import Event, Planned
from srde_asktell.runner.history import History, Record
from srde_asktell.runner.identity import Identity
from srde_asktell.runner.journal import Journal
from srde_asktell.runner.ledger import Ledger
from srde_asktell.storage.files import PathLike
from srde_asktell.validation import brief


class Checkpoint:
    """A ledger that is kept in memory alone.

    Attributes:
        ledger: None until the search has begun.
    """

    ledger: Ledger | None = None

    def refresh(self) -> None:
        """Take in what others have recorded. If the file was cut or replaced, `ledger` is a new one."""

    @contextlib.contextmanager
    def locked(self, patience: float) -> Iterator[None]:
        """Keep other writers out, waiting so many seconds for them, and refresh. Record only in here."""
        yield

    def begin(self, identity: Identity, plan: Planned) -> None:
        self.ledger = Ledger(identity)
        self.ledger.apply(plan)

    def record(self, event: Event, sync: bool) -> None:
        """With `sync`, wait until the event is on the disk."""
        assert self.ledger is not None
        self.ledger.apply(event)

    def retract(self) -> None:
        """Take back all that was recorded under this lock. Nothing more may be."""

    def save(self) -> str:
        """See that the results are in a file, and say how to resume from it."""
        assert self.ledger is not None
        handle, path = tempfile.mkstemp(prefix="srde-asktell-", suffix=".jsonl")
        os.close(handle)
        journal = Journal(path)
        with journal.locked(patience=0, create=False):
            journal.append(header_line(self.ledger.identity), sync=False)
            for event in self.ledger.events:
                journal.append(event_line(event), sync=False)
        return f"the results are saved in a temporary file. To resume, pass checkpoint={path!r}"


class CheckpointFile(Checkpoint):
    """A ledger that is kept in step with a file.

    Args:
        argument: What errors call the path.
        create: Whether a missing file is an empty checkpoint, and not an error.
    """

    def __init__(self, argument: str, path: PathLike, create: bool) -> None:
        if not isinstance(path, str | os.PathLike) or not os.fspath(path):
            raise TypeError(f"{argument} must be the path of a file, such as 'run.jsonl'; got {brief(path)}")
        self._journal = Journal(os.path.expanduser(path))
        self.path = self._journal.path
        self._may_create = create

    def __str__(self) -> str:
        return f"the checkpoint {self.path!r}"

    def refresh(self) -> None:
        try:
            content = self._journal.read_new()
        except FileNotFoundError:
            if self._may_create:
                return
            raise
        if not self._journal.size:
            self.ledger, self._n_lines = None, 0
        try:
            self.ledger, size = read_lines(content, self.ledger, self.path, self._n_lines + 1)
            self._journal.accept(content[:size])
            self._n_lines += content.count(b"\n", 0, size)
        except BaseException:
            self.forget()
            raise
        self._may_create &= self.ledger is None

    def forget(self) -> None:
        """Have the next refresh read the whole file, since the ledger may be out of step with it."""
        self._journal.forget()

    @contextlib.contextmanager
    def locked(self, patience: float) -> Iterator[None]:
        with self._journal.locked(patience, self._may_create):
            self.refresh()
            self._size_when_locked = self._journal.size
            yield

    def begin(self, identity: Identity, plan: Planned) -> None:
        self._append(header_line(identity) + event_line(plan), sync=True)
        self._may_create = False
        super().begin(identity, plan)

    def record(self, event: Event, sync: bool) -> None:
        self._append(event_line(event), sync)
        super().record(event, sync)

    def retract(self) -> None:
        self._journal.cut(self._size_when_locked)

    def save(self) -> str:
        return f"the results are in {self.path!r}. Run the same script again to resume"

    def _append(self, lines: bytes, sync: bool) -> None:
        self._journal.append(lines, sync)
        self._n_lines += lines.count(b"\n")


def read_history(path: PathLike) -> list[Record]:
    """Return the history in a checkpoint of `minimize` or the file of an `Experiment`.

    The file is only read, so its search may still be going on.

    Args:
        path: The file.

    Returns:
        A flat dict for each finished trial, as in `Result.history`.
    """
    checkpoint = CheckpointFile("path", path, create=False)
    checkpoint.refresh()
    if (ledger := checkpoint.ledger) is None:
        return []
    history = History(ledger.identity.rebuild_space(), ledger.identity.maximize)
    history.extend(ledger.steps())
    return history.records()
