"""The command line, as a user in another terminal has it."""

import csv
import subprocess
import sys
import time

import numpy as np
import openpyxl
import optuna
import pytest

import skmoo
from skmoo._command import main

pytestmark = pytest.mark.filterwarnings("ignore:.*failed with an exception")
SPACE = {"width": (1, 5), "alloy": ["steel", "=1+1"], "blend": skmoo.Mixture(["a", "b"])}
GOALS = {"mass": "min", "load": "max"}


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(capsys):
    """Run a command that must succeed, and return what it prints."""

    def command(*arguments):
        assert main(arguments) == 0
        printed = capsys.readouterr()
        assert printed.err == ""
        return printed.out

    return command


@pytest.fixture
def clock(monkeypatch):
    now = [1e9]
    monkeypatch.setattr(time, "time", lambda: now[0])
    return now


def beam(p):
    trial = skmoo.current_trial()
    trial.info["note"] = f"@run {trial.id}"
    if trial.id % 7 == 0:
        raise RuntimeError("The mesh\nfolded.")
    return {"mass": p["width"], "load": p["width"] ** 2, "sag": min(1 / p["width"], 0.5)}


def new(kind=skmoo.NSGA2, **options):
    options = {"max_evals": 20, "checkpoint": "run.db", "random_state": 0} | options
    return kind(SPACE, directions=GOALS, constraints={"sag": (None, 0.5)}, **options)


