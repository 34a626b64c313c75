"""Prints the version and path of each CPython 3.10 or later on this machine, oldest first.

It looks on PATH, and among those that pyenv and uv manage.
"""

from __future__ import annotations

import os
import re
import subprocess
from collections.abc import Iterator
from pathlib import Path

PROBE = (
    "import ensurepip, sys; v = sys.version_info; "
    "print(v.minor if sys.implementation.name == 'cpython' and v.releaselevel == 'final' else '')"
)


def output_of(*command: str) -> str:
    """What a command prints, or nothing if it is absent or fails."""
    try:
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()
    except (OSError, subprocess.CalledProcessError):
        return ""


def folders() -> Iterator[Path]:
    pyenv = output_of("pyenv", "root") or os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv"
    yield from Path(pyenv).glob("versions/*/bin")
    if uv := output_of("uv", "python", "dir"):
        yield from Path(uv).glob("*/bin")
    yield from map(Path, os.get_exec_path())


found: dict[int, Path] = {}
for folder in folders():
    for path in folder.glob("python3.*"):
        if re.fullmatch(r"python3\.\d\d", path.name) and (minor := output_of(str(path), "-c", PROBE)):
            found.setdefault(int(minor), path)
for number, path in sorted(found.items()):
    print(f"3.{number} {path}")
