"""Running real programs."""

import json
import os
import signal
import subprocess
import time
from pathlib import Path

import pytest

from srde_asktell import Experiment

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not Path("/proc").is_dir(), reason="it looks into /proc")]


def script(text):
    Path("simulate").write_text(f"#!/bin/sh\n{text}\n")
    Path("simulate").chmod(0o755)


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def has_ended(pid_file):
    try:
        return (
            Path(f"/proc/{int(pid_file.read_text())}/stat").read_text().rpartition(")")[2].split()[0] == "Z"
        )
    except (FileNotFoundError, ProcessLookupError):
        return True


def test_values_arrive_as_they_are_and_never_meet_a_shell(srde):
    choices = ["$(touch hit); a b", "{x}"]
    srde(f"new run.jsonl x=0:1 'kind={json.dumps(choices)}' --budget 4 --seed 0")
    script('printf "%s\\n" "$@" > seen; cat "$3" >> seen; echo starting; echo "$1"; echo')
    Path("deck").write_bytes(b"\xe9 {x} ${x} {other}\r\n")
    srde("run run.jsonl --template deck --workers 2 -- ./simulate {x} {kind} " + str(Path("deck").absolute()))
    for row in Experiment("run.jsonl").history:
        x, seen = row["params_x"], Path(f"run.trials/{row['trial']}/seen").read_bytes()
        assert seen.decode("latin-1") == f"{x}\n{row['params_kind']}\ndeck\né {x} ${{x}} {{other}}\r\n"
        assert row["value"] == x
    assert not list(Path().rglob("hit"))


def test_a_failure_is_tried_again_and_shows_its_error_output(srde):
    srde("new run.jsonl x=0:1 --budget 3 --start x=0.1 --start x=0.2 --start x=0.3")
    script(
        "case $1 in 0.2) echo 0; echo mesh folded >&2; exit 3;; 0.3) ls ../2.try1 || exit 1;; esac; echo $1"
    )
    assert (
        "status 3, in run.trials/1. Its error output ends: mesh folded"
        in srde("run run.jsonl --retries 1 -- ./simulate {x}").err
    )
    assert [row["status"] for row in Experiment("run.jsonl").history] == ["ok", "error", "ok"]


def test_a_time_out_ends_all_that_the_program_started(srde):
    srde("new run.jsonl x=0:1 --budget 2")
    script("[ $2 = 1 ] && exec echo 1; echo meshing >&2; timeout 600 sleep 600 & echo $! > child; wait")
    srde("run run.jsonl --timeout 1 -- ./simulate {x} {id}")
    row, _ = Experiment("run.jsonl").history
    assert row["status"] == "timeout" and row["message"].endswith("meshing")
    wait_for(lambda: has_ended(Path("run.trials/0/child")))


def test_an_edited_program_must_give_the_best_result_again_or_be_vouched_for(srde):
    srde("new run.jsonl x=0:1 --budget 2")
    script("echo $1")
    srde("run run.jsonl -- ./simulate {x}")
    script("echo 7")
    assert "add --same-objective" in srde("run run.jsonl --budget 3 -- ./simulate {x}", status=2).err
    srde("run run.jsonl --budget 3 --same-objective -- ./simulate {x}")
    assert Experiment("run.jsonl").history[2]["value"] == 7


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_a_run_resumes_after_it_was_ended(srde, shell_environment, how):
    srde("new run.jsonl x=0:1 --budget 3")
    script("if [ $2 = 2 ] && [ ! -e ../2.try1 ]; then echo $$ > new; mv new pid; exec sleep 600; fi; echo $1")
    command = "run run.jsonl --quiet -- ./simulate {x} {id}"
    with subprocess.Popen(
        ["srde", *command.split()], env=shell_environment, preexec_fn=lambda: signal.signal(2, signal.SIG_DFL)
    ) as process:
        wait_for(Path("run.trials/2/pid").exists)
        os.kill(process.pid, how)
    wait_for(lambda: has_ended(Path("run.trials/2/pid")))
    (left,) = Experiment("run.jsonl").pending
    srde(command)
    assert [row["value"] for row in Experiment("run.jsonl").history][2:] == [left.params["x"]]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("-- ./simulate {y}", "{y} names no parameter"),
        ("-- simulate {x}", "write ./simulate"),
        ("-- ./simulate {x:6.2%}", "write any format like"),
        ("-- ./simulate {x:4.3f}", "too narrow for 0.000"),
        ("-- ./simulate {x} {folder:d}", "cannot write"),
        ("--output ../out -- ./simulate {x}", "inside a trial's folder"),
        ("--template absent -- ./simulate {x}", "absent"),
        ("./simulate {x}", "Put -- before"),
        ("--workers 0 -- ./simulate {x}", "workers"),
    ],
)
def test_a_mistake_is_refused_before_anything_runs(srde, refused, arguments, message):
    srde("new run.jsonl x=0:1 --budget 3")
    script("echo 1")
    assert message in refused(f"run run.jsonl {arguments}")


def test_a_result_of_the_wrong_form_stops_the_run_and_spends_nothing(srde):
    srde("new run.jsonl x=0:1 --budget 30 --objectives yield:max --limit p<=1")
    script("echo '{\"yield\": 1}'")
    assert "lacks p" in srde("run run.jsonl -- ./simulate {x}", status=2).err
    assert Experiment("run.jsonl").n_told == 0


def test_a_folder_serves_one_experiment(srde, refused):
    for name in ("first", "second"):
        srde(f"new {name}.jsonl x=0:1 --budget 1")
    srde("run first.jsonl --folder scratch -- echo {x}")
    assert "first.jsonl" in refused("run second.jsonl --folder scratch -- echo {x}")
    Path("case/0").mkdir(parents=True)
    assert "numbered folders" in refused("run second.jsonl --folder case -- echo {x}")


def test_patience_stops_a_run(srde):
    srde("new run.jsonl x=0:1")
    assert "no material gain" in srde("run run.jsonl --patience 3 -- echo 1").out
    assert Experiment("run.jsonl").n_told == 4
    srde("set run.jsonl --start x=0.5")
    srde("run run.jsonl --patience 3 -- echo 1")
    assert [row["params_x"] for row in Experiment("run.jsonl").history[4:]] == [0.5]
