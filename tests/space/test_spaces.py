"""Every form of space, between users' points, stored rows and the unit cube."""

import copy
import json
import pickle
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from optuna import distributions
from scipy import stats
from scipy.optimize import Bounds
from sklearn.svm import SVC

from skmoo import Categorical, Integer, Real
from skmoo._space.description import describe, difference, rebuild
from skmoo._space.parse import parse_space


def values(variable, n=2000):
    """Return the values of a variable along the unit interval, both ends included."""
    space = parse_space({"v": variable})
    return [point["v"] for point in space.points(space.decode(np.linspace(0, 1, n)[:, None]))]


@pytest.mark.parametrize(
    "space", [[(0, 1), [-2, 2]], np.array([[0, 1], [-2, 2]]), Bounds([0, -2], [1, 2])]
)
def test_forms_of_bounds(space):
    assert parse_space(space).decode(np.eye(2)).tolist() == [[1, -2], [0, 2]]


@pytest.mark.parametrize(
    ("variable", "expected"),
    [
        (Integer(-1, 2), [-1, 0, 1, 2]),
        (Integer(1, 8, step=3), [1, 4, 7]),
        (Integer(1, 4, log=True), [1, 2, 3, 4]),
        (Integer(2**53 - 2, 2**53 - 2), [2**53 - 2]),
        (Real(0.1, 0.45, step=0.1), [0.1, 0.2, 0.3, 0.4]),
        (Real(2, 2), [2.0]),
        ([0, 1], [0, 1]),
        (range(3), [0, 1, 2]),
        (Categorical((1, 5)), [1, 5]),
        (stats.randint(1, 4), [1, 2, 3]),
        (stats.binom(2, 0.5), [0, 1, 2]),
        (distributions.IntDistribution(0, 4, step=2), [0, 2, 4]),
        (distributions.FloatDistribution(0, 1, step=0.5), [0.0, 0.5, 1.0]),
        (distributions.CategoricalDistribution(["a", None]), ["a", None]),
    ],
)
def test_finite_variables(variable, expected):
    found = list(dict.fromkeys(values(variable)))
    assert [(type(v), v) for v in found] == [(type(v), v) for v in expected]
    assert parse_space({"v": variable}).size == len(expected)


@pytest.mark.parametrize(
    ("variable", "expected"),
    [
        ((1, 5), [1, 3, 5]),
        (Real(1e-4, 1, log=True), [1e-4, pytest.approx(1e-2), 1]),
        (stats.loguniform(1e-4, 1), [1e-4, pytest.approx(1e-2), 1]),
        (stats.uniform(1, 4), [1, 3, 5]),
        (stats.norm(), pytest.approx([-6, 0, 6], abs=0.01)),
    ],
)
def test_continuous_variables(variable, expected):
    assert values(variable, 3) == expected


def test_the_ends_of_an_integer_range_get_their_full_share():
    assert np.bincount(values(Integer(0, 3))).tolist() == [500] * 4


def test_choices_are_the_very_objects_and_their_copies_are_recognized():
    choices = [None, 1, True, "1", (1, 2), {"a": 1}, np.eye(2), SVC(), SVC(C=2), len, np.nan]
    assert all(a is b for a, b in zip(values(choices, 11), choices, strict=True))
    space = parse_space({"v": choices})
    for reader in (space, pickle.loads(pickle.dumps(space))):
        V, _ = reader.rows([{"v": choice} for choice in copy.deepcopy(choices)])
        assert V.ravel().tolist() == list(range(11))


class Material(SimpleNamespace):
    __eq__, __repr__ = object.__eq__, object.__repr__


def test_choices_that_read_alike_are_not_mixed_up():
    space = parse_space({"v": [Material(density=1), Material(density=2)]})
    assert space.rows({"v": Material(density=2)})[0].tolist() == [[1]]
    with pytest.raises(ValueError, match="outside the space"):
        space.rows({"v": Material(density=3)})


MIXED = {"r": Real(1, 9, log=True), "s": Real(0, 1, step=0.1), "c": ["a", (1,)], "d": stats.expon()}


