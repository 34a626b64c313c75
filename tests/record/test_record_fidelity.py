"""An `Experiment` with a fidelity. Nothing here depends on which levels or points the search picks."""

import csv
import json
import math
import pickle
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from srde_asktell import Experiment, Float, Int, UnusedResultsWarning, analyze, minimize

SPACE = {"temp": Float(20, 90), "rate": Float(1e-3, 1, log=True)}
LEVELS = {"coarse": 1, "fine": 4}
POINT = {"temp": 50, "rate": 0.1}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.jsonl"


@pytest.fixture
def run(path):
    return Experiment(path, SPACE, 6, seed=0, fidelity=LEVELS)


def levels(records):
    return [(record["fidelity"], record["fidelity_cost"]) for record in records]


def rows_of(sheet):
    return list(csv.DictReader(sheet.read_text().splitlines()))


def save(sheet, rows):
    with sheet.open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)


@pytest.mark.parametrize("fidelity", [Int(1, 52), Float(0.05, 1), {16: 1, "32": 2, 0.5: 8.5}, None])
def test_the_file_holds_the_fidelity(path, fidelity):
    batch = Experiment(path, SPACE, 9, fidelity=fidelity).ask_many(4)
    run = pickle.loads(pickle.dumps(Experiment(path)))
    assert run.fidelity == fidelity
    assert [trial.fidelity for trial in run.pending] == (batch.fidelity or [None] * 4)
    assert json.loads(path.read_text().splitlines()[0])["format"] == 7
    assert ("fidelity" in path.read_text()) == ("costs" in path.read_text()) == bool(fidelity)


def test_only_full_results_are_answers(run):
    run.add(POINT, -9, fidelity="coarse")
    run.tell(run.ask(fixed=POINT), 2, fidelity="coarse")
    assert (run.best, run.recommend(), run.front) == (None, None, ())
    run.tell(run.ask(fixed=POINT), 2, fidelity="fine")
    for each in (run, Experiment(run.path)):
        assert (each.spent, each.n_told, each.best.value) == (1.25, 2, 2)
        assert each.ids_of([each.best, each.recommend()]) == [1, 1]
        assert levels(each.history) == [("coarse", 0.25), ("fine", 1)]
        assert math.isnan(each.history[0]["best_value"]) and each.history[1]["best_value"] == 2


def test_a_correction_keeps_the_level_unless_it_gives_one(run):
    run.tell(run.ask(), 1, fidelity="coarse")
    run.correct(0, 2)
    assert (run.best, run.spent) == (None, 0.25)
    run.correct(0, {}, fidelity="fine")
    assert (run.best.value, run.spent) == (2, 1)


def test_a_late_result_has_the_level_of_its_trial(run):
    for trial in (batch := run.ask_many(5)):
        run.abandon(trial)
        run.add(trial, 1)
    assert ([record["fidelity"] for record in run.known], run.spent) == (batch.fidelity, 0)


def test_the_same_result_at_two_levels_is_two_results(run, tmp_path):
    table = [POINT | {"value": 1, "fidelity": level} for level in ("coarse", None)]
    assert [run.add_many(table[:1]), run.add_many(table), run.add_many(run.known)] == [1, 1, 0]
    assert levels(run.known) == [("coarse", 0.25), ("fine", 1)]
    with pytest.warns(UnusedResultsWarning):
        assert len(Experiment(tmp_path / "plain.jsonl", SPACE, known=run.known).known) == 1


def test_levels_do_not_depend_on_tickets(run, path):
    batch = run.ask_many(5)
    lines = [json.loads(line) for line in path.read_text().splitlines()]
    lines[-1]["tickets"] = [None] * 5
    path.write_text("".join(json.dumps(line) + "\n" for line in lines))
    run = Experiment(path)
    assert [(trial.fidelity, trial.ticket) for trial in run.pending] == [(n, None) for n in batch.fidelity]
    run.tell_many(run.pending, [1 if level == "fine" else -1 for level in batch.fidelity])
    assert run.best is None or run.best.value == 1


