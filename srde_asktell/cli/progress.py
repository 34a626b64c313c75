"""What `srde run` shows while it goes."""

from __future__ import annotations

import sys
from importlib.util import find_spec
from typing import Any

from srde_asktell import Experiment

STOPS = {
    "budget": "the budget is spent",
    "patience": "the patience has run out with no material gain",
    "target": "the target is reached",
    "time_limit": "the time is up",
}


def progress_options(run: Experiment, is_quiet: bool) -> dict[str, Any]:
    """Arguments of `run_program` for a bar on a terminal, and for a line per result anywhere else."""
    if is_quiet or (sys.stderr.isatty() and find_spec("tqdm")):
        return {"progress": not is_quiet}
    names, has_fidelity = run.names, run.fidelity is not None

    def print_line(result: Any) -> None:
        record = result.history[-1]
        values = (record[key] for key in record if key.partition("_")[0] == "value")
        outcome = " ".join(f"{name}={value:.6g}" for name, value in zip(names, values, strict=False))
        if record["status"] != "ok":
            outcome = "failed" if record["status"] == "nan" else f"failed: {record['message']}"
        elif not record["feasible"]:
            outcome += ", not feasible"
        done, trial = f"{result.n_evaluations} done", f"id {record['trial']}"
        if has_fidelity:
            done, trial = f"{done}, {result.spent:.2f} spent", f"{trial} at fidelity {record['fidelity']}"
        print(f"{done}, {trial}: {outcome}", file=sys.stderr)

    return {"progress": False, "callback": print_line}
