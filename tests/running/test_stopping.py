"""Stopping hopeless evaluations: objectives that yield, and should_stop."""

import io
import pickle
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import skmoo

SPACE, N_STEPS = [(0.0, 1.0)] * 2, 10


def final(x):
    """No model foresees the first objective, so that any optimizer tries hopeless points."""
    return np.array([x[0] + 3 * (111 * x[1] % 1), 1 - x[0]])


def train(x):
    for step in range(1, N_STEPS + 1):
        yield final(x) + np.array([1 / step - 1 / N_STEPS, 0])


def taught(n=12, steps=range(1, N_STEPS + 1), report=lambda x, step: final(x), **options):
    """An optimizer that has seen some whole curves; the last four are on the true front."""
    opt = skmoo.ParetoOptimizer(SPACE, random_state=0, **options)
    X = np.random.default_rng(0).random((n, 2))
    X[-4:] = [[0.0, 0], [0.3, 0], [0.7, 0], [1.0, 0]]
    for x in X:
        if not any(opt.should_stop(x, report(x, step), step) for step in steps):
            opt.tell(x, report(x, steps[-1]))
    return opt


def stops_at(opt, x, steps=range(1, N_STEPS + 1), report=lambda x, step: final(x)):
    x = np.array(x)
    return next((step for step in steps if opt.should_stop(x, report(x, step), step)), None)


def check(opt):
    history = pd.DataFrame(opt.history_)
    stopped = history[history.stopped]
    assert len(stopped) >= 3
    assert not history.failed.any()
    assert not stopped.pareto.any()
    assert (stopped.steps < N_STEPS).all()
    assert (history.steps[~history.stopped] == N_STEPS).all()
    # A stopped row shows what was reported, and not what was expected.
    expected = history.x0 + 3 * (111 * history.x1 % 1) + 1 / history.steps - 1 / N_STEPS
    np.testing.assert_allclose(history.f0, expected)
    return history


@pytest.mark.needs("pruning")
def test_every_optimizer_stops_an_objective_that_yields(make):
    opt = make(max_evals=40).set_params(space=SPACE, directions=None).fit(train)
    assert not check(opt).stopped[:5].any()
    assert opt.n_evals_ == 40


@pytest.mark.parametrize("way", ["serial", "n_jobs", "executor"])
def test_a_generator_is_closed_where_it_ran(way):
    closed = []

    def guarded(x):
        try:
            yield from train(x)
        finally:
            closed.append(x)

    with joblib.parallel_config("threading"), ThreadPoolExecutor(2) as executor:
        options = {"serial": {}, "n_jobs": {"n_jobs": 2}, "executor": {"executor": executor}}[way]
        check(skmoo.NSGA2(SPACE, pop_size=10, max_evals=40, random_state=0).fit(guarded, **options))
    assert len(closed) == 40


@pytest.mark.parametrize("options", [{"n_jobs": 2}, {"timeout": 60}])
@pytest.mark.slow
def test_other_processes_judge_too(options):
    def own(x):
        for step in range(1, 11):
            yield x[0] + 3 * (111 * x[1] % 1) + 1 / step - 1 / 10, 1 - x[0]

    check(skmoo.NSGA2(SPACE, pop_size=10, max_evals=30, random_state=0).fit(own, **options))


def test_dask_workers_judge_too():
    distributed = pytest.importorskip("distributed")
    options = {"processes": False, "n_workers": 1, "dashboard_address": None}
    with distributed.Client(**options) as client:
        opt = skmoo.NSGA2(SPACE, pop_size=10, max_evals=40, random_state=0)
        check(opt.fit(train, executor=client.get_executor(), batch_size=2))


@pytest.mark.parametrize("steps", [range(1, 11), range(10), [0.5, 0.6, 7, 7.5, 25, 31, 100]])
def test_the_hopeless_stop_and_the_promising_go_on(steps):
    opt = taught(steps=steps)
    n = opt.n_evals_
    assert stops_at(opt, [0.5, 0.0], steps) is None
    assert stops_at(opt, [0.5, 0.9], steps) < steps[-2]
    assert opt.n_evals_ == n + 1
    assert opt.history_["stopped"][-1]


