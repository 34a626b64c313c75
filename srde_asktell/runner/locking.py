"""A lock on an open file that ends with the process that took it."""

from __future__ import annotations

import errno
import io
import logging
import os
import sys
import time
import weakref

_log = logging.getLogger("srde_asktell")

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


def lock(file: io.FileIO, patience: float) -> bool:
    """Lock a file until it is closed. False if others, in any process, hold it for `patience` seconds."""
    deadline = time.monotonic() + patience
    while True:
        try:
            _take(file)
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.EACCES):
                if time.monotonic() >= deadline:
                    return False
                time.sleep(_SECONDS_BETWEEN_TRIES)
                continue
            _log.warning("%r cannot be locked (%s): make sure that only one run uses it", file.name, error)
        return True
