"""Stopping when results no longer gain."""

import itertools

import pytest

from srde_asktell import minimize

SPACE, QUICK = [(-5, 5)] * 2, {"seed": 0, "options": {"screening": False}}


def count_until_stop(results, **arguments):
    results = iter(results)
    result = minimize(lambda x: next(results), SPACE, 60, patience=5, **QUICK, **arguments)
    assert result.stop_reason == ("budget" if result.n_evaluations == 60 else "patience")
    return result.n_evaluations


@pytest.mark.parametrize(
    ("values", "count"),
    [
        (itertools.repeat(1), 6),
        ([9, 8, 7, 6, 1, *(1 - 1e-9 * n for n in range(60))], 10),
        ([3, 2, *[None] * 4, 1, *[5] * 60], 12),
        ([1e6 - 1e-2 * n for n in range(60)], 60),
        ([1e9] * 4 + [0.8**n for n in range(60)], 60),
        ([1e12, 1e11, 1e10, 1e9, 900, 1e9, 1e9, 400, *[1e9] * 60], 13),
        ([1, 1, 1, *[None] * 60], 8),
    ],
    ids=["flat", "tiny gains", "failures", "far from zero", "after penalties", "steep", "outage"],
)
def test_only_material_gains_renew_the_patience(values, count):
    assert count_until_stop(values) == count


def test_directions_constraints_and_fronts_count():
    assert count_until_stop(range(60), maximize=True) == 60
    assert count_until_stop(range(60)) == 6
    assert count_until_stop((n, [max(10 - n, 0)]) for n in range(60)) == 16
    assert count_until_stop(([n, -min(n, 9)] for n in range(60)), objectives=2) == 15


def test_a_resumed_run_remembers_how_long_it_has_waited(tmp_path):
    minimize(lambda x: 1, SPACE, 4, checkpoint=tmp_path / "run.jsonl", **QUICK)
    assert count_until_stop(itertools.repeat(1), checkpoint=tmp_path / "run.jsonl") == 6


def test_a_search_is_not_stopped_before_it_has_converged():
    result = minimize(
        lambda x: 1 + 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2, SPACE, patience=30, seed=0
    )
    assert result.stop_reason == "patience" and result.value < 1.01 and result.n_evaluations < 300
