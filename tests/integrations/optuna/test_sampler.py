"""What the sampler learns from, its constraints, its seeds and its arguments."""

import copy
import math
import pickle

import numpy as np
import optuna
import pytest
from optuna.trial import TrialState

import skmoo
from skmoo.integrations import ParetoSampler

optuna.logging.set_verbosity(optuna.logging.ERROR)
needs_set_constraint = pytest.mark.skipif(
    not hasattr(optuna.Trial, "set_constraint"), reason="new in Optuna 5"
)


def new_sampler(seed=0, **options):
    return ParetoSampler(skmoo.NSGA2(pop_size=8), seed=seed, **options)


def new_study(n_obj=2, sampler=None, **options):
    sampler = sampler or new_sampler()
    return optuna.create_study(directions=["minimize"] * n_obj, sampler=sampler, **options)


def two_goals(trial):
    """The front is where y is 0.7."""
    x, miss = trial.suggest_float("x", 0, 1), abs(trial.suggest_float("y", 0, 1) - 0.7)
    return x + 3 * miss, 1 - x + 3 * miss


def points(study):
    return [(t.params["x"], t.params["y"]) for t in study.trials if "y" in t.params]


def late_miss(study, n=20):
    """The median distance of the last trials from the front; 0.25 at random."""
    return np.median(abs(np.array(points(study))[-n:, 1] - 0.7))


def engine(study):
    return study.sampler._runs[study._storage][study._study_id]._proposer.engine


@pytest.mark.needs("learning")
def test_the_default_beats_random_search_on_a_conditional_space():
    def objective(trial):
        x = trial.suggest_float("x", 0, 1)
        model = trial.suggest_categorical("model", ["a", "b", "c"])
        miss = sum((trial.suggest_float(f"{model}{i}", 0, 1) - 0.7) ** 2 for i in range(2))
        miss = 3 * miss + 0.3 * (model != "b")
        return x + miss, 1 - x + miss

    volumes = []
    for sampler in ParetoSampler(seed=0), optuna.samplers.RandomSampler(seed=0):
        study = new_study(sampler=sampler)
        study.optimize(objective, n_trials=60)
        volumes.append(skmoo.metrics.hypervolume([t.values for t in study.trials], ref=[1.1, 1.1]))
    assert volumes[0] > volumes[1] + 0.1


def test_earlier_trials_do_not_blur_a_parameter_that_is_added_later():
    study = new_study(sampler=ParetoSampler(seed=0))
    study.optimize(lambda t: ((x := t.suggest_float("x", 0, 1)) + 0.3, 1.3 - x), n_trials=20)
    study.optimize(two_goals, n_trials=30)
    assert np.isnan(engine(study).history.V.rows[:20, 1]).all()
    assert late_miss(study, 10) < 0.16


@pytest.mark.parametrize("n_obj", [1, 2, 5, 10])
def test_mixed_directions(n_obj):
    signs = [(-1) ** (j + 1) for j in range(n_obj)]

    def objective(trial):
        losses = two_goals(trial)
        return [sign * losses[j % 2] for j, sign in enumerate(signs)]

    directions = ["minimize" if sign > 0 else "maximize" for sign in signs]
    study = optuna.create_study(directions=directions, sampler=new_sampler())
    study.optimize(objective, n_trials=100)
    assert late_miss(study) < 0.08


@pytest.mark.needs("learning")
def test_it_learns_from_trials_of_every_origin():
    study = new_study(sampler=optuna.samplers.RandomSampler(seed=0))
    study.optimize(two_goals, n_trials=100)
    study.add_trials(study.trials[:2])
    study.sampler = new_sampler()
    study.enqueue_trial({"x": 0.25, "y": 0.7})
    study.enqueue_trial({"y": 0.71})
    study.enqueue_trial({"x": 0.5})
    study.optimize(two_goals, n_trials=16)
    assert late_miss(study, 12) < 0.08
    assert engine(study).history.V.rows.tolist() == [list(point) for point in points(study)[:-1]]
    assert engine(study).trials.n_pending == 1


