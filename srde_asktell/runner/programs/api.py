"""`run_program`."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from srde_asktell.experiment.api import Experiment
from srde_asktell.experiment.journal import Journal
from srde_asktell.experiment.record import Record
from srde_asktell.runner.agenda import Agenda
from srde_asktell.runner.backoff import Backoff
from srde_asktell.runner.programs.command import Command
from srde_asktell.runner.programs.folders import TrialFolders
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
    output: PathLike | None = None,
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

    The program runs in a new folder, and never through a shell. An exit status other than 0 is a failure.
    Call this again to resume after Ctrl-C or a crash. The arguments from `workers` on are as for `minimize`.

    The run stops, at no cost to the budget, if its first trials all fail, as for a bug in `minimize`. So it
    does if a trial cannot be started, as on a full disk. The experiment's file records the command,
    without what follows words such as --password or token=.

    Args:
        experiment: An `Experiment`, or its file.
        command: The program and its arguments, in which {temp} stands for the value of the parameter temp,
            {id} for the trial's id, and {folder} for its folder. If the experiment has a fidelity, {fidelity}
            stands for the trial's level, which params.json holds too. Other braces, and ${temp}, stay as they
            are.
        templates: Input files with such placeholders, or folders. Each trial's folder gets a copy of each
            file, and of what each folder holds, with its values filled in.
        output: The file in a trial's folder that has its result. By default the result is printed. A file of
            that name is never copied there, so an old one cannot pass for it.
        folder: Where the trials' folders go; by default beside the file, as run.trials for run.jsonl. Each
            experiment needs its own. The folder of an earlier try is renamed, as from 7 to 7.try1, and none
            is ever deleted. The second try runs in 7.try2, which becomes 7 when it ends.
        budget: It replaces that of the experiment.
        workers: How many programs run at once.
        timeout: Seconds after which a program is ended, with the processes that it has started. Those that
            detach themselves, as `setsid` does, and all of them on Windows, are left running.
        retries: How many more times to try a trial that fails.
        outage_wait: Seconds to keep trying once the program fails where it worked before.
        patience: Stop after so many results with no material gain; by default the experiment's. Unlike the
            budget, it holds for this run only.
        target: Stop at a feasible value this good.
        time_limit: Plan for so many seconds, and start no trial after them.
        callback: Gets a `Result` after each trial, and returns True to stop.
        progress: Show a progress bar. By default only on a terminal, if tqdm is installed.
        same_objective: Vouch for the earlier results although the command, a template or a file that the
            command names has changed. Otherwise the best trial is then run again, and must give its result.
            Files that those include or import are not watched.

    The result:
        - It is the last line, if that is JSON with the experiment's names or has a number for each. The JSON
            may have lists of `constraints` and `equalities`, and any other number or text in it is kept as an
            output.
        - Otherwise each name needs a line such as "gain = 37.1" or "gain: 37.1 dB", in any case of letters.
            The last one counts. "mean gain = 3" counts only if nothing else gives a gain, and
            "target gain = 3" never does.
        - A number may be in Fortran's forms, 8.2D-01 and 0.82-100. One such as 1.5k or 37,1 is refused.
        - In a fit, it is the last stretch of lines that hold only numbers: one line of all, or one on each.
            Or `output` names the columns of a table with a header, as in "out.csv:flow,level". Its cells may
            have spaces between them. For a table that is printed, use "stdout.txt:flow".

    Formats:
        - {temp:10.4f} is as in Python, and ends in f, e, g, d or s, or in D for Fortran's exponent. A format
            that is too narrow for some value, or that would change an integer or a choice, is refused.
            Fortran needs a decimal point, so write {temp:#10.0f} for no decimals.
        - A float is rounded to its coarsest format, within its range and the rules. It has that value in
            every place, and the trial is recorded there.

    Files:
        - An argument that names an existing file gets a copy of it, and so does a folder that is written with
            a slash, such as ./data. A full path is passed as it is, so all trials share that file.
        - The program runs from where it is, unless it is a template. So does a script or an executable that a
            well-known program such as python, sh or mpirun is given to run.
        - A copy of over 100 kB that a trial leaves unchanged moves on to the next, and leaves a link into the
            folder `unchanged`. Binary files in a folder are never filled in. A trial gets up to 20,000 files.
    """
    from srde_asktell.runner.programs.launch import Program  # multiprocessing is slow to import
    from srde_asktell.runner.programs.pool import ProgramPool

    run = experiment if isinstance(experiment, Experiment) else Experiment(experiment)
    journal = Journal("experiment", run.path, create=False)
    search = Record(journal, {"known_constraint": run.known_constraint}, is_shared=False)
    journal.may_create = True  # again, if it is deleted in mid-run
    problem, root = search.problem, Path(folder or Path(run.path).with_suffix(".trials")).absolute()
    folders = TrialFolders(root, run.path)
    given = Command(command, templates, output, problem, own=[root, run.path])
    program = Program(problem, given.record)
    budget = search.trials.budget if budget is None else budget
    patience = search.trials.patience if patience is None else patience
    stopping = Stopping(budget, target, time_limit, callback, patience, run.objectives)
    agenda, pool = Agenda(program, search), ProgramPool(program, given, folders, problem, workers, timeout)
    recheck, backoff = (
        Recheck(search, program, lambda: given.fingerprint, same_objective),
        Backoff(outage_wait),
    )
    return Run(search, agenda, recheck, stopping, pool, Reporter(progress), retries, backoff).complete()
