"""The one mechanism beneath `minimize` and `Experiment`: a journal, its table of trials, and their replay."""

from __future__ import annotations

import time
from collections.abc import Container, Mapping, Sequence
from itertools import compress
from typing import Any

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.experiment.changes import Changes
from srde_asktell.experiment.header import Header, check_agreement, completed, described, header_of
from srde_asktell.experiment.journal import Journal
from srde_asktell.experiment.replay import Replay
from srde_asktell.experiment.trial_table import Entry, Event, Step, TrialTable
from srde_asktell.optimizer.base import Optimizer
from srde_asktell.results.feasibility import Feasibility
from srde_asktell.results.labels import CONSTRAINTS, EQUALITIES
from srde_asktell.results.outputs import Outputs, corrected
from srde_asktell.results.problem import Problem
from srde_asktell.results.reading.known import KnownTable, warn_of_shut_out
from srde_asktell.results.reading.told import Told
from srde_asktell.results.residuals import RESIDUALS, common_length
from srde_asktell.results.table import ResultTable, Row
from srde_asktell.results.warnings import MissingConstraintsWarning, warn_and_go_on
from srde_asktell.space.fidelity import has_room, rounded
from srde_asktell.space.region import Region

# A result that took longer than this is worth a wait for the disk.
_COSTLY_SECONDS = 0.1


