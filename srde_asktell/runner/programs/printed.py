"""The result in what a program printed or wrote: in its last line, or in lines such as gain = 37.1."""

from __future__ import annotations

import codecs
import contextlib
import json
import math
import re
from typing import Any

from srde_asktell.results.labels import is_result_column
from srde_asktell.results.problem import Problem
from srde_asktell.results.reading.columns import Columns
from srde_asktell.results.reading.told import ResultReader, Told
from srde_asktell.runner.returns import WrongFormError
from srde_asktell.sheets.cells import parse_reading
from srde_asktell.validation import brief

_MOST_LEADS = 100
_ROUNDING = 0.01
_COLOURS = re.compile(r"\x1b\[[\d;]*[A-Za-z]")
# Fortran drops the letter from an exponent of three digits, and has Q for its longest numbers.
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])(?:(?=[-+]\d{3}$)|[qQ](?=[-+]?\d+$))")
_NUMBER = r"[-+\u2212]?(?:(?:\d+\.?\d*|\.\d+)(?:[edq][-+]?\d+|(?<=[\d.])[-+]\d{3})?|(?:nan|inf|infinity)\b)"
_SIGN = rf"""(?:["']| [(\[]\D[^\n)\]]{{0,20}}[)\]])?[ \t]*(?:=(?!=)|:(?=[ \t]*{_NUMBER}))[ \t]*"""
# A unit may follow a number, but not a multiple such as k, nor more of it, as in 37,1 or 1 + 2j or 1 x 10^3.
_MORE = re.compile(
    r"[fpnuµμmkgtjx(#]|[,.:/*^+'_\u00a0\u202f-][-+]?\d|[edq][-+]?$|(,? +[-+]?\d[\d.e+-]*)+$"
    r"| +((?-i:k|meg)\b(?! *=)|\d{3}\b|e[-+]?\d|[x*\u00d7] *10|[-+/] *j?\.?\d)",
    re.IGNORECASE,
)
_READING = re.compile(rf"""(?:["']|np\.float\d+\()?({_NUMBER})""", re.IGNORECASE)
_LEAD = re.compile(r"[^\W\d_]+(?=[ \t]+$)|^\s*(#|//|\* )")
# Words before a name that leave it the result, and those that make it none.
_NEUTRAL = {"final", "result", "info", "debug", "warning"}
_NO_RESULT = {"target", "goal", "desired", "expected", "initial", "let", "set"}


