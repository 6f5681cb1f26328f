"""Which design the report marks, and the call that it shows for it."""

import numpy as np
import pytest
from sklearn.datasets import load_wine
from sklearn.tree import DecisionTreeClassifier

import skmoo
from skmoo.integrations import ParetoSearchCV


def bracket(p):
    F = [p["x"] + p["n"] / 9, 100 * p["x"] ** 2 - p["y"], 1e6 * (p["y"] - p["n"])]
    return skmoo.Outcome(F, [0.1 - p["y"]])


def brackets(stiffness="max"):
    space = {"x": (0, 1), "y": (0, 1), "n": skmoo.Integer(1, 5), "kind": ["a", None, (1, 2)]}
    goals = {"mass": "min", "stiffness": stiffness, "cost": "min"}
    opt = skmoo.NSGA2(space, directions=goals, max_evals=150, pop_size=50, random_state=0)
    return opt.fit(bracket)


def models(**limits):
    goals = {"accuracy": "max", "latency": "min"}
    opt = skmoo.NSGA2({"k": range(5)}, directions=goals, limits=limits)
    opt.tell(
        [{"k": k} for k in range(5)], [[0.7, 1], [0.85, 4], [0.91, 10], [0.95, 20], [0.99, 60]]
    )
    return opt


@pytest.mark.parametrize("stiffness", ["max", skmoo.Target(30)])
def test_sliders_and_boxes_mark_what_predict_returns(show, stiffness):
    report, rng, seen = show(run := brackets(stiffness)), np.random.default_rng(0), set()
    assert report.marked == run.predict()
    moves = [("weight", 1, 101), ("limit", 600, 1001)]
    for kind, low, high in [moves[k] for k in rng.integers(2, size=10)]:
        report.fill(f"#{kind}-{rng.integers(3)}", str(rng.integers(low, high)))
        assert report.marked == report.called()
        seen.add(report.text_content("#design-title"))
    report.click("#reset")
    for least in ("0.4", "0.7", "1.1"):  # Lighter designs then hide those that are allowed.
        report.fill("#low-0", least)
        for weight in ("100", "5"):
            report.fill("#weight-0", weight)
            assert report.marked == report.called()
            seen.add(report.text_content("#design-title"))
    assert len(seen) > 5
    for j in range(3):
        report.fill(f"#limit-{j}", "0")
    assert report.text_content("#verdict") == "No design meets these limits."
    report.click("#reset")
    report.fill("#limit-2", "0")
    assert report.marked == run.predict("cost")


def test_the_runs_limits_can_be_read_and_stay_when_another_moves(show):
    report = show(models(accuracy=0.9, latency=30))
    assert [report.input_value(box) for box in ("#low-0", "#high-1")] == ["0.9", "30"]
    report.fill("#weight-0", "0")
    report.fill("#limit-1", "900")
    assert report.marked == report.called() == {"k": 2}
    assert report.input_value("#low-0") == "0.9"
    assert 50 < float(report.input_value("#high-1")) < 60


def test_a_limit_can_be_typed(show):
    report = show(models())
    report.fill("#weight-1", "0")
    report.locator("#high-1").press_sequentially("10")
    assert report.marked == report.called() == {"k": 2}
    assert "(None, 10)" in report.text_content("#call")
    report.locator("#high-1").press_sequentially("e")  # Half a number lifts no limit.
    assert report.marked == {"k": 2}


def test_lifting_the_runs_limit_is_in_the_call(show):
    report = show(models(latency=5))
    report.fill("#weight-1", "0")
    report.fill("#high-1", "")
    assert report.marked == report.called() == {"k": 4}


def test_missed_limits_are_said_at_the_marked_design(show):
    report = show(run := models(accuracy=0.96, latency=21))
    with pytest.warns(UserWarning, match="meets the limits"):
        assert report.marked == report.called() == run.predict()
    assert "No design meets the run's limits" in report.inner_text("#design-card")
    assert report.card == {"accuracy at least 0.96": "0.95 (missed)", "latency at most 21": "20"}


def test_the_page_marks_a_design_within_a_two_sided_limit(show):
    goals, limits = {"strength": "max", "viscosity": "min"}, {"viscosity": (450, 550)}
    opt = skmoo.NSGA2({"k": range(5)}, directions=goals, limits=limits)
    opt.tell([{"k": k} for k in range(5)], [[50, 300], [40, 500], [45, 540], [20, 460], [9, 700]])
    report = show(opt)
    assert report.marked == opt.predict() == {"k": 1}
    report.fill("#weight-1", "0")
    assert report.marked == opt.predict("strength") == {"k": 2}


def test_the_call_fits_any_row_that_is_clicked(show):
    (run := brackets()).forget([0, 3])
    report, rng = show(run), np.random.default_rng(0)
    report.check("#all-rows")
    for k in rng.choice(150, 6, replace=False):
        report.locator("#table tbody tr").nth(k).click()
        number = int(report.text_content("#table tr.marked td"))
        assert report.text_content("#design-title") == f"Trial {number}"
        assert report.marked == report.called() == next(t.x for t in run.trials_ if t.id == number)


def test_with_a_step_variable_the_call_leads_to_the_step(show):
    def train(p):
        for k in range(1, p["rounds"] + 1):
            yield p["x"] + 1 / k, k

    space = {"x": (0, 1), "rounds": skmoo.Integer(1, 9)}
    opt = skmoo.ParetoOptimizer(space, max_evals=6, step_variable="rounds", random_state=0)
    report = show(opt.fit(train))
    assert report.marked == report.called() == opt.predict()
    for k, point in enumerate(opt.pareto_X_[-3:], len(opt.pareto_X_) - 3):
        report.locator("#table tbody tr").nth(k).click()
        assert report.marked == report.called() == point


def test_a_search_marks_its_refitted_model(show):
    search = ParetoSearchCV(
        DecisionTreeClassifier(random_state=0),
        {"max_depth": [1, 2, 3, 10, None]},
        scoring=["accuracy", "model_size"],
        refit="accuracy",
    ).fit(*load_wine(return_X_y=True))
    report = show(skmoo.load(search))
    assert report.marked == report.called(search) == search.best_params_ != search.choose().x
    report.fill("#weight-0", "0")
    assert report.marked == report.called(search) == {"max_depth": 1}
    report.click("#reset")
    assert report.marked == search.best_params_
    assert report.locator("#parallel .level title").all_text_contents() == [
        "1",
        "2",
        "3",
        "10",
        "None",
    ]


def test_a_large_run_says_what_is_left_out_beside_the_table_and_the_call(show, tmp_path):
    x, opt = np.random.default_rng(0).random((20_000, 1)), skmoo.NSGA2([(0, 1)])
    opt.tell(x, np.hstack([x, 1 - x + (np.arange(len(x)) % 2)[:, None]]))
    report = show(opt)
    assert report.marked == opt.predict().tolist()
    n_lacking = 10_000 - len(report.saved())
    for card in ("#table-card", "#design-card"):
        assert f"{n_lacking:,} of the 10,000 designs on the front" in report.inner_text(card)
    report.fill("#weight-0", "13")
    assert report.marked == report.called()
    assert (tmp_path / "report.html").stat().st_size < 10e6
