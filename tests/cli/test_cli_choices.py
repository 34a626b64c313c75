"""Choices keep their identity, on the command line and in a sheet."""

from pathlib import Path

import pytest

from srde_asktell import Categorical, Experiment


@pytest.mark.parametrize(
    ("setting", "choices", "shown"),
    [
        ("3.9,3.10,4", ("3.9", "3.10", "4"), 'one of "3.9", "3.10", "4"'),
        ("0.25,0.50:ordered", ("0.25", "0.50"), 'one of "0.25", "0.50", in this order'),
        ("1.0,1e-3,10,true", (1.0, 0.001, 10, True), "one of 1.0, 0.001, 10, True"),
        ("[0.25,0.50]", (0.25, 0.5), "one of 0.25, 0.5"),
        ("Na,K", ("Na", "K"), "one of Na, K"),
    ],
)
def test_a_list_stays_text_if_a_number_would_lose_zeros(srde, setting, choices, shown):
    assert shown in srde(f"new run.jsonl x={setting}").out
    assert repr(Experiment("run.jsonl").space["x"].choices) == repr(choices)


def test_levels_stay_text_too(srde):
    assert '"0.10" at a cost of 1' in srde("new run.jsonl x=0:1 --budget 9 --fidelity 0.10=1,0.05=4").out
    assert Experiment("run.jsonl").fidelity == {"0.10": 1, "0.05": 4}


@pytest.mark.parametrize("choices", [[",", ", "], [1, "1"], [None, "None"], [True, "True"]], ids=str)
def test_choices_that_look_alike_are_refused_for_sheets(srde, refused, choices):
    Experiment("run.jsonl", {"x": Categorical(choices)}).ask()
    Path("plate.csv").write_text(f'id,x,value\n0,"{choices[1]}",1\n')
    for command in ("tell run.jsonl --sheet plate.csv", f"add run.jsonl 'x={choices[1]}' value=1"):
        assert "cannot be told apart" in refused(command)
    srde("tell run.jsonl 0 1")


def test_a_spreadsheets_own_spellings_are_read(srde):
    wide = "0.5".translate({code: code + 0xFEE0 for code in range(128)})
    Path("old.csv").write_text(f"x;dose;value\nWAHR;0,5;{wide}\nFALSCH;0.25;2\n", encoding="utf-8")
    srde("new run.jsonl x=true,false dose=0.25,0.50 --known old.csv")
    rows = [(row["params_x"], row["params_dose"], row["value"]) for row in Experiment("run.jsonl").known]
    assert rows == [(True, "0.50", 0.5), (False, "0.25", 2)]
