"""Any container of the same numbers gives the same run, or an error that changes nothing."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import skmoo
from skmoo._space.parse import parse_space

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=30)
CONTAINERS = [
    lambda M, names: M,
    lambda M, names: M.tolist(),
    lambda M, names: tuple(map(tuple, M)),
    lambda M, names: list(M),
    lambda M, names: np.asfortranarray(M, dtype=np.float32),
    lambda M, names: M.astype(object),
    lambda M, names: np.ma.masked_array(np.nan_to_num(M), np.isnan(M)),
    lambda M, names: [[np.array([cell]) for cell in row] for row in M],
    lambda M, names: pd.DataFrame(M, columns=names).iloc[:, ::-1],
    lambda M, names: pd.DataFrame(M, columns=names).astype("Int16"),
    lambda M, names: pd.DataFrame(M, columns=names).iloc[:, ::-1].to_dict("list"),
    lambda M, names: pd.DataFrame(M, columns=names).iloc[:, ::-1].to_dict("records"),
    lambda M, names: pd.DataFrame(M, columns=names).iloc[:, ::-1].to_records(index=False),
    lambda M, names: [pd.Series(row, names)[::-1] for row in M],
]
CELLS = st.one_of(st.integers(-99, 99), st.integers(-99, 99), st.just(np.nan))
JUNK = st.recursive(
    st.one_of(st.none(), st.floats(), st.integers(), st.text(max_size=2), st.complex_numbers()),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.tuples(inner, inner)
        | st.dictionaries(st.sampled_from(["a0", "a1", "g", 0]), inner, max_size=3)
    ),
    max_leaves=6,
)


def started(n_obj, n_con):
    """Return an optimizer that knows the names of its objectives and constraints."""
    objectives, constraints = [f"a{j}" for j in range(n_obj)], [f"c{j}" for j in range(n_con)]
    opt = skmoo.NSGA2(
        [(0, 1)], directions=dict.fromkeys(objectives, "max"), pop_size=4, random_state=0
    )
    opt.tell([0.5], np.zeros(n_obj), dict.fromkeys(constraints, 0))
    return opt, objectives, constraints


@seeded
@given(st.data(), st.integers(1, 4), st.integers(1, 3), st.integers(1, 3))
def test_every_container_gives_the_same_run(data, n, n_obj, n_con):
    cells = data.draw(st.lists(CELLS, min_size=n * (n_obj + n_con), max_size=n * (n_obj + n_con)))
    F, G = np.split(np.array(cells, dtype=float).reshape(n, -1), [n_obj], axis=1)
    runs = []
    for container in CONTAINERS:
        opt, objectives, constraints = started(n_obj, n_con)
        opt.tell(opt.ask(n), container(F, objectives), container(G, constraints))
        runs.append((pd.DataFrame(opt.history_), opt.ask(3)))
    assert_array_equal(runs[0][0][objectives + constraints][1:], np.hstack([F, G]))
    for history, asked in runs[1:]:
        pd.testing.assert_frame_equal(history, runs[0][0])
        assert_array_equal(asked, runs[0][1])


@settings(seeded, max_examples=200)
@given(JUNK, JUNK, st.integers(1, 2))
def test_anything_is_either_recorded_or_refused_without_a_trace(F, G, n):
    (opt, *_), (twin, *_) = started(2, 1), started(2, 1)
    try:
        opt.tell([[0.1], [0.2]][:n], F, G)
    except (TypeError, ValueError) as error:
        assert str(error).startswith(("F", "G", "The entries of"))
        assert opt.n_evals_ == 1
        assert_array_equal(opt.ask(2), twin.ask(2))
    else:
        history = pd.DataFrame(opt.history_)
        assert len(history) == 1 + n
        is_finite = np.isfinite(history[["a0", "a1", "c0"]]).all(axis=1)
        assert_array_equal(history["failed"], ~is_finite)
        assert_array_equal(history["failed"], history["message"] != "")


@st.composite
def variables(draw):
    kind = draw(st.sampled_from([np.int8, np.uint8, np.int16, np.int64, int]))
    low, high = sorted(draw(st.tuples(*[st.integers(0 if kind is np.uint8 else -120, 120)] * 2)))
    is_log = low > 0 and draw(st.booleans())
    choices = st.sampled_from([None, 1, 1.0, True, "1", "1.0", (1,), len])
    return draw(
        st.sampled_from(
            [
                skmoo.Integer(
                    kind(low), kind(high), log=is_log, step=kind(draw(st.integers(1, 9)))
                ),
                skmoo.Real(kind(low), kind(high), log=is_log),
                skmoo.Real(low / 10, high / 10, step=draw(st.sampled_from([0.01, 0.1, 0.3]))),
                draw(st.lists(choices, min_size=1, max_size=4)),
            ]
        )
    )


@seeded
@given(
    st.lists(
        st.dictionaries(st.sampled_from("abc"), variables(), min_size=1), min_size=1, max_size=3
    )
)
def test_points_survive_the_codec(branches):
    space = parse_space(branches)
    V = space.decode(np.random.default_rng(0).random((30, space.n_free)).round(1))
    assert_array_equal(space.rows(space.points(V))[0], V)
    again = space.points(space.decode(np.nan_to_num(space.encode(V))))
    for point, copy in zip(space.points(V), again, strict=True):
        assert [type(v) for v in point.values()] == [type(copy[name]) for name in point]
        for name, value in point.items():
            assert copy[name] == (pytest.approx(value) if isinstance(value, float) else value)
