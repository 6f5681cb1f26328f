import numpy as np
import pytest
from scipy import stats

import skmoo


@pytest.mark.parametrize("n_held", [0, 1])
@pytest.mark.needs("linear equalities")
def test_results_that_all_meet_a_linear_equality_reveal_it(n_held):
    opt = skmoo.ParetoOptimizer([(0, 1)] * (3 + n_held), random_state=0)
    shares = np.random.default_rng(0).dirichlet(np.ones(3), 15)
    X = np.pad(shares, [(0, 0), (0, n_held)], constant_values=0.5)
    opt.tell(X, X[:, :2], H=shares.sum(axis=1) - 1)
    asked = opt.ask(6)
    assert asked[:, :3].sum(axis=1) == pytest.approx(1)
    assert np.ptp(asked[:, -1]) > 0


LOG = skmoo.Real(0.01, 1, log=True)


@pytest.mark.parametrize(
    ("space", "miss"),
    [
        (dict.fromkeys("abcd", LOG), lambda x: x.sum() - 1),
        (dict.fromkeys("abcd", LOG), lambda x: np.log(x).sum() + 8),
        (
            {"a": skmoo.Real([0.01, 0.2, 0.01, 0.01], [1, 0.2, 1, 1], log=True)},
            lambda x: sum(x) - 1,
        ),
        (
            {"a": LOG, "b": (0, 1), "n": skmoo.Integer(1, 50, log=True), "c": stats.norm(0.2, 0.1)},
            lambda x: x @ [1, 1, 0.01, 1] - 1,
        ),
    ],
    ids=["sum", "product", "array", "mixed"],
)
@pytest.mark.needs("linear equalities")
def test_a_linear_equality_is_met_on_any_scale(space, miss):
    def f(p):
        x = np.hstack([*p.values()])
        return skmoo.Outcome(x[[0, -1]], H=[miss(x)])

    opt = skmoo.ParetoOptimizer(space, max_evals=40, random_state=0).fit(f, batch_size=8)
    assert opt.history_["feasible"][16:].mean() > 0.8


def test_results_on_a_log_scale_that_all_meet_an_equality_reveal_it():
    opt = skmoo.ParetoOptimizer([LOG] * 3, random_state=0)
    X = 0.01 + 0.97 * np.random.default_rng(0).dirichlet(np.ones(3), 15)
    opt.tell(X, X[:, :2], H=X.sum(axis=1) - 1)
    assert opt.ask(6).sum(axis=1) == pytest.approx(1)
