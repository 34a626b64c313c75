"""Fit an ODE model across processes, kill the run half way, and resume it.

The model is SIR. The data are the boys confined to bed on each day of an influenza outbreak at a school of
763 ("Influenza in a boarding school", British Medical Journal, 4 March 1978), as read from its figure.
"""

import multiprocessing
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.integrate import odeint

from srde_asktell import Float, Result, analyze, minimize, read_history

PUPILS = 763
IN_BED = np.array([3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4])
SPACE = {
    "infection_rate": Float(0.1, 10, log=True),
    "recovery_rate": Float(0.01, 2, log=True),
    "first_cases": Float(0.01, 10, log=True),
}
BUDGET = 60


def boys_in_bed(params: dict[str, float]) -> list[float]:
    def change(state: tuple[float, float], day: float) -> tuple[float, float]:
        susceptible, ill = state
        infections = params["infection_rate"] * susceptible * ill / PUPILS
        return -infections, infections - params["recovery_rate"] * ill

    time.sleep(0.05)  # a real model takes longer, and this one must last until it is killed
    start = PUPILS - params["first_cases"], params["first_cases"]
    return list(odeint(change, start, np.arange(len(IN_BED) + 1))[1:, 1])


def fit(checkpoint: Path) -> Result:
    """Starting and resuming are the same call."""
    return minimize(boys_in_bed, SPACE, BUDGET, observed=IN_BED, seed=0, workers=4, checkpoint=checkpoint)


def kill_half_way(checkpoint: Path) -> None:
    run = multiprocessing.Process(target=fit, args=(checkpoint,))
    run.start()
    while run.is_alive() and (not checkpoint.exists() or len(read_history(checkpoint)) < BUDGET // 2):
        time.sleep(0.05)
    run.kill()
    run.join()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "epidemic.jsonl")
        kill_half_way(path)
        print(f"Killed with {len(read_history(path))} of {BUDGET} results recorded")
        result = fit(path)
    miss = np.sqrt(result.value / len(IN_BED))
    print(f"Resumed to {result.n_evaluations}: the fit is off by {miss:.1f} boys (root mean square)")
    for name, fitted in analyze(result).parameters.items():
        print(f"{name}: {fitted.value:.3g} (90% interval: {fitted.low:.3g} to {fitted.high:.3g})")
        if fitted.caution:
            print(f"  Caution: {fitted.caution}")
    rates = result.params["infection_rate"], result.params["recovery_rate"]
    print(f"R0 = {rates[0] / rates[1]:.1f}, and a boy is ill for {1 / rates[1]:.1f} days")
