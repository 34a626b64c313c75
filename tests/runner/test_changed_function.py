"""A run resumes only with the function that gave its results."""

import argparse
import asyncio
import functools
import math
import sys
from configparser import ConfigParser

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from runner_objectives import BOX, marked, run_script, sphere
from scipy import interpolate, optimize

from srde_asktell import Experiment, minimize, minimize_async, read_history, run_program, scipy_method

QUICK = {"seed": 0, "options": {"screening": False}}
REFUSAL = "has changed since.*another checkpoint.*same_objective=True"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.jsonl"


def run(path, fun, budget=10, **more):
    return minimize(fun, BOX, budget, checkpoint=path, **QUICK | more)


@pytest.mark.parametrize("more", [{}, {"budget": 20}, {"target": 1e9}, {"workers": 2}], ids=str)
def test_an_edit_that_changes_the_best_result_is_refused_and_changes_nothing(path, more):
    run(path, lambda x: x @ x)
    before = path.read_bytes()
    with pytest.raises(ValueError, match=REFUSAL):
        run(path, lambda x: (x - 3) @ (x - 3) + 10, **more)
    assert path.read_bytes() == before


def test_an_edit_that_keeps_the_result_costs_one_call_once(path):
    best, calls = run(path, sphere).x.tolist(), []

    def tidied(x):
        calls.append(x.tolist())
        return sum(each**2 for each in reversed(x))

    assert run(path, tidied, 12).n_calls == 13
    run(path, tidied, 14)
    assert (calls[0], len(calls)) == (best, 5)
    assert len(read_history(path)) == 14


def test_the_old_results_can_be_vouched_for(path):
    run(path, sphere)
    for is_vouched_for in (True, False):  # the file remembers
        assert run(path, lambda x: 99, 11, same_objective=is_vouched_for).n_calls == 11


class Model:
    def __init__(self, offset):
        self.offset = offset

    def __call__(self, x):
        return x @ x + self.offset


HOLDERS = {
    "closure": lambda k: lambda x: x @ x + k,
    "default": lambda k: lambda x, offset=k: x @ x + offset,
    "partial": lambda k: functools.partial(lambda offset, x: x @ x + offset, k),
    "instance": Model,
    "method": lambda k: Model(k).__call__,
    "dict": lambda k: (lambda held: lambda x: x @ x + held["a"][0])({"a": [k]}),
    "set": lambda k: (lambda held: lambda x: x @ x + sum(held))({k, 9}),
    "array": lambda k: (lambda held: lambda x: x @ x + held.max())(np.full((150_000, 2), [0, k])),
    "table": lambda k: (lambda held: lambda x: x @ x + held.a[0])(pd.DataFrame({"a": [k], "b": ["text"]})),
    "options": lambda k: (lambda held: lambda x: x @ x + held.a[0])(argparse.Namespace(a=[k])),
    "library's function": lambda k: (lambda held: lambda x: held(x @ x))([np.sqrt, np.log][k]),
    "vectorize": lambda k: np.vectorize(lambda x: x @ x + k, signature="(n)->()"),
    "spline": lambda k: (lambda held: lambda x: x @ x + held(0))(interpolate.CubicSpline([0, 1], [k, 5])),
    "parser": lambda k: (lambda held: lambda x: x @ x + held.getint("DEFAULT", "k"))(ConfigParser({"k": k})),
    "mask": lambda k: (lambda held: lambda x: x @ x + held.sum())(np.ma.masked_greater([0, 1], k)),
    "compiled": lambda k: (lambda held: lambda x: x @ x + held[1])([np.random.default_rng, k]),
    "cached": lambda k: (lambda held: lambda x: x @ x + held())(functools.cache(lambda: k)),
}


@pytest.mark.parametrize("make", HOLDERS.values(), ids=HOLDERS)
def test_what_the_function_holds_is_part_of_it(path, make):
    run(path, make(0))
    assert run(path, make(0)).n_calls == 10
    with pytest.raises(ValueError, match=REFUSAL):
        run(path, make(1))


