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

At the bench, use 'ask --sheet' and 'tell --sheet'. For a simulator, use 'run'.

A number may be written as 1.5e-07, 1.5D-07, inf or nan. One with a comma, such as 1,5, is refused.
'python -m srde_asktell.cli' is the same command.
"""
_PARAMETERS = """\
forms of a parameter:
  temp=20:90            any number from 20 to 90, both included; 20:20 holds it constant
  rate=1e-5:1:log       the same, searched on a log scale
  ph=6:8:step=0.5       6, 6.5, ... 8
  layers=1:8:int        a whole number; :int combines with :log and :step=
  salt=Na,K             one of these choices, in no order; numbers keep their type, but 3.10 makes all text
  dose=1,2,5,10:ordered one of these numbers or words, in this order
  mix='["1:1","1:2"]'   choices as a JSON list, if they hold commas or colons, or are numbers such as 0.50
"""
_PROGRAM = """\
  srde run run.jsonl --workers 4 --timeout 600 -- ./simulate --temp {temp}

{temp} stands for a parameter's value, in the arguments and in a copy of each template, and
{temp:10.4f} formats it. The program runs in a new folder for each trial. Its result is in lines
such as yield = 0.8, or in its last line: a number, or JSON such as {"yield": 0.8}. To resume
after Ctrl-C or a crash, repeat the command.
If the experiment has a fidelity, {fidelity} stands for the trial's level. {id} stands for its id,
and {folder} for its folder. help(srde_asktell.run_program) in Python has the rare cases.
"""
_SHEETS = """\
Add only results of the same objective: others mislead the search, and can become the best.
A sheet's results that the experiment has already are skipped, and an edited row corrects its
result. The rest get the ids -1, -2 and so on. A result that is typed out is always added.

the columns of a sheet:
  Unnamed objectives are in value, or in value_0, value_1 and so on, and constraints in
  constraint_0, equality_0 and so on. An empty result is a failure, but in a sheet with the columns
  id and notes it is skipped. A result that lacks the reading for a limit is not feasible. Rows that
  cannot be used are counted in a warning that says why. Any other column is kept as an output.
  With a fidelity, the column fidelity holds the levels, and a blank is the full one. An experiment
  without one leaves out the cheap results, which it knows by their column fidelity_cost.
  The tables of 'show --csv', 'show --sheet' and Optuna's trials_dataframe().to_csv() work too.
  'new --known' takes the directions from that of 'show --csv', unless you give them.

files that can be read, of up to 100 MB unpacked and 5 million cells:
  CSV         Commas, semicolons, tabs or bars between the cells. UTF-8, UTF-16, or a code page of
              Windows. With little text to go by, the code page may be mistaken: give --encoding.
  .xlsx       One tab is read: the open one if it has the columns, or else the first that has.
              A formula counts by its saved result.
  The header may have a title above it. Capitals do not matter, nor does a unit in brackets.
  Numbers may have decimal points or commas, and thousands separators. The sheet's other numbers
  decide what 1,234 or 1.234 means. If they do not, you are asked for an option that says so.
"""
_JSON_KEYS = """\
keys of --json:
  algorithm, seed, budget, patience, names, limits, require
                  as given to 'new' or 'set'; without a seed, the one that was picked
  maximize        true or false for each objective
  told, failed, known
                  the numbers of results told, of failures among them, and of known results
  fidelity, spent only with a fidelity: its range or levels, and the cost in full evaluations
  done            whether the budget is spent, or the patience has run out
  start_points    the settings that wait to become trials
  pending         a list of trials, as 'ask' printed them
  best            with one objective: value, feasible, params and any other outputs,
                  or null before the first success
  recommended     the same for the result believed best, allowing for noise; value is an estimate
  front           with several objectives: values, params and any outputs of each result on the front
  fitted          in a fit: value, error, low, high and caution for each parameter
  best_id, recommended_id, front_ids
                  the ids of those results

JSON has no infinity, so such a value appears as the text "inf" or "-inf".
"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see '{self.prog} --help')")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> NoReturn:
        from importlib import metadata  # which is slow to import

        print(f"srde {metadata.version('srde-asktell')}")
        parser.exit()


def parse_arguments(arguments: Sequence[str]) -> argparse.Namespace:
    """The options, whose `command` is the function to call with them. Numbers are still text."""
    words, program = list(arguments), []
    if words[:1] == ["run"] and "--" in words:
        words, program = words[: words.index("--")], words[words.index("--") + 1 :]
    # argparse takes -1.5e-07 and -inf for options, unless they start with a space.
    parser = _build_parser()
    options, rest = parser.parse_known_args([f" {a}" if _NEGATIVE_NUMBER.match(a) else a for a in words])
    # Nor does it take more positional arguments after an option.
    if rest and (not hasattr(options, "words") or any(word.startswith("-") for word in rest)):
        advice = ". Put -- before the program" * (words[0] == "run")
        parser.error(f"unrecognized arguments: {' '.join(rest)}{advice}")
    options.words, options.program = [*getattr(options, "words", ()), *rest], program
    return options


