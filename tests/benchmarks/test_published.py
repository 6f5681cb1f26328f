import csv
import json

import numpy as np
import pytest

import skmoo
from benchmarks.published import runner
from benchmarks.published.__main__ import main
from benchmarks.published.claims import verdict
from benchmarks.published.rows import ROWS, Row
from benchmarks.published.second_definitions import Redefined


def test_the_rows_are_the_papers(shared):
    with open(shared / "papers" / "published_igd.csv") as file:
        listed = {(entry["algorithm"], entry["problem"]): entry for entry in csv.DictReader(file)}
    assert len(ROWS) == len(listed)
    for row in ROWS:
        entry, problem = listed[row.algorithm, row.problem], row.build(shared / "oracles")
        sizes = problem.n_obj, problem.n_var, row.sizes(problem.n_obj)[0], row.max_evals
        names = "n_obj", "n_var", "pop_size", "max_evals", "igd", "std", "best_in_table"
        if row.algorithm == "MOLSRTDE" and row.problem[:4] == "DTLZ" and row.problem != "DTLZ1":
            entry["n_var"] = 10  # The list has the suite's usual sizes, not those that were run.
        assert (*sizes, *row[3:6]) == tuple(float(entry[name] or 0) for name in names)
        assert row.summary([0, 0, 3]) == {"mean": 1, "median": 0}[entry["statistic"]]
        assert f"{row.front_file}.npz" == entry["front_file"]


def test_the_second_oka2_is_that_of_the_competition(shared):
    values = json.loads((shared / "oracles" / "variants" / "oka2_cec2007.json").read_text())
    X, F = (values["problems"]["OKA2"][key] for key in "XF")
    np.testing.assert_allclose(Redefined("OKA2").evaluate(X).F, F, atol=1e-12)


def test_the_second_uf5_and_uf6_on_worked_cases():
    j = np.arange(2, 31)
    offsets = 0.5 * (j % 2)  # Only the odd variables, which add to the first objective, are off.
    X = [[0.025, *(np.sin(0.15 * np.pi) + offsets)]]
    np.testing.assert_allclose(Redefined("UF5").evaluate(X).F, [[1.1, 1.05]])
    X = [[0.125, *(np.sin(0.75 * np.pi + np.pi * j / 30) + offsets)]]
    np.testing.assert_allclose(Redefined("UF6").evaluate(X).F, [[0.8, 1.05]])


def test_readings_and_second_definitions_are_counted_apart(tmp_path, capsys, monkeypatch):
    def run(row, method, seed, data):
        is_hit = row.is_redefined or method.params.get("relaxed") == "main"
        return row.front(data) + (0 if is_hit else 9)

    monkeypatch.setattr(runner, "run", run)
    main(["--problem", "MW1", "UF6", "--seeds", "1", "--cache", str(tmp_path)])
    counts = [text for text in capsys.readouterr().out.splitlines() if "Reproduced" in text]
    assert [text.removeprefix("| Reproduced |  |  |") for text in counts] == [
        " 0 of 1 | 1 of 1 |",
        " 0 of 1 |",
        " 1 of 1 |",
    ]


def test_the_threshold_is_the_wider_of_two_deviations_and_15_percent():
    assert Row("RDEx", "ZDT1", "zdt", 2.0, 0.1).threshold == 2.3
    assert Row("RDEx", "ZDT1", "zdt", 2.0, 0.5).threshold == 3


def test_a_large_population_is_cut_to_spread_points():
    x = np.linspace(0, 1, 9)
    assert runner.cut(np.column_stack([x, 1 - x]), 3)[:, 0].tolist() == [0, 0.5, 1]
    assert runner.cut(np.column_stack([x, 1 - x, x]), 3)[:, 0].tolist() == [0, 1, 0.5]


def test_verdicts_need_significance_and_respect_the_direction():
    low, high = [1, 2, 3, 4, 5], [6, 7, 8, 9, np.inf]
    assert verdict(low, high, larger_wins=False) == (pytest.approx(2 / 252), "better")
    assert verdict(low, high, larger_wins=True)[1] == "worse"
    assert verdict(low, [2.5, *high[1:]], larger_wins=False)[1] == "tie"
    assert verdict([1, 1], [1, 1], larger_wins=False) == (1, "tie")


def test_the_command_says_whose_fronts_it_uses_and_resumes(tmp_path, capsys, monkeypatch):
    arguments = ["--problem", "zdt1", "--seeds", "1", "--cache", str(tmp_path / "cache")]
    main(arguments)
    printed = capsys.readouterr().out
    assert "problems' own fronts" in printed and "| Reproduced |  |  | 1 of 1 |" in printed
    monkeypatch.delattr(runner, "run")
    (tmp_path / "fronts").mkdir()
    np.savez(tmp_path / "fronts" / "zdt.npz", ZDT1=skmoo.problems.get("ZDT1").pareto_front() - 1)
    main([str(tmp_path), *arguments])
    printed = capsys.readouterr().out
    assert "own fronts" not in printed and "| Reproduced |  |  | 0 of 1 |" in printed


def test_another_optimizer_is_counted_against_the_paper_and_the_best(tmp_path, capsys):
    arguments = ["--problem", "SYMPART", "--seeds", "1", "--cache", str(tmp_path)]
    main([*arguments, "--optimizer", "NSGA2", "--params", '{"pop_size": 70}'])
    assert "| all | 1 | 1 | 1 | 0 |" in capsys.readouterr().out


def test_claims_are_reported_with_their_tests(tmp_path, capsys):
    main(["--claims", "--problem", "RE21", "--seeds", "2", "--cache", str(tmp_path)])
    printed = capsys.readouterr().out
    assert "| RE21 | hypervolume | 0.88" in printed and "Better in 0, tied in 3" in printed
