"""Orders, subsets, mixtures, arrays and ordinals."""

import io
import itertools
import math
import pickle

import numpy as np
import pandas as pd
import pytest

import skmoo
from skmoo import Integer, Mixture, Ordinal, Permutation, Real, Subset
from skmoo._space.parse import parse_space

SPACE = {
    "order": Permutation(list("abcdef")),
    "some": Subset(range(10), min_size=1, max_size=4),
    "mix": Mixture({"x": (10, 50), "y": (0, 100), "z": (0, 30)}, total=100),
    "w": Real(0, [1, 2, 3]),
    "k": Integer(1, 5, shape=(2, 2)),
    "level": Ordinal(["low", "mid", "high"]),
}
BRANCHES = [SPACE | {"kind": ["full"]}, {"kind": ["bare"], "order": SPACE["order"], "r": (0, 1)}]
DIRECTIONS = {"cost": "min", "worth": "max"}


def objective(p):
    if "mix" not in p:
        return p["order"].index("a") + p["r"], p["r"]
    cost = p["order"].index("a") + len(p["some"]) + p["mix"]["x"] / 10 + p["w"].sum()
    return cost, sum(p["some"]) + p["k"].sum() + p["mix"]["x"] + (p["level"] == "high")


def check(p):
    assert type(p["order"]) is tuple and sorted(p["order"]) == list("abcdef")
    if "mix" in p:
        assert type(p["some"]) is tuple and p["some"] == tuple(sorted(set(p["some"])))
        assert 1 <= len(p["some"]) <= 4
        assert math.isclose(sum(p["mix"].values()), 100, rel_tol=1e-11)
        assert 10 <= p["mix"]["x"] <= 50 and 0 <= p["mix"]["z"] <= 30 and p["mix"]["y"] >= 0
        assert p["w"].shape == (3,) and (p["w"] >= 0).all() and (p["w"] <= [1, 2, 3]).all()
        assert (
            p["k"].shape == (2, 2)
            and p["k"].dtype.kind == "i"
            and set(p["k"].flat) <= {*range(1, 6)}
        )
    return objective(p)


@pytest.mark.parametrize("space", [SPACE, BRANCHES], ids=["dict", "branches"])
def test_every_optimizer_hands_out_valid_new_points_that_stay_readable(make, space, path):
    seen = []
    opt = make(space, directions=DIRECTIONS, max_evals=32, checkpoint=path)
    opt.fit(lambda p: seen.append(repr(p)) or check(p), errors="raise")
    assert len(set(seen)) == 32
    for other in (skmoo.load(path), pickle.loads(pickle.dumps(opt))):
        for theirs, ours in zip(other.pareto_X_, opt.pareto_X_, strict=True):
            assert repr(sorted(theirs.items())) == repr(sorted(ours.items()))
    text = pd.DataFrame(opt.history_).to_csv(index=False)
    for table in (opt.history_, pd.DataFrame(opt.history_), pd.read_csv(io.StringIO(text))):
        again = skmoo.NSGA2(space, directions=DIRECTIONS)
        again.tell(table, table)
        assert [objective(p) for p in again.pareto_X_] == pytest.approx(opt.pareto_F_)


def test_a_resumed_run_goes_on_as_an_unbroken_one(path):
    def run(**params):
        return skmoo.ParetoOptimizer(SPACE, max_evals=24, random_state=0, **params)

    run(checkpoint=path).partial_fit(objective, 15)
    resumed, whole = run(checkpoint=path).fit(objective), run().fit(objective)
    assert resumed.history_["f0"].tolist() == whole.history_["f0"].tolist()


@pytest.mark.parametrize(
    ("variable", "n"),
    [
        (Permutation(["a", "b", "c", "d"]), 24),
        (Permutation([None]), 1),
        (Subset(range(5)), 32),
        (Subset(range(40), min_size=39), 41),
        (Subset(range(6), min_size=2, max_size=2), 15),
        (Integer([0, 0, 7], [1, 2, 7]), 6),
        (Mixture({"a": (0.25, 0.25), "b": (0, 1)}), 1),
        (Ordinal([None, "x", 3]), 3),
    ],
    ids=repr,
)
def test_a_finite_space_is_used_up(make, variable, n):
    opt = make({"v": variable}, max_evals=100).fit(lambda p: (len(repr(p)), hash(repr(p)) % 7))
    assert opt.done and len(set(map(repr, opt.history_["v"]))) == opt.n_evals_ == n


@pytest.mark.parametrize("seed", range(20))
def test_any_unit_row_gives_a_mixture_within_its_bounds(seed):
    rng = np.random.default_rng(seed)
    centre = rng.dirichlet(np.ones(k := rng.integers(2, 12))) * (
        total := 10.0 ** rng.integers(-3, 4)
    )
    low, high = centre * rng.random(k).round(1), centre * (1 + 3 * rng.random(k).round(1))
    space = parse_space({"m": Mixture(dict(enumerate(zip(low, high, strict=True))), total=total)})
    U = np.vstack([rng.random((50, k)), rng.integers(2, size=(50, k))])
    V = space.decode(np.vstack([U, space.scatter(U.copy())]))
    assert (low <= V).all() and (high >= V).all()
    assert V.sum(axis=1) == pytest.approx(total, rel=1e-11)
    assert space.decode(space.encode(V)) == pytest.approx(V, abs=1e-12 * total)


