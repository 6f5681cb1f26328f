"""The folds that a search keeps in its checkpoint.

A candidate's folds are the `info` of its trial. The entry "initial" has those of `initial_params`.
"""

from dataclasses import asdict
from typing import Any, Protocol

from skmoo._arrays import Ints
from skmoo._storage.run import Run

from .folds import Fold


class FoldStore(Protocol):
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
