"""Names, limits and rules, and changing course."""

from pathlib import Path

import pytest

from srde_asktell import Experiment

NEW = (
    "new run.jsonl temp=20:90 dose=1,2,5,10:ordered salt=Na,K --seed 0 --objectives yield:max,cost:min "
    "--limit pressure<=5 --limit 6<=ph<=8 --limit cost<=200 --require temp+2*dose<=70"
)


def test_results_are_told_and_shown_by_name(srde):
    srde(NEW)
    trials = srde("ask run.jsonl -n 12").lines
    assert all(each["params"]["temp"] + 2 * each["params"]["dose"] <= 70 for each in trials)
    readings = [(0.8, 140, 5, 6), (0.9, 100, 5.1, 7), (0.9, 100, 1, 8.1), (1, 201, 1, 7), (0.3, 9, -1, 8)]
    for number, row in enumerate(readings):
        srde(
            "tell run.jsonl {} ph={} cost={} yield={} pressure={}".format(
                number, *(row[i] for i in (3, 1, 0, 2))
            )
        )
    history = Experiment("run.jsonl").history
    assert [tuple(row[name] for name in ("yield", "cost", "pressure", "ph")) for row in history] == readings
    assert srde("show run.jsonl --json").lines[0]["front_ids"] == [0, 4]
    assert "  id  yield  cost" in srde("show run.jsonl").out
    srde("report run.jsonl")
    assert "pressure&lt;=5 (broken by 1)" in Path("run.html").read_text("utf-8")
    assert srde("predict run.jsonl temp=30 dose=2 salt=K").out.startswith("yield: ")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("tell run.jsonl 0 yield=1 cost=2 pressure=3", "lacks ph"),
        ("tell run.jsonl 0 1 2", "by name"),
        ("tell run.jsonl 0 yeild=1 cost=2 pressure=3 ph=7", "looks like a slip for yield"),
        ("tell run.jsonl 0 yield=1 cost=2 pressure=3 ph=7 temp=900", "too far outside"),
        ("tell 0 0.5", "name the experiment's file first"),
        ("add run.jsonl 0 nan", "pending"),
        ("add run.jsonl temp=30 yield=1 cost=2 pressure=3 ph=7", "lacks dose, salt"),
        ("ask run.jsonl temp=90", "temp+2*dose<=70 cannot be met"),
        ("set run.jsonl temp=80:90 --budget 9", "cannot be met"),
        ("set run.jsonl salt=0:1", "cannot become a number"),
        ("set run.jsonl speed=0:1", "no parameter"),
        ("set run.jsonl --budget 9 --start temp=69 dose=1 salt=K", "breaks the rule"),
        ("new temp=20:90 ph=6:8", "looks like a parameter"),
        ("new other.jsonl a=0:1 b=0:1 --require a*b<=1", "not linear"),
        ("new other.jsonl a=0:1 --require __import__(a)<=1", "neither a number nor"),
        ("new other.jsonl a=0:1 --require a<1", "<=, >= or ="),
        ("new other.jsonl a=0:1 --require a/0<=1", "divides by 0"),
        ("new other.jsonl a=x,y --require a<=1", "not all numbers"),
        ("new other.jsonl a=0:1 --require a>=2", "cannot be met"),
        ("new other.jsonl a=0:1 --limit a<=2", "use require"),
        ("new other.jsonl a=0:1 b=0:1 --limit a+2*b<=2", "use require"),
        ("new other.jsonl a=0:1 --limit p<2", "cannot read the limit"),
        ("new other.jsonl a=0:1 --objectives y:max,Y:min", "twice"),
        ("new other.jsonl a=0:1 --objectives id:max", "another name"),
    ],
)
def test_a_mistake_is_refused(srde, refused, line, message):
    srde(NEW)
    srde("ask run.jsonl")
    assert message in refused(line)


def test_a_change_keeps_the_results_and_the_pending_trials(srde):
    starts = " ".join(
        f"--start temp={temp} salt={salt}" for temp, salt in ((30, "Na"), (80, "K"), (50, "K")) * 2
    )
    srde(f"new run.jsonl temp=20:90 salt=Na,K --budget 4 {starts}")
    asked = srde("ask run.jsonl -n 5").lines
    for number in range(3):
        srde(f"tell run.jsonl {number} {number}")
    assert "ids 0, 1" in srde("set run.jsonl temp=0:60 salt=Li,K --budget 6").err
    shown = srde("show run.jsonl --json").lines[0]
    assert (shown["told"], shown["pending"], shown["best_id"], shown["recommended_id"]) == (
        3,
        asked[3:],
        2,
        2,
    )
    later = [each["params"] for each in srde("ask run.jsonl -n 9").lines]
    assert later[0] == {"temp": 50, "salt": "K"}
    assert {each["salt"] for each in later} == {"Li", "K"} and max(each["temp"] for each in later) <= 60
    srde("tell run.jsonl 3 -5")
    srde("set run.jsonl salt=K,Na")
    assert Experiment("run.jsonl").best.params == {"temp": 30, "salt": "Na"}
    assert srde("show run.jsonl --json").lines[0]["best_id"] == 3


@pytest.mark.parametrize("share", ["0:100", "0:100:int", "0:100:step=5", "10,20,40:ordered"])
def test_shares_of_any_kind_sum_to_their_total_and_spread_out(srde, share):
    srde(f"new run.jsonl a=0:100 b=0:100 c={share} --require a+b+c=100 --seed 0")
    trials = [each["params"] for each in srde("ask run.jsonl -n 7").lines]
    assert [sum(each.values()) for each in trials] == pytest.approx([100] * 7, abs=1e-9)
    assert max(each["a"] for each in trials) - min(each["a"] for each in trials) > 40


def test_a_late_result_is_added_by_its_id(srde, refused):
    srde("new run.jsonl x=0:1")
    (trial,) = srde("ask run.jsonl").lines
    srde("abandon run.jsonl 0")
    assert "with add" in refused("tell run.jsonl 0 0.5")
    assert "id -1" in srde("add run.jsonl 0 0.5").out
    assert Experiment("run.jsonl").best.params == trial["params"]


def test_values_are_pinned_wherever_they_stand(srde):
    srde("new run.jsonl x=0:1 salt=Na,K")
    assert {each["params"]["salt"] for each in srde("ask run.jsonl -n 5 salt=k").lines} == {"K"}


def test_patience_ends_a_shell_loop(srde):
    srde("new run.jsonl x=0:1 --patience 2")
    for number, value in enumerate([2, 1, 1, 3]):
        srde("ask run.jsonl --within-budget")
        srde(f"tell run.jsonl {number} {value}")
    srde("ask run.jsonl --within-budget", status=3)
    assert "no material gain" in srde("show run.jsonl").out
    srde("set run.jsonl x=0:9")
    srde("ask run.jsonl --within-budget")


def test_a_table_keeps_its_direction(srde):
    srde("new run.jsonl x=0:1 --maximize")
    for value in (1, 5):
        srde(f"add run.jsonl x=0.{value} value={value}")
    Path("all.csv").write_text(srde("show run.jsonl --csv").out)
    assert "Best: 5" in srde("new wide.jsonl x=0:2 --known all.csv").out
    assert "sought max" in srde("new low.jsonl x=0:2 --objectives min --known all.csv").err


def test_the_version_is_printed(srde, capsys):
    with pytest.raises(SystemExit):
        srde("--version")
    assert capsys.readouterr().out.startswith("srde 0.")
