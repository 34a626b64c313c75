"""Several handles on one file, under any mix of calls, agree with a plain list of what was told."""

import math
import os
import pickle
import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from srde_asktell import LSRTDE, Experiment, minimize, read_history

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SPACE = {"x": (0, 1)}
SETTINGS = {"seed": 0, "options": {"screening": False}}
PICKS = st.integers(0, 99)
HANDLES = st.integers(0, 2)
VALUES = st.sampled_from([None, *range(12)])
CONSTRAINTS = st.sampled_from([None, None, [-1.0], [-1.0], [2.0]])


def known_rule(params):
    return params["x"] <= 0.6


@dataclass
class Told:
    x: float
    value: float | None
    constraints: list | None
    legal: bool = True
    is_moved: bool = False


class Reference:
    def __init__(self):
        self.pending, self.results, self.has_rule = {}, {}, False
        self.removed = set()

    def violation(self, told):
        if told.constraints is not None:
            return max(*told.constraints, 0)
        return 5e-324 * any(other.constraints and other.value is not None for other in self.results.values())

    def best(self, results):
        return min(
            ((self.violation(told), told.value) for told in results if told.value is not None), default=None
        )

    def judge(self):
        self.has_rule = True
        for told in [
            *self.pending.values(),
            *(told for id, told in self.results.items() if id < 0 or told.is_moved),
        ]:
            told.legal = known_rule({"x": told.x})


