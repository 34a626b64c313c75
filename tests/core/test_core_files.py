"""Saving is atomic, and a file that cannot be read says why."""

import os
import pickle
import resource
import signal
import stat
import sys

import pytest
from core_helpers import BOUNDS, copy_of, run

from srde_asktell import LSRTDE, Categorical, load
from srde_asktell.state import restore


@pytest.fixture
def saved(tmp_path):
    optimizer = LSRTDE(BOUNDS, seed=0)
    run(optimizer, 40)
    optimizer.save(tmp_path / "state.pkl")
    return tmp_path / "state.pkl"


def test_a_truncated_file_says_so(saved):
    content = saved.read_bytes()
    for length in [*range(0, len(content), 499), len(content) - 1]:
        saved.write_bytes(content[:length])
        with pytest.raises(ValueError, match=r"state\.pkl.* truncated"):
            load(saved)


@pytest.mark.parametrize("content", [b'{"json": 1}', pickle.dumps([1])])
def test_another_kind_of_file_says_so(saved, content):
    saved.write_bytes(content)
    with pytest.raises(ValueError, match=r"written by save\(\)"):
        load(saved)


@pytest.mark.parametrize("change", [{"format": 999}, {"records": [("object", "NextAlgorithm", {})]}])
def test_a_newer_state_says_so(saved, change):
    _, (state,) = load(saved).__reduce__()

    class Newer:
        def __reduce__(self):
            return restore, (state | change,)

    saved.write_bytes(pickle.dumps(Newer()))
    with pytest.raises(ValueError, match=r"newer srde-asktell.*upgrade"):
        load(saved)


def test_a_failed_save_leaves_the_old_file_alone(saved):
    optimizer, before = load(saved), saved.read_bytes()
    run(optimizer, 5)
    limits, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    with pytest.raises(OSError, match="too large"):
        try:
            resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
            optimizer.save(saved)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
            signal.signal(signal.SIGXFSZ, handler)
    with pytest.raises((pickle.PicklingError, AttributeError)):
        LSRTDE({"f": Categorical([lambda: 0])}).save(saved)
    assert saved.read_bytes() == before and list(saved.parent.iterdir()) == [saved]


def test_saving_keeps_links_and_permissions(saved):
    saved.chmod(0o600)
    link = saved.with_name("link")
    link.symlink_to(saved)
    LSRTDE(BOUNDS).save(str(link))
    assert link.is_symlink() and load(saved).n_told == 0
    assert stat.S_IMODE(saved.stat().st_mode) == 0o600


def test_a_bad_path_says_what_to_do(tmp_path):
    with pytest.raises(FileNotFoundError, match="create the folder"):
        LSRTDE(BOUNDS).save(tmp_path / "missing" / "state")
    with pytest.raises(OSError, match="pass a file's path"):
        LSRTDE(BOUNDS).save(tmp_path)
    with pytest.raises(FileNotFoundError):
        load(tmp_path / "missing")


class Labelled(LSRTDE):
    label = None


def test_a_users_subclass_pickles_as_itself():
    optimizer = Labelled(BOUNDS)
    optimizer.label = {"tried": range(3)}
    restored = copy_of(optimizer)
    assert type(restored) is Labelled and restored.label == optimizer.label


@pytest.mark.parametrize("platform", ["linux", "darwin"])
def test_a_save_syncs_the_file_and_then_its_folder(platform, tmp_path, monkeypatch):
    """Only a power cut would show a missing sync, so this watches the calls."""
    fcntl, synced = pytest.importorskip("fcntl"), []

    def watch(call):
        return lambda handle, *_: synced.append((call, stat.S_ISDIR(os.fstat(handle).st_mode)))

    optimizer = LSRTDE(BOUNDS)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", platform)
        patch.setattr(os, "fsync", watch("fsync"))
        patch.setattr(fcntl, "fcntl", watch("full sync"))
        patch.setattr(fcntl, "F_FULLFSYNC", 51, raising=False)
        optimizer.save(tmp_path / "state")
    call = "full sync" if platform == "darwin" else "fsync"
    assert synced == [(call, False), (call, True)]
