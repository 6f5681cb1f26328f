import io
import subprocess
import sys

import matplotlib
import numpy as np
import optuna
import pytest
from matplotlib import pyplot
from sklearn.datasets import load_wine
from sklearn.exceptions import NotFittedError
from sklearn.tree import DecisionTreeClassifier

import skmoo
from skmoo import plot
from skmoo.integrations import ParetoSearchCV
from skmoo.metrics import hypervolume

DIRECTIONS = {"mass": "minimize", "load": "maximize"}
# Dominated, infeasible, failed, three on the front, and one dominated by far.
F = [[3, 2], [0, 9], [np.nan, np.nan], [1, 1], [2, 4], [4, 5], [99, 1]]
G = [0, 1, 0, 0, 0, 0, 0]
PLOTS = pytest.mark.parametrize("draw", [plot.front, plot.parallel, plot.convergence])


@pytest.fixture(autouse=True)
def figures():
    matplotlib.use("agg")
    yield
    pyplot.close("all")


def told(F=F, G=G, directions=DIRECTIONS, **options):
    optimizer = skmoo.NSGA2([(0, len(F))], directions=directions, **options)
    optimizer.tell(np.arange(len(F))[:, None], F, G)
    return optimizer


def on_sphere(n_obj, n=30):
    F = np.random.default_rng(0).random((n, n_obj))
    return told(F / np.linalg.norm(F, axis=1, keepdims=True), None, None)


def as_study():
    study = optuna.create_study(directions=list(DIRECTIONS.values()))
    study.set_metric_names(list(DIRECTIONS))
    for values, g in zip(F, G, strict=True):
        result = (
            {"state": optuna.trial.TrialState.FAIL} if np.isnan(values[0]) else {"values": values}
        )
        study.add_trial(optuna.trial.create_trial(system_attrs={"constraints": [g]}, **result))
    study.ask()  # A running trial is no evaluation yet.
    return study


def layers(ax):
    return {points.get_label(): points.get_offsets().tolist() for points in ax.collections}


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
@pytest.mark.parametrize("kind", ["optimizer", "checkpoint", "study"])
def test_every_kind_of_run_gives_the_same_pictures(kind, tmp_path):
    run = as_study() if kind == "study" else told(checkpoint=tmp_path / "run")
    run = skmoo.load(tmp_path / "run") if kind == "checkpoint" else run
    ax = plot.front(run)
    assert layers(ax) == {
        "front (3)": [[1, 1], [2, 4], [4, 5]],
        "balanced": [[2, 4]],
        "dominated (1 of 2)": [[3, 2]],
        "infeasible (0 of 1)": [],
    }
    assert ax.lines[0].get_path().vertices.tolist() == [[1, 1], [2, 1], [2, 4], [4, 4], [4, 5]]
    assert ax.texts[0].get_text() == "mass = 2\nload = 4"
    assert legend(ax)[-1] == "failed (1)"
    assert (ax.get_xlabel(), ax.get_ylabel()) == (
        "mass (lower is better)",
        "load (higher is better)",
    )

    ax = plot.parallel(run)
    heights = [line.get_ydata() for line in ax.lines]
    np.testing.assert_allclose(heights, [[0, 0], [1 / 3, 0.75], [1, 1], [1 / 3, 0.75]])
    assert [label.get_text() for label in ax.get_xticklabels()] == [
        "mass\n(lower is better)",
        "load\n(higher is better)",
    ]
    for tick in ax.texts:
        position, height = tick.xy
        assert float(tick.get_text()) == pytest.approx(1 + height * (3, 4)[position])

    (curve,) = plot.convergence(run, ref={"load": 0, "mass": 5}).lines
    assert curve.get_xydata().T.tolist() == [[1, 2, 3, 4, 5, 6, 7], [4, 4, 4, 6, 13, 14, 14]]


