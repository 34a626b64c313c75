"""A command as the user gave it, made to work from a trial's folder."""

from __future__ import annotations

import json
import os
import re
import shlex
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from srde_asktell.results.problem import Problem
from srde_asktell.runner.fingerprint import fingerprinter
from srde_asktell.runner.programs.inputs import Inputs
from srde_asktell.runner.programs.placeholders import PARAMS, Placeholders
from srde_asktell.sheets.series import split_columns
from srde_asktell.storage.files import PathLike
from srde_asktell.validation import as_list, brief

OUTPUT, ERRORS = "stdout.txt", "stderr.txt"
_FINGERPRINTED_BYTES = 10**7
# Code runs from where it lies, since it looks for its modules and libraries there.
_INTERPRETER = re.compile(
    r"(\w*python|pypy|(ba|z|da|k|tcl|pw)?sh|[gmn]?awk|rscript|julia|octave|node|ruby|perl|php|lua|java|dotnet)"
    r"[\d.]*(\.exe)?",
    re.IGNORECASE,
)
_LAUNCHERS = {"mpirun", "mpiexec", "srun", "env", "nice", "taskset", "time", "timeout", "xvfb-run"}
_SCRIPT = re.compile(
    r".*\.(py|pyz|sh|bash|awk|r|jl|m|js|mjs|ts|rb|pl|php|lua|tcl|jar|dll|ps1)", re.IGNORECASE
)
# The code is in the arguments, or is a module.
_INLINE = re.compile(r"-[a-zA-Z]?[cm]")
_SECRET = re.compile(
    r"""((?:passw(?:or)?d|secret|token|api[-_]?key)(?:=|: ?)|-(?:passw(?:or)?d|secret|token|api[-_]?key) """
    r"""|Bearer |://[^\s/:@]+:(?=[^\s/]+@))'?[^\s@'"{][^\s@'"]*""",
    re.IGNORECASE,
)


