"""What a real program gets, and how its result is read."""

import os
import resource
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from srde_asktell import Categorical, Experiment, Float, Int, analyze, run_program

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the programs are shell scripts")


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(script, *arguments, budget=1, space=None, new=None, **options):
    experiment = Experiment("run.jsonl", space or {"x": Float(0, 1)}, budget, 0, **new or {})
    return run_program(experiment, ["sh", "-c", script, "sh", *(arguments or ["{x}"])], **options)


def write(path, content):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_bytes(content if isinstance(content, bytes) else content.encode())


def reading_of(text):
    write("text", text)
    result = run("cat text # {x}", "text", new={"names": ["gain"], "limits": ["power<=9"]})
    return result.value, result.history[0]["power"]


@pytest.mark.parametrize(
    "text",
    [
        "gain                =  3.710000e+01 at=  1.0e+03\npower = 2\nDone in 3 s\n",
        "gain = 1\ngain = 37.1\ntarget gain = 40\nmax_gain = 50\ndc.gain = 3\npower: 2 mW\ngain: done\n1 2 3",
        "step 4, GAIN=0.3710D+02, Final power=0.2+001\r\n",
        '{\n  "gain": 37.1,\n  "power": 2\n}\n',
        "\x1b[1mgain\x1b[0m = 37.1dB\rpower = 2.0.".encode("utf-16"),
        "gain = 1\n12:00 INFO gain (dB) = 37.1 +/- 0.2\n# gain = 9\npower=np.float64(2.0)",
        "gain = 1\npower = 1\n37.1 2\n\n",
        "gain = 37.1\n" + "chatter\n" * 400_000 + "power = 2",
    ],
    ids=["spice", "look-alikes", "fortran", "json", "coloured", "logged", "last line", "long"],
)
def test_a_result_is_found_by_its_names(text):
    assert reading_of(text) == (37.1, 2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("gain = 1.5k", "no plain number"),
        ("gain = 37,1", "no plain number"),
        ("gain = 3.8e-01,-4.8e-01", "no plain number"),
        ("gain = -1.#IND", "no plain number"),
        ("gain = 1.2 x 10^3", "no plain number"),
        ("gain = 1 234.5", "no plain number"),
        ("target gain = 40", "no line such as"),
        ("gain = 1'234.5", "no plain number"),
        ("gain = 1.5 - j2", "no plain number"),
        ("gain = 1.5e+00, 2.0e+00", "no plain number"),
        ("gain = 1.25e", "no plain number"),
        ("gain = 3\ngain = ******", "no plain number"),
        ("min gain = 3\nmax gain = 4", "both 'min gain' and 'max gain'"),
        ("again = 3", "no line such as 'gain = 1.5'"),
    ],
)
def test_a_doubtful_reading_is_no_result(text, message):
    with pytest.raises(TypeError, match=message):
        reading_of(f"power = 2\n{text}\n")


@pytest.mark.parametrize(
    ("script", "value"),
    [
        (r"printf '0.100\n0.010\n0.001\n' > /dev/stdout; echo 0.5", 0.5),
        ("echo '  0.1234-100'", 1.234e-101),
        ("sleep 600 & echo 3", 3),
    ],
    ids=["a log on /dev/stdout", "fortran", "a process is left behind"],
)
def test_the_last_line_is_the_result(script, value):
    assert run(script).value == value


def test_the_program_sees_what_it_would_after_cd():
    write("scratch/mesh", "1")
    write("mesh", "2")
    Path("scratch/case").mkdir()
    Path("case").symlink_to("scratch/case")
    assert (
        run('echo "$1" > seen; cat "$2"', "{x}", "case/../mesh", space={"x": Float(-3e-5, -3e-5)}).value == 1
    )
    assert Path("run.trials/0/seen").read_text() == "-0.00003\n"
    run_program("run.jsonl", ["awk", 'BEGIN { print ENVIRON["PWD"]; print 1 }'], budget=2)
    assert Path("run.trials/1/stdout.txt").read_text().startswith(str(Path("run.trials/1").resolve()))