def test_a_search_marks_its_best_candidate_in_plain_units():
    scoring = ["accuracy", "model_size"]
    tree = DecisionTreeClassifier(random_state=0)
    search = ParetoSearchCV(tree, {"max_depth": [1, 2, 3]}, scoring=scoring, refit="model_size")
    with pytest.raises(NotFittedError):
        plot.front(search)
    ax = plot.front(search.fit(*load_wine(return_X_y=True)))
    assert layers(ax)["front (3)"] == search.pareto_scores_.tolist()
    assert layers(ax)["chosen"] == search.pareto_scores_[-1:].tolist()
    assert (ax.get_xlabel(), ax.get_ylabel()) == (
        "accuracy (higher is better)",
        "model_size (lower is better)",
    )
    assert legend(plot.convergence(search)) == ["ParetoSearchCV"]


def test_limits_are_shaded_and_errors_drawn():
    ax = plot.front(told(limits={"mass": (1.5, 3), "load": -99}))
    spans = [(patch.get_x(), patch.get_x() + patch.get_width()) for patch in ax.patches]
    np.testing.assert_allclose(spans, [(1.5, ax.get_xlim()[0]), (3, ax.get_xlim()[1])])
    assert ax.get_ylim()[0] > 0 and "outside the limits" in legend(ax)
    assert plot.front(told(limits={"load": 20})).get_ylim()[1] > 20
    (bar,) = plot.parallel(told(), limits={"mass": 2.5}).patches
    assert (bar.get_y(), bar.get_height()) == (0.5, 0.5)

    rng = np.random.default_rng(0)
    run = skmoo.ParetoOptimizer([(0, 1)], noisy=True, max_evals=20, random_state=0)
    ax = plot.front(run.fit(lambda x: (x[0], rng.normal(-x[0], 0.1))))
    (bars,) = ax.containers[0].lines[2]
    lengths = np.ptp(bars.get_segments(), axis=1)
    np.testing.assert_allclose(lengths, 2 * run.pareto_F_std_)


def test_options_of_front():
    ax = pyplot.figure().add_subplot()
    assert plot.front(told(), objectives=["load", 0], weights={"load": 1}, zoom=False, ax=ax) is ax
    assert layers(ax)["chosen"] == [[5, 4]]
    assert layers(ax)["dominated (2)"] == [[2, 3], [1, 99]]
    assert layers(plot.front(told(), limits={"mass": 1.5}))["chosen"] == [[1, 1]]


def test_one_objective_is_plotted_against_the_evaluations():
    run = told([None, 2, 5, 9, 3], [0, 0, 0, 1, 0], ["maximize"])
    assert layers(plot.front(run))["best"] == [[3, 5]]
    ax = plot.convergence(run)
    np.testing.assert_equal(ax.lines[0].get_ydata(), [np.nan, 2, 5, 5, 5])
    assert ax.get_ylabel() == "best f0 (higher is better)"


def test_three_objectives_are_drawn_in_3d_and_more_as_a_matrix():
    assert plot.front(on_sphere(3)).get_zlabel() == "f2\n(lower is better)"
    run = on_sphere(4)
    axes = plot.front(run)
    assert axes.shape == (3, 3)
    assert layers(axes[2, 1])["front (30)"] == run.pareto_F_[:, [1, 3]].tolist()
    assert (axes[2, 1].get_xlabel(), axes[2, 0].get_ylabel()) == (
        "f1\n(lower is better)",
        "f3\n(lower is better)",
    )
    assert not axes[0, 1].collections


@PLOTS
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("n_obj", [1, 2, 3, 5])
@pytest.mark.parametrize("g", [0, 1], ids=["one point", "nothing feasible"])
def test_degenerate_runs_are_drawn(draw, n_obj, g):
    ax = np.ravel(draw(told([[1] * n_obj], [g], None)))[0]
    assert ax.has_data()
    if n_obj == 3:
        ax.figure.canvas.draw()


def test_large_runs_are_thinned():
    x = np.linspace(0, 1, 6000)
    run = told(np.vstack([np.column_stack([x, 1 - x + gap]) for gap in (0.1, 0)]), None, None)
    assert len(layers(plot.front(run))["dominated (5,000 of 6,000)"]) == 5000
    assert len(plot.parallel(run).lines) == 501
    assert plot.convergence(run).lines[0].get_xydata()[-1] == pytest.approx([12_000, run.score()])


