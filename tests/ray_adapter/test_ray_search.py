"""SRDESearch, called in the order of Ray's controller."""

import copy
import math
import sys
from pathlib import Path

import numpy as np
import optuna
import pytest

pytest.importorskip("ray.tune")

from ray import cloudpickle, tune
from ray.tune.impl.placeholder import create_resolvers_map, inject_placeholders
from ray.tune.schedulers import ASHAScheduler, FIFOScheduler, HyperBandScheduler
from ray.tune.search import ConcurrencyLimiter, Repeater, SearchGenerator
from ray.tune.utils import flatten_dict

from benchmarks.solvers.ray_controller import control
from srde_optuna import SRDESampler, recommend
from srde_ray import SRDESearch

pytestmark = pytest.mark.hosts

PLANE = {"x": tune.uniform(0, 1), "y": tune.uniform(0, 1)}
NESTED = {"net": {"depth": tune.randint(1, 9), "width": tune.uniform(1, 8), "most": 12}, "data": "set"}


def searcher(space=PLANE, spec=None, mode="min", **options):
    search = SRDESearch(**{"seed": 0, **options})
    config = inject_placeholders(copy.deepcopy(space), create_resolvers_map())
    assert SearchGenerator(search).set_search_properties("loss", mode, config, **spec or {})
    return search


def run(search, train, count, scheduler=None, workers=1, first=0):
    return control(search, train, range(first, first + count), scheduler or FIFOScheduler(), workers)


def asha(**options):
    return ASHAScheduler(**{"metric": "loss", "mode": "min", "max_t": 27, "reduction_factor": 3, **options})


def bowl(config):
    return [{"loss": (config["x"] - 0.3) ** 2 + (config["y"] - 0.6) ** 2}]


def training(config, epochs=27):
    return [{"loss": bowl(config)[0]["loss"] + 9 / epoch} for epoch in range(1, epochs + 1)]


def states(search):
    return [trial.state.name for trial in search.study.trials]


def report(search, trial_id, losses, **last):
    """Report all but the last loss, with which the trial is stopped."""
    search.suggest(trial_id)
    results = [{"loss": loss, "training_iteration": step} for step, loss in enumerate(losses, 1)]
    for result in results[:-1]:
        search.on_trial_result(trial_id, result)
    search.on_trial_complete(trial_id, {**results[-1], "done": True, **last})
    return states(search)[-1]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("workers", [1, 4])
@pytest.mark.parametrize(("epochs", "max_t"), [(27, None), (27, 27), (20, None), (20, 27), (40, None)])
def test_the_trials_that_asha_cuts_short_are_the_pruned_ones(workers, epochs, max_t):
    search = searcher(max_t=max_t)
    runs = run(search, lambda config: training(config, epochs), 30, asha(), workers)
    lengths = [each.result["training_iteration"] for each in runs]
    assert states(search) == ["COMPLETE" if each == min(epochs, 27) else "PRUNED" for each in lengths]
    assert 5 < states(search).count("PRUNED") < 30
    assert [len(trial.intermediate_values) for trial in search.study.trials] == lengths


def test_it_maximises_under_asha():
    def train(config):
        return [{"loss": -each["loss"]} for each in training(config)]

    search = searcher(mode="max")
    runs = run(search, train, 40, asha(mode="max"), 4)
    assert states(search).count("PRUNED") == sum(each.result["training_iteration"] < 27 for each in runs) > 0
    assert search.study.best_value == pytest.approx(-9 / 27, abs=0.005)


def test_a_training_that_returns_early_is_complete():
    search = searcher()
    run(search, lambda config: training(config, 1 + int(10 * config["x"])), 15, workers=3)
    assert set(states(search)) == {"COMPLETE"}