def test_directions_and_names_count():
    def report(x, step):
        return {"gain": -final(x)[0], "cost": final(x)[1]}

    opt = taught(report=report, directions={"cost": "min", "gain": "max"})
    assert stops_at(opt, [0.5, 0.0], report=report) is None
    assert stops_at(opt, [0.5, 0.9], report=report)
    assert opt.history_["gain"][-1] == pytest.approx(-3.2)


def test_limits_and_constraints_count():
    assert stops_at(taught(), [0.1, 0.0]) is None
    assert stops_at(taught(limits={1: 0.4}), [0.1, 0.0])

    def report(x, step):
        return skmoo.Outcome(final(x), G=[0.6 - x[0]])

    assert stops_at(taught(report=report), [0.1, 0.0], report=report)
    assert stops_at(taught(report=report), [0.85, 0.0], report=report) is None


@pytest.mark.needs("pruning")
def test_it_learns_that_quick_starters_end_worst():
    def report(x, step):
        return final(x) if step == N_STEPS else np.array([5 - final(x)[0], final(x)[1]])

    assert stops_at(taught(30, report=report), [0.5, 0.9], report=report)


def test_an_objective_that_early_values_do_not_foretell_stops_nothing():
    def report(x, step):
        return final(x) if step == N_STEPS else np.array([rng.random(), final(x)[1]])

    rng = np.random.default_rng(0)
    opt = taught(30, report=report)
    assert not opt.history_["stopped"].any()
    # The other objective is known from the start, and can still rule a point out.
    assert stops_at(taught(30, report=report, limits={1: 0.4}), [0.1, 0.0], report=report)


@pytest.mark.parametrize("is_hidden", [True, False])
def test_a_run_says_once_that_pruning_saves_nothing(is_hidden, recwarn, capsys):
    rng = np.random.default_rng(0)

    def objective(x):
        for step in range(1, 4):
            yield 1 - x[0], rng.random() if is_hidden and step < 3 else x[0] + x[1]

    skmoo.ParetoOptimizer(SPACE, max_evals=50, random_state=0).fit(objective).summary()
    said = [str(warning.message) for warning in recwarn]
    assert ["Pruning saves nothing" in text and "of 'f1' say" in text for text in said] == [
        True
    ] * is_hidden
    assert ("Pruning saves nothing" in capsys.readouterr().out) == is_hidden


def test_nothing_is_stopped_until_enough_have_finished():
    assert stops_at(taught(4), [0.5, 0.9]) is None


def test_a_nan_is_a_failure():
    opt = taught()
    assert opt.should_stop([0.4, 0.4], [np.nan, 1.0], 1)
    assert opt.history_["failed"][-1]
    assert not opt.history_["stopped"][-1]

    def diverging(x):
        yield 1.0, 2.0
        yield (np.nan if x[0] > 0.5 else 1.0), 2.0
        yield x[0], 2.0

    history = skmoo.NSGA2(SPACE, max_evals=8, pop_size=8, random_state=0).fit(diverging).history_
    assert_array_equal(history["failed"], history["x0"] > 0.5)
    assert all("At step 2" in text for text in history["message"][history["failed"]])


def test_bad_reports_name_their_cause_and_lose_nothing():
    opt, x = skmoo.ParetoOptimizer(SPACE), [0.4, 0.4]
    opt.should_stop(x, [1, 2], 5)
    with pytest.raises(ValueError, match="backwards; got 4 after 5"):
        opt.should_stop(x, [1, 2], 4)
    with pytest.raises(ValueError, match=r"At step 6.*2"):
        opt.should_stop(x, [1, 2, 3], 6)
    with pytest.raises(TypeError, match="step"):
        opt.should_stop(x, [1, 2], "last")
    opt.tell(x, [1, 2])
    assert opt.history_["steps"].tolist() == [1]
    with pytest.raises(ValueError, match="At step 2"):
        skmoo.ParetoOptimizer(SPACE, max_evals=3).fit(lambda x: (y for y in [(1, 2), (1, 2, 3)]))
    with pytest.raises(TypeError, match="generator expression"):
        skmoo.ParetoOptimizer(SPACE, max_evals=3).fit(lambda x: (y for y in x))


