"""Fits through `minimize`, `Experiment` and Optuna."""

import pickle

import numpy as np
import optuna
import pandas as pd
import pytest
from fit_helpers import DATA, SPACE, TRUTH, decay, residuals, textbook

import srde_optuna
from srde_asktell import SRDE, Experiment, UnusedResultsWarning, analyze, minimize

BEST, COVARIANCE, LEAST = textbook()
DAYS = pd.date_range("2027-01-01", periods=len(DATA))


@pytest.mark.parametrize(
    "form",
    [
        list,
        tuple,
        lambda y: pd.Series(y, DAYS),
        lambda y: y[:, None],
        lambda y: (y, [-1.0]),
        lambda y: {"value": y, "steps": 3},
    ],
)
def test_the_values_may_come_in_any_form(form):
    result = minimize(lambda p: form(decay(p)), SPACE, 3, observed=pd.Series(DATA, DAYS), seed=0)
    assert result.value == pytest.approx(np.square(residuals(result.params)).sum())
    assert not any("residuals" in key for key in (*result.history[0], *result.outputs))


def test_gaps_are_skipped_and_errors_weigh():
    data, errors = np.where(np.arange(40) % 7, DATA, np.nan), np.linspace(0.01, 0.1, 40)
    result = minimize(lambda p: decay(p) + 0 * data, SPACE, 35, observed=data, errors=errors, seed=0)
    assert (result.n_failed, result.value) == (0, pytest.approx(textbook(data, errors)[2], rel=1e-4))


def test_errors_meet_their_series_by_name_and_a_misnamed_column_is_refused():
    observed, point = pd.DataFrame({"level": DATA, "flow": 1e3 * DATA}), SRDE(SPACE, seed=0).ask().params

    def total(errors, name="level"):
        values = pd.DataFrame({"flow": 1e3 * decay(point), name: decay(point)})
        return minimize(lambda p: values, SPACE, 1, observed=observed, errors=errors).value

    assert total({"flow": 1e3, "level": 1}) == total(pd.Series({"flow": 1e3, "level": 1})) == total([1, 1e3])
    with pytest.raises(ValueError, match="give one for each"):
        total({"flow": 1e3})
    with pytest.raises((TypeError, ValueError), match="rename them"):
        total(1, "modelled level")
    with pytest.raises((TypeError, ValueError), match="rename them"):
        minimize(lambda p: observed.iloc[:, ::-1].rename(columns=str.upper), SPACE, 1, observed=observed)


def test_two_series_are_not_taken_for_values_and_constraints():
    result = minimize(lambda p: (decay(p), decay(p)), SPACE, 2, observed=[DATA, DATA])
    assert result.feasible and result.value == pytest.approx(2 * np.square(residuals(result.params)).sum())
    with pytest.raises(ValueError, match="in one array"):
        minimize(lambda p: (residuals(p), residuals(p)), SPACE, 2, least_squares=True)


def test_columns_meet_by_name_and_each_has_its_error():
    def model(p):
        return pd.DataFrame({"flow": 1e3 * decay(p), "level": decay(p)})

    result = minimize(
        model, SPACE, 2, observed=pd.DataFrame({"level": DATA, "flow": 1e3 * DATA}), errors=[1, 1e3]
    )
    assert result.value == pytest.approx(2 * np.square(residuals(result.params)).sum())


def test_a_batch_has_a_row_for_each_point():
    def batch(columns):
        return decay({name: column[:, None] for name, column in columns.items()})

    result = minimize(batch, SPACE, 60, observed=DATA, vectorized=True, batch_size=4, seed=0)
    assert result.value == pytest.approx(LEAST, rel=1e-3)


def test_a_resumed_fit_is_the_same_and_needs_the_same_data(tmp_path):
    path, whole = tmp_path / "fit.jsonl", minimize(decay, SPACE, 25, observed=DATA, seed=0)
    minimize(decay, SPACE, 25, observed=DATA, seed=0, checkpoint=path, callback=lambda r: r.n_evaluations > 8)
    before = path.read_bytes()
    for other, said in (
        ({"observed": DATA + 1e-9}, "other values for observed"),
        ({"observed": DATA, "errors": 2}, "other values for errors"),
        ({"least_squares": True}, "observed="),
        ({}, "least_squares=True"),
    ):
        with pytest.raises(ValueError, match=said):
            minimize(decay, SPACE, 25, checkpoint=path, **other)
    assert path.read_bytes() == before
    resumed = minimize(decay, SPACE, 25, observed=DATA, checkpoint=path)
    assert [row["value"] for row in resumed.history] == [row["value"] for row in whole.history]
    assert analyze(path).parameters == analyze(pickle.loads(pickle.dumps(whole))).parameters