class PausingController:
    """The part of Ray's controller that HyperBand needs, with one worker."""

    class Trial:
        status, is_saving, time = "PENDING", False, 0

    def __init__(self, search, scheduler, count):
        self.search, self.scheduler, self.trials = search, scheduler, [self.Trial() for _ in range(count)]
        for number, trial in enumerate(self.trials):
            trial.trial_id, trial.config = str(number), search.suggest(str(number))
            scheduler.on_trial_add(self, trial)
        while trial := scheduler.choose_trial_to_run(self):
            trial.status = "RUNNING"
            while trial.status == "RUNNING":
                self.step(trial)

    def step(self, trial):
        trial.time += 1
        trial.result = training(trial.config, trial.time)[-1] | {
            "training_iteration": trial.time,
            "done": False,
        }
        if (decision := self.scheduler.on_trial_result(self, trial, trial.result)) == "STOP":
            self.stop_trial(trial)
        else:
            self.search.on_trial_result(trial.trial_id, trial.result)
            trial.status = "PAUSED" if decision == "PAUSE" else "RUNNING"

    def stop_trial(self, trial):
        self.scheduler.on_trial_remove(self, trial)
        result = None if trial.status == "PAUSED" else trial.result | {"done": True}
        self.search.on_trial_complete(trial.trial_id, result)
        trial.status = "TERMINATED"


@pytest.mark.parametrize("max_t", [None, 50])
def test_hyperband_s_winners_are_complete_though_their_lengths_differ(max_t):
    search = searcher(max_t=max_t)
    trials = PausingController(search, HyperBandScheduler(max_t=50, metric="loss", mode="min"), 62).trials
    lengths = {"COMPLETE": set(), "PRUNED": set()}
    for trial, state in zip(trials, states(search), strict=True):
        lengths[state].add(trial.time)
    assert lengths == {"COMPLETE": {27, 45, 48, 50}, "PRUNED": {1, 3, 5, 9, 15, 16}}


@pytest.mark.parametrize("max_t", [None, 12])
@pytest.mark.parametrize("metric", ["loss", ["loss", "loss too"]])
def test_a_trainable_that_ends_itself_at_a_parameter_is_complete(max_t, metric):
    space = {**PLANE, "epochs": tune.randint(1, 12)}
    search = SRDESearch(space, metric, "min" if metric == "loss" else ["min", "min"], max_t=max_t, seed=0)
    for name in "abcdefghij":
        config = search.suggest(name)
        *early, last = [
            {**each, "loss too": each["loss"], "training_iteration": step}
            for step, each in enumerate(training(config, config["epochs"]), 1)
        ]
        for result in early:
            search.on_trial_result(name, result)
        search.on_trial_complete(name, last | {"done": True})
    assert set(states(search)) == {"COMPLETE"}


def test_a_trainable_that_ends_where_no_scheduler_had_a_reason_is_complete():
    search = searcher()
    assert report(search, "long", [8, 7, 6, 5, 4, 3, 2, 1]) == "COMPLETE"
    assert report(search, "out of patience", [9, 8, 8.5, 8]) == "COMPLETE"
    assert report(search, "ahead", [9, 5]) == "COMPLETE"
    assert report(search, "behind", [9, 8.5, 8, 7.5]) == "PRUNED"
    search = searcher(max_t=100)
    assert [report(search, str(loss), [9, 8, loss]) for loss in (1, 2)] == ["COMPLETE"] * 2


def test_a_trial_that_meets_a_goal_is_complete():
    search = searcher(spec={"stop": {"accuracy": 0.9}})
    assert report(search, "full", [5, 4, 3]) == "COMPLETE"
    assert report(search, "cut", [6], accuracy=0.5) == "PRUNED"
    assert report(search, "criterion", [6], accuracy=0.95) == "COMPLETE"
    assert report(search, "stopper", [5, 1]) == "COMPLETE"


def test_the_length_may_be_measured_by_another_metric():
    def train(config):
        reports = 1 + (config["x"] > 0.5)  # for each epoch
        return [{**each, "epoch": (step + 1) / reports} for step, each in enumerate(training(config, 99))]

    search = searcher(time_attr="epoch")
    runs = run(search, train, 20, asha(time_attr="epoch", max_t=9), 2)
    assert states(search) == ["COMPLETE" if each.result["epoch"] == 9 else "PRUNED" for each in runs]


def test_trials_that_are_paused_or_ended_from_outside_keep_their_reports():
    search = searcher()
    for name, steps in (("long", 4), ("paused", 2), ("timed out", 1)):
        search.suggest(name)
        for step in range(1, steps + 1):
            search.on_trial_result(name, {"loss": 1 / step, "training_iteration": step, "done": False})
    search.on_trial_complete("timed out", {"loss": 1, "training_iteration": 1, "done": False})
    search.on_trial_complete("paused")
    search.on_trial_complete("long")
    search.on_trial_complete("long", error=True)
    assert states(search) == ["COMPLETE", "PRUNED", "PRUNED"]
    assert [trial.value for trial in search.study.trials] == [1 / 4, 1 / 2, 1]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("max_t", [None, 27])
