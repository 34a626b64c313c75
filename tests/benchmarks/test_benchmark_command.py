import numpy as np
import pytest

from benchmarks.checks import available_checks
from benchmarks.checks.papers._published import published_rows
from benchmarks.commands import main
from benchmarks.errors import UsageError
from benchmarks.objective import Objective, checkpoints
from benchmarks.problem import Outcome, Problem, centred_box
from benchmarks.results import Cache, Result
from benchmarks.runner import timed_run
from benchmarks.solvers import find_solver, parse_spec
from benchmarks.solvers.in_flight import keep_in_flight

STORED_LINE = (
    '{"format": 1, "problem": "F1", "run": 0, "errors": [2.0, 1.0], "violations": [0.0, 0.0], '
    '"evaluations": 2, "evaluations_to_target": null, "seconds": 0.5}'
)


@pytest.fixture
def command(tmp_path, capsys):
    def run(line):
        status = main([*line.split(), "--cache", str(tmp_path)])
        return status, "".join(capsys.readouterr())

    return run


@pytest.fixture
def constrained_data(tmp_path):
    """A data folder of our own making, so that no peer package is needed."""
    (tmp_path / "cec2017-constrained").mkdir()
    np.savez(tmp_path / "cec2017-constrained/instances.npz", shift=np.ones((28, 50)), bound=np.full(28, 9))
    return tmp_path


def sphere():
    return Problem(*centred_box(5, 3), lambda points: Outcome(((points - 1) ** 2).sum(axis=1)))


def test_a_run_resumes_reports_plots_and_can_be_dropped(command, constrained_data, tmp_path):
    line = f"run constrained-10d l-srtde:batch=8 l-srtde:batch=32 --problems C1 C3 --data {constrained_data}"
    cache = Cache(tmp_path)
    assert command(f"{line} --runs 1")[0] == 0
    first = cache.read("constrained-10d", "l-srtde:batch=8")
    assert [result.evaluations for result in first.values()] == [500, 500]

    status, text = command(f"{line} --runs 2 --minutes 0 --medians --plot {tmp_path / 'plot.png'}")
    assert status == 3 and "4 runs are missing" in text and "2 runs each" in text and "| C3 |" in text
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")

    status, text = command(f"{line} --runs 2")
    assert status == 0 and "4 runs each" in text
    assert first.items() < cache.read("constrained-10d", "l-srtde:batch=8").items()

    command("drop l-srtde:batch=8")
    assert cache.solvers("constrained-10d") == ["l-srtde:batch=32"]
    command("drop l-srtde")
    assert cache.solvers("constrained-10d") == []


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run gnbg l-srtde --problems F99", "no problem 'F99'"),
        ("run gnbg l-srtde nonesuch", "unknown solver 'nonesuch'"),
        ("run gnbg l-srtde:batch", "name:key=value"),
        ("check lsrtde-gnbg --data nowhere", "published/lsrtde_gnbg2024_table1.csv"),
    ],
)
def test_bad_requests_are_explained_before_anything_runs(command, tmp_path, line, message):
    status, text = command(line)
    assert status == 2 and message in text
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("evaluations", "status"), [(1050, 0), (1150, 1)])
def test_a_check_can_pass_and_can_fail(command, tmp_path, evaluations, status):
    (tmp_path / "published").mkdir()
    table = "function,error_mean,evals_mean,success_rate\n1,0,1000,1\n2,7,500000,0\n"
    (tmp_path / "published/lsrtde_gnbg2024_table1.csv").write_text(table)
    for number in range(1, 25):
        for run in range(5):
            result = Result(f"F{number}", run, [0.0], [0.0], evaluations, evaluations, 0.0)
            Cache(tmp_path).add("gnbg", "l-srtde", result)
    assert command(f"check lsrtde-gnbg --data {tmp_path}")[0] == status
    assert "Target" not in command(f"check lsrtde-gnbg --runs 4 --data {tmp_path}")[1]


@pytest.mark.parametrize(
    ("check", "suite"), [("success-rate-rule", "cec2017-10d"), ("success-rate-rule-2022", "cec2022-10d")]
)
def test_the_rule_is_reported_from_its_own_side_of_each_duel(command, tmp_path, check, suite):
    errors = {"l-ntade:success_rate_root=4": 2, "l-ntade": 3, "l-shade-rsp": 1}
    for solver, error in errors.items():
        for run in range(10):
            Cache(tmp_path).add(suite, solver, Result("F1", run, [error + run / 100], [0.0], 9, None, 0.0))
    status, text = command(f"check {check} --problems F1 --minutes 0")
    hosts, rivals = text.split("L-NTADE with the rule against")
    assert status == 3
    assert "| l-ntade | 10 | 100% | 1/0/0 (+3.8) |" in hosts
    assert "| l-shade-rsp | 10 | 0% | 0/0/1 (-3.8) |" in rivals


