"""The commands, from a new file to its picture."""

import math
import subprocess
from pathlib import Path

import pytest

from srde_asktell import Categorical, Experiment, Float, Int, minimize
from srde_asktell.cli import main


@pytest.fixture
def asked(srde):
    srde("new run.jsonl temp=20:90 rate=1e-5:1:log salt=Na,K --budget 30 --seed 0")
    return srde("ask run.jsonl -n 3").lines


def shown(srde):
    return srde("show run.jsonl --json").lines[0]


def test_a_loop_gives_the_trials_and_the_best_of_an_experiment_in_python(srde, asked):
    twin = Experiment("twin.jsonl", Experiment("run.jsonl").space, budget=30, seed=0)
    assert asked == [{"id": trial.id, "params": trial.params} for trial in twin.ask_many(3)]
    assert srde("tell run.jsonl 1 -1.5e-07").out == ""
    srde("tell run.jsonl 0 nan")
    summary = shown(srde)
    assert summary["best"] == {"value": -1.5e-07, "feasible": True, "params": asked[1]["params"]}
    assert (summary["told"], summary["failed"], summary["done"], summary["pending"]) == (
        2,
        1,
        False,
        asked[2:],
    )
    text = srde("show run.jsonl").out
    assert "2 of 30 told (1 failed), 1 pending" in text
    assert "Best: -1.5e-07" in text


@pytest.mark.parametrize(
    ("text", "parameter"),
    [
        ("20:90", Float(20, 90)),
        ("-1e3:-.5", Float(-1000, -0.5)),
        ("1e-5:1:log", Float(1e-5, 1, log=True)),
        ("6:8:step=0.5", Float(6, 8, step=0.5)),
        ("1:1e3:log:int", Int(1, 1000, log=True)),
        ("0:100:int:step=5", Int(0, 100, step=5)),
        ("Na,K", Categorical(["Na", "K"])),
        ("sqrt,0.5,16,true,007,NaN", Categorical(["sqrt", 0.5, 16, True, "007", "NaN"])),
        ("llama:7b,llama:13b", Categorical(["llama:7b", "llama:13b"])),
        ("""'["1:1", "a,b"]'""", Categorical(["1:1", "a,b"])),
    ],
)
def test_each_form_of_parameter(srde, text, parameter):
    srde(f"new run.jsonl p={text}")
    assert repr(Experiment("run.jsonl").space) == repr({"p": parameter})


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-3", -3),
        ("-.5", -0.5),
        ("-1.5D-07", -1.5e-7),
        ("\N{MINUS SIGN}2", -2),
        ("'4\r'", 4),
        ("-Inf", "-inf"),
    ],
)
def test_each_form_of_number(srde, asked, text, value):
    srde(f"tell run.jsonl 0 {text}")
    assert shown(srde)["best"]["value"] == value


@pytest.mark.parametrize("text", ["nan", "NaN", "-nan"])
def test_nan_is_a_failure(srde, asked, text):
    srde(f"tell run.jsonl 0 {text}")
    assert (shown(srde)["failed"], shown(srde)["best"]) == (1, None)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "COMMAND"),
        ("tel run.jsonl", "invalid choice"),
        ("tell run.jsonl 1", "VALUE"),
        ("tell run.jsonl 1 1,5", "decimal point"),
        ("tell run.jsonl 1 -1,5", "decimal point"),
        ("tell run.jsonl 1 1 --constraints -0,5", "decimal point"),
        ("tell run.jsonl 1 1 000", "one VALUE per objective"),
        ("tell run.jsonl 1 1_0", "not a number"),
        ("tell run.jsonl 1 ''", "nan if the evaluation failed"),
        ("tell run.jsonl 1.5 1", "whole number"),
        ("tell run.jsonl 0 1", "0"),
        ("tell run.jsonl 9 1", "9"),
        ("correct run.jsonl 1 1", "1"),
        ("abandon run.jsonl 0", "0"),
        ("ask run.jsonl -n 0", "at least 1"),
        ("ask run.jsonl -n 1e12", "limit"),
        ("ask absent.jsonl", "srde new"),
        ("show .", "."),
        ("new run.jsonl x=0:1", "exists already"),
        ("new new.jsonl x=0,5:1,5", "decimal point"),
        ("new new.jsonl x=0,1,0,2", "decimal point"),
        ("new new.jsonl x=2:1", "swap"),
        ("new new.jsonl x=0:1:log", "above 0"),
        ("new new.jsonl x=0:0.1:1", ":step="),
        ("new new.jsonl x=0.5:3:int", "whole number"),
        ("new new.jsonl x=20-90", "LOW:HIGH"),
        ("new new.jsonl x=a, b", "empty"),
        ("new new.jsonl x=[a,b]", "JSON"),
        ("new new.jsonl x", "LOW:HIGH"),
        ("new new.jsonl x=0:1 x=0:2", "twice"),
        ("new new.jsonl x=0:1 --budget 0", "at least 1"),
        ("new new.jsonl x=0:1 --algorithm best", "srde"),
        ("new new.jsonl x=0:1 --objectives up,down", "max,min"),
        ("new new.jsonl x=0:1 --objectives max,min --maximize", "leave out"),
        ("new new.jsonl x=0:1 --objectives 2 --algorithm l-shade", "SRDE"),
        ("new new.jsonl x=0:1 --known absent.csv", "absent.csv"),
        ("new absent/new.jsonl x=0:1", "absent"),
    ],
)
def test_bad_input_gets_one_line_and_changes_nothing(srde, refused, asked, line, message):
    srde("tell run.jsonl 0 5")
    assert message in refused(line)


