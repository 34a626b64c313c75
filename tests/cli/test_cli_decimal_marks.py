"""Decimal points, decimal commas and thousands separators in a sheet."""

from pathlib import Path

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from srde_asktell import Experiment, Float

NEW = "new run.jsonl x=0:5000 --known old.csv"


def known():
    return [number for row in Experiment("run.jsonl").known for number in (row["params_x"], row["value"])]


@pytest.mark.parametrize(
    ("text", "numbers"),
    [
        ("x;value\n54,3;0,615", [54.3, 0.615]),
        ("x\tvalue\n54,3\t-1,234", [54.3, -1.234]),
        ('x,value\n"54,3","1,234"', [54.3, 1.234]),
        ("x;value\n54.3;1.234", [54.3, 1.234]),
        ("x,value\n54,1.234", [54, 1.234]),
        ("x;value\n54.3;1,5E-03", [54.3, 0.0015]),
        ("x;value\n1.234,5;1 234 567,5", [1234.5, 1234567.5]),
        ('x,value\n"1,234.5",1\'234', [1234.5, 1234]),
    ],
)
def test_a_sheet_that_leaves_no_doubt_needs_no_option(srde, text, numbers):
    Path("old.csv").write_text(text)
    assert (srde(NEW).err, known()) == ("", numbers)


@pytest.mark.parametrize("text", ["x;value\n54,5;1.234", 'x,value\n54.5,"1,234"'])
def test_what_the_other_numbers_make_thousands_is_read_aloud(srde, text):
    Path("old.csv").write_text(text)
    assert "which is read as 1234" in srde(NEW).err
    assert known() == [54.5, 1234]


@pytest.mark.parametrize("option", ["--decimal-comma", "--decimal-point"])
@pytest.mark.parametrize(
    ("text", "fraction_option"),
    [
        ("x;value\n54;1,234", "--decimal-comma"),
        ("x\tvalue\n54\t1.234", "--decimal-point"),
        ("x;value\n54;1,234\n0.5;2", "--decimal-comma"),
        ('x,value\n54,"1,234"', "--decimal-comma"),
        ("x;value;notes;well\n54;1,234;2.5;2.5", "--decimal-comma"),
        ("x;value\n54;1.234\n0.5;0,5", "--decimal-point"),
    ],
)
def test_doubt_is_a_question_with_two_answers(srde, refused, text, fraction_option, option):
    Path("old.csv").write_text(text)
    question = refused(NEW)
    assert "line 2: value is '1" in question and f"add {fraction_option} for 1.234" in question
    srde(f"{NEW} {option}")
    assert known()[:2] == [54, 1.234 if option == fraction_option else 1234]


def test_a_range_settles_the_mark_unless_thousands_would_be_near_it(srde, refused):
    Path("old.csv").write_text("x;value\n54,321;1,234")
    assert "may mean" in refused("new run.jsonl x=20:50000 --known old.csv")
    srde("new run.jsonl x=20:90 --known old.csv")
    assert known() == [54.321, 1.234]


def test_choices_with_commas_are_text_and_settle_nothing(srde, refused):
    new = """new run.jsonl 'x=["1,2","1,234"]' --known old.csv"""
    Path("old.csv").write_text("x;value\n1,2;1,234")
    assert "may mean" in refused(new)
    Path("old.csv").write_text("x;value\n1,2;1.5\n1,234;1.234")
    srde(new)
    assert known() == ["1,2", 1.5, "1,234", 1.234]


def test_the_numbers_of_a_workbook_are_never_thousands_and_settle_nothing(srde, refused):
    book = openpyxl.Workbook()
    for row in (["x", "value"], [1.234, "1,234"], [0.5, 1]):
        book.active.append(row)
    book.save("old.xlsx")
    new = NEW.replace(".csv", ".xlsx")
    assert "value is '1,234', which may mean" in refused(new)
    srde(f"{new} --decimal-comma")
    assert known() == [1.234, 1.234, 0.5, 1]


