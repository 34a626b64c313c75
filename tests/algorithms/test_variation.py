"""Donors, mutation, crossover and bounds, against the distributions that the papers give."""

import numpy as np
import pytest
from algorithm_helpers import cube, generation_of, seeded, selection_of, shares, unit_generation

from srde_asktell.de.control.schedule import LinearShare, Stages
from srde_asktell.de.generational.breeding import RebuildingBreeder
from srde_asktell.de.generational.crossover import AlternatingCrossover, EliteCrossover, ScheduledCrossover
from srde_asktell.de.generational.donors import (
    AdaptiveArchiveDonors,
    ExponentialRankDonors,
    LinearRankDonors,
    RandomEliteDonors,
    RankedArchiveDonors,
    UniformDonors,
)
from srde_asktell.de.generational.mutation import ClassicMutation, CurrentToPbest
from srde_asktell.de.generational.parameter_control import InheritedControl
from srde_asktell.de.hybrids.gaining_sharing import GainingSharing
from srde_asktell.de.hybrids.operator_shares import ImodeMutations, MadMutations, OperatorShares
from srde_asktell.de.operators.crossover import exponential
from srde_asktell.de.operators.repair import repair

MANY = 20_000
HALF = LinearShare(0.5, 0.5)


def rows_of(row, count=MANY):
    return np.full(count, row)


def near(weights):
    return pytest.approx(np.array(weights) / np.sum(weights), abs=0.012)


def mutants_of(mutation, state, row, count=2000):
    return mutation.mutants(state, rows_of(row, count), np.zeros(count), np.full(count, 0.25), seeded())


def patterns(mutants, row):
    """The distinct outcomes, each as the weight of x and the sorted nonzero weights of other points."""
    others = np.delete(mutants, row, axis=1)
    return {
        (own, *sorted(rest[rest != 0].tolist())) for own, rest in zip(mutants[:, row], others, strict=True)
    }


def test_uniform_donors():
    pbest, first, second = UniformDonors(HALF).draw(unit_generation(5, archived=2), rows_of(1), seeded())
    assert shares(pbest, 7) == near([1, 1, 1, 0, 0, 0, 0])  # 2.5 rounds up
    assert shares(first, 7) == near([1, 0, 1, 1, 1, 0, 0])
    assert shares(second, 7) == near([3, 0, 3, 3, 3, 4, 4])
    assert (first != second).all()


@pytest.mark.parametrize(("progress", "expected"), [(0.49, [1, 0, 1]), (0.5, [1, 1, 1])])
def test_pbest_avoids_the_parent_early(progress, expected):
    donors = UniformDonors(HALF, other_until=0.5)
    assert shares(donors.draw(unit_generation(6, progress=progress), rows_of(1), seeded())[0], 3) == near(
        expected
    )


def test_random_elite_share():
    pbest = RandomEliteDonors(LinearShare(0.2, 0.2)).draw(unit_generation(20), rows_of(9), seeded())[0]
    # The elite has 2, 3 or 4 members with probabilities 1/4, 1/2 and 1/4.
    assert shares(pbest, 4) == near([17, 17, 11, 3])


def test_linear_rank_donors():
    pbest, first, second = LinearRankDonors(HALF, 1).draw(
        unit_generation(5, archived=3), rows_of(1), seeded()
    )
    assert not pbest.any()  # 2.5 rounds down, and the parent is the other
    assert shares(first, 5) == near([0, 4, 3, 2, 1])
    assert shares(second, 8)[5:] == pytest.approx([1 / 8] * 3, abs=0.01)
    assert ((second != first) & (second != pbest)).all()


def test_exponential_rank_donors():
    rows = rows_of(1, 3 * MANY)
    pbest, first, second = ExponentialRankDonors(HALF).draw(unit_generation(5, archived=1), rows, seeded())
    assert not pbest.any()
    assert shares(first, 5) == near([0, 1, 1, 1, 1])
    assert np.mean(second == 5) == pytest.approx(0.5, abs=0.01)
    assert shares(second[(first == 1) & (second < 5)], 5) == near([0, 0, *np.exp([-0.4, -0.6, -0.8])])
    assert (second != first).all()


def test_ranked_archive_donors():
    rows = rows_of(0)
    donors = RankedArchiveDonors().draw(unit_generation(4, archived=2), rows, seeded())
    assert shares(donors[0], 6) == near([0, 4 * 3 / 10, 4 * 2 / 10, 4 * 1 / 10, 2 * 2 / 3, 2 * 1 / 3])
    assert np.diff(np.sort([rows, *donors], axis=0), axis=0).all()


