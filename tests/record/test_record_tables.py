"""Rows meet their own points, equal readings are kept, slips are replaced, and other outputs stay."""

import math
import pickle
import random
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from srde_asktell import LSRTDE, Categorical, Experiment, Float, MissingConstraintsWarning, analyze, minimize

SPACE = {"temp": Float(20, 90), "salt": Categorical(["Na", "K"])}
QUICK = {"seed": 0, "options": {"screening": False}}
ROWS = [{"temp": temp, "salt": "K", "value": temp / 10} for temp in (30, 40, 50, 60, 70)]


@pytest.fixture
def run(tmp_path):
    return Experiment(tmp_path / "run.jsonl", SPACE, **QUICK)


def values(rows):
    return [row["value"] for row in rows]


def by_id(table, ids):
    return table.assign(id=ids)[["id", "value"]]


LABELLINGS = {
    "id-column": by_id,
    "id-index": lambda table, ids: table.set_axis(pd.Index(ids, name="id"))["value"],
    "ids-in-an-unnamed-index": lambda table, ids: table.set_axis(ids)[["value"]],
    "places-in-the-index": lambda table, ids: table["value"],
    "places-as-floats": lambda table, ids: table["value"].set_axis(table.index * 1.0),
    "ids-as-text": lambda table, ids: by_id(table, list(map(str, ids))),
    "an-index-that-was-reset": lambda table, ids: table[["value"]].reset_index(),
    "parameters": lambda table, ids: table,
    "a-parameter-as-the-index": lambda table, ids: table.set_index("temp")["value"],
}


@settings(max_examples=60)
@given(st.sampled_from(list(LABELLINGS)), st.permutations(range(5)), st.booleans(), st.integers(0, 7))
def test_a_shuffled_table_meets_its_trials(labelling, order, is_a_dict, n_earlier):
    optimizer = LSRTDE(SPACE, seed=0)
    optimizer.ask_many(n_earlier)
    batch = optimizer.ask_many(5)
    table = pd.DataFrame(batch.params)
    told = LABELLINGS[labelling](table.assign(value=table.temp), [trial.id for trial in batch]).iloc[order]
    if labelling in ("parameters", "an-index-that-was-reset"):
        told = told.reset_index(drop=True)
    optimizer.tell_many(batch, dict(told) if is_a_dict and told.ndim == 2 else told)
    assert optimizer.best.value == optimizer.best.params["temp"] == table.temp.min()


def test_trials_that_were_sorted_with_their_table_stay_with_their_rows(run):
    for trial in run.ask_many(3):
        run.abandon(trial)
    batch = run.ask_many(4)
    table = pd.DataFrame(batch.params).assign(id=[trial.id for trial in batch]).iloc[[2, 0, 3, 1]]
    run.tell_many([batch[place] for place in table.index[:2]], table.temp[:2].rename(None))
    run.tell_many(table.id[2:], table.temp[2:])
    assert all(row["value"] == row["params_temp"] for row in run.history) and run.n_told == 4


@pytest.mark.parametrize(
    "told",
    [
        pd.Series([1.0, 2.0, 3.0], [7, 5, 9]),
        pd.DataFrame({"temp": [21, 22, 23], "value": [1, 2, 3]}),
        {"value": pd.Series([1, 2, 3], [2, 1, 0]), "constraint_0": [0, 0, 1]},
    ],
    ids=["foreign-index", "some-other-settings", "two-orders"],
)
def test_rows_that_may_be_anyones_are_refused(run, told):
    with pytest.raises(ValueError, match=r"named id|different indexes"):
        run.tell_many(run.ask_many(3), told)
    assert run.n_told == 0


@pytest.mark.parametrize("is_in_memory", [True, False])
def test_a_result_is_recorded_where_it_was_measured(run, is_in_memory):
    search = LSRTDE(SPACE, seed=0) if is_in_memory else run
    search.tell_many(search.ask_many(3), {"id": [2, 0, 1], "temp": [30, 40, 50], "value": [3, 1, 2]})
    assert (search.best.params["temp"], search.best.value, search.n_told, search.pending) == (40, 1, 3, ())


