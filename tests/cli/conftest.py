import json
import os
import shlex
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

from srde_asktell.cli import main


class Finished(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def lines(self):
        return [json.loads(line, parse_constant=pytest.fail) for line in self.out.splitlines()]


@pytest.fixture
def srde(tmp_path, monkeypatch, capsys):
    """Runs a command line in this process and in an empty folder, and checks its exit status."""
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        finished = Finished(main(shlex.split(line)), *capsys.readouterr())
        assert finished.status == status, finished.err
        return finished

    return run


@pytest.fixture
def refused(srde, tmp_path):
    """Runs a command line that must fail in one line and leave every file alone; returns that line."""

    def files():
        return {path: path.read_bytes() for path in tmp_path.iterdir() if path.is_file()}

    def run(line):
        before = files()
        finished = srde(line, status=2)
        assert (finished.out, finished.err.count("\n"), files()) == ("", 1, before)
        return finished.err

    return run


@pytest.fixture(scope="session")
def shell_environment(tmp_path_factory):
    """An environment in which `srde` is this checkout's command, installed or not."""
    script = tmp_path_factory.mktemp("bin") / "srde"
    script.write_text(f'#!/bin/sh\nexec {shlex.quote(sys.executable)} -m srde_asktell.cli "$@"\n')
    script.chmod(0o755)
    path = f"{script.parent}{os.pathsep}{os.environ['PATH']}"
    # Cached bytecode halves the cost of each command.
    cache = {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(tmp_path_factory.mktemp("bytecode"))}
    return {**os.environ, **cache, "PATH": path, "PYTHONPATH": str(Path(__file__).parents[2])}
