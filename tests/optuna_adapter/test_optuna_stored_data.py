"""Studies and samplers stored by any release keep opening. Never write the samples anew: add others."""

import pickle
import pickletools
import shutil
from pathlib import Path

import pytest
from optuna_helpers import finished, mixed, new_study, next_points, open_storage, points, sphere, two_models

from srde_optuna import SRDESampler

SAMPLES = Path(__file__).parent / "samples"
# What the samples were made with; the study has 25 trials of `sphere`.
ARGUMENTS = {"budget": 120, "seed": 0, "algorithm": "l-srtde", "population_size": 6}


def opened(sample, journal, **arguments):
    shutil.copy(SAMPLES / sample, journal)
    return new_study(storage=open_storage(journal), **arguments)


@pytest.fixture
def stored(journal):
    return opened("study-format-1.jsonl", journal, **ARGUMENTS)


def with_records(trials, change):
    for trial in trials:
        trial.system_attrs["srde"] = change(trial.system_attrs["srde"])
    return trials


@pytest.mark.parametrize("sample", ["study-format-1.jsonl", "study-format-2.jsonl"])
def test_a_stored_study_goes_on_and_its_trials_count_as_the_sampler_s_own(sample, journal):
    stored = opened(sample, journal, **ARGUMENTS)
    best, as_warm_start = stored.best_value, next_points([finished(**p) for p in points(stored)], **ARGUMENTS)
    stored.optimize(sphere, n_trials=30)
    assert points(stored)[25:28] != as_warm_start
    assert stored.best_value < best


def test_a_study_of_the_first_release_s_srde_goes_on(journal):
    stored = opened("srde-study-format-1.jsonl", journal)
    best = stored.best_value
    stored.optimize(two_models, n_trials=30)
    assert stored.best_value < best


def test_a_stored_study_s_tickets_are_still_read(stored):
    without_tickets = with_records(stored.trials, lambda record: record | {"ticket": ""})
    assert next_points(stored.trials, **ARGUMENTS) != next_points(without_tickets, **ARGUMENTS)


@pytest.mark.parametrize(
    "damage",
    [
        lambda record: "text",
        lambda record: {"format": 1},
        lambda record: record | {"format": None},
        lambda record: record | {"ticket": "AAA"},
        lambda record: record | {"ticket": "AAAAAAAAAAA="},
        lambda record: record | {"ticket": [1.0]},
        lambda record: record | {"algorithm": "another"},
        lambda record: record | {"space": 1},
    ],
)
def test_a_damaged_or_foreign_ticket_costs_no_result(stored, damage):
    without_tickets = with_records(stored.trials, lambda record: record | {"ticket": ""})
    expected = next_points(without_tickets, **ARGUMENTS)
    assert next_points(with_records(stored.trials, damage), **ARGUMENTS) == expected


def test_a_newer_record_gets_an_error_every_time():
    study = new_study()
    study.add_trial(finished(0, 0, system_attrs={"srde": {"format": 99}}))
    for _ in range(2):
        with pytest.raises(ValueError, match=r"trial 0 was written in format 99.*upgrade"):
            study.optimize(sphere, n_trials=1)


@pytest.mark.parametrize("sample", ["sampler-format-1.pickle", "sampler-format-2.pickle"])
def test_a_stored_sampler_opens_with_its_arguments(sample):
    study = new_study()
    study.sampler = pickle.loads((SAMPLES / sample).read_bytes())
    study.optimize(sphere, n_trials=10)
    assert points(study) == next_points([], count=10, **ARGUMENTS)


def test_a_pickled_sampler_holds_plain_data_and_one_public_name():
    study = new_study()
    unused = pickle.dumps(study.sampler, protocol=2)
    study.optimize(sphere, n_trials=10)
    assert pickle.dumps(study.sampler, protocol=2) == unused
    names = [argument for code, argument, _ in pickletools.genops(unused) if code.name == "GLOBAL"]
    assert names == ["srde_optuna SRDESampler"]


def test_a_newer_sampler_gets_an_error():
    with pytest.raises(ValueError, match="upgrade"):
        SRDESampler().__setstate__({"format": 99})


def test_the_checksum_of_every_kind_of_parameter_stays_the_same():
    study = new_study()
    study.optimize(mixed, n_trials=2)
    assert study.trials[1].system_attrs["srde"]["space"] == 3954607924
