"""Each host with the success-rate rule against itself without it, on CEC 2022 at 10-D."""

from __future__ import annotations

from benchmarks.checks import Verdict
from benchmarks.checks.papers._success_rate_paper import repeat
from benchmarks.runner import Bench

# The paper's Tables 2, 4, 6, 8 and 10.
HOSTS = {
    "l-shade-rsp": "4/2/6 (-8.1)",
    "nl-shade-rsp": "6/2/4 (+8.3)",
    "nl-shade-lbc": "2/3/7 (-26.5)",
    "l-ntade": "5/5/2 (+26.2)",
    "apgsk-imode": "3/4/5 (-8.8)",
    "mls-lshade": "3/1/8 (-32.8)",
    "madde": "4/5/3 (+13.1)",
}
# Its Table 16.
RIVALS = {
    "l-shade-rsp": "5/3/4 (+14.2)",
    "nl-shade-rsp": "6/3/3 (+24.5)",
    "nl-shade-lbc": "2/3/7 (-30.2)",
    "apgsk-imode": "8/2/2 (+36.9)",
    "mls-lshade": "4/2/6 (-9.7)",
    "madde": "8/2/2 (+39.1)",
}


def run(bench: Bench) -> Verdict:
    """Repeat the paper's comparisons on this suite."""
    return repeat(bench, "cec2022-10d", HOSTS, RIVALS, runs=10)
