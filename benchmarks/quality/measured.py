"""Tasks on other people's measurements, which the project does not hold.

The manual's page on quality credits their makers, and says where to get the files.
"""

import csv
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.quality.problem import Problem, unconstrained

FOLDERS: dict[str, Path] = {}  # By the option of the command line that gives it.

Row = dict[str, str]


def _rows(file: str) -> list[Row]:
    with (FOLDERS["tables"] / file).open(newline="") as lines:
        return list(csv.DictReader(lines))


def _variables(rows: list[Row], categories: list[str], ordered: list[str]) -> dict[str, Any]:
    """Describe some columns, and replace each ordered value by its position among the levels."""
    from optuna.distributions import IntDistribution

    space: dict[str, Any] = {name: sorted({row[name] for row in rows}) for name in categories}
    for name in ordered:
        levels = sorted({row[name] for row in rows}, key=float)
        space[name] = IntDistribution(0, len(levels) - 1)
        for row in rows:
            row[name] = str(levels.index(row[name]))
    return space


def _look_up(rows: list[Row], space: Any, signs: dict[str, int]) -> Problem:
    """A point that the table lacks is a failed evaluation."""
    branches = space if isinstance(space, list) else [space]
    F = np.array([[sign * float(row[name]) for name, sign in signs.items()] for row in rows])
    table = {
        frozenset((name, row[name]) for name in branch): f
        for branch in branches
        for row, f in zip(rows, F, strict=True)
        if all(
            row[name] in choices for name, choices in branch.items() if isinstance(choices, list)
        )
    }

    def objective(point: dict[str, Any]) -> np.ndarray:
        key = frozenset((name, str(value)) for name, value in point.items())
        return table.get(key, np.full(len(signs), np.nan))

    return Problem(space, unconstrained(objective), len(signs), known_points=lambda: F)


def stream_processor() -> Problem:
    rows = _rows("moot_ss_k.csv")
    space = _variables(rows, [], list(rows[0])[:6])
    return _look_up(rows, space, {"Throughput+": -1, "Latency-": 1})


def reactions() -> Problem:
    rows = _rows("edbo_suzuki.csv")
    space = _variables(rows, ["ligand", "base", "solvent"], [])
    return _look_up(rows, space, {"objective_conversion": -1, "objective_selectivity": -1})


def translation(corpus: str) -> Problem:
    rows = [row for row in _rows("nmt_hpo.csv") if row["corpus"] == corpus]
    space = _variables(rows, [], list(rows[0])[1:7])
    return _look_up(rows, space, {"dev_bleu": -1, "dev_gpu_time": 1})


def nanoparticles() -> Problem:
    rows = _rows("olympus_lnp3.csv")
    amounts = ["drug_input", "solid_lipid_input", "liquid_lipid_input", "surfractant_input"]
    signs = {"drug_loading": -1, "encap_efficiency": -1, "particle_diameter": 1}
    return _look_up(rows, _variables(rows, ["solid_lipid"], amounts), signs)


def video_encoder() -> Problem:
    rows = _rows("moot_ss_q.csv")
    for row in rows:  # Flags that exclude each other are one category.
        row["mode"] = next((flag for flag in ("autoAltRef", "noAltRef") if row[flag] == "1"), "one")
        row["quality"] = next(q for q in ("best", "good", "rt") if row[f"{q}Quality"] == "1")
    flags = ["quality", "constantBitrate", "allowResize"]
    shared = _variables(rows, flags, ["Threads", "TokenParts"])
    filtering = _variables(rows, [], ["ArnrMaxFrames", "ArnrStrength"])
    space = [{"mode": [mode], **shared, **filtering} for mode in ("one", "autoAltRef")]
    space.append({"mode": ["noAltRef"], **shared})
    return _look_up(rows, space, {"Performance-": 1, "Energy-": 1, "Cpu-": 1})


def cell(task: str, *costs: str) -> Problem:
    """A network of NAS-Bench-201: the logarithm of its error against its size, latency or both."""
    rows = [row for row in _rows("nas_bench_201.csv") if row["task"] == task]
    for row in rows:
        row["error"] = str(np.log(float(row["error"])))
    space = _variables(rows, [f"edge{i}" for i in range(6)], [])
    return _look_up(rows, space, dict.fromkeys(["error", *costs], 1))


DEEPAR_TASKS = (
    "electricity",
    "exchange-rate",
    "m4-Hourly",
    "m4-Monthly",
    "m4-Quarterly",
    "m4-Weekly",
)


def forecaster(task: str) -> Problem:
    """The trainings of DeepAR on one data set: the logarithms of the error and of the seconds."""
    from skmoo import Candidates

    rows = [row for row in _rows("deepar.csv") if row["task"] == task]
    names = list(rows[0])[1:7]
    points = [{name: float(row[name]) for name in names} for row in rows]
    F = np.log([[float(row["crps"]), float(row["seconds"])] for row in rows])
    table = {tuple(point.values()): f for point, f in zip(points, F, strict=True)}
    evaluate = unconstrained(lambda point: table[tuple(point[name] for name in names)])
    return Problem(Candidates(points), evaluate, 2, known_points=lambda: F)


def _network_space() -> dict[str, Any]:
    """Return the settings in the order of the model's inputs, which start with the epoch."""
    from optuna.distributions import FloatDistribution, IntDistribution

    return {
        "batch_size": IntDistribution(16, 512, log=True),
        "learning_rate": FloatDistribution(1e-4, 0.1, log=True),
        "momentum": FloatDistribution(0.1, 0.99),
        "weight_decay": FloatDistribution(1e-5, 0.1),
        "num_layers": IntDistribution(1, 5),
        "max_units": IntDistribution(64, 1024, log=True),
        "max_dropout": FloatDistribution(0, 1),
    }


def lcbench_model(task: str) -> Callable[[list[dict[str, Any]], Any], np.ndarray]:
    """Return the errors and the logarithms of the training times of networks after some epochs."""
    import onnxruntime

    folder, options = FOLDERS["lcbench"], onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    model, names = onnxruntime.InferenceSession(folder / "model.onnx", options), _network_space()
    code = json.loads((folder / "encoding.json").read_text())["OpenML_task_id"][task]

    def predict(X: list[dict[str, Any]], epochs: Any) -> np.ndarray:
        settings = np.array([[0, *(x[name] for name in names)] for x in X], np.float32)
        settings[:, 0] = epochs
        inputs = {"x_cat": np.full((len(X), 1), code, np.int32), "x_cont": settings}
        time, accuracy = model.run(None, inputs)[0].T[:2].astype(float)
        return np.column_stack([100 - accuracy, np.log(time)])

    return predict


def lcbench(task: str) -> Problem:
    """A network's error against the logarithm of its training time, after the last epoch."""
    predict = lcbench_model(task)
    return Problem(_network_space(), lambda X: (predict(X, 52), np.empty((len(X), 0))), 2)
