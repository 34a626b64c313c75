"""The encoding of a CSV file is detected, or given."""

import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from srde_asktell import Experiment, Float

# An old Mac's encoding is never detected.
MAC = "mac_cyrillic"


@pytest.mark.parametrize(("encoding", "word"), [("cp1250", "Křemík"), ("cp1251", "Соль"), ("cp932", "温度")])
def test_a_code_page_is_detected(srde, encoding, word):
    Path("old.csv").write_bytes(f"kind;value;notes\r\n{word};1;{word}\r\n".encode(encoding))
    srde(f"new run.jsonl kind=a,{word} --known old.csv")
    assert [(row["params_kind"], row["notes"]) for row in Experiment("run.jsonl").known] == [(word, word)]


@pytest.mark.filterwarnings("error")
@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.text(st.characters(min_codepoint=0xA1, categories=["L", "S"]), min_size=1, max_size=2),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"]),
)
def test_a_letter_or_two_of_unicode_are_read_rightly(tmp_path_factory, note, encoding):
    folder = tmp_path_factory.mktemp("unicode")
    (folder / "old.csv").write_bytes(f"x,value,notes\n0.5,1,{note}\n".encode(encoding))
    run = Experiment(folder / "run.jsonl", {"x": Float(0, 1)})
    run.add_sheet(folder / "old.csv")
    assert run.known[0]["notes"] == note


def test_a_letter_far_down_a_file_counts(srde):
    Path("old.csv").write_bytes(("x,value,notes\n" + ",,\n" * 100_000 + "0.5,1,5 µM\n").encode())
    srde("new run.jsonl x=0:1 --known old.csv")
    assert Experiment("run.jsonl").known[0]["notes"] == "5 µM"


@pytest.mark.parametrize(("name", "choice"), [("Соль", "K"), ("salt", "Калий")])
def test_a_wrong_guess_leads_to_the_option(srde, refused, name, choice):
    Path("old.csv").write_bytes(f"{name},value\nNa,1\n{choice},2\n".encode(MAC))
    new = f"new run.jsonl {name}=Na,{choice} --known old.csv"
    assert "--encoding" in refused(new)
    srde(f"{new} --encoding {MAC}")
    assert "--encoding" in refused("add run.jsonl old.csv")
    assert "nothing new" in srde(f"add run.jsonl old.csv --encoding {MAC}").out
    assert [row[f"params_{name}"] for row in Experiment("run.jsonl").known] == ["Na", choice]


def test_a_guessed_note_is_shown_and_can_be_put_right(srde):
    srde("new run.jsonl x=0:1")
    srde("ask run.jsonl --sheet plate.csv")
    Path("plate.csv").write_bytes(Path("plate.csv").read_text().replace(",,", ",1,Мутный").encode(MAC))
    assert "--encoding" in srde("tell run.jsonl --sheet plate.csv").err
    assert srde(f"tell run.jsonl --sheet plate.csv --encoding {MAC}").err == ""
    assert Experiment("run.jsonl").history[0]["notes"] == "Мутный"


@pytest.mark.parametrize("command", ["ask", "show"])
def test_one_option_serves_a_whole_round(srde, refused, command):
    srde("new run.jsonl Доза=0:1")
    srde(f"ask run.jsonl --sheet plate.csv --encoding {MAC}")
    assert "1 still pending" in srde(f"tell run.jsonl --sheet plate.csv --encoding {MAC}").out
    Path("plate.csv").write_bytes(Path("plate.csv").read_text("utf-8-sig").replace(",,", ",1,").encode(MAC))
    assert "Told 1" in srde(f"tell run.jsonl --sheet plate.csv --encoding {MAC}").out
    assert "--encoding" in refused(f"{command} run.jsonl --sheet plate.csv")
    srde(f"{command} run.jsonl --sheet plate.csv --encoding {MAC}")
    assert Path("plate.csv").read_text("utf-8-sig").startswith("id,Доза,")


@pytest.mark.parametrize(
    ("encoding", "message"),
    [
        ("ansi-1", "no encoding 'ansi-1': give one such as"),
        ("hex", "no encoding 'hex'"),
        ("utf-8", "line 2 has bytes that are not utf-8: name its encoding"),
    ],
)
def test_an_encoding_that_cannot_be_right_is_refused(refused, encoding, message):
    Path("old.csv").write_bytes("x,value,notes\n0.5,1,trüb\n".encode("cp1252"))
    assert message in refused(f"new run.jsonl x=0:1 --known old.csv --encoding {encoding}")


def test_an_output_that_lacks_a_letter_fails_no_command(tmp_path, shell_environment):
    command, environment = ["srde", "new", "run.jsonl", "Доза=0:1"], {"PYTHONIOENCODING": "cp1252"}
    assert b"\\u0414" in subprocess.check_output(command, cwd=tmp_path, env=shell_environment | environment)


def test_plain_commands_import_neither_chardet_nor_jinja(srde, shell_environment):
    srde("new run.jsonl x=0:1")
    program = (
        "import sys; from srde_asktell.cli import main; "
        "assert main(['ask', 'run.jsonl']) == main(['tell', 'run.jsonl', '0', '1']) == 0; "
        "assert not {'chardet', 'jinja2'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], env=shell_environment, check=True)


def test_a_guessed_encoding_never_replaces_a_note(srde, refused):
    srde("new run.jsonl x=0:1")
    srde("ask run.jsonl x=0.5")
    Path("plate.csv").write_bytes("id,x,value,notes\n0,0.5,1.5,沈殿\n".encode("cp932"))
    srde("tell run.jsonl --sheet plate.csv --encoding cp932")
    assert "in place of '沈殿'" in refused("tell run.jsonl --sheet plate.csv")
    assert Experiment("run.jsonl").history[0]["notes"] == "沈殿"
    for note in ("Lösung ist trüb nach 25 Minuten", "Lösung ist trüb nach 26 Minuten"):
        Path("plate.csv").write_bytes(f"id,x,value,notes\n0,0.5,1.5,{note}\n".encode("cp1252"))
        srde("tell run.jsonl --sheet plate.csv" + " --encoding cp1252" * ("25" in note))
        assert Experiment("run.jsonl").history[0]["notes"] == note
