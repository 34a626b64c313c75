"""A sheet's round trip, in CSV and as a workbook."""

import csv
import io
import json
import re
import zipfile
from pathlib import Path

import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from srde_asktell import Categorical, Experiment, Float, Ordinal

NEW = (
    "new run.jsonl temp=20:90 rate=1e-5:1:log dose=1,2,5,10:ordered salt=Na,K --seed 0 "
    "--objectives yield:max --limit pressure<=5"
)
HEADER = ["id", "temp", "rate", "dose", "salt", "yield", "pressure", "notes"]


def read(path):
    if path.endswith(".xlsx"):
        header, *rows = openpyxl.load_workbook(path).active.values
    else:
        header, *rows = csv.reader(io.StringIO(Path(path).read_text("utf-8-sig")))
    return [dict(zip(header, row, strict=True)) for row in rows]


def save(path, rows):
    header = list(dict.fromkeys(name for row in rows for name in row))
    table = [header, *([row.get(name) for name in header] for row in rows)]
    if path.endswith(".xlsx"):
        book = openpyxl.Workbook()
        for row in table:
            book.active.append(row)
        book.save(path)
    else:
        with open(path, "w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(table)


def fill(path, *changes):
    rows = read(path)
    rows += [{}] * (len(changes) - len(rows))
    save(path, [row | (changes[place] if place < len(changes) else {}) for place, row in enumerate(rows)])


def result(value, **others):
    return {"yield": value, "pressure": 4.7, **others}


@pytest.fixture(params=["plate.csv", "plate.xlsx"])
def plate(request, srde):
    srde(NEW)
    srde(f"ask run.jsonl -n 4 --sheet {request.param}")
    return request.param


def test_the_sheet_has_the_trials_with_round_values(plate):
    rows, pending = read(plate), Experiment("run.jsonl").pending
    assert list(rows[0]) == HEADER
    for row, trial in zip(rows, pending, strict=True):
        assert [str(row[name]) for name in ("id", "salt")] == [str(trial.id), trial.params["salt"]]
        assert float(row["temp"]) == trial.params["temp"] == round(trial.params["temp"], 1)
        assert float(row["rate"]) == trial.params["rate"] == float(f"{trial.params['rate']:.3g}")
        assert not any(row[name] for name in HEADER[-3:])


def test_a_sheet_is_told_day_after_day(srde, plate):
    control = result(0.3, temp=40, rate=0.01, dose=2, salt="k", notes="control")
    fill(
        plate,
        result(0.8, notes="cloudy"),
        result(0.9, temp=56),
        {"yield": "#DIV/0!"},
        {"yield": 0.5},
        control,
    )
    assert "has no pressure yet" in srde(f"tell run.jsonl --sheet {plate}").err
    run, recorded = Experiment("run.jsonl"), Path("run.jsonl").read_bytes()
    assert [(row["status"], row["notes"]) for row in run.history] == [
        ("ok", "cloudy"),
        ("ok", ""),
        ("nan", ""),
    ]
    assert (run.best.params["temp"], run.best.value, run.ids_of([run.best])) == (56, 0.9, [1])
    assert [(row["params_salt"], row["pressure"], row["notes"]) for row in run.known] == [
        ("K", 4.7, "control")
    ]
    assert [trial.id for trial in run.pending] == [3]
    assert "Told 0 results" in srde(f"tell run.jsonl --sheet {plate}").out
    assert Path("run.jsonl").read_bytes() == recorded

    fill(plate, {"notes": "clear"}, {"temp": 65, "pressure": 5.5}, {}, {"pressure": 1})
    said = srde(f"tell run.jsonl --sheet {plate}")
    assert (
        "temp=65.0 pressure=5.5, which replaces temp=56.0 pressure=4.7" in said.err
        and "1 corrected" in said.out
    )
    assert (run.n_told, run.history[0]["notes"]) == (4, "clear")
    assert (run.best.value, run.history[1]["params_temp"], run.history[1]["yield"]) == (0.8, 65, 0.9)
    assert srde(f"tell run.jsonl --sheet {plate}").err == ""


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"yield": "0.5x"}, "3: yield is '0.5x'"),
        ({"yield": "=B3/100"}, "formula"),
        ({"id": 9}, "never gave out"),
        ({"id": 0}, "leave its id empty"),
        ({"temp": 560}, "too far outside"),
        ({"temp": None}, "no value for temp"),
        ({"salt": "Li"}, "use one of"),
    ],
)
def test_one_bad_row_stops_the_whole_sheet(refused, plate, change, message):
    fill(plate, result(0.8), result(0.9) | change)
    assert message in refused(f"tell run.jsonl --sheet {plate}")