class Record:
    """Every change is an event in the journal, and needs its lock. All else is derived from the events.

    That holds for the known constraint too. A process that has it records its verdicts, so that those that
    lack it give the same answers.

    Args:
        arguments: Those of `Experiment` that say what to search and how, with a checked space.
        is_shared: Whether others may ask and tell too. Then trials are keyed, and each event is synced.
        was_open: Whether the arguments were agreed with it before, so that they may be outdated.

    Attributes:
        time_limit: Of a run, for its plan: so many `seconds` from a `time`, with so many `workers`.
    """

    def __init__(
        self, journal: Journal, arguments: Mapping[str, Any], is_shared: bool, was_open: bool = False
    ) -> None:
        self.journal, self._arguments, self._was_open = journal, arguments, was_open
        self._is_shared = self._is_keyed = is_shared
        self._trials: TrialTable | None = None
        self._replay: Replay | None = None
        self.time_limit: dict[str, float] | None = None
        self._verdicts: dict[int, tuple[Floats, bool]] = {}
        journal.refresh()
        self._agree()

    @property
    def trials(self) -> TrialTable:
        if (trials := self.journal.trials) is None:
            raise ValueError(f"{self.journal} is empty: restore it from a copy, or begin again with a space")
        if trials is not self._trials:
            self._agree()
        return trials

    @property
    def problem(self) -> Problem:
        return self._problem if self.journal.trials is None else self.trials.problem

    @property
    def patience(self) -> int | None:
        return None if self.journal.trials is None else self.trials.patience

    @property
    def budget(self) -> int | None:
        return None if self.journal.trials is None else self.trials.budget

    @property
    def replay(self) -> Replay:
        trials = self.trials
        if self._replay is None or not self._replay.follows(trials):
            self._replay = Replay(trials, self.method, self._is_keyed)
            self._is_keyed = True  # repeating every ask is worth its time once only
        self._replay.catch_up()
        return self._replay

    @property
    def optimizer(self) -> Optimizer:
        return self.replay.optimizer

    def read_known(self, name: str, table: Any) -> list[Row]:
        return KnownTable(name, [] if table is None else table).to_learn_from(self.problem, keeps_others=True)

    def read_start_points(self, given: Any, problem: Problem | None = None) -> list[list[float]]:
        problem = problem or self.problem
        encoded = [] if given is None else problem.space.encode_all("start_points", given)
        for place, (x, _) in enumerate(encoded):
            problem.check_allowed(f"start_points[{place}]", x)
        return [x.tolist() for x, _ in encoded]

    def is_set_up(self, budget: int | None, patience: int | None, known: list[Row]) -> bool:
        """Whether `set_up` would record nothing."""
        if self.journal.trials is None or self._new_plan(budget or self.budget, patience or self.patience):
            return False
        changes = Changes(self.trials).take_table(known)
        return not (self.verdicts() or changes or changes.remarks)

    def set_up(self, budget: int | None, patience: int | None, known: list[Row]) -> None:
        """Begin the journal if it is new, and record the plan and the known results that it lacks."""
        with self.journal.transaction():
            if self.journal.trials is None:
                self.journal.trials = self._trials = TrialTable(self._header, self._problem)
            self.plan(budget, patience)
            self.record_verdicts()
            self.apply(Changes(self.trials).take_table(known))

    def plan(self, budget: int | None, patience: int | None) -> None:
        if event := self._new_plan(budget, patience):
            self.record("planned", **event)

    def record(self, kind: str, **fields: Any) -> None:
        with self.journal.transaction():
            self.trials.apply({"event": kind, **fields})

    def redefine(self, problem: Problem) -> None:
        """Change the space and the limits to those of another problem."""
        trials = self.trials
        if (space := described(problem.space, like=trials.header)) != trials.header["space"]:
            self.require_rule("to change the space")
            _check_rules(problem)
            self.record("redefined", trials=[], space=space, legal=[])
            trials.use(problem.changed(limits=trials.problem.limit_texts))
            rows = trials.listed()
            self._judge(dict(zip(rows, self._allowed(rows), strict=True)))
            warn_of_shut_out(problem, trials.results)
        if problem.limits != trials.problem.limits:
            self.record("limited", limits=problem.limit_texts)
            Feasibility().review(trials.table())

    def next_ids(self, count: int) -> range:
        """For new trials, which need the known constraint if there is one."""
        if (trials := self.trials).needs_rule:
            self.require_rule("to get new trials")
        return range(trials.next_id, trials.next_id + count)

    def require_rule(self, purpose: str) -> None:
        if self._lacks_rule():
            raise ValueError(
                f"{self.journal} was run with a known_constraint, which a file cannot hold: pass it again "
                f"{purpose}, or pass known_constraint=lambda params: True to allow every point"
            )

    def committed(self) -> float:
        """The cost of the finished and the pending trials, in full evaluations."""
        trials = self.trials
        return trials.spent + sum(trials.problem.share(row.cost) for row in trials.pending.values())

    def has_room(self) -> bool:
        """Whether the budget and the patience leave room for a new trial."""
        if (trials := self.trials).budget is None and trials.patience is None:
            raise ValueError("asking within the budget needs a budget, and this experiment has none: set one")
        return has_room(trials.budget, self.committed()) and not self.is_out_of(trials.patience)

    def is_out_of(self, patience: int | None) -> bool:
        """A change of the space or the limits renews it, and it lasts while start points wait."""
        trials = self.trials
        if patience is None or rounded(trials.spent - trials.spent_before_change) < patience:
            return False
        return trials.spent_since_gain() >= patience and not self.queue()

    def queue(self) -> list[list[float]]:
        """The start points that wait, but for those that a change has ruled out."""
        queue = self.trials.queue
        return queue and list(compress(queue, self.problem.allowed(np.array(queue), is_measured=False)))

    def verdicts(self) -> dict[Entry, bool]:
        """Of the pending trials and the results that users placed, those that the rules judge otherwise."""
        trials, problem = self.trials, self.problem
        if self._lacks_rule() or not (problem.known_constraint or problem.require):
            return {}
        placed = (row for row in trials.results if row.is_known or row.is_moved)
        # The linear rules are the same for all, but an earlier release may have been stricter.
        rows = [*trials.pending.values(), *placed]
        rows = rows if problem.known_constraint else [row for row in rows if not row.allowed]
        new = [row for row in rows if self._verdicts.get(row.id, (None,))[0] is not row.x]
        self._verdicts |= {row.id: (row.x, flag) for row, flag in zip(new, self._allowed(new), strict=True)}
        return {row: not row.allowed for row in rows if self._verdicts[row.id][1] != row.allowed}

    def record_verdicts(self) -> None:
        self._judge(self.verdicts())

    def ask(self, count: int) -> Step:
        replay, ids = self.replay, self.next_ids(count)
        self._replay = None  # after an error it might have trials that were never recorded
        asked = list(replay.propose(ids))
        step = self.issue(np.array([trial.x for trial in asked]), [trial.ticket for trial in asked])
        self._replay = replay
        return step

    def issue(self, x: Floats, tickets: Sequence[Sequence[float] | None] | None = None) -> Step:
        """Make these points the next trials. Those without tickets are start points."""
        trials, ids, listed = self.trials, list(self.next_ids(len(x))), list(tickets or [None] * len(x))
        event: Event = {
            "event": "issued",
            "trials": ids,
            "x": x,
            "tickets": listed,
            "given": tickets is None,
            "time": time.time(),
        }
        if fidelity := trials.problem.fidelity:
            event["costs"] = [fidelity.nearest(ticket[-1] if ticket else fidelity.full) for ticket in listed]
        if self._is_shared and self._replay:  # so that a result needs no optimizer
            event["status"] = _figures(self._replay)
        with self.journal.transaction(sync=self._is_shared):
            trials.apply(event)
        return trials.steps[-1]

    def tell(self, results: Mapping[int, Told], **details: Any) -> None:
        """Record the results of pending trials. Without `details`, they were told from outside just now."""
        details = details or {"worker": None, "started": (now := time.time()), "finished": now}
        is_costly = details["finished"] - details["started"] > _COSTLY_SECONDS
        with self.journal.transaction(is_costly or self._is_shared):
            trials = self.trials
            outputs = [told.outputs for told in results.values()]
            self._check_residuals(outputs, are_known=False)
            has_more = max(len(trials.output_names), *map(len, outputs)) > trials.problem.objectives
            if has_more or trials.problem.limits:
                self._review(outputs, are_known=False)
            if any(x is not None or cost or notes is not None for _, x, cost, notes in results.values()):
                self._amend(results)
            trials.apply({"event": "finished", "trials": list(results), "results": outputs, **details})
            if not self._is_shared:
                trials.note_status(_figures(self.replay))

    def correct(self, results: Mapping[int, Told]) -> None:
        """Replace some of what these results hold."""
        rows = {number: self.trials.row(number, "finished", "known") for number in results}
        new = {
            n: corrected(self.problem, rows[n].outputs, t.outputs) for n, t in results.items() if t.outputs
        }
        self._check_residuals(list(new.values()), are_known=True, replaced=new)
        self._review(list(new.values()), are_known=True)
        self._amend(results)
        if new:
            self.record("corrected", trials=list(new), results=list(new.values()))

    def apply(self, changes: Changes) -> range:
        """Record what a table or a sheet brings, and return the ids of the known results that are new."""
        trials, rows = self.trials, changes.added
        for remark in changes.remarks:
            warn_and_go_on(remark)
        if changes.removed:
            self.record("removed", trials=changes.removed)
        if changes.told:
            self.tell(changes.told)
        self.correct({n: told for n, told in changes.amended.items() if trials.rows[n].has_result})
        self._amend({n: told for n, told in changes.amended.items() if not trials.rows[n].has_result})
        ids = range(trials.next_known_id, trials.next_known_id - len(rows), -1)
        if rows:
            x, results = np.array([row.x for row in rows]), [row.outputs for row in rows]
            self._check_residuals(results, are_known=True)
            self._review(results, are_known=True)
            event: Event = {"trials": list(ids), "x": x, "results": results, "legal": self._judged(x)}
            if fidelity := self.problem.fidelity:
                event["costs"] = [row.cost or fidelity.full for row in rows]
            if late := [[row.id, n] for row, n in zip(rows, ids, strict=True) if row.id is not None]:
                event["late"] = late
            self.record("added", **event)
            self._amend({number: Told({}, notes=row.notes) for number, row in zip(ids, rows, strict=True)})
            if not self._lacks_rule():
                warn_of_shut_out(self.problem, trials.steps[-1].rows)
        if changes.sheet and (written := [*changes.told, *changes.amended, *ids]):
            self.record("read", trials=written, sheet=changes.sheet)
        return ids

    def _amend(self, results: Mapping[int, Told]) -> None:
        """Record the points and the levels that were really used, and notes."""
        rows = self.trials.rows
        if points := {n: told.x for n, told in results.items() if told.x is not None}:
            x = np.array(list(points.values()))
            self.record("moved", trials=list(points), x=x, legal=self._judged(x))
            if not self._lacks_rule():
                warn_of_shut_out(self.problem, [rows[number] for number in results])
        if costs := {n: told.cost for n, told in results.items() if told.cost not in (None, rows[n].cost)}:
            self.record("relevelled", trials=list(costs), costs=list(costs.values()))
        if notes := {n: t.notes for n, t in results.items() if t.notes not in (None, rows[n].notes or "")}:
            self.record("noted", trials=list(notes), notes=list(notes.values()))

    def _check_residuals(
        self, results: list[Outputs], are_known: bool, replaced: Container[int] = ()
    ) -> None:
        if self.problem.fit:
            self.problem.require_residuals([] if are_known else results)
            earlier = (row.outputs.get(RESIDUALS) for row in self.trials.results if row.id not in replaced)
            common_length(0, [next(filter(None, earlier), None), *(each.get(RESIDUALS) for each in results)])

    def _review(self, results: list[Outputs], are_known: bool) -> None:
        """Warn if these results and the earlier ones differ in their constraints."""
        trials, problem = self.trials, self.problem
        has_constraints = any(
            CONSTRAINTS in each or EQUALITIES in each for each in (trials.output_names, *results)
        )
        if not (results and (has_constraints or problem.limits)):
            return
        if self._is_shared or are_known:
            (earlier := Feasibility()).note(trials.table())
        else:
            earlier = self.replay.engine.feasibility
        if problem.limits or are_known or not all(map(earlier.fits, results)):
            rows = [Row(problem.space.low, outputs, is_known=are_known) for outputs in results]
            earlier.review(ResultTable.of(problem, rows, earlier.labels))

    def _allowed(self, rows: Sequence[Entry]) -> list[bool]:
        return self.problem.allowed(np.array([row.x for row in rows])).tolist() if rows else []

    def _judge(self, verdicts: Mapping[Entry, bool]) -> None:
        if new := {row.id: is_allowed for row, is_allowed in verdicts.items() if is_allowed != row.allowed}:
            self.record("judged", trials=list(new), legal=list(new.values()))

    def _judged(self, x: Floats) -> list[bool]:
        """The verdicts to record on new points, which are all against them if the rule is lacking."""
        if not self._lacks_rule():
            return list(map(bool, self.problem.allowed(x)))
        warn_and_go_on(
            f"{self.journal} has a known_constraint, which was not passed. What was added is learnt from, "
            "but cannot be the best until the file is opened with known_constraint=",
            MissingConstraintsWarning,
        )
        return [False] * len(x)

    def _lacks_rule(self) -> bool:
        return self.trials.needs_rule and self.problem.known_constraint is None

    def _new_plan(self, budget: int | None, patience: int | None) -> Event | None:
        trials = self.trials
        plan = budget, patience, trials.needs_rule or self.problem.known_constraint is not None
        can_plan = self.method.plans_time and not self.problem.fidelity
        optional = {"patience": patience, "time_limit": can_plan and self.time_limit}
        is_timed = optional["time_limit"] or (trials.is_timed and not self._is_shared)
        if trials.events and not is_timed and plan == (trials.budget, trials.patience, trials.needs_rule):
            return None
        return {"budget": budget, "known_constraint": plan[2]} | {
            n: each for n, each in optional.items() if each
        }

    def _agree(self) -> None:
        """Complete the arguments from the journal, which must be of the same search."""
        trials = self.journal.trials
        if trials is None and not self.journal.may_create:
            raise ValueError(f"{self.journal} is empty: pass a space to begin a search in it")
        if self._trials is None:
            self._problem, self.method = completed(self._arguments, trials.header if trials else None)
            self._header: Header = header_of(self._problem, self.method)
        if trials is None:
            self.method.create(self._problem, None)  # the algorithm checks the rest, before any writing
            _check_rules(self._problem)
            return
        wanted = self._trials.headers[0] if self._trials else self._header
        check_agreement(trials.headers, wanted, str(self.journal), bool(self._trials) or self._was_open)
        trials.use(self._trials.problem if self._trials else self._problem)
        self._trials, self._verdicts = trials, {}


def _figures(replay: Replay) -> list[Any]:
    status = replay.optimizer.status
    return [status.population_size, status.success_rate, status.scale_factor]


def _check_rules(problem: Problem) -> None:
    """Refuse linear rules that no point meets."""
    if problem.require:
        box, rule = problem.space.box, problem.changed(known_constraint=None).rule()
        Region(problem.space, rule).repair(box.low + box.width / 2, None, np.random.default_rng(0))
