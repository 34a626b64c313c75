"""Write the missing stages of SRDE in the current format: python tests/formats/srde_stages.py"""

import json
from pathlib import Path

import numpy as np

from srde_asktell import SRDE, Int
from srde_asktell.state import FORMAT

# For each stage: the budget, how many results are told, and the kind of problem.
STAGES = {
    "unasked": (100, 0, "plain"),
    "design": (100, 3, "plain"),
    "led": (100, 40, "plain"),
    "noisy": (100, 40, "noisy"),
    "infeasible": (100, 7, "constrained"),
    "broad": (900, 330, "plain"),
    "front-unasked": (100, 0, "front"),
    "front": (100, 25, "front"),
    "fidelity": (30, 30, "fidelity"),
}


def finish(optimizer, trial, kind):
    """The best point is (1, 1), or the best in the first objective."""
    value = ((trial.x - 1) ** 2).sum() + (kind == "noisy") * np.random.default_rng(trial.id).normal(0, 0.1)
    constraints = [np.abs(trial.x - 1).max() - 0.05] if kind == "constrained" else None
    optimizer.tell(trial.id, [value, trial.x @ trial.x] if kind == "front" else value, constraints)


def summary(optimizer):
    front, (trial,) = [list(member.values) for member in optimizer.front], optimizer.pending
    return [optimizer.n_told, front, trial.x.tolist()]


if __name__ == "__main__":
    folder = Path(__file__).parent / str(FORMAT) / "srde_stages"
    folder.mkdir(parents=True, exist_ok=True)
    summaries = json.loads(path.read_text()) if (path := folder / "summaries.json").exists() else {}
    for name, (budget, count, kind) in STAGES.items():
        if (folder / f"{name}.pkl").exists():
            continue
        fidelity = Int(1, 100) if kind == "fidelity" else None
        optimizer = SRDE([(-5, 5)] * 2, budget, seed=0, objectives=1 + (kind == "front"), fidelity=fidelity)
        for _ in range(count):
            finish(optimizer, optimizer.ask(), kind)
        optimizer.ask()
        optimizer.save(folder / f"{name}.pkl")
        summaries[name] = summary(optimizer)
    path.write_text(json.dumps(summaries) + "\n")
