"""How the samples in results/ were written: run this in an empty folder, with a release on the path.

Each pairs the pickle of a `Result` with what that release said of it.
"""

import pickle
from pathlib import Path

import srde_asktell
from srde_asktell import JDE, Categorical, Float, Int, minimize
from srde_asktell.state import FORMAT

SPACE = {"a": Float(-2, 2), "k": Int(0, 5), "c": Categorical(["u", (1, 2), None])}
SETTINGS = {"seed": 1, "algorithm": "jde"}
ANSWERS = "params value feasible stop_reason n_evaluations n_failed n_calls spent seed space history known"


def fun(params):
    if params["k"] == 1:
        raise KeyError("no such k")
    return {"value": params["a"] ** 2 + params["k"], "constraints": [-params["a"]], "equalities": [0.0]}


def answers(result):
    found = {name: getattr(result, name) for name in ANSWERS.split() if hasattr(result, name)}
    if hasattr(result, "front"):
        found["front"] = [(member.values, member.params) for member in result.front]
        found["recommended"] = "value" in found and result.recommend().params
    return found


def results():
    yield "unread", minimize(fun, SPACE, 12, **SETTINGS)
    yield "half-read", minimize(fun, SPACE, 12, **SETTINGS, callback=_read_at_five)
    if FORMAT >= 2:
        known = [{"a": 2.1, "k": 2.5, "c": "u", "value": 99}, {"a": 1, "k": 2, "c": None, "value": 3}]
        arguments = {"maximize": True, "known": known, "callback": _read_at_five}
        yield "known", minimize(lambda params: params["a"], SPACE, 7, **SETTINGS, **arguments)
        yield "front", minimize(lambda x: [x[0], x[1] - x[0]], [Int(0, 9)] * 2, 8, seed=0, objectives=2)
    if FORMAT >= 4:
        yield "fidelity", minimize(lambda x, fidelity: x @ x, [Int(0, 9)] * 2, 4, seed=0, fidelity=Int(1, 30))
        yield "amended", _amended()


def _read_at_five(result):
    if result.n_evaluations == 5:
        assert result.history


def _amended():
    run = srde_asktell.Experiment("run.jsonl", SPACE, **SETTINGS, names=["yield"], limits=["4<=ph<=5"])
    for number in range(7):
        moved = {"a": 2.1} if number == 3 else None
        run.tell(
            run.ask(), {"yield": number, "ph": 4.7}, notes="cloudy" if number % 2 else None, params=moved
        )
    run.add({"a": 0, "k": 0, "c": "u"}, {"yield": 3, "ph": 2})
    run.correct(1, {"yield": -1})
    run.correct(2, {"ph": 9})
    run.change({"c": Categorical([None, "w", (1, 2)]), "a": Float(-1, 2)})
    return minimize(lambda params: {"yield": 5, "ph": 4.5}, run.space, 9, **SETTINGS, checkpoint="run.jsonl")


def others():
    """Small objects whose pickles name a module."""
    names = [name for name in srde_asktell.__all__ if name.endswith(("Warning", "Error"))]
    found = [*(getattr(srde_asktell, name)("why") for name in names), JDE(SPACE).status]
    if FORMAT >= 4:
        run = srde_asktell.Experiment("other.jsonl", SPACE)
        run.ask_sheet("sheet.csv", 2)
        analysis = srde_asktell.analyze(minimize(lambda x: x @ x, [(-1, 1)] * 2, 20, seed=0))
        found += [run.tell_sheet("sheet.csv"), analysis.predict([0, 0]), analysis.importance["x0"]]
    return found


if __name__ == "__main__":
    samples = {name: (pickle.dumps(result, protocol=4), answers(result)) for name, result in results()}
    small = [(pickle.dumps(each, protocol=4), type(each).__name__) for each in others()]
    Path(f"{FORMAT}.pickle").write_bytes(pickle.dumps({"results": samples, "others": small}, protocol=4))
