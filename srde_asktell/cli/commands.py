"""What each command does to the experiment."""

from __future__ import annotations

import dataclasses
import math
import os
from argparse import Namespace
from pathlib import Path
from typing import Any

import srde_asktell
from srde_asktell import Experiment
from srde_asktell.analysis.narrative.phrases import counted, interval, number
from srde_asktell.cli import output
from srde_asktell.cli.notation import (
    is_parameter,
    parse_fidelity,
    parse_objectives,
    parse_setting,
    parse_space,
)
from srde_asktell.cli.progress import STOPS, progress_options
from srde_asktell.cli.summary import as_text, summarize
from srde_asktell.cli.typed_result import read_typed_result
from srde_asktell.results.feasibility import Feasibility
from srde_asktell.results.measures import Measures
from srde_asktell.results.objectives import Objectives
from srde_asktell.results.result_columns import stated_directions
from srde_asktell.sheets.cells import parse_number, parse_whole
from srde_asktell.sheets.rows import read_known_sheet
from srde_asktell.sheets.table import Dialect
from srde_asktell.space.fidelity import Fidelity, has_room
from srde_asktell.space.space import Space

NO_ROOM = 3

_FILE_FIRST = "name the experiment's file first, such as run.jsonl"


def new(options: Namespace) -> None:
    is_empty = os.path.isfile(options.file) and not os.path.getsize(options.file)  # as a full disk leaves it
    if os.path.lexists(options.file) and not is_empty:
        raise FileExistsError(f"{options.file} exists already: go on with 'srde ask', or choose another name")
    if is_parameter(options.file):
        raise ValueError(f"{options.file} looks like a parameter: {_FILE_FIRST}")
    if not options.words:
        raise ValueError("there are no parameters: give each as NAME=RANGE (see 'srde new --help')")
    space = parse_space(options.words)
    count, maximize, names = parse_objectives(options.objectives, options.maximize)
    fidelity = None if options.fidelity is None else parse_fidelity(options.fidelity)
    known = None
    if options.known is not None:
        checked, levels = Space(space), None if fidelity is None else Fidelity(fidelity)
        measures = Measures(checked, Objectives(count), names or (), options.limit or (), levels)
        known = read_known_sheet(options.known, checked, measures, Dialect(**_dialect(options)))
        maximize = maximize or stated_directions(known[0], count)
    run = Experiment(
        options.file,
        space,
        algorithm=options.algorithm,
        objectives=count,
        maximize=maximize,
        known=known,
        names=names,
        limits=options.limit,
        require=options.require,
        fidelity=fidelity,
        start_points=[parse_setting(texts, space).params for texts in options.start or ()],
        **_wholes(options, "budget", "seed", "patience"),
    )
    print(as_text(summarize(run), run))


def set_(options: Namespace) -> None:
    if not any((options.words, options.budget, options.patience, options.start)):
        raise ValueError("there is nothing to change: give NAME=RANGE, --budget, --patience or --start")
    run, changes = _open(options.file), parse_space(options.words)
    points = [parse_setting(texts, run.space | changes).params for texts in options.start or ()]
    waiting = len(run.start_points) + len(points)
    run.change(changes, start_points=points, **_wholes(options, "budget", "patience"))
    print(as_text(summarize(run), run))
    if changes:
        _warn_of_illegal(run, [record["trial"] for record in (*run.known, *run.history)])
        inside = Feasibility(Space(run.space))
        if ids := [trial.id for trial in run.pending if not inside.legal(trial.x[None])[0]]:
            output.warn(f"the new space rules out these pending trials: {output.listed_ids(ids)}")
        if (count := waiting - len(run.start_points)) > 0:
            output.warn(f"the new space rules out {counted(count, 'start point')}, which will not be asked")


def ask(options: Namespace) -> int | None:
    count = parse_whole("--count", options.count)
    if count < 1:
        raise ValueError(f"--count must be at least 1, got {count}")
    run = _open(options.file)
    if options.shell:
        output.check_shell_names(run.space)
    how = {
        "fixed": parse_setting(options.words, run.space).params or None,
        "within_budget": options.within_budget,
    }
    if options.sheet is None:
        for trial in (trials := run.ask_many(count, **how)):
            print(output.as_shell(trial) if options.shell else output.as_json(output.as_data(trial)))
    elif trials := run.ask_sheet(options.sheet, count, **_dialect(options), **how):
        print(f"{options.sheet} has {counted(len(trials), 'new trial')} to fill in, from id {trials[0].id}")
    if trials and run.done:
        spent = f"the budget of {run.budget} {'full evaluations' if run.fidelity else 'results'} is spent"
        reason = STOPS["patience"] if has_room(run.budget, run.spent) else spent
        output.warn(f"{reason}; the search goes on")
    return None if trials else NO_ROOM


