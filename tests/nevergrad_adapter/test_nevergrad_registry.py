"""Importing, names and options."""

import subprocess
import sys
import warnings

import nevergrad as ng
import pytest
from nevergrad_helpers import NAMES, box, core_of, drive, make, sphere

from srde_asktell import ALGORITHMS, SmallBudgetWarning
from srde_nevergrad import ParametrizedSRDE


def python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)


@pytest.mark.parametrize(("name", "kind"), list(zip(NAMES, ALGORITHMS.values(), strict=True)))
def test_each_class_name_runs_that_class(name, kind):
    optimizer = make(box(), name=name)
    drive(optimizer, 2)
    assert type(core_of(optimizer)) is kind


def test_without_nevergrad_the_error_names_the_extra():
    run = python("import sys; sys.modules['nevergrad'] = None; import srde_nevergrad")
    assert "install the extra" in run.stderr
    assert "[nevergrad]" in run.stderr


def test_import_keeps_a_taken_name_warns_of_nothing_else_and_can_be_repeated():
    run = python(
        "import importlib, warnings, nevergrad as ng\n"
        "registry = ng.optimizers.registry\n"
        "registry.register_name('LSRTDE', ng.optimizers.DE)\n"
        "with warnings.catch_warnings(record=True) as caught:\n"
        "    warnings.simplefilter('always')\n"
        "    import srde_nevergrad\n"
        "assert len(caught) == 1 and 'srde_LSRTDE' in str(caught[0].message), caught\n"
        "importlib.reload(srde_nevergrad)\n"
        "assert registry['LSRTDE'] is ng.optimizers.DE\n"
        "assert registry['srde_LSRTDE'].config() == {'algorithm': 'l-srtde'}\n"
        "assert 'SRDE' in registry and 'srde_SRDE' not in registry\n"
    )
    assert run.returncode == 0, run.stderr


def test_options_reach_the_algorithm_and_the_name():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        configured = ParametrizedSRDE("l-srtde", population_size=17)
    assert repr(configured) == "ParametrizedSRDE(algorithm='l-srtde', population_size=17)"
    assert ParametrizedSRDE(**configured.config()) == configured != ParametrizedSRDE("l-srtde")
    optimizer = make(box(), name=configured)
    optimizer.ask()
    assert core_of(optimizer).status.population_size == 17


def test_a_configuration_can_be_registered():
    ParametrizedSRDE(screening=False).set_name("UnscreenedSRDE", register=True)
    try:
        assert make(box(), 50, "UnscreenedSRDE").minimize(sphere).loss < sphere([0, 0])
    finally:
        ng.optimizers.registry.unregister("UnscreenedSRDE")


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"algorithm": "sdre"}, ValueError, "srde"),
        ({"algorithm": "l-srtde", "popsize": 5}, TypeError, "population_size"),
        ({"algorithm": "l-srtde", "population_size": 0}, ValueError, "population_size"),
        ({"fidelity": {"short": 1, "long": 9}}, TypeError, "use srde_asktell.minimize"),
        ({"seed": 1}, TypeError, "random_state"),
        ({"budget": 100}, TypeError, "when you call"),
    ],
)
def test_bad_options_are_refused_at_once(arguments, error, message):
    with pytest.raises(error, match=message):
        ParametrizedSRDE(**arguments)


@pytest.mark.parametrize("budget", [0, -3, float("nan"), "100"])
def test_a_bad_budget_is_refused_at_once(budget):
    with pytest.raises(ValueError, match="budget must be at least 1"):
        make(2, budget)


def test_a_small_budget_warns_once_however_often_the_box_grows():
    with pytest.warns(SmallBudgetWarning) as caught:
        found = make(1, 100, "LSRTDE").minimize(lambda x: sphere(x, 1000))
    assert found.value[0] > 30
    assert len(caught) == 1
