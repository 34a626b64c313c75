"""Numbers and parameters as they are typed on a command line."""

from __future__ import annotations

import json
import math
import re
import unicodedata
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any

from srde_asktell import Categorical, Float, Int

Parameter = Float | Int | Categorical

# Fortran writes its exponents with a D.
_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)([ed][-+]?\d+)?|inf|infinity|nan)", re.ASCII | re.IGNORECASE)
_STARTS_AS_NUMBER = re.compile(r"[-+\N{MINUS SIGN}]?[.,]?\d")
_DIRECTIONS = {"min": False, "minimize": False, "max": True, "maximize": True}
_FORMS = "write NAME=LOW:HIGH for a range or NAME=A,B,C for choices"


def parse_number(what: str, text: str) -> float:
    """A number with a decimal point, nan or inf. `what` names it in an error."""
    if _NUMBER.fullmatch(plain := _plain(text)):
        return float(plain)
    if not plain:
        raise ValueError(f"{what} is empty: give a number")
    if "," in plain:
        raise ValueError(
            f"{what} is {text.strip()!r}, which has a comma: write each number by itself, with a decimal "
            "point and no thousands separator"
        )
    raise ValueError(f"{what} is {text.strip()!r}, which is not a number")


def parse_whole(what: str, text: str) -> int:
    """An integer, which may be written as 12.0 or 1e3."""
    if not parse_number(what, text).is_integer():
        raise ValueError(f"{what} is {text.strip()!r}, which is not a whole number")
    return int(Decimal(_plain(text)))  # a float would round a long seed


def parse_choice(text: str) -> Any:
    """A number or truth value where the text is one, or else the text. A code such as 007 stays text."""
    text = text.strip()
    try:
        choice = json.loads(text)
    except ValueError:
        return text
    return (
        choice if isinstance(choice, int) or (isinstance(choice, float) and math.isfinite(choice)) else text
    )


def find_choice(cell: str, parameter: Categorical, decimal_comma: bool = False) -> Any:
    """The choice that a cell names, or else its text, which the library will report."""
    if cell in parameter.choices:
        return cell
    alike = [
        choice for choice in parameter.choices if isinstance(choice, str) and folded(choice) == folded(cell)
    ]
    if len(alike) == 1:
        return alike[0]
    choice = parse_choice(cell.lower().replace(",", ".") if decimal_comma else cell.lower())
    return cell if isinstance(choice, str) else choice


def folded(text: str) -> str:
    """The text without what people and programs vary: capitals, spaces and the encoding of accents."""
    return "_".join(unicodedata.normalize("NFKC", text).casefold().split())


def parse_setting(texts: Iterable[str], space: Mapping[str, Parameter]) -> dict[str, Any]:
    """The values of arguments such as `temp=55` and `salt=K`."""
    setting: dict[str, Any] = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.partition("="))
        if name not in space or not value:
            raise ValueError(
                f"cannot read {text.strip()!r}: write NAME=VALUE, with a name from {', '.join(space)}"
            )
        if name in setting:
            raise ValueError(f"{name} is given twice: give one value")
        parameter = space[name]
        setting[name] = (
            find_choice(value, parameter) if isinstance(parameter, Categorical) else parse_number(name, value)
        )
    return setting


def parse_space(texts: Iterable[str]) -> dict[str, Parameter]:
    """The parameters of arguments such as `temp=20:90`, `rate=1e-5:1:log` and `salt=Na,K`."""
    space: dict[str, Parameter] = {}
    for text in texts:
        name, _, setting = (part.strip() for part in text.partition("="))
        if not (name and setting):
            raise ValueError(f"cannot read the parameter {text.strip()!r}: {_FORMS}, with no spaces")
        if name in space:
            raise ValueError(f"the parameter {name} is given twice: rename one")
        try:
            space[name] = _parse_parameter(setting)
        except (TypeError, ValueError) as error:
            raise ValueError(f"in {text!r}, {error}") from None
    return space


def parse_objectives(text: str | None, maximize: bool) -> list[bool]:
    """For each objective, whether it is maximized; from a count, or from directions such as `max,min`."""
    if text is None:
        return [maximize]
    if re.fullmatch(r"[1-9]\d{0,2}", text):
        return [maximize] * int(text)
    words = [word.strip().lower() for word in text.split(",")]
    if not set(words) <= _DIRECTIONS.keys():
        raise ValueError(
            f"--objectives is {text.strip()!r}: give their number, or directions such as max,min"
        )
    if maximize:
        raise ValueError("--objectives gives the directions already: leave out --maximize")
    return [_DIRECTIONS[word] for word in words]


def describe(parameter: Parameter) -> str:
    """The parameter in words, so that a mistake in its notation shows at once."""
    if isinstance(parameter, Categorical):
        return f"one of {', '.join(map(str, parameter.choices))}"
    is_whole = isinstance(parameter, Int)
    words = f"{'whole numbers' if is_whole else 'numbers'} from {parameter.low:.15g} to {parameter.high:.15g}"
    if parameter.step != (1 if is_whole else None):
        words += f" in steps of {parameter.step:.15g}"
    return f"{words}, on a log scale" if parameter.log else words


def _plain(text: str) -> str:
    return text.strip().lower().replace("\N{MINUS SIGN}", "-").replace("d", "e")


def _parse_parameter(setting: str) -> Parameter:
    if setting.startswith("["):
        return _categorical(_parse_list(setting))
    if ":" in setting and ("," not in setting or _STARTS_AS_NUMBER.match(setting)):
        return _parse_range(*setting.split(":"))
    return _categorical([parse_choice(choice) for choice in setting.split(",")])


def _parse_range(low: str, high: str, *words: str) -> Float | Int:
    kind, parse = (Int, parse_whole) if "int" in words else (Float, parse_number)
    settings: dict[str, Any] = {"low": parse("the low end", low), "high": parse("the high end", high)}
    for word in words:
        if word == "log":
            settings["log"] = True
        elif word.startswith("step=") and "step" not in settings:
            settings["step"] = parse("the step", word.removeprefix("step="))
        elif word != "int":
            raise ValueError(f"{word!r} is not understood: after LOW:HIGH may come :int, :log and :step=SIZE")
    return kind(**settings)


def _parse_list(setting: str) -> list[Any]:
    try:
        choices: list[Any] = json.loads(setting)
        json.dumps(choices, allow_nan=False)
    except ValueError:
        raise ValueError("""the choices are no JSON list: write them as NAME='["a,b", "c"]'""") from None
    return choices


def _categorical(choices: list[Any]) -> Categorical:
    if len(choices) < 2:
        raise ValueError(f"there is nothing to choose from: {_FORMS}")
    if "" in choices:
        raise ValueError("a choice is empty: put one comma, and no space, between two choices")
    if len(set(map(repr, choices))) < len(choices):
        raise ValueError("a choice is given twice: list each once, and write numbers with a decimal point")
    return Categorical(choices)
