"""SRDESearchCV goes on from its own checkpoint, and from no other file."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import joblib
import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats
from sklearn.base import clone
from sklearn.exceptions import FitFailedWarning
from sklearn.linear_model import Ridge
from sklearn.metrics import fbeta_score, make_scorer
from sklearn.model_selection import GroupKFold, KFold, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils import check_random_state
from toy_estimator import Toy, tried

from srde_asktell import Categorical, Float, Int
from srde_sklearn import SRDESearchCV

HERE = Path(__file__).parent
X, y = np.arange(24.0).reshape(12, 2), np.arange(12) % 2
SPACE = {"x": stats.loguniform(0.01, 1), "other": ["a", (1, 2), Ridge()]}
METRICS = {"near": lambda toy, rows, y: toy.score(rows) * rows.sum(), "odd": lambda *_: np.inf}
FITTED = []


class Counted(Toy):
    def fit(self, rows, targets=None, sample_weight=None):
        FITTED.append(self.x)
        return super().fit(rows)

    def score(self, rows, targets=None, sample_weight=None):
        return super().score(rows)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "search.jsonl"


def search(path, **options):
    usual = {"estimator": Counted(0.1), "param_distributions": SPACE, "n_iter": 4, "cv": 2, "refit": False}
    return SRDESearchCV(checkpoint=path, **{**usual, "random_state": 0, **options})


def refitted(unfitted, *data, **params):
    """How many candidates of two folds it fits."""
    FITTED.clear()
    unfitted.fit(*data or (X, y), **params)
    return len(FITTED) / 2


def table(fitted, rows=None, times=True):
    columns = fitted.cv_results_.items()
    return {name: repr(list(each[:rows])) for name, each in columns if times or not name.endswith("_time")}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "options",
    [
        {"scoring": METRICS, "return_train_score": True, "cv": KFold(2, shuffle=True), "random_state": None},
        {
            "estimator": Counted(0.9, fails_above=0.2),
            "error_score": 5,
            "scoring": lambda toy, *_: {"a": toy.x},
        },
        {"param_distributions": [SPACE, {}, {"x": Int(0, 9)}], "start_points": [{"x": 0.7}], "n_jobs": 4},
    ],
    ids=["unseeded", "failures", "rounds"],
)
def test_a_search_that_is_cut_off_ends_like_an_unbroken_one(path, options):
    options = {**options, "n_iter": 9}
    with joblib.parallel_config("threading"):
        whole = search(path, **options).fit(X, y)
        assert refitted(again := search(path, **options)) == 0 and table(again) == table(whole)
        if options.get("random_state", 0) == 0:
            assert table(search(None, **options).fit(X, y), times=False) == table(whole, times=False)
        lines = path.read_bytes().splitlines(keepends=True)
        for kept in (1, 6):
            path.write_bytes(b"".join(lines[: 1 + kept]) + lines[1 + kept][:40])
            assert refitted(again) == 9 - kept and table(again, times=False) == table(whole, times=False)
            assert len([json.loads(line, parse_constant=pytest.fail) for line in path.open()]) == 10


def test_other_arguments_continue_the_search(path):
    first = search(path, start_points=[{"x": 0.7}]).fit(X, y)
    longer = search(path, n_iter=20, start_points=[{"x": 0.02}, {"x": 0.7}], refit=True)
    assert refitted(longer) == 16.5 and tried(longer)[:5] == [*tried(first), 0.02]
    assert list(longer.cv_results_["mean_fit_time"][:4]) == list(first.cv_results_["mean_fit_time"])
    assert refitted(shorter := search(path)) == 0 and table(shorter) == table(first)


def test_a_continued_grid_has_each_candidate_once(path):
    space = {"x": Float(0, 0.3, step=0.1), "other": Categorical(["a", "b", None])}
    for n_iter in (3, 7, 12):
        fitted = search(path, param_distributions=space, n_iter=n_iter).fit(X, y)
    assert len({str(each) for each in fitted.cv_results_["params"]}) == 12


def test_a_search_that_is_out_of_time_still_has_all_that_was_saved(path):
    whole = search(path).fit(X, y)
    lines = path.read_text().splitlines(keepends=True)
    path.write_text("".join(lines[:2] + lines[3:]))
    assert refitted(late := search(path, n_iter=9, time_limit=1e-9)) == 0
    assert tried(late) == [tried(whole)[row] for row in (0, 2, 3)]


@pytest.mark.parametrize(
    ("options", "data", "difference"),
    [
        ({}, {"X": X + np.eye(12, 2)}, "X"),
        ({}, {"y": 1 - y}, "y"),
        ({}, {"sample_weight": np.ones(12)}, "sample_weight"),
        ({"cv": GroupKFold(2)}, {"groups": np.arange(12) // 3}, "the folds, groups"),
        ({"cv": KFold(2, shuffle=True)}, {}, "the folds"),
        ({"estimator": Toy(0.1)}, {}, "the estimator's class"),
        ({"estimator": Counted(0.1, fails_above=7)}, {}, "the estimator's fails_above"),
        ({"scoring": lambda *_: 1}, {}, "scoring"),
        ({"return_train_score": True}, {}, "return_train_score"),
        ({"random_state": 1}, {}, "random_state"),
        (
            {"param_distributions": {**SPACE, "x": stats.uniform(0.01, 0.99)}},
            {},
            r"param_distributions\['x'\]",
        ),
        ({"param_distributions": {**SPACE, "other": ["a", (1, 2), Ridge(2)]}}, {}, r"\S+\['other'\]"),
    ],
)
def test_the_checkpoint_of_another_search_is_refused(path, options, data, difference):
    search(path, n_iter=1).fit(X, y)
    before = path.read_bytes()
    with pytest.raises(ValueError, match=f"differs in {difference}: undo"):
        search(path, **options).fit(**{"X": X, "y": y, **data})
    assert path.read_bytes() == before and os.listdir(path.parent) == [path.name]


def scaled(factor):
    return lambda toy, *_: factor * toy.x


def circular(value):
    found = {"value": value, "pattern": re.compile("a")}
    found["first"] = found["second"] = found
    return SimpleNamespace(**found)


def texts(word):
    return [word, word[:1] + word[1:], "c", "d"]


def unsorted(value):
    return sparse.csr_matrix(([value, 1.0], [1, 0], [0, 2, 2, 2, 2]))


FRAME = pd.DataFrame({"a": [1.0, 2, 3, 4], "b": [5.0, 6, 7, np.nan], "c": list("wxyz")})


@pytest.mark.parametrize(
    ("first", "same", "other"),
    [
        (X, np.asfortranarray(X), X.astype(np.float32)),
        (FRAME, pd.concat([FRAME[name] for name in FRAME], axis=1), FRAME.astype({"c": "category"})),
        (FRAME, FRAME.astype({"c": object}), FRAME.rename(columns={"a": "z"})),
        (unsorted(2.0), unsorted(2.0).sorted_indices(), unsorted(3.0)),
        (texts("ab"), ["ab", "ab", "c", "d"], texts("ac")),
    ],
    ids=["array", "blocks", "labels", "sparse", "texts"],
)
def test_data_are_compared_by_their_content(path, first, same, other):
    search(path, n_iter=1).fit(first)
    assert refitted(search(path, n_iter=1), same) == 0
    with pytest.raises(ValueError, match="differs in X:"):
        search(path).fit(other)


@pytest.mark.parametrize(
    ("first", "same", "other"),
    [
        (lambda rows: rows + 1, lambda rows: rows + 1, lambda rows: rows - 1),
        (scaled(2), scaled(2), scaled(3)),
        (
            make_scorer(fbeta_score, beta=2),
            make_scorer(fbeta_score, beta=2),
            make_scorer(fbeta_score, beta=1),
        ),
        (np.log1p, np.log1p, np.sqrt),
        (KFold(2), KFold(2), KFold(3)),
        (stats.norm(1), stats.norm(1), stats.norm(2)),
        (circular(1), circular(1), circular(2)),
        (
            make_pipeline(FunctionTransformer(), Ridge()),
            make_pipeline(FunctionTransformer(), Ridge(), verbose=True),
            Ridge(),
        ),
    ],
)
def test_objects_are_compared_by_their_content(path, first, same, other):
    def holding(value):
        check_random_state(None).random()
        return search(path, estimator=Counted(other=value), param_distributions={"x": [1]}, n_iter=1)

    assert [refitted(holding(each)) for each in (first, same)] == [1, 0]
    with pytest.raises(ValueError, match="differs in the estimator's other"):
        holding(other).fit(X, y)


def test_folds_may_come_from_a_generator_but_not_from_chance(path):
    class Restless(KFold):
        def split(self, rows, *_, **__):
            return KFold(2, shuffle=True).split(rows)

    with pytest.raises(ValueError, match="other folds each time"):
        search(path, cv=Restless(2)).fit(np.zeros((99, 1)))
    assert [refitted(search(path, cv=KFold(2).split(X))) for _ in range(2)] == [4, 0]


def test_nested_cross_validation_mixes_no_results(path):
    with pytest.warns(FitFailedWarning, match="each outer fold its own checkpoint"):
        scores = cross_validate(search(path, refit=True), X, y, cv=2)["test_score"]
    assert np.isnan(scores).tolist() == [False, True]
    assert refitted(clone(search(path)), X[6:], y[6:]) == 0


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda text: "a,b", "not a checkpoint of SRDESearchCV"),
        (lambda text: '{"kind":"srde-asktell checkpoint"}\n', "not a checkpoint of SRDESearchCV"),
        (lambda text: text.replace('"format": 1, "seed"', '"format": 2, "new"'), "upgrade srde-asktell"),
        (lambda text: text.replace('"row": 0', '"row" 0'), "line 2 .* is damaged"),
    ],
)
def test_a_file_that_cannot_be_read_is_left_alone(path, edit, message):
    search(path, n_iter=1).fit(X, y)
    path.write_text(text := edit(path.read_text()))
    with pytest.raises(ValueError, match=message):
        search(path).fit(X, y)
    assert path.read_text() == text and os.listdir(path.parent) == [path.name]


def test_a_bad_path_is_refused_before_any_fit(path):
    for bad, message in (
        (path.parent, "must name a file"),
        (path / "a", "create the folder"),
        (1, "checkpoint"),
    ):
        with pytest.raises((ValueError, OSError), match=message):
            refitted(search(bad))
        assert not FITTED


def test_a_search_without_any_success_leaves_nothing_to_resume(path):
    path.write_text('{"kind": "srde-sk')
    with pytest.raises(ValueError, match="All the 8 fits failed"):
        search(path, estimator=Counted(fails_above=-1)).fit(X, y)
    assert refitted(search(path)) == 4


def test_a_file_that_is_deleted_meanwhile_is_written_again_and_a_replaced_one_is_not(path):
    def deleting(toy, *_):
        return path.unlink(missing_ok=True) or toy.x

    assert [refitted(search(path, scoring=deleting)) for _ in range(2)] == [4, 0]
    path.unlink()
    with pytest.raises(ValueError, match="not a checkpoint"):
        search(path, scoring=lambda *_: path.write_text("mine")).fit(X, y)
    assert path.read_text() == "mine"


def test_a_full_disk_loses_no_earlier_candidate(path):
    resource = pytest.importorskip("resource")
    search(path, n_iter=2).fit(X, y)
    before, limits = path.read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (len(before) + 50, limits[1]))
    try:
        with pytest.raises(OSError, match="make room"):
            search(path).fit(X, y)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert path.read_bytes() == before and refitted(search(path)) == 2


def sample_search(path, n_iter):
    """The search of the samples, which must stay as it is."""
    space = [
        {"x": stats.loguniform(0.01, 1), "other": ["a", (1, 2), Toy(), abs]},
        {"x": Float(0, 1, step=0.1), "other": stats.randint(1, 9)},
    ]
    options = {"n_iter": n_iter, "cv": 2, "return_train_score": True, "error_score": -9, "checkpoint": path}
    unfitted = SRDESearchCV(Toy(0.1, fails_above=0.8), space, start_points=[{"x": 0.9}], **options)
    with pytest.warns(FitFailedWarning):
        return unfitted.fit(FRAME, sparse.csr_matrix(np.eye(4)))


@pytest.mark.parametrize("sample", sorted(HERE.glob("samples/*.jsonl")), ids=lambda sample: sample.name)
def test_the_sample_of_each_format_is_continued(path, sample):
    shutil.copy(sample, path)
    lines = [json.loads(line) for line in sample.read_text().splitlines()[1:]]
    fitted = sample_search(path, len(lines) + 1)
    assert tried(fitted)[:-1] == [line["params"]["x"] for line in lines]
    scores = [line["fits"][1]["test_scores"] for line in lines]
    assert list(fitted.cv_results_["split1_test_score"][:-1]) == [-9 if s is None else s for s in scores]
    assert path.read_bytes().startswith(sample.read_bytes())


SCRIPT = """
import os, time
import pandas as pd
from scipy import stats
from toy_estimator import Toy
from srde_sklearn import SRDESearchCV

