"""Log loss against size of LightGBM on the digits data. Every round of a trial is a candidate.

The size is known before training, so no trial exceeds its limit. A callback reports each round,
and ends the trials that have nothing more to add to the front.

Usage: python optuna_lightgbm.py [trials]
"""

import sys
import warnings
from typing import Any

import lightgbm
import optuna
from sklearn.datasets import load_digits
from sklearn.model_selection import train_test_split

import skmoo
from skmoo.integrations import ParetoSampler, should_prune

n_trials = int(sys.argv[1]) if len(sys.argv) > 1 else 40
X, digits = load_digits(return_X_y=True)
X_train, X_valid, y_train, y_valid = train_test_split(X, digits % 2, random_state=0)


def most_leaves(params: dict[str, Any]) -> int:
    return params["rounds"] * params["num_leaves"]


def train(params: dict[str, Any], *callbacks: Any) -> lightgbm.Booster:
    settings = {name: value for name, value in params.items() if name != "rounds"}
    settings |= {"objective": "binary", "verbose": -1, "num_threads": 1}
    data = lightgbm.Dataset(X_train, y_train, params=settings)
    valid = data.create_valid(X_valid, y_valid, params=settings)
    return lightgbm.train(settings, data, params["rounds"], [valid], callbacks=list(callbacks))


def objective(trial: optuna.Trial) -> tuple[float, int]:
    trial.suggest_float("learning_rate", 0.02, 1, log=True)
    trial.suggest_int("min_data_in_leaf", 2, 100, log=True)
    trial.suggest_int("num_leaves", 2, 64, log=True)
    trial.suggest_int("rounds", 1, 300, log=True)

    def report(env: lightgbm.callback.CallbackEnv) -> None:
        if should_prune(trial, {"loss": env.evaluation_result_list[0][2]}, env.iteration + 1):
            raise optuna.TrialPruned

    booster = train(trial.params, report)
    return booster.best_score["valid_0"]["binary_logloss"], most_leaves(trial.params)


optuna.logging.set_verbosity(optuna.logging.WARNING)
warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)  # For the metric names.
sampler = ParetoSampler(
    seed=0, known={"leaves": most_leaves}, limits={"leaves": 1000}, step_variable="rounds"
)
study = optuna.create_study(directions=["minimize", "minimize"], sampler=sampler)
study.set_metric_names(["loss", "leaves"])
study.optimize(objective, n_trials=n_trials, show_progress_bar=sys.stderr.isatty())

results = skmoo.load(study)
results.summary()
chosen = results.choose("loss", limits={"leaves": 200})
loss = train(chosen.x).best_score["valid_0"]["binary_logloss"]
print(f"\nThe best with at most 200 leaves is round {chosen.x['rounds']} of trial {chosen.id}.")
print(f"Its loss was {chosen.objectives['loss']:.4f}, and trained again it is {loss:.4f}.")
