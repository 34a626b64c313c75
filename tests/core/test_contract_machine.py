"""Every algorithm, under any mix of calls: the books balance, and a pickled twin keeps step."""

import math

import pytest
from core_helpers import MIXED, assert_legal, copy_of, make, run
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

VALUES = st.none() | st.floats() | st.sampled_from([0.0, 1.0, 2.0])
CONSTRAINTS = st.none() | st.shared(st.integers(1, 2)).flatmap(
    lambda width: st.lists(st.sampled_from([-1.0, 0.0, 2.0, 4.0]), min_size=width, max_size=width)
)
PICKS = st.integers(0, 1000)
POINTS = st.builds(lambda shift: [0.01, 0.3, shift, 4, 17, 1, 2.5], st.floats(-3, 4))
has_pending = precondition(lambda self: self.pending)


class Machine(RuleBasedStateMachine):
    def __init__(self, name):
        super().__init__()
        self.name = name
        self.pending = []
        self.settled = []
        self.results = []

    @initialize(budget=st.sampled_from([None, 1, 15, 30, 1000]), head_start=st.sampled_from([14, 5, 0]))
    def begin(self, budget, head_start):
        self.optimizer = make(self.name, MIXED, budget, size=6)
        self.results = [
            (None, x.sum(), x.tolist()) for x in run(self.optimizer, head_start, lambda x: x.sum())
        ]
        self.twin = copy_of(self.optimizer)
        self.told = head_start

    def on_both(self, method, *arguments, **keywords):
        return [getattr(each, method)(*arguments, **keywords) for each in (self.optimizer, self.twin)]

    def issued(self, trials, twins):
        assert list(trials) == list(twins)
        for trial in trials:
            assert_legal(MIXED, trial.params)
        self.pending += trials

    def settle(self, pick):
        self.settled.append(self.pending.pop(pick % len(self.pending)))
        return self.settled[-1]

    def record(self, x, value, constraints=None):
        if value is not None and not math.isnan(value):
            violation = sum(max(g, 0) for g in constraints) / len(constraints) if constraints else None
            self.results.append((violation, value, list(x)))

    def judged(self):
        """Among results with constraints, one without them ranks just after the feasible ones."""
        is_measured = any(g is not None and math.isfinite(value) for g, value, _ in self.results)
        lacking = 5e-324 if is_measured else 0.0
        return [(lacking if violation is None else violation, *rest) for violation, *rest in self.results]

    @rule(key=st.none() | PICKS)
    def ask(self, key):
        self.issued(*([trial] for trial in self.on_both("ask", key=key)))

    @rule(count=st.integers(0, 15))
    def ask_many(self, count):
        self.issued(*self.on_both("ask_many", count))

    @rule(point=POINTS)
    def adopt(self, point):
        self.issued(*([trial] for trial in self.on_both("adopt", point)))

    @rule(point=POINTS)
    def enqueue(self, point):
        self.on_both("enqueue", point)

    @rule(point=POINTS, value=VALUES, constraints=CONSTRAINTS)
    def add(self, point, value, constraints):
        self.on_both("add", point, value, constraints)
        self.record(point, value, constraints)

    @has_pending
    @rule(pick=PICKS, value=VALUES, constraints=CONSTRAINTS, by_id=st.booleans())
    def tell(self, pick, value, constraints, by_id):
        trial = self.settle(pick)
        self.on_both("tell", trial.id if by_id else trial, value, constraints)
        self.record(trial.x, value, constraints)
        self.told += 1

    @has_pending
    @rule(pick=PICKS, values=st.lists(VALUES, min_size=1, max_size=12))
    def tell_many(self, pick, values):
        values = values[: len(self.pending)]
        trials = [self.settle(pick) for _ in values]
        self.on_both("tell_many", trials, values)
        for trial, value in zip(trials, values, strict=True):
            self.record(trial.x, value)
        self.told += len(trials)

    @has_pending
    @rule(pick=PICKS)
    def abandon(self, pick):
        self.on_both("abandon", self.settle(pick))

    @precondition(lambda self: self.settled)
    @rule()
    def tell_twice(self):
        with pytest.raises(ValueError, match="already told or abandoned"):
            self.twin.tell(self.settled[-1], -math.inf)

    @rule(budget=st.none() | st.integers(1, 60))
    def set_budget(self, budget):
        self.optimizer.budget = self.twin.budget = budget

    @rule()
    def pickle_twin(self):
        self.twin = copy_of(self.twin)

    @invariant()
    def books_balance(self):
        for optimizer in (self.optimizer, self.twin):
            assert optimizer.pending == tuple(self.pending)
            assert optimizer.n_told == self.told
            assert optimizer.done == (self.told >= (optimizer.budget or math.inf))
            if best := optimizer.best:
                assert (best.violation, best.value) == min(self.judged())[:2]
                assert (best.violation, best.value, best.x.tolist()) in self.judged()
            else:
                assert not self.results


@pytest.mark.filterwarnings("ignore::srde_asktell.MissingConstraintsWarning")
def test_any_mix_of_calls(name):
    run_state_machine_as_test(
        lambda: Machine(name), settings=settings(max_examples=8, stateful_step_count=30)
    )
