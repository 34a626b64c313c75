"""What each command does to the experiment."""

from __future__ import annotations

import dataclasses
import math
import os
from argparse import Namespace
from pathlib import Path
from typing import Any

import srde_asktell
from srde_asktell import Experiment, Trial
from srde_asktell.analysis.narrative.phrases import interval, number
from srde_asktell.cli import output
from srde_asktell.cli.notation import parse_number, parse_objectives, parse_setting, parse_space, parse_whole
from srde_asktell.cli.summary import as_text, summarize
from srde_asktell.cli.table import read_table
from srde_asktell.core.told.result_columns import value_columns

NO_ROOM = 3


def new(options: Namespace) -> None:
    is_empty = os.path.isfile(options.file) and not os.path.getsize(options.file)  # as a full disk leaves it
    if os.path.lexists(options.file) and not is_empty:
        raise FileExistsError(f"{options.file} exists already: go on with 'srde ask', or choose another name")
    space = parse_space(options.parameters)
    maximize = parse_objectives(options.objectives, options.maximize)
    budget, seed = (_optional_whole(options, name) for name in ("budget", "seed"))
    known = None
    if options.known is not None:
        known, unused = read_table(options.known, space, len(maximize), options.decimal_comma)
        if unused:
            output.warn(f"these columns of {options.known} are not used: {', '.join(unused)}")
    run = Experiment(
        options.file,
        space,
        budget,
        seed,
        algorithm=options.algorithm,
        objectives=len(maximize),
        maximize=maximize,
        known=known,
    )
    print(as_text(summarize(run), run))


def ask(options: Namespace) -> int | None:
    count = parse_whole("--count", options.count)
    if count < 1:
        raise ValueError(f"--count must be at least 1, got {count}")
    run = _open(options.file)
    if options.shell:
        output.check_shell_names(run.space)
    if options.within_budget:
        trials = _ask_within_budget(run, count)
    else:
        trials = list(run.ask_many(count))
        if run.done:
            output.warn(f"the budget of {run.budget} results is spent; the search goes on")
    for trial in trials:
        print(
            output.as_shell(trial)
            if options.shell
            else output.as_json({"id": trial.id, "params": trial.params})
        )
    return None if trials else NO_ROOM


def tell(options: Namespace) -> None:
    run = _open(options.file)
    run.tell(*_result(options, run.objectives))


def correct(options: Namespace) -> None:
    run = _open(options.file)
    run.correct(*_result(options, run.objectives))


def abandon(options: Namespace) -> None:
    _open(options.file).abandon(parse_whole("ID", options.id))


def show(options: Namespace) -> None:
    run = _open(options.file)
    if options.csv:
        output.print_csv([*run.known, *run.history])
    else:
        summary = summarize(run)
        print(output.as_json(summary) if options.json else as_text(summary, run))


def plot(options: Namespace) -> None:
    from srde_asktell import plot as plots  # first, as it says how to install Matplotlib

    # isort: split
    from matplotlib.figure import Figure

    run = _open(options.file)
    picture = Path(options.output or Path(options.file).with_suffix(".png"))
    if not picture.suffix or picture.resolve() == Path(options.file).resolve():
        raise ValueError(
            f"cannot draw into {picture}: give --output another name, ending in .png, .svg or .pdf"
        )
    draw = getattr(plots, options.kind or ("front" if run.objectives > 1 else "convergence"))
    figure = Figure(figsize=(7, 4.5), dpi=150, layout="constrained")  # pyplot might look for a screen
    draw(run, figure.subplots())
    figure.savefig(picture)
    print(picture)


def predict(options: Namespace) -> None:
    run = _open(options.file)
    params, found = parse_setting(options.setting, run.space), srde_asktell.analyze(run)
    estimates = {name: found.predict(params, name) for name in value_columns(run.objectives)}
    if options.json:
        data = [dataclasses.asdict(estimate) for estimate in estimates.values()]
        print(output.as_json(data if run.objectives > 1 else data[0]))
    else:
        for name, each in estimates.items():
            value = number(each.value, each.high - each.low)
            print(f"{name}: {value} (90% interval: {interval(each.low, each.high)})")
    for caution in dict.fromkeys(estimate.caution for estimate in estimates.values() if estimate.caution):
        output.warn(caution)


def report(options: Namespace) -> None:
    run = _open(options.file)
    page = Path(options.output or Path(options.file).with_suffix(".html"))
    if page.resolve() == Path(options.file).resolve():
        raise ValueError(f"cannot write the report over {page}: give --output another name, ending in .html")
    print(srde_asktell.analyze(run).report(page))


def _open(path: str) -> Experiment:
    if not os.path.exists(path):
        raise FileNotFoundError(f"{path} does not exist: start an experiment with 'srde new'")
    return Experiment(path)


def _optional_whole(options: Namespace, name: str) -> int | None:
    text = getattr(options, name)
    return None if text is None else parse_whole(f"--{name}", text)


def _result(options: Namespace, objectives: int) -> tuple[int, Any, list[float] | None, list[float] | None]:
    trial = parse_whole("ID", options.id)
    if not all(map(str.strip, options.values)):
        raise ValueError("VALUE is empty: give a number, or nan if the evaluation failed")
    values = [parse_number("VALUE", text) for text in options.values]
    if len(values) == 1 and math.isnan(values[0]):
        values *= objectives
    if len(values) != objectives:
        raise ValueError(
            f"give one VALUE per objective: {options.file} has {objectives}, and got {len(values)}"
        )
    constraints, equalities = (
        texts and [parse_number(name, text) for text in texts]
        for name, texts in (("a constraint", options.constraints), ("an equality", options.equalities))
    )
    return trial, values if objectives > 1 else values[0], constraints, equalities


def _ask_within_budget(run: Experiment, count: int) -> list[Trial]:
    budget = run.budget
    if budget is None:
        raise ValueError("--within-budget needs a budget, and this experiment has none: leave the option out")
    room = budget - len(_taken(run, math.inf))
    trials = list(run.ask_many(min(count, room))) if room > 0 else []
    if trials:
        # Another job may have asked since the count. The trials with the lower ids keep their places.
        room = budget - len(_taken(run, trials[0].id))
        while len(trials) > max(room, 0):
            run.abandon(trials.pop().id)
    return trials


def _taken(run: Experiment, below: float) -> set[int]:
    """The ids of the finished trials, and of the pending ones below an id."""
    pending = {trial.id for trial in run.pending if trial.id < below}  # first, or one that finishes is missed
    return pending | {record["trial"] for record in run.history}