def rows_of(path):
    with open(path, newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def files(folder):
    return {path.name: (path.read_bytes(), path.stat().st_mtime_ns) for path in folder.iterdir()}


@pytest.mark.slow
def test_status_in_another_process_during_a_run_changes_nothing(tmp_path):
    printed = []

    def callback(opt):
        if opt.n_evals_ == 15:
            before, command = files(tmp_path), [sys.executable, "-m", "skmoo", "status", "run.db"]
            printed.append(subprocess.run(command, capture_output=True, text=True, check=True))
            assert files(tmp_path) == before

    opt = new().fit(beam, batch_size=1, callback=callback)
    lines = printed[0].stdout.splitlines()
    assert lines[:2] == [
        "run.db: 15 trials (13 complete, 2 failed)",
        "Budget: 5 of 20 evaluations left",
    ]
    assert "  2 x RuntimeError: The mesh folded." in lines
    assert any(line.startswith("Binding") and "sag" in line for line in lines)
    assert opt.n_evals_ == 20


def test_the_front_in_status_goes_by_ids(run):
    (opt := new().fit(beam)).forget([0, 1])
    opt.ask_trials(2)
    text = run("status", "run.db")
    assert "22 trials (2 running, 16 complete, 2 failed, 2 withdrawn)" in text
    (marked,) = (line.split() for line in text.splitlines() if line.lstrip().startswith("* "))
    assert int(marked[1]) == opt.choose().id
    assert float(marked[2]) == pytest.approx(opt.choose().objectives["mass"], rel=1e-4)


def test_the_time_left_goes_by_the_clock_and_not_by_pauses_or_a_warm_start(run, clock):
    def slow(x):
        clock[0] += 60
        return x[0], 1 - x[0]

    def resumed():
        return skmoo.NSGA2([(0, 1)], max_evals=100, checkpoint="run.db", random_state=0)

    x = np.linspace(0, 1, 50)[:, None]
    resumed().tell(x, np.hstack([x, 1 - x]))
    assert "Time left: unknown as yet" in run("status", "run.db")
    for n in (60, 70):
        clock[0] += 86_400
        resumed().fit(slow, batch_size=1, callback=lambda opt, n=n: opt.n_evals_ == n)
        assert f"Time left: about {100 - n} min" in run("status", "run.db")
    clock[0] += 7200
    assert "one result in 60 s; last active 2.0 h ago" in run("status", "run.db")


def test_a_labs_pace_is_that_of_its_rounds(run, clock):
    for _ in range(2):
        trials = new().ask_trials(4)
        clock[0] += 86_400
        for trial in trials:
            new().tell_trial(trial.id, {"mass": trial.id, "load": trial.id, "sag": 0})
    assert "Time left: about 3.0 days" in run("status", "run.db")


def test_status_shows_the_cost_and_the_time_that_are_left(run, clock):
    printed = []

    def callback(opt):
        clock[0] += 600
        printed.append(run("status", "run.db"))
        return opt.n_evals_ == 2

    opt = new(skmoo.ParetoOptimizer, max_evals=None, cost=lambda p: 2, max_cost=50)
    opt.fit(beam, batch_size=1, max_time=1800, callback=callback)
    assert "46 of a cost of 50 left; 10 min of max_time left" in printed[-1]
    assert "Time left: about 10 min" in printed[-1]
    assert "max_time" not in run("status", "run.db")


@pytest.mark.parametrize(
    ("F", "words"),
    [
        # The reference point is (11, 11). The last result adds 5 x 5 to an area of 21.
        ([[0, 10], [10, 0], [20, 20], [30, 30], [5, 5]], f"added {25 / 46:.2%} of"),
        ([[0, 10], [10, 0], [5, 5], [20, 20], [30, 30]], "added 0.00% of"),
        ([[4], [3], [5], [6], [2]], "moved the best from 3 to 2"),
        ([[4], [3], [5], [6], [3]], "found nothing better"),
        ([[np.nan]] * 4 + [[1]], "found the first feasible design"),
    ],
)
def test_status_says_what_the_last_fifth_has_gained(run, F, words):
    skmoo.NSGA2([(0, 9)], checkpoint="run.db").tell(np.arange(5)[:, None], F)
    assert f"the last fifth of the run (1 result) {words}" in run("status", "run.db")


def test_status_before_the_first_result(run):
    new().ask_trials(3)
    assert run("status", "run.db").splitlines()[::3] == [
        "run.db: 3 trials (3 running)",
        "No results yet.",
    ]


def test_an_export_has_the_columns_of_a_sheet_and_reads_back_as_one(run):
    (opt := new().fit(beam)).ask_sheet("sheet.csv", 2)
    assert run("export", "run.db", "-o", "trials.csv") == "Wrote 22 rows to trials.csv.\n"
    rows, sheet = rows_of("trials.csv"), rows_of("sheet.csv")
    assert list(rows[0]) == [*sheet[0], "state", "pareto", "message", "seconds", "note"]
    assert [{name: row[name] for name in sheet[0]} for row in rows[-2:]] == sheet
    assert [(int(r["id"]), r["state"]) for r in rows] == [(t.id, t.state) for t in opt.trials_]
    assert (rows[6]["mass"], rows[6]["message"]) == ("failed", opt.trials_[6].message)
    assert (rows[0]["note"], {row["alloy"] for row in rows}) == ("'@run 1", {"steel", "'=1+1"})
    before = list(opt.trials_)
    opt.tell_sheet("trials.csv")
    assert list(opt.trials_) == before


def test_an_export_of_the_front(run):
    opt = new().fit(beam)
    run("export", "run.db", "-o", "front.csv", "--front")
    rows = rows_of("front.csv")
    assert [[float(row[name]) for name in GOALS] for row in rows] == opt.pareto_F_.tolist()
    assert [int(row["id"]) for row in rows] == (opt.pareto_indices_ + 1).tolist()


def test_an_export_of_the_front_has_its_steps(run):
    def train(p):
        for k in range(1, p["rounds"] + 1):
            yield p["x"] + 1 / k, k

    space = {"x": (0, 1), "rounds": skmoo.Integer(1, 9)}
    opt = skmoo.ParetoOptimizer(space, max_evals=5, step_variable="rounds", checkpoint="run.db")
    opt.fit(train)
    run("export", "run.db", "-o", "front.csv", "--front")
    points = [{"x": float(r["x"]), "rounds": int(r["rounds"])} for r in rows_of("front.csv")]
    assert points == opt.pareto_X_


def test_in_a_workbook_text_stays_text_and_numbers_stay_whole(run):
    space = {"id": ["=A1", "007"], "seed": [2**53 + 1], "share": [1, 1.0]}
    opt = skmoo.NSGA2(space, checkpoint="run.db")
    points = [{"id": a, "seed": 2**53 + 1, "share": b} for a, b in [("=A1", 1), ("007", 1.0)]]
    opt.tell(points, [[0.1], [0.2]], info=[{"state": "-2+3"}, {"state": [1, "é"]}])
    run("export", "run.db", "-o", "trials.xlsx")
    sheet = openpyxl.load_workbook("trials.xlsx").active
    assert all(cell.data_type != "f" for row in sheet.iter_rows() for cell in row)
    columns = {heading: cells for heading, *cells in sheet.iter_cols(values_only=True)}
    assert {name: columns[name] for name in ("id_", *space, "f0", "state_")} == {
        "id_": [1, 2],
        "id": ["=A1", "007"],
        "seed": [str(2**53 + 1)] * 2,
        "share": ["1", "1.0"],
        "f0": [0.1, 0.2],
        "state_": ["-2+3", '[1, "é"]'],
    }


def study(name, n=6):
    def objective(trial):
        trial.set_user_attr("host", "node")
        return (x := trial.suggest_float("x", 0, 1)), 1 - x

    options = {"storage": "sqlite:///studies.db", "directions": ["minimize"] * 2}
    (made := optuna.create_study(study_name=name, **options)).optimize(objective, n_trials=n)
    return made


def test_a_study_is_read_by_its_url(run, tmp_path):
    url, first = "sqlite:///studies.db", study("beam")
    assert skmoo.load(url).pareto_X_ == skmoo.load(first).pareto_X_
    assert len(skmoo.ParetoOptimizer({"x": (0, 1)}, related=[url]).ask(1)) == 1
    study("wing", 2)
    before = files(tmp_path)
    assert skmoo.load(url, "wing").n_evals_ == skmoo.load(url, study_name="wing").n_evals_ == 2
    assert run("status", url, "--study", "beam").startswith("beam: 6 trials (6 complete)")
    assert files(tmp_path) == before
    run("export", url, "--study", "beam", "-o", "trials.csv")
    exported = [(int(row["id"]), float(row["x"]), row["host"]) for row in rows_of("trials.csv")]
    assert exported == [(t.number, t.params["x"], "node") for t in first.trials]
    run("report", url, "--study", "wing", "-o", "wing.html")
    assert '"title":"wing"' in (tmp_path / "wing.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("status gone.db", "no checkpoint at"),
        ("status sheet.csv", "not a skmoo checkpoint"),
        ("status .", "it is a folder"),
        ("status studies.db", "sqlite:///"),
        ("status run.db --study beam", "needs the URL"),
        ("status sqlite:///gone.db", "no Optuna storage at"),
        ("status sqlite:///run.db", "cannot be read as an Optuna storage"),
        ("status sqlite:///studies.db", "['beam', 'wing']"),
        ("status sqlite:///studies.db --study bean", "no study 'bean'"),
        ("status nosuch://me:secret@/db", "cannot be read as an Optuna storage"),
        ("report run.db -o run.db", "is a database"),
        ("report run.db -o gone/run.html", "a folder that exists"),
        ("export run.db -o trials.json", ".csv or .xlsx"),
        ("export run.db -o sheet.csv", "a sheet that this run reads from"),
        ("export run.db", "-o"),
        ("stats run.db", "invalid choice"),
        ("", "required"),
    ],
)
def test_an_error_is_one_line_and_changes_nothing(command, words, capsys, tmp_path):
    new(max_evals=3).fit(beam).ask_sheet("sheet.csv", 1)
    for name in ("beam", "wing") * ("studies" in command):
        study(name, 1)
    before, _ = files(tmp_path), capsys.readouterr()
    with pytest.raises(SystemExit, match=r"^[12]$"):
        sys.exit(main(command.split()))
    printed = capsys.readouterr()
    (line,) = printed.err.splitlines()
    assert line.startswith("skmoo: error: ") and words in line and "secret" not in line
    assert printed.out == "" and files(tmp_path) == before