@pytest.mark.parametrize("columns", ["value", ["value"], ["temp", "salt", "value"]], ids=str)
def test_a_vectorized_function_may_sort_its_table(columns):
    def fun(params):
        table = pd.DataFrame(params).sort_values("temp").assign(value=lambda table: table.temp)[columns]
        return table.reset_index(drop=True) if "salt" in columns else table

    history = minimize(fun, SPACE, 20, vectorized=True, batch_size=5, **QUICK).history
    assert all(row["value"] == row["params_temp"] for row in history)


def test_equal_readings_are_all_kept_and_one_can_be_removed(run):
    assert [run.add({"temp": 50, "salt": "K"}, count) for count in (5, 5, 5, 1)] == [-1, -2, -3, -4]
    run.remove(-4)
    for each in (run, Experiment(run.path)):
        assert (values(each.known), each.best.value) == ([5, 5, 5], 5)
    for number, message in ((-4, "was removed"), (run.ask().id, "only known results")):
        with pytest.raises(ValueError, match=message):
            run.remove([-1, number])
    assert len(run.known) == 3


def test_a_removed_result_does_not_come_back_with_its_table(run):
    run.add_many(ROWS)
    run.remove(-1)
    with pytest.warns(UserWarning, match="removed since"):
        assert run.add_many(ROWS) == 0
        assert Experiment(run.path, known=ROWS).best.value == 4


def test_another_well_is_another_reading(run):
    assert [run.add_many([ROWS[0] | {"well": well}]) for well in ("A1", "B1", "A1")] == [1, 1, 0]


@pytest.mark.parametrize("slip", [{"value": 0.3}, {"temp": 33}], ids=str)
def test_an_edited_table_corrects_its_slip(run, slip):
    run.add_many([ROWS[0] | slip, *ROWS[1:]])
    with pytest.warns(UserWarning, match="replaces"):
        assert run.add_many(ROWS) == 0
    assert (values(run.known), run.best.params["temp"]) == (values(ROWS), 30)


def test_a_table_of_repeats_corrects_nothing(run):
    run.add_many(ROWS[:4])
    assert run.add_many([row | {"value": 9} for row in ROWS[:3]]) == 3
    with pytest.raises(ValueError, match="If that was a slip, use correct"):
        run.add_many([*ROWS[:2], *(row | {"value": 8} for row in ROWS[2:4])])
    assert values(run.known) == [3, 4, 5, 6, 9, 9, 9]


@given(st.floats(allow_nan=False), st.sampled_from([1000.0, 1e-9, -3.5]))
@settings(max_examples=15)
def test_a_reading_comes_back_as_it_was_told(tmp_path_factory, leak, bound):
    run = Experiment(tmp_path_factory.mktemp("leak") / "run", SPACE, limits=[f"leak<={bound}"], **QUICK)
    run.tell(run.ask(), {"value": 1, "leak": leak})
    (row,) = Experiment(run.path).history
    assert (row["leak"], row["feasible"]) == (leak, leak <= bound)


def fit(params):
    return {"value": params["temp"], "best_iteration": np.int64(100 - params["temp"]), "status": "converged"}


def test_other_outputs_are_kept_exported_and_shown(tmp_path):
    result = minimize(fit, SPACE, 12, checkpoint=(path := tmp_path / "run"), **QUICK)
    expected = {"best_iteration": int(100 - result.value), "status": "converged"}
    copy = Experiment(tmp_path / "copy", SPACE, known=pd.DataFrame(result.history))
    answers = result, pickle.loads(pickle.dumps(result)), result.front[0], Experiment(path).best, copy.best
    assert all(each.outputs == expected for each in (*answers, analyze(result).recommend()))
    assert {(row["status"], row["measured_status"]) for row in result.history} == {("ok", "converged")}
    assert "best_iteration" in (tmp_path / analyze(result).report(tmp_path / "page.html")).read_text("utf-8")


def test_a_limit_can_be_put_on_an_output_changed_and_dropped(run):
    watcher = Experiment(run.path)
    run.add_many([row | {"viscosity": 100 - row["temp"]} for row in ROWS] + [ROWS[0] | {"value": 0}])
    with pytest.warns(MissingConstraintsWarning, match="no reading in 1 "):
        run.change(limits=["viscosity<=45"])
        assert (watcher.best.value, watcher.limits) == (6, ["viscosity<=45"])
        run.change(limits=["viscosity<=65"])
    assert watcher.best.params["temp"] == analyze(run).recommend().params["temp"] == 40
    with pytest.raises(ValueError, match="lacks viscosity"):
        watcher.tell(watcher.ask(), 1.0)
    with pytest.raises(ValueError, match="has been changed since"):
        Experiment(run.path, SPACE, limits=["viscosity<=45"])
    run.change(limits=[])
    assert watcher.best.value == 0


