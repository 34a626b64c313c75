"""Slow libraries are loaded only by those who use them."""

import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

HUB = Path(__file__).parent.parent / "integrations/optuna-hub/package"
FROM_THE_HUB = f"optunahub.load_local_module('samplers/srde', registry_root={str(HUB)!r})"
SEARCH = """
from srde_asktell import *
def search(**options):
    return minimize(lambda x: x @ x, [(-5, 5)] * 2, budget=60, seed=0, **options)
"""


def loaded_by(source, folder):
    """The modules that a new process has after some code."""
    script = f"{source}\nimport sys\nopen('modules', 'w').write(' '.join(sys.modules))"
    ended = subprocess.run([sys.executable, "-c", script], cwd=folder, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr
    return set((folder / "modules").read_text().split())


def libraries(modules):
    packages = {name.split(".")[0] for name in modules}
    return {name for name in packages - sys.stdlib_module_names if not name.startswith(("_", "srde_"))}


def test_searches_without_a_model_do_not_load_scipy(tmp_path):
    source = """
for name in set(ALGORITHMS) - {"srde"}:
    print(search(algorithm=name))
print(search(options={"screening": False}))
"""
    assert "scipy" not in loaded_by(SEARCH + source, tmp_path)


def test_commands_that_fit_no_model_do_not_load_scipy(tmp_path):
    source = """
from srde_asktell.cli import main
for command, *words in (["new", "x=0:1", "y=0:1", "--budget", "30"], ["ask"], ["tell", "0", "1.5"], ["show"]):
    assert not main([command, "run.jsonl", *words])
"""
    assert "scipy" not in loaded_by(source, tmp_path)


def test_models_do_not_load_scipy_stats(tmp_path):
    source = """
import numpy as np
rng = np.random.default_rng(0)
opt = SRDE([(-5, 5)] * 2, budget=60, seed=0)
while not opt.done:
    trial = opt.ask()
    opt.tell(trial, trial.x @ trial.x + rng.normal(), [1 - trial.x[0] + rng.normal()])
opt.recommend()
analyze(search()).report("report.html")
"""
    loaded = loaded_by(SEARCH + source, tmp_path)
    assert {"scipy.linalg", "scipy.special"} <= loaded
    assert "scipy.stats" not in loaded


@pytest.mark.hosts
@pytest.mark.parametrize(
    ("adapter", "host"),
    [
        ("from srde_optuna import SRDESampler, analyze, recommend", "optuna"),
        (f"import optunahub; {FROM_THE_HUB}.SRDESampler", "optunahub"),
        ("import srde_nevergrad", "nevergrad"),
        ("import srde_sklearn", "sklearn.model_selection"),
        ("import srde_gest", "gest_api.vocs"),
        pytest.param("import srde_ray", "ray.tune.search.optuna", marks=pytest.mark.hosts),
    ],
    ids=["optuna", "optunahub", "nevergrad", "sklearn", "gest", "ray"],
)
def test_an_adapter_loads_no_library_beyond_its_hosts(adapter, host, tmp_path):
    if find_spec(host.split(".")[0]) is None:
        pytest.skip(f"{host} is not installed")
    expected = libraries(loaded_by(f"import numpy.random, {host}", tmp_path))
    assert libraries(loaded_by(adapter, tmp_path)) <= expected
