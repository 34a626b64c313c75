"""Run where only the wheel and its dependencies are installed."""

import importlib
from importlib.metadata import files

from srde_asktell import analyze, minimize

shipped = {str(path) for path in files("srde-asktell") or ()}
hosts = "optuna", "nevergrad", "sklearn", "ray", "gest"
packages = {"srde_asktell", *(f"srde_{host}" for host in hosts)}
folders = {path.split("/")[0] for path in shipped if ".dist-info" not in path}
assert folders == packages | {".."}  # the srde command lies outside site-packages
assert all(f"{package}/py.typed" in shipped for package in packages)
result = minimize(lambda x: x @ x, [(-5, 5)] * 2, budget=60, seed=0)
assert result.value < 1e-2
analyze(result).report("report.html")  # which reads its template from the package

for host in hosts:
    try:
        importlib.import_module(f"srde_{host}")
    except ImportError as error:
        assert f"[{host}]" in str(error), error
    else:
        raise AssertionError(f"{host} should be absent")
