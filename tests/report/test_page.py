"""The report in a real browser."""

import ast
import csv
import shutil
import sys

import numpy as np
import optuna
import pytest

import skmoo

pytestmark = pytest.mark.filterwarnings("ignore:.*failed with an exception")
QUIET = "gpu quic background-networking component-update sync"
NASTY = "=</script><img src=x onerror=alert(1)><b>$x$ %{y} &amp;"


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs Chromium")
    with api.sync_playwright() as playwright:
        options = [f"--disable-{name}" for name in QUIET.split()]
        yield playwright.chromium.launch(executable_path=chromium, args=options)


@pytest.fixture
def show(browser, tmp_path):
    """Open the report of a run. It must make no complaint and no request."""
    page, faults = browser.new_page(viewport={"width": 1280, "height": 1000}), []
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda request: faults.append(request.url))

    def open_report(run):
        run.report(file := tmp_path / "report.html")
        page.goto(file.as_uri())
        faults.remove(file.as_uri())
        return page

    yield open_report
    page.close()
    assert faults == []


def marked(page):
    return ast.literal_eval(page.text_content("#design-settings"))


def bracket(p):
    if p["x"] > 0.7:
        raise ValueError(NASTY)
    F = [p["x"] + p["n"] / 9, 100 * p["x"] ** 2 - p["y"], 1e6 * (p["y"] - p["n"])]
    return skmoo.Outcome(F, [0.1 - p["y"]])


@pytest.fixture(scope="module")
def run():
    space = {"x": (0, 1), "y": (0, 1), "n": skmoo.Integer(1, 5), NASTY: [NASTY, None, (1, 2)]}
    goals = {"mass": "min", NASTY: "max", "cost": "min"}
    return skmoo.NSGA2(space, directions=goals, max_evals=150, pop_size=50, random_state=0).fit(
        bracket
    )


def test_sliders_mark_what_predict_returns(show, run):
    page, rng, seen = show(run), np.random.default_rng(0), set()
    assert marked(page) == run.predict()
    for _ in range(10):
        kind, steps = (("weight", (1, 101)), ("limit", (750, 1001)))[rng.integers(2)]
        page.fill(f"#{kind}-{rng.integers(3)}", str(rng.integers(*steps)))
        assert marked(page) == eval(page.text_content("#call"), {"predict": run.predict})
        seen.add(page.text_content("#design-title"))
    assert len(seen) > 2
    for j in range(3):
        page.fill(f"#limit-{j}", "0")
    assert page.text_content("#verdict") == "No design meets these limits."
    page.click("#reset")
    page.fill("#limit-1", "0")
    assert marked(page) == run.predict(NASTY)


def test_a_click_selects_everywhere(show, run):
    page = show(run)
    page.locator("#table tbody tr").first.click()
    assert marked(page) == run.pareto_X_[0]
    page.locator("#front").scroll_into_view_if_needed()
    box = page.locator("#front .scatterlayer .trace").nth(-2).locator(".point").last.bounding_box()
    page.mouse.move(box["x"] + 3, box["y"] + 3)
    page.wait_for_selector(".hovertext")
    assert NASTY[:40] in page.text_content(".hovertext")
    page.mouse.click(box["x"] + 4, box["y"] + 4)
    page.wait_for_selector(f"#design-title:not(:text-is('Evaluation {run.pareto_indices_[0]}'))")
    number = int(page.text_content("#table tr.marked td"))
    assert marked(page)["x"] == run.history_["x"][number]
    assert page.text_content("#design-title") == f"Evaluation {number}"
    rows = [
        page.evaluate(f"{plot}.data.at(-1).customdata[0]")
        for plot in ("byId('front')", "byId('parallel')")
    ]
    assert rows == [run.pareto_indices_.tolist().index(number)] * 2


def test_users_text_stays_text_and_the_table_sorts_and_saves(show, run):
    page = show(run)
    assert page.locator("img").count() == 0
    assert NASTY in page.text_content("#failures") and NASTY in page.text_content("#sliders")
    for _ in range(2):
        page.click("#table th:text-is('cost')")
    with page.expect_download() as download:
        page.click("#save")
    with open(download.value.path(), newline="", encoding="utf-8-sig") as file:
        header, *rows = csv.reader(file)
    assert header[3] == header[-1] == f"'{NASTY}"
    assert [float(row[4]) for row in rows] == sorted(run.pareto_F_[:, 2], reverse=True)


def small(objective, n=40):
    return skmoo.NSGA2([(0, 1)] * 3, max_evals=n, pop_size=10, random_state=0).fit(objective)


def noisy_study():
    study, rng = optuna.create_study(directions=["minimize", "maximize"]), np.random.default_rng(0)
    study.sampler = optuna.samplers.RandomSampler(0)
    study.optimize(
        lambda t: list(t.suggest_float("x", 0, 1) + rng.normal(0, [0.1, 0])), n_trials=40
    )
    return skmoo.load(study, noisy=True)


@pytest.mark.parametrize(
    ("make_run", "place", "text"),
    [
        (lambda: small(lambda x: x @ x), "#counts", "1 on the front"),
        (lambda: small(lambda x: np.resize(x, 10) * np.arange(-5, 5)), "#sliders", "f9"),
        (
            lambda: small(lambda x: skmoo.Outcome(x[:2], 1 + x[2])),
            "#verdict",
            "Nothing is feasible",
        ),
        (lambda: small(lambda x: None), "#failures", "40 ×No result"),  # noqa: RUF001
        (lambda: small(lambda x: x[:2], 1), "#notes", "at least 5 results"),
        (noisy_study, "#design-values", "±"),
    ],
)
def test_unusual_runs_on_a_narrow_screen(show, make_run, place, text):
    page = show(make_run())
    assert text in page.text_content(place)
    page.set_viewport_size({"width": 380, "height": 800})
    page.wait_for_function("() => document.documentElement.scrollWidth <= 380")


def test_a_large_run_says_what_is_left_out(show, tmp_path):
    x, opt = np.random.default_rng(0).random((20_000, 1)), skmoo.NSGA2([(0, 1)])
    opt.tell(x, np.hstack([x, 1 - x + (np.arange(len(x)) % 2)[:, None]]))
    page = show(opt)
    assert "Of 10,000 points on the front, 5,000" in page.text_content("#notes")
    assert marked(page) == opt.predict().tolist()
    assert (tmp_path / "report.html").stat().st_size < 10e6


def test_without_plotly_the_error_says_what_to_install(run, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "plotly.offline", None)
    with pytest.raises(ImportError, match="pip install plotly"):
        run.report(tmp_path / "report.html")


def test_the_page_marks_a_design_within_a_two_sided_limit(show):
    goals, limits = {"strength": "max", "viscosity": "min"}, {"viscosity": (450, 550)}
    opt = skmoo.NSGA2({"k": range(5)}, directions=goals, limits=limits)
    opt.tell([{"k": k} for k in range(5)], [[50, 300], [40, 500], [45, 540], [20, 460], [9, 700]])
    page = show(opt)
    assert marked(page) == opt.predict() == {"k": 1}
    page.fill("#weight-1", "0")
    assert marked(page) == opt.predict("strength") == {"k": 2}