def test_a_value_enqueued_outside_its_range_is_left_out():
    study = new_study()
    study.enqueue_trial({"x": 5.0})
    with pytest.warns(UserWarning, match="out of range"):
        study.optimize(two_goals, n_trials=20)
    assert engine(study).history.n == 18
    assert max(points(study)[1:])[0] <= 1


def test_failures_pruning_infinities_and_stuck_trials_stall_nothing():
    def objective(trial):
        kind = trial.number % 8
        if kind == 0:
            raise ValueError
        trial.suggest_float("x", 0, 1)
        if kind == 1:
            raise ValueError
        values = two_goals(trial)
        if kind == 2:
            raise optuna.TrialPruned
        return {3: (math.inf, -math.inf), 4: (math.nan, 0)}.get(kind, values)

    study = new_study()
    study.ask()
    study.ask().suggest_float("x", 0, 1)
    for _ in range(10):
        two_goals(study.ask())
    study.optimize(objective, n_trials=200, catch=ValueError)
    assert late_miss(study) < 0.08
    assert len(set(points(study))) == len(points(study))


@pytest.mark.parametrize(("direction", "sign"), [("minimize", 1), ("maximize", -1)])
def test_a_pruned_trial_ranks_in_the_worse_half(direction, sign):
    study = optuna.create_study(direction=direction, sampler=new_sampler())
    for loss in 1, 2, 9:
        study.tell(study.ask({"x": optuna.distributions.FloatDistribution(0, 1)}), sign * loss)
    for report in 0, 5, 100, None:
        trial = study.ask()
        trial.suggest_float("x", 0, 1)
        if report is not None:
            trial.report(sign * report, step=0)
        study.tell(trial, state=TrialState.PRUNED)
    study.ask().suggest_float("x", 0, 1)
    np.testing.assert_array_equal(sign * engine(study).history.F.rows[3:, 0], [2, 5, 9, np.nan])


def test_hyperband_does_not_hide_trials():
    def objective(trial):
        loss = two_goals(trial)[0]
        for step in range(1, 10):
            trial.report(loss + 1 / step, step)
            if trial.should_prune():
                raise optuna.TrialPruned
        return loss

    study = new_study(1, pruner=optuna.pruners.HyperbandPruner(max_resource=9), study_name="s")
    study.optimize(objective, n_trials=40)
    assert study.get_trials(states=[TrialState.PRUNED])
    assert engine(study).history.n == 39


def test_batches_told_in_any_order():
    study, rng = new_study(), np.random.default_rng(0)
    for _ in range(8):
        trials = [study.ask() for _ in range(13)]
        for trial in trials:
            trial.suggest_float("x", 0, 1)
        results = [two_goals(trial) for trial in trials]
        for i in rng.permutation(13):
            study.tell(trials[i], results[i])
    assert len(set(points(study))) == 104
    assert late_miss(study) < 0.08
    assert engine(study).trials.n_pending == 13


def test_running_trials_of_another_sampler_are_pending():
    study = new_study()
    study.optimize(two_goals, n_trials=10)
    other = optuna.load_study(study_name=None, storage=study._storage, sampler=new_sampler())
    trial = other.ask()
    values = two_goals(trial)
    study.optimize(two_goals, n_trials=1)
    trials = engine(study).trials
    assert pytest.approx(points(study)[10]) in trials.U(trials.pending()).tolist()
    other.tell(trial, values)
    study.optimize(two_goals, n_trials=1)
    assert (engine(study).history.n, engine(study).trials.n_pending) == (12, 1)


