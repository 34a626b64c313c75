"""Atomic writing and checked reading of pickles."""

from __future__ import annotations

import contextlib
import os
import pickle
import stat
import sys
from typing import Any

from srde_asktell.validation import brief

PathLike = str | os.PathLike[str]

_PICKLE_MARK = b"\x80"


class FormatError(ValueError):
    """Stored state that this release cannot read."""


def write_atomically(path: PathLike, content: bytes) -> None:
    """Replace a file so that a crash or a full disk leaves either the old content or the new."""
    target = os.path.realpath(_as_path(path))
    if os.path.exists(target) and not os.path.isfile(target):
        raise OSError(f"cannot write {os.fspath(path)!r}, which is a folder or a device: pass a file's path")
    folder, name = os.path.split(target)
    if not os.path.isdir(folder):
        raise FileNotFoundError(f"cannot write {os.fspath(path)!r}: create the folder {folder!r} first")
    draft = os.path.join(folder, f".{name[:100]}.{os.urandom(6).hex()}.tmp")
    try:
        with open(draft, "xb") as file:
            with contextlib.suppress(OSError):
                os.chmod(draft, stat.S_IMODE(os.stat(target).st_mode))
            file.write(content)
            file.flush()
            sync_file(file.fileno())
        os.replace(draft, target)
    except BaseException as error:
        with contextlib.suppress(OSError):
            os.unlink(draft)
        if isinstance(error, OSError) and error.errno:
            error.filename = os.fspath(path)
        raise
    sync_folder(folder)


def sync_file(descriptor: int) -> None:
    """Wait until what was written to an open file is on the disk."""
    if sys.platform == "darwin":  # there, fsync leaves it in the drive's cache
        import fcntl

        with contextlib.suppress(OSError):  # not every file system has this
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)


def sync_folder(folder: PathLike) -> None:
    """Wait until the names of a folder's new files are on the disk, on systems that can."""
    with contextlib.suppress(OSError):
        descriptor = os.open(os.fspath(folder) or os.curdir, os.O_RDONLY)
        try:
            sync_file(descriptor)
        finally:
            os.close(descriptor)


def read_pickle(path: PathLike) -> Any:
    """Unpickle a file, saying what is wrong with one that does not open."""
    name = _as_path(path)
    with open(name, "rb") as file:
        content = file.read()
    if content and not content.startswith(_PICKLE_MARK):
        raise FormatError(f"{name!r} is not a saved optimizer: pass a file written by save()")
    try:
        return pickle.loads(content)
    except (FormatError, ImportError, AttributeError) as error:
        raise FormatError(f"cannot load {name!r}: {error}") from error
    except Exception as error:  # damaged bytes can make pickle raise nearly anything
        raise FormatError(f"{name!r} is truncated or damaged: restore it from a copy") from error


def _as_path(path: Any) -> str:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a string or a Path, got {brief(path)}; for an open file use pickle")
    return os.fsdecode(path)
