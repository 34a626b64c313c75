"""The commands' arguments and their help."""

from __future__ import annotations

import argparse
import re
from collections.abc import Callable, Sequence
from typing import NoReturn

from srde_asktell.cli import commands

_NEGATIVE_NUMBER = re.compile(r"-([\d.,]|inf|nan)", re.IGNORECASE)

_OVERVIEW = """\
Optimize anything that can run a command. The whole search lives in one file, which any number of
jobs may use at once.

  srde new run.jsonl temp=20:90 rate=1e-5:1:log salt=Na,K --budget 30
  srde ask run.jsonl             prints {"id": 0, "params": {"temp": 55.0, ...}}
  srde tell run.jsonl 0 -1.5e-07
  srde show run.jsonl
"""
_PARAMETERS = """\
forms of a parameter:
  temp=20:90            any number from 20 to 90
  rate=1e-5:1:log       the same, searched on a log scale
  ph=6:8:step=0.5       6, 6.5, ... 8
  layers=1:8:int        a whole number; :int combines with :log and :step=
  salt=Na,K             one of these choices, which have no order
  mix='["1:1","1:2"]'   choices as a JSON list, if they hold commas or colons
"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see '{self.prog} --help')")


def parse_arguments(arguments: Sequence[str]) -> argparse.Namespace:
    """The options, whose `command` is the function to call with them. Numbers are still text."""
    # argparse takes -1.5e-07 and -inf for options, unless they start with a space.
    return _build_parser().parse_args([f" {a}" if _NEGATIVE_NUMBER.match(a) else a for a in arguments])


def _build_parser() -> argparse.ArgumentParser:
    layout = argparse.RawDescriptionHelpFormatter
    epilog = "Bad input exits with status 2 and changes nothing. 'srde COMMAND --help' says more."
    root = _Parser(prog="srde", description=_OVERVIEW, epilog=epilog, formatter_class=layout)
    parsers = root.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def add(command: Callable[[argparse.Namespace], int | None], summary: str) -> argparse.ArgumentParser:
        parser = parsers.add_parser(
            command.__name__,
            help=summary.replace("%", "%%"),
            description=summary,
            formatter_class=layout,
            allow_abbrev=False,
        )
        parser.set_defaults(command=command)
        parser.add_argument("file", metavar="FILE", help="the experiment's file, such as run.jsonl")
        return parser

    _describe_new(add(commands.new, "start an experiment in a new file"))
    _describe_ask(add(commands.ask, "print trials to evaluate, one line each"))
    _describe_result(add(commands.tell, "record the result of a pending trial"))
    _describe_result(add(commands.correct, "replace a result that was told wrongly"))
    abandon = add(commands.abandon, "give up a pending trial, at no cost to the budget")
    abandon.add_argument("id", metavar="ID", help="the trial's id")
    _describe_show(add(commands.show, "print the progress, the best result and the pending trials"))
    _describe_plot(add(commands.plot, "draw the results into a picture file"))
    _describe_predict(add(commands.predict, "print what a setting would give, with a 90% interval"))
    _describe_report(add(commands.report, "write what the results mean as one HTML file"))
    return root


def _describe_new(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _PARAMETERS
    add = parser.add_argument
    add("parameters", metavar="NAME=RANGE", nargs="+", help="the parameters, in the forms below")
    add("--budget", metavar="N", help="how many results you plan to tell; the search paces itself by it")
    add("--maximize", action="store_true", help="seek the highest value instead of the lowest")
    add("--objectives", metavar="N|max,min", help="the number of values per result, or the direction of each")
    add("--seed", metavar="N", help="the same seed and the same commands give the same trials")
    add("--algorithm", metavar="NAME", help="by default srde, which suits up to a few thousand results")
    add(
        "--known",
        metavar="CSV",
        help="earlier results to learn from, at no budget: a column for each parameter, one named value "
        "(or value_0, value_1, ...), and any of constraint_0, ... and equality_0, ...",
    )
    add("--decimal-comma", action="store_true", help="the CSV file writes 1.5 as 1,5")


def _describe_ask(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("-n", "--count", metavar="N", default="1", help="how many trials (default: 1)")
    add("--shell", action="store_true", help="print 'id=0 temp=55.0 ...' for a shell's eval, instead of JSON")
    add(
        "--within-budget",
        action="store_true",
        help="print only trials that the budget has room for, counting pending ones; "
        f"with no room, exit with status {commands.NO_ROOM}",
    )


def _describe_result(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("id", metavar="ID", help="the trial's id, as printed by ask")
    add("values", metavar="VALUE", nargs="+", help="a number for each objective, or nan for a failure")
    add("--constraints", metavar="G", nargs="+", action="extend", help="numbers, each met at 0 or below")
    add("--equalities", metavar="H", nargs="+", action="extend", help="numbers, each met within 1e-4 of 0")


def _describe_show(parser: argparse.ArgumentParser) -> None:
    add = parser.add_mutually_exclusive_group().add_argument
    add("--json", action="store_true", help="print the same as one line of JSON")
    add("--csv", action="store_true", help="print every result as a table instead")


def _describe_plot(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "-o", "--output", metavar="PICTURE", help="a .png, .svg or .pdf file (default: FILE's name with .png)"
    )
    add(
        "--kind",
        choices=["convergence", "front", "timeline", "adaptation"],
        help="by default convergence for one objective, and front for several",
    )


def _describe_predict(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("setting", metavar="NAME=VALUE", nargs="+", help="a value for every parameter")
    add("--json", action="store_true", help="print value, low, high and caution as one line of JSON")


def _describe_report(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", metavar="PAGE", help="a .html file (default: FILE's name with .html)"
    )
