"""`analyze` and the importance evaluator, on studies from any sampler."""

import math
import pickle

import numpy as np
import optuna
import pytest
from optuna.importance import get_param_importances
from optuna_helpers import new_study

import srde_asktell
from srde_optuna import SRDEImportanceEvaluator, analyze, recommend


def random_study(objective, trials, **arguments):
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(0), **arguments)
    study.optimize(objective, n_trials=trials)
    return study


def uneven_bowl(trial):
    x, y, _ = (trial.suggest_float(name, -5, 5) for name in ("x", "y", "unused"))
    return (x - 2) ** 2 + 0.3 * (y + 2) ** 2


def two_models(trial):
    if trial.suggest_categorical("model", ["svm", "forest"]) == "svm":
        value = (math.log10(trial.suggest_float("C", 1e-3, 1e3, log=True)) - 1) ** 2
    else:
        value = 5 + trial.suggest_int("depth", 2, 30) / 100
    if trial.number % 9 == 4:
        trial.report(-100, 0)
        raise optuna.TrialPruned
    return math.nan if trial.number % 9 == 7 else value


def test_the_evaluator_names_the_dominant_parameter_of_a_search_that_converged():
    study = new_study(40)
    study.optimize(uneven_bowl, n_trials=40)
    shares = get_param_importances(study, evaluator=SRDEImportanceEvaluator())
    assert shares == pytest.approx({"x": 1 / 1.09, "y": 0.09 / 1.09, "unused": 0}, abs=0.02)
    assert list(get_param_importances(study, evaluator=SRDEImportanceEvaluator(), params=["y"])) == ["y"]


def test_conditional_parameters_are_needed_only_where_they_apply(tmp_path):
    study = random_study(two_models, 50)
    found = analyze(study)
    assert found.predict({"model": "svm", "C": 0.1}).value == pytest.approx(4, abs=0.1)
    assert found.predict({"model": "forest", "depth": 10}).value == pytest.approx(5.1, abs=0.1)
    assert found.importance["C"].low > found.importance["depth"].high
    assert found.recommend().params == recommend(study).params == study.best_params
    assert pickle.loads(pickle.dumps(found.recommend())) == found.recommend()
    with pytest.raises(ValueError, match="lacks C"):
        found.predict({"model": "svm", "depth": 10})
    found.report(page := tmp_path / "study.html")
    assert "5 failed. Left out: 6 trials pruned" in page.read_text("utf-8")


def test_several_objectives_go_by_their_metric_names_or_a_target():
    study = random_study(
        lambda t: [t.suggest_float(name, 0, 1) for name in "ab"], 15, directions=["maximize"] * 2
    )
    with pytest.warns(optuna.exceptions.ExperimentalWarning):
        study.set_metric_names(["speed", "accuracy"])
    assert analyze(study, objective="accuracy").recommend().value == max(t.values[1] for t in study.trials)
    evaluator = SRDEImportanceEvaluator()
    assert get_param_importances(study, evaluator=evaluator, target=lambda t: t.values[1])["b"] > 0.95
    with pytest.raises(ValueError, match="target"):
        get_param_importances(study, evaluator=evaluator)


@pytest.mark.filterwarnings("ignore:these trials cannot tell")
def test_a_target_that_is_an_objective_keeps_its_direction():
    def objective(trial):
        rate, width, k = (trial.suggest_float(name, 0, 1) for name in ("rate", "width", "k"))
        return width if rate < 0.85 else -math.exp(9 * k), width

    study = random_study(objective, 30, directions=["maximize", "minimize"])
    shares = get_param_importances(study, evaluator=SRDEImportanceEvaluator(), target=lambda t: t.values[0])
    assert shares == pytest.approx(
        {k: each.share for k, each in analyze(study, objective=0).importance.items()}
    )


@pytest.mark.parametrize(
    "report", [lambda loss: loss, lambda loss: 100 - 20 * loss], ids=["loss", "accuracy"]
)
def test_pruned_trials_show_a_cliff_that_no_complete_one_fell_from(report):
    def objective(trial):
        x, decay = trial.suggest_float("x", 0, 1), trial.suggest_float("decay", 0, 1)
        loss = (x - 0.5) ** 2 + 3 * (decay > 0.75)
        for step in range(4):
            trial.report(report(loss + (3 - step) / 10), step)
            if decay > 0.75:
                raise optuna.TrialPruned
        return loss

    found = analyze(study := random_study(objective, 30))
    assert found.importance["decay"].share > 0.8 and found.recommend().params == study.best_params
    assert found.predict({"x": 0.5, "decay": 0.9}).value == pytest.approx(3, abs=0.6)