def test_the_mean_of_a_repeater_is_complete(max_t):
    search = searcher(max_t=max_t)
    runs = run(Repeater(search, 2), training, 8, workers=3)
    assert states(search) == ["COMPLETE"] * 4
    assert search.study.best_value == min(each.result["loss"] for each in runs)


@pytest.mark.parametrize("order", ["abc", "cab"])
def test_a_repeater_s_mean_outlasts_a_failed_repeat_and_takes_in_its_second_run(order):
    repeater = Repeater(search := searcher(), 3)
    for name in "abc":
        repeater.suggest(name)
    for name in order:
        repeater.on_trial_complete(name, result=None if name == "c" else {"loss": 1}, error=name == "c")
    repeater.on_trial_complete("c", result={"loss": 4}, error=False)
    assert [trial.value for trial in search.study.trials] == [1, 2]


def layers(trial):
    width = 2 ** trial.suggest_int("width", 1, 6)
    if trial.suggest_categorical("drops", [False, True]):
        trial.suggest_float("dropout", 0, 1)
    return {"width": width, "size": width * trial.suggest_int("depth", 1, 4)}


def limited(space, folder=None):
    """As the tuner wraps a searcher for `max_concurrent_trials`, and then restores it."""
    search = SRDESearch(space if callable(space) else None, "loss", "min", seed=0)
    generator = SearchGenerator(ConcurrencyLimiter(search, 2))
    generator.set_search_properties(None, None, {} if callable(space) else space)
    if folder:
        generator.restore_from_dir(folder)
    return search, generator


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("space", [NESTED, layers])
@pytest.mark.parametrize("new_id", ["b", "restarted"])
def test_an_errored_trial_that_is_run_again_counts(space, new_id, tmp_path):
    _, generator = limited(space)
    configs = {}
    for name in "abc":
        configs[name] = generator.searcher.suggest(name)
        generator.on_trial_complete(name, error=True)
    generator.save_to_dir(str(tmp_path), "")
    search, generator = limited(space, str(tmp_path))
    generator.on_trial_complete("fails again at once", error=True)
    result = flatten_dict({"loss": 0.5, "training_iteration": 1, "config": configs["b"]})
    generator.on_trial_result(new_id, result)
    generator.on_trial_complete(new_id, result | {"done": True})
    assert states(search) == ["FAIL", "FAIL", "FAIL", "COMPLETE"]
    assert recommend(search.study).params == search.study.trials[1].params
    run(generator.searcher, lambda config: [{"loss": 1}], 3, workers=2)


def test_a_result_that_fits_no_trial_gets_a_warning():
    with pytest.warns(UserWarning, match="resume_errored"):
        searcher().on_trial_complete("stranger", {"loss": 1, "config/x": 0.5, "config/y": 0.5})


def test_the_limit_on_running_trials_holds_in_a_restored_run_but_not_in_a_new_one(tmp_path):
    _, generator = limited(PLANE)
    assert [generator.searcher.suggest(name) is None for name in "abc"] == [False, False, True]
    generator.save_to_dir(str(tmp_path), "")
    _, generator = limited(PLANE, str(tmp_path))
    assert generator.searcher.suggest("d") is None
    generator.on_trial_complete("a", error=True)
    assert generator.searcher.suggest("e")
    search = SRDESearch()
    search.restore_from_dir(str(tmp_path))
    assert search.suggest("f") and ConcurrencyLimiter(search, 1).suggest("g")


def test_a_time_attr_that_is_not_reported_gets_a_warning():
    search = searcher(time_attr="epohc", max_t=9)
    with pytest.warns(UserWarning, match="epohc"):
        assert report(search, "stopped", [3, 2]) == "COMPLETE"


def test_a_trial_that_never_ran_has_not_failed():
    search = searcher(constraints=lambda metrics: metrics["memory"])
    search.suggest("taken back")
    search.on_trial_complete("taken back")
    assert states(search) == ["PRUNED"]


