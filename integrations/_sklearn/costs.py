"""The ready-made objectives that measure what a fitted model costs."""

import io
import pickle
import time
from typing import Any

import joblib
import numpy as np
from sklearn.utils import _safe_indexing, indexable

COSTS = ("fit_time", "predict_time", "latency", "model_size")

_PREDICTORS = ("predict", "transform", "score_samples")
# One timing of a quick prediction is mostly noise, and a slow one is not worth repeating.
_MAX_TIMINGS, _MAX_ROW_TIMINGS, _ENOUGH_SECONDS = 3, 15, 0.05


def predict_time(model: Any, X: Any, n_timings: int = _MAX_TIMINGS) -> float:
    """Return the seconds that a prediction for all of `X` takes."""
    methods = [getattr(model, name) for name in _PREDICTORS if hasattr(model, name)]
    if not methods:
        raise AttributeError(f"Timing a prediction needs an estimator with one of {_PREDICTORS}.")
    timings: list[float] = []
    while len(timings) < n_timings and sum(timings) < _ENOUGH_SECONDS:
        start = time.perf_counter()
        methods[0](X)
        timings.append(time.perf_counter() - start)
    return min(timings)


def model_size(model: Any) -> int:
    """Return the bytes of the pickled model."""
    try:
        return _SizePickler().weigh(model)
    except (pickle.PicklingError, AttributeError):  # It holds a lambda or a local class.
        return len(pickle.dumps(joblib.wrap_non_picklable_objects(model, keep_wrapper=False)))


class _SizePickler(pickle.Pickler):
    """Measures a pickle in which equal strings and dtypes are stored once.

    pickle itself shares them only if they are the same object. That depends on whether the model
    came through a worker, and the size must not.
    """

    def __init__(self) -> None:
        self._file = io.BytesIO()
        self._first: dict[tuple[type, Any], Any] = {}
        self._n_markers = 0
        super().__init__(self._file, protocol=4)

    def persistent_id(self, obj: Any) -> Any:
        if not (type(obj) is str or isinstance(obj, np.dtype)):
            return None
        self._n_markers += 1  # Each costs a byte that a plain pickle does not have.
        return self._first.setdefault((type(obj), obj), obj)

    def weigh(self, model: Any) -> int:
        self.dump(model)
        return self._file.tell() - self._n_markers


def measure(cost: str, model: Any, fit_time: float, X: Any) -> float:
    """Return one of `COSTS` for a fitted model. `X` are the rows whose prediction is timed."""
    if cost == "latency":
        return predict_time(model, _safe_indexing(*indexable(X), [0]), _MAX_ROW_TIMINGS)
    if cost == "predict_time":
        return predict_time(model, X)
    return float(model_size(model)) if cost == "model_size" else fit_time
