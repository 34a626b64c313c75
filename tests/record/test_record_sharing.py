"""Processes that share a file."""

import multiprocessing
import os
import threading

import pytest

from srde_asktell import Experiment, Int, minimize, read_history

pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")

SPACE = {"x": (0, 1)}
QUICK = {"seed": 0, "options": {"screening": False}}
FORK = multiprocessing.get_context("fork")
PATIENCE = 120  # seconds; only a test that is failing waits this long


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.jsonl"


def in_processes(count, work):
    processes = [FORK.Process(target=work) for _ in range(count)]
    for process in processes:
        process.start()
    for process in processes:
        process.join(PATIENCE)
    return [process.exitcode for process in processes]


def die_with_the_lock(path):
    assert in_processes(1, lambda: minimize(lambda p: os._exit(9), SPACE, 5, checkpoint=path, **QUICK)) == [9]
    assert sorted(os.listdir(path.parent)) == ["run.jsonl", "run.jsonl.lock"]


def test_many_writers_take_over_from_a_dead_one_and_lose_nothing(path):
    def work():
        run = Experiment(path)
        for _ in range(15):
            trial = run.ask()
            run.tell(trial, trial.x[0])

    die_with_the_lock(path)
    assert in_processes(4, work) == [0] * 4
    history = read_history(path)
    assert sorted(record["trial"] for record in history) == list(range(1, 61))
    assert all(record["value"] == record["params_x"] for record in history)
    assert os.listdir(path.parent) == ["run.jsonl"]


@pytest.mark.parametrize(
    "content",
    ["filelock/2\npid=1\nhost=far\nmode=lease\ntoken=f00d\nduration=1.5\n", "far\n1\nf00d\n7", ""],
    ids=["another machine", "release 0.3", "power cut"],
)
def test_a_lock_file_that_shows_no_life_is_taken_over(path, monkeypatch, content):
    monkeypatch.setattr("srde_asktell.experiment.locking.LEASE_SECONDS", 1.5)
    path.with_name("run.jsonl.lock").write_text(content)
    assert minimize(lambda params: 1, SPACE, 2, checkpoint=path, **QUICK).n_evaluations == 2
    assert os.listdir(path.parent) == ["run.jsonl"]


def test_the_lock_file_of_a_live_run_keeps_others_out(path):
    def fun(params):
        with pytest.raises(RuntimeError, match="in use by a live run"):
            minimize(pytest.fail, SPACE, 9, checkpoint=path, **QUICK)
        return 1

    assert minimize(fun, SPACE, 1, checkpoint=path, **QUICK).value == 1


def test_a_run_that_lost_its_lock_file_erases_nothing(path):
    def fun(params):
        path.with_name("run.jsonl.lock").unlink()
        Experiment(path).add({"x": 0.5}, 7)
        return 1

    with pytest.raises(OSError, match="changed by another program"):
        minimize(fun, SPACE, 3, checkpoint=path, **QUICK)
    assert Experiment(path).best.value == 7
    assert [read_history(copy)[0]["value"] for copy in path.parent.glob("*rescued*")] == [1]


@pytest.mark.parametrize("space", [SPACE, {"x": Int(0, 13)}])
def test_others_tell_and_ask_while_a_batch_is_made(path, space):
    has_begun, may_go_on, batches = threading.Event(), threading.Event(), []

    def slow_rule(params):
        has_begun.set()
        return threading.current_thread() is not asker or may_go_on.wait(PATIENCE)

    run = Experiment(path, space, known_constraint=slow_rule, **QUICK)
    other = Experiment(path, known_constraint=lambda params: True)
    asker = threading.Thread(target=lambda: batches.append(run.ask_many(10)))
    asker.start()
    try:
        has_begun.wait(PATIENCE)
        theirs = other.ask_many(3)
        assert in_processes(1, lambda: run.tell(theirs[0].id, 1.0)) == [0]  # forked in the middle of a call
    finally:
        may_go_on.set()
        asker.join()
    assert [trial.id for trial in batches[0]] == list(range(3, 13))
    assert len({trial.x[0] for trial in [*theirs, *batches[0]]}) == 13
    assert (other.pending, run.best.value) == ((*theirs[1:], *batches[0]), 1)