def test_an_objective_may_be_an_array_of_one_number():
    search = searcher()
    assert report(search, "array", [np.array([3.0]), np.array([[2.0]])]) == "COMPLETE"
    assert search.study.best_value == 2


@pytest.mark.parametrize("loss", ["0.5", [1, 2], np.ones(2)])
def test_an_objective_that_is_no_number_is_refused(loss):
    with pytest.raises(TypeError, match="'loss' must be one real number"):
        report(searcher(), "wrong", [loss])


@pytest.mark.parametrize("failure", ["nan", "raises", "silent", "none"])
def test_a_failure_is_failed_and_avoided(failure):
    def train(config):
        if config["x"] <= 0.4:
            yield from bowl(config)
        elif failure == "raises":
            raise OverflowError
        elif failure != "silent":
            yield {"loss": math.nan if failure == "nan" else None}

    search = searcher()
    runs = run(search, train, 40)
    assert states(search) == ["FAIL" if each.config["x"] > 0.4 else "COMPLETE" for each in runs]
    assert 0 < states(search).count("FAIL") < 18 and search.study.best_value < 1e-3


def with_memory(config):
    return [{"loss": config["y"] - config["x"], "memory": config["x"], "name": "text"}]


@pytest.mark.parametrize(
    "options",
    [
        {"constraints": lambda metrics: metrics["memory"] - 0.5},
        {"constraints": lambda metrics: [metrics["memory"] - 0.5, -1]},
        {"constraints_func": lambda trial: [trial.user_attrs["memory"] - 0.5]},
        {
            "seed": None,
            "sampler": SRDESampler(seed=0, constraints_func=lambda t: [t.user_attrs["memory"] - 0.5]),
        },
    ],
)
def test_measured_constraints_steer_the_search(options):
    search = searcher(**options)
    run(search, with_memory, 30)
    assert 0.45 < search.study.best_params["x"] <= 0.5
    assert recommend(search.study).params["x"] <= 0.5


@pytest.mark.filterwarnings("error::srde_asktell.MissingConstraintsWarning")
def test_trials_may_have_different_numbers_of_constraints():
    search = searcher(constraints=lambda metrics: [metrics["memory"] - 0.5] + [1] * (metrics["memory"] > 0.6))
    run(search, with_memory, 30)
    assert 0.45 < search.study.best_params["x"] <= 0.5


def test_a_constraint_may_be_reported_only_at_the_end():
    def train(config):
        *early, last = training(config)
        return [*early, {**last, "memory": config["y"]}]

    search = searcher(constraints=lambda metrics: metrics["memory"] - 0.5)
    run(search, train, 40, asha(), 2)
    assert "PRUNED" in states(search) and search.study.best_params["y"] <= 0.5


@pytest.mark.parametrize(
    ("constraints", "error"), [(lambda metrics: metrics["typo"], KeyError), (lambda metrics: True, TypeError)]
)
def test_a_wrong_constraint_raises_and_the_result_is_kept(constraints, error):
    search = searcher(constraints=constraints)
    with pytest.raises(error, match="constraints"):
        run(search, with_memory, 1)
    assert states(search) == ["COMPLETE"]
    assert search.study.trials[0].system_attrs["constraints"] == [math.inf]


@pytest.mark.parametrize(
    ("given", "num_samples", "budget"),
    [(None, 12, 12), (500, 12, 500), (None, sys.maxsize, None), (None, -1, None)],
)
@pytest.mark.parametrize("has_own_space", [False, True])
def test_the_budget_reaches_the_sampler(given, num_samples, budget, has_own_space):
    search = SRDESearch(PLANE if has_own_space else None, "loss", "min", budget=given)
    config = {"constant": 1} if has_own_space else PLANE
    SearchGenerator(ConcurrencyLimiter(search, 2)).set_search_properties(
        None, None, config, num_samples=num_samples
    )
    assert search.study.sampler.__getstate__()["budget"] == budget


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "rule",
    [
        lambda config: config["net"]["depth"] * config["net"]["width"] - config["net"]["most"],
        lambda config: config["net/depth"] * config["net/width"] <= 12,
        lambda config: 50 - config["net"]["depth"] * config["net"]["width"],
    ],
)
def test_a_rule_reads_the_config_as_a_trial_does(rule, seed):
    search = searcher(NESTED, known_constraint=rule, seed=seed)
    runs = run(
        search, lambda config: [{"loss": abs(config["net"]["depth"] * config["net"]["width"] - 30)}], 12
    )
    sizes = [each.config["net"]["depth"] * each.config["net"]["width"] for each in runs]
    assert max(sizes) <= 12 or min(sizes) >= 50
    assert "RUNNING" not in states(search)