def test_first_samples_cover_sparse_subsets_and_inner_mixtures(nsga2):
    points = nsga2({"s": Subset(range(300)), "m": Mixture(range(8))}, pop_size=200).ask()
    sizes = np.array([len(p["s"]) for p in points])
    assert (sizes < 10).mean() > 0.25 and (sizes > 100).mean() > 0.1
    assert min(min(p["m"].values()) for p in points) > 0


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Permutation(["a", "b", "a"]), "'a' is repeated"),
        (lambda: Subset([1, 2, 2]), "2 is repeated"),
        (lambda: Ordinal(["a", "a"]), "repeated"),
        (lambda: Mixture(["a", "a"]), "repeated"),
        (lambda: Permutation([]), "at least one"),
        (lambda: Permutation({1, 2}), "must be a list"),
        (lambda: Permutation(5), "must be a list"),
        (lambda: Permutation(range(10**12)), "at most 100,000"),
        (lambda: Subset(itertools.count()), "at most 100,000"),
        (lambda: Subset(range(3), min_size=4), "min_size"),
        (lambda: Subset(range(3), min_size=2, max_size=1), "max_size"),
        (lambda: Mixture({"a": (0.6, 1), "b": (0.6, 1)}), "lower bounds add up to 1.2"),
        (lambda: Mixture({"a": (0, 1), "b": (0, 1)}, total=3), "upper bounds add up to 2"),
        (lambda: Mixture({"a": (1, 0), "b": (0, 1)}), "reversed"),
        (lambda: Mixture({"a": 0.5, "b": (0, 1)}), "low, high"),
        (lambda: Mixture(["a", "b"], total=0), "above 0"),
        (lambda: Real(0, [1, 2], shape=3), "fit its shape"),
        (lambda: Real([0, 3], [1, 2]), "reversed"),
        (lambda: Real(0, 1, shape=0), "shape"),
        (lambda: Real(0, 1, shape=(10**6, 10**6)), "at most 100,000"),
        (lambda: Integer(0, [1.5, 2]), "integer"),
        (lambda: skmoo.NSGA2([Real(0, 1, shape=2)]).ask(), "needs a dict"),
        (lambda: skmoo.NSGA2([Permutation([1, 2])]).ask(), "needs a dict"),
        (lambda: parse_space({n: Real(0, 1, shape=60_000) for n in "ab"}), "at most 100,000"),
    ],
)
def test_a_bad_variable_is_refused_with_its_cause(build, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        build()


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("order", tuple("abcde"), "lacks 'f'"),
        ("order", tuple("aacdef"), "repeats 'a'"),
        ("order", tuple("abcdez"), "unknown item 'z'"),
        ("order", set("abcdef"), "no order"),
        ("order", "abcdef", "not a tuple"),
        ("some", (), "1 to 4"),
        ("some", 3, "not a tuple"),
        ("mix", {"x": 20, "y": 20, "z": 20}, "adds up to 60"),
        ("mix", {"x": 60, "y": 40, "z": 0}, "'x' is out of bounds"),
        ("mix", {"x": 20, "y": 80}, "lacks 'z'"),
        ("mix", [20, 60, 20], "not a dict"),
        ("w", [0, 1], r"shape \(2,\)"),
        ("w", [0, 2.5, 1], r"2.5 at \[1\]"),
        ("w", [0, np.nan, 1], r"nan at \[1\]"),
        ("k", [[1, 2], [3, 4.5]], r"4.5 at \[1 1\]"),
        ("level", "top", "one of"),
    ],
)
def test_a_told_value_of_the_wrong_kind_changes_nothing(nsga2, name, value, cause):
    opt = nsga2(SPACE)
    (point,) = opt.ask(1)
    with pytest.raises(ValueError, match=f"{name}.*{cause}"):
        opt.tell(point | {name: value}, [1, 2])
    assert opt.n_evals_ == 0 and len(opt.pending_) == 1


def test_told_values_may_come_in_other_containers_and_rounded(nsga2):
    opt = nsga2(SPACE)
    (point,) = opt.ask(1)
    point["order"], point["some"] = np.array(point["order"]), set(point["some"])
    point["mix"], point["w"] = pd.Series(point["mix"]).round(1)[::-1], point["w"].round(3).tolist()
    opt.tell(point, [1, 2])
    assert opt.pending_ == [] and opt.pareto_X_[0]["mix"] == point["mix"].to_dict()


def test_changing_a_point_changes_nothing_in_the_run(nsga2):
    def careless(p):
        values = objective(p)
        p["w"] += 9
        p["mix"].clear()
        return values

    opt = nsga2(SPACE, max_evals=16).fit(careless)
    assert [check(p) for p in opt.pareto_X_] == pytest.approx(opt.pareto_F_)


