import json
import math
import os
import shutil
from collections import namedtuple

import checkpoint_sample as sample
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from runner_objectives import BOX, buggy, hostile, marked, points, sphere

from srde_asktell import Categorical, Experiment, Float, minimize, read_history


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.jsonl"


def stop_at(count):
    return lambda result: result.n_evaluations >= count


def edit_lines(path, edit):
    lines = [json.loads(line) for line in path.read_text().splitlines()]
    for line in lines:
        edit(line)
    path.write_text("".join(f"{json.dumps(line)}\n" for line in lines))


def same_records(first, second):
    return pd.DataFrame(first).equals(pd.DataFrame(second))


def test_a_finished_run_is_returned_and_a_larger_budget_continues_it(path):
    first = minimize(hostile, BOX, 30, checkpoint=path, start_points=marked(1, 2))
    content = path.read_bytes()
    again = minimize(hostile, BOX, 30, checkpoint=path, start_points=marked(1, 2))
    assert (again.value, again.seed, again.n_failed, again.n_calls) == (first.value, first.seed, 2, 30)
    assert same_records(again.history, first.history)
    assert same_records(read_history(path), first.history)
    assert path.read_bytes() == content
    assert minimize(hostile, BOX, 10, checkpoint=path).n_calls == 30

    calls = []
    longer = minimize(lambda x: calls.append(x.tolist()) or sphere(x), BOX, 50, checkpoint=path)
    assert points(longer.history) == points(first.history) + calls[1:]  # another function is checked first
    assert len(calls) == 21


def test_a_target_that_is_met_already_starts_nothing(path):
    minimize(sphere, BOX, 30, checkpoint=path, target=0, start_points=marked(0))
    result = minimize(sphere, BOX, 30, checkpoint=path, target=0)
    assert (result.stop_reason, result.n_calls) == ("target", 1)


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    path = tmp_path_factory.mktemp("unbroken") / "run.jsonl"
    result = minimize(sample.objective, sample.SPACE, 16, **arguments_of_sample(path))
    return path, path.read_bytes(), points(result.history)


def arguments_of_sample(path):
    return {"seed": 0, "checkpoint": path, "start_points": sample.START_POINTS}


@settings(max_examples=20, deadline=None, derandomize=True, database=None)
@given(share=st.floats(0, 1), padding=st.sampled_from([b"", b"\0" * 9]))
def test_a_checkpoint_cut_at_any_byte_resumes_as_the_unbroken_run(unbroken, share, padding):
    path, content, expected = unbroken
    kept = content[: round(share * len(content))]
    path.write_bytes(kept + padding if b"\n" in kept else kept)
    recorded = len(read_history(path))
    assert recorded >= kept.rpartition(b"\n")[0].count(b'"event":"finished"')
    result = minimize(sample.objective, sample.SPACE, 16, **arguments_of_sample(path))
    assert result.n_calls == 16
    assert points(result.history) == points(read_history(path)) == expected


def test_the_bytes_written_per_result_do_not_grow(path):
    sizes = []
    minimize(sphere, BOX, 400, checkpoint=path, algorithm="l-srtde", options={"population_size": 10},
             callback=lambda result: sizes.append(path.stat().st_size))  # fmt: skip
    growth = np.diff(sizes)
    assert growth.min() > 0
    assert growth[-100:].mean() < 1.2 * growth[20:120].mean()


@pytest.mark.parametrize("ticket", [None, [1.0] * 30])
def test_points_that_this_release_would_not_propose_are_resumed(path, ticket):
    def of_another_release(line):
        if "seed" in line:
            line["seed"] += 1
        if ticket and "tickets" in line:
            line["tickets"] = [ticket]

    first = minimize(sphere, BOX, 60, seed=0, checkpoint=path, callback=stop_at(40))
    edit_lines(path, of_another_release)
    resumed = minimize(sphere, BOX, 60, checkpoint=path)
    assert points(resumed.history)[:40] == points(first.history)
    assert len({tuple(point) for point in points(resumed.history)}) > 55  # it does not start over
    assert resumed.value == min(record["value"] for record in resumed.history)


