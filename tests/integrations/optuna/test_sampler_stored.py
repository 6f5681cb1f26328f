"""What a study keeps for other workers: limits, noise, and the attributes of retried trials."""

import warnings

import numpy as np
import optuna
import pytest
from optuna.trial import TrialState

import skmoo
from skmoo.integrations import ParetoSampler, should_prune

pytestmark = pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
Retry = getattr(optuna.storages, "RetryHeartbeatStaleTrialCallback", None)
Retry = Retry or optuna.storages.RetryFailedTrialCallback


@pytest.fixture
def connect(tmp_path):
    """Open one study through a new connection, as another process does."""
    options = {"study_name": "s", "directions": ["minimize"] * 2, "load_if_exists": True}
    url = f"sqlite:///{tmp_path}/study.db"
    return lambda sampler=None: optuna.create_study(storage=url, sampler=sampler, **options)


def line(trial):
    x = trial.suggest_float("x", 0, 1)
    for step in range(4):
        if should_prune(trial, (x, 1 - x), step):
            raise optuna.TrialPruned
    return x, 1 - x


def run_at(study, *places):
    for x in places:
        study.enqueue_trial({"x": x})
    study.optimize(line, n_trials=len(places))
    return study


def objective_options(study):
    return skmoo.load(study)._measurements().objective_options[:2]


def test_limits_reach_whoever_loads_the_study(connect):
    study = connect(ParetoSampler(limits={"cost": 0.2}))
    study.set_metric_names(["cost", "loss"])
    run_at(study, 0.0, 0.1, 0.15, 0.5, 0.6, 1.0)
    assert skmoo.load(connect()).predict("loss") == {"x": 0.15}
    assert skmoo.load(connect(), limits={}).predict("loss")["x"] > 0.2
    assert run_at(connect(), 0.8).trials[-1].state == TrialState.PRUNED
    resumed = connect(ParetoSampler(seed=0))
    resumed.ask().suggest_float("x", 0, 1)
    assert resumed.sampler._all_runs()[0]._proposer.engine.history.objective_options.limits == {
        0: [None, 0.2]
    }


def test_a_sampler_replaces_only_what_it_is_given(connect):
    run_at(connect(ParetoSampler(limits={1: (0.1, 0.5)}, noisy=True)), 0.6)
    run_at(connect(ParetoSampler(skmoo.NSGA2())), 0.7).optimize(line, n_trials=1)
    assert objective_options(connect()) == ({1: [0.1, 0.5]}, True)
    run_at(connect(ParetoSampler(limits={})), 0.8)
    assert objective_options(connect()) == ({}, True)
    run_at(connect(ParetoSampler(noisy=False)), 0.9)
    assert objective_options(connect()) == (None, None)


def test_limits_that_do_not_fit_are_not_stored(connect):
    with pytest.raises(ValueError, match="unknown objective 'speed'"):
        connect(ParetoSampler(limits={"speed": 1})).optimize(line, n_trials=1)
    assert connect().trials[0].state == TrialState.FAIL and objective_options(connect()) == (
        None,
        None,
    )


def test_limits_under_hyperband_and_a_wrapping_sampler():
    sampler = optuna.samplers.PartialFixedSampler({"y": 0.5}, ParetoSampler(limits={"loss": 0.5}))
    study = optuna.create_study(sampler=sampler, pruner=optuna.pruners.HyperbandPruner())
    study.set_metric_names(["loss"])
    study.optimize(lambda t: t.suggest_float("x", 0, 1) * t.suggest_float("y", 0, 1), n_trials=3)
    assert objective_options(study)[0] == {0: [None, 0.5]}


def kill_and_retry(study, trial):
    study.tell(trial, state=TrialState.FAIL)
    Retry()(study, study.trials[trial.number])


@pytest.mark.parametrize("last", [1.0, np.nan])
def test_each_retry_begins_its_own_curve(connect, last):
    for _ in range(2):
        dead = connect(ParetoSampler(seed=0)).ask()
        x = dead.suggest_float("x", 0, 1)
        assert not any(should_prune(dead, (1, 1), step) for step in range(4))
        should_prune(dead, (1, last), 4)
        kill_and_retry(dead.study, dead)
    study = connect(ParetoSampler(seed=0))
    study.optimize(line, n_trials=2)
    assert study.trials[2].values == [x, 1 - x]
    assert skmoo.load(study).history_["steps"].tolist() == [5, 5, 4, 4]
    assert x in study.sampler._all_runs()[0]._proposer.engine.history.F.rows[:, 0]


