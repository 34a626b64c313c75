"""The command with a fidelity. Nothing here depends on which levels or points the search picks."""

import csv
import json
from pathlib import Path

import pytest

from srde_asktell import Experiment, Float, Int

NEW = "new run.jsonl x=0:1 --budget 3 --seed 0 --fidelity"


@pytest.mark.parametrize(
    ("text", "fidelity"),
    [
        ("1:52:int", Int(1, 52)),
        ("0.25:1:step=0.25", Float(0.25, 1, step=0.25)),
        ("coarse=1,64=2.5,fine=20", {"coarse": 1, 64: 2.5, "fine": 20}),
    ],
)
def test_every_form_of_ask_has_the_level(srde, text, fidelity):
    assert "\nFidelity: " in srde(f"{NEW} {text}").out
    (line,), shell = srde("ask run.jsonl").lines, srde("ask run.jsonl --shell").out
    srde("ask run.jsonl --sheet plate.csv")
    (row,) = csv.DictReader(Path("plate.csv").read_text().splitlines())
    run = Experiment("run.jsonl")
    first, second, third = (trial.fidelity for trial in run.pending)
    assert (run.fidelity, line["fidelity"]) == (fidelity, first)
    assert shell.endswith(f" fidelity={second}\n") and row["fidelity"] in (str(third), f"{third}"[:-2])
    assert srde("show run.jsonl --json").lines[0]["pending"][0] == line


@pytest.mark.parametrize("text", ["0:1", "5", "a,b", "a=1,a=2", "a=1,b=1", "a=1,b=x", "a=-1,b=2", "''"])
def test_a_wrong_fidelity_is_refused(refused, text):
    assert "--fidelity" in refused(f"{NEW} {text}")


def test_results_take_a_level_and_a_cheap_one_is_never_best(srde, refused):
    srde(f"{NEW} coarse=1,fine=4")
    srde("ask run.jsonl -n 2")
    assert "one of the levels" in refused("tell run.jsonl 0 1 --fidelity medium")
    srde("tell run.jsonl 0 -5 --fidelity coarse")
    srde("add run.jsonl x=0.5 value=-7 fidelity=coarse")
    shown = srde("show run.jsonl").out
    assert "Spent: 0.25 of 3 full evaluations" in shown and "Best: none" in shown
    srde("tell run.jsonl 1 2 fidelity=coarse")
    srde("correct run.jsonl 1 --fidelity fine")
    (summary,) = srde("show run.jsonl --json").lines
    assert (summary["spent"], summary["best_id"], summary["recommended_id"]) == (1.25, 1, 1)
    assert summary["fidelity"] == {"levels": [["coarse", 1], ["fine", 4]]}

    Path("all.csv").write_text(srde("show run.jsonl --csv").out)
    srde("new copy.jsonl x=0:1 --fidelity coarse=1,fine=4 --known all.csv")
    assert [record["fidelity"] for record in Experiment("copy.jsonl").known] == ["coarse", "coarse", "fine"]
    assert "fidelity" in srde("new plain.jsonl x=0:1 --known all.csv").err
    assert [record["value"] for record in Experiment("plain.jsonl").known] == [2]
    assert "has no fidelity" in refused("add plain.jsonl x=0 value=1 --fidelity fine")
    assert "a column named fidelity" in refused("add copy.jsonl all.csv --fidelity fine")


def test_a_program_gets_the_level(srde, refused):
    srde(f"{NEW} 1:3:int")
    assert "{fidelity} is not used" in refused("run run.jsonl -- echo {x} {fidelty}")
    finished = srde("run run.jsonl --workers 2 -- awk -v x={x} 'BEGIN { print {fidelity} }'")
    run = Experiment("run.jsonl")
    assert 2 < run.spent <= 3 and f"{run.spent:.2f} spent" in finished.err
    for record in run.history:
        given = json.loads(Path(f"run.trials/{record['trial']}/params.json").read_text())
        assert given == {"x": record["params_x"], "fidelity": record["value"]}
        assert record["fidelity"] == record["value"]
