"""The command in a real shell: the example with four jobs, and the guide's blocks."""

import re
import subprocess
from pathlib import Path

import pytest

from srde_asktell import Experiment

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parents[2]


@pytest.fixture
def sh(tmp_path, shell_environment):
    def run(*arguments):
        command = ["sh", "-e", *arguments]
        finished = subprocess.run(
            command, cwd=tmp_path, env=shell_environment, capture_output=True, text=True
        )
        assert (finished.returncode, finished.stderr) == (0, "")
        return finished.stdout

    return run


def test_four_jobs_spend_exactly_the_budget_on_different_points(sh, tmp_path):
    printed = sh(ROOT / "examples" / "shell_jobs.sh", "6")
    run = Experiment(tmp_path / "shots.jsonl")
    assert (run.n_told, len(run.pending)) == (6, 0)
    assert len({(record["params_angle"], record["params_spin"]) for record in run.history}) == 6
    assert all((record["status"] == "ok") == (record["params_spin"] <= 0.8) for record in run.history)
    assert run.best.value == max(record["value"] for record in run.history if record["feasible"]) > 50
    assert f"Best: {run.best.value:.6g}" in printed


def test_the_guide_runs(sh, srde, tmp_path):
    page = (ROOT / "docs" / "command-line.md").read_text("utf-8")
    for block in re.findall(r"^```sh\n(.*?)^```$", page, re.MULTILINE | re.DOTALL):
        if re.fullmatch(r"(srde [^>\n]*\n)+", block):  # these need no shell, and so no new process
            for line in block.splitlines():
                srde(line.removeprefix("srde "))
        else:
            sh("-c", block)
    assert Experiment(tmp_path / "wider.jsonl").best.value == -1.5e-07
    assert Experiment(tmp_path / "jobs.jsonl").n_told == 2
