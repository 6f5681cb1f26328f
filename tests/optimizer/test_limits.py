"""Input beyond a limit is refused before it is built, and input within one is handled whole."""

import itertools
import tracemalloc

import numpy as np
import pytest
from scipy.optimize import Bounds

import skmoo

MANY = 10**6
TOO_MANY_VARIABLES = {
    "array": lambda: np.broadcast_to([0.0, 1.0], (MANY, 2)),
    "bounds": lambda: Bounds(np.zeros(MANY), 1),
    "list": lambda: [(0, 1)] * MANY,
    "dict": lambda: dict.fromkeys(map(str, range(100_001)), (0, 1)),
}


@pytest.mark.parametrize("form", TOO_MANY_VARIABLES)
def test_too_many_variables_are_refused_before_they_are_read(form):
    optimizer = skmoo.NSGA2(TOO_MANY_VARIABLES[form]())
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="at most 100,000 variables"):
            optimizer.ask()
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


def test_the_variables_of_all_branches_count_together(monkeypatch):
    monkeypatch.setattr("skmoo._max_sizes.MAX_VARIABLES", 3)
    with pytest.raises(ValueError, match="at most 3 variables"):
        skmoo.NSGA2([{"a": (0, 1), "b": (0, 1)}, {"c": (0, 1), "d": (0, 1)}]).ask()


def test_problems_with_too_many_variables_are_refused():
    with pytest.raises(ValueError, match="at most 100,000 variables; got 1,000,000"):
        skmoo.NSGA2(max_evals=10).fit(skmoo.problems.get("ZDT1", n_var=MANY))
    problem = pytest.importorskip("pymoo.core.problem").Problem(n_var=10**9, n_obj=2, vtype=bool)
    with pytest.raises(ValueError, match="at most 100,000 variables; got 1,000,000,000"):
        skmoo.NSGA2(max_evals=10).fit(problem)


@pytest.mark.parametrize("argument", ["n_var", "n_obj", "n_position"])
def test_a_test_problem_too_large_to_build_is_refused(argument):
    with pytest.raises(ValueError, match=f"{argument} of WFG1 must be at most"):
        skmoo.problems.get("WFG1", **{argument: 10**10})


def test_a_true_front_too_large_to_build_is_refused():
    with pytest.raises(ValueError, match="n_points of ZDT1 must be at most"):
        skmoo.problems.get("ZDT1").pareto_front(10**10)


def test_too_many_choices_are_refused():
    with pytest.raises(ValueError, match=r"space\['seed'\].*at most 1,000,000.*skmoo.Integer"):
        skmoo.NSGA2({"seed": range(2**40)}).ask()
    with pytest.raises(ValueError, match="at most 1,000,000"):
        skmoo.Categorical(itertools.count())
    assert len(skmoo.Categorical(range(MANY)).choices) == MANY


def test_too_many_branches_are_refused():
    with pytest.raises(ValueError, match="at most 1,000 branches; got 1,001"):
        skmoo.NSGA2([{"k": [k]} for k in range(1001)]).ask()


def test_a_catalogue_of_branches_is_evaluated_once_each():
    designs = [{"k": [k], "ribs": [k % 7], f"own{k % 50}": [0, 1]} for k in range(150)]
    optimizer = skmoo.NSGA2(designs, max_evals=1000, random_state=0)
    history = optimizer.fit(lambda p: (p["k"], p["ribs"])).history_
    assert sorted(history["k"]) == sorted([*range(150)] * 2)
    assert list(history["ribs"]) == [k % 7 for k in history["k"]]


def test_arrays_past_the_limit_together_are_not_built(monkeypatch):
    monkeypatch.delattr("skmoo._space.variables.Shaped")
    space = {name: skmoo.Real(0, 1, shape=60_000) for name in "ab"}
    with pytest.raises(ValueError, match="at most 100,000 variables; got 120,000"):
        skmoo.NSGA2(space).ask(1)
