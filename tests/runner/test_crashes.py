"""Whole programs that are killed, interrupted, or run out of disk."""

import json
import os
import random
import re
import signal
import time
from collections import Counter

import numpy as np
import pytest
from runner_objectives import (
    BOX,
    PATIENCE,
    is_gone,
    notes,
    points,
    run_script,
    sphere,
    start_script,
    wait_until,
)

from srde_asktell import Experiment, minimize, read_history

pytestmark = pytest.mark.slow

PREAMBLE = """
import os, subprocess, time
from runner_objectives import *
from srde_asktell import Experiment, minimize
"""

# A run may spend only what the test has allowed so far, so none finishes before the last kill.
KILLED = """
def fun(x):
    session = int(os.environ["SESSION"])
    note("calls", [session, x.tolist()])
    while len(notes(Path("calls"))) > 40 * (session + 1) and session < 20:
        time.sleep(0.01)
    time.sleep(abs(x[0]) % 0.004)
    return sphere(x)

def announce(result):
    note("announced", result.history[-1]["trial"])

if __name__ == "__main__":
    os.environ["SESSION"] = Path("session").read_text()  # a global would make it another function
    note("begun", os.environ["SESSION"])
    minimize(fun, BOX, 850, algorithm="l-srtde", options={"population_size": 30}, seed=0, workers=3,
             checkpoint="run", callback=announce)
"""


@pytest.mark.hosts
def test_twenty_kills_lose_nothing_and_double_nothing(tmp_path):
    rng, path, snapshots = random.Random(0), tmp_path / "run", []
    for session in range(20):
        (tmp_path / "session").write_text(str(session))
        # Half are killed as they open and replay the checkpoint or soon after, half among the results.
        watched = tmp_path / ("calls" if session % 2 else "begun")
        count = len(notes(watched)) + (rng.randint(1, 30) if session % 2 else 1)
        process = start_script(tmp_path, PREAMBLE + KILLED)
        try:
            wait_until(lambda: len(notes(watched)) >= count or process.poll() is not None)  # noqa: B023
            time.sleep(rng.uniform(0, 0.02 if session % 2 else 0.1))
        finally:
            process.kill()
        errors = process.communicate(timeout=PATIENCE)[1]  # ends once the orphaned workers have gone too
        assert process.returncode == -signal.SIGKILL, errors
        snapshots.append(read_history(path) if path.exists() else [])
        announced = {int(number) for number in notes(tmp_path / "announced")}
        assert announced <= {record["trial"] for record in snapshots[-1]}

    (tmp_path / "session").write_text("20")
    assert run_script(tmp_path, PREAMBLE + KILLED).returncode == 0
    history = read_history(path)
    assert sorted(record["trial"] for record in history) == list(range(850))
    calls = [json.loads(line) for line in notes(tmp_path / "calls")]
    assert {tuple(x) for _, x in calls} == set(map(tuple, points(history)))
    assert 850 < len(calls) <= 850 + 20 * 3
    for session, snapshot in enumerate(snapshots):
        assert history[: len(snapshot)] == snapshot
        # The search may propose a point twice, so count: later calls are those of later results alone.
        later_calls = {tuple(x) for called_in, x in calls if called_in > session}
        assert later_calls == set(map(tuple, points(history[len(snapshot) :])))
    assert Counter(called_in for called_in, _ in calls)[20] == 850 - len(snapshots[-1])


SHARING = """
run = Experiment("run", BOX, 500, options={"screening": False})
while not os.path.exists("enough"):
    trial = run.ask()
    note("asked", trial.id)
    run.tell(trial, sphere(trial.x))
    note("told", trial.id)
    time.sleep(0.002)
"""


@pytest.mark.hosts
def test_processes_that_share_an_experiment_and_are_killed_lose_and_double_nothing(tmp_path):
    rng, processes = random.Random(0), [start_script(tmp_path, PREAMBLE + SHARING) for _ in range(3)]
    try:
        for victim in range(5):
            count = len(notes(tmp_path / "told")) + rng.randint(20, 60)
            wait_until(lambda: len(notes(tmp_path / "told")) >= count)  # noqa: B023
            processes[victim].kill()
            processes.append(start_script(tmp_path, PREAMBLE + SHARING))
    finally:
        (tmp_path / "enough").touch()
        errors = [process.communicate(timeout=PATIENCE)[1] for process in processes]
    assert [process.returncode for process in processes] == [-signal.SIGKILL] * 5 + [0] * 3, errors

    run = Experiment(tmp_path / "run")
    asked, told = ([int(line) for line in notes(tmp_path / name)] for name in ("asked", "told"))
    finished, pending = [record["trial"] for record in run.history], [trial.id for trial in run.pending]
    assert len(set(asked)) == len(asked)
    assert set(told) <= set(finished)
    assert set(asked) <= {*finished, *pending}
    assert sorted(finished + pending) == list(range(len(finished + pending)))
    assert len(pending) <= 5
    evaluated = points(run.history)
    assert len({tuple(point) for point in evaluated}) == len(evaluated)
    assert [record["value"] for record in run.history] == [sphere(np.array(point)) for point in evaluated]


