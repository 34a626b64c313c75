"""Every example runs as it is, from any folder."""

import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLES = sorted((Path(__file__).parent.parent / "examples").glob("*.py"))
SHORTER = {"demo.py": ["--trials", "2", "--seeds", "1"], "coarse_mesh.py": ["--seeds", "1"]}


@pytest.mark.hosts
@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_an_example_runs_and_reports(example, tmp_path):
    command = [sys.executable, example, *SHORTER.get(example.name, [])]
    finished = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr
    assert finished.stdout.strip()
