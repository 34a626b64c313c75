"""Objectives that worker processes can import, and helpers for tests that start programs."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil

BOX = [(-5.3, 5.3)] * 3  # no bound repair lands on a marked point
PATIENCE = 120  # seconds; only a test that is failing waits this long
ENVIRONMENT = os.environ | {"PYTHONPATH": os.pathsep.join([str(Path(__file__).parent), *sys.path])}


def sphere(x):
    return float(x @ x)


def process_id(x):
    return os.getpid()


CONNECTION = None


def connect():
    global CONNECTION
    CONNECTION = 100


def make_connected(factor):
    return lambda x: factor * CONNECTION


def buggy(x):
    return {}["misspelt"]


def hostile(x):
    """Fails in a different way at each of the marked points 1 to 4."""
    if is_marked(x, 1):
        raise ArithmeticError("the mesh folded")
    if is_marked(x, 2):
        return float("nan")
    if is_marked(x, 3):
        os.kill(os.getpid(), signal.SIGKILL)
    if is_marked(x, 4):
        os._exit(7)
    return sphere(x)


def marked(*marks):
    return [[mark, 0, 0] for mark in marks]


def is_marked(x, mark):
    return x.tolist() == [mark, 0, 0]


def note(path, text):
    with open(path, "a") as file:
        file.write(f"{text}\n")


def notes(path):
    return path.read_text().splitlines() if path.exists() else []


def noted_sphere(path, x):
    note(path, x.tolist())
    return sphere(x)


def points(history):
    return [[value for key, value in record.items() if key.startswith("params_")] for record in history]


def by_trial(history):
    return sorted(history, key=lambda record: record["trial"])


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def is_gone(pid):
    try:
        return psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def start_script(folder, source):
    """Run in a process group of its own, as a shell would, and with the usual response to Ctrl-C."""
    script = folder / "script.py"
    draft = folder / "script.draft"  # an earlier process may be reading the script just now
    draft.write_text(f"import signal\nsignal.signal(signal.SIGINT, signal.default_int_handler)\n{source}")
    draft.replace(script)
    return subprocess.Popen(
        [sys.executable, script],
        cwd=folder,
        env=ENVIRONMENT | {"TMPDIR": str(folder)},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )


def run_script(folder, source):
    process = start_script(folder, source)
    output, errors = process.communicate(timeout=PATIENCE)
    return subprocess.CompletedProcess(process.args, process.returncode, output, errors)