def test_no_trial_writes_a_file_of_the_users_or_of_another_trial():
    for path in "out.py", "results/old", "large":
        write(path, "mine" * (100_000 if path == "large" else 1))
    script = "for file in $2 $3/old $4; do echo $1 >> $file; done; cat $2 $3/old $4 | grep -c ."
    result = run(script, "{x}", "out.py", "./results", "large", budget=4, workers=2)
    assert [row["value"] for row in result.history] == [3] * 4
    assert {Path(path).read_text().replace("mine", "") for path in ("out.py", "results/old", "large")} == {""}


def test_an_executable_that_a_launched_program_writes_is_copied_too():
    write("out.sh", "#!/bin/sh")
    Path("out.sh").chmod(0o755)
    experiment = Experiment("run.jsonl", {"x": Float(0, 1)}, 1)
    run_program(experiment, ["env", "sed", "-i", "1s/.*/value = {x}/w /dev/stdout", "out.sh"])
    assert Path("out.sh").read_text() == "#!/bin/sh" and experiment.best


def test_a_script_finds_the_modules_beside_it():
    write("code/model.py", "VALUE = 4")
    write("code/main.py", "import model; print(model.VALUE)")
    experiment = Experiment("run.jsonl", {"x": Float(0, 1)}, 1)
    assert run_program(experiment, ["env", sys.executable, "-W", "ignore", "code/main.py", "{x}"]).value == 4
    write("model.py", "VALUE = {x}")
    with pytest.raises(ValueError, match=r"would find the model\.py beside it"):
        run_program(experiment, [sys.executable, "code/main.py"], templates=["model.py"])


def test_a_folder_keeps_its_tree_and_its_large_files_are_not_copied_again():
    mesh = b"\0{x}" + np.random.default_rng(0).bytes(500_000)
    write("case/system/control", "speed {x};\nsolver { kind fast; }\n")
    write("case/constant/mesh", mesh)
    write("case/result.txt", "stale 7\n7")
    write("library", "mine")
    write("case/solve", "#!/bin/sh\ncmp constant/mesh $1 && ls empty && [ {id} != 1 ] || exit 0\n")
    with open("case/solve", "a") as file:
        file.write("echo more >> outer; sed -n 's/speed/value =/p' inner > result.txt\n")
    Path("case/solve").chmod(0o555)
    Path("case/empty").mkdir()
    Path("case/inner").symlink_to("system/control")
    Path("case/outer").symlink_to("../library")
    write("same", mesh)
    experiment = Experiment("run.jsonl", {"x": Float(0, 1)}, 4, 0)
    result = run_program(
        experiment, ["./solve", Path("same").absolute()], templates=["case/"], output="result.txt"
    )
    assert [row["value"] == row["params_x"] for row in result.history] == [True, False, True, True]
    assert (
        "wrote no file result.txt" in result.history[1]["message"] and Path("library").read_text() == "mine"
    )
    assert Path("case").resolve() not in Path("run.trials/0/constant/mesh").resolve().parents
    meshes = list(Path("run.trials").glob("*/constant/mesh"))
    assert sum(not each.is_symlink() for each in meshes) == 1 and {each.read_bytes() for each in meshes} == {
        mesh
    }


def test_a_trial_is_recorded_at_the_values_that_were_written():
    write("deck", "{a:8.2f}{b:10.2D}{n:3d}{kind:<5s}|{a:.5f}\n")
    space = {
        "a": Float(0.004, 0.996),
        "b": Float(1e-3, 1, log=True),
        "n": Int(1, 99),
        "kind": Categorical(["up", "down"]),
    }
    script = "awk -v a=$1 -v b=$2 'BEGIN { print -a - b }'"
    options = {"space": space, "new": {"require": ["a+b<=0.777"]}, "templates": ["deck"]}
    for row in run(script, "{a}", "{b}", budget=16, **options).history:
        deck, a, b = Path(f"run.trials/{row['trial']}/deck").read_text(), row["params_a"], row["params_b"]
        assert (float(deck[:8]), float(deck[8:18].replace("D", "e")), float(deck[27:])) == (a, b, a)
        assert (int(deck[18:21]), deck[21:26].strip()) == (row["params_n"], row["params_kind"])
        assert a >= 0.004 and a + b <= 0.777 + 1e-12 and row["value"] == pytest.approx(-a - b, rel=1e-5)
    with pytest.raises(ValueError, match="the program has changed"):
        run("echo 5", "{a}", "{b}", budget=17, **options)


