"""Proposals that are not the search's alone: those with queued points, and those held to a region."""

from __future__ import annotations

import numpy as np

from srde_asktell.arrays import Floats, Rng
from srde_asktell.de.search import Search, Ticket
from srde_asktell.space.region import Region
from srde_asktell.space.space import Space

# The x and the point of each trial that was enqueued.
Queued = list[tuple[Floats, Floats]]

# In a larger batch the rest are proposed together, and then repaired.
_PROPOSED_SINGLY = 128
# So many trials of a batch serve as anchors for the later ones.
_ANCHORS = 64


def propose_after(search: Search, space: Space, queued: Queued, count: int) -> tuple[Floats, Floats, Floats]:
    """The x, reserved points and tickets of `count` trials, of which the queued ones come first."""
    x, points = np.empty((count, len(space.low))), np.empty((count, space.box.dimension))
    tickets = np.tile(search.blank_ticket, (count, 1))
    for row, pair in enumerate(queued):
        x[row], points[row] = pair
        search.reserve(points[row], search.blank_ticket)
    if (first := len(queued)) < count:
        points[first:], tickets[first:] = search.propose(count - first, search.ask_rng)
        x[first:] = space.decode(points[first:])
    x.setflags(write=False)
    return x, points, tickets


def propose_allowed(
    search: Search, region: Region, queued: Queued, count: int, anchors: Floats, rng: Rng
) -> tuple[Floats, Floats, Floats]:
    """The x, reserved points and tickets of `count` trials within the region. An error reserves nothing.

    Args:
        queued: Trials to come first. They too are pinned and repaired if need be.
        anchors: Points that are likely to be allowed.
        rng: Any generator but the search's `ask_rng`, so that releasing a proposal undoes it.
    """
    exact: dict[int, Floats] = {}
    proposals: list[tuple[Floats, Ticket]] = []
    try:
        for row in range(count):
            if row < len(queued):
                x, point = region.pin_values(queued[row][0]), region.pin(queued[row][1])
                search.reserve(point, search.blank_ticket)
                proposals.append((point, search.blank_ticket))
                if region.allows(x):
                    exact[row] = x  # its point may have lost the last bits
                    continue
            elif row < len(queued) + _PROPOSED_SINGLY:
                proposals.append(search.propose_within(region, rng))
            elif row == len(proposals):
                points, tickets = search.propose(count - row, rng)
                proposals.extend(zip(points, tickets.tolist(), strict=True))
            point, ticket = proposals[row]
            allowed = region.repair(point, anchors, rng)
            if not np.array_equal(allowed, point):
                allowed = search.unrepeated(allowed, region, rng)
                search.release(point, ticket)
                search.reserve(allowed, ticket)
                proposals[row] = allowed, ticket
            if row < _ANCHORS:
                anchors = np.vstack([anchors, allowed])
    except BaseException:
        for point, ticket in reversed(proposals):
            search.release(point, ticket)
        raise
    points, tickets = (np.array(column) for column in zip(*proposals, strict=True))
    # Singly, as for the rule: NumPy may round the exponentials of a larger array differently.
    all_x = np.array([exact[row] if row in exact else region.decode(points[row]) for row in range(count)])
    all_x.setflags(write=False)
    return all_x, points, tickets
