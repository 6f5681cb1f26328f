"""Every step of a training as a result of its own."""

import io
import pickle

import joblib
import matplotlib
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import skmoo

SPACE = {"rounds": skmoo.Integer(1, 40), "rate": (0.02, 1), "leaves": skmoo.Integer(2, 9)}
GOALS = {"error": "min", "size": "min"}


def size(p):
    return p["rounds"] * p["leaves"]


def result(p):
    error = np.exp(-p["rate"] * p["rounds"] / 3) + p["rate"] / 5 + 0.3 * (37 * p["rate"] % 1)
    return [error + 0.5 / p["leaves"], size(p)]


def train(p):
    for k in range(1, p["rounds"] + 1):
        yield result(p | {"rounds": k})


def new(space=SPACE, **options):
    defaults = {"directions": GOALS, "step_variable": "rounds", "random_state": 0, "max_evals": 12}
    return skmoo.ParetoOptimizer(space, **defaults | options)


def check(run):
    """The front is that of all steps, and each of its points has its own result."""
    history = run.history_
    every = [
        result({"rounds": k, "rate": rate, "leaves": leaves})
        for rate, leaves, n in zip(
            history["rate"], history["leaves"], history["steps"], strict=True
        )
        for k in range(1, n + 1)
    ]
    front = [f for f in every if not any(g != f and np.less_equal(g, f).all() for g in every)]
    assert set(map(tuple, run.pareto_F_.tolist())) == set(map(tuple, front))
    assert run.pareto_F_.tolist() == list(map(result, run.pareto_X_))
    assert set(np.flatnonzero(history["pareto"])) == set(run.pareto_indices_)


def one(objective, rounds=10, **options):
    opt = new(max_evals=1, **options)
    opt.enqueue({"rounds": rounds, "rate": 0.1, "leaves": 2})
    return opt.fit(objective)


def rounds_on_front(run):
    return sorted(p["rounds"] for p in run.pareto_X_)


def test_every_step_may_be_on_the_front_and_the_trial_counts_once(path):
    opt = new(checkpoint=path).fit(train)
    assert opt.n_evals_ == len(opt.trials_) == len(opt.history_["rate"]) == 12 < len(opt.pareto_F_)
    for run in (opt, skmoo.load(path), pickle.loads(pickle.dumps(opt))):
        check(run)
    assert opt.population_F_.tolist() == list(map(result, opt.population_X_))


def test_choose_leads_to_the_trial_and_the_round():
    opt = one(train)
    chosen = opt.choose("error", limits={"size": 9})
    assert (chosen.id, chosen.x["rounds"], opt.trials_[0].x["rounds"]) == (1, 4, 10)
    assert list(chosen.objectives.values()) == result(chosen.x)
    assert chosen.x == opt.predict("error", limits={"size": 9})


def test_a_resumed_run_goes_on_as_an_unbroken_one(path):
    new(checkpoint=path, max_evals=20).partial_fit(train, 14)
    resumed = new(checkpoint=path, max_evals=20, step_variable=None).fit(train)
    assert_array_equal(resumed.history_["rate"], new(max_evals=20).fit(train).history_["rate"])


def test_it_works_with_workers_known_outputs_and_cost():
    def by_name(p):
        return ({"error": error} for error, _ in train(p))

    opt = new(known={"size": size}, cost=lambda p: p["rounds"], max_evals=25)
    with joblib.parallel_config("threading"):
        check(opt.fit(by_name, n_jobs=2))
    assert opt.cost_ == opt.history_["steps"].sum()


@pytest.mark.parametrize("first", [0, 1])
def test_reported_steps_count_from_zero_or_one(first):
    opt = new(known={"size": size})
    for _ in range(12):
        (point,) = opt.ask(1)
        for step, (error, _) in enumerate(train(point), first):
            if opt.should_stop(point, {"error": error}, step):
                break
        else:
            opt.tell(point, {"error": error})
    check(opt)


def test_a_result_after_the_last_report_is_that_of_the_whole_point():
    opt, point = new(known={"size": size}), {"rounds": 25, "rate": 0.1, "leaves": 2}
    for k in (10, 20):
        opt.should_stop(point, {"error": result(point | {"rounds": k})[0]}, k)
    opt.tell(point, {"error": result(point)[0]})
    assert rounds_on_front(opt) == [10, 20, 25]
    assert opt.pareto_F_.tolist() == list(map(result, opt.pareto_X_))


