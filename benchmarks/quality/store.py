"""Results on disk.

Every result is first written to a small file of its own in the cache, so several processes can
run side by side. `pack_peers` gathers the peers' results into one committed file a task.
"""

import json
import lzma
import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote, unquote

import numpy as np

from benchmarks.quality.methods import PEERS
from benchmarks.quality.score import Scorer, nondominated
from benchmarks.quality.tasks import Task

CACHE_DIR = Path(__file__).parents[1] / ".cache" / "quality"
PEERS_DIR = Path(__file__).parent / "peers"

# Distances from a front's own ideal point keep 13 of float32's 23 mantissa bits. That moves a
# point by under 1e-4 of the front's extent, without bias, and makes the peers' files small.
_DROPPED_BITS = 10

Record = dict[str, Any]


class Key(NamedTuple):
    """Names one result of a task."""

    method: str
    setting: str
    seed: int

    def __str__(self) -> str:
        return f"{quote(self.method, safe='')},{self.setting},{self.seed}"

    @classmethod
    def parse(cls, text: str) -> "Key":
        method, setting, seed = text.split(",")
        return cls(unquote(method), setting, int(seed))


def encode(front: np.ndarray) -> Record:
    """Round a front and write it as the integer steps between its sorted points."""
    ideal = front.min(axis=0) if len(front) else np.zeros(front.shape[1])
    bits = (front - ideal).astype(np.float32).view(np.int32).astype(np.int64)
    codes = np.unique((bits + (1 << _DROPPED_BITS - 1)) >> _DROPPED_BITS, axis=0)
    return {"ideal": ideal.tolist(), "steps": np.diff(codes, axis=0, prepend=0).T.tolist()}


def decode(record: Record) -> np.ndarray:
    codes = np.cumsum(record["steps"], axis=1).T.astype(np.int32)
    return (codes << _DROPPED_BITS).view(np.float32) + np.array(record["ideal"])


def _write(path: Path, content: Any) -> None:
    data = json.dumps(content, separators=(",", ":"), sort_keys=True).encode()
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(f".{os.getpid()}.tmp")
    partial.write_bytes(lzma.compress(data) if path.suffix == ".xz" else data)
    partial.replace(path)


def _read(path: Path) -> Any:
    data = path.read_bytes()
    return json.loads(lzma.decompress(data) if path.suffix == ".xz" else data)


def _packed_path(task: Task) -> Path:
    return PEERS_DIR / f"{task.name}.json.xz"


def _cached_paths(task: Task) -> dict[Key, Path]:
    return {Key.parse(path.stem): path for path in (CACHE_DIR / task.name).glob("*.json")}


def save(task: Task, key: Key, record: Record) -> None:
    _write(CACHE_DIR / task.name / f"{key}.json", record)


def load(task: Task, methods: Iterable[str] | None = None) -> dict[Key, Record]:
    """Read a task's results, of all methods by default. Cached ones replace packed ones."""
    wanted = None if methods is None else set(methods)
    records = {}
    if (wanted is None or wanted & set(PEERS)) and _packed_path(task).exists():
        records = {Key.parse(key): record for key, record in _read(_packed_path(task)).items()}
    for key, path in _cached_paths(task).items():
        if wanted is None or key.method in wanted:
            records[key] = _read(path)
    return {key: records[key] for key in records if wanted is None or key.method in wanted}


def pack_peers(task: Task) -> None:
    _write(_packed_path(task), {str(key): record for key, record in load(task, PEERS).items()})


def best_known_front(task: Task) -> np.ndarray:
    """Return the non-dominated union of the task's known points and of all results so far.

    The union is cached and only grows: a result that is replaced or deleted stays part of it.
    """
    path = CACHE_DIR / f"{task.name}.best.json"
    if path.exists():
        best = _read(path)
        fronts, merged = [np.array(best["front"])], best["merged"]
    else:
        known_points = task.build().known_points
        fronts, merged = [known_points()] if known_points else [], {}
    sources = [source for source in [_packed_path(task)] if source.exists()]
    sources += _cached_paths(task).values()
    stamps = {source.name: source.stat().st_mtime_ns for source in sources}
    for source in sources:
        if merged.get(source.name) != stamps[source.name]:
            records = _read(source).values() if source.suffix == ".xz" else [_read(source)]
            fronts += [decode(record) for record in records]
    front = nondominated(np.vstack(fronts))
    if stamps != merged and len(front):
        _write(path, {"front": front.tolist(), "merged": stamps})
    return front


def scorer(task: Task) -> Callable[[np.ndarray], float]:
    """Return the score of a front, as a share of the best known one."""
    if not len(best := best_known_front(task)):
        return lambda front: 0.0
    return Scorer(best, task.build().scale if task.family == "wings" else None)
