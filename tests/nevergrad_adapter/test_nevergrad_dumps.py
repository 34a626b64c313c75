"""dump and load."""

import pickle
import subprocess
import sys
from pathlib import Path

import nevergrad as ng
import numpy as np
import pytest
from nevergrad_helpers import NAMES, box, drive, make, mixed_loss, sphere, two_spheres
from nevergrad_sample import SAMPLES

from srde_nevergrad.optimizer import FORMAT

pytestmark = pytest.mark.filterwarnings("ignore::srde_asktell.SmallBudgetWarning")
load = ng.optimizers.registry["SRDE"].load


def rises(x):
    return bool(x[0][1] > x[0][0])


def constrained():
    space = ng.p.Tuple(ng.p.Array(shape=(2,)), ng.p.Choice(3))
    space.register_cheap_constraint(rises)
    return space


def test_pickling_after_every_call_gives_the_points_of_an_unbroken_run():
    def run(pause):
        optimizer, pending, values = make(constrained(), 40), [], []
        for _ in range(24):
            optimizer, pending = pause((optimizer, pending))
            pending.append(optimizer.ask())
            values.append(repr(pending[-1].get_value_hash()))
            if len(pending) == 3:
                optimizer, pending = pause((optimizer, pending))
                candidate = pending.pop(1)
                optimizer.tell(candidate, sphere(candidate.value[0], [50, 40]) + candidate.value[1])
        assert optimizer.num_tell_not_asked == 0
        return values

    assert run(lambda state: pickle.loads(pickle.dumps(state))) == run(lambda state: state)


@pytest.mark.parametrize("name", NAMES)
def test_every_name_goes_on_from_a_dump(name, tmp_path):
    optimizer = make(2, 100, name)
    optimizer.dump(tmp_path / "new")
    first = drive(optimizer, 10)
    optimizer.dump(tmp_path / "used")
    assert np.array_equal(drive(load(tmp_path / "new"), 10), first)
    assert np.array_equal(drive(load(tmp_path / "used"), 5), drive(optimizer, 5))


def test_a_new_process_goes_on_without_importing_the_adapter(tmp_path):
    optimizer = make(2, 30)
    drive(optimizer, 15, lambda x: float(np.sum((x - 20) ** 2)))
    optimizer.dump(tmp_path / "dump")
    code = (
        "import sys, nevergrad as ng\n"
        "optimizer = ng.optimizers.base.Optimizer.load(sys.argv[1])\n"
        "print(optimizer.minimize(lambda x: float(((x - 20) ** 2).sum())).value.tolist())"
    )
    printed = subprocess.check_output([sys.executable, "-c", code, tmp_path / "dump"], text=True)
    assert printed.strip() == str(optimizer.minimize(lambda x: sphere(x, 20)).value.tolist())


def test_nevergrads_dump_callback_resumes_minimize(tmp_path):
    optimizer = make(box(), 12)
    optimizer.register_callback("tell", ng.callbacks.OptimizerDump(tmp_path / "dump"))
    found = optimizer.minimize(sphere)
    resumed = load(tmp_path / "dump")  # written in the middle of the last tell
    assert resumed.num_tell == 11
    assert resumed.minimize(sphere).loss == found.loss
    assert (resumed.num_tell, resumed.num_tell_not_asked) == (12, 0)


def test_every_format_has_a_sample():
    assert all((SAMPLES / f"format_{number + 1}.pkl").exists() for number in range(FORMAT))


def test_the_sample_of_format_1_goes_on():
    optimizer = load(SAMPLES / "format_1.pkl")
    before = optimizer.recommend().loss
    for candidate in optimizer.pending_candidates:
        optimizer.tell(candidate, mixed_loss(*candidate.args, **candidate.kwargs))
    assert optimizer.minimize(mixed_loss).loss < before
    assert (optimizer.num_tell, optimizer.num_tell_not_asked) == (70, 0)


def test_the_sample_of_format_2_goes_on():
    optimizer = load(SAMPLES / "format_2.pkl")
    before = len(optimizer.pareto_front())
    for candidate in optimizer.pending_candidates:
        optimizer.tell(candidate, two_spheres(candidate.value))
    assert all(x[1] >= x[0] for x in drive(optimizer, 17, two_spheres))
    assert len(optimizer.pareto_front()) > before > 0
    assert (optimizer.num_tell, optimizer.num_tell_not_asked) == (40, 0)


def test_a_newer_format_is_refused(tmp_path, monkeypatch):
    with monkeypatch.context() as newer:
        newer.setattr("srde_nevergrad.optimizer.FORMAT", FORMAT + 1)
        make(2).dump(tmp_path / "dump")
    with pytest.raises(ValueError, match="upgrade srde-asktell"):
        load(tmp_path / "dump")


def test_a_truncated_or_foreign_file_is_refused(tmp_path):
    path = tmp_path / "dump"
    make(2).dump(path)
    for content in (path.read_bytes()[:-40], b"", b"not a pickle"):
        path.write_bytes(content)
        with pytest.raises(ValueError, match="truncated or is no dump"):
            load(path)
    ng.optimizers.DE(2).dump(path)
    with pytest.raises(ValueError, match="holds a _DE"):
        load(path)


def test_a_failed_dump_leaves_the_last_one(tmp_path):
    optimizer = make(2)
    drive(optimizer, 3)
    optimizer.dump(tmp_path / "dump")
    optimizer.register_callback("ask", lambda _: None)
    with pytest.raises((pickle.PicklingError, AttributeError)):
        optimizer.dump(tmp_path / "dump")
    assert load(tmp_path / "dump").num_tell == 3
    assert list(Path(tmp_path).iterdir()) == [tmp_path / "dump"]
