"""Where the events of a search are kept: in memory and, if there is one, in a file."""

from __future__ import annotations

import contextlib
import logging
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

from srde_asktell.experiment.checkpoint_format import event_line, header_line, ledger_lines, read_lines
from srde_asktell.experiment.events import Event, Planned
from srde_asktell.experiment.history import History, Record
from srde_asktell.experiment.identity import Identity
from srde_asktell.experiment.journal import Journal
from srde_asktell.experiment.ledger import Ledger
from srde_asktell.storage.files import FormatError, PathLike, write_atomically
from srde_asktell.validation import brief

_log = logging.getLogger("srde_asktell")


class Checkpoint:
    """A ledger that is kept in memory alone.

    Attributes:
        ledger: None until the search has begun.
        may_create: Whether a search may begin in it, and a missing file be created.
    """

    ledger: Ledger | None = None
    may_create = True
    has_file = False

    def refresh(self) -> None:
        """Take in what others have recorded. If the file changed in another way, `ledger` is a new one."""

    @contextlib.contextmanager
    def locked(self, patience: float) -> Iterator[None]:
        """Keep other writers out, waiting so many seconds for them, and refresh. Record only in here."""
        yield

    def begin(self, identity: Identity, plan: Planned) -> None:
        self.ledger = Ledger(identity)
        self.ledger.apply(plan)

    def record(self, event: Event, sync: bool) -> None:
        """With `sync`, wait until the event is on the disk. An `OSError` records nothing."""
        assert self.ledger is not None
        self.ledger.apply(event)

    def mend(self) -> None:
        """If another program has been at the locked file, lock what is there now and add what it lacks."""

    def give_up_file(self) -> None:
        """Record in memory alone from now on, for `save` to write elsewhere."""

    def discard_changes(self) -> None:
        """Leave the file as it was when it was locked. Nothing more may be recorded."""

    def save(self) -> str:
        """See that the results are in a file, and say how to resume from it."""
        assert self.ledger is not None
        return f"the results are saved in a new file. To resume, pass checkpoint={self._copy(self.ledger)!r}"

    def _copy(self, ledger: Ledger) -> str:
        return _write_copy(ledger, "srde-asktell-", None)


class CheckpointFile(Checkpoint):
    """A ledger that is kept in step with a path.

    Under the lock the ledger is the authority: lines that the file loses are written again. At other times
    the file is. Where the two disagree, the file is left alone and the ledger is saved beside it.

    Args:
        argument: What errors call the path.
        create: Whether a missing file is an empty checkpoint, and not an error.
    """

    has_file = True

    def __init__(self, argument: str, path: PathLike, create: bool) -> None:
        if not isinstance(path, str | os.PathLike) or not os.fspath(path):
            raise TypeError(f"{argument} must be the path of a file, such as 'run.jsonl'; got {brief(path)}")
        self._journal = Journal(os.path.expanduser(path))
        self.path = self._journal.path
        self.may_create = create
        self._is_given_up = False
        self._n_lines = 0
        self._last_copy: tuple[Ledger | None, int, str] = None, 0, ""

    def __str__(self) -> str:
        return f"the checkpoint {self.path!r}"

    def refresh(self) -> None:
        former = self.ledger
        try:
            self.ledger = self._read(former)
        except (OSError, FormatError) as error:
            if former is None and self.may_create and isinstance(error, FileNotFoundError):
                return
            if former is not None:
                self._rescue(former)
            raise
        if (
            former is not None
            and self.ledger is not former
            and not set(ledger_lines(former)) <= set(ledger_lines(self.ledger))
        ):
            self._rescue(former)

    def forget(self) -> None:
        """Have the next refresh read the whole file, since the ledger may be out of step with it."""
        self._journal.forget()

    @contextlib.contextmanager
    def locked(self, patience: float) -> Iterator[None]:
        self._patience = patience
        try:
            with contextlib.suppress(FileNotFoundError) if self.ledger else contextlib.nullcontext():
                self._journal.lock(patience, self.may_create)
            self.refresh()
            self._size_when_locked: int | None = self._journal.size
            yield
            self.mend()
        finally:
            self._journal.unlock()

    def begin(self, identity: Identity, plan: Planned) -> None:
        self._append(header_line(identity) + event_line(plan), sync=True)
        super().begin(identity, plan)

    def record(self, event: Event, sync: bool) -> None:
        if not self._is_given_up:
            self.mend()
            self._append(event_line(event), sync)
        super().record(event, sync)

    def mend(self) -> None:
        if self.ledger is None or self._is_given_up or self._journal.is_intact():
            return
        try:
            self._journal.lock(self._patience, self.may_create)
            size = self._journal.size
            if size and not self._journal.read_new() and self._journal.size == size:  # the same bytes
                return
            self.forget()
            self._size_when_locked = None
            ours, theirs = ledger_lines(self.ledger), ledger_lines(self._read(None))
            if theirs != ours[: len(theirs)]:
                raise FormatError("it has lines that this run did not write")
        except (FormatError, RuntimeError) as error:
            self.forget()
            raise OSError(f"{self} was changed by another program, and is left as it is: {error}") from None
        if len(theirs) < len(ours):
            try:
                self._append(b"".join(ours[len(theirs) :]), sync=True)
            except BaseException:
                self.forget()
                raise
            _log.warning("Another program deleted or cut %s, so it was written again.", self)

    def give_up_file(self) -> None:
        self._is_given_up = True

    def discard_changes(self) -> None:
        if self._size_when_locked is not None and self._journal.is_intact():
            self._journal.cut(self._size_when_locked)

    def save(self) -> str:
        with contextlib.suppress(OSError):
            self.mend()
            if not self._is_given_up:
                return f"the results are in {self.path!r}. Run the same script again to resume"
        return super().save()

    def _read(self, ledger: Ledger | None) -> Ledger | None:
        """The ledger with the file's new lines, or a new one if the file has changed in another way."""
        try:
            content = self._journal.read_new()
            if not self._journal.size:
                ledger, self._n_lines = None, 0
            ledger, size = read_lines(content, ledger, self.path, self._n_lines + 1)
        except BaseException:
            self.forget()
            raise
        self._journal.accept(content[:size])
        self._n_lines += content.count(b"\n", 0, size)
        return ledger

    def _append(self, lines: bytes, sync: bool) -> None:
        self._journal.append(lines, sync)
        self._n_lines += lines.count(b"\n")

    def _rescue(self, former: Ledger) -> None:
        _log.warning(
            "Another program has changed or deleted %s. All that it held before is saved in %r.",
            self,
            self._copy(former),
        )

    def _copy(self, ledger: Ledger) -> str:
        if self._last_copy[:2] != (ledger, len(ledger.events)):
            try:
                path = _write_copy(ledger, f"{Path(self.path).stem}.rescued-", os.path.dirname(self.path))
            except OSError:
                path = super()._copy(ledger)
            self._last_copy = ledger, len(ledger.events), path
        return self._last_copy[2]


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
    history = History.of(ledger, ledger.identity.rebuild_space())
    history.extend(ledger.steps())
    return history.records()


def _write_copy(ledger: Ledger, prefix: str, folder: str | None) -> str:
    handle, path = tempfile.mkstemp(".jsonl", prefix, folder)
    os.close(handle)
    try:
        write_atomically(path, b"".join(ledger_lines(ledger)))
    except OSError:
        os.unlink(path)
        raise
    return path