class Printed:
    """Takes a text piece by piece, and keeps only what may be the result.

    Args:
        what: How messages call the text.
    """

    longest_line = 1_000_000

    def __init__(self, problem: Problem, what: str) -> None:
        self._problem, self._what = problem, what
        self._decoder: codecs.IncrementalDecoder | None = None
        self._rest = self._last = ""
        self._patterns = {
            name: re.compile(rf"""{re.escape(name)}{_SIGN}(?=(.{{0,80}}))""", re.I)
            for name in problem.measured
        }
        # For each name, by any word that leads it, as "mean" does in "mean gain = 3": what last followed it.
        self._named: dict[str, dict[str, str]] = {name: {} for name in problem.measured}

    def take(self, piece: bytes) -> None:
        if self._decoder is None:
            is_wide = piece.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
            self._decoder = codecs.getincrementaldecoder("utf-16" if is_wide else "utf-8-sig")("replace")
        lines, _, rest = (self._rest + self._decoder.decode(piece).replace("\r", "\n")).rpartition("\n")
        self._rest = rest[-self.longest_line :]
        self._scan(lines)

    def result(self) -> Told:
        """A text with no result may be how the program gives up. One of the wrong form is a mistake."""
        self._scan(self._rest)
        problem, line = self._problem, self._last
        printed = parsed(line)
        try:
            if printed:
                return self._told(printed)
        except (TypeError, ValueError) as error:
            if (isinstance(printed, dict) and printed.keys() & set(problem.measured)) or not any(
                self._named.values()
            ):
                raise WrongFormError(
                    f"{self._what} ends in {brief(line)}, but {error}. {self._advice}"
                ) from None
        if not any(self._named.values()):
            raise TypeError(
                f"{self._what} has no {problem.names[0]}, and ends in {brief(line)}. {self._advice}"
            )
        readings = {name: self._reading(name) for name in problem.names if self._named[name]}
        if any(map(math.isnan, readings.values())):
            return self._told([math.nan])
        return self._told({name: self._reading(name) for name in problem.measured})

    def doubt(self, told: Told) -> str | None:
        """For a last line of bare numbers that another line contradicts."""
        name = self._problem.names[0]
        with contextlib.suppress(TypeError):
            if not self._last.startswith("{") and abs(
                self._reading(name) - told.outputs[name]
            ) > _ROUNDING * abs(told.outputs[name]):
                return (
                    f"The result is the last line of {self._what}, {brief(self._last)}, although another "
                    f"line says {name} = {self._reading(name):g}. If that is the result, print any word last."
                )
        return None

    @property
    def _advice(self) -> str:
        measured = self._problem.measured
        example = json.dumps(dict.fromkeys(measured, 1.5), ensure_ascii=False)
        number = "a number, or " * (len(measured) == 1)
        return f"It must have lines such as '{measured[0]} = 1.5', or end in {number}JSON such as {example}"

    def _scan(self, lines: str) -> None:
        lines = _COLOURS.sub("", lines) if "\x1b" in lines else lines
        self._last = lines.rstrip().rpartition("\n")[2].strip() or self._last
        folded = lines.lower()
        for name, pattern in self._patterns.items():
            for found in pattern.finditer(lines) if name.lower() in folded else ():
                before = lines[max(found.start() - 40, 0) : found.start()].rpartition("\n")[2]
                is_twin = found[0][: len(name)] != name and found[0][: len(name)] in self._patterns
                if not (is_twin or before[-1:].isalnum() or before.endswith(("_", ".", "-", "/", "@"))):
                    self._note(name, word[0].lower() if (word := _LEAD.search(before)) else "", found[1])

    def _note(self, name: str, lead: str, text: str) -> None:
        leads, lead = self._named[name], "" if lead in _NEUTRAL else lead
        if lead not in _NO_RESULT and (len(leads) < _MOST_LEADS or not lead):
            leads[lead] = text.strip()

    def _reading(self, name: str) -> float:
        leads = self._named[name]
        if not leads:
            raise TypeError(f"{self._what} has no line such as '{name} = 1.5'")
        if "" not in leads and len(leads) > 1:
            first, second, *_ = leads
            raise WrongFormError(
                f"{self._what} has both '{first} {name}' and '{second} {name}': give the result its own name"
            )
        text = leads.get("", next(iter(leads.values())))
        try:
            found = _READING.match(text)
            return _number(found[1] if found and not _MORE.match(text, found.end()) else text)
        except ValueError:
            raise TypeError(f"{self._what} has {name} = {brief(text)}, which is no plain number") from None

    def _told(self, printed: Any) -> Told:
        problem = self._problem
        told = ResultReader(problem, keeps_others=True).read(problem.space.low, _by_name(printed, problem))
        if isinstance(printed, dict):  # whatever else it has, such as the settings, must not cost the result
            told.outputs.update(Columns(problem, printed).read_others(printed, is_strict=False))
        return told


def _number(text: str) -> float:
    return parse_reading("", _FORTRAN_EXPONENT.sub("e", text) if "." in text else text)


def parsed(line: str) -> Any:
    """JSON or a list of numbers; None for any other line."""
    try:
        return json.loads(line) if line.startswith(("{", "[")) else list(map(_number, line.split()))
    except (ValueError, RecursionError):
        return None


def _by_name(printed: Any, problem: Problem) -> dict[str, Any]:
    columns = problem.measured
    if isinstance(printed, dict):
        kept = {name: each for name, each in printed.items() if name in columns or is_result_column(name)}
        if not kept or any(isinstance(each, bool) for each in kept.values()):
            raise ValueError(f"that has no number for {', '.join(columns)}")
        return {
            name: parse_reading(name, each) if isinstance(each, str) else each for name, each in kept.items()
        }
    if len(printed) == 1 and isinstance(printed[0], float) and math.isnan(printed[0]):
        printed *= len(columns)
    if len(printed) != len(columns):
        raise ValueError(f"that is not one number for each of {', '.join(columns)}")
    return dict(zip(columns, printed, strict=True))
