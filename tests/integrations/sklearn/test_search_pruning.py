"""Dropping candidates after their first folds."""

import joblib
import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import load_digits
from sklearn.tree import DecisionTreeClassifier

import skmoo
from skmoo.integrations import ParetoSearchCV

X, y = (part[:400] for part in load_digits(return_X_y=True))
SPACE = {"max_depth": skmoo.Integer(1, 9), "max_features": skmoo.Real(0.02, 1.0, log=True)}
FITS = {}


class Tree(DecisionTreeClassifier):
    def fit(self, X, y, check_input=True):
        if FITS["done"] == FITS["most"]:
            raise SystemExit
        FITS["done"] += 1
        return super().fit(X, y)


@pytest.fixture(autouse=True)
def no_fits_yet():
    FITS.update(done=0, most=999)


def results(**options):
    defaults = {"scoring": ["accuracy", "model_size"], "n_iter": 28, "cv": 5, "refit": False}
    defaults |= {"optimizer": skmoo.NSGA2(pop_size=12), "random_state": 0, "prune": True}
    search = ParetoSearchCV(Tree(random_state=0), SPACE, **defaults | options).fit(X, y)
    return search, pd.DataFrame(search.cv_results_).filter(regex="^(?!.*_time)")


@pytest.mark.parametrize("options", [{}, {"error_score": 0, "return_train_score": True}])
def test_a_dropped_candidate_is_marked_ranks_last_and_is_no_failure(options):
    search, table = results(**options)
    dropped, splits = table[table.is_pruned], table.filter(regex="split._test_accuracy")
    assert len(dropped) >= 3
    assert splits.notna().sum().sum() == FITS["done"] < 28 * 5
    assert splits.isna().any(axis=1).equals(table.is_pruned)
    assert dropped.filter(regex="mean_t").isna().all().all()
    assert (dropped.rank_test_accuracy == 28 - len(dropped) + 1).all()
    assert not (dropped.is_pareto.any() or search.failures_)
    assert np.isfinite(search.cv_results_["mean_fit_time"]).all()
    assert skmoo.load(search).history_["stopped"].tolist() == table.is_pruned.tolist()


def test_without_prune_the_columns_are_as_ever():
    assert "is_pruned" not in results(prune=False, n_iter=3)[1]
    with pytest.raises(ValueError, match="prune"):
        results(prune="yes")


def test_workers_do_not_change_the_result():
    with joblib.parallel_config("threading"):
        pd.testing.assert_frame_equal(results(n_jobs=3)[1], results()[1])


def test_a_resumed_search_repeats_no_fit(tmp_path):
    _, whole = results()
    n_fits = FITS["done"]
    FITS.update(done=0, most=n_fits - 20)
    with pytest.raises(SystemExit):
        results(checkpoint=tmp_path / "run.db")
    FITS.update(most=999)
    pd.testing.assert_frame_equal(results(checkpoint=tmp_path / "run.db")[1], whole)
    assert FITS["done"] == n_fits


def test_initial_candidates_and_constraints():
    initial = [{"max_depth": 1, "max_features": k} for k in np.linspace(0.02, 0.1, 7)]
    search, table = results(initial_params=initial, constraints={"accuracy": 0.5}, refit=True)
    assert not table.is_pruned[:7].any()
    assert table.is_pruned.any()
    assert table.is_feasible[search.best_index_]


def test_a_callable_refit_is_not_offered_the_dropped():
    search, table = results(scoring=None, refit=lambda rows: np.argmax(rows["mean_test_score"]))
    assert table.is_pruned.any()
    assert search.best_score_ == table.mean_test_score.max()
