"""A lock for file systems that have none: a file that only one process can create."""

from __future__ import annotations

import contextlib
import os
import platform
import sys
import threading
import time

SECONDS_BETWEEN_BEATS = 0.5
# A holder that has shown no sign of life for so many seconds is taken for dead.
LONGEST_SILENCE = 15.0


class LockFile:
    """The file names its holder, and ends with a count that a thread of the holder keeps raising.

    A holder on this machine is known to be dead once its process is gone. Any other is watched, so that no
    two clocks need agree. One that was only suspended finds by `is_held` that it has lost the lock.

    Attributes:
        has_live_holder: Whether another holder has shown a sign of life since the first try.
    """

    def __init__(self, path: str) -> None:
        self.has_live_holder = False
        self._path = path
        self._name = f"{_machine()}\n{os.getpid()}\n{os.urandom(8).hex()}\n".encode()
        self._released: threading.Event | None = None
        self._seen: bytes | None = None
        self._seen_since = 0.0
        self._guard: LockFile | None = None

    def try_to_take(self) -> bool:
        try:
            descriptor = os.open(self._path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)
        except FileExistsError:
            self._remove_if_dead()
            return False
        try:
            self._beat(descriptor, 0)
        except BaseException:
            os.close(descriptor)
            os.unlink(self._path)
            raise
        self._released = threading.Event()
        self._beater = threading.Thread(
            target=self._keep_beating, args=(descriptor, self._released), daemon=True
        )
        self._beater.start()
        return True

    def is_held(self) -> bool:
        return (self._read() or b"").startswith(self._name)

    def release(self) -> None:
        released, self._released = self._released, None
        if released is not None:
            released.set()
            self._beater.join()
            if self.is_held():
                with contextlib.suppress(FileNotFoundError):
                    os.unlink(self._path)

    def _keep_beating(self, descriptor: int, released: threading.Event) -> None:
        count = 0
        while not released.wait(SECONDS_BETWEEN_BEATS):
            count += 1
            with contextlib.suppress(OSError):
                self._beat(descriptor, count)
        os.close(descriptor)

    def _beat(self, descriptor: int, count: int) -> None:
        os.lseek(descriptor, 0, os.SEEK_SET)
        os.write(descriptor, self._name + str(count).encode())
        os.fsync(descriptor)  # or other machines might not see it

    def _read(self) -> bytes | None:
        try:
            with open(self._path, "rb") as file:
                return file.read()
        except OSError:
            return None

    def _remove_if_dead(self) -> None:
        content, now = self._read(), time.monotonic()
        if content != self._seen or not self._seen_since:
            self.has_live_holder = self._seen is not None
            self._seen, self._seen_since = content, now
        if now - self._seen_since < LONGEST_SILENCE and not _has_exited(content or b""):
            return
        # Many may find it dead at once, and none must remove the lock that the quickest has taken since.
        guard = self._guard = self._guard or LockFile(f"{self._path}~")
        if guard.try_to_take():
            try:
                if self._read() == content:
                    with contextlib.suppress(FileNotFoundError):
                        os.unlink(self._path)
            finally:
                guard.release()


def _machine() -> str:
    """Where a process id has its meaning. Containers may share a host's name, and nothing else."""
    try:
        with open("/proc/sys/kernel/random/boot_id") as boot:
            return f"{platform.node()} {boot.read().strip()} {os.readlink('/proc/self/ns/pid')}"
    except OSError:
        return platform.node()


def _has_exited(content: bytes) -> bool:
    machine, _, rest = content.decode(errors="replace").partition("\n")
    process, is_whole, _ = rest.partition("\n")
    if sys.platform == "win32" or machine != _machine() or not (is_whole and process.isdigit()):
        return False
    try:
        os.kill(int(process), 0)  # sends no signal
    except (OSError, OverflowError) as error:
        return isinstance(error, ProcessLookupError)
    return False
