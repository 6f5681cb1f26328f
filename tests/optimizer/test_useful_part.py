"""The argument `limits` of the optimizers, the sampler and the search."""

import pickle

import numpy as np
import optuna
import pytest
from sklearn.base import clone
from sklearn.datasets import load_wine
from sklearn.tree import DecisionTreeClassifier

import skmoo
from skmoo.integrations import ParetoSampler, ParetoSearchCV

pytestmark = pytest.mark.filterwarnings("error", "ignore::optuna.exceptions.ExperimentalWarning")
DIRECTIONS = {"cost": "min", "gain": "max"}
LINE = np.linspace(0, 1, 11)[:, None]


def trade(X):
    X = np.asarray(X)
    return np.stack([X[..., 0], X[..., 0] - np.square(X[..., 1:] - 0.5).sum(-1)], axis=-1)


def on_line(**options):
    opt = skmoo.NSGA2([(0, 1)], directions=DIRECTIONS, **options)
    opt.tell(LINE, trade(LINE))
    return opt


@pytest.mark.parametrize("limits", [{"cost": 0.4, "gain": 0.2}, {0: (0.2, 0.4)}])
@pytest.mark.needs("limits")
def test_the_population_gathers_within_the_limits(make, limits):
    opt = make(directions=DIRECTIONS, limits=limits, max_evals=3200, pop_size=20)
    F = opt.fit(trade, vectorized=True).population_F_
    assert len(F) > 5 and (abs(F[:, 0] - 0.3) <= 0.1).mean() >= 0.8 and np.ptp(F[:, 0]) > 0.1
    assert opt.history_["feasible"].all() and np.ptp(opt.pareto_F_[:, 0]) > 0.3


@pytest.mark.parametrize("limits", [{"cost": 0.4, "gain": 0.2}, {0: (0.2, 0.4)}])
@pytest.mark.needs("limits")
def test_the_models_aim_within_the_limits(limits):
    opt = skmoo.ParetoOptimizer([(0, 1)] * 3, directions=DIRECTIONS, limits=limits, random_state=0)
    cost = opt.partial_fit(trade, 40).history_["cost"][20:]
    assert (abs(cost - 0.3) <= 0.101).mean() >= 0.8


@pytest.mark.parametrize("budget", [50, 3200])
@pytest.mark.needs("learning")
def test_limits_that_nothing_meets_draw_the_search_near_but_yield_to_constraints(budget, capsys):
    opt = skmoo.ParetoOptimizer(
        [(0, 1)] * 3, directions=DIRECTIONS, limits={"gain": 2}, max_evals=budget, random_state=0
    ).fit(lambda X: skmoo.Outcome(trade(X), X[:, :1] - 0.8), vectorized=True)
    assert opt.pareto_F_[:, 1].max() > 0.795
    with pytest.warns(UserWarning, match=r"nearest misses gain's limit of 2 by 1\.2"):
        assert opt.predict() == pytest.approx([0.8, 0.5, 0.5], abs=0.05)
    opt.summary()
    assert "misses gain's limit of 2 by 1.2" in capsys.readouterr().out


