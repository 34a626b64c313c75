"""Run this file to write the sample of the current checkpoint format. Released samples never change."""

import contextlib
from pathlib import Path

from srde_asktell import Categorical, Experiment, Float, Int, minimize
from srde_asktell.record.file.checkpoint_format import FORMAT

SPACE = {"rate": Float(1e-3, 1, log=True), "größe": Int(1, 9), "kind": Categorical(["a", None, (1, 2)])}
START_POINTS = [{"rate": 0.5, "größe": size, "kind": None} for size in (1, 2, 3)]
RECORDED = 24  # in format 1, which has `objective` and `START_POINTS`
DIRECTIONS = {"objectives": 2, "maximize": [False, True]}  # since format 2


def sample_path(format_number):
    return Path(__file__).parent / "samples" / f"checkpoint_{format_number}.jsonl"


def objective(params):
    if params == START_POINTS[0]:
        raise ArithmeticError("the mesh folded")
    value = float("inf") if params == START_POINTS[1] else params["rate"] * params["größe"]
    return {"value": value, "constraints": [3 - params["größe"]], "equalities": [0]}


def two_objectives(params):
    return [params["rate"], params["größe"]], [3 - params["größe"]]


def rule(params):
    return (params["rate"], params["größe"]) != (0.5, 4)


def write_sample(path):
    """Every kind of event, from both writers. It ends in an outage, whose trials are pending."""
    path.unlink(missing_ok=True)
    known = [{**START_POINTS[2], "größe": size, "value": [0.5, size]} for size in (4, 4.5)]
    run = Experiment(path, SPACE, 20, seed=0, known=known, **DIRECTIONS)
    batch = run.ask_many(5)
    run.tell_many(batch[:4], [[0.9, 1], [0.01, 90], None, [0.2, 2]], [[-1], [-1], None, [1]])
    run.abandon(4)
    run.correct(1, [0.01, 3])
    calls = []

    def outage(params):
        calls.append(params)
        if len(calls) > 12:
            raise OSError("no licence")
        return [0.95, 0.5], []

    with contextlib.suppress(OSError):
        minimize(outage, SPACE, 40, checkpoint=path, known_constraint=rule, outage_wait=0, **DIRECTIONS)


if __name__ == "__main__":
    write_sample(sample_path(FORMAT))
