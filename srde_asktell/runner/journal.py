"""A file that grows by whole lines, which anyone may follow and only the holder of its lock may extend."""

from __future__ import annotations

import contextlib
import io
import os
import time
from collections.abc import Iterator

from srde_asktell.runner.locking import lock
from srde_asktell.storage.files import sync_file, sync_folder

_SECONDS_BETWEEN_SYNCS = 1.0
# So many bytes at each end of the known content tell whether the file still begins with it.
_FINGERPRINT = 4096


class Journal:
    """A line survives the death of the process once appended, and a power cut once synced.

    Attributes:
        size: How many bytes are known: those accepted after reading, and those appended.
    """

    def __init__(self, path: str) -> None:
        self.path = os.path.abspath(path)
        if os.path.exists(path) and not os.path.isfile(path):
            raise ValueError(f"the path of a checkpoint must name a file, and {path!r} is not one")
        self._file: io.FileIO | None = None
        self._synced = time.monotonic()
        self._is_unsynced = False
        self.forget()

    def forget(self) -> None:
        self.size = 0
        self._head = self._tail = b""

    def read_new(self) -> bytes:
        """What follows the known content. If the file was cut or replaced, that is forgotten first."""
        with contextlib.nullcontext(self._file) if self._file else io.FileIO(self.path) as file:
            file.seek(0)
            if file.read(len(self._head)) == self._head:
                file.seek(self.size - len(self._tail))
                if (content := file.readall()).startswith(self._tail):
                    return content[len(self._tail) :]
            self.forget()
            file.seek(0)
            return file.readall()

    def accept(self, content: bytes) -> None:
        """Count the start of what was read as known."""
        self.size += len(content)
        self._head += content[: _FINGERPRINT - len(self._head)]
        self._tail = (self._tail + content)[-_FINGERPRINT:]

    @contextlib.contextmanager
    def locked(self, patience: float, create: bool) -> Iterator[None]:
        folder = os.path.dirname(self.path)
        if not os.path.isdir(folder):
            raise FileNotFoundError(f"cannot write {self.path!r}: create the folder {folder!r}")
        mask = ~0 if create else ~os.O_CREAT
        with io.FileIO(
            self.path, "a+", opener=lambda path, flags: os.open(path, flags & mask, 0o666)
        ) as file:
            if not lock(file, patience):
                raise RuntimeError(
                    f"the checkpoint {self.path!r} is in use by a live run: wait for it, stop it, "
                    "or pass another path"
                )
            self._file, self._is_trimmed = file, False
            try:
                yield
            finally:
                self._file = None
                if self._is_unsynced:
                    with contextlib.suppress(OSError, ValueError):
                        self._sync(file)

    def append(self, lines: bytes, sync: bool) -> None:
        """Write after the known content, in place of any torn line. Hold the lock, and read first."""
        assert self._file is not None
        try:
            if not self._is_trimmed:
                self.cut(self.size)
                if self.size and not self._tail.endswith(b"\n"):
                    lines = b"\n" + lines
            written = 0
            while written < len(lines):
                written += self._file.write(lines[written:])
            self._is_unsynced = True
            if sync or time.monotonic() - self._synced > _SECONDS_BETWEEN_SYNCS:
                self._sync(self._file)
            if not self.size:
                sync_folder(os.path.dirname(os.path.realpath(self.path)))
            self.accept(lines)
            self._is_trimmed = True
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

    def cut(self, size: int) -> None:
        assert self._file is not None
        self._file.truncate(size)

    def _sync(self, file: io.FileIO) -> None:
        sync_file(file.fileno())
        self._synced, self._is_unsynced = time.monotonic(), False
