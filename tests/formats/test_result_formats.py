"""A `Result` that any release pickled keeps opening, as do the small objects that name their modules."""

import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from result_samples import answers

from srde_asktell import Result, minimize

pytestmark = pytest.mark.skipif(np.lib.NumpyVersion(np.__version__) < "1.26.1", reason="NumPy 2 wrote them")
PATHS = sorted((Path(__file__).parent / "results").glob("*.pickle"))
each_format = pytest.mark.parametrize("path", PATHS, ids=lambda path: path.stem)


@each_format
def test_a_result_says_what_its_release_said(path):
    for content, said in pickle.loads(path.read_bytes())["results"].values():
        result = pickle.loads(content)
        for found in (answers(result), answers(pickle.loads(pickle.dumps(result)))):
            for name in said.keys() & {"history", "known"}:  # a later release may add keys
                pairs = zip(found[name], said[name], strict=True)
                found[name] = [{key: new[key] for key in old} for new, old in pairs]
            np.testing.assert_equal({name: found[name] for name in said}, said)


@each_format
def test_small_objects_open(path):
    for content, name in pickle.loads(path.read_bytes())["others"]:
        kind = type(pickle.loads(content))
        assert kind.__name__ == name and "storage" not in kind.__module__


def test_the_oldest_result_opens_in_a_process_that_has_imported_nothing():
    script = "import pickle, sys; print(pickle.loads(sys.stdin.buffer.read()).n_evaluations)"
    content, _ = pickle.loads(PATHS[0].read_bytes())["results"]["unread"]
    assert int(subprocess.check_output([sys.executable, "-c", script], input=content)) == 12


def test_a_newer_result_says_so():
    state = minimize(sum, [(0, 1)], 2).__getstate__() | {"format": 999}
    with pytest.raises(ValueError, match=r"newer srde-asktell.*upgrade"):
        Result.__new__(Result).__setstate__(state)
