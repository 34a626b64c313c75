"""Parameters, objectives and results as they are typed on a command line."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from srde_asktell import Categorical, Experiment, Float, Int, Ordinal
from srde_asktell.results.labels import NOTES
from srde_asktell.results.limits import read_limits
from srde_asktell.sheets.cells import find_choice, parse_number, parse_output, parse_reading, parse_whole
from srde_asktell.space.fidelity import FIDELITY, Fidelity
from srde_asktell.space.ordinal_scale import is_number
from srde_asktell.space.parameters import Parameter

_STARTS_AS_NUMBER = re.compile(r"[-+\N{MINUS SIGN}]?[.,]?\d")
_ENDS_IN_ZERO = re.compile(r"[-+]?\d*\.\d+0")
_DIRECTIONS = {"min": False, "minimize": False, "max": True, "maximize": True}
_FORMS = "write NAME=LOW:HIGH for a range or NAME=A,B,C for choices"
_ORDERED = ":ordered"


class Assignments(NamedTuple):
    params: dict[str, Any]
    readings: dict[str, float]
    others: dict[str, Any]
    notes: str | None


class Goal(NamedTuple):
    """`maximize` has a flag for each objective, or is None if no direction was given."""

    objectives: int
    maximize: list[bool] | None
    names: list[str] | None = None


def parse_assignments(texts: Iterable[str], run: Experiment) -> Assignments:
    """Arguments such as `temp=55`, `yield=0.8` and `notes=cloudy`. Any level is among the `params`."""
    space = run.space
    if (fidelity := run.fidelity) is not None:  # its level is typed like the value of a parameter
        space[FIDELITY] = Categorical(list(fidelity)) if isinstance(fidelity, dict) else fidelity
    results = [*run.names, *(read_limits(limit)[0].name for limit in run.limits)]
    return parse_setting(texts, space, list(dict.fromkeys(results)))


def parse_setting(
    texts: Iterable[str], space: Mapping[str, Parameter], results: Sequence[str] = ()
) -> Assignments:
    """With the names of any `results`, notes and other outputs may be given too."""
    params: dict[str, Any] = {}
    readings: dict[str, float] = {}
    others: dict[str, Any] = {}
    notes = None
    for text in texts:
        name, equals, value = (part.strip() for part in text.partition("="))
        if value and name in results and name not in readings:
            readings[name] = parse_reading(name, value)
        elif value and name in space and name not in params:
            choices = getattr(space[name], "choices", ())
            params[name] = find_choice(value, choices) if choices else parse_number(name, value)
        elif name in params or name in readings or name in others or (name == NOTES and notes is not None):
            raise ValueError(f"{name} is given twice: give one value")
        elif equals and results and name == NOTES:
            notes = value
        elif name and value and results:
            others[name] = parse_output(value)
        else:
            names = ", ".join([*results, *space])
            raise ValueError(f"cannot read {text.strip()!r}: write NAME=VALUE, with a name from {names}")
    return Assignments(params, readings, others, notes)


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


def parse_objectives(text: str | None, maximize: bool) -> Goal:
    """From a count, from directions such as `max,min`, or from names with theirs, such as `yield:max`."""
    if text is None or re.fullmatch(r"[1-9]\d{0,2}", text):
        return Goal(count := int(text or 1), [True] * count if maximize else None)
    names, _, words = zip(*(map(str.strip, each.rpartition(":")) for each in text.split(",")), strict=True)
    if not {word.lower() for word in words} <= _DIRECTIONS.keys() or any(names) != all(names):
        raise ValueError(
            f"--objectives is {text.strip()!r}: give their number, directions such as max,min, or names with "
            "directions, such as yield:max,cost:min"
        )
    if maximize:
        raise ValueError("--objectives gives the directions already: leave out --maximize")
    return Goal(
        len(words), [_DIRECTIONS[word.lower()] for word in words], list(names) if all(names) else None
    )


def changed_limits(present: list[str], new: Sequence[str], dropped: Sequence[str]) -> list[str]:
    """A new limit replaces any on the same side of the same output. `dropped` are names of outputs."""
    limits, added = ([limit for text in texts for limit in read_limits(text)] for texts in (present, new))
    if unknown := [name for name in dropped if all(limit.name != name for limit in limits)]:
        raise ValueError(f"there is no limit on {unknown[0]}: the limits are {', '.join(present) or 'none'}")
    sides = {limit[:2] for limit in added}
    kept = (limit for limit in limits if limit.name not in dropped and limit[:2] not in sides)
    return list(map(str, (*kept, *added)))


def parse_fidelity(text: str) -> Float | Int | dict[Any, float]:
    """A range such as `1:52:int`, or levels with their costs, such as `coarse=1,fine=20`."""
    pairs = [each.rpartition("=") for each in text.split(",")]
    try:
        if len(pairs) == 1 and ":" in text:
            return Fidelity(_parse_range(*text.strip().split(":"))).given
        if not all(level.strip() for level, _, _ in pairs):
            raise ValueError("give a range, such as 1:52:int, or levels with costs, such as coarse=1,fine=20")
        levels = _parse_choices([level for level, _, _ in pairs], may_be_bool=False)
        amounts = [parse_number(f"the cost of {level}", cost) for level, _, cost in pairs]
        costs = dict(zip(levels, amounts, strict=True))
        if len(costs) < len(pairs):
            raise ValueError("a level is given twice: list each once")
        return Fidelity(costs).given
    except (TypeError, ValueError) as error:
        raise ValueError(f"in --fidelity {text.strip()!r}, {error}") from None


def is_parameter(text: str) -> bool:
    """Whether a word that should name a file looks like a parameter instead."""
    name, _, setting = text.partition("=")
    return (
        bool(name and re.search("[:,]", setting)) and "/" not in name and not re.search(r"\.[a-z]{2,}$", text)
    )


def describe(parameter: Parameter) -> str:
    """The parameter in words, so that a mistake in its notation shows at once."""
    if isinstance(parameter, Categorical):
        order = ", in this order" * isinstance(parameter, Ordinal)
        return f"one of {', '.join(_shown(parameter.choices))}{order}"
    is_whole = isinstance(parameter, Int)
    words = f"{'whole numbers' if is_whole else 'numbers'} from {parameter.low:.15g} to {parameter.high:.15g}"
    if parameter.step != (1 if is_whole else None):
        words += f" in steps of {parameter.step:.15g}"
    return f"{words}, on a log scale" if parameter.log else words


def describe_fidelity(fidelity: Float | Int | dict[Any, float]) -> str:
    if isinstance(fidelity, dict):
        levels = zip(_shown(list(fidelity)), fidelity.values(), strict=True)
        return ", ".join(f"{level} at a cost of {cost:.15g}" for level, cost in levels)
    return f"{describe(fidelity)}, at a cost in proportion"


def _shown(choices: Sequence[Any]) -> list[str]:
    """Texts are in quotes, if one of them could be taken for a number or a truth value."""
    is_plain = all(_parse_choice(each) == each for each in choices if isinstance(each, str))
    return [f'"{each}"' if isinstance(each, str) and not is_plain else str(each) for each in choices]


def _parse_choices(texts: list[str], may_be_bool: bool = True) -> list[Any]:
    """All stay text if a number would lose the zeros of one, as the version 3.10 would."""
    texts = [text.strip() for text in texts]
    if any(map(_ENDS_IN_ZERO.fullmatch, texts)):
        return texts
    return [_parse_choice(text, may_be_bool) for text in texts]


def _parse_choice(text: str, may_be_bool: bool = True) -> Any:
    """A number or truth value where the text is one, or else the text. A code such as 007 stays text."""
    try:
        choice = json.loads(text)
    except (ValueError, RecursionError):
        return text
    return choice if is_number(choice) or (may_be_bool and isinstance(choice, bool)) else text


def _parse_parameter(setting: str) -> Parameter:
    if setting.endswith(_ORDERED):
        if not isinstance(listed := _parse_parameter(setting.removesuffix(_ORDERED)), Categorical):
            raise ValueError(f"a range has an order already: {_ORDERED} is for a list, such as 1,2,5,10")
        return Ordinal(listed.choices)
    if setting.startswith("["):
        return _categorical(_parse_list(setting))
    if ":" in setting and ("," not in setting or _STARTS_AS_NUMBER.match(setting)):
        return _parse_range(*setting.split(":"))
    return _categorical(_parse_choices(setting.split(",")))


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
