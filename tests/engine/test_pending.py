import numpy as np

from skmoo._engine.pending import Pending


def test_rows_come_back_in_any_order_and_the_rest_stay_in_theirs():
    rng = np.random.default_rng(0)
    pending, expected = Pending(2), []
    for start in range(1, 3000, 5):
        keys = np.arange(start, start + 5)
        pending.add(keys, np.column_stack([keys, -keys]).astype(float))
        expected += keys.tolist()
        told = keys if rng.random() < 0.2 else rng.permutation(expected)[: rng.integers(1, 8)]
        is_rounded = rng.random(len(told)) < 0.1
        given = np.where(is_rounded, -told, told) if is_rounded.any() else told
        rows, n_missing, are_known = pending.take(given, told[:, None] + 0.01, 0.05)
        assert (rows[:, 1].tolist(), n_missing) == ((-told).tolist(), 0)
        assert are_known != is_rounded.any()
        expected = [key for key in expected if key not in told]
        assert len(pending) == len(expected)
        if start % 400 == 1:
            assert pending.rows()[:, 0].tolist() == expected
            places = pending.places(np.array([*expected, -1]))
            assert places.tolist() == [*range(len(expected)), -1]


def test_a_row_is_taken_once_and_only_from_near_enough():
    pending = Pending(2)
    pending.add(np.array([1, 2]), np.array([[0.2, 7.0], [0.6, 8.0]]))
    rows, n_missing, _ = pending.take(np.array([9, 1, 1]), np.array([[0.5], [0.2], [0.2]]), 0.05)
    assert (rows[:, 1].tolist(), n_missing, len(pending)) == ([-1, 7, -1], 2, 1)
    assert pending.take(np.array([9]), np.array([[0.6]]), 0.0)[1] == 1
