"""Runs every example at a small budget."""

import runpy
import subprocess
import sys
from pathlib import Path

import matplotlib
import pytest
from matplotlib import pyplot

EXAMPLES = sorted((Path(__file__).parents[1] / "examples").glob("*.py"))
BUDGETS = {"filter_design": 100, "lab_loop": 8, "robot_arm": 400, "spring_design": 40}
# These change the state of their process. The others are spared a start-up of seconds.
IN_OWN_PROCESS = {"dask_cluster", *(path.stem for path in EXAMPLES if "optuna" in path.stem)}


@pytest.mark.slow
@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_example_finds_a_front(example, tmp_path, monkeypatch, capfd):
    budget = BUDGETS.get(example.stem, 12)
    arguments = [str(example), str(budget)]
    monkeypatch.chdir(tmp_path)
    if example.stem in IN_OWN_PROCESS:
        subprocess.run([sys.executable, *arguments], check=True, timeout=600)
    else:
        matplotlib.use("agg")
        monkeypatch.setattr(sys, "argv", arguments)
        runpy.run_path(str(example), run_name="__main__")
        pyplot.close("all")
    output = capfd.readouterr().out
    assert "on the front" in output
    assert any(
        f"{budget} {noun}" in output for noun in ("evaluations", "candidates", "forests", "trials")
    )
    picture = f"{example.stem}.png"
    promised = [picture] if picture in example.read_text(encoding="utf-8") else []
    assert [path.name for path in tmp_path.iterdir()] == promised
