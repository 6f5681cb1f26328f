"""Results in every form that users give them."""

import array
import warnings
from collections import namedtuple
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from skmoo import Outcome

pytestmark = pytest.mark.filterwarnings("error")
GOALS = {"mass": "min", "life": "max"}
X1, X2, X3 = [0.1] * 3, [[0.1] * 3, [0.2] * 3], [[0.1] * 3, [0.2] * 3, [0.3] * 3]


def columns(opt, *names):
    return np.column_stack([opt.history_[name] for name in names]).tolist()


@pytest.mark.parametrize(
    "F",
    [
        [np.array([1]), np.array([[2.0]])],
        np.array([[1], [2]], dtype=np.uint8),
        (Decimal(1), np.int8(2)),
        array.array("d", [1, 2]),
        np.ma.masked_array([1, 2]),
        pd.Series({"life": 2, "mass": 1}),
        namedtuple("Result", "life mass")(2, 1),
        np.array([(2, 1)], dtype=[("life", int), ("mass", int)]),
        {"life": np.array([2]), "mass": 1, "note": "text"},
        Outcome([1, 2]),
    ],
)
def test_forms_of_one_result(nsga2, F):
    opt = nsga2(directions=GOALS)
    opt.tell(X1, F)
    assert columns(opt, "mass", "life") == [[1, 2]]


@pytest.mark.parametrize(
    ("F", "G", "cause"),
    [
        (None, None, "No result"),
        (np.ma.masked, None, "No result"),
        (np.ma.masked_array([1, 0], [False, True]), [0], "objective 'life' is None, NaN or masked"),
        ([np.ma.masked, 1], [0], "objective 'mass'"),
        ({"mass": 1, "life": pd.NA}, [0], "objective 'life'"),
        ([1, -(10**400)], [0], "objective 'life' is -inf"),
        ([1, 2], [np.inf], "inequality constraint 'g0' is inf"),
    ],
)
def test_a_failure_says_why(nsga2, F, G, cause):
    opt = nsga2(directions=GOALS)
    opt.tell(X1, [5, 0], [0])
    opt.tell([0.5] * 3, F, G)
    assert opt.history_["failed"].tolist() == [False, True]
    assert cause in opt.history_["message"][1]


@pytest.mark.parametrize("failure", [np.nan, {"stress": np.nan, "sag": 1}, [np.inf, 1]])
def test_a_failure_does_not_fix_the_number_of_constraints(nsga2, failure):
    opt, good = nsga2(), {"stress": np.array([-1, -2, -3]), "sag": -4}
    for x, G in enumerate([failure, good, failure, dict(reversed(good.items()))]):
        opt.tell([x / 9] * 3, [x, -x], G)
        assert opt.history_["failed"][-1] == (G is failure)
    assert columns(opt, "stress[0]", "stress[2]", "sag")[1::2] == [[-1, -3, -4]] * 2


def test_unnamed_objectives_are_matched_by_their_made_up_names(nsga2):
    opt = nsga2()
    for x, F in enumerate([[1, 2], {"f1": 2, "f0": 1}, {1: 2, 0: 1}]):
        opt.tell([x / 9] * 3, F)
    assert columns(opt, "f0", "f1") == [[1, 2]] * 3


def test_a_list_of_outcomes(nsga2):
    opt = nsga2()
    opt.tell(X3, [Outcome(1.0, 0.5, 0.0), None, Outcome(2.0, -1.0, 0.0)])
    assert opt.pareto_F_.tolist() == [[2]]


@pytest.mark.parametrize(
    ("X", "F", "G", "cause"),
    [
        (X1, ([1, 2], [0]), None, "Outcome"),
        (X1, ([1, 2], [0, 0]), None, "Outcome"),
        (X1, [1, 2j], None, r"2j at F\[1\]"),
        (X1, {1, 2}, None, "only numbers"),
        (X1, [1, np.timedelta64(5, "ns")], None, "only numbers"),
        (X1, [1, 2], np.ones((2, 2)), "one row for each"),
        (X3, np.ones((2, 3)), None, "Transpose"),
        (
            X2,
            pd.DataFrame({"mass": [1, 2], "life": ["1.5", "n.d."]}),
            None,
            r"n.d.' at F\['life'\]\[1",
        ),
        (X2, pd.DataFrame(np.eye(2, 3), columns=["mass", "life", "life"]), None, "more than one"),
        (X2, pd.DataFrame({"mass;life": ["1;2"] * 2}), None, r"lacks.*got \['mass;life'\]"),
        (X2, {"mass": [1, 2], "life": [1, 2, 3]}, None, r"F\['life'\] must have a cell for each"),
    ],
)
def test_an_error_shows_what_was_found(nsga2, X, F, G, cause):
    opt = nsga2(directions=GOALS)
    with pytest.raises((TypeError, ValueError), match=cause):
        opt.tell(X, F, G)
    assert opt.n_evals_ == 0


