"""Problems whose variables must move together, all in [-5, 5] along every axis."""

import numpy as np

from benchmarks.quality.problem import Problem, Values, unconstrained


def _box(n_var: int) -> np.ndarray:
    return np.tile([-5.0, 5.0], (n_var, 1))


def _stretch(n_var: int, condition: float, rng: np.random.Generator) -> np.ndarray:
    """Return the root of a randomly rotated Hessian, the softest direction in its first row."""
    rotation = np.linalg.qr(rng.standard_normal((n_var, n_var)))[0]
    return np.geomspace(1, condition**0.5, n_var)[:, None] * rotation


def bowls(
    n_var: int, condition: float, power: float = 2, n_obj: int = 2, apart: float = 2, seed: int = 0
) -> Problem:
    """Powers of the distances to some centres, under one ill-conditioned metric.

    The centres lie about `apart` from each other in that metric, so a small value puts the front
    at the bottom of a narrow valley. It is convex at a power above 1, and concave below.
    """
    rng = np.random.default_rng([n_var, seed])
    stretch, middle = _stretch(n_var, condition, rng), rng.uniform(-2, 2, n_var)
    corners = np.linalg.qr(rng.standard_normal((n_var, n_obj)))[0].T * apart / 2**0.5

    def distances(Z: np.ndarray) -> np.ndarray:
        return np.linalg.norm(Z[:, None] - corners, axis=2) ** power

    def evaluate(X: np.ndarray) -> Values:
        return distances((np.asarray(X) - middle) @ stretch.T), np.empty((len(X), 0))

    def front() -> np.ndarray:
        mixes = np.random.default_rng(0).dirichlet(np.ones(n_obj), 5000)
        return distances(np.vstack([np.eye(n_obj), mixes]) @ corners)

    return Problem(_box(n_var), evaluate, n_obj, known_points=front)


def tube(n_var: int, radius: float) -> Problem:
    """Two spheres, feasible only in a thin tube that bends away from the line between them."""
    rotation = _stretch(n_var, 1, np.random.default_rng(n_var))
    ends = np.outer([-2, 2], np.eye(n_var)[0])

    def evaluate(X: np.ndarray) -> Values:
        Z = np.asarray(X) @ rotation.T
        off_axis = Z[:, 1:] - np.sin(np.outer(Z[:, 0], np.linspace(0.5, 1.5, n_var - 1)) + 1)
        F = np.square(Z[:, None] - ends).sum(axis=2)
        return F, np.linalg.norm(off_axis, axis=1, keepdims=True) - radius

    return Problem(_box(n_var), evaluate, 2, 1)


def bbob_pair(first: int, second: int, n_var: int) -> Problem:
    """Two of bbob's functions, each with its own rotation and optimum."""
    import cocoex

    parts = [cocoex.BareProblem("bbob", f, n_var, i) for f, i in [(first, 1), (second, 2)]]
    evaluate = unconstrained(lambda x: [part(np.asarray(x)) for part in parts])
    line = np.linspace(*(part.best_parameter() for part in parts), 2000)
    return Problem(_box(n_var), evaluate, 2, known_points=lambda: evaluate(line)[0])
