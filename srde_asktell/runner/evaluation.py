"""What came of one call of the objective, in a form that can travel from a worker."""

from __future__ import annotations

import contextlib
import pickle
import time
import traceback
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

from srde_asktell.results.reading.told import Told

Failure = Literal["error", "crash", "timeout", "lost"]

_LONGEST_MESSAGE = 1000


class Evaluation(NamedTuple):
    """What came of evaluating some trials. Times are Unix times.

    Attributes:
        failed: For each trial, whether it lacks a value.
        results: One for each trial, or perhaps none if there is a `failure`.
        failure: Why the function gave none. A call is "lost" if the machinery around the function failed,
            which is no result and is never recorded.
        raised: The exception behind the failure.
        is_doubtful: Whether only another try can tell if the function or the machinery was at fault.
    """

    failed: list[bool]
    results: Sequence[Told]
    started: float
    finished: float
    failure: Failure | None = None
    message: str | None = None
    raised: Any = None
    is_doubtful: bool = False


class WorkerTraceback(Exception):
    """The traceback of an exception that was raised in another process."""


class Unavailable(BaseException):
    """A worker lacks what the function uses. Not an `Exception`, which the function might catch."""


class Raised:
    """An exception that keeps its traceback when pickled, and arrives even if it does not pickle."""

    def __init__(self, error: BaseException) -> None:
        self.error = error

    def __reduce__(self) -> tuple[Any, ...]:
        pickled = b""
        with contextlib.suppress(Exception):
            pickled = pickle.dumps(self.error)
        return _revive, (pickled, _describe(self.error), "".join(traceback.format_exception(self.error)))


def failed(failure: Failure, count: int, started: float, error: BaseException) -> Evaluation:
    return Evaluation([True] * count, (), started, time.time(), failure, _describe(error), Raised(error))


def timed_out(count: int, started: float, timeout: float) -> Evaluation:
    message = f"no result within the timeout of {timeout:g} s"
    return Evaluation([True] * count, (), started, time.time(), "timeout", message)


def error_of(evaluation: Evaluation) -> Exception:
    """What to raise if a failure ends the run."""
    if evaluation.raised is not None and isinstance(evaluation.raised.error, Exception):
        return evaluation.raised.error
    kind = TimeoutError if evaluation.failure == "timeout" else RuntimeError
    return kind(evaluation.message or "fun returns NaN or None at points where it gave a value before")


def _describe(error: BaseException) -> str:
    message = "".join(traceback.format_exception_only(error)).strip()[:_LONGEST_MESSAGE]
    # What a failed subprocess said is the useful part, and its exception's text leaves that out.
    said = getattr(error, "stderr", None)
    if isinstance(said, bytes):
        said = said.decode(errors="replace")
    return f"{message} {said.strip()[-_LONGEST_MESSAGE:]}".strip() if isinstance(said, str) else message


def _revive(pickled: bytes, message: str, formatted: str) -> Raised:
    try:
        error = pickle.loads(pickled)
    except Exception:
        error = RuntimeError(message)
    error.__cause__ = WorkerTraceback(f"\n{formatted.rstrip()}")
    return Raised(error)
