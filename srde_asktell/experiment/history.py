"""Results as flat records."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.experiment.events import Added, Finished, Issued, Step
from srde_asktell.experiment.ledger import Ledger
from srde_asktell.experiment.stall import Stall
from srde_asktell.optimizer.recommendation import ResultTable, recommend
from srde_asktell.optimizer.reports import require_one_objective
from srde_asktell.optimizer.trial import Best
from srde_asktell.results.feasibility import UNMEASURED, Feasibility
from srde_asktell.results.measures import MEASURED_PREFIX, Measures
from srde_asktell.results.outputs import Outputs
from srde_asktell.results.result_columns import NOTES, is_result_column
from srde_asktell.space.fidelity import FIDELITY, FIDELITY_COST, Fidelity, rounded
from srde_asktell.space.redefinition import naming_with
from srde_asktell.space.space import Space
from srde_asktell.storage.old_runs import migrated_history

Record = dict[str, Any]

_OWN_KEYS = (
    *(
        "feasible",
        "legal",
        "best_value",
        "status",
        "state",
        "number",
        "message",
        "worker",
        "started",
        "finished",
    ),
    *("population_size", "success_rate", "scale_factor"),
)
_UNSTORED = "_tabled", "_n_noted", "_stalled"


class History:
    """Records are built on demand: for a cheap objective they would cost more than the search.

    So that a table of them is judged as the results were, each result that has a value has every constraint:
    NaN if it lacks its constraints, and 0 for one that does not apply to it.

    Attributes:
        feasibility: Has noted the results up to the latest call of `noted`.
        has_all_steps: False if it comes from a pickle that lacks some.
    """

    def __init__(self, space: Space, maximize: Sequence[bool]) -> None:
        self.space = space
        self.n_finished = 0
        self.n_failed = 0
        self.feasibility = Feasibility(space)
        self.has_all_steps = True
        self._maximize = list(maximize)
        self._naming = space.naming
        self._measures: Measures | None = None
        self._fidelity: Fidelity | None = None
        self._cost = 0.0
        self._notes: Mapping[int, str] = {}
        self._steps: list[Step] = []
        self._n_noted = 0
        self._n_columns = (0, 0)
        self._n_overturned = 0  # so many steps came before the constraints that their results lack
        self._tabled: tuple[int, list[ResultTable]]  # so many steps, as a table
        self._stalled: tuple[int, Stall]  # likewise
        self._clear()

    @classmethod
    def of(cls, ledger: Ledger, space: Space) -> History:
        """With no steps yet, but with the ledger's names and, as they come, its notes."""
        identity = ledger.identity
        history = cls(space, identity.maximize)
        history._naming, history._notes = naming_with(space, ledger.retired), ledger.notes
        history._fidelity = ledger.fidelity
        if identity.names or identity.limits:
            history._measures = Measures(space, identity.objectives, identity.names, identity.limits)
        return history

    def __getstate__(self) -> dict[str, Any]:
        self.noted()
        return {name: value for name, value in vars(self).items() if name not in _UNSTORED}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(vars(History(state["space"], [False])), **migrated_history(state))
        self._n_noted = len(self._steps)

    def extend(self, steps: Iterable[Step]) -> None:
        new = list(steps)
        failed = [flag for step in new if isinstance(step, Finished) for flag in step.outputs.failed.tolist()]
        if self._fidelity:
            self._cost += sum(self._shares(step).sum().item() for step in new if isinstance(step, Finished))
        # Changed last, so that Ctrl-C during a long count leaves no step counted twice.
        self.n_failed += failed.count(True)
        self.n_finished += len(failed)
        self._steps += new

    @property
    def spent(self) -> float:
        """The cost of the finished trials in full evaluations."""
        return self.n_finished if self._fidelity is None else rounded(self._cost)

    def noted(self) -> Feasibility:
        """Bring `feasibility` up to date. A run without constraints has no use for it until it is read."""
        for step in self._steps[self._n_noted :]:
            if isinstance(step, Finished | Added):
                self._note(step.outputs)
            self._n_noted += 1
        return self.feasibility

    def records(self) -> list[Record]:
        """A record for each finished trial."""
        self._read()
        return self._with_notes(self._records)

    def known(self) -> list[Record]:
        """A record for each result that was added from elsewhere."""
        self._read()
        return self._with_notes(self._known)

    def spent_since_gain(self) -> float:
        """The cost of the trials that have finished since the latest material gain."""
        self.noted()
        (n_steps, stall), signs = self._stalled, np.where(self._maximize, -1.0, 1.0)
        for place, step in enumerate(self._steps[n_steps:], n_steps):
            if isinstance(step, Finished | Added):
                violations = np.where(step.legal is None or step.legal, self._violations(step, place), np.inf)
                results = signs * step.outputs.columns, violations.tolist(), self._shares(step).tolist()
                for scores, violation, share in zip(*results, strict=True):
                    stall.note(scores, violation, share, is_trial=isinstance(step, Finished))
            self._stalled = place + 1, stall
        return rounded(stall.spent)

    def recommend(self) -> Best | None:
        require_one_objective("recommend()", len(self._maximize))
        self.noted()
        sign = -1.0 if self._maximize[0] else 1.0
        n_tabled, tables = self._tabled[0], list(self._tabled[1])
        for place, step in enumerate(self._steps[n_tabled:], n_tabled):
            if isinstance(step, Finished | Added) and (is_full := self._shares(step) == 1).any():
                scores, violations = sign * step.outputs.columns[:, 0], self._violations(step, place)
                if step.legal is not None:  # the space may have changed since
                    scores[self.space.too_far(step.x).any(axis=1)] = np.nan
                constraints = step.outputs.take(is_full).constraints
                legal = None if step.legal is None else step.legal[is_full]
                tables.append(
                    ResultTable.of(step.x[is_full], scores[is_full], constraints, violations[is_full], legal)
                )
        if not tables:
            return None
        self._tabled = len(self._steps), [table := ResultTable.joined(tables)]
        found = recommend(self.space, sign, table)
        return found and found.best

    def _shares(self, step: Finished | Added) -> Floats:
        if self._fidelity is None or step.costs is None:
            return np.ones(len(step.x))
        return self._fidelity.shares(step.costs)

    def _violations(self, step: Finished | Added, place: int) -> Floats:
        violations = self.feasibility.violations(step.outputs, isinstance(step, Added))
        return np.maximum(violations, UNMEASURED) if place < self._n_overturned else violations

    def _with_notes(self, records: list[Record]) -> list[Record]:
        for record in records if self._notes else ():
            record[NOTES] = self._notes.get(record["trial"], "")
        return records

    def _clear(self) -> None:
        self._stalled = 0, Stall(len(self._maximize))
        self._n_read = 0
        self._tabled = 0, []
        self._records: list[Record] = []
        self._known: list[Record] = []
        self._best_value = math.nan
        self._asked: dict[int, float | None] = {}
        self._busy_until: dict[int, float] = {}

    def _note(self, outputs: Outputs) -> None:
        if self.feasibility.note(outputs):
            self._n_overturned = self._n_noted
            self._clear()
        (n_constraints, n_equalities), (constraints, equalities) = self._n_columns, outputs.widths
        if (constraints or 0) > n_constraints or (equalities or 0) > n_equalities:
            self._n_columns = max(n_constraints, constraints or 0), max(n_equalities, equalities or 0)
            self._clear()

    def _read(self) -> None:
        self.noted()
        for step in self._steps[self._n_read :]:
            if isinstance(step, Issued):
                self._asked.update(dict.fromkeys(step.numbers, step.time))
            elif isinstance(step, Finished):
                self._records.extend(self._read_trials(step))
            elif isinstance(step, Added):
                self._known.extend(self._read_added(step))
            self._n_read += 1

    def _read_trials(self, step: Finished) -> Iterator[Record]:
        evaluation = step.evaluation
        nothing = "the value is NaN or None" if step.worker is None else "fun returned NaN or None"
        for record, details, has_failed in self._outcomes(step):
            if "value" in record:
                record["best_value"] = self._best_value
            asked = self._asked.pop(record["trial"], None)
            started = asked if step.worker is None and asked else evaluation.started
            worker = self._free_worker(started) if step.worker is None else step.worker
            self._busy_until[worker] = evaluation.finished
            record |= {
                "status": (evaluation.failure or "nan") if has_failed else "ok",
                "message": evaluation.message or (nothing if has_failed else None),
                "worker": worker,
                "started": started,
                "finished": evaluation.finished,
                "population_size": step.population_size,
                "success_rate": step.success_rate,
                "scale_factor": step.scale_factor,
            }
            yield record | details

    def _read_added(self, step: Added) -> Iterator[Record]:
        return (record | details for record, details, _ in self._outcomes(step))

    def _outcomes(self, step: Finished | Added) -> Iterator[tuple[Record, Record, bool]]:
        """For each result, its first keys, its last keys, and whether it is a failure."""
        outputs, sign = step.outputs, -1 if self._maximize[0] else 1
        feasible = (self._violations(step, self._n_read) == 0).tolist()
        levels = self._levels(step)
        for row, (values, has_failed) in enumerate(
            zip(outputs.columns.tolist(), outputs.failed.tolist(), strict=True)
        ):
            record = {
                "trial": step.numbers[row],
                **_per_objective("value", values),
                "feasible": feasible[row],
            }
            if step.legal is not None:
                record["legal"] = step.legal.item(row)
            if (
                feasible[row]
                and record.get("legal", True)
                and (not levels or levels[row][FIDELITY_COST] == 1)
                and not sign * values[0] >= sign * self._best_value
            ):
                self._best_value = values[0]
            details = _per_objective("maximize", self._maximize)
            details.update(
                (f"params_{name}", value) for name, value in self._naming.params(step.x[row]).items()
            )
            details.update(levels[row] if levels else ())
            details.update(self._constraints(outputs, row, has_failed))
            for name, reading in self._measures.readings(outputs, row).items() if self._measures else ():
                if not is_result_column(name):
                    details[MEASURED_PREFIX + name if _is_taken(name) else name] = reading
            yield record, details, has_failed

    def _levels(self, step: Finished | Added) -> list[Record]:
        if self._fidelity is None or step.costs is None:
            return []
        pairs = zip(step.costs.tolist(), self._shares(step).tolist(), strict=True)
        return [{FIDELITY: self._fidelity.level(cost), FIDELITY_COST: share} for cost, share in pairs]

    def _constraints(self, outputs: Outputs, row: int, has_failed: bool) -> Iterator[tuple[str, float]]:
        for kind, stem in enumerate(("constraint", "equality")):
            table = outputs[1 + kind]
            told = [] if table is None else table[row].tolist()
            if not has_failed and (n_absent := self._n_columns[kind] - len(told)) > 0:
                none_apply = table is not None and not told and self._n_read >= self._n_overturned
                is_lacking = self.feasibility.widths[kind] and all(map(math.isnan, told)) and not none_apply
                told += [math.nan if is_lacking else 0.0] * n_absent
            yield from ((f"{stem}_{place}", number) for place, number in enumerate(told))

    def _free_worker(self, since: float) -> int:
        """Results told from outside name no worker, so give those that overlap in time different ones."""
        return next(worker for worker in itertools.count() if self._busy_until.get(worker, since) <= since)


def _is_taken(name: str) -> bool:
    return name in _OWN_KEYS or name.startswith("maximize")


def _per_objective(stem: str, items: Sequence[Any]) -> Record:
    return (
        {stem: items[0]} if len(items) == 1 else {f"{stem}_{place}": item for place, item in enumerate(items)}
    )
