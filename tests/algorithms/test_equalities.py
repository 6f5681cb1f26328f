import numpy as np
import pytest

import skmoo


@pytest.mark.parametrize("n_held", [0, 1])
def test_results_that_all_meet_a_linear_equality_reveal_it(n_held):
    opt = skmoo.ParetoOptimizer([(0, 1)] * (3 + n_held), random_state=0)
    shares = np.random.default_rng(0).dirichlet(np.ones(3), 15)
    X = np.pad(shares, [(0, 0), (0, n_held)], constant_values=0.5)
    opt.tell(X, X[:, :2], H=shares.sum(axis=1) - 1)
    asked = opt.ask(6)
    assert asked[:, :3].sum(axis=1) == pytest.approx(1)
    assert np.ptp(asked[:, -1]) > 0
