"""Every code block of the README and the docs runs, and every link, name and benchmark command is real."""

import importlib
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks.arguments import build_parser

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
SHELL_PAGES = "command-line", "sheets", "programs"  # their blocks run in tests/cli

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def python_of(page):
    return "\n".join(
        code for language, code in BLOCK.findall(page.read_text("utf-8")) if language == "python"
    )


@pytest.mark.parametrize("page", list(filter(python_of, PAGES)), ids=lambda page: page.name)
def test_the_python_blocks_run(page, tmp_path):
    script = tmp_path / "page.py"
    script.write_text(python_of(page), "utf-8")
    finished = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr


@each_page
def test_no_block_escapes_running(page):
    allowed = {"python", "mermaid", *(["sh"] if page.stem in SHELL_PAGES else [])}
    assert {language for language, _ in BLOCK.findall(page.read_text("utf-8"))} <= allowed


@each_page
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", BLOCK.sub("", page.read_text("utf-8")))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("module", ["srde_asktell", "srde_asktell.plot", "srde_optuna", "srde_nevergrad"])
def test_the_api_reference_has_every_public_name_and_no_other(module):
    page = (ROOT / "docs" / "api.md").read_text("utf-8")
    listed = re.findall(rf"^::: {re.escape(module)}\.(\w+)$", page, re.MULTILINE)
    assert sorted(listed) == sorted(importlib.import_module(module).__all__)


def test_the_changelog_begins_with_the_present_version():
    version = re.search(r'^version = "(.+)"$', (ROOT / "pyproject.toml").read_text("utf-8"), re.MULTILINE)
    releases = re.findall(
        r"^## (?!Unreleased$)(.+)$", (ROOT / "CHANGELOG.md").read_text("utf-8"), re.MULTILINE
    )
    assert releases[0] == version[1]


def test_benchmark_commands_parse():
    text = "\n".join(page.read_text("utf-8") for page in PAGES)
    commands = re.findall(r"`python -m benchmarks ([^`]+)`", text)
    assert commands
    for command in commands:
        if not re.search(r"\b(NAME|SUITE|SOLVER)\b", command):
            build_parser().parse_args(shlex.split(command))
