"""Starting from a CSV file of known results."""

from pathlib import Path

import pytest

from srde_asktell import Experiment

NEW = "new run.jsonl temp=20:90 salt=Na,Ké,2 --known old.csv"
PLAIN = "temp,salt,value\n40.5,Na,-0.25\n72,Ké,1250\n30,2,\n"


def known():
    return [
        [row["params_temp"], row["params_salt"], str(row["value"])] for row in Experiment("run.jsonl").known
    ]


@pytest.mark.parametrize(
    ("content", "option"),
    [
        (PLAIN.encode(), ""),
        (PLAIN.replace("\n", "\r\n").encode("utf-8-sig"), ""),
        (PLAIN.encode("cp1252"), ""),
        (PLAIN.encode("mac_roman"), "--encoding mac_roman"),
        (PLAIN.replace(",\n", ",#DIV/0!\n\x1a").encode("utf-16-le"), ""),
        (PLAIN.replace(",", "\t").encode("utf-16"), ""),
        (f"Batch 7, in March\n\n{PLAIN},,\n".encode(), ""),
        ('Value , "SALT",Temp\n-2.5e-1, Na ,40.5\n1250,"ke\u0301",72\nNA,2.0,30'.encode(), ""),
        (f"sep=;\n{PLAIN.replace(',', ';').replace('.', ',')}".encode(), "--decimal-comma"),
    ],
    ids=["plain", "excel", "windows", "mac", "no mark", "utf-16", "title", "typed", "german"],
)
def test_every_way_of_saving_gives_the_same_results(srde, content, option):
    Path("old.csv").write_bytes(content)
    assert srde(f"{NEW} {option}").err == ""
    assert known() == [[40.5, "Na", "-0.25"], [72, "Ké", "1250.0"], [30, 2, "nan"]]
    assert Experiment("run.jsonl").n_told == 0


@pytest.mark.parametrize(
    ("content", "option", "message"),
    [
        (b"temp;salt;value\n40;Na;1,250\n", "", "line 2: value is '1,250', which may mean 1.250 or 1250"),
        (b"temp;salt;value\n40.5;Na;1.250\n", "--decimal-comma", "leave out --decimal-comma"),
        (b"temp,salt,value\n40,Na,1,5\n", "", "line 2 has 4 cells"),
        (b"temp,salt,value,note\n40,Na,1,5,\n", "", "line 2 has 5 cells"),
        (b"temp,salt,value\n40,Na\n", "", "line 2 has 2 cells"),
        (b"temp,salt,value\n40,Na,12%\n", "", "not a number"),
        (b"temp,salt,yield\n40,Na,1\n", "", "no column named value"),
        (b"temp,salt,value,value\n40,Na,1,2\n", "", "two columns"),
        (b"temp,salt,value\n", "", "no results"),
        (PLAIN.encode("utf-8-sig").replace(b"Na", b"N\xff"), "", "line 2 has bytes that are not utf-8"),
        (PLAIN.replace("Na", "N\ufffd").encode(), "", "line 2: salt has a character"),
        (b"PK\x03\x04\x00\xff", "", "CSV"),
    ],
)
def test_a_file_that_could_be_misread_is_refused(refused, content, option, message):
    Path("old.csv").write_bytes(content)
    assert message in refused(f"{NEW} {option}")


def test_unused_columns_and_rows_are_reported(srde):
    Path("old.csv").write_text("temp,salt,value,constraint\n40,Na,1,fine\n40,Li,0,\n")
    columns, rows = srde(NEW).err.splitlines()
    assert columns.endswith("not used: constraint")
    assert rows.startswith("srde: warning: ")
    assert known() == [[40, "Na", "1.0"]]


def test_the_table_of_one_experiment_starts_another(srde):
    srde("new first.jsonl value=0:1 status=a,true --objectives 2")
    srde("ask first.jsonl -n 3")
    for number, result in enumerate(["1 2 --constraints -1", "0 0 --constraints 1", "nan"]):
        srde(f"tell first.jsonl {number} {result}")
    Path("old.csv").write_text(srde("show first.jsonl --csv").out)
    assert srde("new run.jsonl value=0:2 status=a,true --objectives 2 --known old.csv").err == ""
    first, second = (srde(f"show {name}.jsonl --json").lines[0] for name in ("first", "run"))
    assert (second["known"], second["front"]) == (3, first["front"])
    assert [member["values"] for member in second["front"]] == [[1, 2]]