@pytest.mark.parametrize(
    "given",
    [
        [(0, 1), Integer(0, 5), (3, 3), Real(1, 2, log=True)],
        MIXED,
        [MIXED, {"c": ["z"], "r": Real(1, 9, log=True)}, {}],
        [{"n": Integer(0, 5)}, {"n": Integer(3, 9)}],
    ],
)
def test_round_trips(given):
    space = parse_space(given)
    V = space.decode(np.random.default_rng(0).random((200, space.n_free)))
    assert_array_equal(space.rows(space.points(V))[0], V)
    np.testing.assert_allclose(space.decode(np.nan_to_num(space.encode(V))), V, rtol=1e-9)
    description = json.loads(json.dumps(describe(space), allow_nan=False))
    assert difference(description, describe(parse_space(copy.deepcopy(given)))) is None
    assert_array_equal(rebuild(description).points(V), space.points(V))


def test_branches_are_counted_and_listed():
    space = parse_space([{"k": ["a"], "n": range(3)}, {"k": ["b", "c"], "n": range(3), "m": [0]}])
    points = space.points(space.enumerate())
    assert len({tuple(point.items()) for point in points}) == len(points) == space.size == 9


def test_a_value_that_passed_through_float32_is_put_back_in_the_space():
    space = parse_space([(0, 0.1), Real(0, 1, step=0.1)])
    assert space.rows(np.float32([0.1, 0.7]))[0].tolist() == [[0.1, 0.7]]


@pytest.mark.parametrize(
    ("point", "cause"),
    [
        ({"n": 1.5, "c": "a"}, "'n' must be an integer from 0 to 3; got 1.5"),
        ({"n": 4, "c": "a"}, "'n' must be an integer"),
        ({"n": 1, "c": "z"}, r"'c' must be one of \['a', 'b'\]"),
        ({"n": 1}, r"lacks \['c'\]"),
        ({"n": 1, "c": "a", "m": 0}, r"unknown \['m'\]"),
        ([1, "a"], "X must be a dict"),
    ],
)
def test_bad_points(point, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        parse_space({"n": Integer(0, 3), "c": ["a", "b"]}).rows(point)


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Real(2, 1), "reversed"),
        (lambda: Real(0, 1, step=0), "step"),
        (lambda: Real(-1e308, 1e308), "high - low"),
        (lambda: Integer(0, 1.5), "high must be an integer"),
        (lambda: Integer(0, 5, log=True), "above 0"),
        (lambda: Categorical("abc"), "must be a list"),
        (lambda: parse_space({"v": []}), r"space\['v'\].*at least one"),
        (lambda: parse_space({"v": ("a", "b")}), r"space\['v'\].*list of choices"),
        (lambda: parse_space({"v": stats.norm(0, -1)}), "invalid parameters"),
        (lambda: parse_space({1: (0, 1)}), "names in space"),
        (lambda: parse_space((0, 1)), r"space\[0\] is 0"),
        (lambda: parse_space(np.ones((2, 3))), r"shape \(n, 2\)"),
    ],
)
def test_bad_spaces(build, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        build()


def test_a_label_that_was_read_as_a_number_is_found_or_refused():
    space = parse_space({"lot": ["007", "2.1", "2.10"]})
    assert space.points(space.rows([{"lot": 7}, {"lot": "2.10"}])[0]) == [
        {"lot": "007"},
        {"lot": "2.10"},
    ]
    with pytest.raises(ValueError, match="dtype=str"):
        space.rows({"lot": 2.1})


def test_array_points_are_matched_by_name_and_never_unmasked():
    space = parse_space([(0, 1), (0, 9)])
    assert space.rows({"x1": 5, "x0": 1})[0].tolist() == [[1, 5]]
    with pytest.raises(ValueError, match="outside the space"):
        space.rows(np.ma.masked_array([[1, 5]], [[0, 1]]))


def test_a_fine_step_reaches_the_upper_end():
    assert values(Real(1e5, 100_000.0003, step=1e-4))[-1] == 100_000.0003


@pytest.mark.parametrize("exponent", [1.1, 2])
def test_a_heavy_tail_is_cut_off(exponent):
    found = values(stats.zipf(exponent))
    assert found[0] == 1 and found[-1] <= 100_000
    assert np.mean(np.equal(found, 1)) == pytest.approx(stats.zipf(exponent).pmf(1), abs=0.01)
