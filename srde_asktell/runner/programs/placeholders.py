"""A command and input files with places such as {temp} for a trial's values."""

from __future__ import annotations

import json
import logging
import os
import re
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from srde_asktell.runner.fingerprint import fingerprinter
from srde_asktell.space.fidelity import FIDELITY
from srde_asktell.space.space import Space
from srde_asktell.storage.files import PathLike
from srde_asktell.validation import as_list, brief

_log = logging.getLogger("srde_asktell")

PARAMS, OUTPUT, ERRORS = "params.json", "stdout.txt", "stderr.txt"
_MOST_TEMPLATE_MEGABYTES = 100
_FINGERPRINTED_BYTES = 10**7
# After a dollar sign it is a shell's variable.
_ANY_PLACEHOLDER = re.compile(r"(?<!\$)\{ *[^\W\d][\w.:-]* *\}")


class Placeholders:
    """Only a parameter's name, `id`, `folder` or any `fidelity` makes a placeholder. Other braces stay."""

    def __init__(
        self, command: Sequence[PathLike], templates: Sequence[PathLike], space: Space, has_fidelity: bool
    ) -> None:
        level = [FIDELITY] * has_fidelity
        names = "|".join(map(re.escape, [*space.parameters, *level, "id", "folder"]))
        self._pattern = re.compile(rf"(?<!\$)\{{({names})\}}")
        paths = [Path(path) for path in _as_texts("templates", templates, "a list of files")]
        self._templates = {path.name: _read_template(path) for path in paths}
        if len(self._templates) < len(paths) or not self._templates.keys().isdisjoint(
            (PARAMS, OUTPUT, ERRORS)
        ):
            raise ValueError(
                f"give each template its own name, and none that of {PARAMS}, {OUTPUT} or {ERRORS}"
            )
        arguments = _as_texts("command", command, "a list of the program and its arguments")
        if not arguments:
            raise ValueError(
                "there is no program to run: give it with its arguments, as in ./simulate {temp}"
            )
        varied = [*(space.naming.names[at] for at in space.free), *level]
        self._check_use([*arguments, *(text for text, _ in self._templates.values())], varied)
        copies = {os.path.realpath(spelling): path.name for path in paths for spelling in (path.name, path)}
        self._shared: dict[str, int] = {}
        self._command = [
            self._anchored(argument, copies, not place) for place, argument in enumerate(arguments)
        ]
        words = re.split(r"""[\s=;|&<>()'"]+""", " ".join(arguments))  # as in sh -c "/bin/solve | tail"
        files = map(_sampled, filter(os.path.isfile, [self._command[0], *self._shared, *words]))
        self.fingerprint = fingerprinter(
            [arguments, [text for text, _ in self._templates.values()], *files]
        )()

    def fill(self, folder: Path, label: str, params: Mapping[str, Any]) -> list[str]:
        """Write a trial's input files into its folder, and return its command."""
        texts = {"id": label, "folder": str(folder)}
        texts |= {
            name: each if isinstance(each, str) else json.dumps(each, default=str)
            for name, each in params.items()
        }

        def filled(text: str) -> str:
            return self._pattern.sub(lambda found: texts[found[1]], text)

        (folder / PARAMS).write_text(json.dumps(params, default=str) + "\n")
        for name, (text, mode) in self._templates.items():
            (folder / name).write_bytes(filled(text).encode(errors="surrogateescape"))
            (folder / name).chmod(mode)
        return list(map(filled, self._command))

    def warn_of_changed_files(self) -> None:
        for path, time in list(self._shared.items()):
            if os.path.isfile(path) and os.stat(path).st_mtime_ns != time:
                del self._shared[path]
                advice = f"If the program writes it, name it {{folder}}/{os.path.basename(path)}"
                _log.warning("%s has changed, and all trials share that file. %s.", path, advice)

    def _check_use(self, texts: list[str], varied: list[str]) -> None:
        """A parameter that never reaches the program would be searched in vain."""
        used = {name for text in texts for name in self._pattern.findall(text)}
        unused = ", ".join(f"{{{name}}}" for name in varied if name not in used)
        others = [each for text in texts for each in _ANY_PLACEHOLDER.findall(self._pattern.sub("", text))]
        if unused and others:
            raise ValueError(f"{others[0]} names no parameter, and {unused} is not used: check the spelling")
        if unused:
            _log.warning(
                "%s is in no argument or template, so the program must read it from %s.", unused, PARAMS
            )

    def _anchored(self, argument: str, copies: Mapping[str, str], is_program: bool) -> str:
        """The program runs in another folder, so the files that it is given from this one need full paths."""
        option, path = re.fullmatch(r"([\w-]+=|)(.*)", argument, re.DOTALL).groups()  # type: ignore[union-attr]
        if (copy := copies.get(os.path.realpath(path))) is not None:
            return option + (os.path.join(os.curdir, copy) if is_program else copy)
        if self._pattern.search(path):
            return argument
        if is_program:
            if (program := shutil.which(path)) is None:
                advice = "make it executable" if os.path.dirname(path) else f"write ./{path}"
                raise FileNotFoundError(
                    f"cannot run {path}: {advice if os.path.isfile(path) else 'check its name'}"
                )
            return os.path.abspath(program)
        if os.path.isfile(path):
            self._shared[os.path.abspath(path)] = os.stat(path).st_mtime_ns
        is_given = os.path.isfile(path) or (os.path.isdir(path) and os.path.dirname(path))
        return option + os.path.abspath(path) if is_given else argument


def _as_texts(name: str, given: Any, wanted: str) -> list[str]:
    listed = as_list(name, given, wanted)
    if not all(isinstance(each, str | os.PathLike) for each in listed):
        raise TypeError(f"{name} must be {wanted}, as text; got {brief(given)}")
    return list(map(os.fspath, listed))


def _sampled(path: str) -> tuple[int, bytes]:
    """A file's size and its start, which a program may be allowed to run but not to read."""
    return os.path.getsize(path), _start(path, _FINGERPRINTED_BYTES) if os.access(path, os.R_OK) else b""


def _start(path: PathLike, size: int) -> bytes:
    with open(path, "rb") as file:
        return file.read(size)


def _read_template(path: Path) -> tuple[str, int]:
    """Its text, in which bytes that are not UTF-8 stay as they are, and its permissions."""
    content = _start(path, _MOST_TEMPLATE_MEGABYTES * 10**6 + 1)
    if len(content) > _MOST_TEMPLATE_MEGABYTES * 10**6:
        raise ValueError(
            f"the template {path} has over {_MOST_TEMPLATE_MEGABYTES} MB: put the values in a smaller file"
        )
    if content.startswith((b"\xff\xfe", b"\xfe\xff")):
        raise ValueError(f"the template {path} is UTF-16 text: save it as UTF-8")
    return content.decode(errors="surrogateescape"), path.stat().st_mode & 0o777 | 0o600
