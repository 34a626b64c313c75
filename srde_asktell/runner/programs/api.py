"""`run_program`."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from srde_asktell.experiment.api import Experiment
from srde_asktell.experiment.journal import Journal
from srde_asktell.experiment.record import Record
from srde_asktell.runner.agenda import Agenda
from srde_asktell.runner.backoff import Backoff
from srde_asktell.runner.programs.folders import TrialFolders
from srde_asktell.runner.programs.placeholders import Placeholders
from srde_asktell.runner.recheck import Recheck
from srde_asktell.runner.reporter import Reporter
from srde_asktell.runner.result import Result
from srde_asktell.runner.run import Run
from srde_asktell.runner.stopping import Callback, Stopping
from srde_asktell.storage.files import PathLike


def run_program(
    experiment: Experiment | PathLike,
    command: Sequence[PathLike],
    *,
    templates: Sequence[PathLike] = (),
    folder: PathLike | None = None,
    budget: int | None = None,
    workers: int = 1,
    timeout: float | None = None,
    retries: int = 0,
    outage_wait: float | None = None,
    patience: int | None = None,
    target: float | None = None,
    time_limit: float | None = None,
    callback: Callback | None = None,
    progress: bool | None = None,
    same_objective: bool = False,
) -> Result:
    """Evaluate an experiment's trials by running a program for each, in the loop of `minimize`.

    The program runs in a new folder, and never through a shell. Its result is the last line that it prints: a
    number, or JSON with the experiment's names. An exit status other than 0 is a failure. Call this again to
    resume after Ctrl-C or a crash. The arguments from `workers` on are those of `minimize`.

    A number may be in Fortran's form, 8.2D-01. The JSON may have lists of `constraints` and `equalities`, and
    any other number or text in it is kept as an output. The run stops, at no cost to the budget, if its first
    32 trials all exit with an error or time out, or sooner if they print no result.

    Args:
        experiment: An `Experiment`, or its file.
        command: The program and its arguments, in which {temp} stands for the value of the parameter temp,
            {id} for the trial's id, and {folder} for its folder. If the experiment has a fidelity, {fidelity}
            stands for the trial's level, which params.json holds too. Other braces, and ${temp}, stay as they
            are. An argument that names an existing file becomes a full path, and so does a folder that is
            written with a slash, such as ./data.
        templates: Input files with such placeholders. Each trial's folder gets a copy with its values.
        folder: Where the trials' folders go; by default beside the file, as run.trials for run.jsonl. Each
            experiment needs its own. The folder of an earlier try is renamed, as from 7 to 7.try1, and none
            is ever deleted.
        budget: It replaces that of the experiment.
        workers: How many programs run at once.
        timeout: Seconds after which a program is ended, with the processes that it has started. Those that
            detach themselves, as `setsid` does, and all of them on Windows, are left running.
        retries: How many more times to try a trial that fails.
        outage_wait: Seconds to keep trying once the program fails where it worked before.
        patience: Stop after so many results with no material gain; by default the experiment's. Unlike the
            budget, it holds for this run only.
        target: Stop at a feasible value this good.
        time_limit: Start no trial after this many seconds.
        callback: Gets a `Result` after each trial, and returns True to stop.
        progress: Show a progress bar. By default only on a terminal, if tqdm is installed.
        same_objective: Vouch for the earlier results although the command, a template or a file that the
            command names has changed. Otherwise the best trial is then run again, and must give its result.
    """
    from srde_asktell.runner.programs.pool import Program, ProgramPool  # multiprocessing is slow to import

    run = experiment if isinstance(experiment, Experiment) else Experiment(experiment)
    journal = Journal("experiment", run.path, create=False)
    search = Record(journal, {"known_constraint": run.known_constraint}, is_shared=False)
    problem, root = search.problem, Path(folder or Path(run.path).with_suffix(".trials")).absolute()
    placeholders = Placeholders(command, templates, problem.space, problem.fidelity is not None)
    program = Program(placeholders, TrialFolders(root, run.path), problem)
    budget = search.trials.budget if budget is None else budget
    patience = search.trials.patience if patience is None else patience
    stopping = Stopping(budget, target, time_limit, callback, patience, run.objectives)
    agenda, pool = Agenda(program, search), ProgramPool(program, workers, timeout)
    recheck, backoff = (
        Recheck(search, program, lambda: placeholders.fingerprint, same_objective),
        Backoff(outage_wait),
    )
    return Run(search, agenda, recheck, stopping, pool, Reporter(progress), retries, backoff).complete()
