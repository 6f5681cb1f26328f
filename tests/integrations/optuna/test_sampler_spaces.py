"""Define-by-run spaces: conditions, late parameters, changing ranges and repeats."""

import random
import warnings
from collections import Counter

import numpy as np
import optuna
import pytest
from optuna.distributions import CategoricalDistribution, FloatDistribution

import skmoo
from skmoo.integrations import ParetoSampler
from skmoo.integrations._optuna import study_state as sampler_run

pytestmark = pytest.mark.filterwarnings("error:Every parameter set")
optuna.logging.set_verbosity(optuna.logging.ERROR)


def new_study(n_obj=1, seed=0, pop_size=8):
    sampler = ParetoSampler(skmoo.NSGA2(pop_size=pop_size), seed=seed)
    return optuna.create_study(directions=["minimize"] * n_obj, sampler=sampler)


def values(study, name, last=None):
    return np.array([t.params[name] for t in study.trials if name in t.params][-(last or 0) :])


def n_distinct(study):
    return len({frozenset(trial.params.items()) for trial in study.trials})


@pytest.fixture
def builds(monkeypatch):
    """The conditions of each engine that is built: name to (parent, numbers that switch it off)."""
    built, build = [], sampler_run.Proposer

    def spy(optimizer, variables, *rest):
        built.append({v.name: (v.parent, v.off) for v in variables if v.parent})
        return build(optimizer, variables, *rest)

    monkeypatch.setattr(sampler_run, "Proposer", spy)
    return built


def nested(trial):
    trial.suggest_categorical("scaler", ["none", "standard"])
    if trial.suggest_categorical("model", ["svm", "mlp", "mean"]) == "svm":
        if trial.suggest_categorical("kernel", ["linear", "rbf"]) == "rbf":
            trial.suggest_float("gamma", 1e-3, 1, log=True)
    elif trial.params["model"] == "mlp":
        for layer in range(trial.suggest_int("layers", 1, 3)):
            trial.suggest_int(f"units{layer}", 4, 512, log=True)
    return trial.suggest_float("x", 0, 1)


NESTED = {
    "kernel": ("model", (1, 2)),
    "gamma": ("kernel", (0,)),
    "layers": ("model", (0, 2)),
    "units0": ("model", (0, 2)),
    "units1": ("layers", (1,)),
    "units2": ("layers", (1, 2)),
}


@pytest.mark.parametrize("seed", range(3))
def test_nested_conditions_are_learnt_with_few_rebuilds(builds, seed):
    study = new_study(seed=seed, pop_size=40)
    study.optimize(nested, n_trials=120)
    assert builds[-1] == NESTED
    assert len(builds) <= 15


def test_conditions_are_learnt_from_added_trials_in_any_order(builds):
    source = optuna.create_study(sampler=optuna.samplers.RandomSampler(seed=0))
    source.optimize(nested, n_trials=60)
    study = new_study()
    for trial in source.trials:
        trial.params = dict(reversed(trial.params.items()))
        study.add_trial(trial)
    study.optimize(nested, n_trials=1)
    assert builds == [NESTED]


CONDITIONS = {
    "category": lambda t: t.suggest_categorical("a", [0, 1, 2]) == 1,
    "integer": lambda t: t.suggest_int("a", 0, 5) > 2,
    "float": lambda t: t.suggest_float("a", 0, 1) > 0.5,
    "two parameters": lambda t: t.suggest_int("a", 0, 1) != t.suggest_int("b", 0, 1),
    "outside state": lambda t: t.number % 3 > 0,
    "late": lambda t: t.number >= 30,
}


@pytest.mark.parametrize("condition", CONDITIONS)
def test_a_conditional_parameter_is_optimized_and_nothing_is_repeated(condition, builds):
    def objective(trial):
        x = trial.suggest_float("x", 0, 1)
        if CONDITIONS[condition](trial):
            return x / 10 + abs(trial.suggest_float("y", 0, 1) - 0.8)
        return 1 + x

    study = new_study()
    study.optimize(objective, n_trials=200)
    assert np.median(abs(values(study, "y", last=40) - 0.8)) < 0.05  # At random it is 0.3.
    assert n_distinct(study) == 200
    assert len(builds) <= 12


def test_the_start_is_a_latin_hypercube_across_rebuilds_and_reloads():
    study = new_study(pop_size=12)
    for _ in range(3):
        study.sampler = ParetoSampler(skmoo.NSGA2(pop_size=12), seed=0)
        study.optimize(nested, n_trials=4)
    assert sorted((values(study, "x") * 12).astype(int)) == list(range(12))
    assert np.unique(values(study, "model"), return_counts=True)[1].tolist() == [4, 4, 4]


