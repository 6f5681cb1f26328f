"""A network whose accuracy varies with its seed, tuned under a limit on its latency.

Usage: python noisy_network.py [evaluations]
"""

import itertools
import sys
import timeit

from sklearn.datasets import load_digits
from sklearn.model_selection import train_test_split
from sklearn.neural_network import MLPClassifier

import skmoo

X, y = load_digits(return_X_y=True)
X_train, X_valid, y_train, y_valid = train_test_split(X / 16, y, test_size=0.5, random_state=0)
seeds = itertools.count()


def train(p: dict) -> tuple[float, float]:
    shape = [p["units"]] * p["layers"]
    network = MLPClassifier(shape, learning_rate_init=p["rate"], random_state=next(seeds))
    for _ in range(10):
        network.partial_fit(X_train, y_train, classes=range(10))
    seconds = min(timeit.repeat(lambda: network.predict(X_valid), number=1, repeat=5))
    return network.score(X_valid, y_valid), 1000 * seconds


space = {
    "units": skmoo.Integer(4, 256, log=True),
    "layers": skmoo.Integer(1, 3),
    "rate": skmoo.Real(1e-3, 0.1, log=True),
}
opt = skmoo.ParetoOptimizer(
    space,
    directions={"accuracy": "max", "milliseconds": "min"},
    noisy=True,
    limits={"accuracy": 0.85, "milliseconds": 2},
    max_evals=int(sys.argv[1]) if len(sys.argv) > 1 else 60,
    random_state=0,
)
opt.fit(train).summary()
print("\nThe most accurate within the limits:", opt.predict("accuracy"))