def _build_parser() -> argparse.ArgumentParser:
    layout = argparse.RawDescriptionHelpFormatter
    epilog = "Bad input exits with status 2 and changes nothing. 'srde COMMAND --help' says more."
    root = _Parser(prog="srde", description=_OVERVIEW, epilog=epilog, formatter_class=layout)
    root.add_argument("--version", action=_Version, nargs=0, help="print the version and exit")
    parsers = root.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def add(command: Callable[[argparse.Namespace], int | None], summary: str) -> argparse.ArgumentParser:
        parser = parsers.add_parser(
            command.__name__.rstrip("_"),
            help=summary.replace("%", "%%"),
            description=summary,
            formatter_class=layout,
            allow_abbrev=False,
        )
        parser.set_defaults(command=command)
        parser.add_argument("file", metavar="FILE", help="the experiment's file, such as run.jsonl")
        return parser

    _describe_new(add(commands.new, "start an experiment in a new file; it never overwrites one"))
    _describe_ask(add(commands.ask, "print trials to evaluate, one line each, or write them to a sheet"))
    _describe_tell(add(commands.tell, "record the result of a pending trial, or those in a sheet"))
    _describe_run(add(commands.run, "evaluate the trials by running a program for each"))
    _describe_result(add(commands.correct, "replace a result that was told wrongly"))
    _describe_add(add(commands.add, "learn from results found elsewhere, at no cost to the budget"))
    _describe_change(add(commands.set_, "change the budget, ranges, choices or limits, or give start points"))
    abandon = add(commands.abandon, "give up a pending trial, at no cost to the budget")
    abandon.add_argument("id", metavar="ID", help="the trial's id")
    remove = add(commands.remove, "take known results out of the search and its answers")
    remove.add_argument("words", metavar="ID", nargs="+", help="their ids, such as -1")
    _describe_show(add(commands.show, "print the progress, the best result and the pending trials"))
    _describe_plot(add(commands.plot, "draw the results into a picture file"))
    _describe_predict(add(commands.predict, "print what a setting would give, with a 90% interval"))
    _describe_report(add(commands.report, "write what the results mean as one HTML file"))
    return root


def _describe_new(parser: argparse.ArgumentParser) -> None:
    _describe_set(parser)
    add = parser.add_argument
    add("--maximize", action="store_true", help="seek the highest value instead of the lowest")
    add(
        "--objectives",
        metavar="NAME:max,...",
        help="the name and the direction of each value, as in yield:max,cost:min; or just the directions, or "
        "their number",
    )
    add(
        "--require",
        metavar="RULE",
        action="append",
        help="a linear rule that no trial may break, such as 'a+b+c=100' or '10<=(a+b)/2<=20'; may be "
        "repeated",
    )
    add(
        "--fidelity",
        metavar="LEVELS",
        help="how closely a trial can be evaluated: a range with cost in proportion, such as 1:52:int, or "
        "levels with their costs, such as coarse=1,fine=20; the budget then counts full evaluations",
    )
    add(
        "--observed",
        metavar="SHEET:COLUMN",
        help="measurements to fit by least squares, such as gauge.csv:flow or gauge.csv:flow,level; each "
        "result is then the model's value for each, and a blank cell is a gap",
    )
    add("--errors", metavar="SHEET:COLUMN", help="the standard deviation of each, or a number per column")
    add("--least-squares", action="store_true", help="each result is a list of residuals, to be made small")
    add("--seed", metavar="N", help="the same seed and the same commands give the same trials")
    add("--algorithm", metavar="NAME", help="by default srde, which suits small and large budgets alike")
    add(
        "--related",
        metavar="FILE",
        action="append",
        help="the file or the sheet of a similar search, which guides this one; may be repeated",
    )
    add("--known", metavar="SHEET", help="earlier results to learn from, as for 'srde add'")
    _describe_sheet_to_read(parser)


