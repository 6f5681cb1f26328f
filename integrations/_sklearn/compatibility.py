"""Checks that a checkpoint belongs to a search. The file's key "search" says what was searched."""

import base64
import hashlib
import io
import threading
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.base import clone

from skmoo._arrays import Ints
from skmoo._checks import warn
from skmoo._optimizer import Optimizer
from skmoo._space.axes import Choice, label
from skmoo._storage import checkpoint
from skmoo._storage.run import Run

from .fingerprint import IDLE_PARAMS, Fingerprint, differences, digest, fingerprint, has_code
from .metrics import Metrics, as_given
from .routing import Routed
from .space import Params

Splits = list[tuple[Ints, Ints]]

_OPENING = threading.Lock()  # The threads of a process share its lock on a file.
_MOST_FILES = 1000  # For the clones that have the same data.


@dataclass
class SearchIdentity:
    """All that decides the scores of one call of `fit`."""

    search: Any
    metrics: Metrics
    initial: list[Params]
    X: Any
    y: Any
    routed: Routed
    splitter: Any
    splits: Splits  # After `open`, those of the checkpoint.

    def __post_init__(self) -> None:
        self._data = digest([self.X, self.y])
        # A callable `scoring` changes the metrics when it first runs.
        self._sections = self._read_sections()
        self._parts: Fingerprint = {}

    def open(self, optimizer: Optimizer, is_clone: bool) -> Optimizer:
        """Return a copy of an optimizer with the checkpoint open, or raise if that is another's.

        Clones, as in nested cross-validation, are all given one path. One that finds it taken uses
        a file beside it, since scikit-learn would turn a refusal into a score of NaN.
        """
        path = checkpoint.checked_path("checkpoint", self.search.checkpoint)
        refusals: list[ValueError] = []
        with _OPENING:
            for file in self._files(path) if is_clone else [path]:
                try:
                    opened = self._opened(optimizer, file)
                except ValueError as error:
                    if not (is_clone and (file.exists() or Path(f"{file}.lock").exists())):
                        raise
                    # Other data need no warning, nor does a lost race for an empty file.
                    if file != path or self._data_in(path) in (self._data, ""):
                        refusals.append(error)
                    continue
                if refusals and not opened._current().engine.history.n:
                    warn(f"This clone of the search starts afresh in {file}. {refusals[-1]}")
                return opened
        raise refusals[-1]

    def close(self, run: Run) -> None:
        """Record what the search changes itself, such as a scorer's count of calls."""
        sure, unsure = differences(self._parts, self._fingerprint(run))
        if sure or unsure:
            stored = run.entries["search"]
            changing = sorted({*stored.get("changing", ()), *sure, *unsure})
            with suppress(OSError):
                run.remember("search", stored | {"changing": changing})

    def _files(self, path: Path) -> list[Path]:
        """Return the files that a clone may use, in order. Looking at one takes no lock."""
        endings = ["", *(f"-{n}" for n in range(2, _MOST_FILES))]
        files = [path.with_stem(f"{path.stem}-{self._data[:8]}{end}") for end in endings]
        data = self._data_in(path)
        is_open_to_us = data == self._data or (not data and not files[0].exists())
        return [path, *files] if is_open_to_us else files

    def _data_in(self, path: Path) -> str | None:
        """Return the digest of a file's data: None if it has no search, and "" if an old one."""
        contents = checkpoint.read(path)
        stored = contents.header.get("search") if contents else None
        return None if stored is None else stored.get("data", "")

    def _opened(self, template: Optimizer, file: Path) -> Optimizer:
        params: dict[str, Any] = {**template.get_params(deep=False), "checkpoint": file}
        optimizer = type(template)(**params)
        if not optimizer.directions and (contents := checkpoint.read(file)):
            # A callable `scoring` reveals its names only when it has run.
            optimizer.set_params(directions=contents.records.batch.schema.directions or None)
        run = optimizer._opened()
        try:
            self._agree(run)
        except BaseException:
            run.close()
            raise
        return optimizer

    def _agree(self, run: Run) -> None:
        """Raise if the checkpoint is another search's, and else record this one in it."""
        self._parts, stored = self._fingerprint(run), run.entries.get("search")
        splitter = digest([self.splitter, self.routed.split]) if _is_usual(self.splitter) else None
        record = {"data": self._data, "parts": self._parts, "splitter": splitter}
        if stored is None:
            if run.engine.history.n:
                raise ValueError(
                    f"The checkpoint {run.path} is not that of a search. Choose another file."
                )
            run.remember("search", record | {"splits": _packed(self.splits), "changing": []})
            return
        sure, unsure = self._differences(stored)
        earlier = _unpacked(stored["splits"])
        is_same_splitter = splitter is not None and splitter == stored.get("splitter")
        if not (sure or is_same_splitter or self._could_have_made(earlier)):
            sure = ["/folds"]
        if sure:
            section, _, part = sure[0][1:].partition("/")
            raise ValueError(
                f"The checkpoint {run.path} is from a search with other {section}"
                f"{part and f' (see {part})'}, whose scores would not compare. Give what it was "
                "made with, or choose another file."
            )
        if unsure:
            warn(
                f"The search goes on from {run.path}, but this may have changed since its scores "
                f"were made: {', '.join(path[1:] for path in unsure[:5])}. If the scores no longer "
                "compare, choose another file."
            )
        self.splits = earlier
        record |= {"splits": stored["splits"], "changing": stored.get("changing", [])}
        with suppress(OSError):  # A finished search may be read-only.
            run.remember("search", record)

    def _differences(self, stored: dict[str, Any]) -> tuple[list[str], list[str]]:
        if "parts" in stored:
            sure, unsure = differences(stored["parts"], self._parts)
            changing = stored["changing"]
            return (
                [path for path in sure if not _is_within(path, changing)],
                [path for path in unsure if not _is_within(path, changing)],
            )
        metrics, sections = self.metrics, self._sections
        old = sections | {
            "data": [self.X, self.y, self.routed.fit, [call.params for call in self.routed.calls]],
            "metrics": [metrics.custom, metrics.scorers, metrics.costs, metrics.bounds],
            "parameters of the estimator": self.search.estimator,
            "initial_params or return_train_score": [self.initial, self.search.return_train_score],
        }
        sure = [f"/{name}" for name in old if stored["setup"][name] != _old_digest(old[name])]
        return sure, ["/your own code, which the file does not record"] * has_code(self._parts)

    def _read_sections(self) -> dict[str, Any]:
        search, metrics, routed = self.search, self.metrics, self.routed
        error_score = np.nan if search.error_score == "raise" else search.error_score
        named = {"X and y": self._data, "fit": routed.fit}
        return {
            "data": named | {"score": [call.params for call in routed.calls]},
            "objectives or error_score": [list(metrics.objectives), error_score],
            "metrics": {"scoring": as_given(search.scoring, metrics), "bounds": {**metrics.bounds}},
            "folds": len(self.splits),
            # A clone has forgotten any earlier fit, as the candidates have.
            "parameters of the estimator": clone(search.estimator),
            "initial_params or return_train_score": [
                clone(self.initial, safe=False),
                search.return_train_score,
            ],
        }

    def _fingerprint(self, run: Run) -> Fingerprint:
        # The file knows a function or an estimator among the choices only by its label.
        choices: dict[Any, list[Any]] = {}
        for column in run.engine.space.columns:
            if isinstance(column.axis, Choice):
                choices.setdefault(column.name, []).extend(clone(column.axis.choices, safe=False))
        return fingerprint(self._sections | {"choices in param_distributions": choices})

    def _could_have_made(self, earlier: Splits) -> bool:
        """Say whether some folds are the splitter's. An unseeded one cannot repeat them."""
        if digest(earlier) == digest(self.splits):
            return True
        again = list(self.splitter.split(self.X, self.y, **self.routed.split))
        is_unseeded = bool(again) and digest(again) != digest(self.splits)
        return is_unseeded and _sizes(earlier) == _sizes(self.splits)


