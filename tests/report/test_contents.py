"""What the report's card, table and CSV file say of a run."""

import shutil
import subprocess
import sys

import numpy as np
import openpyxl
import optuna
import pytest

import skmoo

pytestmark = pytest.mark.filterwarnings("ignore:.*failed with an exception")
NASTY = "=</script><img src=x onerror=alert(1)><b>$x$ %{y} &amp;"
STOPS = [f"the stop number {k}" for k in range(45)]
BIG = 2**53 + 1


@pytest.fixture(scope="module")
def odd():
    """Every design that does not fail is on the front."""

    def objective(p):
        trial = skmoo.current_trial()
        trial.info.update(folder=f"runs/{trial.id}", serial=1234567.891, tags=["=1+1", "é"])
        if trial.id == 3:
            raise ValueError(NASTY)
        return {"mass": 2400 + 0.003 * trial.id, NASTY: trial.id, "margin": 60.5 + trial.id}

    space = {
        "tour": skmoo.Permutation(STOPS),
        "share": [1, 1.0],
        "seed": [BIG, BIG + 2],
        "blend": skmoo.Mixture(["oil", "wax"]),
        "grade": skmoo.Ordinal(["low", "medium", "high"]),
        "rate": skmoo.Real(1e-3, 1, log=True),
        "gap": (1e-6, 1),
        "w": skmoo.Real(0, 1, shape=2),
        NASTY: [NASTY, None, "-1+2"],
    }
    goals, ranges = {"mass": "min", NASTY: "max"}, {"margin": (60, None)}
    opt = skmoo.NSGA2(space, directions=goals, constraints=ranges, max_evals=12, random_state=0)
    return opt.fit(objective)


def test_the_card_has_a_design_whole(show, odd):
    report = show(odd)
    report.check("#all-rows")
    report.sort("id")
    for row, trial in zip(report.locator("#table tbody tr").all(), odd.trials_, strict=True):
        row.click()
        assert repr(report.marked) == repr(trial.x | {"w": trial.x["w"].tolist()})
        card = report.card
        assert (card["folder"], card["serial"]) == (f"runs/{trial.id}", "1234567.891")
        if trial.id == 3:
            assert card["message"] == f"ValueError: {NASTY}"
            assert report.text_content("#verdict") == "It failed."
        else:
            assert card["mass"] == f"{2400 + 0.003 * trial.id:.7g}"
            assert card["margin at least 60"] == str(60.5 + trial.id)
    assert report.locator("img").count() == 0
    assert NASTY in report.text_content("#failures") and NASTY in report.text_content("#sliders")


def test_the_csv_has_every_trial_unchanged(show, odd):
    report = show(odd)
    report.check("#all-rows")
    report.sort("id")
    for row, trial in zip(report.saved(), odd.trials_, strict=True):
        x, has_failed = trial.x, trial.state == "failed"
        assert (row["id"], row["status"]) == (str(trial.id), "failed" if has_failed else "front")
        assert row["tour"].split("; ") == list(x["tour"])
        assert (row["share"], row["seed"]) == (repr(x["share"]), repr(x["seed"]))
        assert [float(row[h]) for h in ("blend[oil]", "w[1]")] == [x["blend"]["oil"], x["w"][1]]
        assert row["margin"] == ("" if has_failed else str(trial.constraints["margin"]))
        assert (row["folder"], row["tags"]) == (f"runs/{trial.id}", '["=1+1", "é"]')
        assert row["message"] == trial.message


@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
def test_a_spreadsheet_runs_no_text_of_the_csv(show, odd, tmp_path):
    report = show(odd)
    shutil.copy(report.download(), tmp_path / "designs.csv")
    command = ["soffice", f"-env:UserInstallation={(tmp_path / 'own').as_uri()}", "--headless"]
    command += ["--infilter=CSV:44,34,76,1", "--convert-to", "xlsx", "designs.csv"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, timeout=120)
    sheet = openpyxl.load_workbook(tmp_path / "designs.xlsx").active
    assert all(cell.data_type != "f" for row in sheet.iter_rows() for cell in row)
    columns = {heading: cells for heading, *cells in sheet.iter_cols(values_only=True)}
    assert columns["mass"] == pytest.approx(odd.pareto_F_[:, 0], rel=1e-14)
    assert [text.split("; ") for text in columns["tour"]] == [[*x["tour"]] for x in odd.pareto_X_]
    assert columns["tags"][0] == '["=1+1", "é"]'


