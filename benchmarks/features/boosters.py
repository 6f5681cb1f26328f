"""Live LightGBM models on scikit-learn's data: the validation loss against the number of leaves."""

import time
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
from sklearn import datasets
from sklearn.model_selection import train_test_split

import skmoo

SPACE = {
    "rounds": skmoo.Integer(1, 100, log=True),
    "num_leaves": skmoo.Integer(2, 64, log=True),
    "learning_rate": skmoo.Real(0.01, 1, log=True),
    "min_data_in_leaf": skmoo.Integer(2, 100, log=True),
    "feature_fraction": skmoo.Real(0.2, 1),
    "lambda_l2": skmoo.Real(1e-3, 100, log=True),
}
TASKS = ("Friedman 1", "odd digits", "Hastie (held out)", "diabetes (held out)")


@cache
def _data(task: str) -> tuple[dict[str, Any], Any, Any]:
    """Return the settings that are not tuned, and the data, binned once for all trials."""
    import lightgbm

    if task == "Friedman 1":
        loss, (X, y) = "regression", datasets.make_friedman1(2000, noise=0.5, random_state=0)
    elif task == "odd digits":
        X, y = datasets.load_digits(return_X_y=True)
        loss, y = "binary", y % 2
    elif task.startswith("Hastie"):
        X, y = datasets.make_hastie_10_2(2000, random_state=0)
        loss, y = "binary", y > 0
    else:
        loss, (X, y) = "regression", datasets.load_diabetes(return_X_y=True)
    X, X_test, y, y_test = train_test_split(X, y, train_size=0.6, random_state=0)
    fixed = {"objective": loss, "verbose": -1, "num_threads": 1, "max_bin": 63, "seed": 0}
    training = lightgbm.Dataset(X, y, params=(fixed := fixed | {"feature_pre_filter": False}))
    return fixed, training, training.create_valid(X_test, y_test, params=fixed).construct()


def size(point: dict[str, Any]) -> float:
    """Return the logarithm of the most leaves that a booster can have."""
    return float(np.log(point["rounds"] * point["num_leaves"]))


def rounds(task: str, point: dict[str, Any]) -> Iterator[tuple[float, float]]:
    """Train a booster, and yield its loss and `size` after each round."""
    import lightgbm

    fixed, training, validation = _data(task)
    settings = {name: value for name, value in point.items() if name != "rounds"}
    booster = lightgbm.Booster(settings | fixed, training)
    booster.add_valid(validation, "test")
    for k in range(1, point["rounds"] + 1):
        booster.update()
        yield booster.eval_valid()[0][2], size(point | {"rounds": k})


def timed(task: str, point: dict[str, Any]) -> tuple[tuple[float, float], float]:
    """Return a booster's last values, and the CPU seconds of its training."""
    began = time.process_time()
    *_, last = rounds(task, point)
    return last, time.process_time() - began