@pytest.mark.needs("pruning")
def test_a_hopeless_curve_is_stopped_and_its_steps_still_count():
    opt = new(max_evals=25)
    opt.enqueue(
        [{"rounds": 40, "rate": k / 37 + 0.013, "leaves": 2 + k % 5} for k in range(2, 26, 2)]
    )
    opt.enqueue(
        [{"rounds": 40, "rate": 0.97, "leaves": 9}, {"rounds": 40, "rate": 0.2712, "leaves": 4}]
    )
    check(opt.fit(train))
    assert opt.history_["stopped"][12:14].tolist() == [True, False]


def test_a_training_that_ends_early_or_fails_keeps_its_steps():
    def ends(p):
        yield from list(train(p))[:4]

    def diverges(p):
        yield from ends(p)
        yield np.nan, np.nan

    assert rounds_on_front(one(ends, known={"size": size})) == [1, 2, 3, 4]
    opt = one(diverges)
    with pytest.warns(UserWarning, match="front is empty"):  # No result has shown the constraints.
        assert not len(opt.pareto_F_)
    opt.tell({"rounds": 1, "rate": 1, "leaves": 9}, [9, 9])
    assert opt.history_["failed"][0] and rounds_on_front(opt) == [1, 2, 3, 4]


def test_only_steps_in_the_space_count(path):
    space = SPACE | {"rounds": skmoo.Integer(4, 40, step=2)}
    opt = one(train, space=space, where=lambda p: p["rounds"] != 6, checkpoint=path)
    assert rounds_on_front(opt) == rounds_on_front(skmoo.load(path)) == [4, 8, 10]


def test_a_step_counts_only_with_its_constraints():
    def constrained(p):
        return (skmoo.Outcome(F, G=[F[1] - 7], H=[0]) for F in train(p))

    def only_at_the_end(p):
        yield from train(p)
        return skmoo.Outcome(result(p), G=[-1])

    assert rounds_on_front(one(constrained)) == [1, 2, 3]
    assert rounds_on_front(one(only_at_the_end)) == [10]


def test_no_point_is_proposed_that_a_step_has_measured():
    opt = new({"rounds": skmoo.Integer(1, 6), "rate": [0.1, 0.2], "leaves": [2]})
    opt.fit(train, batch_size=1)
    for rate in (0.1, 0.2):
        rounds = opt.history_["rounds"][opt.history_["rate"] == rate].tolist()
        assert rounds == sorted(set(rounds)) and rounds[-1] == 6
    assert opt.done


def test_a_branch_may_lack_the_variable():
    def objective(p):
        return train(p) if "rounds" in p else iter_of([[9, 9], [0.9, 0]])

    def iter_of(rows):
        yield from rows

    opt = new([SPACE, {"alpha": (0, 1)}]).fit(objective)
    assert opt.pareto_F_[-1].tolist() == [0.9, 0]
    assert all(
        result(p) == f for p, f in zip(opt.pareto_X_, opt.pareto_F_.tolist(), strict=True) if f[1]
    )


def test_readers_count_trials_and_show_steps(tmp_path):
    matplotlib.use("agg")
    rng = np.random.default_rng(0)
    opt = new(noisy=True).fit(
        lambda p: ([e + rng.normal(0, 0.02), s] for e, s in train(p)), patience=50
    )
    opt.summary(file=(text := io.StringIO()))
    assert text.getvalue().startswith("12 evaluations")
    assert len(opt.pareto_F_std_) == len(opt.pareto_X_) and opt.pareto_indices_.max() < 12
    assert skmoo.plot.convergence(opt).lines[0].get_xdata().max() == 12
    assert len(skmoo.plot.front(opt).collections[0].get_offsets()) == len(opt.pareto_F_)
    opt.report(page := tmp_path / "run.html")
    assert '"counts":[[12,' in page.read_text().replace(" ", "")


@pytest.mark.parametrize(("name", "words"), [("round", "is none of"), ("rate", "is a number from")])
def test_it_must_name_an_integer(name, words):
    with pytest.raises(ValueError, match=f"step_variable must name a skmoo.Integer.*{words}"):
        new(step_variable=name).ask(1)


def test_steps_must_be_whole():
    with pytest.raises(ValueError, match="whole numbers"):
        (opt := new()).should_stop(opt.ask(1), [1, 1], 0.5)