def _is_usual(splitter: Any) -> bool:
    """Say whether a splitter is scikit-learn's, whose folds may change with an upgrade."""
    return type(splitter).__module__.startswith("sklearn.")


def _is_within(path: str, others: list[str]) -> bool:
    return any(f"{path}/".startswith(f"{other}/") for other in others)


def _old_digest(value: Any) -> str:
    """Return the digest that version 0.2.0 stored."""
    hashed = hashlib.sha256()

    def add(item: Any) -> None:
        if sparse.issparse(item):
            rows = item.tocsr(copy=True)
            rows.sum_duplicates()
            item = [rows.shape, rows.indptr.astype(int), rows.indices.astype(int), rows.data]
        if hasattr(item, "get_params") and not isinstance(item, type):
            params = item.get_params(deep=False).items()
            item = [type(item).__name__, {k: v for k, v in params if k not in IDLE_PARAMS}]
        if isinstance(item, dict):
            item = sorted(item.items(), key=lambda pair: str(pair[0]))
        elif hasattr(item, "__array__") and not isinstance(item, type):
            array = np.asarray(item)
            hashed.update(f"{array.shape}{list(getattr(item, 'columns', ()))}".encode())
            if array.dtype.kind in "fiub":
                hashed.update(np.ascontiguousarray(array, dtype=float).data)
                return
            item = array.ravel().tolist()
        if isinstance(item, list | tuple):
            hashed.update(b"[")
            for member in item:
                add(member)
            hashed.update(b"]")
        else:
            hashed.update(
                f"{item!r},".encode() if isinstance(item, str) else label(item).encode() + b","
            )

    add(value)
    return hashed.hexdigest()


def _sizes(splits: Splits) -> tuple[int, int]:
    return len(splits), sum(len(test) for _, test in splits)


def _packed(splits: Splits) -> str:
    np.savez_compressed(file := io.BytesIO(), *(rows for split in splits for rows in split))
    return base64.b64encode(file.getvalue()).decode()


def _unpacked(text: str) -> Splits:
    arrays = list(np.load(io.BytesIO(base64.b64decode(text))).values())
    return list(zip(arrays[::2], arrays[1::2], strict=True))