@pytest.mark.parametrize("n_obj", [2, 6])
def test_runs_side_by_side_share_a_reference_point(n_obj):
    long, short = on_sphere(n_obj, 12), on_sphere(n_obj, 3)
    ax = plot.convergence({"long": long, "short": short})
    assert legend(ax) == ["long", "short"]
    ref = long.pareto_F_.max(axis=0) + np.ptp(long.pareto_F_, axis=0) / 10
    for curve, run in zip(ax.lines, (long, short), strict=True):
        assert curve.get_ydata()[-1] == pytest.approx(hypervolume(run.pareto_F_, ref), rel=0.02)
    assert legend(plot.convergence([short, short])) == ["NSGA2 1", "NSGA2 2"]


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: plot.front(np.eye(2)), TypeError, "run must be an optimizer"),
        (lambda: plot.front(skmoo.NSGA2([(0, 1)])), ValueError, "no results yet"),
        (lambda: plot.parallel(told([None], None, None)), ValueError, "all 1 evaluations failed"),
        (lambda: plot.front(told(), objectives=["cost"]), ValueError, "unknown objective 'cost'"),
        (lambda: plot.front(told(), objectives="mass"), TypeError, "objectives must be a list"),
        (lambda: plot.front(told(), weights=np.eye(2)), ValueError, "one vector"),
        (lambda: plot.front(on_sphere(3), ax=pyplot.gca()), ValueError, "projection='3d'"),
        (lambda: plot.front(on_sphere(4), ax=pyplot.gca()), ValueError, r"shape \(3, 3\)"),
        (lambda: plot.convergence([]), ValueError, "at least one run"),
        (lambda: plot.convergence([told(), on_sphere(2)]), ValueError, "same objectives"),
        (lambda: plot.convergence(told(), ref=[1, 2, 3]), ValueError, "ref must be 2"),
    ],
)
def test_bad_arguments(call, error, message):
    with pytest.raises(error, match=message):
        call()


@PLOTS
def test_without_matplotlib_the_extra_is_named(draw, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match=r"skmoo\[plot\]"):
        draw(told())


@pytest.mark.slow
def test_importing_needs_neither_matplotlib_nor_the_integrations():
    unwanted = {"matplotlib", "optuna", "skmoo.integrations"}
    code = f"import sys, skmoo.plot; assert not {unwanted} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(("n_results", "n_steps"), [(1000, 200), (100_000, 100)])
def test_a_long_run_gets_a_coarser_curve_with_the_same_end(n_results, n_steps):
    X = np.random.default_rng(0).random((n_results, 2))
    opt = skmoo.NSGA2([(0, 1)] * 2)
    opt.tell(X, X)
    counts, values = plot.convergence(opt, ref=[1, 1]).lines[0].get_data()
    assert n_steps <= len(counts) <= n_steps + 10
    assert counts[1] <= 3
    assert counts[-1] == n_results
    assert values[-1] == pytest.approx(opt.score([1, 1]))


@PLOTS
@pytest.mark.parametrize("n_obj", [1, 2, 3, 4])
def test_names_are_drawn_as_typed(draw, n_obj):
    name = r"_cost in $ (\bad{ $)"
    run = told(np.eye(n_obj), None, dict.fromkeys([name, "b", "c", "d"][:n_obj], "min"))
    axes = draw({name: run}) if draw is plot.convergence else draw(run)
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        np.ravel(axes)[0].figure.savefig(svg := io.StringIO(), format="svg")
    assert f">{name}" in svg.getvalue()


def test_a_bare_name_marks_the_best_in_it():
    assert layers(plot.front(told(), weights="load"))["chosen"] == [[4, 5]]


@pytest.mark.parametrize("is_own", [True, False])
def test_the_best_within_a_two_sided_limit_are_drawn(is_own):
    limits = {1: (4, 6)}
    opt = skmoo.NSGA2([(0, 9)], limits=limits if is_own else None)
    opt.tell(np.arange(5)[:, None], [[0, 1], [1, 0], [7, 5], [9, 4], [9, 6]])
    given = None if is_own else limits
    layers = {layer.get_label(): layer for layer in plot.front(opt, limits=given).collections}
    assert layers["best for the limits (2)"].get_offsets().tolist() == [[7, 5], [9, 4]]
    assert plot.parallel(opt, limits=given).lines[0].get_label().endswith("limits (4)")