def tell(options: Namespace) -> None:
    run = _open(options.file)
    if options.sheet is None:
        trial, result, extras = read_typed_result(options, run)
        run.tell(trial, *result, **extras)
        _warn_of_illegal(run, [trial])
        return
    if options.words or options.constraints or options.equalities or options.fidelity is not None:
        raise ValueError("give either --sheet or one result, not both")
    done = run.tell_sheet(options.sheet, **_dialect(options))
    print(f"Told {counted(len(done.told), 'result')} from {options.sheet}")
    for title, ids in (
        ("failed", done.failed),
        ("recorded at edited settings", done.moved),
        ("added as known results", done.added),
        ("still pending", done.pending),
        ("changed since they were told, and left as they were", done.changed),
    ):
        if ids:
            print(f"  {len(ids)} {title}: {output.listed_ids(ids)}")
    _warn_of_illegal(run, [*done.told, *done.added])


def correct(options: Namespace) -> None:
    run = _open(options.file)
    trial, result, extras = read_typed_result(options, run, may_be_partial=True)
    run.correct(trial, *result, **extras)
    if extras["params"]:
        _warn_of_illegal(run, [trial])


def add(options: Namespace) -> None:
    run, words = _open(options.file), options.words
    before = len(run.known)
    if len(words) == 1 and ("=" not in words[0] or os.path.exists(words[0])):
        if options.fidelity is not None:
            raise ValueError("--fidelity is for one result: give the sheet a column named fidelity instead")
        run.add_sheet(words[0], **_dialect(options))
    else:
        has_id = not words or "=" not in words[0]
        trial, result, extras = read_typed_result(options, run, has_id=has_id)
        if not has_id and (missing := [name for name in run.space if name not in extras["params"]]):
            raise ValueError(f"the result lacks {', '.join(missing)}: give a value for every parameter")
        run.add(trial if has_id else Space(run.space).low, *result, **extras)
    added = run.known[before:]
    ids = [record["trial"] for record in added]
    print(
        f"Added {counted(len(ids), 'known result')}: {output.listed_ids(ids)}" if ids else "Added nothing new"
    )
    if failed := [
        each["trial"] for each in added if math.isnan(each["value_0" if "value_0" in each else "value"])
    ]:
        print(f"  {len(failed)} blank or failed: {output.listed_ids(failed)}")
    _warn_of_illegal(run, ids)


def run(options: Namespace) -> None:
    if not options.program:
        raise ValueError(
            "there is no program to run: put it after --, as in 'srde run FILE -- ./simulate {temp}'"
        )
    run = _open(options.file)
    if not any(
        (run.budget, run.patience, options.budget, options.patience, options.target, options.time_limit)
    ):
        raise ValueError("nothing would end this run: give --budget, --patience, --target or --time-limit")
    numbers: dict[str, Any] = {
        name: parse_number(f"--{name.replace('_', '-')}", text)
        for name in ("timeout", "target", "time_limit", "outage_wait")
        if (text := getattr(options, name)) is not None
    }
    result = srde_asktell.run_program(
        run,
        options.program,
        templates=options.template or (),
        folder=options.folder,
        same_objective=options.same_objective,
        **_wholes(options, "budget", "workers", "retries", "patience") | numbers,
        **progress_options(run, options.quiet),
    )
    print(f"Stopped, as {STOPS[str(result.stop_reason)]}\n\n{as_text(summarize(run), run)}")


def abandon(options: Namespace) -> None:
    _open(options.file).abandon(parse_whole("ID", options.id))


def show(options: Namespace) -> None:
    run = _open(options.file)
    if options.sheet is not None:
        run.write_sheet(options.sheet, **_dialect(options))
        print(options.sheet)
    elif options.csv:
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
    params, found = parse_setting(options.words, run.space).params, srde_asktell.analyze(run)
    estimates = {name: found.predict(params, name) for name in run.names}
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
        raise FileNotFoundError(f"{path} does not exist: {_FILE_FIRST}, or start one with 'srde new'")
    if path.lower().endswith((".csv", ".xlsx")) and not Path(path).read_bytes().startswith(b"{"):
        raise ValueError(f"{path} is a sheet: {_FILE_FIRST}")
    return Experiment(path)


def _dialect(options: Namespace) -> dict[str, Any]:
    return {"decimal_comma": options.decimal_comma, "encoding": options.encoding}


def _wholes(options: Namespace, *names: str) -> dict[str, Any]:
    texts = {name: getattr(options, name) for name in names}
    return {name: parse_whole(f"--{name}", text) for name, text in texts.items() if text is not None}


def _warn_of_illegal(run: Experiment, ids: list[int]) -> None:
    records = (*run.known, *run.history) if ids else ()
    if illegal := sorted(
        {each["trial"] for each in records if not each.get("legal", True)}.intersection(ids)
    ):
        output.warn(
            "these results are kept but cannot be the best, as they lie off the steps, outside the space or "
            f"against a rule: {output.listed_ids(illegal)}"
        )