def test_limits_and_constraints_travel_apart_in_a_history(tmp_path):
    old = Experiment(tmp_path / "old", SPACE, limits=["p<=1"], **QUICK)
    for value, p, g in ((1, 0.0, 3.0), (2, 2.0, -1.0), (3, 0.5, -2.0)):
        old.tell(old.ask(), {"value": value, "p": p}, [g])
    new = Experiment(tmp_path / "new", SPACE, limits=["p<=5"], known=old.history)
    assert (old.best.value, new.best.value) == (3, 2)


@pytest.mark.parametrize("slip", ["tmep", "Temp", "constrants"])
def test_a_misspelt_name_is_no_other_output(run, slip):
    with pytest.raises(ValueError, match="looks like a slip"):
        run.tell(run.ask(), {"value": 1, slip: 50})


def test_a_weighing_error_still_counts_and_the_rest_are_counted_at_once(tmp_path):
    space, rng = dict.fromkeys("abc", Float(0, 100)), random.Random(0)
    rows = [{"a": 30 + rng.uniform(-0.9, 0.9), "b": 30, "c": 40, "value": value} for value in range(1, 9)]
    with pytest.warns(UserWarning, match=r"1 of 9 results .* breaking the rule a\+b\+c=100: id -9"):
        run = Experiment(
            tmp_path / "run", space, require=["a+b+c=100"], known=[*rows, rows[0] | {"a": 35, "value": 0}]
        )
    assert run.best.value == 1 and [row["legal"] for row in run.known] == [True] * 8 + [False]
    assert all(math.isclose(sum(trial.params.values()), 100) for trial in run.ask_many(12))


def test_a_table_must_say_its_direction_and_its_full_level(run):
    with pytest.raises(ValueError, match="which values are better"):
        analyze([{"number": 0, "state": "COMPLETE", "params_x": 0.5, "value": 1}], {"x": (0, 1)})
    history = [{"params_temp": 30, "params_salt": "K", "value": 1, "fidelity": 5}]
    for read in (run.add_many, LSRTDE(SPACE).add_many, lambda table: analyze(table, SPACE)):
        with pytest.raises(ValueError, match="which level is the full one"):
            read(history)


def test_changing_what_a_result_returned_changes_nothing():
    result = minimize(fit, SPACE, 6, **QUICK)
    result.known.extend(result.history)
    result.history[0]["value"] = -1
    assert result.known == [] and min(values(result.history)) == result.value


def test_the_stored_sample_of_format_7_opens(tmp_path):
    run = Experiment(shutil.copy(Path(__file__).parents[1] / "runner/samples/checkpoint_7.jsonl", tmp_path))
    (told,) = run.history
    assert (told["params_temp"], str(told["lot"]), told["notes"], told["feasible"]) == (
        50,
        "3.10",
        "trüb",
        False,
    )
    assert (run.ids_of([run.best]), run.best.outputs, run.ask().id) == ([-2], {"bar": 3e-15}, 1)


def test_outputs_with_names_near_those_of_parameters_are_kept():
    outputs = {"best_n_estimators": 3, "nodes": 4}
    assert minimize(lambda _: {"value": 1} | outputs, {"n_estimators": (1, 9)}, 1).outputs == outputs


def test_an_attribute_in_optunas_table_is_never_taken_for_the_value(run):
    run.add_many(
        [{"params_temp": 30, "params_salt": "K", "value": 1, "user_attrs_value": 7, "user_attrs_n": 2}]
    )
    assert (run.best.value, run.best.outputs) == (1, {"user_attrs_value": 7, "n": 2})


def test_a_constraint_that_looks_like_a_limit_is_kept(tmp_path):
    rows = minimize(
        lambda p: {"value": p["temp"], "constraints": [50 - p["temp"]], "t": p["temp"]}, SPACE, 12, **QUICK
    )
    assert Experiment(tmp_path / "run", SPACE, limits=["t<=90"], known=rows.history).best.value == rows.value