def test_a_branch_that_earlier_trials_lack_is_found_and_optimized():
    def objective(trial):
        if trial.suggest_categorical("model", ["old", "new"]) == "old":
            return 1 + trial.suggest_float("x", 0, 1)
        return abs(trial.suggest_float("y", 0, 1) - 0.3)

    study = new_study()
    for x in np.linspace(0, 1, 20):
        study.enqueue_trial({"model": "old", "x": x})
    study.optimize(objective, n_trials=200)
    assert study.best_value < 0.01


def test_a_failure_between_suggestions_does_not_close_a_branch():
    def objective(trial):
        model = trial.suggest_categorical("model", ["a", "b"])
        if trial.number == 1:
            raise OSError
        return trial.suggest_float(model, 0, 1) + (model == "a")

    study = new_study()
    study.enqueue_trial({"model": "a"})
    study.enqueue_trial({"model": "b"})
    study.optimize(objective, n_trials=40, catch=OSError)
    assert study.best_params["model"] == "b"


def test_a_late_parameter_reopens_the_values_tried_without_it():
    def objective(trial):
        x = trial.suggest_int("x", 0, 30)
        return abs(x - 12) - (trial.suggest_float("y", 0, 1) if trial.number >= 15 else 0)

    study = new_study()
    study.enqueue_trial({"x": 12})
    study.optimize(objective, n_trials=100)
    assert study.best_value < -0.5


@pytest.mark.parametrize(
    ("low", "high", "best"), [(0, 5, 5), (0, 40, 23), (20, 30, 23)], ids=["narrow", "widen", "move"]
)
def test_a_changed_range_is_searched(low, high, best, builds):
    study = new_study()
    study.optimize(lambda t: abs(t.suggest_float("x", 0, 10) - 23), n_trials=30)
    study.optimize(lambda t: abs(t.suggest_float("x", low, high) - 23), n_trials=120)
    x = values(study, "x", last=120)
    assert low <= x.min() and x.max() <= high
    assert np.median(abs(x[-30:] - best)) < (high - low) / 20
    assert len(builds) == 2


def test_a_range_that_depends_on_a_parameter_is_optimized_without_rebuilds(builds):
    def objective(trial):
        x = trial.suggest_float("x", 1, 100)
        return abs(x - 30) / 100 + abs(trial.suggest_float("y", x, 2 * x) / x - 1.8)

    study = new_study()
    study.optimize(objective, n_trials=200)
    ratios = values(study, "y") / values(study, "x")
    assert ratios.min() >= 1 and ratios.max() <= 2
    assert np.median(abs(ratios[-40:] - 1.8)) < 0.05
    assert len(builds) <= 6


def test_new_names_in_every_trial_do_not_rebuild_in_every_trial(builds, monkeypatch):
    monkeypatch.setattr(sampler_run, "_REBUILD_ALLOWANCE", 0)
    monkeypatch.setattr(sampler_run, "_REBUILD_RATE", 4)
    study = new_study()
    study.optimize(lambda t: t.suggest_float(f"x{t.number}", 0, 1), n_trials=60)
    assert len(builds) < 20


def test_every_kind_of_distribution_gives_its_own_values():
    choices = [None, True, 2.5, "text", float("inf")]

    def objective(trial):
        assert trial.suggest_float("one", 3, 3) == 3
        assert trial.suggest_categorical("choice", choices) in choices
        assert trial.suggest_int("odd", -3, 9, step=2) in range(-3, 10, 2)
        assert trial.suggest_float("tenths", 0, 0.5, step=0.1) in (0, 0.1, 0.2, 0.3, 0.4, 0.5)
        assert 0 <= trial.suggest_int("seed", 0, 2**63 - 1) <= 2**63
        assert 1e-300 <= trial.suggest_float("tiny", 1e-300, 1, log=True) <= 1
        return trial.suggest_int("size", 1, 1000, log=True)

    study = new_study(pop_size=20)
    study.optimize(objective, n_trials=60)
    assert set(values(study, "choice")) == set(choices)
    assert 10 < np.median(values(study, "size")[:20]) < 60


def random_tree(rng, depth):
    """Return a finite define-by-run space whose names recur with other ranges and conditions."""
    if depth == 0 or (depth < 3 and rng.random() < 0.25):
        return None
    name = f"{rng.choice('ci')}{depth}"
    size = 3 if name[0] == "c" else rng.randint(2, 4)
    shared = random_tree(rng, depth - 1)
    return name, [
        shared if rng.random() < 0.5 else random_tree(rng, depth - 1) for _ in range(size)
    ]


def n_leaves(tree):
    return 1 if tree is None else sum(map(n_leaves, tree[1]))


def walk(trial, tree):
    while tree is not None:
        name, branches = tree
        if name[0] == "c":
            tree = branches[trial.suggest_categorical(name, [0, 1, 2])]
        else:
            tree = branches[trial.suggest_int(name, 0, len(branches) - 1)]
    return sum(trial.params.values())