def test_the_stored_sample_resumes(path):
    shutil.copy(sample.sample_path(1), path)
    in_flight = json.loads(path.read_text().splitlines()[-1])
    stored = read_history(path)
    assert len(stored) == sample.RECORDED
    assert stored[0]["message"] == "ArithmeticError: the mesh folded"
    assert [(record["value"], record["feasible"]) for record in stored[1:3]] == [
        (math.inf, False),
        (1.5, True),
    ]
    result = minimize(sample.objective, sample.SPACE, 40, **arguments_of_sample(path))
    assert (result.n_evaluations, result.n_failed) == (40, 1)
    assert points(result.history)[sample.RECORDED][:2] == in_flight["x"][0][:2]


def test_the_stored_sample_of_format_2_resumes(path):
    shutil.copy(sample.sample_path(2), path)
    run = Experiment(path)
    assert [member.values for member in run.front] == [(0.01, 3)]  # its known results lack the constraint
    assert [(record["value_1"], record["legal"]) for record in run.known] == [(4, True), (4.5, False)]
    run.correct(-1, [0.5, 4], constraints=[-1])
    assert [member.values for member in run.front] == [(0.01, 3), (0.5, 4)]
    assert (run.n_told, run.budget, [trial.id for trial in run.pending]) == (16, 40, list(range(17, 25)))
    result = minimize(sample.two_objectives, sample.SPACE, 26, checkpoint=path, **sample.DIRECTIONS)
    assert [record["trial"] for record in result.history] == [0, 1, 2, 3, *range(5, 27)]


def test_the_stored_sample_of_format_3_resumes(path):
    shutil.copy(sample.sample_path(3), path)
    run = Experiment(path)
    assert [member.values for member in run.front] == [(0.01, 3)]
    assert [record["legal"] for record in run.known] == [False, False]
    assert (run.n_told, run.budget, [trial.id for trial in run.pending]) == (16, 40, list(range(17, 25)))
    arguments = {"checkpoint": path, "known_constraint": sample.rule, **sample.DIRECTIONS}
    result = minimize(sample.two_objectives, sample.SPACE, 26, **arguments)
    assert [record["trial"] for record in result.history] == [0, 1, 2, 3, *range(5, 27)]


def test_the_stored_sample_of_format_6_resumes_with_its_function_alone(path):
    shutil.copy(sample.sample_path(6), path)
    with pytest.raises(ValueError, match="fun has changed"):
        minimize(lambda params: -1, sample.SPACE, 6, checkpoint=path)
    result = minimize(sample.objective, sample.SPACE, 6, checkpoint=path)
    assert (result.n_evaluations, result.n_calls, result.history[2]["value"]) == (6, 7, 1.5)


def test_a_new_checkpoint_and_its_folder_are_synced(path, monkeypatch):
    synced = []
    monkeypatch.setattr("os.fsync", lambda descriptor: synced.append(os.fstat(descriptor)))
    run = Experiment(path, BOX)
    assert [status.st_ino for status in synced] == [path.stat().st_ino, path.parent.stat().st_ino]
    for step in (run.ask, lambda: run.tell(0, 1), lambda: minimize(sphere, BOX, 3, checkpoint=path)):
        step()
        assert synced[-1].st_size == path.stat().st_size


def test_a_bug_does_not_poison_the_checkpoint(path):
    with pytest.raises(KeyError):
        minimize(buggy, BOX[:2], 30, checkpoint=path, workers=3, executor="threads")
    minimize(sphere, BOX, 30, seed=0, checkpoint=path, callback=stop_at(10))
    with pytest.raises(KeyError):
        minimize(buggy, BOX, 30, checkpoint=path)
    result = minimize(sphere, BOX, 30, checkpoint=path)
    assert points(result.history) == points(minimize(sphere, BOX, 30, seed=0).history)
    assert result.n_failed == 0


