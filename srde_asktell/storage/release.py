"""What tells this release from any other, and one commit from the next."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path

# Nothing in these takes part in a search.
_OUTSIDE_THE_SEARCH = {"analysis", "cli", "experiment", "plot", "report", "runner", "sheets", "__pycache__"}


def _sources(folder: Path) -> Iterator[bytes]:
    for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
        name = entry.name
        if name.endswith(".py") and name.removesuffix(".py").isidentifier():
            yield name.encode() + entry.read_bytes().replace(b"\r\n", b"\n")  # as Git may write on Windows
        elif name.isidentifier() and name not in _OUTSIDE_THE_SEARCH and entry.is_dir():
            yield from _sources(entry)


def _fingerprint() -> str:
    """A digest of the source. A frozen program has none, so there it holds for one process."""
    archive, folder = getattr(__spec__.loader, "archive", None), Path(__file__).parent.parent
    if archive:
        folder = import_module("zipfile").Path(archive, f"{folder.name}/")
    try:
        source = b"".join(_sources(folder))
    except OSError:
        source = b""
    return hashlib.sha256(source or os.urandom(16)).hexdigest()[:32]


# Taken on import, since an upgrade may replace the files while a search is running.
FINGERPRINT = _fingerprint()