def score(toy, rows):
    with open("scored", "a") as log:
        print(toy.x, file=log)
    while toy.x == 0.7 and os.path.exists("hold"):
        time.sleep(0.05)
    return toy.score(rows)

rows, space = pd.DataFrame({"text": list("abcd")}), {"x": stats.uniform(0, 1), "other": [{"a", "b"}, None]}
starts = [{"x": x} for x in (0.5, 0.6, 0.7, 0.8)]
options = {"n_iter": 8, "n_jobs": 2, "cv": [([0, 1], [2, 3])], "start_points": starts, "random_state": 0}
for checkpoint in ("search.jsonl", None):
    search = SRDESearchCV(Toy(), space, scoring=score, checkpoint=checkpoint, **options).fit(rows)
    print(search.cv_results_["mean_test_score"].tolist())
"""


@pytest.mark.hosts
@pytest.mark.skipif(sys.platform == "win32", reason="it kills a group of processes")
def test_a_second_process_is_kept_out_and_a_kill_loses_only_what_was_running(path):
    folder, command = path.parent, [sys.executable, "-c", SCRIPT]
    paths = os.pathsep.join([str(HERE), *sys.path])
    options = {"cwd": folder, "env": {**os.environ, "PYTHONPATH": paths, "PYTHONHASHSEED": "random"}}
    (folder / "hold").touch()
    first = subprocess.Popen(command, start_new_session=True, **options)
    try:
        deadline = time.monotonic() + 120
        while not path.exists() or path.read_text().count("\n") < 4:  # 0.8 ends while 0.7 is running
            assert first.poll() is None and time.monotonic() < deadline
            time.sleep(0.05)
        with pytest.raises(RuntimeError, match="in use by a live run"):
            search(path).fit(X, y)
    finally:
        with suppress(ProcessLookupError):
            os.killpg(first.pid, signal.SIGKILL)
        first.wait()
    for name in ("hold", "scored"):
        (folder / name).unlink()
    resumed, unbroken = subprocess.check_output(command, text=True, **options).splitlines()
    scored = (folder / "scored").read_text().split()
    assert resumed == unbroken and scored[0] == "0.7" and len(scored) == 5 + 8
