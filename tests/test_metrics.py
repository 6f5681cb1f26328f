import itertools
import math

import moocore
import numpy as np
import pytest

from skmoo import metrics


def test_hypervolume_of_small_cases():
    assert metrics.hypervolume([[1, 3], [2, 1], [5, 0]], [4, 4]) == 7
    assert (
        metrics.hypervolume([[1, -3], [2, -1]], [4, -4], directions=["minimize", "maximize"]) == 7
    )
    assert metrics.hypervolume([[1], [2]], 4) == 3
    assert metrics.hypervolume([], [4, 4]) == metrics.hypervolume([[5, 5]], [4, 4]) == 0


def test_estimated_hypervolume_is_close_whatever_the_scales():
    F = np.abs(np.random.default_rng(0).normal(size=(160, 7)))
    scales = 10.0 ** np.arange(-3, 4)
    F *= scales / np.linalg.norm(F, axis=1, keepdims=True)
    exact = moocore.hypervolume(F, ref=1.1 * scales)
    estimate = metrics.hypervolume(F, 1.1 * scales)
    assert estimate == pytest.approx(exact, rel=0.01)
    assert estimate != pytest.approx(exact, rel=1e-9)
    assert metrics.hypervolume(F, 1.1 * scales, exact=True) == pytest.approx(exact)


def test_distances_to_a_front():
    front, F = [[0, 4], [3, 0]], [[0, 0]]
    assert metrics.igd(F, front) == 3.5
    assert metrics.igd_plus(F, front) == 0
    assert metrics.igd_plus(F, front, directions=["maximize"] * 2) == 3.5
    assert metrics.igd([], front) == metrics.igd_plus([], front) == np.inf


def test_spacing():
    assert metrics.spacing([[0, 2], [1, 1], [2, 0]]) == metrics.spacing([[0, 1]]) == 0
    assert metrics.spacing([[0, 4], [1, 3], [4, 0]]) == pytest.approx(np.std([2, 2, 6], ddof=1))


def test_equal_points_do_not_dominate_each_other():
    F = [[1, 2], [1, 2], [2, 2], [3, 1]]
    assert metrics.is_nondominated(F).tolist() == [True, True, False, True]
    assert metrics.is_nondominated(F, directions=["maximize"] * 2).tolist() == [0, 0, 1, 1]
    assert metrics.is_nondominated([[1], [0], [0]]).tolist() == [False, True, True]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: metrics.hypervolume([1, 2], [3, 3]), "shape"),
        (lambda: metrics.hypervolume([[1, 2]], [3, 3, 3]), "ref"),
        (lambda: metrics.igd([[1, np.nan]], [[0, 0]]), "finite"),
        (lambda: metrics.igd([[1, 2]], [[0, 0, 0]]), "as many objectives"),
        (lambda: metrics.is_nondominated([[1, 2]], directions=["minimize"]), "directions"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


def simplex_lattice(n_obj, total):
    """Return the whole points with this sum, and their exact volume up to `total` + 1."""
    bars = np.array(list(itertools.combinations(range(total + n_obj - 1), n_obj - 1)))
    F = np.diff(bars, prepend=-1, append=total + n_obj - 1) - 1
    return F, (total + 1) ** n_obj - math.comb(total - 1 + n_obj, n_obj)


@pytest.mark.parametrize(("n_obj", "total"), [(4, 60), (6, 14), (10, 5), (20, 2), (30, 2)])
def test_the_estimate_of_a_large_front_has_the_stated_error(n_obj, total):
    F, exact = simplex_lattice(n_obj, total)
    assert metrics.hypervolume(F, total + 1) == pytest.approx(
        exact, rel=0.01 if n_obj <= 10 else 0.05
    )


@pytest.mark.parametrize("n_obj", [5, 10, 20, 30])
@pytest.mark.parametrize("shape", [lambda Z: Z, lambda Z: 1 - Z, np.square])
def test_the_estimate_of_a_small_front_has_the_stated_error(n_obj, shape):
    Z = np.abs(np.random.default_rng(n_obj).normal(size=(12, n_obj)))
    F = shape(Z / np.linalg.norm(Z, axis=1, keepdims=True))
    exact, estimate = (metrics.hypervolume(F, 1.1, exact=flag) for flag in (None, False))
    assert exact == pytest.approx(moocore.hypervolume(F, ref=1.1))
    assert estimate == pytest.approx(exact, rel=0.01 if n_obj <= 10 else 0.05)