def test_telling_the_last_report_of_a_stopped_point_changes_nothing():
    opt, x = taught(), np.array([0.5, 0.9])
    assert stops_at(opt, x)
    n = opt.n_evals_
    opt.tell(x, final(x))
    assert opt.should_stop(x, final(x), 9)
    assert opt.n_evals_ == n


@pytest.mark.parametrize("optimizer", [skmoo.ParetoOptimizer, skmoo.NSGA2])
def test_a_resumed_run_goes_on_as_an_unbroken_one(tmp_path, optimizer):
    def make(**options):
        return optimizer(SPACE, pop_size=8, max_evals=40, random_state=0, **options)

    calls = []

    def dying(x):
        calls.append(x)
        if len(calls) == 25:
            raise SystemExit
        return train(x)

    whole = check(make().fit(train))
    with pytest.raises(SystemExit):
        make(checkpoint=tmp_path / "run.db").fit(dying)
    resumed = make(checkpoint=tmp_path / "run.db").fit(train)
    for copy in (resumed, skmoo.load(tmp_path / "run.db"), pickle.loads(pickle.dumps(resumed))):
        pd.testing.assert_frame_equal(pd.DataFrame(copy.history_), whole)


def test_a_told_history_keeps_its_stopped_rows_off_the_front():
    def flattering(x):  # Early values would dominate every final one.
        for step in range(1, N_STEPS + 1):
            yield skmoo.Outcome(final(x) + step, G=[x[0] - 0.9])

    first = skmoo.NSGA2(SPACE, pop_size=10, max_evals=40, random_state=0).fit(flattering)
    table, second = pd.DataFrame(first.history_), skmoo.ParetoOptimizer(SPACE)
    assert table.stopped.any()
    second.tell(table, table)
    pd.testing.assert_frame_equal(pd.DataFrame(second.history_), table)
    assert len(second.ask(2)) == 2


def test_readers_take_no_expected_value_for_a_result():
    opt = skmoo.NSGA2(SPACE, pop_size=10, max_evals=40, random_state=0).fit(train)
    history, measured = check(opt), skmoo.NSGA2(SPACE)
    whole = history[~history.stopped]
    measured.tell(whole[["x0", "x1"]].to_numpy(), whole[["f0", "f1"]].to_numpy())
    assert_array_equal(opt.estimate([0.5, 0.5]), measured.estimate([0.5, 0.5]))
    opt.summary(file=(text := io.StringIO()))
    assert f"{len(whole)} feasible, 0 infeasible, {40 - len(whole)} stopped" in text.getvalue()
    pytest.importorskip("matplotlib")
    labels = [text.get_text() for text in skmoo.plot.front(opt).get_legend().get_texts()]
    assert f"stopped early ({40 - len(whole)})" in labels


@pytest.mark.parametrize("noisy", [False, True])
def test_under_noise_a_lucky_result_stops_no_good_curve(noisy):
    def ending(x):
        return np.array([x[0] + x[1], 1 - x[0]])

    opt = skmoo.ParetoOptimizer(SPACE, noisy=noisy, random_state=0)
    rng = np.random.default_rng(0)
    for x in rng.uniform([0, 0.3], 1, (12, 2)):
        opt.tell(x, ending(x))
    for x in rng.uniform([0, 0.3], 1, (8, 2)):
        for step in range(1, N_STEPS + 1):
            opt.should_stop(x, ending(x), N_STEPS * (step == N_STEPS) or step / N_STEPS)
        opt.tell(x, ending(x))
    twice = np.array([0.5, 0.5])
    for luck in (-0.6, 0.6):
        opt.tell(twice, ending(twice) + np.array([luck, 0]))
    assert (stops_at(opt, [0.5, 0.1], report=lambda x, step: ending(x)) is None) == noisy
    assert stops_at(opt, [0.5, 1.0], report=lambda x, step: ending(x)) is not None
