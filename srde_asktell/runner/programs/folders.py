"""The folders that the trials of one experiment run in."""

from __future__ import annotations

import contextlib
import itertools
import os
from pathlib import Path

_OWNER = ".experiment"


class TrialFolders:
    """A file in the root names the experiment, so that no other takes the same folders for its trials."""

    def __init__(self, root: Path, experiment: str) -> None:
        if root.exists() and not root.is_dir():
            raise NotADirectoryError(f"{root} is not a folder: give another for the trials")
        self._root = root.resolve()
        try:
            self._owner = os.fsencode(os.path.relpath(os.path.realpath(experiment), root.resolve()))
        except ValueError:  # they are on different drives
            self._owner = os.fsencode(experiment)
        self._check()

    def make(self, label: int | str) -> Path:
        """An earlier try is moved aside. As it may still be running, this one gets another path."""
        self._root.mkdir(parents=True, exist_ok=True)
        if not (self._root / _OWNER).exists():
            with (self._root / _OWNER).open("xb") as file:
                file.write(self._owner)
        self._check()
        folder, tries = self._root / str(label), (self._root / f"{label}.try{n}" for n in itertools.count(1))
        unused = (each for each in tries if not each.exists())
        if folder.exists():
            folder.rename(next(unused))
        if (self._root / f"{label}.try1").exists():
            folder = next(unused)
        folder.mkdir()
        return folder

    def settle(self, folder: Path) -> Path:
        """Give a try that has ended the trial's own name."""
        with contextlib.suppress(OSError):
            return folder.rename(folder.with_suffix(""))
        return folder

    def _check(self) -> None:
        if (mark := self._root / _OWNER).exists():
            if (owner := mark.read_bytes()) != self._owner:
                raise FileExistsError(
                    f"{self._root} has the trials of {os.fsdecode(owner)}: give another folder"
                )
        elif any(each.name.isdigit() or each.name == "probe" for each in self._root.glob("*")):
            raise FileExistsError(
                f"{self._root} has numbered folders of its own: give another for the trials"
            )
