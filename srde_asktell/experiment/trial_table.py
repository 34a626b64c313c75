"""What the events of a search add up to, short of its optimizer: a row for each trial and known result."""

from __future__ import annotations

import copy
import math
import operator
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.experiment.header import Header, completed, described, space_of
from srde_asktell.experiment.patience import Patience
from srde_asktell.results.answers import FrontPoint, best_of
from srde_asktell.results.export import Flat, flat_rows
from srde_asktell.results.front import Front, front_of_one, front_of_replicates
from srde_asktell.results.labels import KINDS
from srde_asktell.results.outputs import Outputs
from srde_asktell.results.problem import Problem
from srde_asktell.results.residuals import RESIDUALS
from srde_asktell.results.table import ResultTable, Row
from srde_asktell.space.fidelity import rounded
from srde_asktell.space.redefinition import Retired, converted, naming_with
from srde_asktell.validation import as_count, as_whole

# As in a line of the file. docs/contributing/formats.md specifies them.
Event = dict[str, Any]
State = Literal["pending", "finished", "abandoned", "known", "removed"]

_CORRECTED = "corrected from"
_NO_DETAILS: dict[str, Any] = {}


@dataclass(slots=True, eq=False)
class Step:
    """What an optimizer has to follow. Its rows are as they stand now, but `x` is as it was asked for."""

    event: Event
    rows: list[Entry]
    x: Floats | None = None


@dataclass(slots=True, eq=False)
class Entry(Row):
    """A trial or a known result.

    Attributes:
        issued: The place among the steps of the one that issued it.
        told: Likewise for its result.
        earlier: What it was before each amendment.
        sheet: The name and the last id of the sheet that it was last written from, if it was.
    """

    state: State = "pending"
    issued: int = -1
    told: int = -1
    is_moved: bool = False
    earlier: tuple[Entry, ...] = ()
    sheet: Sequence[Any] | None = None

    @property
    def has_result(self) -> bool:
        return self.state in ("finished", "known")

    @property
    def sheets(self) -> list[Sequence[Any]]:
        """All that it was ever written from."""
        return [each.sheet for each in (self, *self.earlier) if each.sheet]


