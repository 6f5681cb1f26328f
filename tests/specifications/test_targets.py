"""Objectives that should be near a value."""

import pickle

import matplotlib
import numpy as np
import pytest

import skmoo

GOALS = {"strength": "max", "flow": skmoo.Target(500)}
RESULTS = [[1, 500], [2, 480], [3, 550], [2.5, 440], [1.5, 530], [4, 300]]


def told(cls=skmoo.NSGA2, **options):
    opt = cls([(0, 1)], **{"directions": GOALS} | options)
    opt.tell(np.linspace(0, 1, len(RESULTS))[:, None], RESULTS)
    return opt


def blend(x):
    return x[0] - (x[2] - 0.4) ** 2, 300 + 200 * x[0] + 400 * x[1]


def test_the_front_is_by_distance_and_in_measured_values(path):
    opt = told(checkpoint=path)
    for run in (opt, skmoo.load(path), pickle.loads(pickle.dumps(opt))):
        assert run.pareto_F_.tolist() == [[4, 300], [3, 550], [2, 480], [1, 500]]
        assert run.history_["flow"].tolist() == [row[1] for row in RESULTS]
        assert run.choose("flow").objectives == {"strength": 1, "flow": 500}
        assert run.score(ref=[0, 600]) == run.score(ref=[0, 400]) == 100 + 80 + 50
    assert skmoo.metrics.hypervolume(RESULTS, [0, 600], directions=GOALS) == 230


@pytest.mark.parametrize(
    ("limit", "flow"),
    [(530, 480), (470, 480), ((495, 540), 530), ((400, 505), 440), ((520, None), 550)],
)
def test_limits_are_in_measured_values(make, limit, flow):
    assert told().choose("strength", limits={"flow": limit}).objectives["flow"] == flow
    opt = make([(0, 1)], directions=GOALS, limits={"flow": limit})
    opt.tell(np.linspace(0, 1, len(RESULTS))[:, None], RESULTS)
    assert opt.choose("strength").objectives["flow"] == flow


def test_every_optimizer_heads_for_it(make):
    opt = make(
        directions=GOALS,
        pop_size=20,
        max_evals=60 if make.args[0] is skmoo.ParetoOptimizer else 600,
    )
    # Strength rises with the flow, up to 20 beyond the target.
    opt.fit(lambda x: (min(flow := blend(x)[1], 520) - 200 * (x[2] - 0.4) ** 2, flow))
    assert np.median(np.abs(opt.population_F_[:, 1] - 500)) < 25


@pytest.mark.needs("the models")
def test_the_default_hits_it_closely_within_uneven_limits():
    options = {"directions": GOALS, "limits": {"flow": (499, 510)}, "max_evals": 20}
    opt = skmoo.ParetoOptimizer([(0, 1)] * 3, random_state=0, **options).fit(blend)
    assert opt.choose("strength").objectives["strength"] > 0.98
    assert abs(opt.choose("flow").objectives["flow"] - 500) < 0.5
    assert opt.estimate([0.5, 0.5, 0.5])[0][0, 1] == pytest.approx(600, abs=5)


@pytest.mark.needs("pruning")
def test_a_curve_that_ends_far_from_it_is_stopped():
    opt = skmoo.NSGA2([(0, 1)], directions=skmoo.Target(0.5))

    def stops(x):
        return any(opt.should_stop([x], x + 1 / step - 0.1, step) for step in range(1, 11))

    for x in (0.9, 0.1, 0.7, 0.3, 0.6):
        stops(x) or opt.tell([x], x)
    assert [stops(x) for x in (0.05, 0.95, 0.48)] == [True, True, False]


def test_a_checkpoint_takes_another_value_but_no_other_direction(path):
    told(checkpoint=path)
    moved = skmoo.NSGA2([(0, 1)], directions=GOALS | {"flow": skmoo.Target(300)}, checkpoint=path)
    moved.ask(1)
    assert moved.pareto_F_.tolist() == skmoo.load(path).pareto_F_.tolist() == [[4, 300]]
    with pytest.raises(ValueError, match=r"other objectives.*Target\(value=300.0\)"):
        skmoo.NSGA2([(0, 1)], directions=GOALS | {"flow": "min"}, checkpoint=path).ask(1)


def test_summaries_and_plots_name_it(capsys):
    matplotlib.use("agg")
    (opt := told()).summary()
    assert "flow (target 500)" in capsys.readouterr().out
    ax = skmoo.plot.front(opt)
    assert ax.get_ylabel() == "flow (target 500)"
    assert ax.collections[0].get_offsets().tolist() == opt.pareto_F_.tolist()
    assert skmoo.plot.convergence(opt, ref=[0, 600]).lines[0].get_ydata()[-1] == 230


@pytest.mark.parametrize("value", ["500", None, np.nan])
def test_it_must_be_a_number(value):
    with pytest.raises((TypeError, ValueError), match="Target's value"):
        skmoo.Target(value)
