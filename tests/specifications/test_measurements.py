"""Known standard errors, and results of which only some outputs were measured."""

import numpy as np
import pandas as pd
import pytest

import skmoo

GOALS = {"u": "min", "v": "max"}


def new(**options):
    defaults = {"directions": GOALS, "noisy": True, "random_state": 0}
    return skmoo.ParetoOptimizer([(0, 1)], **defaults | options)


@pytest.mark.needs("known standard errors")
def test_a_rough_measurement_counts_for_little():
    rng, opt = np.random.default_rng(0), new()
    X, std = np.linspace(0, 1, 30)[:, None], np.resize([0.002, 1], 30)
    opt.tell(X, {"u": X[:, 0] + rng.normal(0, std), "v": X[:, 0]}, std={"u": std})
    assert opt.estimate(X)[0][:, 0] == pytest.approx(X[:, 0], abs=0.01)
    assert opt.pareto_F_[:, 0] == pytest.approx(opt.pareto_X_[:, 0], abs=0.01)
    assert 0 < opt.pareto_F_std_[:, 0].min() <= opt.pareto_F_std_[:, 0].max() < 0.01


def test_they_are_read_in_the_form_of_f_and_kept(path, tmp_path):
    opt = new(checkpoint=path)
    opt.tell([0.1], [1, 2], std=[0.1, 0.2])
    opt.tell([[0.2], [0.3]], [skmoo.Outcome([1, 2], std={"v": 0.3}), skmoo.Outcome([1, 2])])
    opt.tell_trial(opt.ask_trials(1)[0].id, [1, 2], std=0.4)
    opt.partial_fit(lambda x: skmoo.Outcome([1, 2], std=[0, None]), 1)
    opt.ask_sheet(sheet := tmp_path / "plan.csv", 1)
    for error in (0.9, 0.5):
        pd.read_csv(sheet).assign(u=1, v=2, **{"V std": error}).to_csv(sheet, index=False)
        opt.tell_sheet(sheet)
    (again := new()).tell(opt.history_, opt.history_)
    for history in (skmoo.load(path).history_, again.history_):
        np.testing.assert_array_equal(history["u_std"], [0.1, np.nan, np.nan, 0.4, 0, np.nan])
        np.testing.assert_array_equal(history["v_std"], [0.2, 0.3, np.nan, 0.4, np.nan, 0.5])
    assert opt.partial_fit(lambda x: skmoo.Outcome([x[0], x[0]], std=[0.1, 0.1]), 4).n_evals_ == 10


@pytest.mark.parametrize(
    ("options", "std", "words"),
    [
        ({"noisy": None}, [1, 1], "noisy=True"),
        ({}, [1, 1, 1], "form of F"),
        ({}, [-1, 1], "not negative"),
        ({}, {"w": 1}, "unknown objective 'w'"),
    ],
)
def test_bad_ones_are_refused_and_fit_keeps_the_result(options, std, words):
    opt = new(max_evals=5, **options)
    with pytest.raises(ValueError, match=words):
        opt.tell([0.5], [1, 2], std=std)
    with pytest.raises(ValueError, match=words):
        opt.fit(lambda x: skmoo.Outcome([1, 2], std=std))
    assert opt.history_["u"].tolist() == [1]


def taught_in_part(opt):
    X = np.linspace(0, 0.3, 6)[:, None]
    opt.tell(X, np.hstack([X, X]))
    return opt


@pytest.mark.needs("partial results")
def test_the_finite_outputs_of_a_failure_teach_and_stay_off_the_front():
    opt = taught_in_part(new(noisy=False))
    opt.tell([[0.8], [0.9], [1.0]], [[-2, np.nan], [-2, None], [-2, np.inf]])
    assert opt.history_["failed"][6:].all() and opt.pareto_X_.max() == 0.3
    assert opt.estimate([0.9])[0][0, 0] == pytest.approx(-2, abs=0.2)


@pytest.mark.parametrize("other", [None, "failed"])
def test_so_do_the_filled_cells_of_a_sheet(other, path, tmp_path):
    opt, sheet = taught_in_part(new(noisy=False, checkpoint=path)), tmp_path / "plan.csv"
    opt.enqueue([[0.8], [0.9], [1.0]])
    opt.ask_sheet(sheet, 3)
    for value in (-5, -2):
        pd.read_csv(sheet).assign(u=value, v=other).to_csv(sheet, index=False)
        opt.tell_sheet(sheet)
    assert len(opt.pending_) == 3 * (other is None)
    for run in (opt, skmoo.load(path)):
        assert run.estimate([0.9])[0][0, 0] == pytest.approx(-2, abs=0.2)
    assert len(opt.ask(2)) == 2
    pd.read_csv(sheet).assign(u=3, v=1).to_csv(sheet, index=False)
    opt.tell_sheet(sheet)
    assert opt.n_evals_ == 9 and opt.estimate([0.9])[0][0, 0] == pytest.approx(3, abs=0.2)


@pytest.mark.needs("the model of gaps")
def test_it_learns_where_an_output_is_always_lost():
    def objective(x):
        return x[0] + x[1], np.nan if x[1] < 0.4 else 1 - x[0] + x[1]

    runs = (skmoo.ParetoOptimizer([(0, 1)] * 2, max_evals=40, random_state=s) for s in range(3))
    assert np.mean([run.fit(objective).history_["failed"][10:] for run in runs]) < 0.3
