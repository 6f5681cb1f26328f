"""Stores runs of every kind in the working folder, by the public interface of any release.

Beside each goes what it held, as plain data.
"""

import pickle
import warnings

import joblib
import numpy as np
import optuna
from scipy import stats
from sklearn.datasets import load_wine
from sklearn.tree import DecisionTreeClassifier

import skmoo
from skmoo.integrations import ParetoSampler, ParetoSearchCV

OPTIMIZERS = "NSGA2 NSGA3 MOLSRTDE RDEx CLTDEA MOEADHOP MOEARPE ParetoOptimizer"
GOALS = {"cost": "minimize", "life": "maximize"}
SPACE = [
    {"kind": [len, None, (1, 2)], "x": (0, 1), "n": skmoo.Integer(1, 99, log=True)},
    {"kind": ["b"], "x": (0, 1), "s": skmoo.Real(0, 1, step=0.1), "z": stats.norm()},
]


def simulate(p):
    if p["x"] > 0.8:
        raise ValueError("diverged")
    return skmoo.Outcome((p["x"], p["x"] - p.get("s", 0)), {"stress": 0.1 - p["x"]}, [0.0])


def train(trial):
    x = trial.suggest_float("x", 0, 1)
    is_deep = trial.suggest_categorical("kind", ["flat", "deep"]) == "deep"
    return x, 1 - x + (trial.suggest_int("n", 1, 9) if is_deep else 3)


def optimizers():
    for name in OPTIMIZERS.split():
        opt = getattr(skmoo, name)(SPACE, directions=GOALS, pop_size=8, random_state=0)
        yield name, opt.partial_fit(simulate, 30)
    problem = skmoo.problems.get("ZDT1", n_var=3)
    yield "problem", skmoo.ParetoOptimizer(max_evals=4000, random_state=0).fit(problem)
    saved = skmoo.NSGA2(SPACE, directions=GOALS, random_state=0, checkpoint="run.db")
    yield "checkpoint", saved.partial_fit(simulate, 30)
    yield "loaded", skmoo.load("run.db")


def store(name, run, held=None):
    joblib.dump(run, f"{name}.joblib")
    with open(f"{name}.held", "wb") as file:
        pickle.dump(held, file)
    for protocol in (2, 5):
        with open(f"{name}.{protocol}.pickle", "wb") as file:
            pickle.dump(run, file, protocol)


def main():
    warnings.simplefilter("ignore")
    for name, run in optimizers():
        store(name, run, (run.history_, run.pareto_F_, run.predict([1, 2])))
    store("unused", skmoo.RDEx(SPACE, max_evals=9))

    waiting = skmoo.NSGA2([(0.1, 0.7), skmoo.Real(1, 9, log=True)], max_evals=9, random_state=0)
    asked = np.vstack([waiting.ask(3), waiting.ask(3)])
    waiting.tell(asked[1], [1.0, 2.0])
    store("waiting", waiting, asked)

    study = optuna.create_study(directions=["minimize"] * 2, sampler=ParetoSampler(seed=0))
    study.optimize(train, n_trials=25)
    study.ask().suggest_float("x", 0, 1)
    store("study", study, [trial.params for trial in study.trials])

    search = ParetoSearchCV(
        DecisionTreeClassifier(random_state=0),
        {"max_depth": [-1, 1, 2, 3], "ccp_alpha": skmoo.Real(1e-3, 0.1, log=True)},
        scoring=["accuracy", "model_size"],
        constraints={"recall_macro": (0.7, None)},
        optimizer=skmoo.NSGA2(pop_size=4),
        n_iter=12,
        cv=2,
        random_state=0,
    )
    X, y = load_wine(return_X_y=True)
    search.fit(X, y)
    store("search", search, (search.predict(X), search.score(X, y)))


if __name__ == "__main__":
    main()
