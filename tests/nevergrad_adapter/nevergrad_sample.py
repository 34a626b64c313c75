"""Writes the sample dump of the current format: `python tests/nevergrad_adapter/nevergrad_sample.py`.

Once a format is released its sample is never written again.
"""

from pathlib import Path

import nevergrad as ng
from nevergrad_helpers import above_the_diagonal, drive, make, two_spheres

from srde_nevergrad.optimizer import FORMAT

SAMPLES = Path(__file__).parent / "samples"

if __name__ == "__main__":
    optimizer = make(ng.p.Array(shape=(2,)), 40)
    optimizer.parametrization.register_cheap_constraint(above_the_diagonal)
    optimizer.tell(ng.p.MultiobjectiveReference(), [50.0, 50.0])
    drive(optimizer, 20, two_spheres)
    optimizer.pending_candidates = [optimizer.ask() for _ in range(3)]
    optimizer.dump(SAMPLES / f"format_{FORMAT}.pkl")
