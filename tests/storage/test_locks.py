"""Drives that have no file locks."""

import errno
import os
import sqlite3

import pytest

import skmoo

ADVICE = r"run\.db.*no file locks.*local disk"


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_nothing_is_evaluated_on_a_drive_without_locks(nsga2, path, monkeypatch, code):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    points = []
    with pytest.raises(OSError, match=ADVICE):
        nsga2(max_evals=2, checkpoint=path).fit(points.append)
    assert not points


@pytest.mark.parametrize("name", ["SQLITE_IOERR_LOCK", "SQLITE_IOERR_RDLOCK", "SQLITE_BUSY"])
def test_a_lock_that_sqlite_cannot_get_is_explained(nsga2, f, path, monkeypatch, name):
    def refuse(*_, **__):
        error = sqlite3.OperationalError("disk I/O error")
        error.sqlite_errorname, error.sqlite_errorcode = name, getattr(sqlite3, name)
        raise error

    nsga2(max_evals=2, checkpoint=path).fit(f)
    monkeypatch.setattr(sqlite3, "connect", refuse)
    with pytest.raises(OSError, match=ADVICE):
        skmoo.load(path)
    with pytest.raises(OSError, match=ADVICE):
        nsga2(checkpoint=path.with_name("new_run.db")).ask(1, hold=True)