class TrialTable:
    """It changes by `apply` alone. An event that contradicts the earlier ones is a `ValueError`.

    Attributes:
        headers: The first, and another for each change of the space or the limits.
        problem: That of the last header, with the user's own objects and function once it is given them.
        rows: By id. Known results have the ids -1, -2 and so on.
        results: The rows that have one, in the order that they got it.
        n_begun: How many events it has begun to apply.
        revision: How often earlier results have changed, after which all that was built on them is stale.
        queue: The start points that no trial has taken yet.
        late: For each abandoned trial that has one, the known result that is its own.
        command: That of the program which gives the results, if one does.
        spent_before_change: How much of the budget was spent when the space or the limits last changed.
    """

    # What is built on the results, with how many of them the front has.
    _table: ResultTable | None
    _flats: list[Flat]
    _front: tuple[int, Front]
    _gains: Patience
    command: dict[str, Any] | None = None

    def __init__(self, header: Header, problem: Problem | None = None) -> None:
        self.headers, self.problem = [header], problem or completed({}, header)[0]
        self.events: list[Event] = []
        self.steps: list[Step] = []
        self.rows: dict[int, Entry] = {}
        self.pending: dict[int, Entry] = {}
        self.results: list[Entry] = []
        self.budget: int | None = None
        self.patience: int | None = None
        self.needs_rule = self.has_notes = self.is_timed = False
        self.next_id, self.next_known_id = 0, -1
        self.n_told = self.n_failed = self.n_begun = self.revision = 0
        self._cost = self.spent_before_change = 0.0
        self.start_points: list[list[float]] = []
        self.queue: list[list[float]] = []
        self.late: dict[int, int] = {}
        self.fingerprints: list[str] = []
        self.output_names: dict[str, None] = dict.fromkeys(self.problem.names)
        self._retired = Retired()
        self._figures = _figures([0, math.nan, math.nan])
        self._revise()

    @classmethod
    def of(cls, header: Header, events: Iterable[Event]) -> TrialTable:
        trials = cls(header)
        for event in events:
            trials.apply(event)
        return trials

    @property
    def header(self) -> Header:
        return self.headers[-1]

    @property
    def spent(self) -> float:
        """The cost of the finished trials in full evaluations."""
        return rounded(self._cost) if self.problem.fidelity else self.n_told

    @property
    def other_names(self) -> list[str]:
        """Of the outputs that are no objectives, limits or constraints."""
        own = {*KINDS, RESIDUALS, *self.problem.measured}
        return [name for name in self.output_names if name not in own]

    def use(self, like: Problem) -> None:
        """Take the names, the choices and the function of a problem that is this one, or once was."""
        space = space_of(self.header["space"], like.space)
        self.problem = like.changed(space=space, limits=self.header.get("limits"))
        self.problem.naming = naming_with(space, self._retired)
        self._revise()

    def apply(self, event: Event) -> None:
        self.n_begun += 1
        for each in event["events"] if event["event"] == "together" else (event,):
            if each["event"] not in _HANDLERS:
                raise ValueError(f"there is no event {each['event']!r}")
            _HANDLERS[each["event"]](self, each)
        self.events.append(event)

    def note_status(self, status: list[Any]) -> None:
        """Complete the latest event, which is of results, with the optimizer's figures after them."""
        step, self._figures = self.steps[-1], _figures(status)
        step.event["status"] = status
        for row in step.rows:
            row.details.update(self._figures)

    def row(self, number: int, *states: State) -> Entry:
        """The row with an id, which must be in one of these states if any are given."""
        if (row := self.rows.get(number)) is None:
            if number < 0:
                raise ValueError(f"there is no known result {number}: pass an id that add gave out")
            raise ValueError(f"trial {number} was never asked: pass the id of a trial from ask")
        if not states or row.state in states:
            return row
        if row.state == "pending":
            raise ValueError(
                f"trial {number} {'is pending' if 'abandoned' in states else 'has no result yet'}: tell it"
            )
        if row.state == "abandoned":
            raise ValueError(
                f"trial {number} was abandoned: record its late result with add, which takes the same id"
            )
        if row.state == "removed":
            raise ValueError(f"result {number} was removed: to have it back, add it by itself")
        raise ValueError(f"trial {number} has a result already: to change it, use correct")

    def listed(self) -> list[Entry]:
        """The known results, and then the trials that were not abandoned."""
        return sorted([*self.results, *self.pending.values()], key=lambda row: (row.id >= 0, abs(row.id)))

    def table(self) -> ResultTable:
        """Of the `results`."""
        if self._table is None:
            self._table = ResultTable.of(self.problem, self.results[:])
        elif len(self._table) < len(self.results):
            labels, self._table = self._table.labels, self._table.extended(self.results[len(self._table) :])
            if self._table.labels != labels:
                self._front, self._flats = (0, Front(self.problem.objectives)), []
        return self._table

    def front(self, as_told: tuple[FrontPoint, ...] | None = None) -> tuple[FrontPoint, ...]:
        """An optimizer's own, `as_told`, saves work unless some replicates disagree."""
        table = self.table()
        if self.problem.objectives == 1:
            return front_of_one(best_of(table))
        if (found := front_of_replicates(table)) is not None or (found := as_told) is not None:
            return found
        (start, front), self._front = self._front, (0, Front(self.problem.objectives))
        front.note(table, start)
        self._front = len(table), front
        return front.listed()

    def exported(self, are_known: bool) -> list[Flat]:
        """The known results or the finished trials. The dicts are shared, so they are for copying."""
        table = self.table()
        if len(self._flats) < len(table):
            self._flats += flat_rows(table, self.other_names, self.has_notes, len(self._flats))
        if self.n_told == len(table):
            return [] if are_known else self._flats[:]
        return [flat for flat in self._flats if (flat["trial"] < 0) == are_known]

    def spent_since_gain(self) -> float:
        """The cost of the trials that have finished since the latest material gain."""
        patience = self._gains
        new = ResultTable.of(self.problem, self.results[patience.n_results :], patience.labels)
        if new.labels != patience.labels:  # the earlier results lack a constraint
            patience, new = Patience(self.problem.objectives), self.table()
        patience.note(new)
        self._gains = patience
        return rounded(patience.spent)

    def _on_planned(self, event: Event) -> None:
        self.budget = as_count("budget", event["budget"])
        self.patience, self.needs_rule = (
            as_count("patience", event.get("patience")),
            bool(event.get("known_constraint")),
        )
        self.is_timed = "time_limit" in event
        self.steps.append(Step(event, []))

    def _on_queued(self, event: Event) -> None:
        points = self._points(event, len(event["x"])).tolist()
        self.queue, self.start_points = self.queue + points, self.start_points + points

    def _on_fingerprinted(self, event: Event) -> None:
        self.fingerprints = list(map(str, event["fingerprints"]))
        self.command = event.get("command", self.command if len(self.fingerprints) > 1 else None)

    def _on_issued(self, event: Event) -> None:
        ids, place, rows = event["trials"], len(self.steps), []
        first, x = operator.index(ids[0]), self._points(event, len(ids))
        if first < self.next_id:
            raise ValueError(f"trial {first} was issued before")
        if len(event["tickets"]) != len(ids) or (
            len(ids) > 1 and ids != list(range(first, first + len(ids)))
        ):
            raise ValueError("it needs consecutive trials, and one ticket for each")
        for at, cost in enumerate(self._costs(event)):
            rows.append(
                row := Entry(x[at], {}, first + at, cost, True, False, None, _NO_DETAILS, "pending", place)
            )
            self.rows[row.id] = self.pending[row.id] = row
        self.next_id = first + len(ids)
        self.steps.append(Step(event, rows, x))
        if "status" in event:
            self._figures = _figures(event["status"])
        if self.queue:
            self.queue = without(self.queue, (r.x.tolist() for r in rows if self.problem.share(r.cost) == 1))

    def _on_finished(self, event: Event) -> None:
        rows = self._take_pending(event, "finished")
        if "status" in event:
            self._figures = _figures(event["status"])
        worker = None if event["worker"] is None else int(event["worker"])
        details = {"status": "ok", "message": None, "worker": worker, **self._figures}
        details["started"], details["finished"] = float(event["started"]), float(event["finished"])
        for row, outputs in zip(rows, event["results"], strict=True):
            row.outputs, row.details, row.told = self._checked(outputs), details, len(self.steps)
            if worker is None and (asked := self.steps[row.issued].event.get("time")):
                row.details = {**details, "started": float(asked)}
            if self._count(row, 1):
                nothing = "the value is NaN or None" if worker is None else "fun returned NaN or None"
                failure = {
                    "status": event.get("failure") or "nan",
                    "message": event.get("message") or nothing,
                }
                row.details = {**row.details, **failure}
        self.results += rows
        self.steps.append(Step(event, rows))

    def _on_abandoned(self, event: Event) -> None:
        self.steps.append(Step(event, self._take_pending(event, "abandoned")))

    def _on_added(self, event: Event) -> None:
        ids = [as_whole("trial", number) for number in event["trials"]]
        if max(ids) > self.next_known_id:
            raise ValueError(f"result {max(ids)} was added before")
        columns = ids, self._points(event, len(ids)), event["results"], self._costs(event), event["legal"]
        rows = [
            Entry(
                x, self._checked(outputs), n, cost, bool(allowed), True, state="known", told=len(self.steps)
            )
            for n, x, outputs, cost, allowed in zip(*columns, strict=True)
        ]
        self.rows.update(zip(ids, rows, strict=True))
        self.results += rows
        self.next_known_id = min(ids) - 1
        self.late.update((int(trial), int(number)) for trial, number in event.get("late", ()))
        self.steps.append(Step(event, rows))

    def _on_corrected(self, event: Event) -> None:
        problem = self.problem
        for number, outputs in zip(event["trials"], event["results"], strict=True):
            row, outputs = self._amended(number, "finished", "known"), self._checked(outputs)
            was = [row.outputs[name] for name in problem.names]
            changed = {name for name in outputs if repr(row.outputs.get(name)) != repr(outputs[name])}
            is_new = not changed or not changed.isdisjoint((*problem.measured, *KINDS))
            self._count(row, -1)
            row.outputs = outputs
            status = "nan" if self._count(row, 1) else "ok"
            if is_new and not row.is_known:
                message = row.details["message"] or ""
                if not message.startswith(_CORRECTED):
                    message = f"{_CORRECTED} {was if len(was) > 1 else was[0]}"
                row.details = {**row.details, "status": status, "message": message}

    def _on_withdrawn(self, event: Event) -> None:
        for row in self._take_results(event, "finished"):
            self._count(row, -1)
            row.state, row.outputs, row.details, self.pending[row.id] = "pending", {}, {}, row

    def _on_removed(self, event: Event) -> None:
        for row in self._take_results(event, "known"):
            row.state = "removed"
        self.late = {trial: number for trial, number in self.late.items() if self.rows[number].has_result}

    def _on_judged(self, event: Event) -> None:
        for number, is_allowed in zip(event["trials"], event["legal"], strict=True):
            (row := self.row(number)).allowed = bool(is_allowed)
            if row.has_result:
                self._revise()

    def _on_moved(self, event: Event) -> None:
        for number, x in zip(event["trials"], self._points(event, len(event["trials"])), strict=True):
            row = self._amended(number)
            row.x, row.is_moved = x, True
        self._on_judged(event)

    def _on_relevelled(self, event: Event) -> None:
        if self.problem.fidelity is None:
            raise ValueError("this search has no fidelity")
        for number, cost in zip(event["trials"], self._costs(event), strict=True):
            row = self._amended(number)
            self._cost += (self.problem.share(cost) - self.problem.share(row.cost)) * (
                row.state == "finished"
            )
            row.cost = cost

    def _on_noted(self, event: Event) -> None:
        for number, notes in zip(event["trials"], event["notes"], strict=True):
            row = self.row(number)
            row.earlier += (copy.copy(row),) * bool(row.notes)
            row.notes, row.sheet = str(notes), None
        self.has_notes, self._flats = True, []

    def _on_read(self, event: Event) -> None:
        name, last = event["sheet"]
        for number in event["trials"]:
            self.row(number).sheet = str(name), last and as_whole("id", last)

    def _on_limited(self, event: Event) -> None:
        self._change(limits=self.problem.changed(limits=event["limits"]).limit_texts)

    def _on_redefined(self, event: Event) -> None:
        old, new = space_of(self.header["space"]), space_of(event["space"])
        if list(new.parameters) != list(old.parameters):
            raise ValueError("it must keep the names of the parameters")
        versions = [each for row in self.rows.values() for each in (row, *row.earlier)]
        issues = [step for step in self.steps if step.x is not None]
        tables = [self.queue, self.start_points, [row.x for row in versions], *(step.x for step in issues)]
        arrays = [np.reshape(table, (-1, len(old.low))) for table in tables]  # type: ignore[arg-type]
        x, self._retired = converted(np.vstack(arrays), old, self._retired, new)
        queue, start_points, points, *asked = np.split(x, np.cumsum([len(each) for each in arrays[:-1]]))
        self.queue, self.start_points = queue.tolist(), start_points.tolist()
        for row, point in zip(versions, points, strict=True):
            row.x = point
        for step, table in zip(issues, asked, strict=True):
            step.x = table
        self._change(space=described(new))
        self._on_judged(event)

    def _change(self, **fields: Any) -> None:
        self.headers.append(self.header | fields)
        self.spent_before_change = self.spent
        self.use(self.problem)

    def _revise(self) -> None:
        self.revision += 1
        self._table, self._flats = None, []
        self._front, self._gains = (0, Front(self.problem.objectives)), Patience(self.problem.objectives)

    def _amended(self, number: int, *states: State) -> Entry:
        row = self.row(number, *states)
        if row.has_result:
            row.earlier, row.sheet = (*row.earlier, copy.copy(row)), None
            self._revise()
        return row

    def _take_pending(self, event: Event, state: State) -> list[Entry]:
        rows = [self.pending.get(number) or self.row(number, "pending") for number in event["trials"]]
        if not rows or (len(rows) > 1 and len(set(rows)) < len(rows)):
            raise ValueError("the same trial is there twice: tell each once" if rows else "it names no trial")
        for row in rows:
            row.state = state
            del self.pending[row.id]
        return rows

    def _take_results(self, event: Event, state: State) -> set[Entry]:
        rows = {self.row(number, state) for number in event["trials"]}
        self.results = [row for row in self.results if row not in rows]
        for step in {self.steps[row.told] for row in rows}:
            step.rows = [row for row in step.rows if row not in rows]
        self._revise()
        return rows

    def _count(self, row: Entry, sign: int) -> bool:
        """Add a result to the counts, or take it out. Return whether it is a failure."""
        has_failed = self.problem.has_failed(row.outputs)
        if not row.is_known:
            self.n_told, self.n_failed = self.n_told + sign, self.n_failed + sign * has_failed
            self._cost += sign * self.problem.share(row.cost)
        return has_failed

    def _checked(self, outputs: Outputs) -> Outputs:
        """With floats wherever they must be, since a file spells NaN and the infinities as text."""
        for name in self.problem.names:
            outputs[name] = float(outputs[name])
        if len(outputs) > self.problem.objectives:
            for name, cell in outputs.items():
                if name in KINDS:
                    outputs[name] = (
                        {k: float(g) for k, g in cell.items()}
                        if isinstance(cell, dict)
                        else [*map(float, cell)]
                    )
                elif name in self.problem.measured and cell in ("nan", "inf", "-inf"):
                    outputs[name] = float(cell)
                if name not in self.output_names:
                    self.output_names[name], self._flats = None, []
        return outputs

    def _points(self, event: Event, count: int) -> Floats:
        x: Floats = event["x"]
        if not isinstance(x, np.ndarray):  # as in a file
            x = np.array(x, dtype=float).reshape(count, len(self.problem.space.low))
            if not np.isfinite(x).all():
                raise ValueError("x must hold finite numbers")
        x.setflags(write=False)
        return x

    def _costs(self, event: Event) -> list[Any]:
        if (fidelity := self.problem.fidelity) is None:
            return [None] * len(event["trials"])
        costs = [float(cost) for cost in event["costs"]]
        if not all(fidelity.nearest(cost) == cost for cost in set(costs)):
            raise ValueError("each of the costs must be that of a level of the fidelity")
        return costs


_HANDLERS = {
    name.removeprefix("_on_"): each for name, each in vars(TrialTable).items() if name.startswith("_on_")
}


def _figures(status: Sequence[Any]) -> dict[str, Any]:
    size, rate, factor = status
    return {"population_size": int(size), "success_rate": float(rate), "scale_factor": float(factor)}


def without(points: Iterable[list[float]], taken: Iterable[list[float]]) -> list[list[float]]:
    """The points, less one copy for each that is taken."""
    left = list(points)
    for point in taken if left else ():
        if point in left:
            left.remove(point)
    return left
