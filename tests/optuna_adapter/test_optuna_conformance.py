"""Optuna's own test cases for samplers."""

import pytest

from srde_optuna import SRDESampler

pytest_samplers = pytest.importorskip("optuna.testing.pytest_samplers", reason="older Optunas lack it")


class WithOurSampler:
    @pytest.fixture
    def sampler(self):
        return SRDESampler


class TestBasic(WithOurSampler, pytest_samplers.BasicSamplerTestCase):
    pass


class TestRelative(WithOurSampler, pytest_samplers.RelativeSamplerTestCase):
    pass


class TestSeveralObjectives(WithOurSampler, pytest_samplers.MultiObjectiveSamplerTestCase):
    pass


class TestPublishedAlgorithm(pytest_samplers.SingleOnlySamplerTestCase):
    @pytest.fixture
    def sampler(self):
        return lambda: SRDESampler(algorithm="l-srtde")
