"""The families of tasks. Every third task of a family is held out of design work, but no wing."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from itertools import combinations_with_replacement

import numpy as np

from benchmarks.quality import coupled, measured, wings
from benchmarks.quality.problem import Problem, Values, unconstrained

_FEW, _MANY = ("50", "100"), ("10000", "100000")
_MORE = ("100x8", "300", "1000")
# The numbers of evaluations at which each family is run.
FAMILIES = {
    "continuous": _FEW + _MORE + _MANY,
    "constrained": _FEW + _MORE + _MANY,
    "coupled": _FEW + _MANY,
    "tuning": _FEW + _MORE,
    "tables": (*_FEW, "60"),
    "nas": _FEW,
    "lcbench": (*_FEW, "100000"),
    "wings": ("200",),
}
# The families on other people's data, and the options that give their folders.
NEED_DATA = {"tables": "tables", "nas": "tables", "lcbench": "lcbench", "wings": "hpa"}


@dataclass(frozen=True)
class Task:
    """A named problem, built only when it is needed."""

    name: str
    family: str
    split: str
    build: Callable[[], Problem]

    @property
    def is_available(self) -> bool:
        return self.family not in NEED_DATA or NEED_DATA[self.family] in measured.FOLDERS


def _bbob(function: int, n_var: int, instance: int) -> Problem:
    import cocoex

    suite = cocoex.Suite("bbob-biobj", f"instances:{instance}", f"dimensions:{n_var}")
    objective = suite.get_problem_by_function_dimension_instance(function, n_var, instance)
    evaluate = unconstrained(objective)

    def between_optima() -> np.ndarray:
        # The two single-objective optima are the ends of the true front, so they fix its scale.
        pairs = list(combinations_with_replacement((1, 2, 6, 8, 13, 14, 15, 17, 20, 21), 2))
        first, second = (
            cocoex.BareProblem("bbob", part, n_var, part_instance).best_parameter()
            for part, part_instance in zip(
                pairs[function - 1], (instance + 1, instance + 3), strict=True
            )
        )
        F, _ = evaluate(np.linspace(first, second, 2000))
        np.testing.assert_allclose([F[-1, 0], F[0, 1]], objective.largest_fvalues_of_interest)
        return F

    return Problem(np.tile([-5.0, 5.0], (n_var, 1)), evaluate, 2, known_points=between_optima)


def _published(name: str, n_var: int | None = None) -> Problem:
    from skmoo import problems

    problem = problems.get(name) if n_var is None else problems.get(name, n_var=n_var)

    def evaluate(X: np.ndarray) -> Values:
        outcome = problem.evaluate(np.asarray(X))
        return outcome.F, outcome.G

    space = np.array(problem.space)
    n_con = evaluate(space.mean(axis=1)[None])[1].shape[1]
    # The scalable suites have analytic fronts; the engineering problems have none.
    front = None if n_var is None else problem.pareto_front
    return Problem(space, evaluate, problem.n_obj, n_con, front)


def pymoo_problem(name: str) -> Problem:
    from pymoo.problems import get_problem

    problem = get_problem(name)

    def evaluate(X: np.ndarray) -> Values:
        return problem.evaluate(np.asarray(X), return_values_of=["F", "G"])

    return Problem(np.column_stack(problem.bounds()), evaluate, problem.n_obj, problem.n_ieq_constr)


def _tuning(name: str) -> Problem:
    from sklearn import config_context

    from benchmarks.quality.models import MODELS

    space, objective, n_obj = MODELS[name]
    unchecked = config_context(assume_finite=True, skip_parameter_validation=True)
    return Problem(space, unchecked(unconstrained(objective)), n_obj)


_BUILDERS: dict[str, dict[str, Callable[[], Problem]]] = {
    "continuous": {
        f"bbob-f{function}-d{n_var}-i{instance}": partial(_bbob, function, n_var, instance)
        for function, n_var, instance in [
            (1, 20, 1),  # sphere, sphere
            (2, 5, 2),  # sphere, separable ellipsoid
            (13, 10, 1),  # separable ellipsoid, Rosenbrock
            (36, 10, 2),  # sharp ridge, different powers
            (21, 5, 1),  # attractive sector, Rosenbrock
            (23, 5, 2),  # attractive sector, different powers
            (42, 5, 1),  # different powers, Rastrigin
            (52, 3, 2),  # Schaffer, Gallagher
            (39, 3, 1),  # sharp ridge, Schwefel
        ]
    },
    "constrained": {
        "cre23": partial(_published, "CRE23"),
        "mw2": partial(_published, "MW2", 5),
        "welded-beam": partial(pymoo_problem, "welded_beam"),
        "cre31": partial(_published, "CRE31"),
        "lircmop2": partial(_published, "LIRCMOP2", 5),
        "mw7": partial(_published, "MW7", 6),
        "truss2d": partial(pymoo_problem, "truss2d"),
        "mw3": partial(_published, "MW3", 5),
        "lircmop10": partial(_published, "LIRCMOP10", 5),
    },
    "coupled": {
        "bowls-d10": partial(coupled.bowls, 10, 1e6),
        "rosenbrock-discus-d5": partial(coupled.bbob_pair, 9, 11, 5),
        "three-bowls-d6": partial(coupled.bowls, 6, 1e4, n_obj=3, apart=8),
        "concave-bowls-d8": partial(coupled.bowls, 8, 1e4, power=0.5),
        "tube-d5": partial(coupled.tube, 5, 0.2),
        "ellipsoid-cigar-d10": partial(coupled.bbob_pair, 10, 12, 10),
    },
    "tuning": {
        name: partial(_tuning, name)
        for name in [
            "tree-digits",
            "svm-digits",
            "boosting-diabetes",
            "sgd-digits",
            "forest-digits",
            "knn-digits",
            "mlp-digits",
            "pipelines-diabetes",
            "logistic-cancer",
        ]
    },
    "tables": {
        "stream-processor": measured.stream_processor,
        "reactions": measured.reactions,
        "translation-so-en": partial(measured.translation, "so-en"),
        "nanoparticles": measured.nanoparticles,
        "translation-sw-en": partial(measured.translation, "sw-en"),
        "video-encoder": measured.video_encoder,
    },
    "nas": {
        f"nas-{task}-{'-'.join(costs)}": partial(measured.cell, task, *costs)
        for costs in [("size",), ("latency",), ("size", "latency")]
        for task in ["cifar10", "cifar100"]
    },
    "lcbench": {
        f"lcbench-{task}": partial(measured.lcbench, task)
        for task in ["167152", "167185", "167104", "168908", "189866", "7593"]
    },
    "wings": {
        f"hpa{kind}-{level}": partial(wings.wing, kind, level)
        for level in wings.LEVELS
        for kind in wings.KINDS
    },
}


def _split(family: str, position: int) -> str:
    return "held_out" if position % 3 == 2 and family != "wings" else "design"


TASKS = {
    name: Task(name, family, _split(family, position), cache(build))
    for family, builders in _BUILDERS.items()
    for position, (name, build) in enumerate(builders.items())
}
