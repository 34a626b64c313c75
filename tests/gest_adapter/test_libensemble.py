"""The generator in real libEnsemble runs."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from srde_asktell import load

pytest.importorskip("libensemble")


def run(folder, *files):
    script = Path(__file__).with_name("libensemble_run.py")
    finished = subprocess.run([sys.executable, script, *files], cwd=folder, capture_output=True, timeout=120)
    assert finished.returncode == 0, finished.stderr.decode()
    history = np.load(folder / files[0])
    return history[history["sim_ended"]], load(folder / f"{files[0]}.pkl")


def best_of(history):
    return history["f"][history["c"] > 2].min()


@pytest.mark.hosts
def test_an_asynchronous_run_with_a_constraint_and_failures_and_its_restart(tmp_path):
    first, optimizer = run(tmp_path, "first.npy")
    informed = first[first["gen_informed"]]
    assert len(first) == 40 and optimizer.n_told == len(informed) > 30
    assert first["sim_started_time"][10] < first["sim_ended_time"][0]
    assert 0 < np.isnan(first["f"]).sum() < 15
    assert optimizer.best.value == best_of(informed) < 3  # the least is 1

    both, optimizer = run(tmp_path, "second.npy", "first.npy")
    second = both[40:]
    assert len(second) == 40 and optimizer.n_told == second["gen_informed"].sum()
    assert not np.isin(second[["x", "y", "salt"]], first[["x", "y", "salt"]]).any()
    assert optimizer.best.value == min(best_of(first), best_of(second[second["gen_informed"]])) < 1.5