def test_axes_and_sorting_keep_a_variables_order_and_scale(show, odd):
    report = show(odd)
    axes = {
        axis.locator(".heading title").text_content(): axis.locator("title").all_text_contents()[1:]
        for axis in report.locator("#parallel .axis").all()
    }
    assert axes["grade"] == ["low", "medium", "high"]
    assert "log scale" in axes["rate"] and "log scale" not in axes["gap"]
    assert axes["mass"] == ["2400.003", "2400.036"]
    assert {"blend[oil]", "blend[wax]"} < axes.keys()
    report.sort("grade")
    assert list(dict.fromkeys(report.column("grade"))) == ["low", "medium", "high"]


def test_a_study_has_its_name_and_its_attributes_and_pruning_is_no_failure(show):
    def objective(trial):
        trial.set_user_attr("host", f"node {trial.number}")
        depth = trial.suggest_categorical("depth", [None, *range(1, 11)])
        if trial.number % 10 == 4:
            raise optuna.TrialPruned
        return depth or 11, -(depth or 11)

    sampler = optuna.samplers.GridSampler({"depth": [None, *range(1, 11)]}, seed=0)
    study = optuna.create_study(directions=["minimize"] * 2, study_name=NASTY, sampler=sampler)
    study.optimize(objective)
    report = show(skmoo.load(study))
    assert report.title() == report.text_content("#title") == NASTY
    assert report.text_content("#counts") == "11 trials · 10 on the front · 1 stopped early"
    assert not report.is_visible("#failures-card")
    report.check("#all-rows")
    report.sort("depth")
    assert report.column("depth") == [*map(str, range(1, 11)), "None"]
    assert all(row["host"] == f"node {row['id']}" for row in report.saved())


def test_an_unknown_standard_error_is_not_0(show):
    opt = skmoo.ParetoOptimizer([(0, 1)], noisy=True)
    opt.tell([[0.2], [0.4]], [[1, 2], [2, 1]])
    report = show(opt)
    assert report.card["f0"] == "1 ± unknown"
    assert [row["f0 std. error"] for row in report.saved()] == ["", ""]


def small(objective, n=40):
    return skmoo.NSGA2([(0, 1)] * 3, max_evals=n, pop_size=10, random_state=0).fit(objective)


def noisy_study():
    study, rng = optuna.create_study(directions=["minimize", "maximize"]), np.random.default_rng(0)
    study.sampler = optuna.samplers.RandomSampler(0)
    study.optimize(
        lambda t: list(t.suggest_float("x", 0, 1) + rng.normal(0, [0.1, 0])), n_trials=40
    )
    return skmoo.load(study, noisy=True)


def wide():
    opt = skmoo.NSGA2({"w": skmoo.Real(0, 1, shape=2100)}, random_state=0)
    opt.tell(opt.ask(2), [[0, 1], [1, 0]])
    return opt


@pytest.mark.parametrize(
    ("make_run", "place", "text"),
    [
        (lambda: small(lambda x: x @ x), "#counts", "1 on the front"),
        (lambda: small(lambda x: np.resize(x, 10) * np.arange(-5, 5)), "#sliders", "f9"),
        (lambda: small(lambda x: skmoo.Outcome(x[:2], 1 + x[2])), "#verdict", "Nothing is feas"),
        (lambda: small(lambda x: None), "#failures", "40 ×No result"),  # noqa: RUF001
        (lambda: small(lambda x: x[:2], 1), "#notes", "at least 5 results"),
        (noisy_study, "#design-values", "±"),
        (wide, "#table-lacks", "100 columns"),
    ],
)
def test_unusual_runs_on_a_narrow_screen(show, make_run, place, text):
    report = show(make_run())
    assert text in report.text_content(place)
    report.set_viewport_size({"width": 380, "height": 800})
    report.wait_for_function("() => document.documentElement.scrollWidth <= 380")


def test_a_notebook_shows_the_page_in_a_frame(browser, odd):
    page = browser.new_page()
    page.set_content(odd.report()._repr_html_())
    frame = page.frame_locator("iframe")
    assert frame.locator("#design-title").text_content() == f"Trial {odd.choose().id}"
    assert page.locator("body > *").count() == 1
    page.close()


def test_without_plotly_the_error_says_what_to_install(odd, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "plotly.offline", None)
    with pytest.raises(ImportError, match="pip install plotly"):
        odd.report(tmp_path / "report.html")
