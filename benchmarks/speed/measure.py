"""What the tables share: the optimizers, and clocks for this process and for new ones."""

import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

import skmoo
from skmoo.problems import Problem

OPTIMIZERS = (
    "NSGA2",
    "ParetoOptimizer",
    "NSGA3",
    "MOLSRTDE",
    "RDEx",
    "CLTDEA",
    "MOEADHOP",
    "MOEARPE",
)

Rows = Iterator[list[str]]


def build(name: str, space: Any = None, **params: Any) -> skmoo.Optimizer:
    """Return an optimizer; the default one without its surrogate."""
    if name == "ParetoOptimizer":
        params["surrogate"] = False
    return getattr(skmoo, name)(space, **params)


def fit(name: str, problem: Problem, pop_size: int, budget: int, seed: int) -> Callable[[], Any]:
    """Run one of skmoo's optimizers in the way of the peers' runners."""
    optimizer = build(name, pop_size=pop_size, max_evals=budget, random_state=seed).fit(problem)
    return lambda: optimizer.population_F_


def timed(call: Callable[[], Any], at_least: float = 0.0) -> tuple[float, Any]:
    """Return the mean CPU seconds of a call, repeated for `at_least` seconds, and its result."""
    start, n_calls = time.process_time(), 0
    while True:
        result = call()
        n_calls += 1
        if (seconds := time.process_time() - start) >= at_least:
            return seconds / n_calls, result


def in_new_process(code: str, **environment: str) -> tuple[float, str]:
    """Return the CPU seconds of a whole Python process, and its output."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    # An installed package has its bytecode, and a checkout should not be timed without.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | environment
    output = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, output
