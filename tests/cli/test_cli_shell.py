"""The command in a real shell: the examples, and the guides' blocks."""

import re
import subprocess
from pathlib import Path

import pytest

from srde_asktell import Experiment

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parents[2]


@pytest.fixture
def sh(tmp_path, shell_environment):
    def run(*arguments, is_quiet=True):
        command = ["sh", "-e", *arguments]
        finished = subprocess.run(
            command, cwd=tmp_path, env=shell_environment, capture_output=True, text=True
        )
        assert (finished.returncode, (is_quiet and finished.stderr) or "") == (0, ""), finished.stderr
        return finished.stdout

    return run


@pytest.mark.hosts
def test_four_jobs_spend_exactly_the_budget_on_different_points(sh, tmp_path):
    printed = sh(ROOT / "examples" / "shell_jobs.sh", "6")
    run = Experiment(tmp_path / "shots.jsonl")
    assert (run.n_told, len(run.pending)) == (6, 0)
    assert len({(record["params_angle"], record["params_spin"]) for record in run.history}) == 6
    assert all((record["status"] == "ok") == (record["params_spin"] <= 0.8) for record in run.history)
    assert run.best.value == max(record["value"] for record in run.history if record["feasible"]) > 50
    assert f"Best: {run.best.value:.6g}" in printed


@pytest.mark.hosts
def test_three_rounds_of_a_plate(sh, tmp_path):
    sh(ROOT / "examples" / "plate.sh")
    run = Experiment(tmp_path / "buffer.jsonl")
    assert (run.n_told, run.pending, len((tmp_path / "results.csv").read_text().splitlines())) == (24, (), 25)
    assert all(row["params_water"] + row["params_ethanol"] == pytest.approx(100) for row in run.history)
    assert run.best.value == max(row["yield"] for row in run.history if row["pressure"] <= 5) > 0.8


def test_a_simulator_that_is_not_python(sh, tmp_path):
    sh(ROOT / "examples" / "simulator.sh", "12", is_quiet=False)
    run = Experiment(tmp_path / "flight.jsonl")
    assert (run.n_told, run.pending) == (12, ())
    for row in run.history:
        assert (
            tmp_path / f"flight.trials/{row['trial']}/ball.txt"
        ).read_text() == f"spin {row['params_spin']}\n"
        assert ("lift model is not valid" in str(row["message"])) == (row["params_spin"] > 0.8)
    assert run.best.value == max(row["distance"] for row in run.history if row["height"] <= 30) > 50


@pytest.mark.parametrize(
    ("page", "file", "results"),
    [("command-line", "reactor", 4), ("sheets", "lab", 2), ("programs", "bowl", 6)],
)
def test_a_guide_runs(sh, srde, tmp_path, page, file, results):
    text = (ROOT / "docs" / f"{page}.md").read_text("utf-8")
    for block in re.findall(r"^```sh\n(.*?)^```$", text, re.MULTILINE | re.DOTALL):
        if re.fullmatch(r"(srde [^>\n]*\n)+", block):  # these need no shell, and so no new process
            for line in block.splitlines():
                assert srde(line.removeprefix("srde ")).err == ""
        else:
            sh("-c", block)
    run = Experiment(tmp_path / f"{file}.jsonl")
    assert len(run.history + run.known) == results
    assert page != "command-line" or Experiment(tmp_path / "jobs.jsonl").n_told == 2