class Command:
    """A file that an argument names is copied for each trial, as nothing says if it is read or written.

    Args:
        own: The experiment's file and the folder of its trials.

    Attributes:
        arguments: With their placeholders.
        output: The file in a trial's folder that has its result, if that is not printed.
        columns: In a fit, those of that file which hold the model's values, if it is a table.
        record: What the experiment's file says of it.
    """

    def __init__(
        self, command: Any, templates: Any, output: Any, problem: Problem, own: Sequence[PathLike]
    ) -> None:
        given = _as_texts("command", command, "a list of the program and its arguments")
        if not given:
            raise ValueError(
                "there is no program to run: give it with its arguments, as in ./simulate {temp}"
            )
        templates = _as_texts("templates", templates, "a list of files or folders")
        file, self.columns = (
            split_columns(output) if problem.fit and isinstance(output, str) else (output, [])
        )
        self.output = _inside(file) or (Path(OUTPUT) if self.columns else None)
        self.placeholders = Placeholders(problem)
        self.inputs = inputs = Inputs(self.placeholders, set(map(os.path.realpath, own)))
        self.placeholders.learn(
            [*given, *(text for each in templates for text in inputs.add_template(Path(each)))]
        )
        if Path(PARAMS) in inputs.sources or self.output in inputs.texts:
            raise ValueError(f"give each template a name of its own, and not {PARAMS} or that of the output")
        self._copies = {os.path.realpath(source): path for path, source in inputs.sources.items()}
        self._copies |= {os.path.realpath(each): Path() for each in templates if os.path.isdir(each)}
        code = _places_of_code(given)
        others = (self._argument(given[at], at in code) for at in range(1, len(given)))
        self.arguments = [self._program(given[0]), *others]
        for stale in filter(None, (self.output, Path(OUTPUT), Path(ERRORS))):
            inputs.drop(stale)
        self.record: dict[str, Any] = {
            "line": _SECRET.sub(r"\1***", shlex.join(given)),
            "templates": templates,
            "output": output and os.fspath(output),
        }
        words = re.split(r"""[\s=;|&<>()'"]+""", " ".join(given))  # as in sh -c "/bin/solve | tail"
        named = map(str, [self.arguments[0], *given, *words, *inputs.sources.values()])
        files = dict.fromkeys(each for each in named if os.path.isfile(each) and not each.startswith("/dev/"))
        sampled = [fingerprinter(_sampled(each))() for each in files]
        self.fingerprint = fingerprinter(
            [given, str(self.output), list(inputs.texts.values()), sampled, *self.columns]
        )()

    def prepare(self, folder: Path, label: int | str, params: Mapping[str, Any]) -> list[str]:
        """Write a trial's files into its folder, and return its command."""
        values = {"id": label, "folder": str(folder), **params}
        (folder / PARAMS).write_text(json.dumps(params, default=str) + "\n")
        self.inputs.put_in(folder, lambda text: self.placeholders.fill(text, values))
        if self.output:
            (folder / self.output).parent.mkdir(parents=True, exist_ok=True)
        return [self.placeholders.fill(each, values, is_argument=True) for each in self.arguments]

    def _program(self, path: str) -> str:
        if (copy := self._copy_of(path)) is not None and (os.path.dirname(path) or not shutil.which(path)):
            return os.path.join(os.curdir, copy)
        if self.placeholders.pattern.search(path):
            is_given = os.path.dirname(path) and not path.startswith("{folder}")
            return os.path.join(os.getcwd(), path) if is_given else path
        if (program := shutil.which(path)) is None:
            advice = "make it executable" if os.path.dirname(path) else f"write ./{path}"
            raise FileNotFoundError(
                f"cannot run {path}: {advice if os.path.isfile(path) else 'check its name'}"
            )
        return os.path.join(os.getcwd(), program)  # abspath would take link/.. for nothing

    def _argument(self, argument: str, is_code: bool) -> str:
        option, path = re.fullmatch(r"([\w-]+=|)(.*)", argument, re.DOTALL).groups()  # type: ignore[union-attr]
        if not path or path == os.curdir or Path(path) == self.output:
            return argument
        if (copy := self._copy_of(path)) is not None:
            return argument if copy == Path(path) else option + str(copy)
        is_given = os.path.isfile(path) or (os.path.isdir(path) and os.path.dirname(path))
        if not is_given or self.placeholders.pattern.search(path):
            return argument
        for template in self.inputs.texts if is_code else ():
            if template.suffix == Path(path).suffix != "" and (Path(path).parent / template).exists():
                raise ValueError(f"{path} would find the {template} beside it: make {path} a template too")
        if is_code or os.path.isabs(path):
            return option + os.path.join(os.getcwd(), path)
        copy = Path(path)
        if os.pardir in copy.parts:
            copy = Path(f"given{len(self.inputs.sources)}", os.path.basename(os.path.realpath(path)))
        self.inputs.add(Path(path), copy)
        return argument if copy == Path(path) else option + str(copy)

    def _copy_of(self, path: str) -> Path | None:
        """Where a trial has its copy of a template, which may be named by either place."""
        return Path(path) if Path(path) in self.inputs.sources else self._copies.get(os.path.realpath(path))


def _inside(output: Any) -> Path | None:
    if output is None:
        return None
    path = Path(_as_texts("output", [output], "the name of a file")[0].removeprefix("{folder}/"))
    if path.is_absolute() or os.pardir in path.parts or not path.name:
        raise ValueError(
            f"output is {brief(output)}, which all trials would share: name a file inside a trial's folder, "
            "such as result.txt"
        )
    return None if path == Path(OUTPUT) else path


def _as_texts(name: str, given: Any, wanted: str) -> list[str]:
    listed = as_list(name, given, wanted)
    if not all(isinstance(each, str | os.PathLike) for each in listed):
        raise TypeError(f"{name} must be {wanted}, as text; got {brief(given)}")
    return list(map(os.fspath, listed))


def _places_of_code(words: list[str]) -> set[int]:
    """Of the program that any launchers start, and of its script if it is an interpreter."""
    places, at = {0}, 0
    while os.path.basename(words[at]) in _LAUNCHERS and (
        later := [place for place in range(at + 1, len(words)) if shutil.which(words[place])]
    ):
        places.add(at := later[0])
    for place in range(at + 1, len(words)) if _INTERPRETER.fullmatch(os.path.basename(words[at])) else ():
        if _INLINE.fullmatch(word := words[place]):
            break
        if os.path.isfile(word):
            is_plainly_run = place == at + 1 or words[place - 1] == "-f" or _sampled(word, 2)[1] == b"#!"
            return places | {place} if is_plainly_run or _SCRIPT.fullmatch(word) else places
    return places


def _sampled(path: str, size: int = _FINGERPRINTED_BYTES) -> tuple[int, bytes]:
    """A file's size and its start, which a program may be allowed to run but not to read."""
    if not os.access(path, os.R_OK):
        return os.path.getsize(path), b""
    with open(path, "rb") as file:
        return os.path.getsize(path), file.read(size)
