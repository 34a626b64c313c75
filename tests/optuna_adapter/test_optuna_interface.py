"""Arguments, errors, packaging, and what the sampler asks of the storage."""

import importlib
import json
import runpy
import subprocess
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import optuna
import pytest
from optuna.storages import InMemoryStorage
from optuna_helpers import SQUARE, finished, new_study, open_storage, points, sphere

import srde_optuna
from srde_optuna import SRDESampler

HUB = Path(__file__).parents[2] / "integrations" / "optuna-hub" / "package"


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"budget": 0}, ValueError, "budget must be at least 1"),
        ({"budget": "100"}, TypeError, "budget must be a whole number"),
        ({"seed": -1}, ValueError, "seed must be at least 0"),
        ({"seed": 0.5}, ValueError, "seed must be a whole number"),
        ({"algorithm": "tpe"}, ValueError, "one of 'srde'"),
        (
            {"n_trials": 5},
            TypeError,
            "no option 'n_trials'.*are: screening, known_constraint, related, time_budget, constraints_func$",
        ),
        ({"algorithm": "l-srtde", "population_size": 1}, ValueError, "population_size"),
        ({"constraints_func": [0.0]}, TypeError, "constraints_func must be a function"),
        ({"known_constraint": True}, TypeError, "known_constraint must be a function"),
        ({"fidelity": {"short": 1, "long": 9}}, TypeError, "no fidelity.*use a pruner"),
        ({"maximize": True}, TypeError, "no maximize: pass directions"),
        ({"objectives": 2}, TypeError, "no objectives: pass directions"),
    ],
)
def test_bad_arguments_are_refused_at_once(arguments, error, message):
    with pytest.raises(error, match=message):
        SRDESampler(**arguments)


def test_numpy_arguments_are_taken():
    studies = new_study(np.int64(60), np.int32(3)), new_study(60, 3)
    for study in studies:
        study.optimize(sphere, n_trials=3)
    assert points(studies[0]) == points(studies[1])


def test_options_reach_the_algorithm():
    study = new_study(200, algorithm="l-srtde", population_size=5)
    study.optimize(sphere, n_trials=7)
    assert [bool(trial.system_attrs["srde"]["ticket"]) for trial in study.trials] == [False] * 5 + [True] * 2


def test_importing_without_optuna_names_the_extra():
    script = "import sys; sys.modules['optuna'] = None; import srde_optuna"
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert ended.returncode == 1
    assert "srde-asktell[optuna]" in ended.stderr.splitlines()[-1]


def test_importing_with_too_old_an_optuna_names_the_version_needed(monkeypatch):
    monkeypatch.setattr(optuna, "__version__", "3.6.1")
    monkeypatch.delitem(sys.modules, "srde_optuna")
    with pytest.raises(ImportError, match=r"needs Optuna 4\.0 or later, and 3\.6\.1 is installed"):
        importlib.import_module("srde_optuna")


def test_the_optunahub_package(capsys):
    optunahub = pytest.importorskip("optunahub")
    package = optunahub.load_local_module("samplers/srde", registry_root=str(HUB))
    assert all(getattr(package, name) is getattr(srde_optuna, name) for name in srde_optuna.__all__)
    runpy.run_path(str(HUB / "samplers/srde/example.py"), run_name="__main__")
    assert "'n': 0" in capsys.readouterr().out
    front_matter = (HUB / "samplers/srde/README.md").read_text().split("---")[1]
    fields = dict(line.split(": ", 1) for line in front_matter.strip().splitlines())
    assert list(fields) == ["author", "title", "description", "tags", "optuna_versions", "license"]
    assert "sampler" in fields["tags"]


@pytest.mark.parametrize("dimension", [1, 40])
def test_one_small_json_write_for_each_trial(journal, dimension):
    study = new_study(8, algorithm="l-srtde", population_size=4, storage=open_storage(journal))
    with pytest.warns(UserWarning, match="too few generations"):
        study.optimize(lambda t: sum(t.suggest_float(f"x{n}", -5, 5) for n in range(dimension)), n_trials=8)
    entries = [json.loads(line) for line in Path(journal).read_text().splitlines()]
    on_the_study, *writes = [entry for entry in entries if "system_attr" in entry or "user_attr" in entry]
    assert list(on_the_study["system_attr"]) == ["srde:" + writes[0]["system_attr"]["srde"]["study"]]
    assert [write["trial_id"] for write in writes] == list(range(8))
    assert all(len(json.dumps(write["system_attr"])) < 300 for write in writes)
    assert all(write["system_attr"]["srde"]["format"] == 2 for write in writes)
    assert writes[-1]["system_attr"]["srde"]["ticket"]


class CountingStorage(InMemoryStorage):
    def __init__(self):
        super().__init__()
        self.handed_out = Counter()

    def get_trial(self, trial_id):
        self.handed_out["trials"] += 1
        return super().get_trial(trial_id)

    def get_all_trials(self, *arguments, **keywords):
        trials = super().get_all_trials(*arguments, **keywords)
        self.handed_out["trials"] += len(trials)
        return trials


def test_dead_trials_are_not_all_read_at_every_trial_yet_none_is_forgotten():
    storage = CountingStorage()
    study = new_study(storage=storage, screening=False)
    dead = [study.ask() for _ in range(640)]
    study.add_trials([finished(0, 0)] * 100)
    study.optimize(sphere, n_trials=1)
    storage.handed_out.clear()
    study.optimize(sphere, n_trials=40)
    assert storage.handed_out["trials"] < 40 * len(dead) / 5

    storage.set_trial_system_attr(dead[0]._trial_id, "srde", {"format": 99})  # reading it will be heard
    study.tell(dead[0], 1.0)
    with pytest.raises(ValueError, match="trial 0 was written"):
        study.optimize(sphere, n_trials=21)


def test_a_trial_reads_no_more_of_a_long_study_than_of_a_short_one():
    counts = []
    for length in 10, 300:
        storage = CountingStorage()
        study = new_study(storage=storage, screening=False)
        study.add_trials([finished(0, 0)] * length)
        study.tell(study.ask(SQUARE), 1.0)
        storage.handed_out.clear()
        study.tell(study.ask(SQUARE), 1.0)
        counts.append(storage.handed_out["trials"])
    assert counts[0] == counts[1] < 10
