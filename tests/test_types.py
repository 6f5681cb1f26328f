"""What mypy makes of a user's script."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SCRIPT = """
import numpy as np
import skmoo
from integrations import ParetoSampler, ParetoSearchCV

opt = skmoo.ParetoOptimizer({"x": (0, 1)}, max_evals=9, noisy=True).fit(lambda p: p["x"])
print(opt.predict()["x"], opt.predict("f0"), opt.predict(np.ones(1)), opt.predict([{"f0": 1}]))
print(opt.predict({"f0": 1}, limits={"f0": (0, 1)}, tolerances="2%"), opt.get_params())
print(opt.set_params(max_evals=3).choose([1.5]).id, skmoo.load("sqlite:///a.db", "b").pareto_F_)
search = ParetoSearchCV(None, {}, n_iter=3).fit([[1]], [1])
print(search.predict([[1]]), search.best_params_, search.cv_results_, search.pareto_scores_)
opt.predcit()  # error
opt.predict(wieghts=[1])  # error
opt.predict(limits=3)  # error
opt.set_params(max_evals=3).pareto_f_  # error
skmoo.ParetoOptimizer(max_eval=9)  # error
skmoo.NSGA2(popsize=9)  # error
skmoo.RDEx(max_evals="9")  # error
skmoo.Real(0, 1, lgo=True)  # error
ParetoSampler(sed=0)  # error
ParetoSearchCV(None, {}, niter=3)  # error
search.predcit([[1]])  # error
search.predict([[1]], weights=[1])  # error
"""


@pytest.mark.slow
def test_misspelt_members_and_arguments_are_caught_and_nothing_else(tmp_path):
    pytest.importorskip("mypy")
    (script := tmp_path / "script.py").write_text(SCRIPT)
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", os.fspath(script)]
    lines = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout.splitlines()
    found = {int(line.split(".py:")[1].split(":")[0]) for line in lines if ": error:" in line}
    assert found == {k for k, line in enumerate(SCRIPT.split("\n"), 1) if "# error" in line}, lines
