"""Which of 30 measurements a classifier needs: its error against the number of features.

Usage: python feature_selection.py [evaluations]
"""

import sys
from typing import Any

from sklearn.datasets import load_breast_cancer
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import cross_val_score, train_test_split

import skmoo

data = load_breast_cancer()
names = data.feature_names.tolist()
X, X_test, y, y_test = train_test_split(data.data, data.target, random_state=0)
model = LinearDiscriminantAnalysis()


def evaluate(point: dict[str, Any]) -> tuple[float, int]:
    columns = list(map(names.index, point["features"]))
    return 1 - cross_val_score(model, X[:, columns], y).mean(), len(columns)


optimizer = skmoo.ParetoOptimizer(
    {"features": skmoo.Subset(names, min_size=1)},
    directions={"error": "minimize", "count": "minimize"},
    max_evals=int(sys.argv[1]) if len(sys.argv) > 1 else 200,
    random_state=0,
).fit(evaluate)
optimizer.summary()

chosen = optimizer.predict()["features"]
columns = list(map(names.index, chosen))
accuracy = model.fit(X[:, columns], y).score(X_test[:, columns], y_test)
print(f"\nThe balanced choice is {accuracy:.1%} right on held-out data: {', '.join(chosen)}")
