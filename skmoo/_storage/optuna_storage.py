"""Reading a study from an Optuna storage by its URL, without making or changing anything."""

import re
from pathlib import Path
from typing import Any

from skmoo._results.results import Results
from skmoo._results.study import read_study


def is_url(source: Any) -> bool:
    """Say whether a source is a database's URL, and not a path."""
    return isinstance(source, str) and re.match(r"[a-z][\w+]+://", source) is not None


def read_storage(url: str, study_name: str | None) -> Results:
    """Return the results of a study. Without a name, the storage must have only one."""
    import optuna  # It is slow to import.
    from sqlalchemy import exc, make_url

    try:
        parts = make_url(url)
    except (exc.ArgumentError, ValueError):
        raise ValueError(
            "This is not the URL of a database, as 'sqlite:///studies.db' is."
        ) from None
    shown = parts.render_as_string(hide_password=True)
    is_file = parts.get_backend_name() == "sqlite" and "uri" not in parts.query
    if is_file and not Path(parts.database or "").is_file():  # SQLite would make one.
        raise FileNotFoundError(f"There is no Optuna storage at {shown}.")
    try:
        storage = optuna.storages.RDBStorage(url, skip_table_creation=True)
    except (exc.SQLAlchemyError, optuna.exceptions.StorageInternalError, RuntimeError) as error:
        cause = getattr(error.__cause__ or error, "orig", error)
        raise ValueError(f"{shown} cannot be read as an Optuna storage: {cause}") from error
    try:
        names = [study.study_name for study in storage.get_all_studies()]
        if study_name is None and len(names) == 1:
            study_name = names[0]
        if study_name not in names:
            fault = "Name a study" if study_name is None else f"There is no study {study_name!r}"
            raise ValueError(f"{fault}: {shown} has the studies {names!r:.500}.")
        sampler = optuna.samplers.RandomSampler()  # It is never asked, and the quickest to make.
        study = optuna.load_study(study_name=study_name, storage=storage, sampler=sampler)
        return read_study(study, label=study.study_name)
    finally:
        storage.remove_session()
        storage.engine.dispose()
