"""Earlier runs on a similar problem guide the search."""

import pickle

import numpy as np
import optuna
import pytest
from numpy.testing import assert_array_equal
from sklearn.base import clone

import skmoo
from skmoo._space.foreign import place
from skmoo._space.parse import parse_space

NAMES = "abcdef"
SPACE = dict.fromkeys(NAMES, (0, 1))
GOALS = {"error": "min", "speed": "max"}


def task(p, shift=0.0, scale=1.0):
    miss = sum((p[name] - 0.8 + shift) ** 2 for name in NAMES[1:])
    return {"error": scale * (p["a"] + 3 * miss), "speed": scale * (p["a"] ** 0.5 - miss)}


def earlier(objective=task, space=SPACE, directions=GOALS, **options):
    run = skmoo.NSGA2(space, directions=directions, pop_size=20, max_evals=300, random_state=0)
    return run.set_params(**options).fit(objective)


def share(related, n_evals=10, seeds=range(3)):
    options = {"directions": GOALS, "max_evals": n_evals, "related": related}
    runs = (skmoo.ParetoOptimizer(SPACE, random_state=s, **options).fit(task) for s in seeds)
    return np.mean([run.score(ref=[1.1, -0.1]) for run in runs]) / (2 / 3 + 0.21)


@pytest.mark.needs("related runs")
@pytest.mark.parametrize(
    "source",
    [
        lambda: earlier(lambda p: task(p, 0.03, 1000)),
        lambda: earlier(lambda p: task(p), directions={"speed": "max", "error": "min"}),
        lambda: earlier(lambda p: (task(p)["error"], -task(p)["speed"]), directions=None),
        lambda: earlier(space={n: (0.4 * (n != "a"), 1.2) for n in NAMES[::-1]} | {"g": [1, 2]}),
    ],
    ids=["other scale", "other order", "by position", "other space"],
)
def test_ten_evaluations_reach_most_of_the_front(source):
    assert share([source()]) > 0.7


@pytest.mark.needs("the prior from related runs")
def test_the_models_learn_which_run_to_believe():
    others = [earlier(lambda p, s=s: task(p, s)) for s in (0.0, 0.7, 0.6, 0.75)]
    assert share(others, 14, range(6)) > 0.77


def test_a_run_that_misleads_costs_little():
    mirrored = earlier(lambda p: {name: -value for name, value in task(p).items()})
    assert share([mirrored], 40) > share(None, 40) - 0.02


def test_related_results_are_not_the_runs_own():
    opt = skmoo.ParetoOptimizer(SPACE, directions=GOALS, max_evals=6, related=[earlier()])
    opt.fit(lambda p: task(p, scale=2))
    assert opt.n_evals_ == len(opt.trials_) == len(opt.history_["a"]) == 6
    assert opt.pareto_F_.tolist() == [[*task(p, scale=2).values()] for p in opt.pareto_X_]


def test_a_checkpoint_resumes_without_its_sources(tmp_path, path):
    source = tmp_path / "earlier.db"
    earlier(checkpoint=source)
    options = {"directions": GOALS, "max_evals": 9, "random_state": 0}
    whole = skmoo.ParetoOptimizer(SPACE, related=[source], **options).fit(task)
    opt = skmoo.ParetoOptimizer(SPACE, related=[source], checkpoint=path, **options)
    opt.partial_fit(task, 3)
    source.unlink()
    skmoo.ParetoOptimizer(SPACE, related=[source], checkpoint=path, **options).partial_fit(task, 3)
    resumed = skmoo.ParetoOptimizer(SPACE, checkpoint=path, **options).fit(task)
    assert_array_equal(resumed.history_["b"], whole.history_["b"])
    with pytest.raises(FileNotFoundError, match=r"related\[0\].*earlier.db"):
        skmoo.ParetoOptimizer(SPACE, related=[source], **options).ask(1)


def test_a_pickle_and_a_clone_keep_the_sources():
    opt = skmoo.ParetoOptimizer(SPACE, directions=GOALS, random_state=0, related=[earlier()])
    first = opt.ask(1)
    assert clone(opt).ask(1) == first
    assert pickle.loads(pickle.dumps(opt)).ask(1) == opt.ask(1)


def test_a_study_with_other_branches_is_a_source():
    def objective(trial):
        kind = trial.suggest_categorical("kind", ["tree", "net", "gone"])
        size = trial.suggest_int("size", 1, 100, log=True)
        miss = abs(trial.suggest_float("rate", 0, 1) - 0.3) if kind == "net" else 1
        return miss + 1 / size, size

    study = optuna.create_study(
        directions=["minimize"] * 2, sampler=optuna.samplers.RandomSampler(0)
    )
    study.optimize(objective, n_trials=150)
    size = skmoo.Integer(1, 50)
    space = [{"kind": ["tree"], "size": size}, {"kind": ["net"], "size": size, "rate": (0, 2)}]
    points = skmoo.ParetoOptimizer(space, related=study, random_state=0).ask(3)
    assert all(p["kind"] == "net" and abs(p["rate"] - 0.3) < 0.15 for p in points)


def test_points_are_placed_by_name_whatever_their_range():
    space = {"x": (0, 2), "n": skmoo.Ordinal([1, 3, 9]), "kind": ["a", "b"]}
    space = parse_space(space | {"order": skmoo.Permutation(["u", "v"])})
    points = [{"x": 3, "n": 2, "kind": "b", "order": ["u", "v"]}, {"x": 1, "y": 5}, {"kind": "c"}]
    U, has_row = place(space, points)
    assert has_row.tolist() == [True, True, False]
    assert U[0, :3].tolist() == pytest.approx([1.5, 1 / 3, 0.75])
    assert np.isnan(U[:2]).sum(axis=1).tolist() == [0, space.n_free - 1]


@pytest.mark.parametrize(
    ("source", "error", "words"),
    [
        (lambda: earlier(lambda p: (1, p["z"]), {"z": (0, 1)}), ValueError, r"in common.*\['z'\]"),
        (lambda: earlier(lambda p: (1, 2), {"a": ["x", "y"]}), ValueError, "other kinds"),
        (lambda: skmoo.NSGA2(SPACE), ValueError, "at least 2 results"),
        (lambda: 3, TypeError, "load takes"),
    ],
)
def test_a_useless_source_is_refused_with_the_cause(source, error, words):
    with pytest.raises(error, match=r"related\[1\].*" + words):
        skmoo.ParetoOptimizer(SPACE, related=[earlier(), source()]).ask(1)


def test_a_run_is_not_its_own_source(path):
    with pytest.raises(ValueError, match="own checkpoint"):
        skmoo.ParetoOptimizer(SPACE, related=[path], checkpoint=path).ask(1)


@pytest.mark.needs("related runs")
def test_the_first_points_keep_to_what_was_feasible():
    def constrained(p):
        return skmoo.Outcome(task(p), G=[p["b"] - 0.3])

    opt = skmoo.ParetoOptimizer(SPACE, directions=GOALS, max_evals=12, random_state=0)
    opt.set_params(related=[earlier(constrained)], noisy=True).fit(constrained, batch_size=4)
    assert (opt.history_["b"][:4] < 0.35).all()
