"""Sheets as they are really edited: a mend replaces its slip, and a doubt loses nothing."""

import openpyxl
import pytest

from srde_asktell import Experiment, Float

pytestmark = pytest.mark.filterwarnings("ignore:.*which replaces")


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run = Experiment("run.jsonl", {"t": Float(0, 90)}, start_points=[{"t": 14.1}, {"t": 46}], seed=0)
    run.ask_many(2)
    return run


def saved(*lines, name="sheet.csv"):
    with open(name, "w") as file:
        file.write("\n".join(lines) + "\n")
    return name


def values(run):
    return [row["value"] for row in run.known]


def test_a_file_whose_rows_all_changed_keeps_both_and_says_how_to_choose(run):
    run.add_sheet(saved("t,value", "50,120"))
    with pytest.warns(UserWarning, match="If those were slips, run: srde remove run.jsonl -1"):
        run.add_sheet(saved("t,value", "50,12"))
    assert values(run) == [120, 12]


def test_a_file_corrects_its_own_rows_in_any_order(run):
    run.add_sheet(saved("t,value", "50,120", "60,3"))
    assert run.add_sheet(saved("t,value", "60,3", "50,12")) == 0 and values(run) == [12, 3]


def test_dates_in_another_form_double_nothing(run):
    run.add_sheet(saved("t,value,date", "50,1,2027-01-02", "60,2,2027-01-02"))
    assert run.add_sheet(saved("t,value,date", "50,1,1/2/2027", "60,2,1/2/2027", "70,3,1/3/2027")) == 1


def test_a_second_plate_does_not_replace_the_first(run):
    run.add_sheet(saved("t,value", "30,0", "50,12", "70,9", name="monday.csv"))
    with pytest.raises(ValueError, match="If that was a slip, use correct"):
        run.add_sheet(saved("t,value", "30,0", "50,12", "70,7", name="tuesday.csv"))
    assert values(run) == [0, 12, 9]


def test_a_corrected_slip_does_not_come_back_with_another_edit(run):
    run.tell_sheet(saved("id,t,value,visc", "0,14.1,11,5", ",50,130,8"))
    run.correct(-1, 13)
    with pytest.warns(UserWarning, match="was corrected to value=13"):
        run.tell_sheet(saved("id,t,value,visc", "0,14.1,11,5", ",50,130,9"))
    assert values(run) == [13]


def test_a_control_in_another_well_is_another_result(run):
    run.tell_sheet(saved("id,t,value,well", "0,14.1,11,A1", ",50,12,H1"))
    with pytest.warns(UserWarning, match="lacks some that it had"):
        run.tell_sheet(saved("id,t,value,well", "0,14.1,11,A1", ",50,15,H3"))
    assert values(run) == [12, 15]


def test_an_id_that_is_filled_in_later_doubles_nothing(run):
    run.tell_sheet(saved("id,t,value", "0,14.1,11", ",46,12"))
    with pytest.warns(UserWarning, match="taken for that of trial 1"):
        run.tell_sheet(saved("id,t,value", "0,14.1,11", "1,46,21"))
    assert (values(run), run.n_told) == ([], 2)


def test_another_experiments_sheet_replaces_nothing(run):
    run.tell_many([0, 1], [1, 2])
    with pytest.raises(ValueError, match="check that the sheet is from this experiment"):
        run.tell_sheet(saved("id,t,value", "0,25,50", "1,80,60"))
    assert run.best.value == 1


def test_a_result_that_is_cleared_is_warned_of(run):
    run.tell_sheet(saved("id,t,value", "0,14.1,11"))
    with pytest.warns(UserWarning, match="trial 0 keeps its result"):
        run.tell_sheet(saved("id,t,value", "0,14.1,"))


def test_a_weighing_is_no_date(run):
    assert run.tell_sheet(saved("id,t,value", "0,14.01,11")).moved == [0]


def test_codes_come_back_from_a_workbook_as_they_were(run):
    run.add_sheet(saved("t,value,lot", "50,1,3.10", "60,2,3.1", "70,3,1E5"))
    run.write_sheet("all.xlsx")
    (copy := Experiment("copy.jsonl", run.space)).add_sheet("all.xlsx")
    assert [str(row["lot"]) for row in copy.known] == ["3.10", "3.1", "1E5"]
    assert openpyxl.load_workbook("all.xlsx").active["D2"].value == 3.1


@pytest.mark.filterwarnings("ignore:.*lacks some that it had")
@pytest.mark.parametrize("dates", [("Monday", "Tuesday"), ("", "")])
def test_a_name_that_is_used_again_loses_no_counts(run, dates):
    for date, counts in zip(dates, ((0, 0, 3, 7, 5, 0), (0, 0, 4, 5, 6, 0)), strict=True):
        rows = (f"{10 * place},{count},{date}" for place, count in enumerate(counts))
        assert run.add_sheet(saved("t,value,date", *rows)) == 6


def test_a_sheet_of_trials_is_mended_by_telling_and_not_by_adding(run):
    run.tell_sheet(saved("id,t,value", "0,14.1,71"))
    assert run.add_sheet("sheet.csv") == 0
    with pytest.raises(ValueError, match="tell this sheet"):
        run.add_sheet(saved("id,t,value", "0,14.1,17"))
    with pytest.raises(ValueError, match="tell this sheet"):
        run.add_sheet(saved("id,t,value", "0,14.1,71", ",50,9"))


@pytest.mark.filterwarnings("ignore:.*lacks some that it had")
def test_plates_of_zeros_are_told_apart_by_their_dates(run):
    for date, last in (("Monday", 9), ("Tuesday", 2), ("Friday", 0)):
        rows = (f"{place},{last * (place == 7)},{date}" for place in range(8))
        assert run.add_sheet(saved("t,value,date", *rows)) == 8


def test_a_row_that_gains_its_id_and_changes_wholly_is_warned_of(run):
    run.tell_sheet(saved("id,t,value", "0,14.1,11", ",49,70"))
    with pytest.warns(UserWarning, match="srde remove run.jsonl -1"):
        run.tell_sheet(saved("id,t,value", "0,14.1,11", "1,46,7"))