@pytest.mark.parametrize("cell", ["2,830", "2.830"])
def test_a_trials_own_setting_may_have_its_thousands_marked(srde, cell):
    srde("new run.jsonl rpm=0:5000 --start rpm=2830")
    srde("ask run.jsonl")
    Path("plate.csv").write_text(f"id;rpm;value\n0;{cell};1")
    srde("tell run.jsonl --sheet plate.csv")
    assert Experiment("run.jsonl").best.params == {"rpm": 2830}


@pytest.fixture
def resave(srde):
    """Asks for a sheet with points, and saves it as a German spreadsheet would, with these rows."""
    srde("new run.jsonl x=0:50000 --start x=1.234 --start x=1.5")
    srde("ask run.jsonl -n 2 --sheet plate.csv")
    return lambda *rows: Path("plate.csv").write_text("\n".join(["id;x;value;notes", *rows]))


def test_our_points_and_the_users_commas_are_both_read(srde, resave):
    resave("0;1.234;0,82;", "1;1.5;1,234;")
    assert srde("tell run.jsonl --sheet plate.csv").err == ""
    history = Experiment("run.jsonl").history
    assert [(row["params_x"], row["value"]) for row in history] == [(1.234, 0.82), (1.5, 1.234)]


def test_a_number_with_both_signs_speaks_for_the_user(srde, resave):
    resave("0;1.234;1.234,5;", "1;1.5;2.500;")
    srde("tell run.jsonl --sheet plate.csv")
    assert [row["value"] for row in Experiment("run.jsonl").history] == [1234.5, 2500]


@pytest.mark.parametrize(("option", "value"), [("--decimal-comma", 1.234), ("--decimal-point", 1234)])
def test_our_points_do_not_speak_for_the_user(srde, refused, resave, option, value):
    resave("0;1.234;1,234;", "1;1.5;;")
    assert "may mean" in refused("tell run.jsonl --sheet plate.csv")
    assert "may mean" in refused("ask run.jsonl --sheet plate.csv")
    srde(f"tell run.jsonl --sheet plate.csv {option}")
    assert (Experiment("run.jsonl").best.params, Experiment("run.jsonl").best.value) == ({"x": 1.234}, value)
    srde("ask run.jsonl --sheet plate.csv")


@pytest.mark.parametrize("row", ["0;1234", "1;01. Mai", "1;01.05", "1;01.05.2027"])
def test_a_setting_that_a_spreadsheet_changed_is_not_an_edit(refused, resave, row):
    resave(f"{row};0,82;")
    assert "a spreadsheet with decimal commas" in refused("tell run.jsonl --sheet plate.csv")


@pytest.mark.filterwarnings("ignore:.*which is read as")
@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    numbers=st.lists(st.tuples(st.integers(-(10**7), 10**7), st.integers(0, 4)), min_size=1, max_size=3),
    marks=st.sampled_from([(".", ""), (",", ""), (".", ","), (",", "."), (",", "\xa0"), (".", "'")]),
    separator=st.sampled_from(";\t|"),
)
def test_numbers_in_one_style_are_read_rightly_or_asked_about(tmp_path_factory, numbers, marks, separator):
    folder, style = tmp_path_factory.mktemp("marks"), str.maketrans(dict(zip(".,", marks, strict=True)))
    cells = [f"{digits / 10**places:,.{places}f}".translate(style) for digits, places in numbers]
    rows = [("x", "value"), *((str(x), cell) for x, cell in enumerate(cells))]
    (folder / "old.csv").write_text("\n".join(map(separator.join, rows)), encoding="utf-8")
    run = Experiment(folder / "run.jsonl", {"x": Float(0, 9)})
    try:
        run.add_sheet(folder / "old.csv")
    except ValueError as error:
        assert "may mean" in str(error)
        run.add_sheet(folder / "old.csv", decimal_comma=marks[0] == ",")
    assert [row["value"] for row in run.known] == [digits / 10**places for digits, places in numbers]
