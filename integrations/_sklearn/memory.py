"""What a search keeps in its checkpoint.

A candidate's folds are the `info` of its trial. The entry "search" says what was searched, and
"initial" has the folds of `initial_params`.
"""

import base64
import hashlib
import io
from dataclasses import asdict
from typing import Any, Protocol

import numpy as np
from scipy import sparse

from skmoo._arrays import Ints
from skmoo._space.axes import label
from skmoo._storage import checkpoint
from skmoo._storage.run import Run

from .folds import Fold

Splits = list[tuple[Ints, Ints]]

_IDLE_PARAMS = ("n_jobs", "verbose", "memory")  # These change no score.


class Memory(Protocol):
    """The finished folds of a group of candidates."""

    def get(self, candidate: int, split: int) -> Fold | None:
        """Return a fold that was finished before."""

    def put(self, candidate: int, split: int, fold: Fold) -> None:
        """Save a fold."""


class TrialFolds:
    """The folds of running trials, which keep them in their info."""

    def __init__(self, run: Run, ids: Ints) -> None:
        self._run, self._ids = run, ids.tolist()

    def get(self, candidate: int, split: int) -> Fold | None:
        """Return a fold that was finished before."""
        plain = self._folds(candidate, split)[split]
        return None if plain is None else Fold(**plain)

    def put(self, candidate: int, split: int, fold: Fold) -> None:
        """Save a fold."""
        folds = self._folds(candidate, split)
        folds[split] = asdict(fold)
        self._run.trials.annotate(self._ids[candidate], {"info": {"folds": folds}})
        self._run.save()

    def _folds(self, candidate: int, split: int) -> list[Any]:
        folds = self._run.trials.note_of(self._ids[candidate]).get("info", {}).get("folds", [])
        return folds + [None] * (split + 1 - len(folds))


class InitialFolds:
    """The folds of `initial_params`, which need not lie in the space and so may be no trials."""

    def __init__(self, run: Run) -> None:
        self._run = run

    def get(self, candidate: int, split: int) -> Fold | None:
        """Return a fold that was finished before."""
        plain = self._folds().get(f"{candidate} {split}")
        return None if plain is None else Fold(**plain)

    def put(self, candidate: int, split: int, fold: Fold) -> None:
        """Save a fold."""
        folds = self._folds() | {f"{candidate} {split}": asdict(fold)}
        self._run.remember("initial", {"folds": folds})

    def _folds(self) -> dict[str, Any]:
        return self._run.entries.get("initial", {}).get("folds", {})


def stored_directions(path: Any) -> list[str] | None:
    """Return the directions in a checkpoint. A callable `scoring` names its own only when run."""
    contents = path is not None and checkpoint.read(checkpoint.checked_path("checkpoint", path))
    return (contents.records.told.schema.directions or None) if contents else None


def agreed_splits(run: Run, setup: dict[str, Any], splits: Splits, split_again: Any) -> Splits:
    """Return the folds to use, or raise if the checkpoint is another search's.

    An unseeded splitter cannot repeat its folds, so those in the file are used.
    """
    prints = {name: _fingerprint(value) for name, value in setup.items()}
    stored = run.entries.get("search")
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
