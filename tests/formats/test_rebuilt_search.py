"""In another release SRDE's snapshot is dropped, and its search is rebuilt from the stable part."""

import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import srde_asktell
from srde_asktell import JADE, SRDE, Categorical, Int, state
from srde_asktell.storage import release

pytestmark = pytest.mark.filterwarnings("ignore::srde_asktell.MissingConstraintsWarning")
BOX = [(-5, 5)] * 3


def sphere(trial):
    return float(((trial.x - 1) ** 2).sum())


def noisy(trial):
    return sphere(trial) + np.random.default_rng(trial.id).normal(0, 0.1)


def two(trial):
    return [None if trial.id == 7 else sphere(trial), trial.x @ trial.x]


def cheap(trial):
    return sphere(trial) + 1 - trial.fidelity / 30


# The arguments, how many results come before the save, and what is told.
CASES = {
    "unasked": ({"budget": 40}, 0, lambda trial: [sphere(trial)]),
    "design": ({"budget": 40}, 3, lambda trial: [sphere(trial)]),
    "no budget": ({"maximize": True}, 30, lambda trial: [-sphere(trial)]),
    "past the budget": ({"budget": 10}, 20, lambda trial: [sphere(trial)]),
    "noise": ({"budget": 60}, 40, lambda trial: [noisy(trial)]),
    "failures": ({"budget": 60}, 12, lambda trial: [None if trial.id < 15 else sphere(trial)]),
    "constraints": ({"budget": 60}, 20, lambda trial: [sphere(trial), [trial.x[0]], [0.0]]),
    "uneven": ({"budget": 60}, 20, lambda trial: [sphere(trial), [trial.x[0]] * (trial.id % 3 != 1)]),
    "rule": ({"budget": 60, "known_constraint": lambda p: p["x0"] < 2}, 20, lambda trial: [sphere(trial)]),
    "front": ({"budget": 60, "objectives": 2}, 25, lambda trial: [two(trial)]),
    "plain front": ({"budget": 600, "objectives": 2, "screening": False}, 200, lambda trial: [two(trial)]),
    "fidelity": ({"budget": 30, "fidelity": Int(1, 30)}, 20, lambda trial: [cheap(trial)]),
    "later fidelity": ({"budget": 50_000, "fidelity": Int(1, 30)}, 260, lambda trial: [cheap(trial)]),
    "gathering": ({"budget": 3000, "screening": False}, 20, lambda trial: [sphere(trial)]),
    "large": ({"budget": 50_000}, 1500, lambda trial: [sphere(trial)]),
}


def drive(optimizer, count, told=lambda trial: [sphere(trial)]):
    points = []
    for _ in range(count):
        optimizer.tell(trial := optimizer.ask(), *told(trial))
        points.append((*trial.x.tolist(), trial.fidelity))
    return points


def elsewhere(optimizer):
    """As another release loads it, in which no class of the snapshot has its name."""
    content, kinds = pickle.dumps(optimizer), state.stored_classes()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(release, "FINGERPRINT", "another")
        for name, kind in list(kinds.items()):
            if kind.__module__.startswith(("srde_asktell.srde.", "srde_asktell.gp.")):
                patch.delitem(kinds, name)
        return pickle.loads(content)


def answers(optimizer):
    found = [optimizer.n_told, optimizer.spent, optimizer.budget, optimizer.seed, optimizer.front]
    found += [(trial, trial.ticket, trial.fidelity) for trial in optimizer.pending]
    return found + ([optimizer.best, optimizer.recommend()] if optimizer.objectives == 1 else [])


@pytest.mark.parametrize("case", CASES)
def test_the_same_release_gives_the_same_points_and_another_the_same_answers(case):
    arguments, count, told = CASES[case]
    optimizer = SRDE(BOX, seed=0, **arguments)
    drive(optimizer, count, told)
    pending = [optimizer.ask(), *optimizer.ask_many(2)]
    optimizer.enqueue([0.5, 0.25, 0])
    same, rebuilt = pickle.loads(pickle.dumps(optimizer)), elsewhere(optimizer)
    assert answers(same) == answers(rebuilt) == answers(optimizer)
    assert rebuilt.status.population_size == optimizer.status.population_size
    points = []
    for each in (optimizer, same, rebuilt):
        for trial in pending:
            each.tell(trial, *told(trial))
        points.append(drive(each, 12, told))
    assert points[0] == points[1] and points[2][0][:3] == (0.5, 0.25, 0) and len(set(points[2])) == 12