def _describe_set(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _PARAMETERS
    add = parser.add_argument
    add("words", metavar="NAME=RANGE", nargs="*", default=[], help="parameters, in the forms below")
    add("--budget", metavar="N", help="how many results you plan to tell; the search paces itself by it")
    add("--patience", metavar="N", help="the experiment is done after so many results with no material gain")
    add("--limit", action="append", help="what a result must meet, such as 'pressure<=5'; may be repeated")
    add(
        "--start",
        metavar="NAME=VALUE",
        nargs="+",
        action="append",
        help="a setting for the next trial, with every parameter; may be repeated",
    )


def _describe_change(parser: argparse.ArgumentParser) -> None:
    _describe_set(parser)
    parser.add_argument("--no-limit", metavar="NAME", action="append", help="drop the limits on this output")


def _describe_ask(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("words", metavar="NAME=VALUE", nargs="*", default=[], help="values that the trials must have")
    add("-n", "--count", metavar="N", default="1", help="how many trials (default: 1)")
    add(
        "--within-budget",
        action="store_true",
        help="give only trials that the budget has room for, counting pending ones; "
        f"with no room or no patience left, exit with status {commands.NO_ROOM}",
    )
    add = parser.add_mutually_exclusive_group().add_argument
    add("--shell", action="store_true", help="print 'id=0 temp=55.0 ...' for a shell's eval, instead of JSON")
    add("--sheet", help="write round settings to this .csv or .xlsx file, with empty columns for the results")
    _describe_sheet_to_write(parser)


def _describe_result(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "words",
        metavar="ID VALUE",
        nargs="*",
        default=[],
        help="the trial's id, and a number for each objective or nan for a failure; or the id and NAME=VALUE "
        "for all that was measured, other outputs too, for any parameter that differed from the trial's, "
        "and for notes; in a fit, all the model's values, or SHEET:COLUMN",
    )
    add("--constraints", metavar="G", nargs="+", action="extend", help="numbers, each met at 0 or below")
    add("--equalities", metavar="H", nargs="+", action="extend", help="numbers, each met within 1e-4 of 0")
    add("--fidelity", metavar="LEVEL", help="the level that was really used; by default the trial's, or full")


def _describe_tell(parser: argparse.ArgumentParser) -> None:
    _describe_result(parser)
    parser.add_argument(
        "--sheet", help="a sheet from 'ask --sheet', with as many results as there are so far"
    )
    _describe_sheet_to_read(parser)


def _describe_add(parser: argparse.ArgumentParser) -> None:
    _describe_result(parser)
    parser.usage = """srde add FILE SHEET [options]           a column for each parameter and each objective
       srde add FILE NAME=VALUE ...            one result, with all its parameters
       srde add FILE ID VALUE ...              the late result of an abandoned trial"""
    parser.epilog = _SHEETS
    _describe_sheet_to_read(parser)


def _describe_sheet_to_read(parser: argparse.ArgumentParser) -> None:
    add = parser.add_mutually_exclusive_group().add_argument
    for option, is_comma, meaning in (
        ("--decimal-comma", True, "1,234 as 1.234, and 1.234 as 1234"),
        ("--decimal-point", False, "1.234 as 1.234, and 1,234 as 1234"),
    ):
        add(option, dest="decimal_comma", action="store_const", const=is_comma, help=f"read {meaning}")
    parser.add_argument("--encoding", help="of a CSV file, such as cp1251 (default: detected)")


def _describe_sheet_to_write(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--decimal-comma", action="store_true", help="write a CSV file with 1,5 for 1.5, and semicolons")
    add("--encoding", help="of the CSV file that is replaced (default: detected); the new one is in UTF-8")


def _describe_run(parser: argparse.ArgumentParser) -> None:
    parser.usage = "srde run FILE [options] -- PROGRAM [ARGUMENT ...]"
    parser.epilog = _PROGRAM
    add = parser.add_argument
    add("--workers", metavar="N", default="1", help="how many programs run at once (default: 1)")
    add("--timeout", metavar="SECONDS", help="end a slower program, and its children unless they detach")
    add("--retries", metavar="N", default="0", help="try a trial that fails so many more times (default: 0)")
    add(
        "--template",
        metavar="INPUT",
        action="append",
        help="a file or a folder with placeholders; may be repeated",
    )
    add(
        "--output",
        metavar="RESULT",
        help="the file in a trial's folder that has its result, if not printed; in a fit, FILE:COLUMN",
    )
    add("--folder", help="where the trials' folders go (default: FILE's name with .trials)")
    add("--budget", metavar="N", help="replace the experiment's budget")
    add("--patience", metavar="N", help="stop after so many results with no material gain")
    add("--target", metavar="VALUE", help="stop at a feasible value this good")
    add("--time-limit", metavar="SECONDS", help="plan for this long, and start no trial later")
    add(
        "--outage-wait",
        metavar="SECONDS",
        help="how long to keep trying once it fails where it worked before",
    )
    add("--same-objective", action="store_true", help="keep the old results although the program has changed")
    add("--quiet", action="store_true", help="show no progress")


def _describe_show(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _JSON_KEYS
    add = parser.add_mutually_exclusive_group().add_argument
    add("--json", action="store_true", help="print the same as one line of JSON")
    add("--csv", action="store_true", help="print all that is recorded of every result, as a table")
    add("--sheet", help="write just the ids, settings, results and notes to this .csv or .xlsx file")
    _describe_sheet_to_write(parser)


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
    add("words", metavar="NAME=VALUE", nargs="+", help="a value for every parameter")
    add(
        "--json",
        action="store_true",
        help="print value, low, high and caution as one line of JSON, in a list if there are several "
        "objectives; otherwise a caution goes to standard error",
    )


def _describe_report(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", metavar="PAGE", help="a .html file (default: FILE's name with .html)"
    )
