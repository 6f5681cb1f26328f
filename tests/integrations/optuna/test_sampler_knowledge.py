"""What a study's user already knows."""

import pickle
import warnings

import numpy as np
import optuna
import pytest
from optuna.trial import TrialState

import skmoo
from skmoo.integrations import ParetoSampler, should_prune


def size(p):
    return p["rounds"] * p["leaves"] * p["copies"]


def result(p):
    error = np.exp(-p["rounds"] / 9) + (p["rate"] - 0.3) ** 2 + 0.5 / p["leaves"]
    return error + (p["kind"] != "b"), size(p)


def suggest(trial):
    trial.suggest_categorical("kind", ["a", "b", "c"])
    trial.suggest_int("copies", 2, 2)
    trial.suggest_int("rounds", 1, 30)
    trial.suggest_float("rate", 0, 1)
    trial.suggest_int("leaves", 2, 9)
    return trial.params


def objective(trial):
    return result(suggest(trial))


def run(function=objective, n_trials=15, storage=None, **options):
    sampler = ParetoSampler(**{"seed": 0} | options)
    study = optuna.create_study(directions=["minimize"] * 2, sampler=sampler, storage=storage)
    with warnings.catch_warnings(action="ignore"):
        study.set_metric_names(["error", "size"])
    study.optimize(function, n_trials=n_trials)
    return study


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "options",
    [
        {"where": lambda p: size(p) <= 30},
        {"where": lambda p: size(p) <= 30, "optimizer": skmoo.NSGA2(pop_size=4)},
        {"known": {"size": size}, "limits": {1: 30}},
    ],
)
def test_no_trial_runs_beyond_a_rule_or_a_known_limit(options, seed):
    trials = run(seed=seed, **options).trials
    assert all(trial.state == TrialState.COMPLETE for trial in trials[1:])
    assert max(trial.values[1] for trial in trials if trial.values) <= 30


def test_a_rule_may_name_a_conditional_parameter():
    def branched(trial):
        x = trial.suggest_float("x", 0, 1)
        is_deep = trial.suggest_categorical("deep", [False, True])
        return x, 1 - x - (trial.suggest_float("y", 0, 1) if is_deep else 0)

    trials = run(branched, where=lambda p: not p["deep"] or p["y"] < 0.2).trials
    assert 0.15 < max(trial.params.get("y", 0) for trial in trials) < 0.2


def test_a_wrong_known_function_is_pointed_out():
    with pytest.warns(UserWarning, match=r"Trial 0: .*known\['size'\] gives"):
        run(n_trials=1, known={"size": lambda p: 2 * size(p)})
    with pytest.raises(KeyError, match="leafs"):
        run(known={"size": lambda p: p["leafs"]})
    with pytest.raises(ValueError, match="unknown objective 'sise'"):
        run(known={"sise": size})


@pytest.mark.needs("related runs")
def test_an_earlier_study_guides_the_first_trials():
    points = []
    for earlier in (run(n_trials=40, seed=seed) for seed in range(1, 5)):
        for seed in range(3):
            sampler = pickle.loads(pickle.dumps(ParetoSampler(seed=seed, related=[earlier])))
            study = optuna.create_study(directions=["minimize"] * 2, sampler=sampler)
            study.optimize(objective, n_trials=3)  # The fourth already explores.
            points += [trial.params for trial in study.trials]
    assert np.mean([p["kind"] == "b" and abs(p["rate"] - 0.3) < 0.2 for p in points]) >= 3 / 4


def test_an_unrelated_study_is_refused():
    other = run(lambda trial: [trial.suggest_float("z", 0, 1)] * 2, n_trials=3)
    with pytest.raises(ValueError, match="nothing in common"):
        run(related=[other])


@pytest.mark.needs("weighing by cost")
@pytest.mark.parametrize("cost", ["paid", lambda p: 100 ** p["waste"]])
def test_it_prefers_what_is_cheap(cost):
    def priced(trial):
        trial.set_user_attr("paid", 100 ** trial.suggest_float("waste", 0, 1))
        x, y = trial.suggest_float("x", 0, 1), trial.suggest_float("y", 0, 1)
        return x + (y - 0.3) ** 2, 1 - x + (y - 0.3) ** 2

    studies = (run(priced, 20, cost=cost, seed=seed) for seed in range(3))
    assert np.mean([t.user_attrs["paid"] for study in studies for t in study.trials[8:]]) < 5


def test_a_missing_cost_is_named():
    with pytest.warns(UserWarning, match="'paid' is missing for trial"):
        assert len(run(n_trials=6, cost="paid").get_trials(states=[TrialState.COMPLETE])) == 6
    with warnings.catch_warnings(action="error"):
        run(n_trials=6, cost="seconds"), run(n_trials=6, cost="size")


@pytest.mark.parametrize("first", [0, 1])
def test_every_reported_step_counts_in_load(first, path):
    def train(trial):
        p = suggest(trial)
        for k in range(1, p["rounds"] + 1):
            if should_prune(trial, {"error": result(p | {"rounds": k})[0]}, k - 1 + first):
                raise optuna.TrialPruned
        return result(p)

    storage = f"sqlite:///{path}" if first else None
    study = run(train, 12, storage, known={"size": size}, step_variable="rounds")
    results = skmoo.load(optuna.load_study(study_name=None, storage=storage) if first else study)
    assert results.n_evals_ == 12 and len(results.pareto_F_) > len(study.best_trials)
    assert results.pareto_F_.tolist() == [list(result(p)) for p in results.pareto_X_]
    chosen = results.choose()
    params = study.trials[chosen.id].params
    assert chosen.x == params | {"rounds": chosen.x["rounds"]}
    assert chosen.x["rounds"] <= params["rounds"]


def test_a_step_that_misses_its_constraint_is_not_on_the_front():
    def train(trial):
        p = suggest(trial)
        for k in range(1, p["rounds"] + 1):
            should_prune(trial, skmoo.Outcome(result(p | {"rounds": k}), G=[3 - k]), k)
        return result(p)

    options = {"step_variable": "rounds", "constraints_func": lambda t: [3 - t.params["rounds"]]}
    assert min(p["rounds"] for p in skmoo.load(run(train, 8, **options)).pareto_X_) == 3


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"optimizer": skmoo.NSGA2(), "cost": "seconds"}, "cost needs the default optimizer"),
        ({"optimizer": skmoo.ParetoOptimizer(cost="f0", max_cost=1)}, "no max_cost"),
    ],
)
def test_what_it_cannot_do_is_refused(options, words):
    with pytest.raises(ValueError, match=words):
        ParetoSampler(**options)