def test_a_retry_that_reports_nothing_has_no_cause_of_the_dead_trial(connect):
    dead = connect().ask()
    assert should_prune(dead, (1, np.nan), 0)
    kill_and_retry(dead.study, dead)
    dead.study.tell(dead.study.ask(), state=TrialState.PRUNED)
    assert skmoo.load(dead.study).history_["message"][1] == "The trial was pruned."


def test_a_retry_does_not_hold_the_dead_trials_claim(connect):
    run_at(connect(), 0.5).ask()  # With another worker at work, a trial claims its point.
    dead = connect(ParetoSampler(seed=0)).ask()
    dead.suggest_float("x", 0, 1)
    kill_and_retry(dead.study, dead)
    retry, other = connect().ask(), connect(ParetoSampler(seed=0))
    other.ask().suggest_float("x", 0, 1)
    assert "skmoo:claim" in other.trials[retry.number].system_attrs
    assert not other.sampler._all_runs()[0]._running[retry.number].claim


def test_curves_without_an_owner_are_read_but_not_inherited(connect):
    attrs, study = {"skmoo:curve": {"steps": 2, "curve": [[7, 1, 1], [8, 1, 1]]}}, connect()
    study.add_trial(optuna.create_trial(state=TrialState.FAIL, system_attrs=attrs))
    Retry()(study, study.trials[0])
    study.optimize(line, n_trials=1)
    assert skmoo.load(study).history_["steps"].tolist() == [2, 4]


def test_a_trial_keeps_its_curve_under_another_number(connect):
    other = optuna.create_study(directions=["minimize"] * 2)
    other.add_trials(run_at(connect(), 0.1, 0.2).trials[1:])
    assert skmoo.load(other).history_["steps"].tolist() == [4]


@pytest.mark.parametrize(
    ("fates", "n_warnings"),
    [("nnnnnn", 1), ("nn", 0), ("nn.nnnn.nnnnnn", 0), ("." + "n" * 12, 1)],
)
def test_trials_lost_to_a_nan_are_reported_once(fates, n_warnings):
    def objective(trial):
        if fates[trial.number] == "n" and should_prune(trial, (np.nan, 1), 0):
            raise optuna.TrialPruned
        return line(trial)

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        optuna.create_study(directions=["minimize"] * 2).optimize(objective, len(fates))
    assert sum("NaN" in str(w.message) and "step 0" in str(w.message) for w in caught) == n_warnings


def test_workers_that_each_lose_one_trial_report_it(connect):
    for _ in range(2):
        trial = connect().ask()
        should_prune(trial, (np.nan, 1), 0)
        trial.study.tell(trial, state=TrialState.PRUNED)
    with pytest.warns(UserWarning, match="lost 3 trials"):
        should_prune(connect().ask(), (np.nan, 1), 0)


@pytest.mark.parametrize("noisy", [False, True])
def test_under_noise_a_lucky_trial_prunes_no_good_one(noisy):
    study = optuna.create_study(directions=["minimize"] * 2, sampler=ParetoSampler(noisy=noisy))

    def is_pruned(x, y, luck=0.0):
        study.enqueue_trial({"x": x, "y": y})
        trial = study.ask()
        x, y = (trial.suggest_float(name, 0, 1) for name in "xy")
        values = [x + y + luck, 1 - x]
        verdicts = [should_prune(trial, values, step) for step in range(1, 11)]
        study.tell(trial, values)
        return any(verdicts)

    for x, y in np.random.default_rng(0).uniform([0, 0.3], 1, (20, 2)).tolist():
        is_pruned(x, y)
    for luck in (-0.6, 0.6):
        is_pruned(0.5, 0.5, luck)
    assert is_pruned(0.5, 0.1) != noisy and is_pruned(0.5, 1.0)
