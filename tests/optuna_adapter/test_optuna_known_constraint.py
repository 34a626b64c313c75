"""A rule that no evaluated trial breaks, though the sampler meets the parameters one at a time."""

import math
import pickle

import numpy as np
import optuna
import pandas as pd
import pytest
from optuna.trial import TrialState
from optuna_helpers import SQUARE, finished, new_study, open_storage, points, sphere, two_models

from srde_asktell import SRDE, NoAllowedPointError
from srde_optuna import recommend


def evaluated(study):
    return [trial.params for trial in study.get_trials(deepcopy=False, states=[TrialState.COMPLETE])]


def margin(params):
    return params["x"] + params["y"] + 5


def by_keywords(x, y):
    return x + y <= -5


@pytest.mark.parametrize(
    "rule",
    [margin, lambda p: margin(p) <= 0, lambda p: [margin(p), p["y"] - 5], lambda p: by_keywords(**p)],
    ids=["margin", "predicate", "margins", "keywords"],
)
def test_no_trial_breaks_the_rule(rule):
    study = new_study(known_constraint=rule)
    study.optimize(sphere, n_trials=20)
    assert max(map(margin, evaluated(study))) <= 0
    assert len(evaluated(study)) >= 19


def test_an_optimum_on_the_edge_of_the_rule_is_found():
    study = new_study(40, known_constraint=margin)
    study.optimize(sphere, n_trials=40)
    assert 8 <= study.best_value < 8.5


@pytest.mark.parametrize(
    "rule", [lambda p: sum(p[name] for name in "abcd") - 1, lambda p: sum(p.values()) - 1]
)
def test_the_very_first_trial_keeps_room_for_parameters_yet_to_come(rule):
    space = {name: optuna.distributions.FloatDistribution(0, 1) for name in "abcd"}
    for seed in range(5):
        assert sum(new_study(seed=seed, known_constraint=rule).ask(space).params.values()) <= 1


def test_a_rule_over_all_values_is_not_given_up_before_they_have_appeared():
    study = new_study(known_constraint=lambda params: sum(params.values()) >= 6)
    study.optimize(lambda trial: trial.suggest_float("x", 0, 1) + trial.suggest_float("y", 0, 9), n_trials=5)
    assert min(trial.value for trial in study.trials) >= 6


def test_a_first_trial_that_cannot_be_completed_is_pruned_unevaluated_and_shows_the_range():
    def objective(trial):
        return trial.suggest_int("batch", 1, 100) * trial.suggest_int("width", 4000, 5000)

    study = new_study(known_constraint=lambda params: params["batch"] * params["width"] <= 10_000)
    study.optimize(objective, n_trials=8)
    assert [trial.state for trial in study.trials] == [TrialState.PRUNED] + [TrialState.COMPLETE] * 7
    assert max(trial.value for trial in study.trials[1:]) <= 10_000


def test_a_first_wave_of_trials_keeps_the_rule():
    study = new_study(known_constraint=margin)
    assert max(margin(study.ask(SQUARE).params) for _ in range(12)) <= 0


def test_the_rule_sees_choices_and_integers_as_the_objective_does():
    def rule(params):
        assert type(params["n"]) is int
        return {"small": 1, None: 5}[params["kind"]] * params["n"] <= 10

    def objective(trial):
        trial.suggest_categorical("kind", ["small", None])
        return -trial.suggest_int("n", 1, 20)

    study = new_study(known_constraint=rule)
    study.optimize(objective, n_trials=14)
    assert all(map(rule, evaluated(study)))
    assert study.best_value == -10


@pytest.mark.filterwarnings("ignore:known_constraint reads")
@pytest.mark.parametrize("seed", range(3))
def test_a_rule_applies_to_the_branches_that_have_its_parameters(seed):
    study = new_study(seed=seed, known_constraint=lambda params: [margin(params), params["y"] - 5])
    study.optimize(two_models, n_trials=20)
    on_the_plane = [point for point in evaluated(study) if point["model"] == "plane"]
    assert max(map(margin, on_the_plane)) <= 0
    assert 3 < len(on_the_plane) < 17


def test_a_rule_may_ban_a_branch_that_earlier_trials_took():
    study = new_study()
    study.optimize(two_models, n_trials=8)
    study = new_study(storage=study._storage, known_constraint=lambda params: params["model"] != "plane")
    study.optimize(two_models, n_trials=8)
    assert {point["model"] for point in points(study)[8:]} == {"line"}


