"""Drive an external simulator that reads an input file, prints a number, and sometimes fails."""

import json
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

from srde_asktell import Float, minimize

# Stands in for your executable: it flies a spinning ball through air and prints how far it went.
SIMULATOR = """
import json, math, sys
shot = json.load(open("input.json"))
angle, spin = math.radians(shot["angle"]), shot["spin"]
if spin > 0.8:
    sys.exit("the lift model is not valid at this spin")
x, y, u, v, step = 0.0, 0.0, 60 * math.cos(angle), 60 * math.sin(angle), 0.001
while y >= 0:
    speed = math.hypot(u, v)
    drag, lift = (0.004 + 0.004 * spin**2) * speed, 0.006 * spin * speed
    u, v = u - step * (drag * u + lift * v), v - step * (drag * v - lift * u + 9.81)
    x, y = x + step * u, y + step * v
print(x)
"""


def distance(shot: dict[str, float]) -> float:
    # Runs overlap, so each gets its own folder. `check` turns a bad exit into a recorded failure.
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "input.json").write_text(json.dumps(shot))
        Path(folder, "simulator.py").write_text(SIMULATOR)
        command = [sys.executable, "-S", "simulator.py"]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
    return float(done.stdout)


if __name__ == "__main__":
    space = {"angle": Float(1, 80), "spin": Float(0, 1)}
    # At the time-out, the worker process is killed together with the simulator that it started.
    result = minimize(distance, space, budget=60, seed=0, maximize=True, workers=4, timeout=60)
    print(f"Longest shot: {result.value:.1f} m with {result.params}")
    print(f"Outcomes: {dict(Counter(record['status'] for record in result.history))}")
