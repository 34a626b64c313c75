"""`srde predict` and `srde report`."""

from pathlib import Path

import pytest

from srde_asktell import Experiment, analyze


@pytest.fixture
def run(srde):
    srde("new run.jsonl temp=20:90 salt=Na,K --maximize")
    run = Experiment("run.jsonl")
    run.add_many(
        [
            {"temp": temp, "salt": salt, "value": temp / 10 + 3 * (salt == "K")}
            for temp in range(20, 91, 10)
            for salt in ("Na", "K")
        ]
    )
    return run


def test_predict_prints_what_analyze_gives(srde, run):
    expected = analyze(run).predict({"temp": 55, "salt": "K"})
    assert expected.value == pytest.approx(8.5, abs=0.01)
    assert srde("predict run.jsonl temp=55 salt=K --json").lines == [vars(expected)]
    text = srde("predict run.jsonl salt=k temp=55").out
    assert float(text.split()[1]) == pytest.approx(8.5, abs=0.01) and "90% interval" in text


def test_predict_has_a_line_for_each_objective(srde):
    srde("new two.jsonl x=0:9 --objectives max,min")
    Experiment("two.jsonl").add_many([{"x": x, "value": [x, 2 * x]} for x in range(10)])
    (estimates,) = srde("predict two.jsonl x=2.5 --json").lines
    assert [each["value"] for each in estimates] == pytest.approx([2.5, 5], abs=0.01)
    assert srde("predict two.jsonl x=2.5").out.count("\n") == 2


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("predict run.jsonl temp=55", "lacks salt"),
        ("predict run.jsonl temp=hot salt=K", "temp"),
        ("predict run.jsonl temp=55 temp=56 salt=K", "twice"),
        ("predict run.jsonl tmep=55 salt=K", "temp, salt"),
        ("predict run.jsonl temp=55 salt=Li", "salt"),
        ("report run.jsonl --output run.jsonl", ".html"),
        ("report run.jsonl --output nowhere/page.html", "nowhere"),
        ("report absent.jsonl", "does not exist"),
    ],
)
def test_bad_requests_change_nothing(refused, run, line, message):
    assert message in refused(line)


def test_the_report_is_named_after_the_file_and_leaves_it_alone(srde, run):
    before = Path("run.jsonl").read_bytes()
    assert srde("report run.jsonl").out == "run.html\n"
    srde("report run.jsonl --output other.html")
    assert "Take this setting" in Path("run.html").read_text("utf-8") == Path("other.html").read_text("utf-8")
    assert Path("run.jsonl").read_bytes() == before


def test_without_results_both_say_so(srde, refused):
    srde("new run.jsonl temp=20:90")
    assert "no results yet" in refused("predict run.jsonl temp=55")
    srde("report run.jsonl")
    assert "no results yet" in Path("run.html").read_text("utf-8")