@pytest.mark.parametrize(
    ("gains", "expected"),
    [([6, -1, 3, 3], 6 / (6 + 6 / 3)), ([9, 9, -1, -1], 0.9), ([1, -1, 99, 99], 0.1), ([-1, -1, 3, 3], 0.5)],
)
def test_archive_share_follows_its_gain(gains, expected):
    donors = AdaptiveArchiveDonors(HALF, archive_share=0.3)
    donors.learn(selection_of(unit_generation(4), gains, operators=[1, 1, 0, 0]))
    assert donors.archive_share == pytest.approx(expected)


def test_weighted_current_to_pbest():
    donors, state = UniformDonors(HALF), unit_generation(6, archived=2)
    pbest, first, second = donors.draw(state, rows_of(4, 2000), seeded())
    mutants, archived = mutants_of(CurrentToPbest(donors, Stages((0.8,), ())), state, 4)
    x = state.points
    assert np.allclose(mutants, x[4] + 0.2 * (x[pbest] - x[4]) + 0.25 * (x[first] - x[second]))
    assert (archived == (second >= 6)).all()


@pytest.mark.parametrize(
    ("strategy", "best", "pattern"),
    [
        ("rand/1", 0, (0, -0.25, 0.25, 1)),
        ("rand/2", 0, (0, -0.25, -0.25, 0.25, 0.25, 1)),
        ("best/1", 1, (0, -0.25, 0.25)),
        ("best/2", 1, (0, -0.25, -0.25, 0.25, 0.25)),
        ("current-to-best/1", 0.25, (0.75, -0.25, 0.25)),
        ("current-to-rand/1", 0, (0.75, -0.25, 0.25, 0.25)),
    ],
)
def test_classic_strategies(strategy, best, pattern):
    mutants, _ = mutants_of(ClassicMutation(strategy), unit_generation(7), 3, count=300)
    mutants[:, 0] -= best
    assert patterns(mutants, 3) == {pattern}


def test_competing_mutations():
    state = unit_generation(8, archived=4)
    for kind, second_pattern in (
        (MadMutations, (1, -0.25, 0.25)),
        (ImodeMutations, (0.75, -0.25, 0.25, 0.25)),
    ):
        mutation = kind(LinearShare(0.25, 0.25), HALF, attraction=HALF)
        mutants, operators = mutants_of(mutation, state, 7, count=6000)
        expected = (0.75, -0.25, 0.25, 0.25), second_pattern, (0, -0.125, 0.125, 0.25)
        for operator, pattern in enumerate(expected):
            own = mutants[operators == operator]
            assert len(own) == pytest.approx(2000, rel=0.1)
            # Where pbest is also a random member, two weights merge.
            assert patterns(
                own[np.count_nonzero(own[:, :7], 1) + own[:, 8:].any(1) == len(pattern) - 1], 7
            ) == {pattern}
            assert own[:, 8:].any() == (operator == 0 or (operator == 1 and kind is MadMutations))
        assert np.flatnonzero((mutants[operators == 2] == 0.375).any(0)).tolist() == [0, 1, 2, 3]
        assert np.flatnonzero((mutants[operators == 0] == 0.5).any(0)).tolist() == [0, 1]


@pytest.mark.parametrize(
    ("values", "gains", "expected"),
    [
        ([-10, 5, 10, 20], [2, -1, 3, 12], (0.1, 0.3, 0.6)),
        ([1, 1, 1, 1], [2, -1, 1, 98], (0.1, 0.1, 0.9)),
        ([1, 1, 1, 1], [2, 2, -1, 5], (1 / 3,) * 3),
        ([0, 1, 1, 1], [2, 2, 1, 5], (1 / 3,) * 3),
    ],
)
def test_operator_shares(values, gains, expected):
    part = OperatorShares()
    part.learn(selection_of(generation_of(np.eye(4), values=values), gains, operators=[0, 0, 1, 2]))
    assert part.shares == pytest.approx(expected)
    assert shares(part.draw(seeded().random(MANY)), 3) == near([*expected[:2], 1 - sum(expected[:2])])


def test_exponential_crossover_takes_one_run_and_does_not_wrap():
    masks = exponential(np.full(MANY, 0.5), 3, seeded())
    # 001, 010, 011, 100, 101, 110 and 111, from a start that is each coordinate with probability 1/3
    assert shares(masks @ [4, 2, 1], 8) == near([0, 4, 2, 2, 2, 0, 1, 1])


