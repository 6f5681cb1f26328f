"""The time of a whole short program."""

import tempfile
from statistics import median

from benchmarks.speed.measure import OPTIMIZERS, Rows, in_new_process

_N_ROUNDS = 3
_LIBRARIES = "import sklearn.base, numba"


def startup() -> Rows:
    """Seconds of a process that imports skmoo, runs ZDT1 and reads the front; medians of three."""
    yield ["Optimizer", "Compiling", "Cached", f"`{_LIBRARIES}` alone"]
    rounds = [{name: _seconds(name) for name in OPTIMIZERS} for _ in range(_N_ROUNDS)]
    for name in OPTIMIZERS:
        columns = zip(*(seconds[name] for seconds in rounds), strict=True)
        yield [f"`{name}`", *(f"{median(column):.1f}" for column in columns)]


def _seconds(name: str) -> list[float]:
    budget = 30 if name == "ParetoOptimizer" else 3000  # Small enough to use the surrogate.
    run = (
        f"import skmoo; skmoo.{name}(max_evals={budget}).fit(skmoo.problems.get('ZDT1')).pareto_F_"
    )
    with tempfile.TemporaryDirectory() as cache:
        return [in_new_process(code, NUMBA_CACHE_DIR=cache)[0] for code in (run, run, _LIBRARIES)]
