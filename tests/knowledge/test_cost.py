"""What evaluations cost, and budgets in those units."""

import time
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import pytest

import skmoo

SPACE = [(0, 1)] * 3


def price(x):
    return 100 ** x[2]


def priced(x):
    miss = (x[1] - 0.3) ** 2
    return skmoo.Outcome((x[0] + miss, 1 - x[0] + miss), info={"paid": price(x)})


def new(**options):
    return skmoo.ParetoOptimizer(SPACE, **{"random_state": 0, "cost": "paid"} | options)


@pytest.mark.needs("weighing by cost")
@pytest.mark.parametrize("cost", ["paid", price])
def test_it_prefers_what_is_cheap(cost):
    runs = (new(cost=cost, max_evals=20, random_state=seed).fit(priced) for seed in range(3))
    assert np.mean([run.history_["paid"][8:] for run in runs]) < 5


@pytest.mark.parametrize("cost", ["paid", price, "f1"])
def test_no_evaluation_begins_once_the_budget_is_spent(cost, path):
    def objective(x):
        return skmoo.Outcome((1 - x[2], price(x)), info={"paid": price(x)})

    opt = new(cost=cost, max_cost=300, checkpoint=path).fit(objective)
    paid = opt.history_["paid"]
    assert paid[:-1].sum() < 300 <= paid.sum() == pytest.approx(opt.cost_)
    assert opt.done
    with pytest.warns(UserWarning, match="max_cost is spent"):
        assert new(cost=cost, max_cost=300, checkpoint=path).fit(objective).n_evals_ == len(paid)
    assert opt.partial_fit(objective, 2).n_evals_ == len(paid) + 2
    more = new(cost=cost, max_cost=opt.cost_ + 50, checkpoint=path).fit(objective).history_["paid"]
    assert more[:-1].sum() < opt.cost_ + 50 <= more.sum()


@pytest.mark.parametrize("way", ["window", "batches", "executor"])
def test_workers_finish_only_what_is_under_way(way):
    calls = []

    def objective(x):
        calls.append(x)
        time.sleep(0.02)
        return priced(x)

    with joblib.parallel_config("threading"), ThreadPoolExecutor(2) as executor:
        options = {"executor": executor} if way == "executor" else {"n_jobs": 2}
        options |= {"batch_size": 20} if way == "batches" else {}
        opt = new(cost=lambda x: 1, max_cost=7).fit(objective, **options)
    assert 7 <= len(calls) == opt.n_evals_ == opt.cost_ <= 11


@pytest.mark.parametrize("vectorized", [False, True])
def test_seconds_are_measured_for_failures_too(vectorized):
    def objective(X):
        time.sleep(0.02)
        if np.max(X[..., 0]) > 0.9:
            raise RuntimeError("No convergence.")
        return np.stack([X[..., 1], -X[..., 0]], axis=-1)

    opt = new(cost="seconds", max_cost=0.3)
    with pytest.warns(UserWarning, match="No convergence"):
        opt.fit(objective, vectorized=vectorized, batch_size=1)
    assert opt.cost_ == pytest.approx(sum(trial.seconds for trial in opt.trials_))
    assert opt.cost_ >= 0.3 and opt.n_evals_ <= 15


def test_a_stopped_trial_costs_what_it_last_reported():
    def train(x):
        for epoch in range(1, 11):
            yield x[0] + 3 * (111 * x[1] % 1) + 1 / epoch, epoch * (2 - x[0])

    opt = new(cost="f1", max_evals=30).fit(train)
    assert opt.history_["stopped"].any()
    assert opt.cost_ == pytest.approx(opt.history_["f1"].sum())


@pytest.mark.parametrize(
    ("value", "words"),
    [(None, "missing"), (-1, "-1"), (np.inf, "inf"), (np.nan, "nan"), ("3", "'3'")],
)
def test_a_bad_cost_is_named_and_the_result_kept(value, words):
    opt = new()
    for paid in (2, 4):
        opt.tell(opt.ask(1), [paid, 0], info={"paid": paid})
    with pytest.warns(UserWarning, match=f"'paid' is {words} for trial 3"):
        opt.tell(opt.ask(1), [0, 0], info=None if value is None else {"paid": value})
    assert (opt.n_evals_, opt.cost_, opt.pareto_indices_.tolist()) == (3, 9, [2])
    opt.forget(0)
    assert opt.cost_ == 8
    assert opt.partial_fit(priced, 5).n_evals_ == 7


def test_a_budget_that_no_result_counts_towards_ends_the_run():
    opt = new(cost="payed", max_cost=10)
    with pytest.raises(ValueError, match="none of 5 results"), pytest.warns(match="missing"):
        opt.fit(priced)
    assert opt.n_evals_ == 5


def test_a_callback_can_raise_the_budget():
    opt = new(cost=lambda x: 1, max_cost=3)
    seen = []

    def callback(run):
        seen.append(run.cost_)
        if run.cost_ == 3:
            run.set_params(max_cost=6)

    opt.fit(priced, batch_size=1, callback=callback)
    assert seen == [1, 2, 3, 4, 5, 6]


@pytest.mark.parametrize(
    ("options", "kind", "words"),
    [
        ({"cost": 3}, TypeError, "cost must be"),
        ({"cost": None, "max_cost": 3}, ValueError, "max_cost needs cost"),
        ({"max_cost": 0}, ValueError, "above 0"),
        ({"max_cost": "1 h"}, TypeError, "max_cost must be"),
    ],
)
def test_bad_arguments_are_refused(options, kind, words):
    with pytest.raises(kind, match=words):
        new(**options).ask(1)


def test_without_cost_there_is_none():
    assert not hasattr(new(cost=None), "cost_")