def test_crowded_runs_are_paired_with_the_usual_ones(command, tmp_path):
    for suite, errors in {"cec2017-10d-parallel": [6.0, 3.0], "cec2017-10d": [2.0, 0.0]}.items():
        for run, error in enumerate(errors):
            for problem in ("F1", "F3") if run == 0 else ("F1",):
                Cache(tmp_path).add(suite, "jso", Result(problem, run, [error], [0.0], 9, None, 0.0))
    _, text = command("check crowded-generations --problems F1 F3 --minutes 0")
    assert "| jso | 3 | 0% | 3.00 | 0 | 1 |" in text


def test_every_check_describes_itself():
    checks = available_checks()
    assert "lsrtde-fidelity" in checks and all(checks.values())


def test_stored_runs_open_and_a_torn_line_costs_only_itself(tmp_path):
    (tmp_path / "gnbg").mkdir()
    (tmp_path / "gnbg/srde.jsonl").write_text(f"{STORED_LINE}\n{STORED_LINE[:40]}")
    cache = Cache(tmp_path)
    cache.add("gnbg", "srde", Result("F2", 0, [3.0], [0.0], 1, None, 0.1))
    assert [result.error for result in cache.read("gnbg", "srde").values()] == [1, 3]

    (tmp_path / "gnbg/srde.jsonl").write_text(STORED_LINE.replace('"format": 1', '"format": 2'))
    with pytest.raises(UsageError, match="not in format 1"):
        cache.read("gnbg", "srde")


def test_options_are_literals_or_strings():
    assert parse_spec("jso:a=4,b=False,c=rand/1,d=None") == (
        "jso",
        {"a": 4, "b": False, "c": "rand/1", "d": None},
    )


def test_results_arrive_oldest_first_with_the_stated_number_in_flight():
    events = []
    numbers = iter(range(1, 9))

    def ask():
        events.append(next(numbers))
        return events[-1]

    keep_in_flight(Objective(sphere(), 5, in_flight=3), ask, lambda trial: events.append(-trial))
    assert events == [1, 2, 3, -1, 4, -2, 5, -3, -4, -5]


@pytest.mark.parametrize(
    ("spec", "package"),
    [
        ("srde", "numpy"),
        ("l-srtde:batch=generation", "numpy"),
        ("tpe", "optuna"),
        ("two-points-de", "nevergrad"),
        ("pycma", "cma"),
        ("scipy-de", "scipy"),
        ("random", "numpy"),
        ("bipop-cma", "cma"),
        ("minion-arrde", "minionpy"),
        ("minion-jso", "minionpy"),
    ],
)
def test_a_solver_spends_exactly_the_budget_and_follows_its_seed(spec, package):
    pytest.importorskip(package)
    curves = []
    for seed in (1, 1, 2):
        objective = Objective(sphere(), 50)
        timed_run(find_solver(spec), objective, seed)
        assert objective.evaluations == 50
        curves.append(objective.curves()[0])
    assert curves[0] == curves[1] != curves[2]
    assert len(curves[0]) == len(checkpoints(50))


def test_a_peer_refuses_what_it_would_ignore():
    with pytest.raises(UsageError, match="trials in flight"):
        find_solver("scipy-de")(Objective(sphere(), 50, in_flight=8), 1)


def test_published_tables_are_read_by_column_name(tmp_path):
    name = "raspshade_cec2020_tables1-4.csv"
    (tmp_path / "published").mkdir()
    path = tmp_path / "published" / name
    path.write_text("Function, Dim, note, std, mean\n2, 5, new, 0.5, 7\n,,,,\n2, 10, , 1, 9\n", "utf-8-sig")
    assert published_rows(tmp_path, name, 5) == {2: [{"function": 2, "dim": 5, "mean": 7, "std": 0.5}]}
    path.write_text("function,dim,mean\n2,5,7\n")
    with pytest.raises(UsageError, match="lacks std"):
        published_rows(tmp_path, name, 5)


def test_cobyqa_starts_at_the_centre_with_a_quarter_of_the_box_and_restarts():
    points = []

    def evaluate(batch):
        points.extend(batch.tolist())
        return Outcome(((batch - 1) ** 2).sum(axis=1))

    objective = Objective(Problem(np.array([0.0, -40.0]), np.array([8.0, 40.0]), evaluate), 80)
    timed_run(find_solver("cobyqa"), objective, 1)
    assert points[:3] == [[4, 0], [6, 0], [4, 20]]
    assert objective.evaluations == 80
