"""What a method is given to optimize."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

Values = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Problem:
    """A space in skmoo's form, and a function from a batch of points to minimized F and G."""

    space: Any
    evaluate: Callable[[Any], Values]
    n_obj: int
    n_con: int = 0
    known_points: Callable[[], np.ndarray] | None = None
    scale: np.ndarray | None = None  # An ideal and a nadir point, where its makers give them.


def unconstrained(objective: Callable[[Any], Any]) -> Callable[[Any], Values]:
    """Turn a function of one point into that of a `Problem`."""
    return lambda X: (np.array([objective(x) for x in X], dtype=float), np.empty((len(X), 0)))
