"""Reading any run without its objective or its optimizer."""

import os
from typing import Any

from skmoo._results.objective_options import ObjectiveOptions
from skmoo._results.results import Results
from skmoo._results.run_labels import RunLabels
from skmoo._results.study import read_study
from skmoo._results.trials import Trials
from skmoo._storage import checkpoint
from skmoo._storage.optuna_storage import is_url, read_storage


def load(
    source: Any = None,
    study_name: str | None = None,
    *,
    noisy: bool | None = None,
    limits: Any = None,
    path: str | os.PathLike[str] | None = None,
) -> Results:
    """Read the results of a checkpoint, an Optuna study or a search, as they stand now.

    Parameters
    ----------
    source : str, path, URL, optuna.Study or ParetoSearchCV
        A checkpoint is read even while a run is writing it, and no code in it is run. A choice that
        is not None, a number, a string or a tuple of those comes back as a description.

        A study may have any sampler. Its finished trials are read: points are their `params`, and
        the front is its `best_trials`. A trial that has an infinite value counts as failed, and so
        does one that was pruned other than by `skmoo.integrations.should_prune`.

        A search must be fitted. Points are its candidates' parameters, objectives their means.

        A URL, such as "sqlite:///studies.db", is that of an Optuna storage. It is only read.
    study_name : str, optional
        The study to read from a URL. It is needed if the storage has several.
    noisy : bool, optional
        Whether the front is that of the estimated objectives and constraints of the evaluated
        points, with replicates pooled. `history_` keeps what was measured.
    limits : dict, optional
        As for `Optimizer`. Like `noisy`, they are by default those of the checkpoint, of the search
        or of the study, which keeps those of its `ParetoSampler`.
    path : str or path, optional
        A checkpoint, in place of `source`.

    Returns
    -------
    Results

    Raises
    ------
    TypeError
        If `source` is not one of these.
    FileNotFoundError
        If there is no such file.
    ValueError
        If the file is no checkpoint, is damaged, or has a newer format; or if there is no such
        storage or study.

    Examples
    --------
    >>> import optuna, skmoo
    >>> study = optuna.create_study(directions=["minimize", "maximize"])
    >>> study.optimize(lambda trial: [trial.suggest_int("n", 1, 3)] * 2, n_trials=30)
    >>> skmoo.load(study).predict()
    {'n': 2}
    """
    if source is not None and path is not None:
        raise TypeError("load takes a source or a path, not both.")
    objective_options, results = (
        ObjectiveOptions.read(limits, noisy),
        _read(path if source is None else source, study_name),
    )
    if objective_options == ObjectiveOptions():
        return results
    trials, history = results._trials(), results._measurements()
    objective_options.check(history.schema)
    records, objective_options = (
        trials.records(trials.ids()),
        objective_options.over(history.objective_options),
    )
    return Results(
        Trials.of(history.space, records, history.equality_tol, objective_options),
        results._run_labels(),
    )


def _read(source: Any, study_name: str | None) -> Results:
    if is_url(source):
        return read_storage(source, study_name)
    if study_name is not None:
        raise ValueError(
            "The name of a study needs the URL of an Optuna storage, such as "
            f"'sqlite:///studies.db'; got {source!r:.200}."
        )
    if isinstance(source, str | os.PathLike):
        return read_checkpoint(source)[0]
    if hasattr(type(source), "_as_results"):
        return source._as_results()
    if hasattr(type(source), "get_trials") and hasattr(type(source), "directions"):
        return read_study(source)
    hint = " That has the members of Results itself." if isinstance(source, Results) else ""
    raise TypeError(
        "load takes the path of a checkpoint, an Optuna study, its URL or a fitted ParetoSearchCV; "
        f"got {source!r:.200}.{hint}"
    )


def read_checkpoint(path: str | os.PathLike[str]) -> tuple[Results, dict[str, Any]]:
    """Return the results of a checkpoint, and its header."""
    file = checkpoint.checked_path("path", path)
    if not file.exists():
        raise FileNotFoundError(f"There is no checkpoint at {file}.")
    contents = checkpoint.read(file)
    if contents is None:
        raise ValueError(f"{file} is not a skmoo checkpoint: it is empty.")
    header = contents.header
    trials = contents.trials(
        contents.space, header["equality_tol"], ObjectiveOptions.from_dict(header.get("aims"))
    )
    trials.finish_early()
    return Results(trials, RunLabels(file.name)), header