def test_a_count_of_layers_under_a_limit_on_their_total_width():
    def objective(trial):
        return -sum(trial.suggest_int(f"width {n}", 1, 64) for n in range(trial.suggest_int("layers", 1, 3)))

    def rule(params):
        widths = [params[f"width {n}"] for n in range(params["layers"])]
        return [sum(widths) - 100, *(width - 60 for width in widths)]

    study = new_study(known_constraint=rule)
    study.optimize(objective, n_trials=40)
    assert max(max(rule(point)) for point in evaluated(study)) <= 0
    assert study.best_value <= -95


def test_a_range_that_depends_on_another_parameter():
    def objective(trial):
        y = trial.suggest_float("y", -5, 0)
        return trial.suggest_float("x", y - 5, y + 5) ** 2 + y**2

    study = new_study(known_constraint=margin)
    study.optimize(objective, n_trials=25)
    assert max(map(margin, evaluated(study))) <= 0
    assert len(evaluated(study)) > 20


def test_enqueued_values_are_the_user_s_own_but_nothing_is_added_that_breaks_the_rule():
    study = new_study(known_constraint=margin)
    study.optimize(sphere, n_trials=5)
    for given in {"x": -0.5}, {"x": 4.0}, {"x": 4.0, "y": 4.0}:
        study.enqueue_trial(given)
    study.optimize(sphere, n_trials=4)
    completed, hopeless, whole, following = study.trials[5:]
    assert completed.params["y"] <= -4.5
    assert (hopeless.state, whole.state) == (TrialState.PRUNED, TrialState.COMPLETE)
    assert margin(following.params) <= 0


def test_a_rule_that_cannot_be_met_gets_an_error_before_anything_is_evaluated():
    study = new_study(known_constraint=lambda params: margin(params) + 100)
    with pytest.raises(NoAllowedPointError, match="known_constraint cannot be met"):
        study.optimize(sphere, n_trials=3)
    assert evaluated(study) == []


def test_an_error_in_the_rule_is_not_hidden():
    study = new_study(known_constraint=lambda params: {}[params["x"]])
    with pytest.raises(KeyError):
        study.optimize(sphere, n_trials=2)


def test_a_misspelt_name_gets_one_warning():
    study = new_study(known_constraint=lambda params: params["why"] < 0)
    with pytest.warns(UserWarning, match=r"reads \['why'\].*\['x', 'y'\]") as caught:
        study.optimize(sphere, n_trials=14)
    assert len(caught) == 1


def test_a_pickled_study_keeps_its_rule_and_goes_on_exactly():
    study = new_study(known_constraint=margin)
    study.optimize(sphere, n_trials=12)
    copy = pickle.loads(pickle.dumps(study))
    for each in study, copy:
        each.optimize(sphere, n_trials=6)
    assert points(copy) == points(study)


def load(params):
    return params["x"] * params["n"] - 1


def with_constant(order, size=lambda trial: 8):
    """An objective that wants a high x, and notes the loads that it was evaluated at."""

    def objective(trial):
        for name in order:
            if name == "n":
                trial.suggest_int(name, size(trial), size(trial))
            else:
                trial.suggest_float(name, 0, 1)
        objective.loads.append(load(trial.params))
        return -trial.params["x"]

    objective.loads = []
    return objective


@pytest.mark.parametrize("order", ["nx", "xn", "xny"])
@pytest.mark.parametrize("pruner", [None, optuna.pruners.HyperbandPruner(1, 9)], ids=["plain", "hyperband"])
def test_a_rule_may_read_a_single_valued_parameter(order, pruner):
    study, objective = new_study(10, known_constraint=load, pruner=pruner), with_constant(order)
    study.optimize(objective, n_trials=10)
    assert max(objective.loads) <= 0
    assert len(objective.loads) == len(evaluated(study)) == (10 if order == "nx" else 9)
    assert all(type(trial.params) is dict for trial in study.get_trials(deepcopy=False))


@pytest.mark.parametrize(("order", "fewest"), [("nx", 16), ("xn", 8)])
def test_a_single_value_that_changes_breaks_no_rule(order, fewest):
    study = new_study(16, known_constraint=load)
    objective = with_constant(order, lambda trial: 2 if trial.number < 8 else 16)
    study.optimize(objective, n_trials=16)
    assert max(objective.loads) <= 0
    assert len(objective.loads) >= fewest


@pytest.mark.parametrize("kind", ["journal", "sqlite"])
def test_the_first_trial_is_stopped_in_any_storage_and_in_threads(kind, request):
    study = new_study(known_constraint=load, storage=open_storage(request.getfixturevalue(kind)))
    study.optimize(objective := with_constant("xn"), n_trials=4, n_jobs=2)
    assert study.get_trials(states=[TrialState.PRUNED])
    assert max(objective.loads) <= 0


