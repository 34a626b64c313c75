"""Files that are no sheets, and CSV that could be split or printed wrongly."""

import gzip
import io
import os
import random
import sys
import threading
import zipfile
from pathlib import Path

import pytest

from srde_asktell import Experiment

NEW = "new run.jsonl x=0:1 --known old.csv"
NOISE = random.Random(0).randbytes(5_000)


@pytest.mark.parametrize(
    "content",
    [
        b"\x89PNG\r\n\x1a\n" + NOISE,
        b"%PDF-1.4\n1 0 obj\n",
        b"SQLite format 3\0\x10\0\x01\x01\0@  " + bytes(4_000),
        gzip.compress(b"x,value\n0.5,1\n", mtime=0),
        b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(16) + b";\0\x03\0\xfe\xff\t\0\x06" + bytes(40) + NOISE,
        b"",
    ],
    ids=["picture", "pdf", "database", "gzip", "xls", "empty"],
)
def test_a_foreign_file_never_reaches_the_detector(refused, monkeypatch, content):
    monkeypatch.setitem(sys.modules, "chardet", None)
    Path("old.csv").write_bytes(content)
    assert "neither CSV nor an .xlsx workbook" in refused(NEW)


def test_a_small_archive_of_countless_cells_is_not_parsed(refused):
    with zipfile.ZipFile("old.csv", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book:
        book.writestr("xl/worksheets/sheet1.xml", b"<c/>" * 5_000_001)
    assert "5,000,000 cells" in refused(NEW)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_named_pipe_is_read_whole(srde):
    os.mkfifo("old.csv")
    text = "x,value\n" + ",\n" * 5_000 + "0.5,1\n"
    threading.Thread(target=Path("old.csv").write_text, args=[text], daemon=True).start()
    srde(NEW)
    assert Experiment("run.jsonl").best.value == 1


def test_a_decimal_comma_does_not_spill_into_the_notes(srde, refused):
    Path("old.csv").write_text("x,value,notes\n0.1,0.55,\n0.5,0,61\n")
    assert "line 3 has 0,61, which may be one number" in refused(NEW)
    srde(f"{NEW} --decimal-point")
    assert Experiment("run.jsonl").known[1]["notes"] == "61"


def test_notes_that_are_plainly_numbers_need_no_option(srde):
    Path("old.csv").write_text("x,value,notes\n0.1,0.55,60\n0.5,0,61\n")
    srde(NEW)
    assert [row["notes"] for row in Experiment("run.jsonl").known] == ["60", "61"]


def test_our_own_table_may_have_a_whole_number_before_such_a_note(srde):
    srde("new run.jsonl n=1:5:int --budget 9 --fidelity 1:9:int")
    srde("add run.jsonl n=2 value=1 notes=61 --fidelity 3")
    Path("old.csv").write_text(srde("show run.jsonl --csv").out)
    assert "nothing new" in srde("add run.jsonl old.csv").out


def test_the_printed_table_is_utf_8_whatever_the_output(srde, monkeypatch):
    srde("new run.jsonl x=0:1")
    srde("add run.jsonl x=0.5 value=1 notes=Мутный")
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", output := io.TextIOWrapper(io.BytesIO(), "ascii"))
        srde("show run.jsonl --csv")
    assert "Мутный".encode() in output.buffer.getvalue()