def test_a_file_of_another_kind_is_left_alone(refused):
    Path("notes.txt").write_text("temp,value\n1,2\n")
    assert "notes.txt" in refused("ask notes.txt")


def test_correct_and_abandon(srde, asked):
    srde("tell run.jsonl 0 -50")
    srde("tell run.jsonl 1 2")
    srde("correct run.jsonl 0 50")
    srde("abandon run.jsonl 2")
    summary = shown(srde)
    assert (summary["best"]["value"], summary["told"], summary["pending"]) == (2, 2, [])


def test_maximizing_under_constraints(srde):
    srde("new run.jsonl x=0:1 --maximize")
    srde("ask run.jsonl -n 4")
    srde("tell run.jsonl 0 9 --constraints -1e-3 0.5 --equalities 0")
    assert "breaks a constraint" in srde("show run.jsonl").out
    srde("tell run.jsonl 1 8 --constraints -1 -1 --equalities -1e-2")
    srde("tell run.jsonl 2 2 --constraints -1 --constraints -1 --equalities -1e-5")
    srde("tell run.jsonl 3 1 --constraints -1 -1 --equalities 0")
    assert shown(srde)["best"]["value"] == 2


def test_several_objectives(srde, refused):
    srde("new run.jsonl x=0:1 --objectives max,min")
    srde("ask run.jsonl -n 4")
    assert "decimal point" in refused("tell run.jsonl 0 1,5")
    assert "has 2" in refused("tell run.jsonl 0 1")
    for number, values in enumerate(["0.9 -1e1", "0.5 -2e1", "0.4 -15", "nan"]):
        srde(f"tell run.jsonl {number} {values}")
    assert [member["values"] for member in shown(srde)["front"]] == [[0.9, -10], [0.5, -20]]
    assert "Front: 2 " in srde("show run.jsonl").out


def test_asking_within_and_past_the_budget(srde):
    srde("new run.jsonl x=0:1 --budget 2")
    assert len(srde("ask run.jsonl -n 5 --within-budget").lines) == 2
    assert srde("ask run.jsonl --within-budget", status=3).out == ""
    srde("abandon run.jsonl 0")
    assert srde("ask run.jsonl --within-budget").lines[0]["id"] == 2
    srde("tell run.jsonl 1 0")
    srde("tell run.jsonl 2 0")
    past = srde("ask run.jsonl")
    assert (past.lines[0]["id"], "is spent" in past.err) == (3, True)


def test_a_shell_gets_every_value_exactly(srde, refused):
    srde("""new run.jsonl x=0:1 'word=["a b; $(c)", "it\\u0027s"]'""")
    for line, trial in zip(
        srde("ask run.jsonl -n 4 --shell").out.splitlines(), Experiment("run.jsonl").pending, strict=True
    ):
        printed = subprocess.check_output(["sh", "-c", f'{line}; echo "$id|$x|$word"'], text=True)
        assert printed == "{}|{x}|{word}\n".format(trial.id, **trial.params)
    srde("new odd.jsonl id=0:1")
    assert "JSON" in refused("ask odd.jsonl --shell")


def test_a_checkpoint_of_minimize_goes_on(srde):
    result = minimize(lambda x: math.hypot(*x), [(-1, 1)] * 2, budget=5, checkpoint="run.jsonl")
    assert shown(srde)["best"]["params"] == result.params
    assert srde("ask run.jsonl").lines[0]["id"] == 5


@pytest.mark.parametrize(("objectives", "values"), [(1, "1"), (2, "1 2")])
def test_plot_writes_a_picture(srde, refused, objectives, values):
    pytest.importorskip("matplotlib")
    srde(f"new run.jsonl x=0:1 --objectives {objectives}")
    srde("ask run.jsonl")
    assert "no finished trial" in refused("plot run.jsonl")
    srde(f"tell run.jsonl 0 {values}")
    assert srde("plot run.jsonl").out == "run.png\n"
    assert Path("run.png").read_bytes().startswith(b"\x89PNG")
    srde("plot run.jsonl --kind timeline -o time.svg")
    assert "Worker" in Path("time.svg").read_text()
    assert "another name" in refused("plot run.jsonl -o run.jsonl")


@pytest.mark.parametrize(("command", "example"), [([], "srde tell run.jsonl"), (["new"], "1e-5:1:log")])
def test_the_help_has_examples(capsys, command, example):
    with pytest.raises(SystemExit, match="0"):
        main([*command, "--help"])
    assert example in capsys.readouterr().out
