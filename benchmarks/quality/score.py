"""The score: a run's share of the best known hypervolume."""

import moocore
import numpy as np

REFERENCE = 1.1


def nondominated(F: np.ndarray) -> np.ndarray:
    return F[moocore.is_nondominated(F)] if len(F) else F


def feasible_front(F: np.ndarray, G: np.ndarray) -> np.ndarray:
    """Return the non-dominated rows of F among the finite ones that meet ``G <= 0``."""
    return nondominated(F[np.isfinite(F).all(axis=1) & (G <= 0).all(axis=1)])


class Scorer:
    """Scores fronts in objectives scaled to the ideal and nadir of the best known front."""

    def __init__(self, best: np.ndarray, scale: np.ndarray | None = None) -> None:
        scale = best if scale is None else scale
        self._ideal, extent = scale.min(axis=0), np.ptp(scale, axis=0)
        self._extent = np.where(extent > 0, extent, 1.0)
        self._best_volume = self._volume(best)

    def __call__(self, front: np.ndarray) -> float:
        return self._volume(front) / self._best_volume if len(front) else 0.0

    def _volume(self, front: np.ndarray) -> float:
        scaled = (front - self._ideal) / self._extent
        return moocore.hypervolume(scaled, ref=np.full(front.shape[1], REFERENCE))