def test_a_long_file_and_a_changed_space_keep_the_levels(run, monkeypatch):
    monkeypatch.setattr("srde_asktell.experiment.replay.TOLD_SINGLY", 2)
    for place, level in enumerate(["coarse", "fine"] * 3):
        run.tell(run.ask(fixed={"temp": 30 + 10 * place}), LEVELS[level] + place, fidelity=level)
    run.change({"temp": Float(45, 90)})
    assert Experiment(run.path).best.value == 7
    assert minimize(lambda *_: 9, run.space, 4, checkpoint=run.path, fidelity=LEVELS).spent == 3.75


def test_asking_within_the_budget_gives_all_that_fit(run):
    def ask(count):
        return Experiment(run.path).ask_many(count, within_budget=True)

    with ThreadPoolExecutor(3) as pool:
        trials = [trial for batch in pool.map(ask, [2, 3, 100]) for trial in batch]
    assert 5 < sum(LEVELS[trial.fidelity] / 4 for trial in trials) <= 6
    assert not ask(1) and not run.done
    run.tell_many(trials, range(len(trials)))
    assert run.done


def test_patience_counts_cost_and_full_gains(path):
    run = Experiment(path, SPACE, patience=1, fidelity=LEVELS)
    done = []
    for place, level in enumerate(["coarse"] * 5 + ["fine"] + ["coarse"] * 4):
        run.tell(run.ask(), -place, fidelity=level)
        done.append(run.done)
    assert done == [False] * 9 + [True]


def test_a_result_by_name_may_hold_its_level(path):
    run = Experiment(path, SPACE, names=["loss"], fidelity=Int(1, 8))
    run.tell(run.ask(), {"loss": 1, "fidelity": 2})
    run.add_many([POINT | {"loss": 1, "fidelity": 4}])
    assert levels(run.history + run.known) == [(2, 0.25), (4, 0.5)]


@pytest.mark.parametrize("measured", [{"names": ["fidelity"]}, {"limits": ["fidelity_cost<=1"]}])
def test_what_is_measured_cannot_take_the_columns_of_a_fidelity(path, measured):
    with pytest.raises(ValueError, match="choose another name"):
        Experiment(path, SPACE, fidelity=LEVELS, **measured)
    Experiment(path, SPACE, **measured)


@pytest.mark.parametrize("fidelity", [LEVELS, Int(1, 8), None])
def test_a_wrong_level_changes_nothing(path, fidelity):
    run = Experiment(path, SPACE, fidelity=fidelity)
    run.tell(run.ask_many(2)[0], 1)
    before = path.read_bytes()
    for method, subject in ((run.correct, 0), (run.tell, 1), (run.add, POINT)):
        with pytest.raises(ValueError, match="fidelity"):
            method(subject, 1, params={"temp": 21}, fidelity=9)
    with pytest.raises(ValueError, match="a run with fidelity="):
        Experiment(path, fidelity=Int(1, 9))
    assert path.read_bytes() == before


def test_a_sheet_records_the_level_that_was_used(run, tmp_path):
    batch = run.ask_sheet(sheet := tmp_path / "plate.csv", 2)
    first, second = rows = rows_of(sheet)
    assert [row["fidelity"] for row in rows] == batch.fidelity
    (other,) = LEVELS.keys() - {first["fidelity"]}
    own = first | {"id": "", "value": 3}
    rows = [first | {"fidelity": other, "value": 1}, second | {"fidelity": "", "value": 2}]
    save(sheet, rows := [*rows, own | {"fidelity": ""}, own | {"fidelity": "Coarse"}])
    summary = run.tell_sheet(sheet)
    assert (summary.moved, summary.added, run.tell_sheet(sheet).added) == ([0], [-1, -2], [])
    told = [record["fidelity"] for record in run.known + run.history]
    assert told == ["fine", "coarse", other, second["fidelity"]]

    save(sheet, [first | {"value": 1}])
    with pytest.warns(UserWarning, match=f"has fidelity={first['fidelity']}, which replaces"):
        assert run.tell_sheet(sheet).changed == [0]
    told[2] = first["fidelity"]
    save(sheet, [own | {"fidelity": "medium"}])
    with pytest.raises(ValueError, match="line 2: fidelity must be one of"):
        run.tell_sheet(sheet)

    run.write_sheet(everything := tmp_path / "all.csv")
    copy = Experiment(tmp_path / "copy.jsonl", SPACE, fidelity=LEVELS)
    copy.add_sheet(everything)
    assert [record["fidelity"] for record in copy.known] == told


