"""What the fingerprint of a search notices, and what it passes over."""

import inspect
import json
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.experimental import enable_halving_search_cv, enable_iterative_imputer  # noqa: F401
from sklearn.linear_model import Ridge
from sklearn.metrics import fbeta_score, get_scorer, get_scorer_names, make_scorer
from sklearn.utils import all_estimators

from skmoo.integrations._sklearn.fingerprint import differences, digest, fingerprint
from skmoo.integrations._sklearn.metrics import scorer_parts

SCRIPT = """
import dataclasses, functools, logging
import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.metrics import accuracy_score, make_scorer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

SCALE, COSTS, LOG = 2.0, np.array([1, 5]), logging.getLogger("log")
CONFIG = {"cost": 3, "tax": 4, "n_iter": 10}

@functools.cache
def helper(n):
    return helper(n - 1) + 11 if n else 0

@dataclasses.dataclass(slots=True)
class Price:
    each: float
    def __call__(self, n):
        return self.each * n

def make(offset, price):
    @functools.wraps(accuracy_score)
    def gap(a, b, power=1, *, floor=0.0, share=1):
        "Measure."
        LOG.info("scoring")
        if a in {"p", "q", "r"}:
            pass
        rest = [SCALE * x for x in COSTS], CONFIG["cost"], CONFIG.get("tax", 0)
        return np.mean(a - b) ** power + offset + helper(2) + price(rest)
    return gap

class Step(TransformerMixin, BaseEstimator):
    def __init__(self, width=7):
        self.width = width
    def transform(self, X):
        return X[:, : self.width]

value = [
    make_scorer(functools.partial(make(0.25, Price(1.5)), share=0.5), greater_is_better=True),
    make_pipeline(Step(), FunctionTransformer(lambda X: X + 100), FunctionTransformer(np.log)),
]
"""


def of(value):
    return json.loads(json.dumps(fingerprint({"value": value})))


def of_script(text):
    exec(text, names := {"__name__": "__main__"})
    return of(names["value"])


def everything():
    """Return every estimator at its defaults, every named scorer, and the script's values."""
    values = {name: get_scorer(name) for name in get_scorer_names()}
    for name, cls in all_estimators():
        params = inspect.signature(cls).parameters.values()
        needed = [p.name for p in params if p.default is p.empty and p.kind != p.VAR_KEYWORD]
        values[name] = cls(**{n: [("a", Ridge())] if n.endswith("s") else Ridge() for n in needed})
    return [of(value) for value in values.values()] + [of_script(SCRIPT)]


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.slow
def test_every_estimator_has_its_own_fingerprint_in_any_process():
    environment = os.environ | {"PYTHONHASHSEED": "1"}
    code = f"import json, runpy; print(json.dumps(runpy.run_path({__file__!r})['everything']()))"
    theirs = json.loads(subprocess.check_output([sys.executable, "-c", code], env=environment))
    assert theirs == everything()
    estimators = theirs[len(get_scorer_names()) : -1]
    assert len(set(map(str, estimators))) == len(all_estimators())


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("a - b", "b - a"),
        ("gap(a, b", "gap(b, a"),
        ("np.mean", "np.median"),
        ('"q"', '"s"'),
        ("= 2.0", "= 2.5"),
        ("[1, 5]", "[1, 6]"),
        ('"cost": 3', '"cost": 4'),
        ('"tax": 4', '"tax": 5'),
        ("+ 11", "+ 12"),
        ("power=1", "power=2"),
        ("floor=0.0", "floor=0.1"),
        ("0.25", "0.75"),
        ("share=0.5", "share=0.6"),
        ("Price(1.5)", "Price(2.5)"),
        ("each * n", "each + n"),
        ("better=True", "better=False"),
        ("width=7", "width=8"),
        (": self.width]", "self.width :]"),
        ("X + 100", "X + 101"),
        ("np.log", "np.exp"),
    ],
)
def test_an_edit_is_noticed(old, new):
    assert differences(of_script(SCRIPT), of_script(SCRIPT.replace(old, new)))[0]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("\n", "  # A comment.\n\n"),
        ('"Measure."', ""),
        ("rest", "others"),
        ("(a - b)", "(\na\n- b\n)"),
        ('"n_iter": 10', '"n_iter": 20'),
        ('Logger("log")', 'Logger("other")'),
        ("import numpy as np", "np = __import__('numpy')"),
        ("Step()", "Step(7)"),
    ],
)
def test_what_changes_no_score_is_passed_over(old, new):
    assert differences(of_script(SCRIPT), of_script(SCRIPT.replace(old, new))) == ([], [])


