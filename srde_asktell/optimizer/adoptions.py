"""Noticing that one trial is adopted more than once."""

from __future__ import annotations

import zlib

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.de.search import Ticket
from srde_asktell.state import Stored

_REMEMBERED = 256


class Adoptions(Stored):
    """Checksums of the latest trials that were adopted with a ticket.

    Each copy of a good trial would count as a success of its own, and take a place in the population.
    """

    def __init__(self) -> None:
        self._checksums: list[int] = []

    def add(self, point: Floats, ticket: Ticket) -> bool:
        """Remember a trial, and return whether it is new."""
        checksum = _checksum(point, ticket)
        if checksum in self._checksums:
            return False
        self._checksums.append(checksum)
        del self._checksums[:-_REMEMBERED]
        return True

    def discard(self, point: Floats, ticket: Ticket) -> None:
        if self._checksums and (checksum := _checksum(point, ticket)) in self._checksums:
            self._checksums.remove(checksum)


def _checksum(point: Floats, ticket: Ticket) -> int:
    return zlib.crc32(point.tobytes()) << 32 | zlib.crc32(np.array(ticket, dtype=float).tobytes())
