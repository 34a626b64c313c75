"""Other programs replace, edit, restore and delete the file while it is in use."""

import os
import pickle
import shutil
import time
from pathlib import Path

import pytest

from srde_asktell import Experiment, minimize, read_history

SPACE = {"x": (0, 1)}
QUICK = {"seed": 0, "options": {"screening": False}}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.jsonl"


def values(path):
    return [record["value"] for record in read_history(path)]


def rescued(path):
    return [values(copy) for copy in path.parent.glob("run.rescued-*.jsonl")]


def replace(path, edit=lambda content: content):
    path.with_name("draft").write_bytes(edit(path.read_bytes()))
    os.replace(path.with_name("draft"), path)


def run_disturbed(path, disturb, at=4, **arguments):
    """Six calls that return 1.5, 2.5 and so on, of which one has the file disturbed."""
    calls = []

    def fun(params):
        calls.append(params)
        if len(calls) == at:
            disturb(path)
        return len(calls) + 0.5

    return minimize(fun, SPACE, 6, checkpoint=path, **QUICK, **arguments)


HARMLESS = {
    "copy": replace,
    "editor": lambda path: replace(
        path, lambda text: b"\xef\xbb\xbf" + text.replace(b"\n", b"\r\n").rstrip()
    ),
    "older-copy": lambda path: replace(path, lambda text: text[: len(text) // 2]),
    "emptied": lambda path: path.write_bytes(b""),
    "deleted": Path.unlink,
    "touched": Path.touch,
    "moved": lambda path: path.rename(path.with_name("backup")),
}


@pytest.mark.parametrize("disturb", HARMLESS.values(), ids=HARMLESS)
def test_minimize_writes_again_what_the_path_has_lost(path, disturb):
    run_disturbed(path, disturb)
    assert (values(path), rescued(path)) == ([1.5, 2.5, 3.5, 4.5, 5.5, 6.5], [])


def test_a_checkpoint_deleted_after_the_last_result_is_written_again(path):
    run_disturbed(path, None, at=0, callback=lambda result: result.n_evaluations == 6 and path.unlink())
    assert len(values(path)) == 6


def test_the_replaced_file_is_locked_too(path):
    def callback(result):
        if result.n_evaluations == 5:
            with pytest.raises(RuntimeError, match="in use by a live run"):
                minimize(pytest.fail, SPACE, 9, checkpoint=path, **QUICK)

    assert run_disturbed(path, replace, callback=callback).n_evaluations == 6


def edit_and_keep_the_time(path):
    before = path.stat()
    time.sleep(0.02)  # the system's clock for files ticks slowly
    CONFLICTS["edited-in-place"](path)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def add_to_a_copy(path):
    copy = shutil.copy(path, path.with_name("copy"))
    Experiment(copy).add({"x": 0.5}, 7)
    os.replace(copy, path)


CONFLICTS = {
    "time-kept": edit_and_keep_the_time,
    "edited-in-place": lambda path: path.write_bytes(path.read_bytes().replace(b":2.5}", b":9.5}")),
    "another-writer": add_to_a_copy,
    "overwritten": lambda path: path.write_text("my notes"),
}


@pytest.mark.parametrize("disturb", CONFLICTS.values(), ids=CONFLICTS)
def test_minimize_leaves_the_changes_of_others_and_saves_its_results_beside_them(path, disturb, caplog):
    theirs = []
    with pytest.raises(OSError, match="changed by another program"):
        run_disturbed(path, lambda path: (disturb(path), theirs.append(path.read_bytes())))
    assert (rescued(path), [path.read_bytes()]) == ([[1.5, 2.5, 3.5, 4.5]], theirs)
    (copy,) = path.parent.glob("*rescued*")
    assert f"checkpoint={str(copy)!r}" in caplog.text
    assert (
        minimize(lambda params: 0, SPACE, 6, checkpoint=copy, same_objective=True, **QUICK).n_evaluations == 6
    )


def test_results_outlive_the_folder_of_their_checkpoint(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    (tmp_path / "scratch").mkdir()
    with pytest.raises(FileNotFoundError, match="create the folder"):
        run_disturbed(tmp_path / "scratch" / "run", lambda path: shutil.rmtree(path.parent))
    assert [values(copy) for copy in tmp_path.iterdir()] == [[1.5, 2.5, 3.5, 4.5]]


def experiment(path):
    run = Experiment(path, SPACE, **QUICK)
    for trial in run.ask_many(40):
        run.tell(trial, 2.5 if trial.id == 20 else 5.5)
    return run


def test_an_open_experiment_follows_an_edit_and_saves_what_it_replaced(path, caplog):
    run = experiment(path)
    before = values(path)
    CONFLICTS["edited-in-place"](path)
    Experiment(path).ask()
    assert run.best.value == 5.5
    assert rescued(path) == [before]
    assert "run.rescued-" in caplog.text


@pytest.mark.parametrize("disturb", [HARMLESS["deleted"], HARMLESS["emptied"], CONFLICTS["overwritten"]])
def test_an_experiment_whose_file_is_gone_saves_its_results_once_and_begins_no_other(path, disturb):
    run = experiment(path)
    before, pickled = values(path), pickle.dumps(run)
    disturb(path)
    left = path.exists() and path.read_bytes()
    for use in (run.ask, lambda: run.add({"x": 0}, 1), lambda: run.best, lambda: pickle.loads(pickled)):
        with pytest.raises((FileNotFoundError, ValueError)):
            use()
    assert (rescued(path), path.exists() and path.read_bytes()) == ([before], left)


def test_an_error_in_the_rule_leaves_the_file_as_it_was(path):
    Experiment(path, SPACE, 30).ask()
    before = path.read_bytes()
    with pytest.raises(KeyError):
        Experiment(path, budget=5, known_constraint=lambda params: params["misspelt"])
    assert path.read_bytes() == before


def test_a_copy_refuses_another_search_at_its_path(path):
    pickled = pickle.dumps(Experiment(path, SPACE, seed=1))
    path.unlink()
    Experiment(path, SPACE, seed=2)
    with pytest.raises(ValueError, match="seed=2, not 1"):
        pickle.loads(pickled)


def test_an_experiment_pickled_by_the_second_release_opens(path):
    experiment(path)
    pickled = f"csrde_asktell.runner.experiment\nExperiment\n(V{path}\ntR.".encode()
    assert pickle.loads(pickled).best.value == 2.5
