"""Saved optimizers of every format keep opening."""

import json
import pickle

import pytest
import srde_stages
from optimizer_samples import FOLDER, evaluate, stored_attributes, summary

from srde_asktell import ALGORITHMS, load
from srde_asktell.state import FORMAT

CURRENT = FOLDER / str(FORMAT)


def assert_only_the_snapshot_is_outside_the_format(optimizer):
    records = optimizer.__reduce__()[1][0]["records"]
    stored, todo, seen = json.loads((CURRENT / "attributes.json").read_text()), [*records[0][2].values()], {0}
    while todo:
        match todo.pop():
            case ("shared", place) if place not in seen and records[place][0] == "object":
                _, kind, fields = records[place]
                assert set(fields) <= set(stored[kind].split())
                seen.add(place)
                todo += fields.values()
            case ("snapshot", _, _):
                pass
            case [*items]:
                todo += items


@pytest.mark.parametrize(
    "path", sorted(FOLDER.glob("*/*.pkl")), ids=lambda path: f"{path.parent.name}-{path.stem}"
)
def test_a_sample_opens_whole_and_goes_on(path):
    optimizer = load(path)
    assert type(optimizer) is ALGORITHMS[path.stem]
    assert summary(optimizer) == json.loads(path.with_name("summaries.json").read_text())[path.stem]
    assert_only_the_snapshot_is_outside_the_format(optimizer)
    before = optimizer.best
    optimizer.tell_many(optimizer.pending, [1e3] * 3, [[0]] * 3)
    assert optimizer.ask().params["shift"] == 0.25
    evaluate(optimizer, 250)  # through the end of its run, and into the next
    assert optimizer.done and optimizer.n_told == 353
    assert optimizer.best.feasible and optimizer.best.value <= before.value


@pytest.mark.parametrize("number", [1, 2])
def test_the_results_in_an_older_format_stand_whatever_is_told_next(number):
    optimizer = load(FOLDER / str(number) / "jade.pkl")
    before = optimizer.best
    optimizer.tell(optimizer.ask(), 1e3)
    optimizer.tell(optimizer.ask(), 1e3, [0])
    assert optimizer.best == before and before.feasible


def test_every_algorithm_has_a_sample():
    assert {path.stem for path in CURRENT.glob("*.pkl")} == set(ALGORITHMS)


def test_stored_classes_keep_their_attributes():
    """If this fails, old files may break: see "Changing what is stored" in docs/contributing/formats.md."""
    assert stored_attributes() == json.loads((CURRENT / "attributes.json").read_text())


@pytest.mark.parametrize("path", sorted(FOLDER.glob("1/srde_stages/*.pkl")), ids=lambda path: path.stem)
def test_srde_of_format_1_goes_on_from_any_stage(path):
    """Release 0.1.0 saved these on a sphere about (1, 1), each with one trial pending."""
    optimizer = load(path)
    (trial,) = optimizer.pending
    found = {"n_told": optimizer.n_told, "best": optimizer.best and optimizer.best.value}
    said = json.loads(path.with_name("summaries.json").read_text())[path.stem]
    del said["status"]  # the search is rebuilt
    assert found | {"pending": trial.x.tolist()} == said
    assert optimizer.recommend() == optimizer.best
    optimizer = pickle.loads(pickle.dumps(optimizer))
    optimizer.budget = 40_000 if path.stem == "unscreened" else optimizer.n_told + 50
    optimizer.tell(trial.id, ((trial.x - 1) ** 2).sum())
    for _ in range(1000 if path.stem == "unscreened" else 49):
        trial = optimizer.ask()
        optimizer.tell(trial, ((trial.x - 1) ** 2).sum())
    assert optimizer.best.value < 1e-4 and optimizer.recommend() == optimizer.best


@pytest.mark.parametrize(
    "path", sorted(FOLDER.glob("[!1]/srde_stages/*.pkl")), ids=lambda path: f"{path.parts[-3]}-{path.stem}"
)
def test_srde_of_a_later_format_goes_on_from_any_stage(path):
    optimizer, (_, _, kind) = load(path), srde_stages.STAGES[path.stem]
    said = json.loads(path.with_name("summaries.json").read_text())[path.stem]
    assert srde_stages.summary(optimizer) == [*said[:2], said[-1]]  # up to format 4, with a status between
    (trial,), optimizer = optimizer.pending, pickle.loads(pickle.dumps(optimizer))
    assert_only_the_snapshot_is_outside_the_format(optimizer)
    nearest = []
    for _ in range(40):
        srde_stages.finish(optimizer, trial, kind)
        nearest.append(abs((trial := optimizer.ask()).x - 1).max())
    assert min(nearest) < (0.01 if kind in ("plain", "constrained") and path.stem != "broad" else 0.3)
    assert optimizer.front
