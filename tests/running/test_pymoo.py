"""pymoo's wrappers, runners and integer types."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose

pytest.importorskip("pymoo")
from pymoo.constraints.as_obj import ConstraintsAsObjective
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.core.problem import ElementwiseProblem


class Rod(ElementwiseProblem):
    def __init__(self, **options):
        super().__init__(n_var=2, n_obj=1, n_ieq_constr=1, xl=0, xu=9, **options)

    def _evaluate(self, x, out):
        self.data["dtype"] = x.dtype
        if x[1] > 8:
            raise ValueError("buckled")
        out["F"], out["G"] = x[0], 4.0 - x[0]


class Runner:
    def __init__(self):
        self.sizes = []

    def __call__(self, function, items):
        self.sizes.append(len(items))
        return list(map(function, items))


pytestmark = pytest.mark.filterwarnings("ignore:.*failed with an exception")


@pytest.mark.parametrize("vtype", [int, np.int8, np.uint16, np.dtype("int32")])
def test_integer_types(nsga2, vtype):
    problem = Rod(vtype=vtype)
    assert nsga2(None, max_evals=999).fit(problem).n_evals_ == 100
    assert problem.data["dtype"] == vtype


@pytest.mark.parametrize("wrapper", [ConstraintsAsObjective, ConstraintsAsPenalty])
def test_wrappers(nsga2, wrapper):
    problem = wrapper(Rod())
    opt = nsga2(None, max_evals=20).fit(problem)
    assert_allclose(
        opt.pareto_F_,
        problem.evaluate(
            opt.pareto_X_, return_values_of=["F", "G", "H"], return_as_dictionary=True
        )["F"],
    )


@pytest.mark.parametrize("wrapper", [lambda problem: problem, ConstraintsAsPenalty])
def test_a_runner_gets_whole_batches_unless_fit_has_workers(nsga2, wrapper):
    runner = Runner()
    problem = wrapper(Rod(elementwise_runner=runner))
    history = nsga2(None, max_evals=40, pop_size=40).fit(problem).history_
    assert history["failed"].tolist() == (history["x1"] > 8).tolist()
    with ThreadPoolExecutor(2) as executor:
        assert nsga2(None, max_evals=8).fit(problem, executor=executor).n_evals_ == 8
    assert runner.sizes == [40]