@pytest.mark.parametrize(
    ("fun", "options", "said"),
    [
        (lambda p: decay(p)[1:], {"observed": DATA}, "39 values and observed has 40"),
        (
            lambda p: np.ones((2, 20)),
            {"observed": DATA.reshape(20, 2)},
            "2 by 20 values and observed has 20 by 2",
        ),
        (lambda p: np.ones(40), {"observed": DATA.reshape(20, 2)}, "40 values and observed has 20 by 2"),
        (lambda p: [1, np.nan, 2], {"least_squares": True}, "first at place 1"),
        (lambda p: 1.5, {"least_squares": True}, "not their sum"),
        (lambda p: {"value": 1.5}, {"observed": DATA}, "not their sum"),
        (decay, {"observed": [np.nan] * 3}, "finite value"),
        (decay, {"observed": DATA, "errors": 0}, "above 0"),
        (decay, {"observed": DATA, "errors": [1, 2]}, "2 values and observed has 40"),
        (decay, {"errors": 1}, "errors needs observed"),
        (decay, {"observed": DATA, "algorithm": "jade"}, "jade keeps to its paper"),
    ],
)
def test_bad_input_leaves_no_result(tmp_path, fun, options, said):
    with pytest.raises((TypeError, ValueError), match=said):
        minimize(fun, SPACE, 5, checkpoint=tmp_path / "fit.jsonl", **options)
    assert not any(path.read_bytes() for path in tmp_path.iterdir())


def test_residuals_of_another_length_stop_the_run_and_keep_the_rest(tmp_path):
    with pytest.raises(ValueError, match="39 residuals, and earlier ones have 40"):
        minimize(
            lambda p: residuals(p)[int(p["size"] < 4) :],
            SPACE,
            30,
            least_squares=True,
            checkpoint=tmp_path / "f",
        )
    run = Experiment(tmp_path / "f")
    assert (run.n_told > 0, len(run.pending)) == (True, 1)


def test_an_experiment_holds_its_measurements_and_takes_corrections(tmp_path):
    path = tmp_path / "fit.jsonl"
    run = Experiment(path, SPACE, 30, seed=0, observed=DATA)
    run.tell(first := run.ask(), DATA)
    assert run.best.value == 0
    Experiment(path).correct(first.id, decay(first.params))
    trial, before = run.ask(), path.read_bytes()
    for wrong in (DATA[1:], {"value": 2.0}):
        with pytest.raises(ValueError, match="each measurement"):
            run.tell(trial, wrong)
    assert path.read_bytes() == before
    run.tell(trial, None)
    run.add(TRUTH, decay(TRUTH))
    while not run.done:
        trials = run.ask_many(2)
        run.tell_many(trials, [decay(trial.params) for trial in trials])
    assert run.recommend().value == pytest.approx(LEAST, rel=1e-3)


def objective(trial):
    params = {
        name: trial.suggest_float(name, each.low, each.high, log=each.log) for name, each in SPACE.items()
    }
    return srde_optuna.set_residuals(trial, residuals(params))


def test_a_study_fits_and_resumes_from_its_storage(tmp_path):
    for _ in range(2):
        sampler = srde_optuna.SRDESampler(budget=36, seed=0)
        study = optuna.create_study(
            study_name="fit", storage=f"sqlite:///{tmp_path}/db", sampler=sampler, load_if_exists=True
        )
        study.optimize(objective, n_trials=18)
    assert study.best_value == pytest.approx(LEAST, rel=1e-4)
    assert srde_optuna.recommend(study).number == study.best_trial.number
    fitted = srde_optuna.analyze(study).parameters
    assert [fitted[name].error for name in SPACE] == pytest.approx(np.sqrt(COVARIANCE.diagonal()), rel=0.02)
    with pytest.raises(ValueError, match="3 residuals, and earlier ones have 40"):
        srde_optuna.set_residuals(study.ask(), [1, 2, 3])


def test_a_study_uses_no_residuals_that_are_not_its_value():
    study = optuna.create_study(sampler=srde_optuna.SRDESampler(seed=0))
    with pytest.warns(UnusedResultsWarning, match="set_residuals"):
        study.optimize(lambda trial: objective(trial) + 1, n_trials=3)
    for options, said in (
        ({"direction": "maximize"}, "minimizes"),
        ({"sampler": srde_optuna.SRDESampler(algorithm="jade")}, "jade"),
    ):
        with pytest.raises((TypeError, ValueError), match=said):
            optuna.create_study(**options).optimize(objective, n_trials=1)
