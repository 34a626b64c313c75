"""A file that grows by whole lines, which anyone may follow and only the holder of its lock may extend."""

from __future__ import annotations

import contextlib
import io
import os
import time
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from srde_asktell.experiment.locking import LockedFile
from srde_asktell.storage.files import sync_file, sync_folder

_SECONDS_BETWEEN_SYNCS = 1.0
_START = 2**18  # bytes


class LineFile:
    """A line survives the death of the process once appended, and a power cut once synced.

    It is the path that is followed, not the open file: another program may replace, edit or delete that.

    Args:
        check_start: Given the first bytes and the path, it refuses a foreign file before that is read whole.

    Attributes:
        size: How many bytes are known: those accepted after reading, and those appended.
    """

    def __init__(self, path: str, check_start: Callable[[bytes, str], None]) -> None:
        self.path, self._check_start = str(Path(path).absolute()), check_start
        if os.path.exists(path) and not os.path.isfile(path):
            raise ValueError(f"the path of a checkpoint must name a file, and {path!r} is not one")
        self._locked: LockedFile | None = None
        self._synced = time.monotonic()
        self._is_unsynced = False
        self.forget()

    def forget(self) -> None:
        self.size = self._checksum = 0
        self._ends_a_line = True
        self._stamp = _Stamp(0, 0, 0, 0)

    def read_new(self) -> bytes:
        """What follows the known content. If the file no longer begins with that, it is forgotten first."""
        with contextlib.nullcontext(self._locked.file) if self._locked else io.FileIO(self.path) as file:
            stamp = _Stamp.of(os.fstat(file.fileno()))
            if stamp != self._stamp:
                file.seek(0)
                self._check_start(file.read(_START), self.path)
            file.seek(self.size if stamp == self._stamp else 0)
            content = file.readall()
        if stamp != self._stamp:
            if len(content) < self.size or zlib.crc32(memoryview(content)[: self.size]) != self._checksum:
                self.forget()
            content, self._stamp = content[self.size :], stamp
        return content

    def accept(self, content: bytes) -> None:
        """Count the start of what was read as known."""
        if content:
            self.size += len(content)
            self._checksum = zlib.crc32(content, self._checksum)
            self._ends_a_line = content.endswith(b"\n")

    def lock(self, patience: float, create: bool) -> None:
        """Lock the file that the path now names, in place of any other that is locked."""
        with contextlib.suppress(OSError, ValueError):
            locked = self._locked
            if (
                locked
                and locked.is_held()
                and os.path.samestat(os.fstat(locked.file.fileno()), os.stat(self.path))
            ):
                return
        self.unlock()
        if create and not os.path.isdir(folder := os.path.dirname(self.path)):
            raise FileNotFoundError(f"cannot write {self.path!r}: create the folder {folder!r}")
        self._locked = LockedFile(self.path, patience, create)

    def unlock(self) -> None:
        locked, self._locked = self._locked, None
        if locked is not None:
            with contextlib.closing(locked), contextlib.suppress(OSError, ValueError):
                if self._is_unsynced:
                    self._sync(locked.file)

    def is_intact(self) -> bool:
        """Whether the lock is still held, and the path names the file as it was last read or written."""
        try:
            return (
                self._locked is not None
                and self._locked.is_held()
                and _Stamp.of(os.stat(self.path)) == self._stamp
            )
        except OSError:
            return False

    def append(self, lines: bytes, sync: bool) -> None:
        """Write after the known content, in place of any torn line. The file must be intact."""
        assert self._locked is not None
        file, lines = self._locked.file, lines if self._ends_a_line else b"\n" + lines
        try:
            if self._stamp.size > self.size:
                file.truncate(self.size)
            written = 0
            while written < len(lines):
                written += file.write(lines[written:])
            self._restamp(file, self.size + len(lines))
            self._is_unsynced = True
            if sync or time.monotonic() - self._synced > _SECONDS_BETWEEN_SYNCS:
                self._sync(file)
            if not self.size:
                sync_folder(os.path.dirname(os.path.realpath(self.path)))
        except BaseException as error:
            with contextlib.suppress(OSError):
                self.cut(self.size)
            if not isinstance(error, OSError):
                raise
            raise OSError(
                error.errno,
                f"cannot write the checkpoint {self.path!r} ({error.strerror}). "
                "It keeps every earlier result: make room, then run again to resume",
            ) from error
        self.accept(lines)

    def cut(self, size: int) -> None:
        assert self._locked is not None
        self._locked.file.truncate(size)
        self._restamp(self._locked.file, size)

    def _restamp(self, file: io.FileIO, size: int) -> None:
        # The system's own stamps tick only every few milliseconds, so a quick edit might not show.
        with contextlib.suppress(OSError):
            os.utime(file.fileno() if os.utime in os.supports_fd else self.path, ns=(time.time_ns(),) * 2)
        self._stamp = _Stamp.of(os.fstat(file.fileno()), size)

    def _sync(self, file: io.FileIO) -> None:
        sync_file(file.fileno())
        self._synced, self._is_unsynced = time.monotonic(), False


class _Stamp(NamedTuple):
    """While it stays the same, the file need not be read again to see that nobody has changed it."""

    inode: int
    modified: int
    changed: int
    size: int

    @classmethod
    def of(cls, status: os.stat_result, size: int | None = None) -> _Stamp:
        size = status.st_size if size is None else size
        return cls(status.st_ino, status.st_mtime_ns, status.st_ctime_ns, size)