@pytest.mark.needs("learning")
def test_constraints_func_steers_the_search_and_optuna_sees_it():
    study = new_study(sampler=new_sampler(constraints_func=lambda t: [t.params["y"] - 0.2, -1]))
    study.optimize(two_goals, n_trials=100)
    assert all(trial.params["y"] <= 0.2 for trial in study.best_trials)
    assert abs(np.median(np.array(points(study))[-20:, 1]) - 0.2) < 0.08


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
def test_optunas_plot_shows_infeasible_trials():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.switch_backend("agg")
    study = run(new_sampler(constraints_func=lambda trial: [trial.params["y"] - 0.5]), 10)
    axes = optuna.visualization.matplotlib.plot_pareto_front(study)
    sizes = {dots.get_label(): len(dots.get_offsets()) for dots in axes.collections}
    pyplot.close(axes.figure)
    assert sizes["Infeasible Trial"] == sum(y > 0.5 for _, y in points(study))


@needs_set_constraint
def test_set_constraint_with_keys_that_differ_between_trials():
    def objective(trial):
        values = two_goals(trial)
        trial.set_constraint("y", trial.params["y"] - 0.2)
        if trial.params["x"] > 0.5:
            trial.set_constraint("x", math.inf if trial.params["x"] > 0.9 else 1)
        if trial.number > 20:
            trial.set_constraint("late", -math.inf)
        return values

    study = new_study()
    study.optimize(objective, n_trials=100)
    x, y = np.median(points(study)[-20:], axis=0)
    assert x <= 0.5 and abs(y - 0.2) < 0.08
    study.ask().suggest_float("x", 0, 1)
    assert set(engine(study).history.front_ids()) == {trial.number for trial in study.best_trials}
    assert engine(study).history.G.rows.shape[1] == 3


@pytest.mark.parametrize(("returned", "error"), [([math.nan], ValueError), (1.0, TypeError)])
def test_a_bad_constraint_raises_and_keeps_the_trial(returned, error):
    study = new_study(sampler=new_sampler(constraints_func=lambda trial: returned))
    with pytest.raises(error, match="constraints_func must return a sequence of numbers"):
        study.optimize(two_goals, n_trials=1)
    assert study.trials[0].state == TrialState.COMPLETE


def run(sampler, n_trials=30):
    study = new_study(sampler=sampler)
    study.optimize(two_goals, n_trials=n_trials)
    return study


def test_one_seed_gives_one_study():
    assert points(run(ParetoSampler(seed=1), 15)) == points(run(ParetoSampler(seed=1), 15))
    assert points(run(new_sampler(1))) != points(run(new_sampler(2)))
    assert points(run(new_sampler(None))) != points(run(new_sampler(None)))
    seeded = skmoo.NSGA2(pop_size=8, random_state=1)
    assert points(run(ParetoSampler(seeded))) == points(run(new_sampler(1)))


def test_a_new_sampler_of_the_same_seed_carries_on():
    study = new_study()
    for _ in range(25):
        study.sampler = new_sampler()
        study.optimize(two_goals, n_trials=4)
    assert len(set(points(study))) == 100
    assert late_miss(study) < 0.08


def test_a_pickled_sampler_continues_as_the_original():
    study = run(new_sampler())
    twin = copy.deepcopy(study)
    twin.sampler = pickle.loads(pickle.dumps(study.sampler))
    for each in study, twin:
        each.optimize(two_goals, n_trials=20)
    assert points(twin) == points(study)


def test_copies_of_a_sampler_go_separate_ways():
    study = run(new_sampler())
    workers = [
        optuna.load_study(study_name=None, storage=study._storage, sampler=copy.deepcopy(sampler))
        for sampler in [study.sampler] * 3
    ]
    trials = [worker.ask() for worker in workers]
    for trial in trials:
        trial.suggest_float("x", 0, 1)
    for trial in trials:
        two_goals(trial)
    assert len(set(points(study))) == 33


