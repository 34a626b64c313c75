import shutil

import pytest

from benchmarks.commands import main
from benchmarks.versions import CHECKOUT


@pytest.mark.hosts
def test_each_version_runs_its_own_code(tmp_path, capsys):
    shutil.copytree(CHECKOUT / "srde_asktell", tmp_path / "old/srde_asktell")
    with (tmp_path / "old/srde_asktell/algorithms/srde.py").open("a") as source:
        source.write("\nSRDE.__init__.__kwdefaults__['screening'] = False\n")
    line = f"versus {tmp_path / 'old'} --suites designs --problems mast --runs 2 --cache {tmp_path / 'cache'}"
    assert main(line.split()) == 0
    assert "| designs | 2 | 100.0% ± 0.0 |" in capsys.readouterr().out
    assert main([*line.split(), "--minutes", "0"]) == 0

    with (tmp_path / "old/srde_asktell/__init__.py").open("a") as source:
        source.write("\n# edited\n")
    assert main([*line.split(), "--minutes", "0"]) == 3
    assert "2 runs are missing" in capsys.readouterr().out


def test_a_version_that_does_not_exist_is_refused(tmp_path, capsys):
    for source in ("no-such-revision", str(tmp_path)):
        assert main(["versus", source, "--cache", str(tmp_path)]) == 2
        assert source in capsys.readouterr().err
