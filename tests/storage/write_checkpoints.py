"""Run by an earlier release, this leaves checkpoints, sheets and pickles in the working folder."""

import csv
import os
import pickle
import shutil
import threading
import warnings
from contextlib import suppress

import joblib
import numpy as np
from sklearn.datasets import load_wine
from sklearn.tree import DecisionTreeClassifier

import skmoo
from skmoo.integrations import ParetoSearchCV

SPACE = {"heat": (30, 120), "metal": ["Pd", "Ni", (1, 2)]}
GOALS = {"y": "maximize", "w": "minimize"}
POINT = {"heat": 50.0, "metal": "Pd"}


def objective(x):
    return x[0] + x[1] ** 2, 1 - x[0] + x[2] ** 2


def optimizer(name, checkpoint):
    kind = getattr(skmoo, name)
    return kind([(0, 1)] * 3, pop_size=6, max_evals=24, random_state=0, checkpoint=checkpoint)


def cut_off(name, **options):
    """Copy a run's file while its 14th point is under way, as a crash would leave it."""
    with joblib.parallel_config("threading"):
        slow = optimizer(name, None).fit(objective, **options).history_["x0"][13]

        def copying(x):
            if x[0] == slow:
                threading.Event().wait(0.5)  # The later points overtake it.
                shutil.copy("live.db", f"{name}{options.get('n_jobs', 1)}.db")
            return objective(x)

        optimizer(name, "live.db").fit(copying, **options)
    os.remove("live.db")


def fill(path, results):
    with open(path, newline="", encoding="utf-8-sig") as file:
        rows = list(csv.reader(file))
    for line, cells in results.items():
        rows[line][-2:] = cells
    with open(path, "w", newline="") as file:
        csv.writer(file).writerows(rows)


def campaign(name, checkpoint):
    lab = skmoo.NSGA2(SPACE, directions=GOALS, random_state=0, checkpoint=checkpoint)
    lab.tell(POINT | {"metal": (1, 2)}, [-1, -1], info={"by": "hand"})
    lab.ask_sheet(f"{name}.csv", 6)
    fill(f"{name}.csv", {1: (10, 1), 2: (200, 2), 3: (350, 3), 4: ("failed", "")})
    lab.tell_sheet(f"{name}.csv")
    fill(f"{name}.csv", {2: (20, 2)})
    lab.tell_sheet(f"{name}.csv")
    lab.forget([0, 3])
    lab.retry_failed()
    lab.cancel(lab.pending_[1])
    lab.enqueue(POINT)
    lab.tell(POINT | {"heat": 31}, [5, 5])
    with open(f"{name}.pickle", "wb") as file:
        pickle.dump((lab, lab.pending_), file)


class Tree(DecisionTreeClassifier):
    fits, most = [], 999

    def fit(self, X, y):
        if len(Tree.fits) == Tree.most:
            raise SystemExit
        Tree.fits.append(self.ccp_alpha)
        return super().fit(X, y)


def search(checkpoint):
    return ParetoSearchCV(
        Tree(random_state=0),
        {"ccp_alpha": skmoo.Real(1e-3, 0.3, log=True)},
        scoring=["accuracy", "neg_log_loss"],
        optimizer=skmoo.NSGA2(pop_size=4),
        n_iter=13,
        cv=3,
        refit=False,
        random_state=0,
        initial_params=[{"ccp_alpha": 0.5}],
        checkpoint=checkpoint,
    ).fit(*load_wine(return_X_y=True))


def main():
    warnings.simplefilter("ignore")
    cut_off("NSGA2")
    cut_off("NSGA2", n_jobs=3)
    if skmoo.__version__ == "0.1.0":
        return
    cut_off("ParetoOptimizer", n_jobs=2)
    campaign("saved", "saved.db")
    campaign("unsaved", None)
    lab = skmoo.NSGA2([(0, 1)], checkpoint="adopted.db")
    lab.tell(np.array([[0.1], [0.2]]), [1, 2])
    lab.forget(0)
    skmoo.NSGA2([(0, 1), (0, 1)], checkpoint="adopted.db").adopt({1: 0.5})
    Tree.most = 20
    with suppress(SystemExit):
        search("search.db")


if __name__ == "__main__":
    main()