@pytest.mark.parametrize("work", [result(0.8), {"yield": 1}, {"temp": 56}, {"notes": "a"}, {"well": "A1"}])
def test_unsaved_work_is_never_overwritten(refused, plate, work):
    fill(plate, work)
    for command in ("ask", "show"):
        assert "another name" in refused(f"{command} run.jsonl --sheet {plate}")


def test_a_told_sheet_is_replaced_and_keeps_its_pending_rows(srde, plate):
    fill(plate, result(0.1), {"notes": "tomorrow"}, result(0.2), result(0.3))
    srde(f"tell run.jsonl --sheet {plate}")
    srde(f"ask run.jsonl -n 2 --sheet {plate}")
    assert [(int(row["id"]), row["notes"] or "") for row in read(plate)] == [
        (1, "tomorrow"),
        (4, ""),
        (5, ""),
    ]


def test_results_off_the_list_late_or_corrected_without_an_id_are_not_lost(srde, plate):
    srde("abandon run.jsonl 1")
    control = result(0.3, temp=40, rate=0.01, dose=2, salt="K")
    fill(plate, result(0.9, dose=3), result(0.5), {}, {}, control)
    assert "cannot be the best" in srde(f"tell run.jsonl --sheet {plate}").err
    run = Experiment("run.jsonl")
    assert (run.history[0]["params_dose"], run.n_told, run.ids_of([run.best])) == (3, 1, [-1])
    fill(plate, {}, {}, {}, {}, {"yield": 0.03})
    assert "replaces yield=0.3 in result -2" in srde(f"tell run.jsonl --sheet {plate}").err
    assert [row["yield"] for row in run.known] == [0.5, 0.03]


def test_each_plate_has_its_own_control_and_a_stale_sheet_undoes_nothing(srde, refused, plate):
    control = result(0.3, temp=40, rate=0.01, dose=2, salt="K")
    srde("abandon run.jsonl 3")
    fill(plate, result(7.2, notes="first"), result(0.1), result(0.2), result(9), control)
    assert "tell this sheet" in refused(f"add run.jsonl {plate}")
    srde(f"tell run.jsonl --sheet {plate}")
    srde("correct run.jsonl 0 yield=0.72 notes=second")
    fill(plate, {}, {}, {}, {"yield": 0.9})
    assert "srde correct run.jsonl 0 yield=7.2" in srde(f"tell run.jsonl --sheet {plate}").err
    assert "late result -1" in refused("add run.jsonl 3 yield=0.9 pressure=1")
    srde(f"ask run.jsonl --sheet {plate}")
    fill(plate, {}, control)
    srde(f"tell run.jsonl --sheet {plate}")
    run = Experiment("run.jsonl")
    assert [row["yield"] for row in run.known] == [0.9, 0.3, 0.3]
    assert (run.history[0]["yield"], run.history[0]["notes"]) == (0.72, "second")


def test_equal_controls_of_other_plates_count_and_a_late_result_counts_once(srde, refused):
    srde("new run.jsonl x=0:10 --seed 0")
    for plate in "ab":
        srde(f"ask run.jsonl -n 2 --sheet {plate}.csv")
        fill(f"{plate}.csv", {"value": 1}, {}, {"x": 9, "value": 2, "notes": plate})
    for plate in "abab":
        srde(f"tell run.jsonl --sheet {plate}.csv")
    srde("ask run.jsonl --sheet a.csv")
    srde("abandon run.jsonl 4")
    fill("a.csv", {}, {"x": 3, "value": 7}, {"x": 9, "value": 2})
    srde("tell run.jsonl --sheet a.csv")
    srde("set run.jsonl x=0:5")
    fill("a.csv", {}, {"x": 3.1})
    assert "x=3.1, which replaces x=3.0 in result -3" in srde("tell run.jsonl --sheet a.csv").err
    assert "late result -3" in refused("add run.jsonl 4 7")
    assert [row["value"] for row in Experiment("run.jsonl").known] == [2, 2, 7, 2]


def test_a_comment_in_a_workbook_is_unsaved_work(srde, refused):
    srde("new run.jsonl x=0:1")
    srde("ask run.jsonl --sheet plate.xlsx")
    book = openpyxl.load_workbook("plate.xlsx")
    book.active["B2"].comment = openpyxl.comments.Comment("a bubble", "Ada")
    book.save("plate.xlsx")
    assert "comments" in refused("ask run.jsonl --sheet plate.xlsx")


def test_the_export_starts_another_experiment_with_other_limits(srde, plate):
    fill(plate, result(0.8), result(0.9, pressure=5.5, notes="hot"), {"yield": "failed"})
    srde(f"tell run.jsonl --sheet {plate}")
    srde(f"show run.jsonl --sheet all{Path(plate).suffix}")
    assert (
        srde(f"{NEW.replace('run.', 'next.').replace('<=5', '<=6')} --known all{Path(plate).suffix}").err
        == ""
    )
    run = Experiment("next.jsonl")
    assert (Experiment("run.jsonl").best.value, run.best.value) == (0.8, 0.9)
    assert [row.get("notes") for row in run.known] == ["", "hot", ""]


