"""Fits from a shell."""

import subprocess
from pathlib import Path

import pytest

from srde_asktell import Experiment

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.mark.parametrize(
    "text",
    [
        "day,flow\n1,1.5\n2,\n3,4.5\n",
        "flow\n1.5\n\n4.5\n\n",
        "Gauge 7\r\nday;Flow (m3/s)\r\n1;1,5\r\n2;NA\r\n\r\n3;4,5\r\n",
        "# day   flow\n ---  ----\n  1  1.500\n  2    nan\n  3  0.45D+01\n",
    ],
)
def test_measurements_are_read_as_people_save_them(srde, text):
    Path("gauge.csv").write_text(text, newline="")
    srde("new fit.jsonl k=0:3 --observed gauge.csv:flow --errors 0.5")
    srde("ask fit.jsonl -n 3")
    srde("tell fit.jsonl 0 2 -1e3 4")
    assert Experiment("fit.jsonl").best.value == 2
    srde("tell fit.jsonl 1 gauge.csv:flow")
    srde("tell fit.jsonl 2 nan")
    (shown,) = srde("show fit.jsonl --json").lines
    assert (shown["best"]["value"], shown["failed"], list(shown["fitted"])) == (0, 1, ["k"])


def test_one_column_may_have_decimal_commas(srde):
    Path("commas.csv").write_text("flow\n1,5\n2,5\n")
    srde("new fit.jsonl k=0:3 --observed commas.csv:flow --decimal-comma")
    srde("ask fit.jsonl")
    srde("tell fit.jsonl 0 1.5 2.5")
    assert Experiment("fit.jsonl").best.value == 0


def test_bad_measurements_and_values_are_refused(srde, refused):
    Path("gauge.csv").write_text("day,flow,note,none\n1,1.5,a,\n2,2.5,b,\n")
    Path("short.dat").write_text("day flow level\n1 2 3\n2 3\n")
    Path("dash.csv").write_text("day,flow\n1,1.5\n2,-\n")
    Path("commas.csv").write_text("flow\n1,5\n2,5\n")
    for given, said in {
        "dash.csv:flow": "NA for a gap",
        "commas.csv:flow": "--decimal-comma",
        "gauge.csv": "gauge.csv:flow",
        "gauge.csv:level": "no column named level",
        "gauge.csv:note": "line 2: note is 'a'",
        "gauge.csv:none": "finite value",
        "short.dat:flow": "line 3 has 2 cells",
        "gauge.csv:flow --maximize": "maximize",
    }.items():
        assert said in refused(f"new fit.jsonl k=0:3 --observed {given}")
    srde("new fit.jsonl k=0:3 --observed gauge.csv:flow")
    srde("ask fit.jsonl --sheet plate.csv")
    assert "3 values and observed has 2" in refused("tell fit.jsonl 0 1 2 3")
    assert "each measurement" in refused("tell fit.jsonl 0 1.5")
    Path("plate.csv").write_text("id,k,value\n0,1.5,2\n")
    assert "not their sum" in refused("tell fit.jsonl --sheet plate.csv")


@pytest.mark.parametrize(
    ("output", "script"),
    [
        ("", "echo 7; echo solving; echo {k}; echo {k}; echo done"),
        ("", "echo {k}, {k}"),
        ("--output out.txt", "echo {k} {k} > out.txt"),
        ("--output out.csv:flow", "(echo t,flow; echo 1,{k}; echo 2,{k}) > out.csv"),
        ("--output stdout.txt:flow", "echo starting; echo t flow; echo 1 {k}; echo 2 {k}"),
    ],
)
def test_a_program_gives_its_values(srde, output, script):
    Path("gauge.csv").write_text("flow\n1\n1.2\n")
    srde("new fit.jsonl k=0:3 --observed gauge.csv:flow --budget 6 --seed 0")
    assert "Standard error" in srde(f"run fit.jsonl --quiet {output} -- sh -c '{script}'").out
    assert Experiment("fit.jsonl").best.params["k"] == pytest.approx(1.1, abs=1e-4)


def test_a_printed_table_is_not_taken_for_residuals(srde):
    srde("new fit.jsonl k=0:3 --least-squares --budget 6")
    assert "name their column" in srde("run fit.jsonl -- sh -c 'echo 1 {k}; echo 2 {k}'", status=2).err
    assert Experiment("fit.jsonl").n_told == 0


@pytest.mark.hosts
def test_the_example_calibrates_its_program(tmp_path, shell_environment):
    subprocess.run(["sh", EXAMPLES / "calibrate.sh"], cwd=tmp_path, env=shell_environment, check=True)
    best = Experiment(tmp_path / "tank.jsonl").best.params
    assert best == pytest.approx({"outlet": 0.3, "inflow": 0.2, "start": 4}, rel=0.1)
