"""Tuning a model again on new data, with last week's study as a guide.

The old trials are only a guide: the new front holds nothing but today's measurements.

Usage: python optuna_retuning.py [trials]
"""

import sys
from typing import Any

import optuna
from sklearn.datasets import load_digits
from sklearn.model_selection import train_test_split
from sklearn.svm import SVC

import skmoo
from skmoo.integrations import ParetoSampler

n_trials = int(sys.argv[1]) if len(sys.argv) > 1 else 10
X, y = load_digits(return_X_y=True)


def tune(rows: slice, n_trials: int, **options: Any) -> optuna.Study:
    """Trade the error of a support vector machine against its number of support vectors."""
    X_train, X_valid, y_train, y_valid = train_test_split(X[rows], y[rows], random_state=0)

    def objective(trial: optuna.Trial) -> tuple[float, int]:
        model = SVC(
            kernel=trial.suggest_categorical("kernel", ["rbf", "poly", "sigmoid"]),
            C=trial.suggest_float("C", 1e-3, 1e3, log=True),
            gamma=trial.suggest_float("gamma", 1e-6, 1, log=True),
            coef0=trial.suggest_float("coef0", -1, 1),
        ).fit(X_train, y_train)
        return 1 - model.score(X_valid, y_valid), len(model.support_)

    sampler = ParetoSampler(seed=0, **options)
    study = optuna.create_study(directions=["minimize", "minimize"], sampler=sampler)
    study.optimize(objective, n_trials=n_trials, show_progress_bar=sys.stderr.isatty())
    return study


optuna.logging.set_verbosity(optuna.logging.WARNING)
last_week = tune(slice(600), 4 * n_trials)  # In practice: optuna.load_study(...)
today = slice(600, None)
for title, options in [("From scratch", {}), ("With last week's study", {"related": [last_week]})]:
    print(f"\n{title}. f0 is the error and f1 the number of support vectors.")
    skmoo.load(tune(today, n_trials, **options)).summary()
