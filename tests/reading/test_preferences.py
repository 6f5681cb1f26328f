"""Weights, limits and reference points, and penalties that would spoil them."""

import sys

import numpy as np
import pandas as pd
import pytest

import skmoo
from skmoo import metrics

pytestmark = pytest.mark.filterwarnings("error")
GOALS = {"cost": "min", "gain": "max"}


@pytest.fixture
def line():
    """Point k costs k and gains k."""
    opt = skmoo.NSGA2([(0, 20)], directions=GOALS)
    opt.tell(np.arange(11)[:, None], np.arange(11).repeat(2).reshape(11, 2))
    return opt


@pytest.mark.parametrize(
    ("weights", "expected"),
    [
        ("gain", [10]),
        (pd.Series({"gain": 4, "cost": 1}), [8]),
        (np.array([1, 4], dtype=np.uint8), [8]),
        ({"gain": [4, 1], "cost": [1, 0]}, [[8], [10]]),
        (pd.DataFrame({"gain": [4, 1], "cost": [1, 0]}), [[8], [10]]),
        ([{"gain": 4, "cost": 1}, {"gain": 1}], [[8], [10]]),
    ],
)
def test_forms_of_weights(line, weights, expected):
    assert line.predict(weights).tolist() == expected


@pytest.mark.parametrize("limit", [3, np.int8(3), (None, 3), [-np.inf, 3], np.array([1, 3])])
def test_forms_of_a_limit(line, limit):
    assert line.predict("gain", limits={"cost": limit}).tolist() == [3]
    assert line.predict("gain", limits=pd.Series({"cost": limit})).tolist() == [3]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"weights": {"cost": 1, 0: 2}}, "twice"),
        ({"weights": pd.Series({"cost": 1, "gian": 2})}, "unknown objective 'gian'"),
        ({"weights": np.ma.masked_array([1, 2], [0, 1])}, "finite"),
        ({"limits": {"cost": (3, 1)}}, "low <= high"),
        ({"limits": {"cost": np.nan}}, "low <= high"),
        ({"limits": {"cost": "3"}}, "low, high"),
    ],
)
def test_bad_preferences(line, options, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        line.predict(**options)


def test_names_that_match_nothing_are_read_by_position_with_a_warning(line):
    with pytest.warns(UserWarning, match="read by position"):
        assert line.predict(pd.Series({"a": 1, "b": 4})).tolist() == [8]


def test_metrics_and_score_match_names(line):
    table, ref = pd.DataFrame(line.history_), pd.Series({"gain": -1, "cost": 12})
    assert metrics.hypervolume(table.iloc[:, ::-1], ref, directions=GOALS) == line.score(ref) == 77
    F = table[["cost", "gain"]] * [1, 2]
    assert (
        metrics.igd(F, F.iloc[:, ::-1]) == metrics.igd(F.to_dict("records"), F.iloc[:, ::-1]) == 0
    )
    with pytest.raises(ValueError, match="row 0, column 1"):
        metrics.spacing(np.ma.masked_array([[1, 2], [2, 1]], [[0, 1], [0, 0]]))


@pytest.mark.parametrize("penalty", [999, 1e12, sys.float_info.max])
def test_a_penalty_on_the_front_is_pointed_out(line, penalty):
    line.tell([20], [penalty, 11])
    for call in (line.predict, line.score, lambda: line.subset(3)):
        with pytest.warns(UserWarning, match="cost = .* which end at 10"):
            assert np.isfinite(call()).all()


def test_objectives_that_span_many_orders_are_no_penalty():
    opt, k = skmoo.NSGA2([(0, 9)]), np.arange(10.0)
    opt.tell(k[:, None], np.column_stack([10**k, -k]))
    assert opt.predict("f1").tolist() == [9]
