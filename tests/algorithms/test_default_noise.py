"""The default optimizer and the sampler with noisy=True."""

import pickle
from collections import Counter

import numpy as np
import optuna
import pytest
from numpy.testing import assert_array_equal

import skmoo
from skmoo._models.gp import GaussianProcess
from skmoo._models.model import EXACT, UNKNOWN
from skmoo.integrations import ParetoSampler

pytestmark = pytest.mark.filterwarnings("error")


def noisy(space=((0, 1),) * 2, **options):
    return skmoo.ParetoOptimizer(space, **{"noisy": True, "random_state": 0, **options})


def truth(X):
    x, y = np.asarray(X).T
    return np.stack([x + np.sin(500 * y) / 50, 1 - x + (y - 0.5) ** 2], axis=-1)


def measured(seed=0):
    rng = np.random.default_rng(seed)
    return lambda x: truth(x) + np.array([0, rng.normal(0, 0.1)])


@pytest.mark.parametrize("budget", [60, 320])
@pytest.mark.needs("estimates under noise")
def test_the_front_is_honest_and_a_rough_exact_objective_keeps_its_values(budget):
    opt = noisy(max_evals=budget).fit(measured())
    F, std = truth(opt.pareto_X_), opt.pareto_F_std_
    assert_array_equal(opt.pareto_F_[:, 0], F[:, 0])
    assert not std[:, 0].any() and np.mean(abs(opt.pareto_F_ - F)[:, 1] < 2 * std[:, 1]) > 0.8
    assert abs(opt.pareto_F_ - F)[:, 1].mean() < 0.03
    assert_array_equal(opt.history_["pareto"].nonzero()[0], np.sort(opt.pareto_indices_))
    assert set(map(tuple, opt.population_F_)) <= set(map(tuple, opt.pareto_F_))


@pytest.mark.needs("checks for noise")
def test_exact_results_cost_two_repeats_and_keep_their_front(evaluated):
    opt = noisy(max_evals=45).fit(truth)
    assert len(np.unique(evaluated(opt), axis=0)) == 43 and not opt.pareto_F_std_.any()
    assert_array_equal(opt.pareto_F_, truth(opt.pareto_X_))


def test_noise_that_nobody_declares_is_smoothed_in_the_objectives(monkeypatch):
    noises, fit = [], GaussianProcess.fit

    def recording(self, X, y, noise, pending):
        noises.append(noise)
        fit(self, X, y, noise, pending)

    monkeypatch.setattr(GaussianProcess, "fit", recording)
    noisy(noisy=False, max_evals=6).fit(lambda x: skmoo.Outcome(x, 0.5 - x[0]))
    assert_array_equal(noises, [UNKNOWN, UNKNOWN, EXACT])


@pytest.mark.needs("estimates under noise")
def test_a_noisy_constraint_is_estimated():
    rng = np.random.default_rng(0)
    opt = noisy([(0, 1)], max_evals=50)
    opt.fit(lambda x: skmoo.Outcome([x[0], -x[0]], rng.normal(x[0] - 0.5, 0.1)))
    assert abs(opt.pareto_G_ - (opt.pareto_X_ - 0.5)).max() < 0.07 and opt.pareto_X_.max() < 0.56


def test_the_front_can_be_read_from_the_first_result_on():
    opt = noisy().partial_fit(measured(), 2)
    assert len(opt.pareto_F_) and np.isnan(opt.pareto_F_std_).all()


def measured_choices(size, batch):
    rng, means = np.random.default_rng(0), np.r_[0, np.linspace(1, 3, size - 1)]
    opt = noisy({"k": list(range(size))}, max_evals=40)
    return opt.fit(lambda p: rng.normal(means[p["k"]], 0.5), batch_size=batch)


@pytest.mark.parametrize("batch", [None, 5])
@pytest.mark.parametrize("size", [1, 4])
def test_a_small_space_is_measured_until_the_budget_is_spent(size, batch):
    opt = measured_choices(size, batch)
    assert opt.n_evals_ == 40 and opt.pareto_X_ == [{"k": 0}]


@pytest.mark.needs("choosing replicates")
@pytest.mark.parametrize(("size", "batch"), [(4, None), (12, None), (12, 5)])
def test_a_small_space_is_measured_again_where_it_matters(size, batch):
    opt = measured_choices(size, batch)
    assert opt.n_evals_ == 40 and opt.pareto_X_ == [{"k": 0}]
    assert (opt.history_["k"] == 0).sum() >= 1.5 * 40 / size


def test_a_small_exact_space_still_ends():
    assert noisy({"k": [1, 2, 3]}, max_evals=40).fit(lambda p: (p["k"], -p["k"])).n_evals_ <= 9


def test_a_pending_point_is_not_repeated():
    rng, opt = np.random.default_rng(0), noisy({"k": [1, 2, 3]})
    opt.partial_fit(lambda p: rng.normal(), 12)
    assert sorted(p["k"] for p in opt.ask(2) + opt.ask(2)) == [1, 2, 3] and opt.done


def test_a_checkpoint_remembers_the_noise_and_resumes_exactly(path, evaluated):
    whole, objective = noisy().partial_fit(measured(), 30), measured()
    noisy(checkpoint=path).partial_fit(objective, 20)
    resumed = noisy(noisy=None, checkpoint=path).partial_fit(objective, 10)
    assert_array_equal(evaluated(resumed), evaluated(whole))
    for run in (resumed, skmoo.load(path), pickle.loads(pickle.dumps(whole))):
        assert_array_equal(run.pareto_F_std_, whole.pareto_F_std_)
    assert whole.pareto_F_std_.any() and not skmoo.load(path, noisy=False).pareto_F_std_.any()


def test_the_sampler_repeats_trials_and_load_gives_estimates():
    rng = np.random.default_rng(0)

    def objective(trial):
        k = trial.suggest_int("k", 0, 3) + trial.suggest_categorical("c", [0, 0.3])
        return k, rng.normal(-k, 0.3)

    study = optuna.create_study(
        directions=["minimize"] * 2, sampler=ParetoSampler(seed=0, noisy=True)
    )
    study.optimize(objective, 40)
    assert len(Counter(tuple(t.params.values()) for t in study.trials)) == 8
    results = skmoo.load(study)
    assert abs(results.pareto_F_.sum(axis=1)).max() < 0.3 and results.pareto_F_std_[:, 1].all()
    with pytest.raises(ValueError, match="needs the default optimizer"):
        ParetoSampler(skmoo.NSGA2(), noisy=True)