@pytest.mark.parametrize("batch", [1, 5, 100])
@pytest.mark.parametrize("seed", range(12))
def test_a_finite_space_is_covered_without_repeats_and_then_warns_once(seed, batch):
    tree, study = random_tree(random.Random(seed), 3), new_study(seed=seed, pop_size=4)
    size = n_leaves(tree)
    for start in range(0, size, batch):
        asked = []
        for _ in range(min(batch, size - start)):
            trial = study.ask()
            asked.append((trial, walk(trial, tree)))
        for trial, value in reversed(asked):
            study.tell(trial, value)
    assert n_distinct(study) == size
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        study.optimize(lambda trial: walk(trial, tree), n_trials=3)
    assert [f"repeat from number {size} on" in str(w.message) for w in caught] == [True]


@pytest.mark.parametrize("error", [ValueError, optuna.TrialPruned])
def test_failed_and_pruned_sets_are_not_repeated(error):
    def objective(trial):
        total = trial.suggest_int("a", 0, 4) + trial.suggest_int("b", 0, 4)
        if total % 2:
            raise error
        return total

    study = new_study()
    study.optimize(objective, n_trials=25, catch=ValueError)
    assert n_distinct(study) == 25


@pytest.mark.parametrize("fixed", ["a", "b"])
def test_partly_fixed_trials_are_not_repeated(fixed):
    study = new_study()
    for _ in range(10):
        study.enqueue_trial({fixed: 3})
    study.optimize(lambda t: t.suggest_int("a", 0, 9) + t.suggest_int("b", 0, 9), n_trials=100)
    assert n_distinct(study) == 100


def test_a_widened_range_is_covered_without_repeats():
    study = new_study()
    study.optimize(lambda t: t.suggest_int("a", 0, 3) + t.suggest_int("b", 0, 2), n_trials=10)
    study.optimize(lambda t: t.suggest_int("a", 0, 3) + t.suggest_int("b", 0, 5), n_trials=14)
    assert n_distinct(study) == 24


def test_added_trials_may_have_other_choices():
    study = new_study()
    distributions = {"c": CategoricalDistribution(["z", "b"]), "x": FloatDistribution(0, 1)}
    for c in "zb":
        params = {"c": c, "x": 0.5}
        study.add_trial(optuna.create_trial(params=params, distributions=distributions, value=1))

    def objective(trial):
        return ord(trial.suggest_categorical("c", ["a", "b"])) + trial.suggest_float("x", 0, 1)

    study.optimize(objective, n_trials=20)
    assert set(values(study, "c", last=20)) == {"a", "b"}


def test_a_used_up_branch_is_not_a_used_up_space():
    study = new_study()
    for _ in range(4):
        study.enqueue_trial({"a": 0})
    study.optimize(lambda t: t.suggest_int("a", 0, 3) + t.suggest_int("b", 0, 1), n_trials=10)
    assert n_distinct(study) == 8


@pytest.mark.parametrize("seed", range(3))
def test_a_batch_that_is_filled_one_parameter_at_a_time_repeats_nothing(seed):
    study = new_study(seed=seed)
    study.optimize(lambda t: t.suggest_int("a", 0, 4) + t.suggest_int("b", 0, 4), n_trials=1)
    for _ in range(3):
        trials = [study.ask() for _ in range(8)]
        firsts = [trial.suggest_int("a", 0, 4) for trial in trials]
        seconds = [trial.suggest_int("b", 0, 4) for trial in trials]
        for trial, a, b in zip(trials, firsts, seconds, strict=True):
            study.tell(trial, a + b)
    assert n_distinct(study) == 25


@pytest.mark.parametrize("with_leaf", [False, True])
@pytest.mark.parametrize("n_prunings", [1, 999])
def test_a_pruning_between_suggestions_bans_nothing_unless_it_recurs(with_leaf, n_prunings):
    def objective(trial):
        model = trial.suggest_categorical("model", ["none", "good", "bad"])
        visits[model] += 1
        if model == "good" and visits[model] <= n_prunings:
            raise optuna.TrialPruned
        if model == "none" and with_leaf:
            return 5
        return trial.suggest_float("x", 0, 1) + (model != "good")

    visits = Counter()
    new_study().optimize(objective, n_trials=80)
    assert visits["good"] > 20 if n_prunings == 1 else visits["good"] <= 4


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
@pytest.mark.parametrize("pinned", "abc")
def test_a_partial_fixed_sampler_uses_up_the_rest_of_the_space(pinned):
    def objective(trial):
        return sum(trial.suggest_int(name, 0, 4) for name in "abc")

    study = new_study()
    study.sampler = optuna.samplers.PartialFixedSampler({pinned: 3}, study.sampler)
    study.optimize(objective, n_trials=25)
    assert n_distinct(study) == 25
    with pytest.warns(UserWarning, match="Every parameter set"):
        study.optimize(objective, n_trials=1)
