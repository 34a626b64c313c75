"""Run this file to write the sample of the current checkpoint format. Released samples never change."""

import contextlib
import tempfile
from pathlib import Path

from srde_asktell import Categorical, Experiment, Float, Int, Ordinal, minimize
from srde_asktell.experiment.lines import FORMAT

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


def write_named_sample(path):
    """The header's fields and the events that format 4 adds."""
    path.unlink(missing_ok=True)
    space = {"temp": Float(20, 90), "dose": Ordinal([1, 2, 5]), "salt": Categorical(["Na", "K"])}
    points = [{"temp": 50, "dose": 2, "salt": "Na"}, {"temp": 60, "dose": 5, "salt": "K"}]
    named = {"names": ["yield"], "limits": ["bar<=5"], "require": ["temp+dose<=99"]}
    run = Experiment(path, space, 20, seed=0, maximize=True, patience=9, start_points=points, **named)
    run.tell(run.ask(), {"yield": 0.9, "bar": 4.7}, params={"dose": 3}, notes="trüb")
    trial = run.ask()
    run.change({"salt": Categorical(["Li", "K"])}, start_points=[{"temp": 70, "dose": 1, "salt": "Li"}])
    run.tell(trial, {"yield": 0.5, "bar": 1})


def write_fidelity_sample(path):
    """What format 5 adds. The levels are stated, so that none depends on the search."""
    path.unlink(missing_ok=True)
    known = [{"temp": 30, "value": 0.1, "fidelity": "coarse"}, {"temp": 30, "value": 5}]
    levels = {"coarse": 1, 64: 5, "fine": 20}
    run = Experiment(path, {"temp": Float(20, 90)}, 6, seed=0, known=known, fidelity=levels)
    for value, level in ((0.2, "coarse"), (3.0, "fine"), (1.0, "fine")):
        run.tell(run.ask(), value, fidelity=level)
    run.correct(2, 1.0, fidelity=64)
    run.change(start_points=[{"temp": 50}])
    run.ask()


def write_fingerprinted_sample(path):
    """What format 6 adds."""
    path.unlink(missing_ok=True)
    minimize(lambda params: objective(params), SPACE, 4, seed=0, checkpoint=path, start_points=START_POINTS)


def write_outputs_sample(path):
    """What format 7 adds: results by name, a changed limit, a removal, a sheet, and shared lines."""
    path.unlink(missing_ok=True)
    known = [{"temp": temp, "yield": 9, "bar": 3e-15, "constraint_wear": -1} for temp in (30, 40)]
    run = Experiment(path, {"temp": Float(20, 90)}, 6, seed=0, names=["yield"], maximize=True, known=known)
    run.remove(-1)
    run.ask()
    with tempfile.TemporaryDirectory() as folder:
        rows = "id,temp,yield,bar,constraint_wear,lot,notes\n0,50,10,7,0,3.10,trüb\n"
        (sheet := Path(folder, "plate.csv")).write_text(rows, "utf-8-sig")
        run.tell_sheet(sheet)
    run.change(limits=["bar<=5"])


if __name__ == "__main__":
    write_outputs_sample(sample_path(FORMAT))
