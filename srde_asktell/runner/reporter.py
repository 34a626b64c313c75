"""What a run shows while it goes: log messages and a progress bar."""

from __future__ import annotations

import logging
import re
import sys
from collections.abc import Sequence
from typing import Any

from srde_asktell.experiment.record import Record
from srde_asktell.optimizer.base import Optimizer
from srde_asktell.runner.evaluation import Evaluation
from srde_asktell.validation import as_flag

_log = logging.getLogger("srde_asktell")

_NUMBER = re.compile(r"0x[0-9a-f]+|[-+]?\d[\d.]*(e[-+]?\d+)?|\s")
# Messages that name a temporary file all differ, and must not flood the log.
_MOST_MESSAGES_PER_TYPE = 10
_DECIMALS = 2  # of the cost on the bar


class Reporter:
    def __init__(self, wanted: bool | None) -> None:
        on_terminal = hasattr(sys.stderr, "isatty") and sys.stderr.isatty()
        self._bar: Any = None
        self._bar_class: Any = None
        self._shown: dict[str, set[str]] = {}
        if on_terminal if wanted is None else as_flag("progress", wanted):
            try:
                from tqdm.auto import tqdm
            except ImportError as error:
                if wanted:
                    raise ImportError("progress=True needs tqdm: install srde-asktell[progress]") from error
            else:
                # No monitor thread: workers may be forked later, which is safest with one thread.
                self._bar_class = type("Bar", (tqdm,), {"monitor_interval": 0})

    def begin(self, optimizer: Optimizer, n_failed: int) -> None:
        if optimizer.n_told:
            cost = f" that cost {optimizer.spent:.4g} full ones" if optimizer.fidelity else ""
            summary = _summary(optimizer, n_failed)
            _log.info("Resuming after %d evaluations%s: %s", optimizer.n_told, cost, summary)
        if self._bar_class is not None:
            self._bar = self._bar_class(
                total=optimizer.budget,
                initial=round(optimizer.spent, _DECIMALS),
                postfix=_summary(optimizer, n_failed),
                unit="full" if optimizer.fidelity else "trial",
                miniters=0 if optimizer.fidelity else 1,
                smoothing=0,  # results come in bursts, so only the mean rate predicts the time left
                dynamic_ncols=True,
            )

    def show(self, numbers: Sequence[int], evaluation: Evaluation, search: Record) -> None:
        cost = ""
        if fidelity := search.problem.fidelity:
            level = fidelity.level(search.trials.rows[numbers[0]].cost or fidelity.full)
            cost = f" at fidelity {level}, with {search.optimizer.spent:.4g} spent"
        if evaluation.failure is None:
            _log.debug("Trial %d returned %s%s", numbers[0], evaluation.results[0].outputs, cost)
        else:
            self.show_failure(f"Trial {numbers[0]} failed{cost}", evaluation)
        if self._bar is not None:
            optimizer = search.optimizer
            self._bar.set_postfix_str(_summary(optimizer, search.trials.n_failed), refresh=False)
            spent = round(optimizer.spent, _DECIMALS)
            if fidelity:  # set, since the bar would print the rounding errors of a sum
                self._bar.n = spent
            self._bar.update(spent - self._bar.n)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()

    def show_failure(self, event: str, evaluation: Evaluation) -> None:
        """Warn of each new kind of failure. Messages that differ only in their numbers are of one kind."""
        kind = _NUMBER.sub("", evaluation.message or "")
        shown = self._shown.setdefault(kind.partition(":")[0], set())
        if kind in shown or len(shown) == _MOST_MESSAGES_PER_TYPE:
            _log.info("%s: %s", event, evaluation.message)
            return
        shown.add(kind)
        if self._bar is not None:
            self._bar.clear()
        _log.warning("%s: %s (more of this kind are logged as INFO)", event, evaluation.message)


def _summary(optimizer: Optimizer, n_failed: int) -> str:
    if optimizer.objectives > 1:
        return f"front of {len(optimizer.front)}, {n_failed} failed"
    best = optimizer.best
    value = "none" if best is None else f"{best.value:.6g}{'' if best.feasible else ' (infeasible)'}"
    return f"best {value}, {n_failed} failed"
