"""Write a sample state of each algorithm in the current format: python tests/formats/optimizer_samples.py

It only adds what is missing, since the samples of a released format are the proof that its files still open.
To write those of an unreleased format again, delete its folder first.
"""

import ast
import json
import sys
import warnings
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent / "core"))

from core_helpers import MIXED, make, sphere

import srde_asktell
from srde_asktell import ALGORITHMS, JDE, SRDE, Int, SmallBudgetWarning
from srde_asktell.state import FORMAT, stored_classes

FOLDER = Path(__file__).parent
# The modules whose classes are in the format, and those among them that only SRDE's snapshot holds.
IN_FORMAT = "algorithms de. optimizer.base optimizer.trial results.answers results.known_constraint space."
IN_FORMAT += " results.residuals srde.planning.guide srde.planning.timing gp.encoding"
IN_SNAPSHOT = "de.two_populations.front", "de.two_populations.mixed"


def evaluate(optimizer, count):
    """Spend results on a constrained problem with some failures."""
    for _ in range(count):
        trial = optimizer.ask()
        optimizer.tell(trial, None if trial.id % 13 == 0 else sphere(trial.x), [trial.x[2] - 2])


def mid_run(name):
    optimizer = make(name, MIXED, budget=300, size=8)
    evaluate(optimizer, 100)
    optimizer.ask()
    optimizer.ask_many(2)
    optimizer.enqueue(optimizer.best.params | {"shift": 0.25})
    return optimizer


def summary(optimizer):
    """What a user must find again, as JSON."""
    best = optimizer.best
    figures = {
        "counts": [optimizer.n_told, optimizer.budget, optimizer.seed],
        "best": [best.value, best.violation, best.params],
        "pending": [[trial.id, *trial.x.tolist()] for trial in optimizer.pending],
    }
    return json.loads(json.dumps(figures))


def stored_attributes():
    """The attributes of each class in the format, read from its source: some exist only at times."""
    declared = {}
    for path in Path(srde_asktell.__file__).parent.rglob("*.py"):
        for node in ast.parse(path.read_text(encoding="utf-8")).body:
            if isinstance(node, ast.ClassDef):
                declared[path.stem, node.name] = _assigned_in(node)
    attributes = {}
    for name, kind in sorted(stored_classes().items()):
        module = kind.__module__.removeprefix("srde_asktell.")
        if not module.startswith(tuple(IN_FORMAT.split())) or module in IN_SNAPSHOT:
            continue
        bases = [(base.__module__.rpartition(".")[2], base.__name__) for base in kind.__mro__]
        attributes[name] = " ".join(
            sorted(
                set().union(*(declared.get(base, ()) for base in bases))
                - kind.unstored
                - {"_engine", "_spending"}
            )
        )
    return attributes | {"(an optimizer)": " ".join(sorted(_fields_of_optimizers()))}


def _fields_of_optimizers():
    """With a dot for each step into a dict, such as what SRDE holds."""
    single, several = SRDE(MIXED, fidelity=Int(1, 9)), SRDE(MIXED, objectives=2)
    started = SRDE(MIXED, 50, screening=False)
    evaluate(started, 20)
    fit = SRDE(MIXED, least_squares=True)
    return {
        name for each in (single, several, started, fit, JDE(MIXED)) for name in _paths(each._stored_fields())
    }


def _paths(fields):
    for name, field in fields.items():
        if isinstance(name, str):
            yield name
            yield from (f"{name}.{path}" for path in (_paths(field) if isinstance(field, dict) else ()))


def _assigned_in(definition):
    fields = (node for node in definition.body if isinstance(node, ast.AnnAssign))
    return {field.target.id for field in fields if "ClassVar" not in ast.unparse(field.annotation)} | {
        node.attr
        for node in ast.walk(definition)
        if isinstance(node, ast.Attribute)
        and isinstance(node.ctx, ast.Store)
        and ast.unparse(node.value) == "self"
    }


def write_samples():
    warnings.simplefilter("ignore", SmallBudgetWarning)
    folder = FOLDER / str(FORMAT)
    folder.mkdir(exist_ok=True)
    summaries = {}
    for name in ALGORITHMS:
        if not (path := folder / f"{name}.pkl").exists():
            optimizer = mid_run(name)
            optimizer.save(path)
            summaries[name] = summary(optimizer)
    _add_missing(folder / "summaries.json", summaries)
    _add_missing(folder / "attributes.json", stored_attributes())


def _add_missing(path, entries):
    entries = entries | (json.loads(path.read_text()) if path.exists() else {})
    lines = (f'"{key}": {json.dumps(entries[key])}' for key in sorted(entries))
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    write_samples()