class SharedFile(RuleBasedStateMachine):
    @initialize()
    def create(self):
        self.folder = Path(tempfile.mkdtemp())
        self.path, self.expected = self.folder / "run.jsonl", Reference()
        self.runs = [Experiment(self.path, SPACE, **SETTINGS) for _ in range(3)]
        self.has_rule = [False] * 3

    def teardown(self):
        if hasattr(self, "folder"):
            shutil.rmtree(self.folder)

    def writer(self, handle):
        if self.has_rule[handle]:
            self.expected.judge()
        return self.runs[handle]

    def pick(self, items, pick):
        return sorted(items)[pick % len(items)]

    @rule(handle=HANDLES, count=st.integers(1, 4))
    def ask(self, handle, count):
        if self.expected.has_rule and not self.has_rule[handle]:
            with pytest.raises(ValueError, match="known_constraint"):
                self.runs[handle].ask()
            return
        for trial in self.writer(handle).ask_many(count):
            assert trial.id not in self.expected.pending | self.expected.results
            assert known_rule(trial.params) or not self.expected.has_rule
            self.expected.pending[trial.id] = Told(trial.x[0], None, None)

    @precondition(lambda self: self.expected.pending)
    @rule(handle=HANDLES, pick=PICKS, value=VALUES, constraints=CONSTRAINTS)
    def tell(self, handle, pick, value, constraints):
        self.writer(handle).tell(id := self.pick(self.expected.pending, pick), value, constraints)
        told = self.expected.results[id] = self.expected.pending.pop(id)
        told.value, told.constraints = value, constraints

    @precondition(lambda self: self.expected.pending)
    @rule(handle=HANDLES, pick=PICKS)
    def abandon(self, handle, pick):
        self.writer(handle).abandon(id := self.pick(self.expected.pending, pick))
        del self.expected.pending[id]

    @rule(handle=HANDLES, pick=PICKS, value=VALUES, constraints=CONSTRAINTS)
    def add(self, handle, pick, value, constraints):
        id = min(0, 0, *self.expected.results, *self.expected.removed) - 1
        x = pick / 101 - id * 1e-6
        assert self.writer(handle).add({"x": x}, value, constraints) == id
        legal = known_rule({"x": x}) if self.has_rule[handle] else not self.expected.has_rule
        self.expected.results[id] = Told(x, value, constraints, legal)

    @precondition(lambda self: self.expected.results)
    @rule(handle=HANDLES, pick=PICKS, value=VALUES, constraints=CONSTRAINTS)
    def correct(self, handle, pick, value, constraints):
        self.writer(handle).correct(id := self.pick(self.expected.results, pick), value, constraints)
        told = self.expected.results[id]
        told.value, told.constraints = value, constraints or told.constraints

    @precondition(lambda self: min(self.expected.results, default=0) < 0)
    @rule(handle=HANDLES, pick=PICKS)
    def remove(self, handle, pick):
        self.writer(handle).remove(id := self.pick([id for id in self.expected.results if id < 0], pick))
        del self.expected.results[id]
        self.expected.removed.add(id)

    @precondition(lambda self: self.expected.results and not self.expected.has_rule)
    @rule(handle=HANDLES, pick=PICKS)
    def move(self, handle, pick):
        id = self.pick(self.expected.results, pick)
        told = self.expected.results[id]
        told.x, told.is_moved = pick / 103 + abs(id) * 1e-7, True
        self.writer(handle).correct(id, {}, params={"x": told.x})

    @rule(handle=HANDLES, with_rule=st.sampled_from([False, False, True]))
    def reopen(self, handle, with_rule):
        self.runs[handle] = Experiment(self.path, known_constraint=known_rule if with_rule else None)
        self.has_rule[handle] = with_rule
        self.writer(handle)

    @rule(handle=HANDLES)
    def copy_by_pickle(self, handle):
        self.runs[handle] = pickle.loads(pickle.dumps(self.runs[handle]))
        self.writer(handle)

    @rule(how=st.sampled_from(["copy", "editor"]))
    def replace_the_file(self, how):
        content, draft = self.path.read_bytes(), self.folder / "draft"
        draft.write_bytes(content if how == "copy" else b"\r\n".join(content.splitlines()))
        os.replace(draft, self.path)

    @rule(
        count=st.integers(1, 3),
        constraints=CONSTRAINTS,
        mishap=st.sampled_from([None, "replace", "delete", "restore"]),
    )
    def run_minimize(self, count, constraints, mishap):
        expected, calls, backup = self.expected, [], self.path.read_bytes()

        def fun(params):
            calls.append(params["x"])
            if mishap == "replace":
                self.replace_the_file("editor")
            elif mishap:
                self.path.unlink() if mishap == "delete" else self.path.write_bytes(backup)
            return params["x"], constraints

        if expected.has_rule:
            expected.judge()
        before = [id for id in expected.results if id >= 0]
        arguments = {"checkpoint": self.path, "known_constraint": known_rule if expected.has_rule else None}
        history = minimize(
            fun, SPACE, len(before) + count, same_objective=True, **arguments, **SETTINGS
        ).history
        assert len(calls) == count and (not expected.has_rule or max(calls) <= 0.6)
        expected.pending = {id: told for id, told in expected.pending.items() if told.legal}
        for record, x in zip(history[len(before) :], calls, strict=True):
            assert expected.pending.pop(record["trial"], Told(x, None, None)).x == x
            expected.results[record["trial"]] = Told(x, x, constraints)

    @invariant()
    def some_handles_agree(self):
        """The last handle is left to fall behind."""
        for run in (*self.runs[:2], Experiment(self.path)):
            self.check(run)
        assert os.listdir(self.folder) == [self.path.name]

    @rule()
    def the_last_handle_agrees(self):
        self.check(self.runs[2])

    @precondition(lambda self: self.expected.results)
    @rule(form=st.sampled_from([list, pd.DataFrame]))
    def export_and_import(self, form):
        table, optimizer = form(self.runs[0].known + read_history(self.path)), LSRTDE(SPACE)
        optimizer.add_many(table)
        best = optimizer.best
        assert (best and (best.violation, best.value)) == self.expected.best(self.expected.results.values())
        assert self.writer(0).add_many(table) == 0

    def check(self, run):
        expected = self.expected
        assert {trial.id: trial.x[0] for trial in run.pending} == {
            id: t.x for id, t in expected.pending.items()
        }
        records = {record["trial"]: record for record in run.known + run.history}
        assert records.keys() == expected.results.keys()
        for id, told in expected.results.items():
            record = records[id]
            assert (record["params_x"], record.get("legal", True)) == (told.x, told.legal)
            assert math.isnan(record["value"]) if told.value is None else record["value"] == told.value
            assert record["feasible"] == (told.value is not None and not expected.violation(told))
        best = run.best
        legal = [told for told in expected.results.values() if told.legal]
        assert (best and (best.violation, best.value)) == expected.best(legal)
        assert [member.values[0] for member in run.front] == ([best.value] if best and best.feasible else [])


TestSharedFile = SharedFile.TestCase
TestSharedFile.settings = settings(max_examples=30, stateful_step_count=30, phases=[Phase.generate])