def test_rounding_keeps_a_promotion_at_its_point(run, path, tmp_path):
    for _ in range(4):
        twin = Experiment(shutil.copy(path, tmp_path / "twin.jsonl"))
        earlier = [{name: record[f"params_{name}"] for name in SPACE} for record in run.history]
        batch = run.ask_sheet(sheet := tmp_path / "plate.csv", 3)
        for rounded, exact in zip(batch, twin.ask_many(3), strict=True):
            for point in earlier:
                assert rounded.params == point or exact.params != pytest.approx(point, rel=1e-12)
        save(sheet, [row | {"value": row["temp"]} for row in rows_of(sheet)])
        run.tell_sheet(sheet)


def test_the_stored_sample_of_format_5_resumes(path):
    shutil.copy(Path(__file__).parents[1] / "runner" / "samples" / "checkpoint_5.jsonl", path)
    run = Experiment(path)
    assert levels(run.history) == [("coarse", 0.05), ("fine", 1), (64, 0.25)]
    assert levels(run.known) == [("coarse", 0.05), ("fine", 1)]
    assert (run.best.value, run.spent, run.pending[0].fidelity) == (3, 1.3, "fine")
    result = minimize(lambda params, _: params["temp"], run.space, 4, checkpoint=path, fidelity=run.fidelity)
    assert result.history[3]["value"] == 50 and 3 < result.spent <= 4


@pytest.mark.parametrize("with_ids", [False, True])
def test_a_table_of_results_by_name_gives_their_levels(path, with_ids):
    run = Experiment(path, SPACE, 6, names=["loss"], fidelity=LEVELS)
    batch = run.ask_many(2)
    rows = [{"loss": -9, "fidelity": "coarse"}, {"loss": 1, "Fidelity": "fine"}]
    run.tell_many(batch, [rows[1] | {"id": 1}, rows[0] | {"id": 0}] if with_ids else iter(rows))
    assert levels(run.history) == [("coarse", 0.25), ("fine", 1)] and run.best.value == 1
    with pytest.raises(ValueError, match="fidelity is given twice"):
        run.correct(0, {"fidelity": "fine"}, fidelity="coarse")
    run.correct(0, {"fidelity": "fine"})
    assert run.best.value == -9


def test_cheap_results_stay_cheap_wherever_their_share_goes(run, tmp_path):
    run.ask_many(2)
    run.tell(0, -9, fidelity="coarse")
    run.tell(1, 1, fidelity="fine")
    run.write_sheet(sheet := tmp_path / "all.csv")
    assert run.tell_sheet(sheet).changed == []
    unnamed = [{key: cell for key, cell in record.items() if key != "fidelity"} for record in run.history]
    plain, other = (
        Experiment(tmp_path / "a.jsonl", SPACE),
        Experiment(tmp_path / "b.jsonl", SPACE, fidelity=LEVELS),
    )
    for add, table in ((plain.add_sheet, sheet), (other.add_many, unnamed)):
        with pytest.warns(UnusedResultsWarning, match="below full fidelity"):
            add(table)
    assert plain.best.value == other.best.value == analyze(unnamed, SPACE).recommend().value == 1
    with pytest.raises(ValueError, match="add 'fidelity_cost'"):
        analyze([POINT | {"value": 1, "fidelity": "coarse"}], SPACE)


def test_a_new_level_in_a_row_with_no_id_corrects_it(run, tmp_path):
    run.ask_sheet(sheet := tmp_path / "plate.csv", 1)
    (trial,) = rows_of(sheet)
    control = trial | POINT | {"id": "", "fidelity": "", "value": -9}
    save(sheet, [trial, control])
    run.tell_sheet(sheet)
    save(sheet, [trial, control | {"fidelity": "coarse"}])
    with pytest.warns(UserWarning, match="fidelity=coarse, which replaces fidelity=fine"):
        run.tell_sheet(sheet)
    assert (levels(run.known), run.best) == ([("coarse", 0.25)], None)
