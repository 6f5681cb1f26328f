"""Error against size of a network on the digits data. Hopeless trials end after a few epochs.

Usage: python optuna_pruning.py [trials]
"""

import sys

import optuna
from sklearn.datasets import load_digits
from sklearn.model_selection import train_test_split
from sklearn.neural_network import MLPClassifier

import skmoo
from skmoo.integrations import ParetoSampler, should_prune

EPOCHS = 30
n_trials = int(sys.argv[1]) if len(sys.argv) > 1 else 60
X, y = load_digits(return_X_y=True)
X_train, X_valid, y_train, y_valid = train_test_split(X / 16, y, test_size=0.4, random_state=0)


def objective(trial: optuna.Trial) -> tuple[float, int]:
    network = MLPClassifier(
        [trial.suggest_int("units", 2, 64, log=True)] * trial.suggest_int("layers", 1, 3),
        learning_rate_init=trial.suggest_float("rate", 1e-3, 0.3, log=True),
        alpha=trial.suggest_float("alpha", 1e-6, 1, log=True),
        random_state=0,
    )
    for epoch in range(EPOCHS):
        network.partial_fit(X_train, y_train, classes=range(10))
        values = 1 - network.score(X_valid, y_valid), sum(w.size for w in network.coefs_)
        if should_prune(trial, values, epoch):
            raise optuna.TrialPruned
    return values


optuna.logging.set_verbosity(optuna.logging.WARNING)
study = optuna.create_study(directions=["minimize", "minimize"], sampler=ParetoSampler(seed=0))
study.optimize(objective, n_trials=n_trials, show_progress_bar=sys.stderr.isatty())

results = skmoo.load(study)
results.summary()
print("\nf0 is the error and f1 the number of weights.")
print(f"Trained for {results.history_['steps'].sum()} of {n_trials * EPOCHS} epochs.")