def test_a_historys_limits_do_not_bind_a_search_without_them(tmp_path, run):
    old = Experiment(tmp_path / "old", SPACE, limits=["p<=1"], known=[row | {"p": 2} for row in ROWS])
    with pytest.warns(UserWarning, match="with the limits p<=1, and this one has none"):
        run.add_many(old.known)
    run.tell(run.ask(), 0.5)
    assert (run.best.value, run.best.feasible) == (0.5, True)


def test_a_table_that_has_moved_on_replaces_nothing(run):
    rows = [*ROWS, ROWS[0] | {"temp": 80}, ROWS[1] | {"value": 9}]
    assert [run.add_many(rows[:5]), run.add_many(rows[1:6])] == [5, 1]
    with pytest.warns(UserWarning, match=r"If those were slips, use remove for \[-2\]"):
        assert run.add_many(rows[2:]) == 1
    assert values(run.known) == values(rows)


def test_readings_that_agree_by_chance_are_kept(run):
    for counts in ((0, 0, 5, 7), (0, 0, 6, 8)):
        assert run.add_many([row | {"value": count} for row, count in zip(ROWS, counts, strict=False)]) == 4


def test_blanks_that_are_filled_in_leave_no_failures(run):
    run.add_many([ROWS[0], *(row | {"value": None} for row in ROWS[1:])])
    with pytest.warns(UserWarning, match="replaces value=nan"):
        run.add_many(ROWS)
    assert values(run.known) == values(ROWS)


def test_a_table_that_was_corrected_since_is_warned_of(run):
    run.add_many(ROWS)
    run.correct(-1, 0.5)
    with pytest.warns(UserWarning, match="was corrected to value=0.5"):
        assert Experiment(run.path, known=ROWS).best.value == 0.5


def test_a_code_that_pandas_made_a_number_doubles_nothing(run):
    run.add_many([ROWS[0] | {"lot": "007"}])
    assert run.add_many([ROWS[0] | {"lot": 7}]) == 0


def test_two_labels_for_one_value_are_refused(run):
    with pytest.raises(ValueError, match="rename all but its value"):
        run.tell(run.ask(), {"value": 1, "value_0": 7})


def test_the_table_of_other_trials_is_refused(run):
    first, second = run.ask_many(3), run.ask_many(3)
    with pytest.raises(ValueError, match="ids of other pending trials"):
        run.tell_many(first, pd.Series([1.0, 2.0, 3.0], [3, 4, 5]))
    run.tell_many(first, table := pd.DataFrame(first.params).assign(value=[1, 2, 3]))
    with pytest.raises(ValueError, match="results of earlier trials"):
        run.tell_many(second, table)
    assert len(run.pending) == 3


def test_the_limits_in_a_history_of_release_0_3_are_left_behind(tmp_path):
    old = Experiment(
        tmp_path / "old", SPACE, limits=["p<=40"], known=[r | {"p": 90 - r["temp"]} for r in ROWS]
    )
    history = pd.DataFrame(old.known).drop(columns="limits")
    assert Experiment(tmp_path / "new", SPACE, limits=["p<=55"], known=history).best.value == 4


def test_a_slip_does_not_come_back_in_another_well(run):
    run.add_many([row | {"well": "A"} for row in ROWS])
    run.correct(-1, 30)
    with pytest.warns(UserWarning, match="was corrected to value=30"):
        assert run.add_many([ROWS[0] | {"well": "B"}]) == 0


def test_rows_that_were_rounded_and_sorted_meet_their_own_trials(run):
    table = pd.DataFrame((batch := run.ask_many(5)).params).round(1).assign(value=range(5))
    run.tell_many(batch, table[::-1].reset_index(drop=True))
    assert all(row["value"] == row["trial"] for row in run.history)


@pytest.mark.parametrize("mend", [lambda run: run.correct(-1, 30), lambda run: run.remove(-1)])
def test_a_slip_does_not_come_back_at_another_setting(run, mend):
    run.add_many(ROWS)
    mend(run)
    with pytest.warns(UserWarning, match=r"was corrected to|removed since"):
        assert run.add_many([ROWS[0] | {"temp": 31}, *ROWS[1:]]) == 0
    assert run.best.value == 4
