"""Every optimizer names the cause of a bad call, and stays as it was."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.exceptions import NotFittedError

import skmoo

X2, F2 = np.full((2, 3), 0.5), np.ones((2, 2))
BAD_CALLS = [
    (lambda opt: opt.ask(-1), "n must be an integer of at least 0; got -1"),
    (lambda opt: opt.ask("3"), "n must be an integer"),
    (lambda opt: opt.ask(10**12), "n times the number of variables"),
    (lambda opt: opt.tell(X2[:, :2], F2), r"X must have shape \(n_points, 3\).*\(2, 2\)"),
    (lambda opt: opt.tell(X2, F2[:1]), "F must have one row for each of the 2 points"),
    (lambda opt: opt.tell(X2, np.ones((2, 3))), "F must have 2 objectives.*got 3"),
    (lambda opt: opt.tell(X2, [[1, 2], [3]]), "F must have 2 objectives"),
    (lambda opt: opt.tell(X2, [["1", "a"], [1, 2]]), "F must hold only numbers"),
    (lambda opt: opt.tell(X2, F2, G=F2), "G must have 0 inequality constraints"),
    (lambda opt: opt.tell([X2[0], [0, 1.5, 0]], F2), "Point 1 .* outside.*'x1'.*1.5"),
    (lambda opt: opt.tell([0, np.nan, 0], [1, 2]), "outside the space"),
    (lambda opt: opt.predict([1, 2, 3]), "weights must have one entry for each of the 2"),
    (lambda opt: opt.subset(0), "k must be"),
    (lambda opt: opt.fit("f"), "objective must be"),
    (lambda opt: opt.fit(sum, batch_size=0), "batch_size must be"),
    (lambda opt: opt.fit(sum, max_time=-1), "max_time must be"),
    (lambda opt: opt.fit(sum, n_jobs=0), "n_jobs must"),
    (lambda opt: opt.fit(sum, executor=4), "executor must be"),
    (lambda opt: opt.fit(sum, callback=4), "callback must be"),
    (lambda opt: opt.fit(sum, errors="ignore"), "errors must be one of 'warn', 'raise'"),
    (lambda opt: opt.fit(sum, progress="yes"), "progress must be one of"),
    (lambda opt: opt.fit(skmoo.problems.get("ZDT1")), "3 variables.*30"),
    (lambda opt: opt.partial_fit(sum, -1), "n_evals must be"),
]


def test_a_bad_call_changes_nothing(make, f, evaluated):
    opt, untouched = (make(max_evals=20).partial_fit(f, 10) for _ in range(2))
    for call, cause in BAD_CALLS:
        with pytest.raises((TypeError, ValueError), match=cause):
            call(opt)
    assert_array_equal(evaluated(opt.partial_fit(f, 10)), evaluated(untouched.partial_fit(f, 10)))


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("space", [(0, 1), (2, 1)], r"space\[1\].*reversed"),
        ("space", [(0, np.inf)], "finite"),
        ("space", {}, "at least one variable"),
        ("space", None, "no space"),
        ("directions", ["minimize", "most"], "directions.*'max'; got 'most'"),
        ("max_evals", 0, "max_evals"),
        ("pop_size", 1, "pop_size"),
        ("random_state", "seed", "random_state"),
        ("equality_tol", -1, "equality_tol"),
        ("checkpoint", 3, "checkpoint"),
    ],
)
def test_a_bad_parameter_is_named_before_anything_is_evaluated(make, name, value, cause):
    opt, calls = make(max_evals=4), []
    good = opt.get_params()[name]
    opt.set_params(**{name: value})
    for call in (opt.ask, lambda: opt.fit(calls.append)):
        with pytest.raises((TypeError, ValueError), match=cause):
            call()
    assert not calls
    assert len(opt.set_params(**{name: good}).ask(2)) == 2


def test_a_log_range_through_zero(make):
    with pytest.raises(ValueError, match="above 0 when log=True"):
        make({"rate": skmoo.Real(-1, 1, log=True)}).ask()


def test_fit_needs_a_limit(make, f):
    with pytest.raises(ValueError, match=r"max_evals.*max_time"):
        make().fit(f)


def test_a_history_too_large_to_hold_is_refused(make, f):
    with pytest.raises(ValueError, match=r"max_evals times the number of variables.*max_time"):
        make(max_evals=10**12).fit(f)
    with pytest.raises(ValueError, match="n_evals times the number of variables"):
        make().partial_fit(f, 10**12)
    assert make(max_evals=10**12).fit(f, callback=lambda _: True).n_evals_ > 0
    assert make({"k": [1, 2]}, max_evals=10**12).fit(lambda p: (p["k"], 0)).n_evals_ == 2


def test_reading_before_any_result(make, f):
    opt = make(max_evals=4, directions=["minimize"] * 2)
    with pytest.raises(NotFittedError, match="predict needs results"):
        opt.predict()
    assert opt.pareto_F_.shape == opt.population_F_.shape == (0, 2)
    assert opt.pareto_X_.shape == (0, 3)
    assert opt.fit(f).predict().shape == (3,)