SCRIPT = """
import logging, threading
import numpy as np
from srde_asktell import minimize
import model
NAMES, RNG = {"a", "b", "c", "d"}, np.random.default_rng()
LOCK, LOG, OFFSET = threading.Lock(), logging.getLogger(), 0
def fun(x):
    import late
    with LOCK:
        LOG.debug(RNG.random())
    return model.loss(x) + late.term() + OFFSET + len(NAMES)
print(minimize(fun, [(0, 1)], 3, checkpoint="run.jsonl").n_calls)
"""


@pytest.mark.slow
@pytest.mark.parametrize("edited", ["script", "model", "late", None])
def test_an_edit_is_found_in_any_file_and_a_comment_is_none(tmp_path, edited):
    def run_version(version):
        number = {name: 10 if version and name == edited else 0 for name in ("script", "model", "late")}
        comment = "# now with a comment\n" * version
        (tmp_path / "model.py").write_text(f"{comment}def loss(x):\n    return x[0] + {number['model']}\n")
        (tmp_path / "late.py").write_text(f"def term():\n    return {number['late']}\n")
        return run_script(tmp_path, comment + SCRIPT.replace("(), 0", f"(), {number['script']}"))

    assert run_version(0).stdout == "3\n"
    done = run_version(1)
    assert "has changed since" in done.stderr if edited else done.stdout == "3\n", done.stderr


@pytest.mark.slow
def test_a_file_that_is_edited_in_mid_run_is_not_taken_for_the_old_one(path, monkeypatch):
    def fun(x):
        from edited_in_mid_run import OFFSET

        return x @ x + OFFSET

    (module := path.with_name("edited_in_mid_run.py")).write_text("OFFSET = 0")
    monkeypatch.syspath_prepend(path.parent)
    run(path, fun, executor="processes", workers=1, callback=lambda _: module.write_text("OFFSET = 100"))
    with pytest.raises(ValueError, match=REFUSAL):
        run(path, fun, executor="processes", workers=1)


@pytest.mark.parametrize(
    ("old", "new", "more"),
    [
        (lambda x: (x @ x, [-1]), lambda x: (x @ x, [1]), {}),
        (lambda x: x @ x, lambda x: (x @ x, [1]), {}),
        (lambda x: x @ x, lambda x: math.nan, {}),
        (lambda x: x @ x * 1e-20, lambda x: x @ x * 2e-20, {}),
        (lambda x: [x[0], x[1]], lambda x: [x[0], x[2]], {"objectives": 2}),
        (lambda x: x[:, 0], lambda x: x[:, 1], {"vectorized": True}),
        (lambda x, n: x @ x, lambda x, n: x @ x + (n == 9), {"fidelity": {1: 1, 9: 9}, "options": {}}),
    ],
    ids=["constraint", "new constraint", "nan", "tiny", "second objective", "vectorized", "full level"],
)
def test_all_of_the_result_must_agree(path, old, new, more):
    run(path, old, **more)
    with pytest.raises(ValueError, match=REFUSAL):
        run(path, new, **more)


@settings(max_examples=20, derandomize=True, deadline=None)
@given(seed=st.integers(0, 999), noise=st.floats(1e-6, 1), maximize=st.booleans())
def test_known_noise_is_allowed_for(tmp_path_factory, seed, noise, maximize):
    path, rng = tmp_path_factory.mktemp("noise") / "run", np.random.default_rng(seed)
    more = {"start_points": marked(*[0] * 9), "maximize": maximize}
    run(path, lambda x: noise * rng.normal(), 20, **more)
    with pytest.raises(ValueError, match=REFUSAL):
        run(path, lambda x: noise * (rng.normal() + 30), 21, **more)
    assert run(path, lambda x: rng.normal() * noise, 21, **more).n_calls == 22


def test_srdes_own_replicates_tell_the_noise(path):
    rng = np.random.default_rng(0)
    run(path, lambda x: x @ x + 0.3 * rng.normal(), 80, options={})
    with pytest.raises(ValueError, match=REFUSAL):
        run(path, lambda x: x @ x + 0.3 * rng.normal() + 9, 80, options={})
    assert run(path, lambda x: 0.3 * rng.normal() + x @ x, 80, options={}).n_calls == 81


