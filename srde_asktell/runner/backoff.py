"""Waiting for an outage to pass, whether it is of the function or of the machinery that runs it."""

from __future__ import annotations

import time

from srde_asktell.validation import as_number

# So many rounds of tries that come to nothing make an outage.
ROUNDS = 3
# All times are in seconds. A pause is this share of the time waited so far, so it delays little.
_SHORTEST_PAUSE, _PAUSE_SHARE, _LONGEST_PAUSE = 0.01, 0.25, 60.0
# By default a run waits as long as so many of its calls take, within these limits.
_CALLS_TO_WAIT, _SHORTEST_WAIT, _LONGEST_WAIT = 10, 30.0, 3600.0


class Backoff:
    """Spaces out the tries that ought to have worked, and says when to give up.

    By default nothing is waited for until the function has worked in this run, as the fault may well last.

    Attributes:
        rounds: How often in a row such tries have failed. Those that ran side by side count once.
    """

    def __init__(self, outage_wait: float | None) -> None:
        self._wait = None if outage_wait is None else as_number("outage_wait", outage_wait)
        if self._wait is not None and not self._wait >= 0:
            raise ValueError(f"outage_wait must be a number of seconds, at least 0; got {self._wait}")
        self._longest_call: float | None = None
        self.rounds = 0
        self._since: float | None = None
        self._due = 0.0

    @property
    def patience(self) -> float:
        """For how many seconds such tries may go on failing."""
        if self._wait is not None:
            return self._wait
        if self._longest_call is None:
            return 0.0
        return min(max(_CALLS_TO_WAIT * self._longest_call, _SHORTEST_WAIT), _LONGEST_WAIT)

    @property
    def pause(self) -> float:
        """The time until the next try."""
        return max(self._due - time.monotonic(), 0) if self.rounds else 0

    def fail(self, round_: int) -> bool:
        """Note the failure of a try that began in a given round. False if it is time to give up."""
        now = time.monotonic()
        self._since = self._since or now
        if round_ >= self.rounds:
            self.rounds += 1
            self._due = now + min(_SHORTEST_PAUSE + _PAUSE_SHARE * (now - self._since), _LONGEST_PAUSE)
        return self.rounds < ROUNDS or now - self._since < self.patience

    def resume(self) -> None:
        """Stop pausing. The time waited still counts, or a run that never gets on would never end."""
        self.rounds = 0

    def reset(self) -> None:
        self.rounds, self._since = 0, None

    def note_success(self, seconds: float) -> None:
        if self._longest_call is None or seconds > self._longest_call:
            self._longest_call = seconds
