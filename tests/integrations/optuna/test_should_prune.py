"""Pruning trials with several objectives."""

import numpy as np
import optuna
import pytest
from optuna.trial import TrialState

import skmoo
from skmoo.integrations import ParetoSampler, should_prune


def objective(trial, n_steps=10, is_constrained=False):
    x, y = trial.suggest_float("x", 0, 1), trial.suggest_float("y", 0, 1)
    if is_constrained:
        trial.set_constraint("least x", 0.6 - x)
    for step in range(n_steps):
        values = [-(x + 3 * y + 1 / (step + 1)), 1 - x]
        if should_prune(trial, values, step):
            raise optuna.TrialPruned
    return values


def new_study(sampler=None, **options):
    sampler = sampler or optuna.samplers.RandomSampler(0)
    return optuna.create_study(directions=["maximize", "minimize"], sampler=sampler, **options)


def state_of(study, x, y, function=objective):
    study.enqueue_trial({"x": x, "y": y})
    study.optimize(function, n_trials=1)
    return study.trials[-1].state


def teach(study, function=objective):
    study.optimize(function, n_trials=10)
    for x in (0, 0.3, 0.7, 1):
        state_of(study, x, 0, function)
    return study


@pytest.mark.parametrize("sampler", [ParetoSampler, optuna.samplers.TPESampler])
def test_pruned_trials_are_stopped_and_no_failures(sampler):
    study = new_study(sampler(seed=0))
    study.optimize(objective, n_trials=15)
    study.enqueue_trial({"x": 0.5, "y": 0.9})  # A good sampler may propose nothing so hopeless.
    study.optimize(objective, n_trials=15)
    is_pruned = [trial.state == TrialState.PRUNED for trial in study.trials]
    results = skmoo.load(study)
    assert any(is_pruned)
    assert results.history_["stopped"].tolist() == is_pruned
    assert not results.history_["failed"].any()
    assert set(results.history_["steps"][~np.array(is_pruned)]) == {10}
    assert sorted(results.pareto_indices_) == [trial.number for trial in study.best_trials]


@pytest.mark.needs("stopped results")
def test_the_sampler_learns_from_them():
    def with_a_cliff(trial):
        x, y = trial.suggest_float("x", 0, 1), trial.suggest_float("y", 0, 1)
        for step in range(10):
            values = [-x + (y if y < 0.5 else -3) - 1 / (step + 1), 1 - x]
            if should_prune(trial, values, step):
                raise optuna.TrialPruned
        return values

    # The finished trials say that a larger y is better. Only the pruned ones know of the cliff.
    study, rng = new_study(ParetoSampler(seed=0)), np.random.default_rng(0)
    for x, y in rng.uniform((0, 0), (1, 0.45), (12, 2)):
        state_of(study, x, y, with_a_cliff)
    for point in [(x, y) for x in (0.2, 0.5, 0.8) for y in (0.55, 0.75, 1)]:
        assert state_of(study, *point, with_a_cliff) == TrialState.PRUNED
    trials = [study.ask() for _ in range(5)]  # They stay open, or they would teach it too.
    points = [(t.suggest_float("x", 0, 1), t.suggest_float("y", 0, 1)) for t in trials]
    assert np.median(points, axis=0)[1] < 0.55


def test_another_connection_judges_by_the_stored_curves(tmp_path):
    options = {"storage": f"sqlite:///{tmp_path}/study.db", "study_name": "s"}
    teach(new_study(**options))
    study = optuna.load_study(**options)
    assert state_of(study, 0.5, 0.9) == TrialState.PRUNED
    assert state_of(study, 0.5, 0.0) == TrialState.COMPLETE


def test_a_database_gets_few_writes(tmp_path, monkeypatch):
    study = new_study(ParetoSampler(), storage=f"sqlite:///{tmp_path}/study.db")
    writes, write = [], optuna.storages.RDBStorage.set_trial_system_attr
    monkeypatch.setattr(
        optuna.storages.RDBStorage,
        "set_trial_system_attr",
        lambda *args, **kwargs: writes.append(write(*args, **kwargs)),
    )
    study.optimize(lambda trial: objective(trial, 1000), n_trials=1)
    assert len(writes) < 40
    assert skmoo.load(study).history_["steps"].tolist() == [1000]


def test_limits_count():
    assert state_of(teach(new_study()), 0.1, 0.0) == TrialState.COMPLETE
    study = teach(new_study(ParetoSampler(seed=0, limits={1: 0.4})))
    assert state_of(study, 0.1, 0.0) == TrialState.PRUNED


@pytest.mark.skipif(not hasattr(optuna.Trial, "set_constraint"), reason="needs Optuna 5")
def test_constraints_count():
    def constrained(trial):
        return objective(trial, is_constrained=True)

    study = teach(new_study(), constrained)
    assert state_of(study, 0.1, 0.0, constrained) == TrialState.PRUNED
    assert state_of(study, 0.85, 0.0, constrained) == TrialState.COMPLETE


def test_a_new_study_under_an_old_id_starts_afresh(tmp_path):
    storage = optuna.storages.RDBStorage(f"sqlite:///{tmp_path}/study.db")
    teach(new_study(storage=storage, study_name="s"))
    optuna.delete_study(storage=storage, study_name="s")
    study = new_study(storage=storage, study_name="s")
    assert state_of(study, 0.5, 0.9) == TrialState.COMPLETE


def test_bad_reports():
    study = new_study()
    trial = study.ask()
    assert not should_prune(trial, [1, 2], 3)
    with pytest.raises(ValueError, match="backwards"):
        should_prune(trial, [1, 2], 2)
    with pytest.raises(ValueError, match="At step 4"):
        should_prune(trial, [1, 2, 3], 4)
    with pytest.raises(TypeError, match=r"optuna\.Trial"):
        should_prune(study, [1, 2], 4)
    assert should_prune(trial, [1, np.nan], 4)
    study.tell(trial, state=TrialState.PRUNED)
    with pytest.warns(UserWarning, match="empty"):
        assert len(skmoo.load(study).pareto_F_) == 0
    assert skmoo.load(study).history_["message"][0].startswith("At step 4")


def test_a_fixed_trial_runs_to_its_end():
    assert objective(optuna.trial.FixedTrial({"x": 1, "y": 1})) == [-4.1, 0]
