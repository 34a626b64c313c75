"""Calls that time out in the user's own thread pool."""

import threading
from concurrent.futures import ThreadPoolExecutor

from runner_objectives import BOX, PATIENCE, is_marked, marked, run_script, wait_until

from srde_asktell import minimize

SCRIPT = """
import contextlib, threading
from concurrent.futures import ThreadPoolExecutor
from srde_asktell import minimize

local, hanging = threading.local(), threading.Event()

def fun(x):
    if x[0] == 1:
        hanging.set()
        threading.Event().wait()
    return getattr(local, "scale", 0)

def run(executor, **more):
    result = minimize(fun, [(0, 9)], 6, executor=executor, start_points=[[0], [1], [1]], timeout=0.3, **more)
    print(result.n_failed, result.value)

with ThreadPoolExecutor(1) as executor:
    run(executor)
run(ThreadPoolExecutor(2, initializer=setattr, initargs=(local, "scale", 2)))
with ThreadPoolExecutor(1) as executor:
    executor.submit(int).result()  # its thread is older than the run
    run(executor)
hanging.clear()
with ThreadPoolExecutor(2) as executor, contextlib.suppress(ZeroDivisionError):
    run(executor, callback=lambda result: hanging.wait() / 0)
"""


def test_a_program_exits_although_calls_hang(tmp_path):
    done = run_script(tmp_path, SCRIPT)
    assert (done.returncode, done.stdout) == (0, "2 0.0\n2 2.0\n2 0.0\n"), done.stderr


def test_a_thread_that_comes_back_late_ends_quietly_and_leaves_the_pool_whole(caplog):
    release, late = threading.Event(), []

    def fun(x):
        if is_marked(x, 1):
            late.append(threading.current_thread())
            release.wait(PATIENCE)
        return 0

    with ThreadPoolExecutor(1) as executor:
        minimize(fun, BOX, 2, executor=executor, timeout=0.3, start_points=marked(1))
        caplog.clear()
        release.set()
        wait_until(lambda: late[0] not in threading.enumerate())
        assert executor.submit(threading.current_thread).result() is not late[0]
    assert not caplog.records
