"""What each command does to the experiment."""

from __future__ import annotations

import dataclasses
import os
from argparse import Namespace
from pathlib import Path
from typing import Any

import srde_asktell
from srde_asktell import Experiment
from srde_asktell.analysis.narrative.phrases import chance, counted, interval, number
from srde_asktell.cli import output
from srde_asktell.cli.notation import (
    changed_limits,
    is_parameter,
    parse_fidelity,
    parse_objectives,
    parse_setting,
    parse_space,
)
from srde_asktell.cli.progress import STOPS, progress_options
from srde_asktell.cli.summary import as_text, summarize
from srde_asktell.cli.typed_result import read_errors, read_series, read_typed_result
from srde_asktell.experiment.journal import Journal
from srde_asktell.results.problem import Problem
from srde_asktell.results.reading.columns import is_of_a_study, stated_directions
from srde_asktell.sheets.cells import parse_number, parse_whole
from srde_asktell.sheets.rows import read_known_sheet
from srde_asktell.sheets.table import Dialect
from srde_asktell.space.fidelity import Fidelity, has_room
from srde_asktell.space.space import Space

NO_ROOM = 3

_FILE_FIRST = "name the experiment's file first, such as run.jsonl"


def new(options: Namespace) -> None:
    if os.path.lexists(options.file) and not _is_unbegun(options.file):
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
        levels = None if fidelity is None else Fidelity(fidelity)
        problem = Problem(Space(space), count, names=names, limits=options.limit, fidelity=levels)
        known = read_known_sheet(options.known, problem, Dialect(**_dialect(options)))
        if not (maximize := maximize or stated_directions(known[0], count)) and is_of_a_study(known[0]):
            raise ValueError(
                f"{options.known} is Optuna's table, which does not say which values are better: give the "
                "directions, as in --objectives min"
            )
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
        related=options.related,
        least_squares=options.least_squares or None,
        observed=options.observed and read_series("--observed", options.observed, options),
        errors=options.errors and read_errors(options),
        start_points=[parse_setting(texts, space).params for texts in options.start or ()],
        **_wholes(options, "budget", "seed", "patience"),
    )
    print(as_text(summarize(run), run))


def set_(options: Namespace) -> None:
    if not any(
        (options.words, options.budget, options.patience, options.start, options.limit, options.no_limit)
    ):
        raise ValueError(
            "there is nothing to change: give NAME=RANGE, --budget, --patience, --limit or --start"
        )
    run, changes = _open(options.file), parse_space(options.words)
    limits = changed_limits(run.limits, options.limit or (), options.no_limit or ())
    points = [parse_setting(texts, run.space | changes).params for texts in options.start or ()]
    waiting = len(run.start_points) + len(points)
    run.change(
        changes,
        start_points=points,
        limits=limits if options.limit or options.no_limit else None,
        **_wholes(options, "budget", "patience"),
    )
    print(as_text(summarize(run, recommends=False), run))
    if changes:
        inside = Problem(Space(run.space))
        if ids := [trial.id for trial in run.pending if not inside.allowed(trial.x[None])[0]]:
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
        ("corrected", done.changed),
    ):
        if ids:
            print(f"  {len(ids)} {title}: {output.listed_ids(ids)}")


def correct(options: Namespace) -> None:
    run = _open(options.file)
    trial, result, extras = read_typed_result(options, run, may_be_partial=True)
    run.correct(trial, *result, **extras)


def remove(options: Namespace) -> None:
    _open(options.file).remove([parse_whole("ID", word) for word in options.words])


def add(options: Namespace) -> None:
    run, words = _open(options.file), options.words
    skipped, corrected = 0, list[int]()
    if len(words) == 1 and ("=" not in words[0] or os.path.exists(words[0])):
        if options.fidelity is not None:
            raise ValueError("--fidelity is for one result: give the sheet a column named fidelity instead")
        rows = run._read_sheet(words[0], Dialect(**_dialect(options)))
        added, corrected = run._add_many(rows)
        ids, skipped = list(added), len(rows) - len(added) - len(corrected)
    else:
        has_id = not words or "=" not in words[0]
        trial, result, extras = read_typed_result(options, run, has_id=has_id)
        if not has_id and (missing := [name for name in run.space if name not in extras["params"]]):
            raise ValueError(f"the result lacks {', '.join(missing)}: give a value for every parameter")
        ids = [run.add(trial if has_id else Space(run.space).low, *result, **extras)]
    print(
        f"Added {counted(len(ids), 'known result')}: {output.listed_ids(ids)}" if ids else "Added nothing new"
    )
    trials = run._record.trials
    if failed := [number for number in ids if trials.problem.has_failed(trials.rows[number].outputs)]:
        print(f"  {len(failed)} blank or failed: {output.listed_ids(failed)}")
    if corrected:
        print(f"  {len(corrected)} corrected: {output.listed_ids(corrected)}")
    if ids and skipped:
        print(f"  {counted(skipped, 'row')} not added, being there already or of no use")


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
        output=options.output,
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
        first = next(iter(estimates.values()))
        for name, each in (estimates | {**first.limits} | estimates).items():
            value = number(each.value, each.high - each.low)
            print(f"{name}: {value} (90% interval: {interval(each.low, each.high)})")
        if first.limits:
            kind = "limits" if run.limits else "constraints"
            print(f"Chance of meeting the {kind}: {chance(first.chance_feasible)}")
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
    if path.lower().endswith((".csv", ".xlsx")):
        with open(path, "rb") as file:
            if file.read(1) != b"{":
                raise ValueError(f"{path} is a sheet: {_FILE_FIRST}")
    return Experiment(path)


def _dialect(options: Namespace) -> dict[str, Any]:
    return {"decimal_comma": options.decimal_comma, "encoding": options.encoding}


def _wholes(options: Namespace, *names: str) -> dict[str, Any]:
    texts = {name: getattr(options, name) for name in names}
    return {name: parse_whole(f"--{name}", text) for name, text in texts.items() if text is not None}


def _is_unbegun(path: str) -> bool:
    """Whether the file has no more than the start of an experiment, as a full disk or a kill leaves it."""
    try:
        (journal := Journal("FILE", path, create=False)).refresh()
    except (OSError, ValueError):
        return False
    return journal.trials is None
