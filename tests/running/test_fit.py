"""The loop of fit in one process: limits, failures, interruptions and progress."""

import io
import signal
import sys
import threading
import time

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import skmoo
from skmoo._results.growing_array import GrowingArray
from skmoo._running import progress


def at_call(n, objective, event):
    """Return an objective whose n-th call does `event` instead."""
    calls = iter(range(1, 10**6))
    return lambda x: event() if next(calls) == n else objective(x)


def interrupt():
    raise KeyboardInterrupt


def test_batch_size_and_callback(nsga2, f):
    sizes, counts = [], []
    nsga2(max_evals=12).fit(lambda X: sizes.append(len(X)) or f(X), vectorized=True, batch_size=5)
    assert sizes == [5, 5, 2]
    nsga2(max_evals=99).fit(f, callback=lambda opt: counts.append(opt.n_evals_) or len(counts) > 2)
    assert counts == [8, 16, 24]


def test_max_time_holds_within_a_batch(nsga2, f):
    opt = nsga2(pop_size=100).fit(lambda x: time.sleep(0.02) or f(x), max_time=0.1)
    assert 1 <= opt.n_evals_ <= 6


@pytest.mark.parametrize("form", [tuple, list, np.array, lambda F: dict(zip("ab", F, strict=True))])
def test_every_form_of_result_gives_the_same_run(nsga2, f, form):
    opt = nsga2(max_evals=30).fit(lambda x: form(f(x)))
    assert_array_equal(opt.pareto_F_, nsga2(max_evals=30).fit(f, vectorized=True).pareto_F_)


def test_the_objective_may_change_its_point_and_reuse_its_result(nsga2, f):
    buffer = np.empty(2)

    def objective(x):
        buffer[:], x[:] = f(x), -1
        return buffer

    opt = nsga2(max_evals=30).fit(objective)
    assert_array_equal(opt.pareto_F_, f(opt.pareto_X_))


def test_a_vectorized_tuple_holds_one_vector_an_objective(nsga2, f):
    opt = nsga2(max_evals=10).fit(lambda X: tuple(f(X).T), vectorized=True)
    assert_array_equal(opt.pareto_F_, f(opt.pareto_X_))
    with pytest.raises(TypeError, match="Outcome"):
        opt.fit(lambda X: (f(X), X), vectorized=True)


def test_exceptions_are_failed_evaluations_with_one_warning(nsga2, f):
    def objective(x):
        if x[1] > 0.6:
            raise RuntimeError("mesh collapsed")
        return skmoo.Outcome(f(x), [x[2] - 0.9])

    with pytest.warns(UserWarning, match=r"of 40 evaluations failed(?s:.*)mesh") as caught:
        history = nsga2(max_evals=40).fit(objective).history_
    assert [warning.filename for warning in caught] == [__file__]
    assert_array_equal(history["failed"], history["x1"] > 0.6)
    assert set(history["message"][history["failed"]]) == {"RuntimeError: mesh collapsed"}


@pytest.mark.parametrize(("budget", "n_spent"), [(1000, 10), (3, 3)])
def test_a_typo_stops_the_run_with_the_real_traceback(nsga2, budget, n_spent):
    def objective(x):
        return x.summ()

    opt = nsga2(max_evals=budget, pop_size=100)
    with pytest.raises(AttributeError, match="summ") as caught:
        opt.fit(objective)
    assert caught.traceback[-1].name == "objective"
    assert opt.n_evals_ == n_spent


@pytest.mark.parametrize(
    ("event", "errors", "raised"),
    [
        (lambda: 1 / 0, "raise", ZeroDivisionError),
        (interrupt, "warn", KeyboardInterrupt),
        (lambda: (1, 2, 3), "warn", ValueError),
        (lambda: ("1", "2"), "warn", TypeError),
    ],
)
def test_a_stopped_run_keeps_its_results_and_goes_on(nsga2, f, evaluated, event, errors, raised):
    opt = nsga2(max_evals=30)
    with pytest.raises(raised):
        opt.fit(at_call(12, f, event), errors=errors)
    assert opt.n_evals_ == 11
    assert_array_equal(evaluated(opt.partial_fit(f, 19)), evaluated(nsga2(max_evals=30).fit(f)))


def test_an_interrupted_finite_space_still_gets_fully_evaluated(make):
    opt = make([skmoo.Integer(1, 6)], max_evals=50)
    with pytest.raises(KeyboardInterrupt):
        opt.fit(at_call(3, lambda x: (x[0], -x[0]), interrupt), batch_size=6)
    assert not opt.done
    X = opt.ask(9)
    opt.tell(X, np.hstack([X, -X]))
    assert opt.done
    assert sorted(opt.history_["x0"]) == [1, 2, 3, 4, 5, 6]


def test_ctrl_c_while_a_result_is_recorded_waits_for_the_record(nsga2, f, evaluated, monkeypatch):
    opt, append = nsga2(max_evals=32).partial_fit(f, 8), GrowingArray.append
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)

    def interrupted_append(table, rows):
        append(table, rows)
        if table is opt._history().F:
            monkeypatch.undo()
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(GrowingArray, "append", interrupted_append)
    with pytest.raises(KeyboardInterrupt):
        opt.partial_fit(f, 24, vectorized=True)
    assert signal.signal(signal.SIGINT, handler) is signal.default_int_handler
    assert opt.n_evals_ == 16
    assert_array_equal(evaluated(opt.partial_fit(f, 16)), evaluated(nsga2(max_evals=32).fit(f)))


def test_a_new_fit_keeps_results_told_since_and_takes_new_parameters(nsga2, f):
    opt, counts = nsga2(max_evals=10).fit(f), []
    opt.tell([[0.5] * 3, [0.1] * 3], [{"a": -1, "b": -2}, None])
    opt.set_params(pop_size=6, max_evals=12).fit(f, callback=lambda o: counts.append(o.n_evals_))
    assert counts == [6, 12]
    assert opt.pareto_F_.tolist() == [[-1, -2]]
    assert opt.objective_names_ == ["a", "b"]


def test_parameters_set_after_a_warm_start_apply_to_the_first_fit(nsga2, f):
    opt, counts = nsga2(max_evals=8), []
    opt.tell([0.5] * 3, None)
    opt.set_params(pop_size=4).fit(f, callback=lambda o: counts.append(o.n_evals_))
    assert counts == [4, 8]


def test_a_warm_start_outlasts_a_fit_that_raises(nsga2, f):
    opt = nsga2(max_evals=20)
    opt.tell([0.5] * 3, [-1, -1])
    with pytest.raises(AttributeError):
        opt.fit(lambda x: x.summ())
    assert opt.fit(f).pareto_F_.tolist() == [[-1, -1]]
    assert not opt.history_["failed"].any()


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("stream", "mode", "delay", "is_shown"),
    [
        (Terminal, "auto", 0, True),
        (Terminal, "auto", 60, False),
        (Terminal, False, 0, False),
        (io.StringIO, "auto", 0, False),
        (io.StringIO, True, 60, True),
    ],
)
def test_progress(nsga2, f, monkeypatch, stream, mode, delay, is_shown):
    monkeypatch.setattr(sys, "stderr", stream())
    monkeypatch.setattr(progress, "_DELAY", delay)
    threads = set(threading.enumerate())
    opt = nsga2(max_evals=20).fit(at_call(3, f, lambda: None), progress=mode)
    last = sys.stderr.getvalue().split("\r")[-1]
    assert bool(last) == is_shown
    assert ("20/20" in last and f"front={len(opt.pareto_F_)}, failed=1" in last) == is_shown
    assert set(threading.enumerate()) <= threads
