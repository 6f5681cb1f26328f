"""Reads and writes a study's storage. Optuna's private names appear only here and in `address`."""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from operator import attrgetter
from typing import Any

from optuna import Study
from optuna.samplers import PartialFixedSampler
from optuna.storages import InMemoryStorage
from optuna.trial import FrozenTrial, Trial

from skmoo._reading.schema import Part, Schema, parse_directions
from skmoo._results.study import CONSTRAINTS, FIXED_PARAMS, OWNER, address, constraints_of


class TrialReader:
    """Yields the trials of one study that are new or were unfinished when last read."""

    def __init__(self) -> None:
        self._n_listed = 0
        self._unfinished: list[int] = []
        self._landmark: tuple[int, Any] | None = None

    def read(self, study: Study) -> list[FrozenTrial] | None:
        """Return those trials by number, or None if this is not the study that was read before."""
        find, new = _lookup(study, self._n_listed)
        if self._landmark is not None:
            trial = find(self._landmark[0])
            if trial is None or _fingerprint(study, trial) != self._landmark:
                return None
        numbers = self._unfinished
        if new:
            # A database can list a trial before one with a lower number.
            numbers = [*numbers, *range(self._n_listed, new[-1].number + 1)]
            self._n_listed = new[-1].number + 1
        found = [(number, find(number)) for number in numbers]
        self._unfinished = [n for n, t in found if t is None or not t.state.is_finished()]
        trials = [trial for _, trial in found if trial is not None]
        if started := next((t for t in reversed(trials) if t.datetime_start), None):
            self._landmark = _fingerprint(study, started)
        return trials


def is_shared(study: Study) -> bool:
    """Say whether other processes can work on the study."""
    return not isinstance(study._storage, InMemoryStorage)


def set_system_attr(study: Study, trial: FrozenTrial | Trial, key: str, value: Any) -> None:
    """Store a value with a running trial."""
    study._storage.set_trial_system_attr(trial._trial_id, key, value)


def set_own_attr(study: Study, trial: FrozenTrial | Trial, key: str, value: dict[str, Any]) -> None:
    """Store a value that `own_attr` returns for this trial, but not for a retry of it."""
    set_system_attr(study, trial, key, value | {OWNER: trial.number})


def set_study_attr(study: Study, key: str, value: Any) -> None:
    """Store a value with a study."""
    study._storage.set_study_system_attr(study._study_id, key, value)


def schema_of(study: Study) -> Schema:
    """Return a study's objectives, with their metric names if it has some."""
    schema = parse_directions([direction.name.lower() for direction in study.directions])
    # Hyperband gives a sampler a view of the study that has no metric names.
    names = tuple(getattr(study, "_study", study).metric_names or ())
    return schema._replace(F=Part(len(study.directions), names or None))


def refreshed(study: Study, trial: FrozenTrial | Trial) -> FrozenTrial:
    """Return a trial as its storage has it now."""
    return study._storage.get_trial(trial._trial_id)


def fixed_params(trial: FrozenTrial) -> dict[str, Any]:
    """Return the values with which a trial was enqueued."""
    return trial.system_attrs.get(FIXED_PARAMS, {})


def pinned_params(study: Study) -> dict[str, Any]:
    """Return the values that a `PartialFixedSampler` gives every trial."""
    pinned: dict[str, Any] = {}
    sampler = study.sampler
    while isinstance(sampler, PartialFixedSampler):
        pinned, sampler = sampler._fixed_params | pinned, sampler._base_sampler
    return pinned


def constraints(trial: FrozenTrial) -> dict[str, float] | None:
    """Return a trial's constraints by key, or None if `constraints_func` failed on it."""
    return None if trial.system_attrs.get(CONSTRAINTS, ()) is None else constraints_of(trial)


def _fingerprint(study: Study, trial: FrozenTrial) -> tuple[int, Any]:
    return trial.number, (study.study_name, trial.datetime_start)


def _lookup(
    study: Study, start: int
) -> tuple[Callable[[int], FrozenTrial | None], list[FrozenTrial]]:
    """Return a function from a number to its trial, and the trials from number `start` on.

    `study.get_trials` would copy the whole list, and under Hyperband hold only one bracket.
    """
    storage, study_id = address(study)
    if is_shared(study):
        # One query for all is cheaper than one for each, and `study.ask` lists them all anyway.
        trials = storage.get_all_trials(study_id, deepcopy=False)

        def place(number: int) -> int:
            return bisect_left(trials, number, key=attrgetter("number"))

        def find_listed(number: int) -> FrozenTrial | None:
            i = place(number)
            return trials[i] if i < len(trials) and trials[i].number == number else None

        return find_listed, trials[place(start) :]

    def find(number: int) -> FrozenTrial | None:
        try:
            trial_id = storage.get_trial_id_from_study_id_trial_number(study_id, number)
        except KeyError:
            return None
        return storage.get_trial(trial_id)

    def onwards(number: int) -> Iterator[FrozenTrial]:
        while trial := find(number):
            yield trial
            number += 1

    return find, list(onwards(start))