def test_an_asked_trial_that_could_not_be_stopped_is_pruned_with_a_warning():
    study, objective = new_study(known_constraint=load), with_constant("xn")
    first = study.ask()
    with pytest.warns(UserWarning, match="trial 0 breaks known_constraint"):
        study.tell(first, objective(first))
    for trial in (study.ask() for _ in range(5)):
        study.tell(trial, objective(trial))
    assert objective.loads[0] > 0 >= max(objective.loads[1:])
    assert study.trials[0].state == TrialState.PRUNED and study.best_trial.number != 0


@pytest.mark.filterwarnings("ignore:trial . breaks")
@pytest.mark.parametrize(
    ("rule", "kind"),
    [
        (lambda p: sum(p.values()) - 0.5, None),
        (lambda p: sum(p.values()) - 0.5, "journal"),
        (lambda p: sum(p.get(name, 0) for name in "abc") - 0.5, None),
        (lambda p: "c" not in p or p["a"] + p["b"] + p["c"] <= 0.5, None),
        (lambda p: (lambda a, b, c: a + b + c - 0.5)(**p), None),
    ],
)
def test_no_trial_that_breaks_a_rule_completes_whatever_its_form(rule, kind, request):
    def objective(trial):
        return -sum(trial.suggest_float(name, low, 1) for name, low in {"a": 0, "b": 0, "c": 0.4}.items())

    storage = kind and open_storage(request.getfixturevalue(kind))
    study = new_study(seed=1, known_constraint=rule, storage=storage)
    study.optimize(objective, n_trials=3)
    assert [trial.state.name for trial in study.trials] == ["PRUNED", "COMPLETE", "COMPLETE"]
    assert study.best_value >= -0.5
    assert "set_trial_state_values" not in vars(study._storage)


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
def test_enqueued_and_added_trials_that_break_the_rule_are_never_recommended():
    study = new_study(known_constraint=margin)
    study.enqueue_trial({"x": 1.0, "y": -2.0})
    study.optimize(sphere, n_trials=1)
    study.add_trial(finished(1, -1))
    with pytest.raises(ValueError, match="no feasible"):
        recommend(study)
    study.optimize(sphere, n_trials=3)
    assert margin(recommend(study).params) <= 0
    study.sampler = optuna.samplers.PartialFixedSampler({"x": -4}, study.sampler)
    assert margin(recommend(study).params) <= 0


def test_an_added_trial_that_breaks_the_rule_gives_its_branch_no_lead():
    study = new_study(30, known_constraint=margin)
    choice = optuna.distributions.CategoricalDistribution(["line", "plane"])
    params = {"model": "plane", "x": 1, "y": -2}
    study.add_trial(optuna.create_trial(params=params, distributions=SQUARE | {"model": choice}, value=0))
    study.optimize(two_models, n_trials=30)
    assert sum(point["model"] == "line" for point in points(study)[-12:]) > 6


def test_an_added_trial_that_the_rule_cannot_read_is_let_be():
    study = new_study(known_constraint=lambda params: 1 / params["x"] - 1)
    study.add_trial(finished(0, -2, -1))
    study.optimize(sphere, n_trials=2)
    assert recommend(study).number == 0


ANSWERS = {
    "flag": lambda x: x < 0,
    "numpy flag": lambda x: np.float64(x) < 0,
    "whole number": lambda x: int(x > 0),
    "nan": lambda x: math.nan if x > 0 else 0.0,
    "array of flags": lambda x: np.array([True, x < 0]),
    "arrays without axes": lambda x: [np.array(x < 0), np.array(-1.0)],
    "flags and margins": lambda x: (True, x),
    "series": lambda x: pd.Series({"a": True, "b": x}),
    "series of flags": lambda x: pd.Series([x < 0], dtype="boolean"),
    "generator": lambda x: (each for each in (x, -1)),
    "values of a dict": lambda x: {"a": x < 0}.values(),
}


@pytest.mark.parametrize("answer", ANSWERS.values(), ids=ANSWERS)
def test_an_answer_is_read_as_the_core_reads_it(answer):
    def rule(params):
        return answer(params["x"])

    study, core = new_study(known_constraint=rule), SRDE({"x": (-5, 5)}, known_constraint=rule)
    for x in 1, -1:
        study.add_trial(finished(x, 0, -x))
        core.add([x], -x)
    assert recommend(study).params["x"] == core.best.params["x"] == -1


def test_a_generator_may_read_a_conditional_parameter():
    study = new_study(known_constraint=lambda params: (params[name] for name in "xy"))
    study.optimize(two_models, n_trials=8)
    assert {point["model"] for point in evaluated(study)} == {"line", "plane"}
    assert max(max(point["x"], point["y"]) for point in evaluated(study) if "x" in point) <= 0
