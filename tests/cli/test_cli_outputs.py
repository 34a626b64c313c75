"""Other outputs, limits that change, removed results, and commands that happen whole or not at all."""

import csv
import sys
from pathlib import Path

import pytest

from srde_asktell import Experiment

NEW = "new run.jsonl temp=20:90 --objectives yield:max --seed 0"


def edit(path, *changes):
    rows = list(csv.DictReader(Path(path).read_text().splitlines()))
    rows += [{}] * (len(changes) - len(rows))
    rows = [row | change for row, change in zip(rows, changes, strict=True)]
    with open(path, "w", newline="") as file:
        writer = csv.DictWriter(file, list({key: None for row in rows for key in row}))
        writer.writeheader()
        writer.writerows(rows)


def test_a_column_of_your_own_is_kept_and_can_get_a_limit(srde):
    srde(NEW)
    srde("ask run.jsonl -n 2 --sheet plate.csv")
    edit(
        "plate.csv",
        {"yield": 9, "viscosity": "12.50", "well": "007"},
        {"yield": 5, "viscosity": 3, "well": "1E5"},
    )
    assert srde("tell run.jsonl --sheet plate.csv").err == ""
    assert "with viscosity 12.50, well 007" in srde("show run.jsonl").out
    assert ",12.50,007" in (table := srde("show run.jsonl --csv").out) and ",3,1E5" in table
    assert "Best: 5 " in srde("set run.jsonl --limit viscosity<=10").out
    assert (
        "Limits: viscosity<=20" in (shown := srde("set run.jsonl --limit viscosity<=20").out)
        and "Best: 9" in shown
    )
    srde("set run.jsonl --no-limit viscosity")
    assert srde("show run.jsonl --json").lines[0]["best"]["outputs"] == {"viscosity": 12.5, "well": "007"}
    srde("ask run.jsonl --sheet plate.csv")
    assert Path("plate.csv").read_text().startswith("id,temp,yield,viscosity,well,notes\n")


def test_typed_and_printed_outputs_are_kept(srde):
    srde(NEW)
    srde("ask run.jsonl")
    srde("tell run.jsonl 0 0.5 lot=3.10")
    srde("correct run.jsonl 0 operator=Ada")
    printed = '{"yield": 0.1, "steps": 7, "curve": [1, 2], "temp": 1}'
    Path("program.py").write_text(f"print({printed!r})")
    srde(f"run run.jsonl --budget 2 --quiet -- {sys.executable} program.py")
    first, second = Experiment("run.jsonl").history
    assert (str(first["lot"]), first["operator"], first["steps"]) == ("3.10", "Ada", None)
    assert second["steps"] == 7 and "curve" not in second and second["params_temp"] != 1


def test_a_typed_result_is_always_added_and_can_be_removed(srde, refused):
    srde(NEW)
    for number in (-1, -2, -3):
        assert srde("add run.jsonl temp=50 yield=5").out == f"Added 1 known result: id {number}\n"
    srde("remove run.jsonl -1 -3")
    assert [row["trial"] for row in Experiment("run.jsonl").known] == [-2]
    assert "was removed" in refused("remove run.jsonl -2 -3")


@pytest.mark.parametrize("has_id", [True, False])
def test_a_sheet_may_go_back_on_its_own_edit(srde, has_id):
    srde(NEW)
    srde("ask run.jsonl --sheet plate.csv")
    for value, note in ((1, "clear"), (7.2, "cloudy"), (1, "clear"), (1, "cloudy")):
        row = {"temp": 50, "yield": value, "notes": note}
        edit("plate.csv", *([row] if has_id else [{}, row]))
        srde("tell run.jsonl --sheet plate.csv")
        run = Experiment("run.jsonl")
        assert [(each["yield"], each["notes"]) for each in run.known + run.history] == [(value, note)]


def test_a_sheet_whose_results_were_sorted_alone_is_refused(srde, refused):
    srde(NEW)
    srde("ask run.jsonl -n 4 --sheet plate.csv")
    edit("plate.csv", *({"yield": value} for value in (4, 3, 2, 1)))
    srde("tell run.jsonl --sheet plate.csv")
    edit("plate.csv", *({"yield": value} for value in (1, 2, 3, 4)))
    assert "sorted by whole rows" in refused("tell run.jsonl --sheet plate.csv")


def test_a_command_is_one_line_so_a_kill_leaves_all_of_it_or_none(srde):
    Path("old.csv").write_text("temp,yield,notes\n30,1,first\n")
    srde(f"{NEW} --known old.csv --start temp=40")
    whole = (path := Path("run.jsonl")).read_bytes()
    path.write_bytes(whole[:-9])
    srde(f"{NEW} --known old.csv --start temp=40")
    assert path.read_bytes() == whole
    for _ in range(2):  # the sheet is written first, so a kill can leave it without its trials
        path.write_bytes(whole)
        srde("ask run.jsonl -n 2 --sheet plate.csv")
    edit("plate.csv", {"temp": 41, "yield": 2, "notes": "x"}, {"yield": 3}, {"temp": 60, "yield": 4})
    srde("tell run.jsonl --sheet plate.csv")
    assert len(path.read_bytes().splitlines()) == len(whole.splitlines()) + 2


def test_a_sheet_must_say_its_direction_and_its_full_level(refused):
    Path("study.csv").write_text("number,value,params_x,state\n0,1,0.5,COMPLETE\n")
    assert "which values are better" in refused("new run.jsonl x=0:1 --known study.csv")
    Path("levels.csv").write_text("x,value,fidelity\n0.5,1,coarse\n")
    assert "which level is the full one" in refused("new run.jsonl x=0:1 --known levels.csv")