@pytest.mark.parametrize("share_storage", [False, True])
def test_one_sampler_serves_two_studies(share_storage):
    sampler, storage = new_sampler(), optuna.storages.InMemoryStorage() if share_storage else None
    first = new_study(sampler=sampler, storage=storage, study_name="a")
    second = new_study(1, sampler, storage=storage, study_name="b" if share_storage else "a")
    for _ in range(30):
        first.optimize(two_goals, n_trials=1)
        second.optimize(lambda trial: trial.suggest_int("x", 0, 1000), n_trials=1)
    assert points(first) == points(run(new_sampler()))


def test_an_interrupt_inside_the_sampler_loses_no_trial(monkeypatch):
    study = run(new_sampler())

    def interrupt(*args, **options):
        raise KeyboardInterrupt

    monkeypatch.setattr(engine(study), "tell", interrupt)
    with pytest.raises(KeyboardInterrupt):
        study.optimize(two_goals, n_trials=1)
    study.optimize(two_goals, n_trials=1)
    assert engine(study).history.n == 30


def test_trials_in_memory_are_read_once(monkeypatch):
    study, reads = run(new_sampler(), 100), []
    get_trial, get_all = study._storage.get_trial, study._storage.get_all_trials

    def only_waiting(study_id, deepcopy=True, states=None):
        assert states == (TrialState.WAITING,)
        return get_all(study_id, deepcopy, states)

    monkeypatch.setattr(study._storage, "get_all_trials", only_waiting)
    monkeypatch.setattr(study._storage, "get_trial", lambda i: reads.append(i) or get_trial(i))
    study.optimize(two_goals, n_trials=1)
    assert set(reads) == {99, 100}


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"optimizer": skmoo.NSGA2}, TypeError, "optimizer must be an instance"),
        ({"optimizer": skmoo.NSGA2(pop_size=1)}, ValueError, "pop_size must be"),
        ({"optimizer": skmoo.NSGA2(checkpoint="run")}, ValueError, "must have no checkpoint"),
        ({"seed": -1}, ValueError, "seed must be"),
        ({"seed": "0"}, TypeError, "seed must be"),
        ({"constraints_func": [0]}, TypeError, "constraints_func must be"),
    ],
)
def test_bad_arguments_raise_at_once(arguments, error, message):
    with pytest.raises(error, match=message):
        ParetoSampler(**arguments)


def test_an_unseeded_or_reseeded_sampler_gives_other_trials():
    def trials(sampler, study=None):
        study = study or new_study(sampler=sampler)
        study.optimize(two_goals, n_trials=3)
        return set(points(study)[-3:])

    unseeded = new_sampler(seed=None)
    assert trials(copy.deepcopy(unseeded)).isdisjoint(trials(unseeded))
    study = new_study()
    study.optimize(two_goals, n_trials=20)
    twin = copy.deepcopy(study)
    twin.sampler.reseed_rng()
    assert trials(None, twin) != trials(None, study)


@pytest.mark.needs("learning")
def test_the_violations_of_pruned_trials_lead_to_the_feasible_region():
    def excess(trial):
        return [abs(trial.params["y"] - 0.7) + abs(trial.params["x"] - 0.4) - 0.05]

    def objective(trial):
        values = two_goals(trial)
        if excess(trial)[0] > 0:
            raise optuna.TrialPruned
        return values

    study = new_study(sampler=ParetoSampler(seed=0, constraints_func=excess))
    study.optimize(objective, n_trials=40)
    assert len(study.get_trials(states=[TrialState.COMPLETE])) >= 8  # By chance: 0.2.


def test_trials_from_before_a_constraint_do_not_pass_for_feasible():
    study = new_study()
    study.optimize(two_goals, n_trials=60)
    study.sampler = new_sampler(constraints_func=lambda trial: [trial.params["y"] - 0.3])
    study.optimize(two_goals, n_trials=80)
    assert np.median(points(study)[-20:], axis=0)[1] == pytest.approx(0.3, abs=0.1)