def test_a_trial_that_was_pruned_for_a_slow_start_may_have_ended_well():
    def objective(trial):
        speed, x = trial.suggest_float("speed", 0.2, 2), trial.suggest_float("x", 0, 1)
        for step in range(1, 30):
            trial.report(loss := (x - 0.5) ** 2 + math.exp(-speed * step), step)
            if speed < 1:
                raise optuna.TrialPruned
        return loss

    study = random_study(objective, 30)
    study.add_trial(
        optuna.trial.create_trial(  # a replicate that was pruned
            state=optuna.trial.TrialState.PRUNED,
            params=study.best_params | {"x": study.best_params["x"] + 1e-10},
            distributions=study.best_trial.distributions,
            intermediate_values={1: 0.9},
        )
    )
    slow, best = analyze(study).predict([{"speed": 0.4, "x": 0.5}, study.best_params])
    assert slow.low < 0.01 and slow.high > 0.3 and "pruned" in slow.caution
    assert best.value == study.best_value and best.high - best.low < 0.01


@pytest.mark.skipif(not hasattr(optuna.Trial, "set_constraint"), reason="Optuna 4 has no named constraints")
def test_a_named_constraint_is_predicted_by_its_name():
    def objective(trial):
        trial.set_constraint("heat", (x := trial.suggest_float("x", 0, 1)) - 0.6)
        return -x

    estimate = analyze(random_study(objective, 10)).predict({"x": 0.8})
    assert estimate.limits["constraint_heat"].value == pytest.approx(0.2, abs=0.01)


def test_a_setting_that_breaks_the_samplers_rule_gets_a_caution():
    study = new_study(12, known_constraint=lambda params: params["x"] < 3)
    study.optimize(uneven_bowl, n_trials=12)
    assert "breaks known_constraint" in analyze(study).predict({"x": 4, "y": 0, "unused": 0}).caution


def test_the_evaluator_warns_of_pure_noise():
    rng = np.random.default_rng(0)
    study = random_study(lambda trial: 0 * uneven_bowl(trial) + rng.normal(), 40)
    with pytest.warns(UserWarning, match="cannot tell"):
        shares = get_param_importances(study, evaluator=SRDEImportanceEvaluator())
    assert list(shares.values()) == pytest.approx([1 / 3] * 3)


def test_a_studys_table_does_not_know_its_direction():
    table = random_study(uneven_bowl, 5, direction="maximize").trials_dataframe()
    with pytest.raises(ValueError, match="pass maximize="):
        srde_asktell.analyze(table, dict.fromkeys(["x", "y", "unused"], srde_asktell.Float(-5, 5)))


def test_an_empty_study_is_said_to_be_so():
    with pytest.raises(ValueError, match="no results yet"):
        analyze(optuna.create_study())


def test_an_evaluator_that_release_0_3_0_pickled_still_opens():
    evaluator = pickle.loads(b"\x80\x02csrde_optuna.answers\nSRDEImportanceEvaluator\nq\x00)\x81q\x01.")
    assert type(evaluator) is type(pickle.loads(pickle.dumps(evaluator))) is SRDEImportanceEvaluator


def test_scalar_user_attributes_are_other_outputs(tmp_path):
    def objective(trial):
        value = uneven_bowl(trial)
        kept = {"best_iteration": 7000 + trial.number, "device": "cpu", "seconds": np.float32(0.5)}
        for name, attribute in (kept | {"curve": [1, 2], "model": object(), "value": -1}).items():
            trial.set_user_attr(name, attribute)
        return value

    study = random_study(objective, 20)
    found, iteration = analyze(study), 7000 + study.best_trial.number
    assert found.recommend().params == study.best_params
    outputs = {"best_iteration": iteration, "device": "cpu", "seconds": 0.5, "user_attrs_value": -1}
    assert found.recommend().outputs == outputs
    found.report(page := tmp_path / "study.html")
    assert "best_iteration" in page.read_text("utf-8")
