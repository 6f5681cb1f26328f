"""Runs that are valid, but probably not what was meant."""

import numpy as np
import pytest

import skmoo

pytestmark = pytest.mark.filterwarnings("error")


def test_a_callback_that_ends_the_run_by_chance(nsga2, f):
    with pytest.warns(UserWarning, match="after 8 evaluations, because the callback returned 3"):
        nsga2(max_evals=99).fit(f, callback=lambda _: 3)
    assert nsga2(max_evals=99).fit(f, callback=lambda _: np.True_).n_evals_ == 8


def test_a_list_of_two_floats(nsga2):
    space = {"n": [1, 2], "rate": [0.1, 0.9]}
    for call in (lambda opt: opt.fit(lambda p: p["rate"]), lambda opt: opt.ask()):
        with pytest.warns(UserWarning, match=r"only 4 points.*the tuple \(0.1, 0.9\)"):
            call(nsga2(space, max_evals=50))
    nsga2(space, max_evals=4).fit(lambda p: p["rate"])
    nsga2({"rate": skmoo.Categorical([0.1, 0.9])}, max_evals=50).fit(lambda p: p["rate"])


def test_a_finished_checkpoint(nsga2, f, path):
    nsga2(max_evals=5, checkpoint=path).fit(f)
    with pytest.warns(UserWarning, match="nothing to do.*already holds 5 results.*delete the file"):
        nsga2(max_evals=5, checkpoint=path).fit(f)


@pytest.mark.parametrize(
    "space", [([1, 10], [5, 20]), [np.array([1, 10]), np.array([5, 20])], [(0, 0), (1, 5)]]
)
def test_bounds_that_look_like_lower_and_upper(nsga2, space):
    with pytest.warns(UserWarning, match=r"read as two variables.*Bounds\(lower, upper\)"):
        assert (nsga2(space).ask(9)[:, 0] <= space[0][1]).all()


def test_other_pairs_of_vectors(nsga2):
    for space in ([(1, 10), (5, 20)], [[1, 10], [5, 20]], np.array([[1, 10], [5, 20]])):
        nsga2(space).ask()
    for space in (([0, 0, 0], [1, 1, 1]), ([5, 1], [9, 2])):
        with pytest.raises(ValueError, match=r"Bounds\(lower, upper\)"):
            nsga2(space).ask()
