"""Where the events of a search are kept: in memory and, if there is one, in a file."""

from __future__ import annotations

import contextlib
import logging
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

from srde_asktell.experiment.line_file import LineFile
from srde_asktell.experiment.lines import check_start, event_line, header_line, lines_of, read_lines
from srde_asktell.experiment.trial_table import TrialTable
from srde_asktell.results.export import Flat
from srde_asktell.storage.files import FormatError, PathLike, write_atomically
from srde_asktell.validation import brief

_log = logging.getLogger("srde_asktell")


class Journal:
    """A table of trials that is kept in step with a path, or with nothing.

    Under the lock the table is the authority: lines that the file loses are written again. At other times the
    file is. Where the two disagree, the file is left alone and the table is saved beside it.

    Args:
        argument: What errors call the path. Without it, there is no file.
        create: Whether a search may begin in it, and a missing file be created.

    Attributes:
        trials: None until the search has begun.
    """

    def __init__(self, argument: str = "", path: PathLike = "", create: bool = True) -> None:
        if argument and (not isinstance(path, str | os.PathLike) or not os.fspath(path)):
            raise TypeError(f"{argument} must be the path of a file, such as 'run.jsonl'; got {brief(path)}")
        self._file = LineFile(os.path.expanduser(path), check_start) if argument else None
        self._how_to_resume = "go on with " if argument == "experiment" else "pass checkpoint="
        self.path = self._file.path if self._file else ""
        self.trials: TrialTable | None = None
        self.may_create = create
        self._is_given_up = self._is_in_transaction = False
        self._size_when_locked: int | None = None
        self._n_lines = 0
        self._last_copy: tuple[TrialTable | None, int, str] = None, 0, ""

    def __str__(self) -> str:
        return f"the checkpoint {self.path!r}"

    def refresh(self) -> None:
        """Take in what others have recorded. If the file changed in another way, `trials` is a new table."""
        if self._file is None:
            return
        former = self.trials
        try:
            self.trials = self._read(self._file, former)
        except (OSError, FormatError) as error:
            if former is None and self.may_create and isinstance(error, FileNotFoundError):
                return
            if former is not None:
                self._rescue(former)
            raise
        if former and self.trials is not former and not set(lines_of(former)) <= set(lines_of(self.trials)):
            self._rescue(former)

    def forget(self) -> None:
        """Have the next refresh read the whole file, since the table may be out of step with it."""
        if self._file:
            self._file.forget()

    @contextlib.contextmanager
    def locked(self, patience: float) -> Iterator[None]:
        """Keep other writers out, waiting so many seconds for them, and refresh. Record only in here."""
        if self._file is None:
            yield
            return
        self._patience = patience
        try:
            with contextlib.suppress(FileNotFoundError) if self.trials else contextlib.nullcontext():
                self._file.lock(patience, self.may_create)
            self.refresh()
            self._size_when_locked = self._file.size
            yield
            self.mend()
        finally:
            self._file.unlock()

    @contextlib.contextmanager
    def transaction(self, sync: bool = True) -> Iterator[None]:
        """Write all events that `trials` gets in here as one line or, after an error, forget them all.

        Args:
            sync: Wait until they are on the disk.
        """
        if self._is_in_transaction:
            yield
            return
        before, self._is_in_transaction = self.trials, True
        count, begun = (len(before.events), before.n_begun) if before else (0, 0)
        try:
            yield
            if (trials := self.trials) is not None and (new := trials.events[count:]):
                del trials.events[count:]
                event = new[0] if len(new) == 1 else {"event": "together", "events": new}
                if self._file and not self._is_given_up:
                    self.mend()
                    self._append(
                        (b"" if before else header_line(trials.headers[0])) + event_line(event), sync
                    )
                trials.events.append(event)
        except BaseException:
            if before is None or before.n_begun != begun:  # an event may have been applied in part
                self.trials = before and TrialTable.of(before.headers[0], before.events[:count])
            raise
        finally:
            self._is_in_transaction = False

    def mend(self) -> None:
        """If another program has been at the locked file, lock what is there now and add what it lacks."""
        if (file := self._file) is None or self.trials is None or self._is_given_up or file.is_intact():
            return
        try:
            file.lock(self._patience, self.may_create)
            size = file.size
            if size and not file.read_new() and file.size == size:  # the same bytes
                return
            self.forget()
            self._size_when_locked = None
            ours = lines_of(self.trials) if self.trials.events else []
            theirs = lines_of(self._read(file, None))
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
        """Record in memory alone from now on, for `save` to write elsewhere."""
        self._is_given_up = True

    def discard_changes(self) -> None:
        """Leave the file as it was when it was locked. Nothing more may be recorded."""
        if self._file and self._size_when_locked is not None and self._file.is_intact():
            self._file.cut(self._size_when_locked)

    def save(self) -> str:
        """See that the results are in a file, and say how to resume from it."""
        with contextlib.suppress(OSError):
            self.mend()
            if self._file and not self._is_given_up:
                return f"the results are in {self.path!r}. Run the same script again to resume"
        assert self.trials is not None
        copy = self._copy(self.trials)
        return f"the results are saved in a new file. To resume, {self._how_to_resume}{copy!r}"

    def _read(self, file: LineFile, trials: TrialTable | None) -> TrialTable | None:
        """The table with the file's new lines, or a new one if the file has changed in another way."""
        try:
            content = file.read_new()
            if not file.size:
                trials, self._n_lines = None, 0
            trials, size = read_lines(content, trials, self.path, self._n_lines + 1)
        except BaseException:
            self.forget()
            raise
        file.accept(content[:size])
        self._n_lines += content.count(b"\n", 0, size)
        return trials

    def _append(self, lines: bytes, sync: bool) -> None:
        assert self._file is not None
        self._file.append(lines, sync)
        self._n_lines += lines.count(b"\n")

    def _rescue(self, former: TrialTable) -> None:
        _log.warning(
            "Another program has changed or deleted %s. All that it held before is saved in %r.",
            self,
            self._copy(former),
        )

    def _copy(self, trials: TrialTable) -> str:
        """Beside the file if that can be done, and otherwise among the temporary files."""
        if self._last_copy[:2] != (trials, len(trials.events)):
            path = None
            with contextlib.suppress(OSError):
                path = self.path and _write_copy(
                    trials, f"{Path(self.path).stem}.rescued-", os.path.dirname(self.path)
                )
            self._last_copy = trials, len(trials.events), path or _write_copy(trials, "srde-asktell-", None)
        return self._last_copy[2]


def read_history(path: PathLike) -> list[Flat]:
    """Return the history in a checkpoint of `minimize` or the file of an `Experiment`.

    The file is only read, so its search may still be going on.

    Args:
        path: The file.

    Returns:
        A flat dict for each finished trial, as in `Result.history`.
    """
    journal = Journal("path", path, create=False)
    journal.refresh()
    return [] if journal.trials is None else journal.trials.exported(are_known=False)


def _write_copy(trials: TrialTable, prefix: str, folder: str | None) -> str:
    handle, path = tempfile.mkstemp(".jsonl", prefix, folder)
    os.close(handle)
    try:
        write_atomically(path, b"".join(lines_of(trials)))
    except OSError:
        os.unlink(path)
        raise
    return path
