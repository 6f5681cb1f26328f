"""Optuna's own cases for samplers, with every optimizer."""

import pytest

import skmoo
from skmoo.integrations import ParetoSampler

cases = pytest.importorskip("optuna.testing.pytest_samplers")

pytestmark = pytest.mark.filterwarnings("ignore:Every parameter set")

OPTIMIZERS = [
    "ParetoOptimizer", "MOLSRTDE", "RDEx", "CLTDEA", "MOEADHOP", "MOEARPE", "NSGA2", "NSGA3",
]  # fmt: skip


class TestParetoSampler(
    cases.BasicSamplerTestCase, cases.RelativeSamplerTestCase, cases.MultiObjectiveSamplerTestCase
):
    @pytest.fixture(params=OPTIMIZERS)
    def sampler(self, request):
        # A small population, so that the short studies get past the initial design.
        return lambda: ParetoSampler(getattr(skmoo, request.param)(pop_size=6), seed=0)
