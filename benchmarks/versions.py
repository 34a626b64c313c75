"""Copies of the library, as it is in a folder or was at a commit, for child processes to import."""

from __future__ import annotations

import hashlib
import io
import subprocess
import sys
import tarfile
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from benchmarks.errors import UsageError

CHECKOUT = Path(__file__).parent.parent
_PACKAGES = ("srde_asktell", "integrations/srde_optuna")


class Version(NamedTuple):
    """A copy, in a folder that is named by a digest of its source. So changed code never meets old runs."""

    folder: Path

    @property
    def solver(self) -> str:
        """The name that its runs have in the cache."""
        return f"srde@{self.folder.name}"

    def activate(self) -> None:
        """Have this process import the library from the copy."""
        sys.path[:0] = [str(self.folder), str(self.folder / "integrations")]
        if not Path(str(import_module("srde_asktell").__file__)).is_relative_to(self.folder):
            raise RuntimeError("another copy of srde_asktell was imported first")


def copy_version(source: str, cache: Path) -> Version:
    """Copy the library from a checkout or, if there is no such folder, from a git revision of this one."""
    files = _read_folder(Path(source)) if Path(source).is_dir() else _read_revision(source)
    if "srde_asktell/__init__.py" not in files:
        raise UsageError(f"{source} holds no srde_asktell: give the root of a checkout, or a git revision")
    folder = (
        cache.resolve() / "versions" / hashlib.sha256(repr(sorted(files.items())).encode()).hexdigest()[:12]
    )
    for name, content in files.items():
        if not (path := folder / name).exists() or path.read_bytes() != content:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
    return Version(folder)


def _read_folder(root: Path) -> dict[str, bytes]:
    paths = (path for package in _PACKAGES for path in (root / package).rglob("*.py"))
    return {path.relative_to(root).as_posix(): path.read_bytes() for path in paths}


def _read_revision(revision: str) -> dict[str, bytes]:
    command = ["git", "-C", str(CHECKOUT), "archive", "--end-of-options", revision, *_PACKAGES]
    archived = subprocess.run(command, capture_output=True, check=False)
    if archived.returncode:
        raise UsageError(f"{revision!r} is neither a folder nor a git revision of this checkout")
    with tarfile.open(fileobj=io.BytesIO(archived.stdout)) as archive:
        sources = ((each.name, archive.extractfile(each)) for each in archive if each.name.endswith(".py"))
        return {name: file.read() for name, file in sources if file is not None}