def test_another_python_goes_by_the_source():
    def score():
        return 1

    ours = of(score)
    kind, _, python, source = ours["/value/code"]
    for theirs, expected in [
        ([python - 1, source], ([], [])),
        ([python - 1, "other"], (["/value/code"], [])),
        ([python - 1, None], ([], ["/value/code"])),
        ([python, source], (["/value/code"], [])),
    ]:
        assert differences(ours | {"/value/code": [kind, "other", *theirs]}, ours) == expected


def release(**defaults):
    """Return a library's estimator as one release has it."""

    def init(self, **given):
        vars(self).update(defaults | given)

    named = [
        inspect.Parameter(n, inspect.Parameter.KEYWORD_ONLY, default=defaults[n]) for n in defaults
    ]
    this = inspect.Parameter("self", inspect.Parameter.POSITIONAL_OR_KEYWORD)
    init.__signature__ = inspect.Signature([this, *named])
    return type("Model", (BaseEstimator,), {"__init__": init, "__module__": "sklearn.base"})


@pytest.mark.parametrize(
    ("old", "new", "n_sure", "n_unsure"),
    [
        (release(a=1)(), release(a=1, b=[2])(), 0, 0),
        (release(a=1, b=2)(a=3), release(a=1)(a=3), 0, 0),
        (release(a="l2")(), release(a="deprecated")(), 0, 0),
        (release(a=1)(a=2), release(a=2)(a=2), 0, 0),
        (release(a=1)(), release(a=2)(), 0, 1),
        (release(a=1)(), release(a=1, b=2)(b=3), 1, 0),
        (release(a=1)(), release(a=1)(a=1.0), 1, 0),
        (release(a=None)(a=np.float32), release(a=None)(a=np.float64), 1, 0),
        (Ridge(np.float64(2)), Ridge(2.0), 0, 0),
        (
            Ridge(random_state=np.random.RandomState(0)),
            Ridge(random_state=np.random.RandomState(1)),
            0,
            1,
        ),
    ],
    ids=lambda _: "",
)
def test_parameters_across_releases(old, new, n_sure, n_unsure):
    assert tuple(map(len, differences(of([old]), of([new])))) == (n_sure, n_unsure)


def test_data_go_by_their_values():
    days = pd.to_datetime(["2020-01-01", None])
    frame = pd.DataFrame(
        {"text": ["a", None], "n": [1, np.nan], "day": days, "flag": [True, False]}
    )
    frame["zoned"] = days.tz_localize("UTC")
    for types in [
        {"text": object, "day": "M8[ns]", "zoned": "datetime64[ns, UTC]"},
        {"text": "string", "n": "Int64", "day": "M8[s]", "flag": "boolean"},
        {"text": "category", "n": "float32", "zoned": "datetime64[s, UTC]"},
    ]:
        assert digest(frame.astype(types)) == digest(frame)
    others = [frame.assign(**{name: frame[name].array[::-1]}) for name in frame]
    others += [frame, frame.rename(columns={"n": "m"}), frame.fillna({"text": "None"})]
    assert len(set(map(digest, others))) == len(others)
    assert digest(sparse.csc_matrix(np.eye(2))) == digest(sparse.coo_array(np.eye(2, dtype=int)))
    assert digest(sparse.csr_array(np.eye(2))) != digest(sparse.csr_array(np.eye(2)[::-1]))


def test_the_private_parts_of_a_scorer_are_where_we_look():
    scorer = make_scorer(fbeta_score, beta=2, greater_is_better=False)
    expected = {"function": fbeta_score, "sign": -1, "arguments": {"beta": 2}}
    assert scorer_parts(scorer) == expected | {"response": "predict"}


def test_scikit_learn_outside_site_packages_is_not_the_users_code(monkeypatch, tmp_path):
    from sklearn.svm import SVC

    from skmoo.integrations._sklearn.functions import is_own

    monkeypatch.setattr(f"{SVC.__module__}.__file__", str(tmp_path / "sklearn" / "svm.py"))
    assert not is_own(SVC)
