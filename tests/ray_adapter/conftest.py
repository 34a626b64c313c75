"""These tests call Ray's real searcher and scheduler classes, and never start Ray."""

import os

import pytest

os.environ |= {"RAY_USAGE_STATS_ENABLED": "0", "RAY_ENABLE_AUTO_CONNECT": "0"}


@pytest.fixture(autouse=True)
def ray_cannot_start(monkeypatch):
    monkeypatch.setattr("ray.init", lambda *args, **kwargs: pytest.fail("Ray must not be started"))