@pytest.mark.filterwarnings("error")
def test_no_trial_runs_that_breaks_a_rule_over_all_values_unless_it_is_given():
    space = {name: tune.uniform(0.1, 1) for name in "xyz"}
    options = {"known_constraint": lambda config: sum(config.values()) - 0.5}
    assert sum(searcher(space, **options).suggest("first").values()) <= 0.5
    given = dict.fromkeys("xyz", 1.0)
    assert searcher(space, points_to_evaluate=[given], **options).suggest("first") == given


@pytest.mark.parametrize(("space", "name"), [(PLANE, "typo"), (layers, "size"), (layers, "width")])
def test_a_rule_that_could_not_hold_is_refused(space, name):
    search = SRDESearch(space, "loss", "min", known_constraint=lambda config: config[name] - 20)
    with pytest.raises(ValueError, match=f"known_constraint reads '{name}'"):
        search.suggest("first")


@pytest.mark.parametrize(
    "hidden",
    [tune.choice([dict, list]), tune.choice(np.arange(3)), np.zeros(9), [len], tune.sample_from(lambda _: 1)],
)
@pytest.mark.filterwarnings("ignore:Choices for a categorical")
def test_a_rule_cannot_read_what_ray_hides(hidden):
    space = {**PLANE, "net": {"part": hidden}}
    with pytest.raises(ValueError, match="'net/part', but that holds an object"):
        searcher(space, known_constraint=lambda config: config["net"]["part"] is None).suggest("first")
    runs = run(searcher(space, known_constraint=lambda config: config["x"] - 0.2), bowl, 5)
    assert max(each.config["x"] for each in runs) <= 0.2


@pytest.mark.filterwarnings("ignore:Choices for a categorical")
def test_a_config_to_start_from_cannot_name_what_ray_hides():
    space = {"kind": tune.choice([dict, None])}
    assert searcher(space, points_to_evaluate=[{"kind": None}]).suggest("first") == {"kind": None}
    with pytest.raises(ValueError, match="'kind' holds an object"):
        searcher(space, points_to_evaluate=[{"kind": dict}])


@pytest.mark.filterwarnings("error")
def test_a_rule_reads_a_single_choice_and_an_empty_dict_from_the_start():
    def rule(config):
        return config["x"] * config["factor"] - config["limits"].get("most", 0.2)

    search = searcher({**PLANE, "factor": tune.choice([5]), "limits": {}}, known_constraint=rule)
    assert max(each.config["x"] for each in run(search, bowl, 3)) <= 0.04


def test_a_rule_may_read_a_conditional_parameter():
    search = SRDESearch(layers, "loss", "min", seed=0, known_constraint=lambda c: c["dropout"] - 0.5)
    runs = run(search, lambda config: [{"loss": -config.get("dropout", 0)}], 20)
    assert {each.config["drops"] for each in runs} == {False, True}
    assert 0.4 < max(each.config.get("dropout", 0) for each in runs) <= 0.5


def test_known_results_of_several_objectives():
    points = [{"x": 0.1, "y": 0.2}, {"x": 0.3, "y": 0.4}]
    rewards = np.array([[1, 2], [3, math.nan]])
    search = SRDESearch(PLANE, ["a", "b"], ["min", "max"], points, evaluated_rewards=rewards)
    assert states(search) == ["COMPLETE", "FAIL"]
    assert search.study.trials[0].values == [1, 2]


def test_configs_to_start_from_may_be_nested_and_hold_constants():
    first = {"net": {"depth": 2, "width": 3.0, "most": 12}, "data": "set"}
    assert searcher(NESTED, points_to_evaluate=[first]).suggest("a") == {"net": {"depth": 2, "width": 3.0}}
    search = searcher(NESTED, points_to_evaluate=[first, first], evaluated_rewards=[0.5, math.nan])
    assert states(search) == ["COMPLETE", "FAIL"]
    with pytest.raises(ValueError, match="net/width"):
        searcher(NESTED, points_to_evaluate=[{"net": {"depth": 2}}])


