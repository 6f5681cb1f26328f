import io
from xml.etree import ElementTree

import numpy as np
import optuna
import pytest

import skmoo


def lines_of(run, *args):
    file = io.StringIO()
    assert run.summary(*args, file=file) is None
    return file.getvalue().splitlines()


def beam(**options):
    space = {"width": skmoo.Real(0, 10), "alloy": ["steel", None]}
    optimizer = skmoo.NSGA2(space, directions={"mass": "minimize", "load": "maximize"}, **options)
    F = [[1, 10], [2, 25000.4], [3, 30000], [3, 5], [0, 99], [np.nan, 0]]
    points = [{"width": i / 3, "alloy": None if i else "steel"} for i in range(len(F))]
    optimizer.tell(points, F, G=[0, 0, 0, 0, 1, 0])
    return optimizer


def test_counts_and_table_in_the_users_signs(capsys):
    beam().summary()
    assert capsys.readouterr().out == (
        "6 evaluations: 4 feasible, 1 infeasible, 1 failed\n"
        "  1 x The objective 'mass' is None, NaN or masked.\n"
        "Binding, of the front's 3 designs: g0 on 3\n"
        "3 on the front (* balanced):\n"
        "\n"
        "     mass (min)  load (max)  |    width  alloy\n"
        "  0           1          10  |        0  steel\n"
        "* 1           2       25000  |  0.33333   None\n"
        "  2           3       30000  |  0.66667   None\n"
    )


def test_a_loaded_checkpoint_reads_the_same(tmp_path):
    optimizer = beam(checkpoint=tmp_path / "run")
    assert lines_of(skmoo.load(tmp_path / "run")) == lines_of(optimizer)


@pytest.mark.parametrize("k", [1, 2, 4, 7])
def test_rows_are_spread_and_hold_the_balanced_point(k):
    x = np.linspace(0, 1, 101)
    optimizer = skmoo.NSGA2([(0, 1)])
    optimizer.tell(x[:, None], np.column_stack([x, (1 - x) ** 4]))
    _, title, _, _, *rows = lines_of(optimizer, k)
    assert title == f"101 on the front, {k} shown (* balanced):"
    shown = [float(row.split()[-1]) for row in rows]
    assert len(set(shown)) == k
    assert [x for x, row in zip(shown, rows, strict=True) if "*" in row] == [0.28]
    assert optimizer.predict() == pytest.approx([0.28])
    assert k < 3 or (shown[0], shown[-1]) == (0, 1)


def test_without_a_feasible_result_the_closest_are_shown():
    optimizer = skmoo.NSGA2([(0, 9)])
    optimizer.tell([[1], [2], [3], [4]], [1, 2, 3, None], G=[5, 0.5, 2, 0])
    _, _, missed, title, _, headings, *rows = lines_of(optimizer, 2)
    assert missed == "The closest misses g0 = 0.5 (must be at most 0, and no result meets it)"
    assert title == "The front is empty; the 2 closest to feasible:"
    assert headings.split() == ["f0", "(min)", "violation", "|", "x0"]
    assert [row.split() for row in rows] == [["1", "2", "0.5", "|", "2"], ["2", "3", "2", "|", "3"]]


def test_causes_of_failure_are_counted():
    def objective(point):
        if point["n"]:
            raise OSError(f"code\n{min(point['n'], 5)}")
        return 1.0

    optimizer = skmoo.NSGA2({"n": skmoo.Integer(0, 7)}, max_evals=8, random_state=0)
    with pytest.warns(Warning, match="failed"):
        lines = lines_of(optimizer.fit(objective))
    assert lines[:2] == [
        "8 evaluations: 1 feasible, 0 infeasible, 7 failed",
        "  3 x OSError: code 5",
    ]
    assert lines[4:6] == ["  and 2 other causes", "1 on the front (* best):"]