def test_a_sheet_with_decimal_commas(srde):
    srde("new run.jsonl x=0:1")
    srde("ask run.jsonl --sheet plate.csv --decimal-comma")
    text = Path("plate.csv").read_text()
    assert re.fullmatch(r"id;x;value;notes\n0;0,\d+;;\n", text)
    Path("plate.csv").write_text(text.replace(";;", ";1,5;"))
    srde("tell run.jsonl --sheet plate.csv --decimal-comma")
    assert Experiment("run.jsonl").best.value == 1.5


@pytest.mark.parametrize("notes", [['"foam', "", ""], ['"foam', "", '5"']], ids=["open", "closed later"])
def test_a_stray_quote_drops_no_rows(srde, refused, notes):
    Path("old.csv").write_text("x,value,notes\n" + "".join(f"0.5,1,{note}\n" for note in notes))
    assert "line 2 has a quote" in refused("new run.jsonl x=0:1 --known old.csv")


def test_rows_that_were_sorted_above_the_header_are_not_taken_for_a_title(refused):
    Path("old.csv").write_text("K,1\nsalt,value\nZn,2\n")
    assert "row 1 looks like a result" in refused("new run.jsonl salt=K,Zn --known old.csv")


def test_rows_go_by_their_numbers_in_the_sheet(srde):
    Path("old.csv").write_text('Batch 7\n\nx,value,notes\n0.5,1,"two\nlines"\n\n9,2\n')
    assert "(row 6)" in srde("new run.jsonl x=0:1 --known old.csv").err


def test_a_huge_file_is_refused_unread(refused, srde, tmp_path):
    (tmp_path / "big").mkdir()
    with open("big/old.csv", "wb") as file:
        file.truncate(10**10)
    with zipfile.ZipFile("big/old.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book:
        book.writestr("xl/worksheets/sheet1.xml", bytes(101 * 10**6))
    for name in ("old.csv", "old.xlsx"):
        assert "over 100 MB" in refused(f"new run.jsonl x=0:1 --known big/{name}")


@settings(max_examples=12, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(
    choices=st.lists(
        st.text("=+-@' \t\n,;\"1aé\x07", min_size=1, max_size=4), min_size=2, max_size=4, unique_by=str.strip
    ),
    suffix=st.sampled_from([".csv", ".xlsx"]),
)
def test_any_text_stays_text_and_comes_back(tmp_path_factory, choices, suffix):
    folder, choices = tmp_path_factory.mktemp("text"), ["=1+1", *choices]
    run = Experiment(folder / "run.jsonl", {"=name": Categorical(choices), "id": Float(0, 1)}, seed=0)
    trials = run.ask_sheet(path := str(folder / f"plate{suffix}"), len(choices))
    if suffix == ".xlsx":
        book = openpyxl.load_workbook(path)
        assert all(cell.data_type != "f" for row in book.active for cell in row)
        for row in list(book.active)[1:]:
            row[3].value = 1
        book.save(path)
    else:
        assert not any(
            cell.lstrip().startswith(tuple("=+-@")) for row in read(path) for cell in (*row, *row.values())
        )
        fill(path, *[{"value": 1}] * len(trials))
    assert run.tell_sheet(path).moved == []
    assert [row["params_=name"] for row in run.history] == [trial.params["=name"] for trial in trials]


@pytest.mark.parametrize("rules", [["a+b+c=100"], ["a+b+c=100", "a>=2*b"], ["a+3*b+c<=50"]])
def test_rounding_breaks_no_rule_and_repeats_no_trial(tmp_path, rules):
    space = {"a": Float(0, 100), "b": Float(0, 5), "c": Float(0, 100), "d": Ordinal([1, 2])}
    run = Experiment(tmp_path / "run.jsonl", space, seed=0, require=rules)
    for round_ in range(3):
        trials = run.ask_sheet(tmp_path / f"{round_}.csv", 6)
        assert len({json.dumps(params) for params in trials.params}) == 6
        for a, b, c, _ in trials.x.tolist():
            assert [a, b, c] == [round(each, 3) for each in (a, b, c)]
            assert (
                a + b + c == pytest.approx(100, abs=1e-9)
                if "=100" in rules[0]
                else a + 3 * b + c <= 50 + 1e-9
            )
            assert len(rules) == 1 or a >= 2 * b
        run.tell_many(trials, -trials.x[:, 0] - trials.x[:, 1] ** 2)
