"""Trials as jobs on a queue of outside programs, each in a folder that is named by its id.

`attend` keeps nothing between calls, so it could be run every hour by cron, and `submit` could
call a cluster's scheduler.

Usage: python job_queue.py [jobs]
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import skmoo

SPACE = {"radius": (10, 60), "wall": (0.5, 6), "alloy": ["steel", "alu"]}
GOALS = {"mass": "min", "stiffness": "max"}
N_SLOTS = 3

# Stands for a simulator: it reads input.json, and crashes on thin walls.
SOLVER = """
import json, math
p = json.load(open("input.json"))
if p["radius"] > 40 * p["wall"]:
    raise SystemExit("The wall has buckled.")
density, modulus = {"steel": (7.8, 210), "alu": (2.7, 70)}[p["alloy"]]
area = 2 * math.pi * p["radius"] * p["wall"]
result = {"mass": density * area / 1e3, "stiffness": modulus * area * p["radius"] ** 2 / 2e6}
json.dump(result, open("output.json", "w"))
"""
# Stands for the queue's wrapper, which marks the end of a job however that comes.
JOB = f"""
import pathlib, subprocess, sys
subprocess.run([sys.executable, "-c", {SOLVER!r}], stderr=open("log.txt", "w"))
pathlib.Path("ended").touch()
"""
started: list[subprocess.Popen] = []


def submit(trial: skmoo.Trial, folder: Path) -> None:
    folder.mkdir()
    (folder / "input.json").write_text(json.dumps(trial.x))
    started.append(subprocess.Popen([sys.executable, "-c", JOB], cwd=folder))


def attend(root: Path, budget: int) -> skmoo.Optimizer:
    """Tell the results of the jobs that have ended, and fill the free slots."""
    opt = skmoo.ParetoOptimizer(SPACE, directions=GOALS, checkpoint=root / "run.db")
    for trial in opt.trials_:
        folder = root / str(trial.id)
        if trial.state == "running" and (folder / "ended").exists():
            output, log = folder / "output.json", (folder / "log.txt").read_text().strip()
            result = json.loads(output.read_text()) if output.exists() else None
            opt.tell_trial(trial.id, result, info={"folder": folder.name, "log": log})
    for trial in opt.ask_trials(min(N_SLOTS, budget - opt.n_evals_) - len(opt.pending_)):
        submit(trial, root / str(trial.id))
    return opt


with tempfile.TemporaryDirectory() as root:
    budget = int(sys.argv[1]) if len(sys.argv) > 1 else 40
    while (opt := attend(Path(root), budget)).pending_:
        time.sleep(0.05)
    for job in started:
        job.wait()
    opt.summary()
    best = opt.choose()
    print(
        f"\nThe balanced design is trial {best.id}, in the folder {best.info['folder']}: {best.x}"
    )
