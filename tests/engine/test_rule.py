"""`where`: points that break it are never handed out."""

import pickle

import numpy as np
import pytest
from scipy.spatial.distance import pdist
from sklearn.datasets import load_wine
from sklearn.neighbors import KNeighborsClassifier

import skmoo
from skmoo.integrations import ParetoSearchCV


def in_wedge(x):
    return x[0] + x[1] < 0.8 and x[2] > x[1]


def test_no_point_breaks_the_rule_or_repeats(make, f, evaluated):
    opt = make(where=in_wedge, max_evals=60).fit(f)
    X = evaluated(pickle.loads(pickle.dumps(opt)).partial_fit(f, 10))
    assert len(np.unique(X, axis=0)) == 70 and all(map(in_wedge, X))


@pytest.mark.needs("learning")
def test_the_search_reaches_the_edge_of_the_rule(nsga2):
    opt = nsga2([(0, 1)] * 2, where=lambda x: x @ x >= 1, max_evals=2000, pop_size=20)
    assert np.median(np.hypot(*opt.fit(lambda x: x).pareto_F_.T)) < 1.002


def test_a_finite_space_ends_with_its_last_allowed_point(make):
    opt = make({"order": skmoo.Permutation(range(5))}, where=lambda p: p["order"][0] == 2)
    while not opt.done:
        (point,) = opt.ask(1)
        opt.tell(point, point["order"][1:3])
    assert opt.n_evals_ == len(set(opt.history_["order"])) == 24


def test_a_huge_space_with_few_allowed_points_ends_with_a_warning(nsga2):
    opt = nsga2({"s": skmoo.Subset(range(30))}, where=lambda p: len(p["s"]) == 1, max_evals=99)
    with pytest.warns(UserWarning, match="used up"):
        opt.fit(lambda p: (p["s"][0], -p["s"][0]))
    assert opt.n_evals_ == 30


def test_a_told_point_opens_a_sliver(nsga2):
    def is_near(x):
        return np.abs(x - 0.3).max() < 1e-3

    opt = nsga2(where=is_near)
    opt.tell([0.3] * 3, [1, 1])
    X = opt.ask(20)
    assert len(np.unique(X, axis=0)) == 20 and all(map(is_near, X))


@pytest.mark.parametrize(
    "space", [[(0, 1)] * 3, {"n": skmoo.Integer(0, 9)}], ids=["real", "finite"]
)
def test_a_rule_that_nothing_meets_is_named(nsga2, space):
    with pytest.raises(ValueError, match="where is met by none"):
        nsga2(space, where=lambda p: False, max_evals=9).fit(pytest.fail)


@pytest.mark.parametrize("where", [lambda x: x[0] - 0.5, lambda x: x > 0.5, "x[0] > 0"])
def test_a_rule_must_answer_yes_or_no(nsga2, where):
    with pytest.raises(TypeError, match="where must"):
        nsga2(where=where).ask()


def test_a_result_that_breaks_the_rule_is_kept_off_the_front(nsga2):
    opt = nsga2(where=in_wedge)
    with pytest.warns(UserWarning, match=r"points \[0\] of X break the rule"):
        opt.tell([[0.9, 0.9, 0.9], [0.1, 0.1, 0.9]], [[0, 0], [1, 1]])
    assert opt.pareto_F_.tolist() == [[1, 1]] and opt.history_["outside"].tolist() == [True, False]
    with pytest.raises(ValueError, match="breaks the rule"):
        opt.enqueue([0.9, 0.9, 0.8])


def test_a_checkpoint_follows_the_present_rule(nsga2, f, path, evaluated):
    first = nsga2(checkpoint=path)
    first.tell(X := first.ask(30), f(X))
    first.ask(8)
    first.enqueue([0.9, 0.9, 0.9])
    ruled = nsga2(checkpoint=path, where=in_wedge)
    assert all(map(in_wedge, [*ruled.pareto_X_, *ruled.ask(20)]))
    assert skmoo.load(ruled.adopt().checkpoint).pareto_F_.tolist() == ruled.pareto_F_.tolist()
    assert nsga2(checkpoint=path).pareto_F_.tolist() == first.pareto_F_.tolist()


