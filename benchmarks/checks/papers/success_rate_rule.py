"""Each host with the success-rate rule against itself without it, on CEC 2017 at 10-D."""

from __future__ import annotations

from benchmarks.checks import Verdict
from benchmarks.checks.papers._success_rate_paper import repeat
from benchmarks.runner import Bench

# The paper's Tables 1, 3, 5, 7 and 9.
HOSTS = {
    "l-shade-rsp": "4/26/0 (+19.6)",
    "nl-shade-rsp": "7/22/1 (+28.4)",
    "nl-shade-lbc": "8/21/1 (+40.6)",
    "l-ntade": "11/14/5 (+37.3)",
    "jso": "1/21/8 (-37.1)",
    "lshade-spacma": "3/22/5 (-22.6)",
    "apgsk-imode": "CEC 2022 only",
    "mls-lshade": "CEC 2022 only",
    "madde": "CEC 2022 only",
    "l-shade": "not tabulated",
}
# Its Table 13.
RIVALS = {
    "l-shade-rsp": "3/24/3 (+2.7)",
    "nl-shade-rsp": "12/9/9 (+17.8)",
    "nl-shade-lbc": "6/20/4 (+6.6)",
    "jso": "6/21/3 (+7.3)",
    "lshade-spacma": "9/18/3 (+25.8)",
}


def run(bench: Bench) -> Verdict:
    """Repeat the paper's comparisons on this suite."""
    return repeat(bench, "cec2017-10d", HOSTS, RIVALS, runs=20)