@pytest.mark.parametrize(("budget", "screening", "gain"), [(60, True, 1e-2), (2000, False, 1e-3)])
def test_a_rebuilt_search_goes_on_from_where_it_was(budget, screening, gain):
    optimizer = SRDE(BOX, budget, seed=0, screening=screening)
    drive(optimizer, budget * 2 // 3)
    rebuilt = elsewhere(optimizer)
    points = drive(rebuilt, budget // 3)
    assert rebuilt.best.value < gain * optimizer.best.value
    assert np.median([abs(point[0] - 1) for point in points[:10]]) < 0.1


def test_a_search_whose_budget_was_cut_is_rebuilt_with_a_model_that_it_lacked():
    optimizer = SRDE(BOX, 50_000, seed=0)
    drive(optimizer, 400)
    optimizer.budget = 430
    drive(rebuilt := elsewhere(optimizer), 30)
    assert rebuilt.done


def test_no_point_of_a_grid_comes_twice_across_releases():
    optimizer = SRDE([Int(0, 19), Int(0, 9), Categorical(["a", "b"])], 400, seed=0, screening=False)
    before = drive(optimizer, 300)
    assert len({*before, *drive(elsewhere(optimizer), 100)}) == 400


class Labelled(SRDE):
    def __init__(self, label):
        self.label, self.itself = label, self
        super().__init__(BOX, screening=False)


def test_a_subclass_keeps_its_attributes_and_options():
    rebuilt = elsewhere(optimizer := Labelled({"tried": range(3)}))
    assert type(rebuilt) is Labelled and rebuilt.label == optimizer.label and rebuilt.itself is rebuilt
    assert rebuilt.status == optimizer.status


def test_a_published_algorithm_gives_the_same_points_in_any_release():
    drive(optimizer := JADE(BOX, seed=0, population_size=8), 50)
    assert drive(elsewhere(optimizer), 50) == drive(optimizer, 50)


@pytest.mark.parametrize("case", ["constraints", "front", "fidelity", "large"])
def test_nothing_of_an_engine_is_left_out(case):
    """If this fails, give the new attribute a field in optimizer/stored_fields.py."""
    arguments, count, told = CASES[case]
    drive(optimizer := SRDE(BOX, seed=0, **arguments), count, told)
    optimizer.adopt((trial := optimizer.ask()).x, trial.ticket)
    optimizer.known_constraint = bool
    twin = pickle.loads(pickle.dumps(optimizer))
    np.testing.assert_equal(
        *(unfolded(each._engine, {id(each), id(each._engine.search)}) for each in (twin, optimizer))
    )


def unfolded(value, skipped):
    if id(value) in skipped or isinstance(value, np.random.Generator):
        return None
    if type(value).__module__.startswith("srde_asktell"):
        names = vars(value) if hasattr(value, "__dict__") else value.__slots__
        kept = set(names) - getattr(value, "unstored", set())
        return {name: unfolded(getattr(value, name), skipped) for name in kept}
    return value


def test_the_fingerprint_follows_the_source_and_nothing_else(tmp_path):
    def fingerprint(path):
        script = "from srde_asktell.storage.release import FINGERPRINT; print(FINGERPRINT)"
        settings = {"cwd": tmp_path.parent, "env": os.environ | {"PYTHONPATH": str(path)}, "text": True}
        return subprocess.check_output([sys.executable, "-c", script], **settings).strip()

    source = tmp_path / "source"
    copy = shutil.copytree(Path(srde_asktell.__file__).parent, source / "srde_asktell")
    edited = copy / "gp" / "kernel.py"
    edited.write_bytes(edited.read_text(encoding="utf-8").replace("\n", "\r\n").encode())
    (copy / "gp" / ".#kernel.py").write_text("an editor's file")
    assert fingerprint(source) == release.FINGERPRINT
    assert fingerprint(shutil.make_archive(tmp_path / "zipped", "zip", source)) == release.FINGERPRINT
    edited.write_bytes(edited.read_bytes() + b"SCALE = 2\n")
    assert fingerprint(source) != release.FINGERPRINT
