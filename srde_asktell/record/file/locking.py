"""A lock on a file that does not outlast the process that took it."""

from __future__ import annotations

import errno
import io
import os
import sys
import time
import weakref

from srde_asktell.record.file.lock_file import LockFile

_SECONDS_BETWEEN_TRIES = 0.003

if sys.platform == "win32":
    import msvcrt

    # Windows bars readers from locked bytes, so lock one that lies past the content.
    _FAR_BYTE = 2**40

    def _take(file: io.FileIO) -> None:
        file.seek(_FAR_BYTE)
        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)

else:
    import fcntl

    _locked: weakref.WeakSet[io.FileIO] = weakref.WeakSet()

    def _take(file: io.FileIO) -> None:
        _locked.add(file)
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)

    def _disown() -> None:
        # A forked worker shares its parent's locks, and would hold them after the parent was killed.
        for file in _locked:
            file.close()

    os.register_at_fork(after_in_child=_disown)


class LockedFile:
    """A file that is open for appending, under the system's lock or, where there is none, a `LockFile`.

    Raises:
        RuntimeError: Others, in any process, hold the lock for `patience` seconds.
    """

    file: io.FileIO

    def __init__(self, path: str, patience: float, create: bool) -> None:
        self._path, self._mask = path, ~0 if create else ~os.O_CREAT
        self._lock_file: LockFile | None = None
        deadline = time.monotonic() + patience
        while not self._try():
            # Whether the holder of a lock file is dead may take longer to find out.
            if time.monotonic() >= deadline and (self._lock_file is None or self._lock_file.has_live_holder):
                raise RuntimeError(
                    f"the checkpoint {path!r} is in use by a live run: wait for it, stop it, "
                    "or pass another path"
                )
            time.sleep(_SECONDS_BETWEEN_TRIES)

    def is_held(self) -> bool:
        return self._lock_file is None or self._lock_file.is_held()

    def close(self) -> None:
        try:
            self.file.close()  # first: a network file system passes on what was written only now
        finally:
            if self._lock_file is not None:
                self._lock_file.release()

    def _try(self) -> bool:
        if self._lock_file is not None and not self._lock_file.try_to_take():
            return False
        is_locked = False
        try:
            self.file = io.FileIO(
                self._path, "a+", opener=lambda path, flags: os.open(path, flags & self._mask, 0o666)
            )
            is_locked = self._lock_file is not None or self._take()
        finally:
            if not is_locked and hasattr(self, "file"):
                self.close()
        return is_locked

    def _take(self) -> bool:
        try:
            _take(self.file)
        except OSError as error:
            if error.errno not in (errno.EAGAIN, errno.EACCES):
                self._lock_file = LockFile(f"{os.path.realpath(self._path)}.lock")
            return False
        return True
