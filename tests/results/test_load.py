"""Reading studies and searches as results."""

import numpy as np
import optuna
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from optuna.trial import TrialState, create_trial
from sklearn.datasets import load_wine
from sklearn.exceptions import NotFittedError
from sklearn.tree import DecisionTreeClassifier

import skmoo
from skmoo.integrations import ParetoSearchCV

pytestmark = pytest.mark.filterwarnings(
    "ignore::optuna.exceptions.ExperimentalWarning", "ignore:.*constraints_func:FutureWarning"
)


def objective(trial):
    x = trial.suggest_float("x", 0, 1)
    if trial.number % 7 == 1:
        raise optuna.TrialPruned
    if trial.number % 7 == 2:
        raise KeyError
    is_deep = trial.suggest_categorical("kind", [None, "deep"])
    return round(x, 1), round(x, 1) + (trial.suggest_int("depth", 1, 3) if is_deep else 2)


def new_study(floor=None, **options):
    limit = None if floor is None else lambda trial: [floor - trial.params["x"]]
    sampler = optuna.samplers.NSGAIISampler(seed=0, constraints_func=limit)
    study = optuna.create_study(directions=["minimize", "maximize"], sampler=sampler, **options)
    study.set_metric_names(["size", "accuracy"])
    study.ask().suggest_float("x", 0, 1)  # It stays running, so that numbers are not rows.
    study.optimize(objective, n_trials=40, catch=KeyError)
    study.enqueue_trial({"x": 0.0})
    return study


def best_numbers(study):
    return sorted(trial.number for trial in study.best_trials)


@pytest.mark.parametrize("floor", [None, 0.4])
@pytest.mark.parametrize("storage", [None, "sqlite:///:memory:"])
def test_the_front_of_a_study_is_its_best_trials(floor, storage):
    study = new_study(floor, storage=storage)
    results = skmoo.load(study)
    assert sorted(results.pareto_indices_) == best_numbers(study)
    front = [study.trials[number] for number in results.pareto_indices_]
    assert results.pareto_X_ == [trial.params for trial in front]
    assert results.pareto_F_.tolist() == [trial.values for trial in front]
    assert results.objective_names_ == ["size", "accuracy"]
    assert results.predict({"accuracy": 1}, limits={"size": 0.6}) in results.pareto_X_
    results.pareto_X_[0].clear()
    assert results.pareto_X_[0] == study.trials[front[0].number].params != {}


def test_the_history_and_summary_of_a_study_go_by_trial_numbers(capsys):
    results = skmoo.load(study := new_study())
    table = pd.DataFrame(results.history_).set_index("number")
    assert list(table.index) == list(range(1, 41))
    assert list(table.index[table["failed"]]) == [n for n in range(41) if n % 7 in (1, 2)]
    assert list(table["message"][:3]) == ["The trial was pruned.", "The trial failed.", ""]
    assert list(table["depth"].notna()) == ["depth" in t.params for t in study.trials[1:41]]
    results.summary(99)
    rows = capsys.readouterr().out.split("\n\n")[1].splitlines()[1:]
    assert [int(row.lstrip("* ").split()[0]) for row in rows] == list(results.pareto_indices_)


def test_the_least_violating_trials_of_a_study():
    study = new_study(floor=2)
    complete = study.get_trials(states=[TrialState.COMPLETE])
    closest = sorted((trial.params for trial in complete), key=lambda params: -params["x"])
    assert skmoo.load(study).least_violating(3) == closest[:3]
    with pytest.raises(ValueError, match="none of the 40 evaluations is feasible"):
        skmoo.load(study).predict()


def test_a_trial_without_constraints_is_as_feasible_as_optuna_says():
    study = optuna.create_study(directions=["minimize"] * 2)
    for i, limits in enumerate([None, [-np.inf], [np.inf], [np.nan], [0, 1], [0]]):
        attrs = {} if limits is None else {"constraints": limits}
        study.add_trial(create_trial(values=[i, -i], system_attrs=attrs))
    assert list(skmoo.load(study).pareto_indices_) == best_numbers(study)


@pytest.mark.skipif(not hasattr(optuna.Trial, "set_constraint"), reason="needs Optuna 5")
def test_constraints_keep_their_keys():
    study = optuna.create_study()
    for key, value in [("heat", 1), ("mass", -2)]:
        (trial := study.ask()).set_constraint(key, value)
        study.tell(trial, -value)
    history = skmoo.load(study).history_
    assert [history[key].tolist() for key in ("heat", "mass")] == [[1, 0], [0, -2]]
    assert skmoo.load(study).pareto_indices_.tolist() == [study.best_trial.number] == [1]


def test_an_infinite_value_is_a_failure_with_its_cause():
    study = optuna.create_study(directions=["minimize"] * 2)
    study.add_trials([create_trial(values=values) for values in ([np.inf, 0], [1, 1])])
    assert skmoo.load(study).history_["message"].tolist() == ["A value is infinite.", ""]


def test_a_study_without_finished_trials(capsys):
    results = skmoo.load(optuna.create_study(directions=["minimize"] * 2))
    assert (results.n_evals_, results.pareto_X_, results.pareto_F_.shape) == (0, [], (0, 2))
    results.summary()
    assert capsys.readouterr().out == "No trials yet.\n"


def test_a_search_reads_as_its_own_attributes():
    tree, depths = DecisionTreeClassifier(random_state=0), {"max_depth": [1, 2, 3, 4]}
    options = {"scoring": ["accuracy", "model_size"], "constraints": {"accuracy": (0.7, None)}}
    search = ParetoSearchCV(tree, depths, **options)
    with pytest.raises(NotFittedError):
        skmoo.load(search)
    results = skmoo.load(search.fit(*load_wine(return_X_y=True)))
    assert_array_equal(results.pareto_indices_, search.pareto_indices_)
    assert_array_equal(results.pareto_F_, search.pareto_scores_)
    assert results.pareto_X_ == search.pareto_params_
    assert results.predict() == search.best_params_
    assert_array_equal(results.history_["accuracy"], search.cv_results_["mean_test_accuracy"])
    assert_array_equal(results.history_["accuracy >= 0.7"] > 0, results.history_["max_depth"] == 1)


def test_indices_are_rows_of_the_history(nsga2, f, evaluated, path):
    opt = nsga2(checkpoint=path).partial_fit(f, 30)
    for results in (opt, skmoo.load(path), skmoo.load(path=str(path))):
        assert isinstance(results, skmoo.Results)
        assert_array_equal(evaluated(results)[results.pareto_indices_], opt.pareto_X_)


@pytest.mark.parametrize("source", [None, 3, [], optuna.Study, ParetoSearchCV, skmoo.NSGA2()])
def test_anything_else_is_told_what_load_takes(source):
    with pytest.raises(TypeError, match="an Optuna study, its URL or a fitted ParetoSearchCV"):
        skmoo.load(source)