def test_predict_and_summary_apply_the_limits_unless_given_others(capsys):
    opt = on_line(limits={"cost": 0.25})
    assert len(opt.pareto_F_) == 11 and opt.predict("gain") == 0.2
    assert opt.predict("gain", limits={}) == 1 and opt.predict("gain", limits={0: 0.55}) == 0.5
    with pytest.raises(ValueError, match="No point of the front meets"):
        opt.predict(limits={"gain": 2})
    opt.summary()
    assert "11 on the front, 3 within the limits (*" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("limits", "cause"),
    [
        ({"speed": 1}, "unknown objective 'speed'"),
        ({2: 1}, "unknown objective 2"),
        ({"cost": (2, 1)}, "low <= high"),
        ({"cost": np.nan}, "low <= high"),
        ({"cost": 1, 0: (2, 3)}, "twice"),
        ({"cost": "1"}, "worst value"),
        ([1, 2], "must be a dict"),
    ],
)
def test_bad_limits_are_refused_before_anything_is_evaluated(nsga2, limits, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        nsga2(directions=DIRECTIONS, limits=limits, max_evals=9).fit(pytest.fail)


def test_a_name_that_only_the_first_result_can_refute_costs_that_one_and_keeps_it(nsga2):
    opt = nsga2(limits={"speed": 1}, max_evals=20)
    with pytest.raises(ValueError, match="unknown objective 'speed'"):
        opt.fit(lambda x: {"cost": x[0], "loss": -x[0]})
    assert len(opt.pareto_F_) == opt.n_evals_ == 1
    with pytest.raises(ValueError, match="unknown objective 'speed'"):
        opt.ask()
    assert len(opt.set_params(limits={"cost": 1}).ask(2)) == 2 and opt.n_evals_ == 1
    with pytest.raises(ValueError, match="unknown objective 'speed'"):
        nsga2(None, limits={"speed": 1}, max_evals=9).fit(skmoo.problems.get("ZDT1"))


def test_checkpoints_and_pickles_remember_the_limits(path):
    opt = on_line(limits={"cost": np.float32(0.25), "gain": -np.inf}, checkpoint=path)
    resumed = skmoo.RDEx([(0, 1)], directions=DIRECTIONS, checkpoint=path)
    for run in (skmoo.load(path), resumed, pickle.loads(pickle.dumps(skmoo.load(path)))):
        assert run.predict("gain") == 0.2
    assert pickle.loads(pickle.dumps(opt)).predict("gain") == 0.2
    assert skmoo.load(path, limits={}).predict("gain") == 1
    assert opt.set_params(limits={"cost": 0.55}).predict("gain") == 0.5
    assert skmoo.load(path).predict("gain") == 0.5
    assert clone(opt).limits == {"cost": 0.55}


def test_a_resumed_run_goes_on_as_an_unbroken_one(path, evaluated):
    def build(**options):
        return skmoo.ParetoOptimizer([(0, 1)] * 2, directions=DIRECTIONS, random_state=0, **options)

    build(limits={"cost": 0.4}, checkpoint=path).partial_fit(trade, 14)
    whole = build(limits={"cost": 0.4}).partial_fit(trade, 18)
    np.testing.assert_equal(
        evaluated(build(checkpoint=path).partial_fit(trade, 4)), evaluated(whole)
    )


def test_the_sampler_takes_limits_by_metric_name():
    def study_of(limits):
        sampler = ParetoSampler(seed=0, limits=limits)
        study = optuna.create_study(directions=["minimize", "maximize"], sampler=sampler)
        study.set_metric_names(list(DIRECTIONS))
        study.optimize(lambda t: trade([t.suggest_float(n, 0, 1) for n in "xy"]).tolist(), 30)
        return study

    study = study_of({"cost": 0.4, "gain": 0.2})
    assert np.mean([abs(t.params["x"] - 0.3) <= 0.101 for t in study.trials[15:]]) >= 0.8
    assert 0.35 < skmoo.load(study).predict("gain")["x"] <= 0.4
    with pytest.raises(ValueError, match="unknown objective 'speed'"):
        study_of({"speed": 1})


def test_the_search_refits_within_the_limits():
    X, y = load_wine(return_X_y=True)
    search = ParetoSearchCV(
        DecisionTreeClassifier(random_state=0),
        {"max_depth": [1, 2, 3]},
        scoring=["accuracy", "model_size"],
        refit="model_size",
        limits={"accuracy": 0.75},
    ).fit(X, y)
    assert search.best_params_ == {"max_depth": 2} and len(search.pareto_params_) == 3
    assert skmoo.load(pickle.loads(pickle.dumps(search))).predict("model_size") == {"max_depth": 2}
    assert search.refit_with("model_size", X, y, limits={}).best_params_ == {"max_depth": 1}
    with pytest.warns(UserWarning, match="misses accuracy's limit of 2"):
        assert search.set_params(limits={"accuracy": 2}).fit(X, y).best_params_ == {"max_depth": 3}
    with pytest.raises(ValueError, match="unknown objective 'f1'"):
        search.set_params(limits={"f1": 1}).fit(X, y)


BAND = {"viscosity": (450, 550)}
PAINTS = [[50, 300], [40, 500], [30, 700], [45, 540], [20, 460], [39, 520]]


def paints(results=PAINTS, **options):
    opt = skmoo.NSGA2([(0, 9)], directions={"strength": "max", "viscosity": "min"}, **options)
    opt.tell(np.arange(len(results))[:, None], results)
    return opt


def test_a_result_beyond_a_two_sided_limit_hides_none_within_it(capsys):
    opt = paints(limits=BAND, pop_size=6)
    assert opt.pareto_F_.tolist() == [[50, 300]] and opt.predict(limits={}) == 0
    for run, limits in [(opt, None), (paints(), BAND)]:
        assert run.predict("strength", limits=limits) == 3
        assert run.choose("viscosity", limits=limits).x == 4
    assert opt.population_F_.tolist() == [[45, 540], [40, 500], [20, 460]]
    opt.summary()
    assert "1 on the front, 3 within the limits (3 behind the front)" in capsys.readouterr().out


def test_the_nearest_to_a_two_sided_limit_may_lie_behind_the_front():
    with pytest.warns(UserWarning, match="limit of 450 by 10"):
        assert paints([[50, 300], [40, 440], [30, 700]], limits=BAND).predict() == 1


def test_patience_follows_the_results_within_a_two_sided_limit():
    def n_evals(n_gains):
        results = iter([(0, 0), *((10 - min(k, n_gains) / 10, 5) for k in range(99))])
        opt = skmoo.NSGA2([(0, 1)], limits={1: (4, 6)}, max_evals=99, random_state=0)
        return opt.fit(lambda x: next(results), patience=10, batch_size=1).n_evals_

    assert (n_evals(0), n_evals(30)) == (12, 42)


def test_a_search_refits_within_a_two_sided_limit():
    def scoring(model, X, y):
        strength, viscosity = PAINTS[model.max_depth - 1]
        return {"strength": strength, "neg_viscosity": -viscosity}

    search = ParetoSearchCV(
        DecisionTreeClassifier(),
        {"max_depth": [1, 2, 3]},
        n_iter=3,
        scoring=scoring,
        limits={"neg_viscosity": (-550, -450)},
    ).fit(*load_wine(return_X_y=True))
    assert search.best_params_ == {"max_depth": 2}