def test_noise_that_no_replicate_has_shown_is_measured(path):
    rng = np.random.default_rng(0)
    run(path, lambda x: x @ x + 0.1 * rng.normal())
    with pytest.raises(ValueError, match=REFUSAL):
        run(path, lambda x: x @ x + 0.1 * rng.normal() + 1.5)
    assert 12 <= run(path, lambda x: 0.1 * rng.normal() + x @ x).n_calls <= 15


def test_a_package_that_pip_put_on_the_path_is_not_the_users_code(path, monkeypatch):
    (path.parent / "solver-1.dist-info").mkdir()
    (path.parent / "solver-1.dist-info/RECORD").write_text("installed_solver.py,,\n")
    (path.parent / "installed_solver.py").write_text("CALLS = 0\ndef solve(x):\n    return x @ x + 0 * CALLS")
    monkeypatch.syspath_prepend(path.parent)
    import installed_solver

    run(path, installed_solver.solve)
    installed_solver.CALLS = 1
    assert run(path, installed_solver.solve).n_calls == 10


def test_an_edit_that_breaks_the_function_raises_its_error(path, caplog):
    run(path, sphere)
    with pytest.raises(ZeroDivisionError):
        run(path, lambda x: 1 / 0, 20)
    assert "same_objective=True" in caplog.text
    assert run(path, sphere).n_calls == 10


def test_a_passing_failure_or_a_chance_tie_is_no_change(path):
    run(path, lambda x: float(x[0] > 0))
    readings = iter([math.nan, 1.0, 1.0, 0.0])
    assert run(path, lambda x: next(readings)).n_calls == 14


def test_a_mended_function_gets_the_trials_again_if_all_had_failed(path):
    run(path, lambda x: math.nan)
    assert run(path, sphere).n_failed == 0


def test_results_from_elsewhere_are_not_asked_of_the_function(path):
    run(path, sphere, known=[{"x0": 0, "x1": 0, "x2": 0, "value": -1}])
    experiment = Experiment(path)
    experiment.correct(3, -2)
    experiment.tell(experiment.ask(), -3)
    assert run(path, lambda x: sphere(x), 11).value == -3


def test_the_file_that_an_interrupted_run_leaves_knows_its_function(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with pytest.raises(ZeroDivisionError):
        minimize(sphere, BOX, 9, callback=lambda result: 1 / 0, **QUICK)
    (saved,) = tmp_path.iterdir()
    with pytest.raises(ValueError, match=REFUSAL):
        run(saved, lambda x: -1)


def test_async_functions_and_scipys_arguments(path):
    def resume(offset):
        async def fun(x):
            return x @ x + offset

        asyncio.run(minimize_async(fun, BOX, 5, checkpoint=path, **QUICK))

    def through_scipy(offset):
        options = {"maxfev": 5, "checkpoint": path.with_name("scipy"), **QUICK}
        optimize.minimize(
            lambda x, k: x @ x + k, [0] * 3, (offset,), scipy_method, bounds=BOX, options=options
        )

    for each in (resume, through_scipy):
        each(0)
        with pytest.raises(ValueError, match=REFUSAL):
            each(1)


@pytest.mark.slow
@pytest.mark.parametrize("edited", ["command", "template", "script", "script in a pipe"])
def test_a_program_is_its_command_its_templates_and_the_files_that_it_names(path, monkeypatch, edited):
    def run_version(version, **more):
        number = {name: version * edited.startswith(name) for name in ("command", "template", "script")}
        (path.parent / "deck").write_text(f"{{x}} + {number['template']}")
        code = f"import sys; print(eval(open('deck').read()) + int(sys.argv[1]) + {number['script']})"
        (path.parent / "solve.py").write_text(code)
        command = [sys.executable, "-S", "solve.py", str(number["command"])]
        if edited == "script in a pipe":
            command = ["sh", "-c", f"{sys.executable} -S {path.parent}/solve.py 0 | tail -1"]
        return run_program(path, command, templates=["deck"], **more).n_calls

    monkeypatch.chdir(path.parent)
    Experiment(path, {"x": (0, 1)}, 2)
    assert (run_version(0), run_version(0)) == (2, 2)
    with pytest.raises(ValueError, match=r"the program has changed since.*new experiment.*--same-objective"):
        run_version(1)
    assert run_version(1, same_objective=True) == 2