def crossed_share(crossover, state, rate):
    return crossover.cross(
        state, np.zeros((4000, 10)), np.ones((4000, 10)), np.full(4000, rate), seeded()
    ).mean()


@pytest.mark.parametrize(("progress", "rate"), [(0.4, 0), (0.75, 0.5), (1, 1)])
def test_scheduled_binomial_rate(progress, rate):
    share = crossed_share(ScheduledCrossover(1), unit_generation(10, progress=progress), 0.9)
    assert share == pytest.approx(0.1 + 0.9 * rate, abs=0.01)


def test_one_draw_picks_a_generations_crossover():
    crossover, state, rng = AlternatingCrossover(0.3), unit_generation(10), seeded()
    picked = []
    for _ in range(2000):
        crossover.prepare(state, rng)
        picked.append(crossover.is_binomial)
    assert np.mean(picked) == pytest.approx(0.3, abs=0.03)
    assert crossed_share(AlternatingCrossover(0, is_binomial=False), state, 1) == pytest.approx(
        0.55, abs=0.02
    )


def test_elite_crossover_sometimes_mates_with_one_of_the_best():
    state = generation_of(np.arange(8.0)[:, None] * np.ones(2))
    parents = np.full((MANY, 2), 7.0)
    points = EliteCrossover(0.2, HALF).cross(state, parents, -parents, np.zeros(MANY), seeded())
    assert shares(points.max(1).astype(int), 8) == near([1, 1, 1, 1, 0, 0, 0, 16])


def test_reflection():
    points = np.array([[-12.0, 13.0, 4.0, 45.0]])
    assert repair("reflect", points, 0 * points, cube(4), seeded()).tolist() == [[-8, 7, 4, -10]]


@pytest.mark.parametrize("attempts", [1, 3, 100])
def test_rebuilding_repairs_only_after_the_last_attempt(attempts):
    # Of the six ways to draw rand/1 with F = 1 from 0, 7 and 9, two give 16 and leave the box.
    control = InheritedControl(4, scale=1.0, rate=1.0, renewal=0, lowest_scale=0)
    breeder = RebuildingBreeder(control, ClassicMutation("rand/1"), attempts=attempts)
    points = breeder.breed(generation_of([[1], [0], [7], [9]]), rows_of(0), seeded()).points
    assert set(points.ravel()) <= {-2, 2, 5.5}
    assert np.mean(points == 5.5) == pytest.approx(3.0**-attempts, rel=0.15)


def gaining_sharing(junior_share):
    breeder = GainingSharing([(0.25, 1.0)], [1.0], rate=0.05)
    breeder.junior_share = junior_share
    return breeder


@pytest.mark.parametrize(("row", "above", "below"), [(0, 1, 2), (5, 4, 6), (11, 9, 10)])
def test_juniors_learn_from_their_neighbours_in_rank(row, above, below):
    x = np.eye(12)
    points = gaining_sharing(1).breed(unit_generation(12), rows_of(row, 300), seeded()).points
    expected = {
        tuple(x[row] + 0.25 * (x[above] - x[below] + np.sign(row - other) * (x[other] - x[row])))
        for other in set(range(12)) - {row, above, below}
    }
    assert set(map(tuple, points)) == expected


def test_seniors_learn_from_the_best_and_worst_tenth():
    x = np.eye(20)
    points = gaining_sharing(0).breed(unit_generation(20), rows_of(8, 1500), seeded()).points
    expected = {
        tuple(x[8] + 0.25 * (x[top] - x[bottom] + np.sign(8 - middle) * (x[middle] - x[8])))
        for top in (0, 1)
        for bottom in (18, 19)
        for middle in range(2, 18)
    }
    assert set(map(tuple, points)) == expected


def test_settings_follow_their_credit_from_a_tenth_of_the_run():
    breeder = GainingSharing([(0.5, 0.5)] * 4, [0.85, 0.05, 0.05, 0.05], rate=0.05)
    breeder.learn(selection_of(unit_generation(4), [1, 79, 20, -5], operators=[0, 1, 2, 3]))
    assert breeder.credits == pytest.approx([0.05, 0.7, 0.2, 0.05])
    breeder.prepare(unit_generation(12, progress=0.09), seeded())
    assert (breeder.probabilities[0], breeder.negative) == (0.85, False)
    breeder.prepare(unit_generation(12, progress=0.1), seeded())
    assert breeder.probabilities == pytest.approx([0.81, 0.0825, 0.0575, 0.05])
    assert (breeder.breed(unit_generation(12), rows_of(0, 5), seeded()).scales == -0.1).all()
