import numpy as np
import pytest

import skmoo
from skmoo import CLTDEA, MOEADHOP, MOEARPE, MOLSRTDE, NSGA3, RDEx

CONFIGURATIONS = [
    NSGA3(),
    MOLSRTDE(),
    MOLSRTDE(adaptation=False, archive=False),
    RDEx(),
    RDEx(variant="printed"),
    CLTDEA(),
    CLTDEA(relaxed="main"),
    CLTDEA(first_stage=0),
    CLTDEA(first_stage=1, normalize=False),
    MOEADHOP(),
    MOEADHOP(linear_prob=0),
    MOEARPE(),
    MOEARPE(window=1, archive_share=0, survival="truncation"),
    MOEARPE(archive_share=0.2, crowding_penalty=0, survival="crowding"),
]


@pytest.fixture(params=CONFIGURATIONS, ids=repr)
def make(request):
    params = {**request.param.get_params(), "random_state": 0}
    return lambda **changes: type(request.param)(**{**params, **changes})


@pytest.mark.needs("learning")
def test_a_constrained_front_is_found_at_scales_1e12_apart(make):
    def objective(X):
        F = np.column_stack([X[:, 0], X[:, 1] + np.square(X[:, 2] - 0.3)])
        return skmoo.Outcome(F * [1e-6, 1e6], G=1 - F.sum(axis=1, keepdims=True))

    opt = make(space=[(0, 1)] * 3, pop_size=30, max_evals=3000).fit(objective, vectorized=True)
    front = np.linspace([0, 1], [1, 0], 100)
    assert skmoo.metrics.igd(opt.population_F_ / [1e-6, 1e6], front) < 0.07
    assert np.median(np.abs(opt.history_["g0"][-1000:])) < 0.22  # Of random points, 0.29.


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("n_var", "n_obj"), [(1, 1), (1, 2), (3, 15)])
def test_the_smallest_population_takes_any_results_in_any_order(make, n_var, n_obj):
    rng, pending = np.random.default_rng(0), []
    opt = make(space=[(0, 1)] * n_var, pop_size=4, max_evals=300)
    while not opt.done:
        pending += [*opt.ask(int(rng.integers(1, 7))), *rng.random((rng.integers(2), n_var))]
        X = np.array([pending.pop(rng.integers(len(pending))) for _ in pending[::2]])
        F = np.square(X[:, :1] - np.linspace(0.2, 0.8, n_obj))
        F[:, 2:4] = 7.0
        F[X[:, 0] > 0.9] = 1e300
        opt.tell(X, F, G=np.where(X[:, -1:] < 0.1, 1.0, 0.0))
    assert 1 <= len(opt.population_F_) <= 4
    assert skmoo.metrics.is_nondominated(opt.population_F_).all()
    assert opt.population_F_[:, 0].min() < 0.1


@pytest.mark.parametrize(
    ("cls", "name", "value"),
    [
        (NSGA3, "crossover_prob", 2),
        (MOLSRTDE, "archive", "yes"),
        (RDEx, "variant", "paper"),
        (RDEx, "jump_prob", -0.1),
        (CLTDEA, "first_stage", 40),
        (CLTDEA, "relaxed", "both"),
        (MOEADHOP, "linear_prob", 1.5),
        (MOEADHOP, "normalize", None),
        (MOEADHOP, "pop_size", 10_001),
        (MOEARPE, "window", 0),
        (MOEARPE, "window", 101),
        (MOEARPE, "survival", "nsga2"),
    ],
)
def test_a_bad_parameter_is_named_before_anything_is_evaluated(cls, name, value):
    with pytest.raises(ValueError, match=f"{name} must be"):
        cls([(0, 1)], **{name: value}).ask()
