"""What a search's user already knows."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.base import clone
from sklearn.datasets import load_wine
from sklearn.tree import DecisionTreeClassifier

import skmoo
from skmoo.integrations import ParetoSearchCV

DATA = load_wine(return_X_y=True)
SPACE = {"max_leaf_nodes": skmoo.Integer(2, 40), "min_weight_fraction_leaf": skmoo.Real(0, 0.5)}


def leaves(params):
    return params["max_leaf_nodes"]


def new(**options):
    defaults = {"scoring": ["accuracy"], "known": {"leaves": leaves}, "cv": 2, "n_iter": 12}
    tree = DecisionTreeClassifier(random_state=0)
    return ParetoSearchCV(tree, SPACE, **defaults | {"random_state": 0} | options)


def tried(search):
    return np.array(list(map(leaves, search.cv_results_["params"])))


@pytest.mark.parametrize("scoring", [["accuracy"], lambda m, X, y: {"accuracy": m.score(X, y)}])
def test_a_known_name_is_a_further_objective(scoring):
    search = new(scoring=scoring, limits={"leaves": 9}, prune=True).fit(*DATA)
    assert search.objective_names_ == ["accuracy", "leaves"]
    assert tried(search).max() <= 9
    assert_array_equal(search.pareto_scores_[:, 1], list(map(leaves, search.pareto_params_)))
    assert_array_equal(search.score_front(*DATA, *DATA)[:, 1], search.pareto_scores_[:, 1])
    assert search.score(*DATA) > 0.5


def test_a_bound_on_a_known_metric_is_never_missed():
    search = new(constraints={"leaves": (5, 9)}).fit(*DATA)
    assert search.objective_names_ == ["accuracy"]
    assert search.cv_results_["is_feasible"].all()


def test_a_measured_value_that_disagrees_is_named():
    with pytest.warns(UserWarning, match=r"known\['model_size'\] gives"):
        new(scoring=["accuracy", "model_size"], known={"model_size": leaves}).fit(*DATA)


@pytest.mark.parametrize("cost", [leaves, "leaves"])
def test_no_candidate_begins_once_the_budget_is_spent(cost, path):
    options = {"cost": cost, "n_iter": 50, "checkpoint": path}
    options["initial_params"] = [{"max_leaf_nodes": 45}]
    for max_cost in (100, 150):
        search = new(max_cost=max_cost, **options).fit(*DATA)
        assert tried(search)[:-1].sum() < max_cost <= tried(search).sum() == search.cost_


def test_seconds_are_those_of_all_folds():
    search = new(cost="seconds").fit(*DATA)
    assert search.cost_ == pytest.approx(sum(trial.seconds for trial in search.trials_))
    assert not hasattr(search.set_params(cost=None).fit(*DATA), "cost_")


def test_a_bad_cost_is_named():
    with pytest.warns(UserWarning, match="cost is -1 for candidate 0"):
        assert len(tried(new(cost=lambda params: -1).fit(*DATA))) == 12


@pytest.mark.needs("related runs")
def test_an_earlier_search_guides_a_clone():
    earlier = pickle.loads(pickle.dumps(new(n_iter=30, random_state=1).fit(*DATA)))
    search = clone(new(related=[earlier], n_iter=4)).fit(*DATA)
    assert len(tried(search)) == 4 and np.median(tried(search)) < 8


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"objectives": ["accuracy"]}, "known must name objectives or constraints"),
        ({"cost": "secs"}, "cost must be one of"),
        ({"max_cost": 5}, "max_cost needs cost"),
        ({"optimizer": skmoo.NSGA2()}, "known needs the default optimizer"),
    ],
)
def test_bad_arguments_are_refused(options, words):
    with pytest.raises(ValueError, match=words):
        new(**options).fit(*DATA)
