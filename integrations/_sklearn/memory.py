"""What a search keeps in its checkpoint, beside the optimizer's evaluations.

A candidate's folds are the `info` of its evaluation. The entry "search" says what was searched,
and "initial" and "batch" have the folds of `initial_params` and of the batch under way.
"""

import base64
import hashlib
import io
from dataclasses import asdict
from typing import Any

import numpy as np
from scipy import sparse

from skmoo._arrays import Ints
from skmoo._space.axes import label
from skmoo._storage import checkpoint
from skmoo._storage.run import Run

from .folds import Fold

Splits = list[tuple[Ints, Ints]]

_IDLE_PARAMS = ("n_jobs", "verbose", "memory")  # These change no score.


class Memory:
    """The finished folds of a group of candidates. Without a checkpoint it keeps nothing."""

    def __init__(self, run: Run, key: str, group: Any) -> None:
        self._run, self._key, self._group = run, key, group
        stored = run.remembered(key) or {}
        self._folds = dict(stored["folds"]) if stored.get("group") == group else {}

    def get(self, candidate: int, split: int) -> Fold | None:
        """Return a fold that was finished before."""
        plain = self._folds.get(f"{candidate} {split}")
        return None if plain is None else Fold(**plain)

    def put(self, candidate: int, split: int, fold: Fold) -> None:
        """Save a fold."""
        if self._run.path is not None:
            self._folds = self._folds | {f"{candidate} {split}": asdict(fold)}
            self._run.remember(self._key, {"group": self._group, "folds": self._folds})


def stored_directions(path: Any) -> list[str] | None:
    """Return the directions in a checkpoint. A callable `scoring` names its own only when run."""
    contents = path is not None and checkpoint.read(checkpoint.checked_path("checkpoint", path))
    return (contents.told.schema.directions or None) if contents else None


def agreed_splits(run: Run, setup: dict[str, Any], splits: Splits, split_again: Any) -> Splits:
    """Return the folds to use, or raise if the checkpoint is another search's.

    An unseeded splitter cannot repeat its folds, so those in the file are used.
    """
    prints = {name: _fingerprint(value) for name, value in setup.items()}
    stored = run.remembered("search")
    if stored is None and not run.engine.history.n:
        run.remember("search", {"setup": prints, "splits": _packed(splits)})
        return splits
    if stored is None:
        raise ValueError(f"The checkpoint {run.path} is not that of a search. Choose another file.")
    earlier = _unpacked(stored["splits"])
    faults = [name for name in prints if stored["setup"].get(name) != prints[name]]
    if not (faults or _are_same(earlier, splits)):
        again = list(split_again())
        if not again or _are_same(again, splits) or _sizes(earlier) != _sizes(splits):
            faults = ["folds"]
    if faults:
        raise ValueError(
            f"The checkpoint {run.path} is from a search with other {faults[0]}, whose scores "
            "would not compare. Give what it was made with, or choose another file."
        )
    return earlier


def _fingerprint(value: Any) -> str:
    """Return a digest that stays the same between processes and releases of other libraries."""
    digest = hashlib.sha256()

    def add(item: Any) -> None:
        if sparse.issparse(item):
            rows = item.tocsr(copy=True)
            rows.sum_duplicates()
            item = [rows.shape, rows.indptr.astype(int), rows.indices.astype(int), rows.data]
        if hasattr(item, "get_params") and not isinstance(item, type):
            params = item.get_params(deep=False).items()
            item = [type(item).__name__, {k: v for k, v in params if k not in _IDLE_PARAMS}]
        if isinstance(item, dict):
            item = sorted(item.items(), key=lambda pair: str(pair[0]))
        elif hasattr(item, "__array__"):
            array = np.asarray(item)
            digest.update(f"{array.shape}{list(getattr(item, 'columns', ()))}".encode())
            if array.dtype.kind in "fiub":
                digest.update(np.ascontiguousarray(array, dtype=float).data)
                return
            item = array.ravel().tolist()
        if isinstance(item, list | tuple):
            digest.update(b"[")
            for member in item:
                add(member)
            digest.update(b"]")
        else:
            digest.update(
                f"{item!r},".encode() if isinstance(item, str) else label(item).encode() + b","
            )

    add(value)
    return digest.hexdigest()


def _sizes(splits: Splits) -> tuple[int, int]:
    return len(splits), sum(len(test) for _, test in splits)


def _are_same(first: Splits, second: Splits) -> bool:
    return _fingerprint(first) == _fingerprint(second)


def _packed(splits: Splits) -> str:
    np.savez_compressed(file := io.BytesIO(), *(rows for split in splits for rows in split))
    return base64.b64encode(file.getvalue()).decode()


def _unpacked(text: str) -> Splits:
    arrays = list(np.load(io.BytesIO(base64.b64decode(text))).values())
    return list(zip(arrays[::2], arrays[1::2], strict=True))
