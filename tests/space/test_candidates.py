import pickle

import numpy as np
import pandas as pd
import pytest

import skmoo
from skmoo import Candidates


@pytest.fixture
def table():
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "name": [f"part {i}" for i in range(90)],
            "mass": rng.lognormal(0, 3, 90),
            "holes": rng.integers(1, 5, 90),
            "alloy": rng.choice(["steel", "alu", "None"], 90),
            "coated": rng.random(90) < 0.5,
        }
    )


def objective(p):
    return np.log(p["mass"]) + p["holes"], p["coated"] + (p["alloy"] == "alu") - np.log(p["mass"])


def test_every_row_is_proposed_once_as_it_is(make, table, path):
    seen, rows = [], table.to_dict("records")
    opt = make(Candidates(pd.concat([table, table[:5]])), max_evals=200, checkpoint=path)
    opt.fit(lambda p: seen.append(p) or objective(p))
    assert opt.done and sorted(map(repr, seen)) == sorted(map(repr, rows))
    assert skmoo.load(path).pareto_X_ == opt.pareto_X_
    copy = pickle.loads(pickle.dumps(opt))
    assert copy.done and copy.pareto_X_ == opt.pareto_X_


@pytest.mark.parametrize(
    "rows",
    [
        [{"kind": "svm", "C": 1.0}, {"kind": "tree", "depth": 3}, {"depth": None, "kind": "tree"}],
        [{"x": 1}, {"x": 1.5}, {"x": None}, {"x": 2**60 + 1}, {"x": float("inf")}],
        [{"smiles": "C" * n} for n in range(1, 40)],
        [{"size": 1, "colour": f"c{n}"} for n in range(30) for _ in range(3)],
        [{"layers": (8, 8)}, {"layers": (16,)}],
        [{"only": 1.0}],
    ],
    ids=["branches", "odd numbers", "names", "twins", "tuples", "one"],
)
def test_odd_tables_come_back_whole(rows):
    seen = []
    skmoo.ParetoOptimizer(Candidates(rows), max_evals=99, random_state=0).fit(
        lambda p: seen.append(p) or (len(seen) % 5, len(seen) % 3)
    )
    assert all(row in seen for row in rows) and all(p in rows for p in seen)
    assert len(seen) == len({repr(sorted(row.items())) for row in rows})


@pytest.mark.needs("learning")
def test_the_default_finds_the_front_early_whatever_the_names():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.random((3000, 3)), columns=list("abc")).assign(
        id=lambda t: t.index.astype(str)
    )
    F = np.column_stack([table.a + table.b, 1 - table.a + table.c])
    opt = skmoo.ParetoOptimizer(Candidates(table), max_evals=40, random_state=0)
    opt.fit(lambda p: F[int(p["id"])])
    assert opt.score([1.2, 1.2]) > 0.95 * skmoo.metrics.hypervolume(F, [1.2, 1.2])


def test_a_told_point_must_be_a_row(nsga2, table):
    opt = nsga2(Candidates(table))
    first, second = table[:2].to_dict("records")
    with pytest.raises(ValueError, match="not one of the candidates"):
        opt.tell(first | {"mass": second["mass"]}, [1, 2])
    opt.tell(table[:1].astype({"mass": "float32"}), [[1, 2]])
    assert opt.pareto_X_ == [first]


def test_a_changed_table_needs_adopt_and_keeps_its_results(nsga2, table, path):
    nsga2(Candidates(table[:20]), max_evals=20, checkpoint=path).fit(objective)
    later = nsga2(Candidates(table[5:30]), max_evals=99, checkpoint=path)
    with pytest.raises(ValueError, match="another space"):
        later.ask()
    history = later.adopt().fit(objective).history_
    assert sorted(history["name"]) == sorted(table.name[:30])
    assert set(history["name"][history["outside"]]) == set(table.name[:5])


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ([], "empty"),
        ([{}], "empty"),
        (pd.DataFrame({"a": []}), "empty"),
        ([[1, 2]], "list of dicts"),
        ("table.csv", "list of dicts"),
        (pd.DataFrame([[1, 2]]), "strings"),
        (pd.DataFrame([[1, 2]], columns=["a", "a"]), "one name"),
        ([{"a": 1}] * 2_000_001, "at most 2,000,000"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_table_is_refused_with_its_cause(given, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        Candidates(given)
