"""Results as lists, dicts and data frames, and objectives as problem objects."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import skmoo

NAMED = {"mass": "minimize", "life": "maximize"}
SPACE = {"w": (0, 1), "n": skmoo.Integer(0, 9), "alloy": ["steel", None]}
POINTS = [{"w": 0.5, "n": 1, "alloy": "steel"}, {"w": 1.0, "n": 2, "alloy": None}]


@pytest.mark.parametrize(
    "F",
    [
        [[1, 2], [3, 4]],
        np.array([[1, 2], [3, 4]], dtype=np.float32),
        [{"life": 2, "mass": 1}, {"mass": 3, "life": 4, "note": 0}],
        {"life": [2, 4], "mass": [1, 3]},
        pd.DataFrame({"life": [2, 4], "note": ["a", "b"], "mass": [1, 3]}, index=[7, 3]),
        pd.DataFrame([[1, 2], [3, 4]]),
    ],
)
@pytest.mark.parametrize("X", [POINTS, pd.DataFrame(POINTS, index=[5, 1]).iloc[:, ::-1]])
def test_forms_of_a_batch(nsga2, X, F):
    opt = nsga2(SPACE, directions=NAMED)
    opt.tell(X, F)
    assert opt.pareto_X_ == POINTS
    assert opt.pareto_F_.tolist() == [[1, 2], [3, 4]]


def test_rows_of_a_data_frame_and_missing_cells(nsga2):
    frame = pd.DataFrame(POINTS).assign(life=pd.array([2, None], "Int64"), mass=[1, 3])
    for calls in ([frame], [row for _, row in frame.iterrows()]):
        opt = nsga2(SPACE, directions=NAMED)
        for table in calls:
            opt.tell(table, table)
        assert opt.pareto_X_ == POINTS[:1]
        assert opt.history_["failed"].tolist() == [False, True]


@pytest.mark.parametrize("space", [[(0, 1)] * 2, [SPACE, {"v": (0, 1)}]])
def test_a_history_warm_starts_another_run(nsga2, space):
    first, second = (nsga2(space, directions=NAMED) for _ in range(2))
    first.tell(first.ask(20), np.random.default_rng(0).random((20, 2)))
    frame = pd.DataFrame(first.history_)
    second.tell(frame.iloc[:, ::-1], frame)
    pd.testing.assert_frame_equal(pd.DataFrame(second.history_), frame)


def test_no_constraint_is_passed_over(nsga2):
    opt = nsga2()
    opt.tell([0, 0, 0], [1, 2], G={"heat": -1})
    for G, cause in [(None, "G is missing"), ({"load": 1}, "lacks"), ({"heat": 0, "x": 1}, "hold")]:
        with pytest.raises(ValueError, match=cause):
            opt.tell([1, 1, 1], [0, 0], G=G)
    opt.tell([1, 1, 1], [0, 0], G=[np.nan])
    assert opt.pareto_F_.tolist() == [[1, 2]]


def test_an_explicit_space_may_narrow_a_problem_but_not_widen_it(nsga2, evaluated):
    problem = skmoo.problems.get("ZDT1", n_var=3)
    assert evaluated(nsga2([(0, 0.1)] * 3, max_evals=20).fit(problem)).max() <= 0.1
    for space in ([(0, 2)] * 3, [(0, 1)] * 4, dict.fromkeys("abc", (0, 1))):
        with pytest.raises(ValueError, match="within the problem's own"):
            nsga2(space, max_evals=20).fit(problem)
    with pytest.raises(ValueError, match="problem has 2 objectives"):
        nsga2(None, directions=["minimize"] * 3, max_evals=20).fit(problem)


def test_a_second_problem_needs_a_new_fit(nsga2):
    first, second = skmoo.problems.get("ZDT1"), skmoo.problems.get("DTLZ2")
    opt = nsga2(None, max_evals=10).fit(first)
    for other in (second, skmoo.problems.get("ZDT1", n_var=5)):
        with pytest.raises(ValueError, match="problem"):
            opt.partial_fit(other, 5)
    assert opt.partial_fit(first, 5).n_evals_ == 15
    assert opt.fit(second).pareto_F_.shape[1] == 3


def test_a_real_pymoo_problem_with_constraints(nsga2):
    problem = pytest.importorskip("pymoo.problems").get_problem("bnh")
    opt = nsga2(None, max_evals=40).fit(problem)
    F, G = problem.evaluate(opt.pareto_X_)
    assert_allclose(opt.pareto_F_, F)
    assert_allclose(opt.pareto_G_, G)


@pytest.mark.parametrize(("vtype", "xu", "size"), [(int, 3, 16), (bool, None, 4)])
def test_a_discrete_pymoo_problem(nsga2, vtype, xu, size):
    class Problem(pytest.importorskip("pymoo.core.problem").ElementwiseProblem):
        def _evaluate(self, x, out):
            assert x.dtype == vtype
            out["F"], out["H"] = [x[0], -1.0 * x[1]], [int(x[0]) - int(x[1])]

    problem = Problem(n_var=2, n_obj=2, n_eq_constr=1, xl=xu and 0, xu=xu, vtype=vtype)
    opt = nsga2(None, max_evals=99).fit(problem, errors="raise")
    assert opt.n_evals_ == size
    assert opt.pareto_X_.tolist() == [[k, k] for k in range(int(size**0.5))]


def test_a_mixed_pymoo_problem(nsga2):
    variable = pytest.importorskip("pymoo.core.variable")

    class Problem(pytest.importorskip("pymoo.core.problem").ElementwiseProblem):
        def _evaluate(self, x, out):
            assert [type(x[name]) for name in "bcnr"] == [bool, str, int, float]
            out["F"] = [x["r"] + x["b"], x["n"] - x["r"] + len(x["c"])]

    variables = {
        "b": variable.Binary(),
        "c": variable.Choice(options=["a", "bb"]),
        "n": variable.Integer(bounds=(0, 4)),
        "r": variable.Real(bounds=(0, 1)),
    }
    opt = nsga2(None, max_evals=30).fit(Problem(vars=variables, n_obj=2), errors="raise")
    assert_array_equal(opt.pareto_F_[:, 0], [x["r"] + x["b"] for x in opt.pareto_X_])