def test_results_outlive_an_error_even_with_no_checkpoint(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with pytest.raises(ZeroDivisionError):
        minimize(sphere, BOX, 30, callback=lambda result: 1 / (result.n_evaluations - 5))
    (saved,) = tmp_path.iterdir()
    assert f"checkpoint={str(saved)!r}" in caplog.text
    assert len(read_history(saved)) == 5


def test_one_last_failure_after_resuming_is_no_bug(path):
    minimize(sphere, BOX, 10, checkpoint=path)
    assert minimize(buggy, BOX, 11, checkpoint=path, same_objective=True).n_failed == 1


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"space": [*BOX[:2], (-5.3, 6)]}, r"another space.*x2 = Float\(low=-5.3, high=5.3.*high=6.0"),
        ({"space": BOX[:2]}, "another space.*no more parameters"),
        ({"space": dict.fromkeys("abc", Float(*BOX[0]))}, "another space"),
        ({"space": namedtuple("Ranges", "a b c")(*BOX)}, "another space"),
        ({"algorithm": "l-srtde"}, "algorithm='srde', not 'l-srtde'"),
        ({"options": {"screening": False}}, "options"),
        ({"seed": 1}, "seed=0, not 1"),
        ({"maximize": True}, "maximize=False, not True"),
        ({"objectives": 2}, "objectives=1, not 2"),
    ],
)
def test_the_checkpoint_of_another_run_is_refused(path, change, reason):
    minimize(sphere, BOX, 5, seed=0, checkpoint=path)
    content = path.read_bytes()
    with pytest.raises(ValueError, match=reason):
        minimize(**{"fun": sphere, "space": BOX, "budget": 9, "checkpoint": path} | change)
    assert path.read_bytes() == content


def test_a_named_tuple_of_bounds_resumes_what_a_dict_stored(path):
    minimize(lambda params: params["b"], dict(zip("abc", BOX, strict=True)), 3, checkpoint=path)
    result = minimize(lambda params: params["b"], namedtuple("Ranges", "a b c")(*BOX), 20, checkpoint=path)
    assert (result.n_evaluations, result.value) == (20, result.params["b"])


def test_choices_need_not_be_plain_data(path):
    def space(*more):
        return {"choice": Categorical([object(), lambda: 0, math.nan, {"a": {2, 1}}, np.arange(2), *more])}

    minimize(lambda params: 0, space(), 3, checkpoint=path)
    assert minimize(lambda params: 0, space(), 6, checkpoint=path).n_evaluations == 6
    with pytest.raises(ValueError, match="another space"):
        minimize(lambda params: 0, space(1), 9, checkpoint=path)


def test_a_live_run_can_be_read_but_not_joined(path):
    def callback(result):
        assert len(read_history(path)) == result.n_evaluations
        with pytest.raises(RuntimeError, match="in use by a live run"):
            minimize(sphere, BOX, 3, checkpoint=path)

    assert minimize(sphere, BOX, 3, checkpoint=path, callback=callback).n_evaluations == 3


@pytest.mark.parametrize(
    ("damage", "reason"),
    [
        (lambda text: b"my notes", "not a checkpoint"),
        (lambda text: b'{"kind": "other"}\n', "not a checkpoint"),
        (lambda text: b"\x80\x04\x95", "not a checkpoint"),
        (lambda text: text.decode().encode("utf-16"), "UTF-16"),
        (lambda text: text.replace(b'"format":', b'"format":9'), "newer srde-asktell"),
        (lambda text: text.replace(b'"results":[', b'"results":[[', 1), "line 5 .* damaged"),
        (lambda text: text + text.splitlines(keepends=True)[-1], "line 10 .* has a result already"),
    ],
)
def test_a_file_that_cannot_be_read_is_explained_and_left_alone(path, damage, reason):
    minimize(sphere, BOX, 3, checkpoint=path)
    path.write_bytes(content := damage(path.read_bytes()))
    with pytest.raises(ValueError, match=reason):
        minimize(sphere, BOX, 9, checkpoint=path)
    assert path.read_bytes() == content


def test_a_checkpoint_saved_by_an_editor_resumes(path):
    first = minimize(sphere, BOX, 3, checkpoint=path)
    path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes().replace(b"\n", b"\r\n\r\n").rstrip())
    minimize(sphere, BOX, 5, checkpoint=path)
    assert read_history(path)[:3] == first.history
    assert len(read_history(path)) == 5


def test_a_path_that_cannot_be_a_checkpoint_is_explained(tmp_path):
    with pytest.raises(FileNotFoundError, match="create the folder"):
        minimize(pytest.fail, BOX, 3, checkpoint=tmp_path / "missing" / "run")
    with pytest.raises(ValueError, match="must name a file"):
        minimize(pytest.fail, BOX, 3, checkpoint=tmp_path)
