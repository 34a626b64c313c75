"""Every code block of the README and the docs runs, and every link, name and benchmark command is real."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import optuna
import pytest

from benchmarks.arguments import build_parser
from srde_optuna import SRDESampler

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
SHELL_PAGES = "command-line", "sheets", "programs"  # their blocks run in tests/cli
HOSTS = {"ray": "ray.tune", "libensemble": "libensemble", "hydra": "hydra_plugins.hydra_optuna_sweeper"}
HYDRA = ROOT / "docs" / "hydra.md"

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def code_of(page, language="python"):
    return "\n".join(code for kind, code in BLOCK.findall(page.read_text("utf-8")) if kind == language)


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=[pytest.mark.hosts] if page.stem in HOSTS else [])
        for page in PAGES
        if code_of(page) and page != HYDRA
    ],
)
def test_the_python_blocks_run(page, tmp_path):
    if page.stem in HOSTS:
        pytest.importorskip(HOSTS[page.stem])
    script = tmp_path / "page.py"
    script.write_text(code_of(page), "utf-8")
    finished = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr


@pytest.mark.hosts
def test_the_hydra_recipe_runs_srde_with_its_budget(tmp_path):
    pytest.importorskip(HOSTS["hydra"])
    (tmp_path / "config.yaml").write_text(code_of(HYDRA, "yaml"), "utf-8")
    (tmp_path / "train.py").write_text(code_of(HYDRA), "utf-8")
    storage = f"sqlite:///{tmp_path}/study.db"
    _, *arguments = shlex.split(code_of(HYDRA, "sh"))
    command = [sys.executable, *arguments, f"hydra.sweeper.storage={storage}", "hydra.sweeper.study_name=a"]
    finished = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr

    def train(trial):
        rate, depth = trial.suggest_float("rate", 1e-4, 1, log=True), trial.suggest_int("depth", 1, 8)
        return (rate - 0.01) ** 2 + (depth - 3) ** 2

    direct = optuna.create_study(sampler=SRDESampler(budget=20, seed=0))
    direct.optimize(train, n_trials=20)
    swept = optuna.load_study(study_name="a", storage=storage)
    assert [trial.params for trial in swept.trials] == [trial.params for trial in direct.trials]


@each_page
def test_no_block_escapes_running(page):
    others = ["sh"] if page.stem in SHELL_PAGES else ["sh", "yaml"] if page == HYDRA else []
    assert {language for language, _ in BLOCK.findall(page.read_text("utf-8"))} <= {
        "python",
        "mermaid",
        *others,
    }


def test_the_readme_and_the_guides_stay_short():
    pages = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
    assert sum(len(page.read_text("utf-8").split()) for page in pages) <= 16_000


@each_page
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", BLOCK.sub("", page.read_text("utf-8")))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize(
    "module",
    [
        "srde_asktell",
        "srde_asktell.plot",
        *(f"srde_{host}" for host in ("optuna", "nevergrad", "sklearn", "gest")),
        pytest.param("srde_ray", marks=pytest.mark.hosts),
    ],
)
def test_the_api_reference_has_every_public_name_and_no_other(module):
    page = (ROOT / "docs" / "api.md").read_text("utf-8")
    page = re.sub(r"(?m)^- `(?!srde_)", "- `srde_asktell.", page)
    listed = re.findall(rf"^- `{re.escape(module)}\.(\w+)` \S", page, re.MULTILINE)
    assert sorted(listed) == sorted(pytest.importorskip(module).__all__)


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
