"""The published algorithms give the points that they gave in release 0.1.0, which wrote the file."""

import json
from pathlib import Path

import pytest
from fixed_points import PUBLISHED, digest

RELEASED = json.loads(Path(__file__).with_name("fixed_points.json").read_text())


@pytest.mark.parametrize("name", PUBLISHED)
def test_a_seed_gives_the_released_points(name):
    assert digest(name) == pytest.approx(RELEASED[name], rel=1e-7)
