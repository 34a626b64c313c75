"""An asynchronous libEnsemble run on local workers: `python libensemble_run.py OUT [EARLIER]`."""

import math
import sys
import time
from pathlib import Path

import numpy as np
from gest_api.vocs import VOCS
from libensemble import Ensemble
from libensemble.alloc_funcs.start_only_persistent import only_persistent_gens
from libensemble.specs import AllocSpecs, ExitCriteria, GenSpecs, LibeSpecs, SimSpecs

from srde_gest import SRDEGenerator

SIMULATIONS, WORKERS = 40, 3
vocs = VOCS(
    variables={"x": [-5, 5], "y": [-5, 5], "salt": {"K", "Na"}},
    objectives={"f": "MINIMIZE"},
    constraints={"c": ["GREATER_THAN", 2]},
    constants={"shift": 2.0},
)


def simulate(point, libE_info):
    number = libE_info["H_rows"][0]
    Path(f"started-{number}").touch()
    # The first simulation outlasts ten others, which a run in whole batches would never start.
    deadline = time.monotonic() + 30
    while number == 0 and not Path("started-10").exists() and time.monotonic() < deadline:
        time.sleep(0.01)
    if point["y"] > 1:
        return {"f": math.nan, "c": math.nan}
    value = (point["x"] - 1) ** 2 + (point["y"] + point["shift"]) ** 2 + (point["salt"] == "Na")
    return {"f": value, "c": point["x"]}


if __name__ == "__main__":
    generator = SRDEGenerator(vocs, budget=SIMULATIONS, seed=0)
    earlier = np.load(sys.argv[2]) if len(sys.argv) > 2 else None
    ensemble = Ensemble(
        libE_specs=LibeSpecs(comms="local", nworkers=WORKERS, gen_on_manager=True),
        sim_specs=SimSpecs(simulator=simulate, vocs=vocs),
        gen_specs=GenSpecs(generator=generator, vocs=vocs, inputs=vocs.all_names, initial_batch_size=WORKERS),
        alloc_specs=AllocSpecs(alloc_f=only_persistent_gens, user={"async_return": True}),
        exit_criteria=ExitCriteria(sim_max=SIMULATIONS),
        H0=None if earlier is None else earlier[earlier["sim_ended"]],
    )
    np.save(sys.argv[1], ensemble.run()[0])
    generator.optimizer.save(f"{sys.argv[1]}.pkl")