def test_no_results_and_only_failures():
    optimizer = skmoo.NSGA2([(0, 1)])
    assert lines_of(optimizer) == lines_of(skmoo.NSGA2()) == ["No evaluations yet."]
    optimizer.tell([0.5], None)
    assert lines_of(optimizer) == [
        "1 evaluation: 0 feasible, 0 infeasible, 1 failed",
        "  1 x No result: the objectives are None, NaN, infinite or masked.",
    ]
    with pytest.raises(ValueError, match="k must be"):
        optimizer.summary(0)


def test_many_variables_and_long_choices_fit_in_a_line():
    space = {"text": ["a\n" * 99], **{f"variable{j}": (0, 1) for j in range(200)}}
    optimizer = skmoo.NSGA2([space, {"other": [1]}], random_state=0)
    points = optimizer.ask(4)
    optimizer.tell(points, [[i, -i] for i in range(4)])
    lines = lines_of(optimizer)
    assert max(map(len, lines)) <= 120
    blocks = [block.splitlines() for block in "\n".join(lines).split("\n\n")[1:]]
    shown = {}
    for headings, *rows in blocks:
        assert [row[:3] for row in rows] == [row[:3] for row in blocks[0][1:]]
        names = [name for name in headings.split() if name.startswith("variable")]
        shown |= dict.fromkeys(names)
    assert list(shown) == list(space)[1:]


def test_a_long_mixture_gets_a_column_for_each_part():
    parts = [f"ingredient{k}" for k in range(12)]
    optimizer = skmoo.NSGA2({"blend": skmoo.Mixture(parts)}, random_state=0)
    optimizer.tell(optimizer.ask(1), [[1, 2]])
    assert all(f"blend[{part}]" in "".join(lines_of(optimizer)) for part in parts)


def test_close_values_get_the_digits_that_tell_them_apart():
    optimizer = skmoo.NSGA2([(2400, 2401)])
    optimizer.tell([[2400.003], [2400.027]], [[2400.003, 1], [2400.027, 0]])
    rows = [row.replace("*", "").split() for row in lines_of(optimizer)[-2:]]
    assert [(row[1], row[-1]) for row in rows] == [("2400.003",) * 2, ("2400.027",) * 2]


def test_users_text_cannot_steer_a_terminal():
    optimizer = skmoo.NSGA2({"\x1b[2J": ["\x1b[31m"]}, directions={"a\x07": "min"})
    optimizer.tell(optimizer.ask(1), [1.0])
    assert all(line.isprintable() for line in lines_of(optimizer))


def test_a_pruned_trial_is_no_failure():
    study = optuna.create_study()
    for state in ("COMPLETE", "PRUNED", "PRUNED", "FAIL"):
        value = 1.0 if state == "COMPLETE" else None
        study.tell(study.ask(), value, optuna.trial.TrialState[state])
    assert lines_of(skmoo.load(study))[:3] == [
        "4 trials: 1 feasible, 0 infeasible, 2 stopped early, 1 failed",
        "  1 x The trial failed.",
        "1 on the front (* best):",
    ]


def test_an_unknown_standard_error_is_not_0():
    optimizer = skmoo.ParetoOptimizer([(0, 1)], noisy=True)
    optimizer.tell([0.5], [1, 2])
    assert lines_of(optimizer)[-1].split() == ["*", "0", "1", "?", "2", "?", "|", "0.5"]


def test_a_notebook_shows_the_front_as_text_and_nothing_else():
    optimizer = skmoo.NSGA2({"<i>": ["<img src=x>$a$"]}, directions={"<b>": "min", "g": "max"})
    assert "Parameters" in optimizer._repr_mimebundle_()["text/html"]
    optimizer.tell(optimizer.ask(1), [[1.25, 7.5]])
    bundle = optimizer._repr_mimebundle_()
    assert bundle["text/plain"] == repr(optimizer)
    page = ElementTree.fromstring(bundle["text/html"].replace("<br>", " "))
    assert [[cell.text for cell in row][1:] for row in page.iter("tr")] == [
        ["<b> (min)", "g (max)", "<i>"],
        ["1.25", "7.5", "<img src=x>$a$"],
    ]
    assert optimizer._repr_html_() == bundle["text/html"]
    assert skmoo.NSGA2()._repr_mimebundle_()["text/plain"] == "NSGA2()"
