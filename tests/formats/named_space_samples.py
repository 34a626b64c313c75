"""How the samples in named_space/ were written: run this in an empty folder, with a release on the path.

Their space is a named tuple, for which releases had classes of their own. Release 0.1 dropped its names.
"""

import pickle
from collections import namedtuple
from pathlib import Path

import srde_asktell
from srde_asktell import SRDE, Categorical, Int, minimize

SPACE = namedtuple("Ranges", "size kind")(Int(0, 5), Categorical(["u", "v"]))
POINTS = [[4, 0], [2, 1]]


def write_samples():
    seen = []

    def fun(x):
        seen.append(x)
        return len(seen) % 2

    result = minimize(fun, SPACE, 2, seed=0, algorithm="jde", start_points=POINTS, checkpoint="run.jsonl")
    if not hasattr(srde_asktell, "Experiment"):
        return
    experiment = srde_asktell.Experiment("run.jsonl", SPACE)
    experiment._file.path = "run.jsonl"  # so that the sample opens in any folder
    trial = SRDE(SPACE).adopt(POINTS[1])
    samples = {"result": result, "experiment": experiment, "trial": trial, "params": trial.params}
    samples |= {"argument": seen[1], "view": seen[1].T}
    Path("objects.pkl").write_bytes(pickle.dumps(samples, protocol=4))


if __name__ == "__main__":
    write_samples()
