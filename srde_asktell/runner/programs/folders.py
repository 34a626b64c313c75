"""The folders that the trials of one experiment run in."""

from __future__ import annotations

import itertools
import os
from pathlib import Path

PROBE = -1

_OWNER = ".experiment"


class TrialFolders:
    """A file in the root names the experiment, so that no other takes the same folders for its trials."""

    def __init__(self, root: Path, experiment: str) -> None:
        if root.exists() and not root.is_dir():
            raise NotADirectoryError(f"{root} is not a folder: give another for the trials")
        self._root = root
        try:
            self._owner = os.fsencode(os.path.relpath(os.path.realpath(experiment), root.resolve()))
        except ValueError:  # they are on different drives
            self._owner = os.fsencode(experiment)
        self._check()

    def of(self, number: int) -> Path:
        return self._root / ("probe" if number == PROBE else str(number))

    def make(self, number: int) -> Path:
        """What an earlier try left is moved aside, or it could be taken for this one's output."""
        self._root.mkdir(parents=True, exist_ok=True)
        if not (self._root / _OWNER).exists():
            with (self._root / _OWNER).open("xb") as file:
                file.write(self._owner)
        self._check()
        if (folder := self.of(number)).exists():
            names = (folder.with_name(f"{folder.name}.try{count}") for count in itertools.count(1))
            folder.rename(next(name for name in names if not name.exists()))
        folder.mkdir()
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
