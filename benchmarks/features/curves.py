"""Tasks that report their objectives after each step."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np

import skmoo
from benchmarks.quality import measured


class Training(NamedTuple):
    """A space, the minimized objectives after each step of a point, and their usual number."""

    space: Any
    steps: Callable[[Any], Iterator[Any]]
    length: float
    known: Callable[[], np.ndarray] | None = None


@cache
def lcbench(task: str) -> Training:
    """A network's error against the logarithm of its training time."""
    problem, predict = measured.lcbench(task), measured.lcbench_model(task)
    epochs = np.arange(1, 53)
    return Training(problem.space, lambda point: iter(predict([point] * 52, epochs)), 52)


@cache
def translation(corpus: str, rival: str) -> Training:
    """BLEU against the perplexity, or against the model's size, which is known from the start."""
    import pandas as pd

    table = pd.read_csv(measured.FOLDERS["tables"] / "nmt_llm_curves.csv")
    table = table[table.corpus == corpus].sort_values("checkpoint")
    table = table.assign(loss=-table.bleu, size=np.log(table.model_size**2 * table.num_layers))
    names = ["llm", "lora_rank", "batch_size", "learning_rate"]
    curves = {key: rows[["loss", rival]].to_numpy() for key, rows in table.groupby(names)}
    return Training(
        skmoo.Candidates([dict(zip(names, key, strict=True)) for key in curves]),
        lambda point: iter(curves[tuple(point[name] for name in names)]),
        len(table) / len(curves),
        lambda: np.array([curve[-1] for curve in curves.values()]),
    )


@cache
def network() -> Training:
    """The error of a live network on handwritten digits, against the logarithm of its size."""
    from sklearn.datasets import load_digits
    from sklearn.model_selection import train_test_split
    from sklearn.neural_network import MLPClassifier

    X, y = load_digits(return_X_y=True)
    X, X_test, y, y_test = train_test_split(X / 16, y, train_size=600, random_state=0)
    space = {
        "units": skmoo.Integer(2, 64, log=True),
        "layers": skmoo.Integer(1, 3),
        "learning_rate_init": skmoo.Real(1e-4, 0.3, log=True),
        "alpha": skmoo.Real(1e-6, 10, log=True),
        "batch_size": skmoo.Integer(64, 512, log=True),
        "activation": ["relu", "tanh", "logistic"],
    }

    def steps(point: dict[str, Any]) -> Iterator[tuple[float, float]]:
        settings = dict(point)
        shape = [settings.pop("units")] * settings.pop("layers")
        model = MLPClassifier(shape, random_state=0, **settings)
        for _ in range(30):
            model.partial_fit(X, y, classes=range(10))
            yield 1 - model.score(X_test, y_test), np.log(sum(w.size for w in model.coefs_))

    return Training(space, steps, 30)


@cache
def uninformative(n_hidden: int) -> Training:
    """ZDT1, with random numbers for the last `n_hidden` objectives until the last of 20 steps."""
    problem = skmoo.problems.get("ZDT1", n_var=4)

    def steps(x: np.ndarray) -> Iterator[np.ndarray]:
        F = np.tile(problem.evaluate(x[None]).F, (20, 1))
        rng = np.random.default_rng(np.frombuffer(x.tobytes(), np.uint32))
        F[:-1, 2 - n_hidden :] = 3 * rng.random((19, n_hidden))
        return iter(F)

    return Training(problem.space, steps, 20, lambda: problem.pareto_front(1000))