@pytest.mark.parametrize(
    ("parameter", "spec", "message"),
    [
        (Float(1e-9, 1, log=True), "10.4f", "too few digits"),
        (Float(0, 1, step=0.25), ".1f", "writes 0.25 as 0.2"),
    ],
)
def test_a_format_that_loses_part_of_a_range_is_refused(parameter, spec, message):
    with pytest.raises(ValueError, match=message):
        run("echo 1", f"{{x:{spec}}}", space={"x": parameter})


def test_each_try_runs_where_no_earlier_one_did():
    run('echo "$2" >> ../places; [ $(wc -l < ../places) = 3 ] && echo 1', "{x}", "{folder}", retries=2)
    assert len(set(Path("run.trials/places").read_text().split())) == 3
    assert Path("run.trials/0/stdout.txt").read_text() == "1\n" and Path("run.trials/0.try2").exists()


def test_a_program_that_cannot_start_spends_no_budget():
    write("solve", b"\0 no program")
    Path("solve").chmod(0o755)
    with pytest.raises(OSError, match="format"):
        run_program(experiment := Experiment("run.jsonl", {"x": Float(0, 1)}, 3), ["./solve", "{x}"])
    assert experiment.n_told == 0


@pytest.mark.slow
@pytest.mark.parametrize("where", ["printed", "in a file"])
def test_a_full_disk_cuts_no_result(where):
    Experiment("run.jsonl", {"x": Float(0, 1)}, 1)
    script = r"trap '' XFSZ; (head -c 4090 /dev/zero | tr '\0' '\n'; echo 1.2345e-07)"
    words = (
        ["--", "sh", "-c", script]
        if where == "printed"
        else ["--output", "o", "--", "sh", "-c", f"{script} > o; true"]
    )
    subprocess.run(
        [sys.executable, "-B", "-m", "srde_asktell.cli", "run", "run.jsonl", *words, "{x}"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096)),
        capture_output=True,
    )
    assert [row["value"] for row in Experiment("run.jsonl").history] == [1.2345e-07] * (where == "printed")


def test_a_deleted_experiment_is_written_again():
    run("[ $2 = 1 ] && rm ../../run.jsonl; echo $1", "{x}", "{id}", budget=3)
    assert Experiment("run.jsonl").n_told == 3


def test_the_report_shows_the_command_without_its_secrets():
    run(
        "echo $1 #<b>",
        "{x}",
        "--token",
        "hush",
        "password=hush",
        "https://me:hush@example.org",
        "--tokens",
        "7",
    )
    page = Path(analyze("run.jsonl").report()).read_text("utf-8")
    assert "echo $1 #&lt;b&gt;" in page and "--tokens 7" in page
    assert "hush" not in page + Path("run.jsonl").read_text()


@pytest.mark.slow
def test_the_example_tunes_a_circuit_in_ngspice():
    if not (shutil.which("ngspice") or os.environ.get("REQUIRE_NGSPICE")):
        pytest.skip("ngspice is not installed")
    example, path = Path(__file__).parents[2] / "examples/amplifier.sh", Path(sys.executable).parent
    subprocess.run(["sh", example], env=os.environ | {"PATH": f"{path}:{os.environ['PATH']}"}, check=True)
    best = Experiment("amplifier.jsonl").best
    assert best.feasible and best.value > 30 and best.outputs["power"] <= 20
