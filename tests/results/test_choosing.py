"""Reading a front whose values can be checked by hand."""

import numpy as np
import pytest

import skmoo
from skmoo.metrics import is_nondominated


@pytest.fixture
def arc():
    """A concave front, point k at k * 9 degrees, in units that differ by a million."""
    opt = skmoo.NSGA2([(0, 10)], directions={"cost": "minimize", "gain": "maximize"})
    angles = np.linspace(0, np.pi / 2, 11)
    opt.tell(np.arange(11)[:, None], np.column_stack([np.sin(angles), -1e6 * np.cos(angles)]))
    return opt


def test_predict_reaches_a_concave_front_whatever_the_units(arc):
    assert arc.predict().tolist() == [5]
    assert arc.predict([[1, 0], [2, 1], [1, 2], [0, 1]]).tolist() == [[0], [3], [7], [10]]
    assert arc.predict({"gain": 2, "cost": 1}).tolist() == [7]


def test_limits_are_in_the_users_signs(arc):
    assert arc.predict(limits={"cost": 0.4}).tolist() == [2]
    assert arc.predict(limits={1: -2e5}).tolist() == [9]
    assert arc.predict([1, 0], limits={"cost": (0.5, None)}).tolist() == [4]
    for limits, cause in [({"cost": -1}, "cost runs from 0 to 1"), ({"x": 1}, "unknown objective")]:
        with pytest.raises(ValueError, match=cause):
            arc.predict(limits=limits)


@pytest.mark.parametrize("weights", [[0, 0], [-1, 2], [np.nan, 1], [1], "ab"])
def test_bad_weights(arc, weights):
    with pytest.raises((TypeError, ValueError), match="weights"):
        arc.predict(weights)


def test_subset(arc):
    assert [arc.subset(k).tolist() for k in (1, 3, 99)] == [[5], [0, 5, 10], list(range(11))]


def test_score_is_the_hypervolume_in_the_users_signs():
    opt = skmoo.NSGA2([(0, 9)], directions={"cost": "minimize", "gain": "maximize"})
    opt.tell([[0], [1], [2]], [[1, 1], [2, 3], [3, 2]])
    assert opt.score([4, 0]) == opt.score({"gain": 0, "cost": 4}) == 1 * 1 + 2 * 3
    assert opt.score() == pytest.approx(1 * 0.2 + 0.1 * 2.2)


def test_history_keeps_columns_of_one_name_apart():
    opt = skmoo.NSGA2({"cost": (0, 1), "failed": [7]}, directions={"cost": "minimize"})
    opt.tell({"cost": 0.5, "failed": 7}, 2.0)
    cells = [opt.history_[name][0] for name in ("cost", "cost_", "failed", "failed_")]
    assert cells == [0.5, 2.0, 7, False]


@pytest.mark.parametrize("n_obj", [2, 3])
def test_a_large_front_read_as_it_grows_is_that_of_all_results(n_obj):
    rng, opt = np.random.default_rng(0), skmoo.NSGA2([(0, 1)])
    F = rng.dirichlet(np.ones(n_obj), 1700).round(4)
    F[1500:] += rng.normal(0, 0.001, (200, n_obj)).round(3)
    for rows in np.split(np.arange(1700), range(1500, 1700, 20)):
        opt.tell(rows[:, None] / 1700, F[rows])
        so_far = F[: rows[-1] + 1]
        assert opt.pareto_F_.tolist() == sorted(so_far[is_nondominated(so_far)].tolist())