@pytest.mark.parametrize("choices", [[(0, 1)] * 3, [[0, 1] for _ in range(3)], [1, 2, 2]])
def test_a_repeated_choice_points_to_shape(nsga2, choices):
    with pytest.warns(UserWarning, match="'w' repeat.*shape="):
        nsga2({"w": choices}).ask(1)


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_a_sheet_has_a_column_for_each_share_and_gives_back_the_points(nsga2, tmp_path, suffix):
    space = SPACE | {"some": Subset(["a;b", 'say "x"', "=1", "(none)", 2], max_size=2)}
    opt, sheet = nsga2(space, directions=DIRECTIONS), tmp_path / f"lab.{suffix}"
    opt.ask_sheet(sheet, 30)
    asked, options = opt.pending_, {"dtype": str, "keep_default_na": False}
    table = (pd.read_csv if suffix == "csv" else pd.read_excel)(sheet, **options)
    assert {"order", "mix[x]", "w[2]", "k[1 0]"} < set(table) and () in [p["some"] for p in asked]
    table[["cost", "worth"]] = [[i, i] for i in range(30)]
    table.loc[0, "order"], asked[0]["order"] = "F, e, d, c, b, a", tuple("fedcba")
    table.to_csv(sheet := sheet.with_suffix(".csv"), index=False)
    opt.tell_sheet(sheet)
    assert repr(opt.pareto_X_) == repr(asked)
    table.loc[1, "order"] = "a; b"
    table.to_csv(sheet, index=False)
    with pytest.raises(ValueError, match=r"row 3, column 'order'.*lacks 'c'"):
        opt.tell_sheet(sheet)


def test_adopt_takes_more_items_and_narrower_bounds(nsga2, path):
    old = nsga2(SPACE, max_evals=16, checkpoint=path).fit(objective).history_
    space = SPACE | {"some": Subset(range(12, -1, -1), max_size=2), "w": Real(0, 2.5, shape=3)}
    with pytest.raises(ValueError, match="another space"):
        nsga2(space, checkpoint=path).ask()
    new = nsga2(space, checkpoint=path).adopt().history_
    assert [s[::-1] for s in new["some"]] == list(old["some"])
    assert list(new["outside"]) == [
        len(s) > 2 or w.max() > 2.5 for s, w in zip(old["some"], old["w"], strict=True)
    ]


def test_summary_importance_and_estimates_read_blocks(nsga2):
    opt, text = nsga2(SPACE, max_evals=80, pop_size=80), io.StringIO()
    opt.fit(lambda p: (len(p["some"]), p["mix"]["x"])).summary(file=text)
    assert "{'x': 1" in text.getvalue()
    shares = opt.importance()
    assert shares["f0"]["some"] > 0.9 and shares["f1"]["mix"] > 0.9
    points = nsga2(SPACE, random_state=1).ask(5)
    truth = [(len(p["some"]), p["mix"]["x"]) for p in points]
    assert opt.estimate(points)[0] == pytest.approx(np.array(truth), abs=0.3)


def test_every_optimizer_shortens_a_tour(make):
    def length(p):
        return np.abs(np.diff(p["tour"])).sum(), p["tour"].index(0)

    opt = make({"tour": Permutation(range(12))}, max_evals=3100, pop_size=20)
    opt.fit(lambda points: np.array(list(map(length, points))), vectorized=True)
    assert opt.pareto_F_[:, 0].min() <= 14  # The best is 11, and that of as many random ones 20.


@pytest.mark.needs("learning")
def test_the_default_finds_a_whole_sparse_front():
    gains = np.full(150, -0.002)
    gains[::25] = [0.02, 0.03, 0.05, 0.06, 0.08, 0.1]

    def errors(points):
        return [(1 - gains[list(p["s"])].sum(), len(p["s"])) for p in points]

    opt = skmoo.ParetoOptimizer({"s": Subset(range(150))}, max_evals=3001, random_state=0)
    front = opt.fit(errors, vectorized=True).pareto_X_
    assert [p["s"] for p in front] == [tuple(range(start, 150, 25)) for start in range(0, 151, 25)]


@pytest.mark.needs("linear equalities")
def test_the_default_meets_a_linear_equality_on_a_mixture():
    def blend(p):
        a, b, c, d = p["m"].values()
        return skmoo.Outcome([a + 3 * d, b * b + c], H=[0.1 * a + 0.3 * b + 0.5 * c - 0.25])

    opt = skmoo.ParetoOptimizer({"m": Mixture(list("abcd"))}, max_evals=30, random_state=0)
    assert opt.fit(blend).history_["feasible"][15:].mean() > 0.8


def test_ten_thousand_items_run(make):
    space = {
        "o": Permutation(range(10_000)),
        "s": Subset(range(10_000)),
        "k": Integer(0, 9, shape=9999),
    }
    opt = make(space, max_evals=16).fit(lambda p: (p["o"][0], len(p["s"]) + p["k"][0]))
    opt.tell(opt.ask(1), [[-1, -1]])
    assert len(set(opt.predict()["o"])) == 10_000
