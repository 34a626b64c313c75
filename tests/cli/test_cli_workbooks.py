"""What a workbook's cells hold, whichever program wrote them, and what comes back from ours."""

import datetime
import re
import zipfile

import openpyxl
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from srde_asktell import Categorical, Experiment, Float

NEW = "new run.jsonl x=0:9 --known old.xlsx"

# What each program says of its calculations. Google Sheets says nothing.
XLSXWRITER = '<calcPr calcId="124519" fullCalcOnLoad="1"/>'
XLSXWRITER_MANUAL = '<calcPr calcId="124519" calcMode="manual" calcOnSave="0"/>'
EXCEL = '<calcPr calcId="191029"/>'
LIBREOFFICE = '<calcPr iterateCount="100" refMode="A1" iterate="false" iterateDelta="0.0001"/>'


def save(*rows, header=("x", "value")):
    """A cell may be a pair of a value and its format."""
    book = openpyxl.Workbook()
    for row, cells in enumerate([header, *rows], start=1):
        for column, cell in enumerate(cells, start=1):
            value, style = cell if isinstance(cell, tuple) else (cell, None)
            written = book.active.cell(row, column, value)
            written.number_format = style or written.number_format
    book.save("old.xlsx")


def edit_xml(replacements, more=()):
    with zipfile.ZipFile("old.xlsx") as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    with zipfile.ZipFile("old.xlsx", "w") as archive:
        for name, xml in (parts | dict(more)).items():
            for old, new in replacements.items():
                xml = re.sub(old, new, xml)
            archive.writestr(name, xml)


def save_formula(calculation, result):
    save([2, "=A2-2"], [3, 0])
    edit_xml({"<calcPr.*?>": calculation, "</f><v ?(/>|></v>)": f"</f><v>{result}</v>"})


def known(column="value"):
    return [row[column] for row in Experiment("run.jsonl").known]


@pytest.mark.parametrize(("calculation", "result"), [(XLSXWRITER, 0), (XLSXWRITER_MANUAL, 0), (EXCEL, "")])
def test_a_formula_that_was_never_calculated_is_refused(refused, calculation, result):
    save_formula(calculation, result)
    assert "row 2: value is a formula with no result" in refused(NEW)


@pytest.mark.parametrize(
    ("calculation", "result"), [(EXCEL, 0), (LIBREOFFICE, 0), ("<calcPr/>", 0), (XLSXWRITER, 7)]
)
def test_the_result_of_a_formula_is_read(srde, calculation, result):
    save_formula(calculation, result)
    srde(NEW)
    assert known() == [result, 0]


def test_percentages_among_plain_numbers_are_refused(refused):
    save([1, 55], [2, (0.61, "0%")])
    assert re.search("row 3: value is 61%, but row 2 has 55.* percent sign, or none", refused(NEW))


def test_a_column_of_percentages_holds_fractions_whatever_other_columns_say(srde):
    percent = 0.61, "0%"
    rows = [1, percent, percent, percent], [2, (1 / 7, "0.0%"), 3, 3], [3, "failed"]
    save(*rows, header=["x", "value", "notes", "purity"])
    srde(NEW)
    assert (known()[:2], known("notes")[:2]) == ([0.61, float(f"{1 / 7:.16g}")], ["61%", "3"])


def test_a_percent_sign_that_is_only_shown_changes_nothing(srde):
    save([1, 55], [2, (61, '0"%"')], [3, (58, r"0\%")])
    srde(NEW)
    assert known() == [55, 61, 58]


def test_a_percentage_may_name_a_choice(srde):
    save([(0.05, "0%"), 1], ["10%", 2])
    srde("new run.jsonl x=5%,10% --known old.xlsx")
    assert known("params_x") == ["5%", "10%"]


@pytest.mark.parametrize(
    "cell", [datetime.date(2027, 5, 1), datetime.time(1, 30), datetime.timedelta(hours=30), (1e9, "d-mmm")]
)
def test_dates_and_times_are_no_numbers(refused, cell):
    save([1, cell])
    assert "not a number" in refused(NEW)


def test_a_choice_is_found_when_it_is_cut_to_15_digits(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    choices = [1 / 7, 0.1 + 0.2, 1e23]
    save(*([float(f"{choice:.15g}"), 1] for choice in choices))
    Experiment("run.jsonl", {"x": Categorical(choices)}).add_sheet("old.xlsx")
    assert known("params_x") == choices


def test_codes_are_read_from_the_shared_texts_that_spreadsheets_write(srde):
    save([1, 2, "note"], header=["x", "value", "notes"])
    kind = "application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
    texts = "<si><t>_x005F_x0007_ a_x0007_b x005F_</t></si>"
    edit_xml(
        {
            '"inlineStr"><is><t>note</t></is>': '"s"><v>0</v>',
            "</Types>": f'<Override PartName="/xl/sharedStrings.xml" ContentType="{kind}"/></Types>',
        },
        {"xl/sharedStrings.xml": f'<sst xmlns="{openpyxl.xml.constants.SHEET_MAIN_NS}">{texts}</sst>'},
    )
    srde(NEW)
    assert known("notes") == ["_x0007_ a\x07b x005F_"]


PIECES = ["_x0041_", "_x0007", "_x005F_", "x005F_", "_", "\x07", "\0", "\x1b", "\r", "\udcb5", "\uffff", "é"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.lists(st.sampled_from(PIECES), max_size=6).map("".join), st.floats(-1e30, 1e30))
@example("".join(PIECES), 0.1 + 0.2)
@example("n " * 20_000, 1 / 7)
@example("\x07" * 5_000, 1e22)
def test_what_is_written_comes_back(tmp_path_factory, suffix, text, value):
    folder, space, note = tmp_path_factory.mktemp("back"), {"x": Float(0, 1)}, f"<{text}>"
    first, second = (Experiment(folder / name, space, seed=0) for name in ("first.jsonl", "second.jsonl"))
    first.tell(trial := first.ask(), value, notes=note)
    first.write_sheet(path := folder / f"all{suffix}")
    first.write_sheet(path)  # which would refuse to replace a sheet that differs
    first.tell_sheet(path)
    second.add_sheet(path)
    for (row,) in (first.history, second.known):
        assert (row["params_x"], row["value"], row["notes"]) == (trial.params["x"], value, note)
    if suffix == ".xlsx":
        cells = (cell for tab in openpyxl.load_workbook(path) for row in tab.values for cell in row)
        assert max(len(str(cell)) for cell in cells) < 32_767
