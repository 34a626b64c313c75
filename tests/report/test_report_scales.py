import decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from srde_asktell.report.scales import LINEAR, LOG, Ruler, Spacing, view_around
from srde_asktell.report.ticks import ticks


def view(core, others):
    core, others = (np.array(each, dtype=float)[:, None] for each in (core, others))
    (ruler,), shown = view_around(core, others, np.ones(1))
    return ruler, shown.tolist()


@pytest.mark.parametrize(
    ("core", "others", "kind", "shown"),
    [
        ([1, 2], [7], "linear", [True]),
        ([1, 2], [60], "log", [True]),
        ([1e-6, 0.5, 1], [30], "symlog", [True]),
        ([0, 2], [50], "symlog", [True]),
        ([1, 2], [5, 1e9, np.inf, np.nan], "linear", [True, False, False, False]),
        ([100, 101], [96, 104, 105, 106], "linear", [False, True, True, True]),
        ([1e-6, 1e-4, 1], [-1e-3], "symlog", [True]),
        ([1], [2, 1e9], "log", [True, True]),
    ],
)
def test_as_many_results_are_in_view_as_can_be(core, others, kind, shown):
    ruler, found = view(core, others)
    assert (ruler.spacing.kind, found) == (kind, shown)


NUMBERS = st.lists(st.integers(-(10**6), 10**6), min_size=2, max_size=8, unique=True)


@settings(max_examples=60)
@given(NUMBERS, NUMBERS)
def test_the_core_keeps_a_sixth_of_the_axis(core, others):
    ruler, shown = view(core, others)
    ends = np.array([ruler.low, min(core), max(core), ruler.high], dtype=float)
    low, first, last, high = ruler.spacing.apply(ends)
    assert last - first >= (high - low) / 6.001
    assert shown == [ruler.low <= other <= ruler.high for other in others]


@pytest.mark.parametrize(
    ("ruler", "whole", "labels"),
    [
        (Ruler(0, 0.6), False, "0 0.2 0.4 0.6"),
        (Ruler(1, 3), True, "1 2 3"),
        (Ruler(1, 4, LOG), True, "1 2 3 4"),
        (Ruler(1e-3, 10, LOG), False, "0.001 0.01 0.1 1 10"),
        (Ruler(1e-300, 1e300, LOG), False, "1e-240 1e-120 1 1e120 1e240"),
        (Ruler(-10, 100, Spacing("symlog", 1)), False, "-10 -1 0 1 10 100"),
        (
            Ruler(1000, 1000 + 0.9e-9, LINEAR),
            False,
            "1,000 " + " ".join(f"1,000.000000000{n}" for n in "2468"),
        ),
    ],
)
def test_ticks_are_round_and_differ(ruler, whole, labels):
    with decimal.localcontext(decimal.Context(prec=2)):
        found = ticks(ruler, 5, whole)
    assert " ".join(label for _, label in found).replace("\N{MINUS SIGN}", "-") == labels