def test_units_are_dropped_aloud(nsga2):
    units, opt = pytest.importorskip("pint").UnitRegistry(), nsga2()
    for x, F in enumerate([[2 * units.mm, 1], {"f0": 2 * units.mm, "f1": 1}, [2, 1] * units.mm]):
        with pytest.warns(UserWarning, match="quantity in millimeter"):
            opt.tell([x / 9] * 3, F)
    opt.tell([1, 1, 1], [2000 * units.mm / units.m, 1])
    assert columns(opt, "f0", "f1") == [[2, 1]] * 4


@pytest.mark.parametrize("batch_size", [1, 2, 3])
def test_a_tuple_holds_columns_inside_an_outcome_too(nsga2, batch_size):
    def objective(X):
        return Outcome((X[:, 0], -X[:, 0]), (X[:, 1:] - 2, X[:, 0] - 5))

    with warnings.catch_warnings(record=True, action="always") as caught:
        opt = nsga2(max_evals=8).fit(objective, vectorized=True, batch_size=batch_size)
    assert ["either way round" in str(w.message) for w in caught] == [True] * (batch_size == 2)
    assert_array_equal(opt.history_["f0"], opt.history_["x0"])
    assert_array_equal(opt.history_["g2"], opt.history_["x0"] - 5)


@pytest.mark.parametrize("container", [list, tuple])
def test_a_square_batch_goes_the_way_of_those_before(nsga2, f, container):
    opt = nsga2(max_evals=5).fit(lambda X: Outcome(container(f(X))), vectorized=True, batch_size=3)
    assert_array_equal(opt.pareto_F_, f(opt.pareto_X_))


def test_doubtful_tables_are_read_as_ever_with_a_warning(nsga2):
    X = pd.DataFrame(X2)
    for F, G, doubt in [
        ((np.array([1, 2]), np.array([3, 4])), [0, 0], "either way round"),
        (pd.DataFrame([[1, 2], [3, 4]], index=[1, 0]), X[0] * 0, "same index in different orders"),
    ]:
        opt = nsga2()
        with pytest.warns(UserWarning, match=doubt):
            opt.tell(X, F, G)
        assert columns(opt, "f0", "f1") == [[1, 2], [3, 4]]
    opt = nsga2()
    opt.tell(X1, [1, 2], {"heat": 0})
    with pytest.warns(UserWarning, match=r"\['load'\] of G are ignored"):
        opt.tell([1, 1, 1], [1, 2], pd.Series({"heat": 0, "load": 1}))


def test_a_sheet_with_settings_and_empty_rows(nsga2):
    sheet = pd.DataFrame({"a": [0.1, None, 0.3], "cost": [1, None, 2], "waste": [2, None, None]})
    opt = nsga2({"a": (0, 1)}, directions=["min", "min"])
    opt.tell(sheet, sheet)
    assert (opt.objective_names_, opt.history_["failed"].tolist()) == (["cost", "waste"], [0, 1])
    with pytest.warns(UserWarning, match=r"\['cost', 'waste'\] are taken for objectives"):
        nsga2({"a": (0, 1)}).tell(sheet, sheet)
    with pytest.raises(ValueError, match=r"lacks the variables \['b'\]; its columns are \['a'"):
        nsga2({"b": (0, 1)}).tell(sheet, sheet)


def test_a_sheet_without_rows_tells_nothing(nsga2):
    opt = nsga2({"a": (0, 1)}, directions=["min", "min"])
    opt.tell(pd.DataFrame({"a": []}), pd.DataFrame({"cost": [], "waste": []}))
    assert opt.n_evals_ == 0


def test_a_table_told_again_is_pointed_out(nsga2):
    opt = nsga2()
    opt.tell(X3, [[1, 2], [3, 4], [5, 6]])
    opt.tell(X3, [[1, 2.1], [3, 4.1], [5, 6.1]])  # Replicates are welcome.
    with pytest.warns(UserWarning, match="2 of these 3 rows were told before"):
        opt.tell(X3, [[1, 2], [3, 9], [5, 6]])
