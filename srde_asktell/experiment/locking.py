"""The lock on a checkpoint: a lease in a file beside it, which means the same on every file system."""

from __future__ import annotations

import contextlib
import io
import os
import time

# A holder that shows no sign of life for so many seconds is taken for dead. All releases must agree on it.
LEASE_SECONDS = 15.0
_SECONDS_BETWEEN_BEATS = 0.5
_SECONDS_BETWEEN_TRIES = 0.003


class LockedFile:
    """A file that is open for appending, under its lock.

    Raises:
        RuntimeError: Others, in any process, hold the lock for `patience` seconds, and are alive.
    """

    def __init__(self, path: str, patience: float, create: bool) -> None:
        import filelock  # readers do without it

        self._marker = f"{os.path.realpath(path)}.lock"
        if not create:
            os.stat(path)  # or filelock would make a folder for a file that is gone
        self._lease = filelock.SoftFileLease(
            self._marker,
            lease_duration=LEASE_SECONDS,
            heartbeat_interval=_SECONDS_BETWEEN_BEATS,
            thread_local=False,
        )
        deadline = time.monotonic() + patience
        beats: dict[int, float] = {}  # when each was first seen

        def is_in_use() -> bool:
            """A silent holder is waited for until its lease ends, however short the patience."""
            now = time.monotonic()
            with contextlib.suppress(OSError):
                marker = os.stat(self._marker)
                silence = now - beats.setdefault(marker.st_mtime_ns, now)
                if not marker.st_size and silence > _SECONDS_BETWEEN_BEATS:
                    # A kill or a power cut can leave it empty, and filelock evicts only a damaged one.
                    os.truncate(self._marker, 1)
                    beats.clear()
            return len(beats) > 1 and now >= deadline

        try:
            self._lease.acquire(patience + 2 * LEASE_SECONDS, _SECONDS_BETWEEN_TRIES, cancel_check=is_in_use)
        except filelock.Timeout:
            raise RuntimeError(
                f"the checkpoint {path!r} is in use by a live run: wait for it, stop it, or pass another path"
            ) from None
        except OSError as error:
            problem = f"cannot write the lock {self._marker!r} ({error.strerror})"
            raise OSError(
                error.errno, f"{problem}: make room in its folder, or allow writing there"
            ) from error
        try:
            self._claim, mask = os.stat(self._marker), ~0 if create else ~os.O_CREAT
            self.file = io.FileIO(path, "a+", opener=lambda path, flags: os.open(path, flags & mask, 0o666))
        except BaseException:
            self._lease.release()
            raise

    def is_held(self) -> bool:
        """A holder that was suspended may have lost its lease, and must know before it next writes."""
        try:
            return os.path.samestat(os.stat(self._marker), self._claim)
        except FileNotFoundError:
            return False

    def close(self) -> None:
        try:
            self.file.close()  # first: a network file system passes on what was written only now
        finally:
            self._lease.release()
