"""Problems of orders and subsets. Each is a function of a batch: rows of indices, or of flags."""

from collections.abc import Callable

import numpy as np

Function = Callable[[np.ndarray], np.ndarray]


def tours(n: int) -> Function:
    """The length of one round trip on two random maps."""
    maps = np.random.default_rng(n).random((2, n, 2))
    distances = np.linalg.norm(maps[:, :, None] - maps[:, None], axis=3)
    return lambda orders: distances[:, orders, np.roll(orders, 1, axis=1)].sum(axis=2).T


def one_machine(n: int) -> Function:
    """The weighted sum of the jobs' ends, against the sum of their delays."""
    rng = np.random.default_rng(n)
    times, weights = rng.integers(1, 100, n), rng.integers(1, 10, n)
    due = rng.uniform(0.2, 0.9, n) * times.sum()

    def evaluate(orders: np.ndarray) -> np.ndarray:
        ends = times[orders].cumsum(axis=1)
        late = np.maximum(ends - due[orders], 0)
        return np.column_stack([(weights[orders] * ends).sum(axis=1), late.sum(axis=1)])

    return evaluate


def flow_shop(n: int, n_machines: int) -> Function:
    """The last end against the sum of the delays, where every job passes each machine in turn."""
    rng = np.random.default_rng(n)
    times = rng.integers(1, 100, (n_machines, n))
    due = rng.uniform(0.2, 0.9, n) * 50 * (n + n_machines)

    def evaluate(orders: np.ndarray) -> np.ndarray:
        ends = np.zeros(orders.shape)
        for own in times[:, orders]:
            busy = own.cumsum(axis=1)
            ends = busy + np.maximum.accumulate(ends - busy + own, axis=1)
        return np.column_stack([ends[:, -1], np.maximum(ends - due[orders], 0).sum(axis=1)])

    return evaluate


def sparse(seed: int, harm: float) -> tuple[Function, np.ndarray]:
    """Of 300 features, 8 to 12 lower the error, and the others add `harm`. Also the true front."""
    rng = np.random.default_rng(seed)
    gains, useful = np.full(300, -harm), rng.choice(300, rng.integers(8, 13), replace=False)
    gains[useful] = rng.uniform(0.02, 0.1, len(useful))

    def evaluate(flags: np.ndarray) -> np.ndarray:
        return np.column_stack([(1.2 - flags @ gains).round(12), flags.sum(axis=1)])

    ranks = (-gains).argsort().argsort()
    return evaluate, evaluate(ranks < np.arange(len(useful) + 1)[:, None])


def selection(X: np.ndarray, y: np.ndarray) -> Function:
    """The error of a linear discriminant over three folds, against the number of its features."""
    X, folds = (X - X.mean(axis=0)) / (X.std(axis=0) + 1e-9), []
    for is_test in np.random.default_rng(0).permutation(len(y)) % 3 == np.arange(3)[:, None]:
        means = np.array([X[~is_test & (y == label)].mean(axis=0) for label in np.unique(y)])
        spread = np.cov((X - means[y])[~is_test].T) + 0.01 * np.eye(X.shape[1])
        folds.append((means, spread, np.log(np.bincount(y[~is_test])), X[is_test], y[is_test]))

    def error(flags: np.ndarray) -> float:
        n_wrong, used = 0, np.flatnonzero(flags)
        for means, spread, priors, X_test, y_test in folds:
            slopes = np.linalg.solve(spread[np.ix_(used, used)], means[:, used].T)
            offsets = priors - (means[:, used].T * slopes).sum(axis=0) / 2
            n_wrong += np.count_nonzero((X_test[:, used] @ slopes + offsets).argmax(1) != y_test)
        return n_wrong / len(y)

    return lambda flags: np.column_stack([list(map(error, flags)), flags.sum(axis=1)])
