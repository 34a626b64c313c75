"""A fault at any write of a sample run loses nothing that was acknowledged.

A limit on the size of files has the system itself cut a write short. It then refuses the next, as on a full
disk, or kills the process.
"""

import errno
import itertools
import multiprocessing
import os
import signal

import pytest

from srde_asktell import Experiment, minimize, read_history

resource = pytest.importorskip("resource")
pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning", "ignore:a limit has no reading")

SPACE = {"x": (0, 1)}
SETTINGS = {"seed": 0, "options": {"screening": False}}
CALLS = [
    lambda path: Experiment(path, SPACE, 9, **SETTINGS),
    lambda path: Experiment(path).ask_many(4),
    lambda path: Experiment(path).tell(0, 5.0, [-1]),
    lambda path: Experiment(path).tell_many([2, 1], [4.0, None], [[-1], None]),
    lambda path: Experiment(path).add_many({"x": [0.5, 0.9], "value": [3, 2], "constraint_0": [0, 0]}),
    lambda path: Experiment(path).correct(0, 1.0),
    lambda path: Experiment(path).abandon(3),
    lambda path: Experiment(path).add_many(
        [{"x": 0.1, "value": 8, "constraint_0": 0, "notes": "a", "lot": 7}]
    ),
    lambda path: Experiment(path).correct(0, 2.0, params={"x": 0.25}, notes="weighed again"),
    lambda path: Experiment(path).change({"x": (0, 2)}, budget=15, start_points=[[1.5]], limits=["lot<=9"]),
    lambda path: Experiment(path).remove([-1, -3]),
    lambda path: setattr(Experiment(path), "budget", 20),
    lambda path: Experiment(path, known_constraint=lambda params: params["x"] < 0.8),
]


def state(path):
    if not path.exists() or (
        not path.read_bytes().partition(b"\n")[2].rstrip().endswith(b"}")
        and path.read_bytes().count(b"\n") < 2
    ):
        return None
    run = Experiment(path)
    results = [
        (record["trial"], str(record["value"]), record.get("legal"), record.get("notes"), record["params_x"])
        for record in run.known + run.history
    ]
    return results, [trial.id for trial in run.pending], run.budget, run.space, run.limits, run.start_points


def under_limit(size, crashes, call):
    """Make a call in another process, which cannot write past a size, and return its exit code."""

    def limited():
        signal.signal(signal.SIGXFSZ, signal.SIG_DFL if crashes else signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))
        try:
            call()
        except OSError as error:
            os._exit(error.errno)
        os._exit(0)

    process = multiprocessing.get_context("fork").Process(target=limited)
    process.start()
    process.join()
    return process.exitcode


def limits_within(content, start):
    """For each line from a place on: at its start, in its middle, and just before its end."""
    for line in content[start:].splitlines(keepends=True):
        yield from (start, start + len(line) // 2, start + len(line) - 1)
        start += len(line)


@pytest.mark.parametrize("crashes", [True, False], ids=["crash", "full-disk"])
@pytest.mark.hosts
def test_a_fault_at_each_write_of_an_experiment(tmp_path, crashes):
    path, before, n_faults = tmp_path / "run", b"", 0
    for call in CALLS:
        old = state(path)
        call(path)
        new, after = state(path), path.read_bytes()
        for limit in limits_within(after, len(before)):
            path.write_bytes(before)
            code = under_limit(limit, crashes, lambda: call(path))  # noqa: B023
            assert code in (0, -signal.SIGXFSZ if crashes else errno.EFBIG)  # a time may be written shorter
            n_faults += code != 0
            assert state(path) in ([new] if not code else [old, new] if crashes else [old])
            if state(path) != new:
                call(path)
            assert state(path) == new
        path.write_bytes(before := after)
    assert n_faults >= 2 * len(before.splitlines())


@pytest.mark.parametrize("crashes", [True, False], ids=["crash", "full-disk"])
@pytest.mark.hosts
def test_a_fault_at_each_write_of_minimize(tmp_path, crashes):
    path, n_announced = tmp_path / "run", multiprocessing.RawValue("i")

    def run():
        def announce(result):
            n_announced.value = result.n_evaluations

        known = [{"x": 0.5, "value": 0.5}]
        result = minimize(
            lambda p: p["x"], SPACE, 4, checkpoint=path, known=known, callback=announce, **SETTINGS
        )
        return [record["value"] for record in result.known + result.history]

    unbroken = run()
    for limit in list(limits_within(path.read_bytes(), 0))[:-1]:
        path.write_bytes(b"")
        n_announced.value = 0
        assert under_limit(limit, crashes, run) == (-signal.SIGXFSZ if crashes else errno.EFBIG)
        assert len(read_history(path)) >= n_announced.value
        assert run() == unbroken


def test_a_sync_that_fails_acknowledges_nothing(tmp_path, monkeypatch):
    def fail(descriptor):
        raise OSError(errno.EIO, "Input/output error")

    path = tmp_path / "run"
    for call in CALLS:
        old = state(path)
        with monkeypatch.context() as patch, pytest.raises(OSError, match="cannot write"):
            patch.setattr(os, "fsync", fail)
            call(path)
        assert state(path) == old
        call(path)
        assert state(path) != old


def test_the_result_that_a_full_disk_refuses_is_saved_elsewhere(tmp_path, monkeypatch):
    path, real_sync, calls = tmp_path / "run.jsonl", os.fsync, itertools.count(1)

    def sync(descriptor):
        if os.fstat(descriptor).st_ino == path.stat().st_ino and path.read_bytes().count(b'"finished",') > 2:
            raise OSError(errno.ENOSPC, "No space left on device")
        real_sync(descriptor)

    monkeypatch.setattr(os, "fsync", sync)
    monkeypatch.setattr("srde_asktell.experiment.record._COSTLY_SECONDS", -1)
    with pytest.raises(OSError, match="make room"):
        minimize(lambda params: next(calls), SPACE, 9, checkpoint=path, **SETTINGS)
    (rescued,) = tmp_path.glob("run.rescued-*.jsonl")
    assert [[record["value"] for record in read_history(each)] for each in (path, rescued)] == [
        [1, 2],
        [1, 2, 3],
    ]
