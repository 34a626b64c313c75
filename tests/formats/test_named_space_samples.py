"""What releases wrote for a named tuple of parameters keeps opening, though its classes are gone."""

import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from named_space_samples import SPACE

from srde_asktell import Experiment, Int, minimize

FOLDER = Path(__file__).parent / "named_space"
needs_numpy_2 = pytest.mark.skipif(np.lib.NumpyVersion(np.__version__) < "1.26.1", reason="it wrote them")
PARAMS = {"size": 2, "kind": "v"}


@pytest.fixture
def enter(tmp_path, monkeypatch):
    def enter_copy(number):
        monkeypatch.chdir(shutil.copytree(FOLDER / str(number), tmp_path / "sample"))

    return enter_copy


@pytest.mark.parametrize("number", [3, 4])
@needs_numpy_2
def test_pickles_open_whole_with_plain_dicts(enter, number):
    enter(number)
    old = pickle.loads(Path("objects.pkl").read_bytes())
    for found in (old, pickle.loads(pickle.dumps(old))):
        result, experiment = found["result"], found["experiment"]
        points = result, result.front[0], result.recommend(), experiment.best, found["trial"]
        for params in (found["params"], found["argument"], *(point.params for point in points)):
            assert type(params) is dict and params == PARAMS
        assert found["view"].tolist() == result.x.tolist() == [2, 1]
        assert result.space == experiment.space == SPACE._asdict()
        for history in (result.history, experiment.history):
            assert [(row["params_kind"], row["value"]) for row in history] == [("u", 1), ("v", 0)]
    assert experiment.ask().id == 2
    assert b"is_sequence" not in pickle.dumps(old)


@needs_numpy_2
def test_pickles_open_in_a_process_that_has_imported_nothing(enter):
    enter(4)
    script = "import pickle; print(pickle.load(open('objects.pkl', 'rb'))['argument'])"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == str(PARAMS)


@pytest.mark.parametrize(("number", "space"), [(1, list(SPACE)), (1, SPACE), (3, SPACE), (4, SPACE)])
def test_a_checkpoint_resumes(enter, number, space):
    enter(number)
    result = minimize(lambda point: 5, space, 3, algorithm="jde", checkpoint="run.jsonl")
    assert (result.n_calls, list(result.params.values())) == (3, [2, "v"])
    assert [row["value"] for row in result.history] == [1, 0, 5]


def test_an_experiment_of_format_1_takes_the_names_that_it_lacks(enter):
    enter(1)
    run = Experiment("run.jsonl", SPACE)
    run.change({"size": Int(0, 9)})
    for each in (run, pickle.loads(pickle.dumps(run)), Experiment("run.jsonl", run.space)):
        assert (each.best.params, each.space["size"]) == (PARAMS, Int(0, 9))
