"""Archives, against the papers' rules carried out one newcomer at a time."""

import numpy as np
import pytest
from algorithm_helpers import population, seeded

from srde_asktell.de.generational.archive import RandomArchive, RankedArchive, SelectiveArchive, SetArchive


def filled(kind, capacity, rng, *generations):
    """The values held after some generations, in which each point is its own value."""
    archive = kind(rate=1)
    archive.fit(capacity, rng)
    for values in generations:
        archive.add(population(np.array(values)[:, None], values), np.arange(len(values)), rng)
        archive.fit(capacity, rng)
    return archive.points.ravel().tolist()


def by_the_paper(held, newcomers, attempts, rng):
    held = list(held)
    for value in rng.permutation(newcomers).tolist():
        *tries, fallback = rng.integers(len(held), size=attempts + 1).tolist()
        held[next((slot for slot in tries if held[slot] > value), fallback)] = value
    return held


@pytest.mark.parametrize(
    ("kind", "attempts"), [(SelectiveArchive, 4), (RankedArchive, 0), (RandomArchive, 0)]
)
def test_survival_in_a_full_archive(kind, attempts):
    rng, held, newcomers, runs = seeded(), [0, 2, 3, 5], [1, 4, 6], 1500
    ours = [filled(kind, 4, rng, held, rng.permutation(newcomers)) for _ in range(runs)]
    theirs = [by_the_paper(held, newcomers, attempts, rng) for _ in range(runs)]
    survival, expected = (np.bincount(np.ravel(kept).astype(int)) / runs for kept in (ours, theirs))
    assert survival == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize("kind", [RandomArchive, SetArchive, RankedArchive, SelectiveArchive])
def test_nothing_is_lost_while_there_is_room(kind):
    assert sorted(filled(kind, 5, seeded(), [3, 1], [4, 0, 2])) == [0, 1, 2, 3, 4]
    assert len(filled(kind, 5, seeded(), [3, 1], [4, 0, 2, 7, 8], [9])) == 5
    assert filled(kind, 0, seeded(), [3, 1]) == []


def test_ranked_archive_is_sorted_also_after_shrinking():
    archive, rng = SelectiveArchive(rate=0.7, offset=0), seeded()
    for size in (20, 15, 9):
        archive.fit(size, rng)
        values = rng.random(size)
        archive.add(population(values[:, None], values), np.arange(size), rng)
        assert archive.points.ravel().tolist() == sorted(archive.values)
    assert len(archive.points) == 6


def test_set_archive_drops_duplicates():
    assert sorted(filled(SetArchive, 9, seeded(), [1, 2, 2], [1, 3])) == [1, 2, 3]


@pytest.mark.parametrize(
    ("archive", "capacities"),
    [
        (RandomArchive(2.6), [10, 13, 260]),
        (RandomArchive(0.7, offset=0), [2, 3, 70]),
        (RandomArchive(1, offset=-4, minimum=4), [4, 4, 96]),
    ],
)
def test_capacity(archive, capacities):
    for size, capacity in zip((4, 5, 100), capacities, strict=True):
        archive.fit(size, seeded())
        assert archive.capacity == capacity
