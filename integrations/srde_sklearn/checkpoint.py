"""The file of a search: a line of JSON that says which search it is, and one for each finished candidate."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from srde_asktell.adapters import LineFile, Studies, brief, check_format
from srde_sklearn.candidates import Candidate, Earlier
from srde_sklearn.fits import ErrorScore, Fit

FORMAT = 1

_KIND = "srde-sklearn search"
_OPENING = f'{{"kind": "{_KIND}"'.encode()


class Checkpoint:
    """Holds the file's lock until it is closed, and writes nothing before a candidate has finished.

    Attributes:
        seed: That of the file, or the given one if the file is new.
        related: Those of the file, or else to be set before the first candidate is added.
        earlier: The candidates that it held, by their rows. A kill leaves gaps for those that were running.
        fits: Their fits.
    """

    def __init__(self, path: str | os.PathLike[str], seed: int, error_score: Any) -> None:
        self._file = LineFile(os.path.expanduser(path), _check_start)
        self._error_score = error_score
        self._identity: dict[str, str] = {}
        self.seed, self.related = seed, Studies()
        self.earlier: dict[int, Earlier] = {}
        self.fits: dict[int, list[Fit]] = {}
        try:
            self._content = self._lock_and_read()
            for number, line in enumerate(self._content.splitlines(), 1):
                self._read_line(number, line)
        except BaseException:
            self.close()
            raise

    def __str__(self) -> str:
        return f"the checkpoint {self._file.path!r}"

    def claim(self, identity: dict[str, str]) -> None:
        """Refuse the file unless it is new, or has the same digest for all that decides the scores."""
        theirs = self._identity or identity
        if others := [name for name in theirs | identity if theirs.get(name) != identity.get(name)]:
            raise ValueError(
                f"{self} is of a search that differs in {', '.join(others)}: undo that change, or pass "
                "another path. In nested cross-validation, give each outer fold its own checkpoint, or none"
            )
        self._identity = identity

    def add(self, row: int, candidate: Candidate, fits: list[Fit]) -> None:
        """It is on the disk when this returns."""
        header = {"kind": _KIND, "format": FORMAT, "seed": self.seed, "identity": self._identity}
        header |= {"related": self.related} if self.related else {}
        line = {
            "row": row,
            "space": candidate.space,
            "x": candidate.trial.x.tolist(),
            "params": {name: _shown(value) for name, value in candidate.params.items()},
            "fits": [_converted(fit, _written) for fit in fits],
        }
        for each in [line] if self._content else [header, line]:
            self._content += json.dumps(each).encode() + b"\n"
        # What a deleted or cut file lacks is written again.
        if not self._file.is_intact() and not self._content.startswith(self._lock_and_read()):
            raise OSError(f"{self} was changed by another program, and is left as it is")
        self._file.append(self._content[self._file.size :], sync=True)

    def clear(self) -> None:
        if self._file.is_intact():
            self._file.cut(0)

    def close(self) -> None:
        self._file.unlock()

    def _lock_and_read(self) -> bytes:
        """The whole lines. A torn one after them is replaced by the next to be written."""
        self._file.lock(patience=0, create=True)
        self._file.forget()
        content = self._file.read_new()
        self._file.accept(whole := content[: content.rfind(b"\n") + 1])
        return whole

    def _read_line(self, number: int, line: bytes) -> None:
        found = FORMAT
        try:
            entry = json.loads(line)
            if number > 1:
                self.earlier[entry["row"]] = Earlier(entry["space"], entry["x"], entry["params"])
                self.fits[entry["row"]] = [_converted(fit, self._read_score) for fit in entry["fits"]]
            elif (found := int(entry["format"])) <= FORMAT:
                self.seed, self._identity = int(entry["seed"]), dict(entry["identity"])
                self.related = Studies(entry.get("related", ()))
        except (ValueError, TypeError, LookupError) as error:
            fix = "restore the file" if number == 1 else "delete that line, and its candidate is fitted again"
            raise ValueError(f"line {number} of {self} is damaged: {fix}") from error
        check_format(str(self), found, FORMAT)

    def _read_score(self, score: Any) -> Any:
        return self._error_score if score is None else float(score)


def results_in(source: Any, metric: Any) -> Any:
    """The rows of a checkpoint, for a related study. Any other source stays as it is."""
    if not isinstance(source, str | os.PathLike) or not (path := Path(source).expanduser()).is_file():
        return source
    if not (content := path.read_bytes()).startswith(_OPENING):
        return source
    header, *lines = (json.loads(line) for line in content.split(b"\n")[:-1] or [b'{"format": 1}'])
    check_format(str(path), header["format"], FORMAT)
    rows = []
    for line in lines:
        scores = [fit["test_scores"] for fit in line["fits"]]
        scores = [
            each.get(metric, next(iter(each.values()))) if isinstance(each, dict) else each for each in scores
        ]
        params = {f"params_{name}": value for name, value in line["params"].items()}
        rows.append(params | {"value": np.array(scores, dtype=float).mean().item(), "maximize": True})
    return rows


def _check_start(start: bytes, path: str) -> None:
    if not _OPENING.startswith(start[: len(_OPENING)]):
        raise ValueError(f"{path!r} is not a checkpoint of SRDESearchCV: pass the path of a new file")


def _converted(fit: Fit, convert: Callable[[Any], Any]) -> Fit:
    """The parts of a record that make `cv_results_`, with each score converted."""
    found = {key: fit[key] for key in ("fit_time", "score_time", "fit_error")}
    for key in ("test_scores", "train_scores") if "train_scores" in fit else ("test_scores",):
        score = fit[key]
        is_several = isinstance(score, Mapping)
        found[key] = {name: convert(each) for name, each in score.items()} if is_several else convert(score)
    return found


def _written(score: Any) -> float | str | None:
    return None if isinstance(score, ErrorScore) else _shown(float(score))


def _shown(value: Any) -> Any:
    """JSON has no NaN, and no objects of other kinds."""
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    return value if isinstance(value, int | str | None) else brief(value)
