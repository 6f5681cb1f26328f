"""ParetoSearchCV against RandomizedSearchCV on real tuning tasks, at 60 candidates each.

Run as ``python -m benchmarks.search``. Each finished search is cached, so an interrupted run
continues; ``--fresh`` scores ParetoSearchCV anew and keeps the cached RandomizedSearchCV.
"""

import argparse
import json
import time
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import loguniform, randint, uniform
from sklearn import datasets
from sklearn.decomposition import PCA
from sklearn.feature_selection import SelectKBest
from sklearn.linear_model import SGDClassifier
from sklearn.model_selection import KFold, RandomizedSearchCV
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC, SVR
from sklearn.tree import DecisionTreeClassifier

from skmoo.integrations import ParetoSearchCV
from skmoo.integrations._sklearn.costs import model_size
from skmoo.metrics import hypervolume, is_nondominated

CACHE = Path(__file__).parent / ".cache" / "search"
N_ITER, N_SPLITS = 60, 3
METHODS = ("RandomizedSearchCV", "ParetoSearchCV")


class Task(NamedTuple):
    data: tuple[np.ndarray, np.ndarray]
    estimator: Any
    space: Any
    metrics: tuple[str, str]


def tasks() -> dict[str, Task]:
    pixels, digits = (part[:750] for part in datasets.load_digits(return_X_y=True))
    cells, is_benign = datasets.load_breast_cancer(return_X_y=True)
    tree = DecisionTreeClassifier(random_state=0)
    tree_space = {
        "criterion": ["gini", "entropy"],
        "max_depth": randint(2, 16),
        "min_samples_leaf": randint(1, 30),
        "max_features": uniform(0.05, 0.95),
        "ccp_alpha": loguniform(1e-4, 0.1),
    }
    scale = ("scale", StandardScaler())
    return {
        "tree, digits": Task((pixels, digits), tree, tree_space, ("accuracy", "model_size")),
        "SVM, breast cancer": Task(
            (cells, 1 - is_benign),
            Pipeline([scale, ("svm", SVC())]),
            {
                "svm__C": loguniform(1e-2, 1e3),
                "svm__gamma": loguniform(1e-4, 1),
                "svm__class_weight": [{1: weight} for weight in (0.1, 0.3, 1, 3, 10, 30)],
            },
            ("recall", "precision"),
        ),
        "SVR, diabetes": Task(
            datasets.load_diabetes(return_X_y=True),
            SVR(),
            {"C": loguniform(1, 1e3), "gamma": loguniform(0.1, 100), "epsilon": uniform(1, 119)},
            ("r2", "model_size"),
        ),
        "SGD, digits 3, 8, 9": Task(
            (pixels / 16, np.isin(digits, (3, 8, 9)).astype(int)),
            SGDClassifier(tol=None, random_state=0),
            {
                "loss": ["hinge", "log_loss", "modified_huber"],
                "penalty": ["l2", "l1"],
                "alpha": loguniform(1e-6, 1),
                "max_iter": randint(1, 20),
                "class_weight": [{1: weight} for weight in (0.1, 0.3, 1, 3, 10)],
            },
            ("recall", "precision"),
        ),
        "two pipelines, wine": Task(
            datasets.load_wine(return_X_y=True),
            Pipeline([scale, ("reduce", "passthrough"), ("model", tree)]),
            [
                {
                    "reduce": [PCA()],
                    "reduce__n_components": randint(1, 13),
                    "model": [KNeighborsClassifier(algorithm="brute")],
                    "model__n_neighbors": randint(1, 40),
                },
                {
                    "reduce": [SelectKBest()],
                    "reduce__k": randint(1, 14),
                    "model": [SVC()],
                    "model__C": loguniform(1e-2, 1e3),
                    "model__gamma": loguniform(1e-3, 10),
                },
            ],
            ("accuracy", "model_size"),
        ),
    }


def pickled_size(model: Any, X: Any, y: Any) -> int:
    return model_size(model)


def run(method: str, task: Task, seed: int) -> dict[str, Any]:
    """Return all candidates' minimized objectives, and the seconds not spent fitting or scoring."""
    cv = KFold(N_SPLITS, shuffle=True, random_state=seed)
    options = {"n_iter": N_ITER, "cv": cv, "random_state": seed, "refit": False}
    if method == "ParetoSearchCV":
        search = ParetoSearchCV(task.estimator, task.space, scoring=task.metrics, **options)
    else:
        scoring = {name: pickled_size if name == "model_size" else name for name in task.metrics}
        search = RandomizedSearchCV(task.estimator, task.space, scoring=scoring, **options)
    wall, cpu = time.perf_counter(), time.process_time()
    with warnings.catch_warnings(action="ignore"):
        results = search.fit(*task.data).cv_results_
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    inside = N_SPLITS * (results["mean_fit_time"] + results["mean_score_time"]).sum()
    F = [results[f"mean_test_{m}"] * (1 if m == "model_size" else -1) for m in task.metrics]
    # scikit-learn's timers read the wall clock, so its share is applied to the CPU time.
    return {"F": np.column_stack(F).tolist(), "overhead": cpu * (1 - inside / wall)}


def cached(method: str, name: str, task: Task, seed: int) -> dict[str, Any]:
    path = CACHE / f"{method}-{''.join(filter(str.isalnum, name))}-{seed}.json"
    if not path.exists():
        draft = path.with_suffix(".part")
        draft.write_text(json.dumps(run(method, task, seed)))
        draft.replace(path)
    return json.loads(path.read_text())


def shares(runs: list[dict[str, Any]]) -> list[float]:
    """Return each run's share of the hypervolume of all these runs together."""
    points = [F[np.isfinite(F).all(axis=1)] for F in (np.array(run["F"]) for run in runs)]
    best = np.vstack(points)
    best = best[is_nondominated(best)]
    fronts = np.vstack([F[is_nondominated(F)] for F in points])
    ref = fronts.max(axis=0) + np.ptp(fronts, axis=0) / 10
    return [hypervolume(F, ref) / hypervolume(best, ref) for F in points]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=8)
    parser.add_argument("--fresh", action="store_true", help="drop the cached ParetoSearchCV runs")
    arguments = parser.parse_args()
    CACHE.mkdir(parents=True, exist_ok=True)
    if arguments.fresh:
        for path in CACHE.glob("ParetoSearchCV-*"):
            path.unlink()
    run("ParetoSearchCV", tasks()["SVR, diabetes"], 0)  # Compiles the kernels, outside the timing.

    print(f"| Task | Objectives | {' | '.join(METHODS)} | Seeds ahead | Overhead |")
    print("|---|---|---|---|---|---|")
    rows = []
    for name, task in tasks().items():
        runs = [[cached(m, name, task, seed) for m in METHODS] for seed in range(arguments.seeds)]
        row = np.array([[*shares(pair), pair[1]["overhead"]] for pair in runs])
        report(name, ", ".join(task.metrics), row)
        rows.append(row)
    report("mean", "", np.vstack(rows))


def report(name: str, objectives: str, rows: np.ndarray) -> None:
    theirs, ours, overhead = rows.mean(axis=0)
    ahead = f"{np.sum(rows[:, 1] > rows[:, 0])} of {len(rows)}"
    cells = [name, objectives, f"{theirs:.3f}", f"{ours:.3f}", ahead, f"{overhead:.2f} s"]
    print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
