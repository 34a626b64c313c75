"""The files that each trial gets. They are its own, so that it can write to none of the user's."""

from __future__ import annotations

import contextlib
import os
import re
import shutil
from collections.abc import Callable, Container, Iterator
from pathlib import Path

from srde_asktell.runner.programs.placeholders import Placeholders

_MOST_FILES, _MOST_TEMPLATE_MEGABYTES = 20_000, 100
# A larger file is passed on from trial to trial, for as long as they leave it as it is.
_LARGEST_TO_COPY = 100_000
_KEPT = "unchanged"
_SNIFFED, _CHUNK = 8_000, 2**22
_UTF_16 = b"\xff\xfe", b"\xfe\xff"


class Inputs:
    """Paths in a trial's folder are relative to it.

    Args:
        skipped: The real paths of what no trial gets, though it lies in a folder that they do.

    Attributes:
        sources: For each path, the user's file or folder.
        texts: For those of the templates that have placeholders, their content.
    """

    def __init__(self, placeholders: Placeholders, skipped: Container[str]) -> None:
        self._placeholders, self._skipped = placeholders, skipped
        self.sources: dict[Path, Path] = {}
        self.texts: dict[Path, str] = {}
        self._links: dict[Path, str] = {}
        self._spares: dict[Path, list[Path]] = {}
        self._stamps: dict[Path, dict[Path, tuple[int, ...]]] = {}

    def add(self, source: Path, path: Path) -> list[Path]:
        """A file, or a folder with its tree. Return the files that are new."""
        added, root = [], Path(os.path.realpath(source))
        for each, at in self._walk(root, path, ()):
            if self.sources.setdefault(at, each) != each and not (
                each.is_dir() and self.sources[at].is_dir()
            ):
                raise ValueError(f"{self.sources[at]} and {each} would both be a trial's {at}: rename one")
            if len(self.sources) > _MOST_FILES:
                raise ValueError(
                    f"{source} has over {_MOST_FILES:,} files to copy for each trial: give the program the "
                    "full path of those that it only reads"
                )
            if each.is_symlink() and Path(os.path.realpath(each)).is_relative_to(root):
                self._links[at] = os.path.relpath(os.path.realpath(each), each.parent)
            elif each.is_file():
                added.append(at)
        return added

    def add_template(self, source: Path) -> list[str]:
        """A folder's contents go straight into a trial's. Return the texts that may have placeholders."""
        source.stat()
        texts = []
        for path in self.add(source, Path() if source.is_dir() else Path(source.name)):
            if (text := self._read(self.sources[path], is_named=not source.is_dir())) is not None:
                texts.append(text)
                if self._placeholders.pattern.search(text):
                    self.texts[path] = text
        return texts

    def drop(self, path: Path) -> None:
        for each in self.sources, self.texts, self._links:
            each.pop(path, None)

    def put_in(self, folder: Path, fill: Callable[[str], str]) -> None:
        stamps = self._stamps[folder] = {}
        for path, source in self.sources.items():
            (copy := folder / path).parent.mkdir(parents=True, exist_ok=True)
            if path in self._links:
                copy.symlink_to(self._links[path])
            elif source.is_dir():
                copy.mkdir(exist_ok=True)
            else:
                if path in self.texts:
                    copy.write_bytes(fill(self.texts[path]).encode(errors="surrogateescape"))
                elif not self._take_spare(folder, path):
                    shutil.copy2(source, copy)
                copy.chmod(source.stat().st_mode & 0o777 | 0o600)
                if path not in self.texts and (stamp := _stamp(copy))[0] > _LARGEST_TO_COPY:
                    stamps[path] = stamp

    def take_back(self, folder: Path, now_at: Path) -> None:
        """Note the large files that a finished trial has left as they were."""
        for path, stamp in self._stamps.pop(folder).items():
            with contextlib.suppress(OSError):
                if _stamp(now_at / path) == stamp:
                    self._spares.setdefault(path, []).append(now_at / path)

    def _take_spare(self, folder: Path, path: Path) -> bool:
        """The earlier trial keeps a link to one more copy, so that work in its folder harms no original."""
        with contextlib.suppress(KeyError, IndexError, OSError):
            if (stamp := _stamp(spare := self._spares[path].pop())[:2]) == _stamp(
                self.sources[path].resolve()
            )[:2]:
                kept = folder.parent / _KEPT / "{}-{}".format(*stamp) / path
                kept.parent.mkdir(parents=True, exist_ok=True)
                spare.rename(folder / path if kept.exists() else kept)
                spare.symlink_to(os.path.relpath(kept, spare.parent))
        return (folder / path).exists()

    def _walk(self, source: Path, path: Path, above: tuple[str, ...]) -> Iterator[tuple[Path, Path]]:
        """A link to the outside is followed, or a trial could write through it."""
        if (real := os.path.realpath(source)) in self._skipped or source.name == ".git":
            return
        is_inner_link = source.is_symlink() and Path(real).is_relative_to(above[0])
        if is_inner_link or source.is_file() or source.is_dir():
            yield source, path
        if source.is_dir() and not is_inner_link and real not in above:
            for each in sorted(source.iterdir()):
                yield from self._walk(each, path / each.name, (*above, real))

    def _read(self, source: Path, is_named: bool) -> str | None:
        """Bytes that are not UTF-8 stay as they are. None for a binary file, or a large one to copy."""
        pattern, size = self._placeholders.pattern, source.stat().st_size
        with source.open("rb") as file:
            start = file.read(_SNIFFED)
            if start.startswith(_UTF_16):
                if pattern.search((start + file.read(_CHUNK)).decode("utf-16", errors="replace")):
                    raise ValueError(f"the template {source} is UTF-16 text: save it as UTF-8")
                return None
            if b"\0" in start and not is_named:
                return None
            file.seek(0)
            if size > _CHUNK:
                search = re.compile(pattern.pattern.encode()).search
                if not any(map(search, iter(lambda: file.read(_CHUNK) + file.readline(_CHUNK), b""))):
                    return None
                file.seek(0)
            if size > _MOST_TEMPLATE_MEGABYTES * 10**6:
                raise ValueError(
                    f"the template {source} has over {_MOST_TEMPLATE_MEGABYTES} MB: put the placeholders in "
                    "a smaller file"
                )
            return file.read().decode(errors="surrogateescape")


def _stamp(path: Path) -> tuple[int, ...]:
    """A copy keeps the first two from its source. No program can write to it and keep the third."""
    status = path.lstat()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns
