"""Named claims, one to a module: `python -m benchmarks check NAME`.

A module `some_claim.py` in any of the folders here is the check `some-claim`. The first line of its
docstring describes it, and its `run(bench: Bench) -> Verdict` measures whatever the cache lacks. A module
whose name starts with an underscore is a helper.
"""

from __future__ import annotations

import ast
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from benchmarks.runner import Bench


class Verdict(NamedTuple):
    """A check's figures in Markdown, and whether they meet its target (None if it has none)."""

    report: str
    met: bool | None = None


def available_checks() -> dict[str, str]:
    """Each check's description by name, read without importing the peers that it needs."""
    return {name: _description(path) for name, path in _paths().items()}


def run_check(name: str, bench: Bench) -> Verdict:
    """Run the check of that name."""
    path = _paths()[name]
    verdict: Verdict = import_module(f"{__name__}.{path.parent.name}.{path.stem}").run(bench)
    return verdict


def _paths() -> dict[str, Path]:
    return {path.stem.replace("_", "-"): path for path in sorted(Path(__file__).parent.glob("*/[!_]*.py"))}


def _description(path: Path) -> str:
    return (ast.get_docstring(ast.parse(path.read_bytes())) or "").partition("\n")[0]