class Neighbours(KNeighborsClassifier):
    def __init__(self, n_neighbors=3, columns=(0,), scales=1.0):
        super().__init__(n_neighbors)
        self.columns, self.scales = columns, scales

    def fit(self, X, y):
        return super().fit((X * self.scales)[:, self.columns], y)

    def score(self, X, y):
        return super().score((X * self.scales)[:, self.columns], y)


def test_the_search_takes_the_variables_and_a_rule(path):
    space = {
        "columns": skmoo.Subset(range(13), min_size=1),
        "scales": skmoo.Real(0.01, 1, log=True, shape=13),
        "n_neighbors": skmoo.Ordinal([1, 3, 9]),
    }
    initial = [{"columns": (0, 12), "scales": np.ones(13), "n_neighbors": 1}]
    search = ParetoSearchCV(
        Neighbours(), space, n_iter=14, cv=2, initial_params=initial, checkpoint=path
    )
    search.set_params(where=lambda p: 12 not in p["columns"]).fit(*load_wine(return_X_y=True))
    assert [12 in p["columns"] for p in search.cv_results_["params"]] == [True] + [False] * 13
    assert search.best_estimator_.scales.shape == (13,)


def test_the_search_takes_candidates():
    rows = [{"n_neighbors": 1, "p": 1}, {"n_neighbors": 5, "p": 2}, {"n_neighbors": 9}]
    search = ParetoSearchCV(KNeighborsClassifier(), skmoo.Candidates(rows), cv=2)
    params = search.fit(*load_wine(return_X_y=True)).cv_results_["params"]
    assert sorted(params, key=str) == rows


def at_most(k):
    return lambda p: sum(share > 0 for share in p["blend"].values()) <= k


def shares(points):
    return np.array([[*p["blend"].values()] for p in points])


@pytest.mark.parametrize(("k", "n_parts", "most"), [(4, 5, 1), (2, 20, 1), (3, 8, 0.4)])
def test_a_rule_may_ask_a_mixture_for_exact_zeros(make, k, n_parts, most):
    blend = skmoo.Mixture(dict.fromkeys(range(n_parts), (0, most)))
    points = make({"blend": blend, "heat": (0, 1)}, where=at_most(k)).ask(8)
    X = shares(points)
    assert X.sum(axis=1) == pytest.approx(1) and X.max() <= most
    assert (X > 0).sum(axis=1).max() == k and len(np.unique(X > 0, axis=0)) > 2
    assert np.mean([0 < p["heat"] < 1 for p in points]) > 0.5


def test_a_rule_may_ask_reals_for_their_ends(nsga2):
    X = nsga2([(0, 5)] * 4, where=lambda x: np.count_nonzero(x) <= 2).ask(6)
    assert (np.count_nonzero(X, axis=1) == 2).all() and len(np.unique(X > 0, axis=0)) > 2


@pytest.mark.parametrize(
    "rule", [lambda x: np.ptp(x) < 0.003, lambda x: abs(x[0] - 0.5) < 1e-7], ids=["rod", "sheet"]
)
def test_a_batch_spreads_from_the_one_allowed_point(rule):
    opt = skmoo.ParetoOptimizer([(0, 1)] * 4, where=rule, random_state=0)
    opt.tell(start := np.full(4, 0.5), [1, 1])
    X = opt.ask(8)
    assert all(map(rule, X)) and pdist(np.vstack([start, X])).min() > 0.1


@pytest.mark.filterwarnings("ignore:.*outside", "ignore:.*where")
@pytest.mark.parametrize("options", [{"limits": {0: 50}}, {"noisy": True}])
def test_results_outside_do_not_pass_for_the_front(options):
    def f(p):
        miss = p["z"] + (p["y"] - 0.5) ** 2 + (rng.normal(0, 0.003) if "noisy" in options else 0)
        return p["x"] + miss, 1 - p["x"] + miss

    old = [{"x": x, "y": 0.5, "z": 0.0} for x in np.linspace(0, 1, 12)]
    space, rule, volumes = dict.fromkeys("xyz", (0, 1)), lambda p: p["z"] >= 0.5, []
    for seed in range(3):
        rng = np.random.default_rng(seed)
        opt = skmoo.ParetoOptimizer(space, where=rule, random_state=seed, **options)
        opt.tell(old, list(map(f, old)))
        volumes.append(opt.partial_fit(f, 35).score([1.6, 1.6]))
    assert np.mean(volumes) > 0.62  # Of 0.71; about 0.5 if they pass for it.