def test_an_experiment_on_a_full_disk_acknowledges_nothing_and_can_go_on(tmp_path):
    source = """
import resource
run = Experiment("run", BOX)
trial = run.ask()
resource.setrlimit(resource.RLIMIT_FSIZE, (os.path.getsize("run") + 20, resource.RLIM_INFINITY))
for attempt in (run.ask, lambda: run.tell(trial, -1)):
    try:
        attempt()
    except OSError:
        print("refused", run.best, len(run.pending))
resource.setrlimit(resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
run.tell(trial, 2)
print(run.ask().id, Experiment("run").best.value)
"""
    done = run_script(tmp_path, PREAMBLE + source)
    assert done.stdout.splitlines() == ["refused None 1", "refused None 1", "1 2.0"], done.stderr


# Ten trials finish, then each worker waits for a simulator that never ends.
STUCK = """
def fun(x):
    if x[0] > 0:
        simulator = subprocess.Popen(["sleep", "300"])
        note("stuck", f"{os.getpid()} {simulator.pid} {x[0]}")
        if simulator.wait():
            raise RuntimeError("the simulator was killed")
    return sphere(x)

start = marked(*[-0.25 * k for k in range(10)], 1, 2)
if __name__ == "__main__":
    """


def start_stuck(tmp_path, workers, arguments):
    call = f"minimize(fun, BOX, 30, start_points=start, workers={workers}, {arguments})"
    process = start_script(tmp_path, PREAMBLE + STUCK + call)
    wait_until(lambda: len(notes(tmp_path / "stuck")) == workers or process.poll() is not None)
    return process, [line.split() for line in notes(tmp_path / "stuck")]


def test_orphans_hold_no_lock_and_end_with_their_simulators(tmp_path):
    process, stuck = start_stuck(tmp_path, 2, "checkpoint='run'")
    workers = [int(worker) for worker, _, _ in stuck]
    try:
        with pytest.raises(RuntimeError, match="in use by a live run"):
            minimize(sphere, BOX, 30, checkpoint=tmp_path / "run")
        for worker in workers:
            os.kill(worker, signal.SIGSTOP)  # so that they outlive their parent
        process.kill()
        process.wait()
        result = minimize(sphere, BOX, 30, checkpoint=tmp_path / "run")
    finally:
        process.kill()
        for worker in workers:
            os.kill(worker, signal.SIGCONT)
    assert points(result.history)[10:12] == [[1, 0, 0], [2, 0, 0]]
    process.communicate(timeout=PATIENCE)
    wait_until(lambda: all(is_gone(worker) and is_gone(simulator) for worker, simulator, _ in stuck))


@pytest.mark.parametrize(
    ("workers", "arguments"),
    [(1, "checkpoint='run'"), (2, "checkpoint='run', executor='threads'"), (2, "executor='processes'")],
)
def test_ctrl_c_saves_and_says_how_to_resume(tmp_path, workers, arguments):
    process, stuck = start_stuck(tmp_path, workers, arguments)
    os.killpg(process.pid, signal.SIGINT)
    errors = process.communicate(timeout=PATIENCE)[1]
    assert process.returncode == -signal.SIGINT
    advice = re.search("Interrupted after 10 evaluations: .*'(.*)'.*", errors)
    assert "resume" in advice[0]
    result = minimize(sphere, BOX, 30, checkpoint=tmp_path / advice[1])
    assert (result.n_evaluations, result.n_failed) == (30, 0)
    assert points(result.history)[10] == [1, 0, 0]
    wait_until(lambda: all(is_gone(simulator) for _, simulator, _ in stuck))


@pytest.mark.parametrize("limit", [300, 3000, 3150])
def test_a_full_disk_leaves_the_last_good_state(tmp_path, limit):
    source = f"""
import resource
resource.setrlimit(resource.RLIMIT_FSIZE, ({limit}, {limit}))
minimize(sphere, BOX, 30, seed=0, checkpoint="run", callback=lambda result: print(result.n_evaluations))
"""
    done = run_script(tmp_path, PREAMBLE + source)
    assert "make room" in done.stderr.splitlines()[-1]
    assert (tmp_path / "run").read_bytes()[-1:] in (b"", b"\n")
    assert len(read_history(tmp_path / "run")) == len(done.stdout.split())
    resumed = minimize(sphere, BOX, 30, seed=0, checkpoint=tmp_path / "run")
    assert points(resumed.history) == points(minimize(sphere, BOX, 30, seed=0).history)