def test_a_function_can_define_a_conditional_space():
    def space(trial):
        if trial.suggest_categorical("model", ["a", "b"]) == "a":
            trial.suggest_float("x", 0, 1)

    search = SRDESearch(space, "loss", "min", seed=0)
    run(search, lambda config: [{"loss": abs(config.get("x", 9) - 0.3)}], 25, workers=2)
    assert search.study.best_value < 0.02


def test_several_objectives():
    search = SRDESearch(metric=["loss", "memory"], mode=["min", "max"], seed=0)
    search.set_search_properties(None, None, PLANE)
    run(search, lambda config: [{"loss": config["x"] + config["y"], "memory": config["x"]}], 30, workers=2)
    assert len(search.study.best_trials) > 5


def test_a_restored_serial_search_goes_on_as_the_original(tmp_path):
    def make():
        return searcher(
            known_constraint=lambda config: config["x"] - 0.8, constraints=lambda m: m["loss"] - 99
        )

    search = make()
    run(search, training, 12, asha())
    search.suggest("pending")
    search.on_trial_result("pending", {"loss": 10, "training_iteration": 1})
    search.save_to_dir(str(tmp_path))
    restored = cloudpickle.loads(cloudpickle.dumps(make()))  # as the tuner stores it
    restored.restore_from_dir(str(tmp_path))
    configs = []
    for each in (search, restored):
        each.on_trial_complete("pending", {"loss": 9, "training_iteration": 2})
        assert states(each)[-1] == "PRUNED"
        configs.append([later.config for later in run(each, training, 6, first=12)])
    assert configs[0] == configs[1]


@pytest.mark.parametrize("format", "12")
def test_the_stored_samples_open(format):
    search = SRDESearch()
    search.restore(str(Path(__file__).parent / "formats" / format / "searcher.pkl"))
    assert len(states(search)) == 13 and states(search)[-1] == "RUNNING"
    search.on_trial_complete("pending", {"loss": 99, "training_iteration": 1})
    run(search, training, 3, first=12)
    assert states(search)[-4:] == ["PRUNED", *["COMPLETE"] * 3]


def test_a_newer_format_is_refused(tmp_path):
    (tmp_path / "state").write_bytes(cloudpickle.dumps({"format": 99}))
    with pytest.raises(ValueError, match="upgrade"):
        SRDESearch().restore(str(tmp_path / "state"))


def test_a_study_in_a_database_goes_on(tmp_path):
    for first in (0, 8):
        search = searcher(storage=optuna.storages.RDBStorage(f"sqlite:///{tmp_path}/study.db"))
        run(search, bowl, 8, first=first)
    assert len({trial.params["x"] for trial in search.study.trials}) > 14


def test_a_database_may_be_ahead_of_the_checkpoint(tmp_path):
    search = searcher(storage=optuna.storages.RDBStorage(f"sqlite:///{tmp_path}/study.db"))
    for name in ("ends", "goes on"):
        search.suggest(name)
    search.save(str(tmp_path / "state"))
    search.on_trial_complete("ends", {"loss": 1})
    restored = SRDESearch()
    restored.restore(str(tmp_path / "state"))
    for name in ("ends", "goes on"):
        restored.on_trial_result(name, {"loss": 2, "training_iteration": 1})
        restored.on_trial_complete(name, {"loss": 2, "training_iteration": 1})
    assert [trial.value for trial in restored.study.trials] == [1, 2]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sampler": SRDESampler(), "budget": 5}, "sampler"),
        ({"constraints": {"memory": 1}}, "constraints"),
        ({"constraints": len, "constraints_func": len}, "keep one"),
        ({"max_t": 0}, "max_t"),
        ({"budget": 0}, "budget"),
        ({"space": PLANE, "metric": ["a", "b"], "mode": ["min", "obs"]}, "obs"),
        ({"space": {"a": tune.choice([1, tune.uniform(0, 1)])}, "metric": "loss", "mode": "min"}, "'a'"),
    ],
)
def test_bad_arguments_are_refused_by_name(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        SRDESearch(**options)
