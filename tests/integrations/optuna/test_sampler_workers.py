"""Real storages, threads and processes. A database URL in SKMOO_TEST_STORAGE adds a server."""

import math
import multiprocessing
import os
import signal
import sys
import time
import uuid

import optuna
import pytest
from optuna.storages.journal import JournalFileBackend, JournalStorage
from optuna.trial import TrialState

import skmoo
from skmoo.integrations import ParetoSampler
from skmoo.integrations._optuna import access

optuna.logging.set_verbosity(optuna.logging.ERROR)
N_WORKERS, N_TRIALS, TIMEOUT = 3, 10, 120


def open_study(place, name):
    return optuna.create_study(
        study_name=name,
        storage=place if "://" in place else JournalStorage(JournalFileBackend(place)),
        directions=["minimize"] * 2,
        sampler=ParetoSampler(skmoo.NSGA2(pop_size=6), seed=0),
        load_if_exists=True,
    )


def grid(trial):
    """49 points, so that workers which ignored each other would collide."""
    a, b = trial.suggest_int("a", 0, 6), trial.suggest_int("b", 0, 6)
    return a + b, 6 - a + b


def n_distinct(study):
    return len({(t.params["a"], t.params["b"]) for t in study.trials})


def work(place, name, all_ready, is_victim):
    study = open_study(place, name)

    def hang(trial):
        grid(trial)
        all_ready.wait(TIMEOUT)
        time.sleep(TIMEOUT)

    if is_victim:
        study.optimize(hang, n_trials=1)
    else:
        all_ready.wait(TIMEOUT)
        study.optimize(grid, n_trials=N_TRIALS)


@pytest.fixture(params=["sqlite", "journal", "server"])
def place(request, tmp_path):
    if request.param == "server":
        return os.environ.get("SKMOO_TEST_STORAGE") or pytest.skip("no database server is given")
    return f"sqlite:///{tmp_path}/db" if request.param == "sqlite" else str(tmp_path / "journal")


@pytest.mark.skipif(sys.platform != "linux", reason="forks, to spare each worker the imports")
@pytest.mark.filterwarnings("ignore:This process .* is multi-threaded")
@pytest.mark.slow
def test_processes_that_share_a_seed_survive_a_killed_one_and_repeat_nothing(place):
    name, context = uuid.uuid4().hex, multiprocessing.get_context("fork")
    study = open_study(place, name)
    study.optimize(grid, n_trials=2)
    all_ready = context.Barrier(N_WORKERS + 2)
    victim, *workers = processes = [
        context.Process(target=work, args=(place, name, all_ready, i == 0))
        for i in range(N_WORKERS + 1)
    ]
    for process in processes:
        process.start()
    try:
        all_ready.wait(TIMEOUT)
        for worker in workers:
            worker.join(TIMEOUT)
    finally:
        for process in processes:
            process.kill()
            process.join()
    assert victim.exitcode == -signal.SIGKILL
    assert [worker.exitcode for worker in workers] == [0] * N_WORKERS
    study.optimize(grid, n_trials=5)
    states = [trial.state for trial in study.trials]
    assert states.count(TrialState.RUNNING) == 1
    assert n_distinct(study) == len(states) == 3 + N_WORKERS * N_TRIALS + 5


def test_workers_that_choose_the_same_last_point_at_once_notice(tmp_path, monkeypatch):
    def objective(trial):
        return trial.suggest_int("a", 0, 3), trial.suggest_int("b", 0, 0)

    for attempt in range(4):  # Two points are left, so each attempt collides by an even chance.
        first, second = (open_study(str(tmp_path / "journal"), str(attempt)) for _ in range(2))
        first.enqueue_trial({"a": attempt})
        first.optimize(objective, n_trials=2)
        write = access.set_system_attr

        def overtaken(*args, write=write, second=second):
            monkeypatch.setattr(access, "set_system_attr", write)
            objective(second.ask())
            write(*args)

        monkeypatch.setattr(access, "set_system_attr", overtaken)
        first.optimize(objective, n_trials=1)
        assert n_distinct(first) == 4


@pytest.mark.filterwarnings("ignore:Choices for a categorical")
def test_choices_that_a_storage_changes_are_recognized(tmp_path):
    choices = [(8,), (8, 8), {"layers": (4, 4)}, math.nan, None]

    def objective(trial):
        choice = trial.suggest_categorical("a", choices)
        return [choice is given for given in choices].index(True), trial.suggest_int("b", -2, 1)

    for _ in range(2):
        study = open_study(str(tmp_path / "journal"), "s")
        study.optimize(objective, n_trials=10)
    assert len({tuple(trial.values) for trial in study.trials}) == 20
    run = study.sampler._runs[study._storage][study._study_id]
    assert run._proposer.layout.n_choices.tolist() == [5, 0]


@pytest.mark.filterwarnings("error:Every parameter set")
def test_threads_repeat_nothing():
    def objective(trial):
        trial.suggest_int("a", 0, 6)
        time.sleep(0.001)
        return grid(trial)

    sampler = ParetoSampler(skmoo.NSGA2(pop_size=6), seed=0)
    study = optuna.create_study(directions=["minimize"] * 2, sampler=sampler)
    study.optimize(objective, n_trials=49, n_jobs=4)
    assert n_distinct(study) == 49


def test_a_study_that_takes_a_deleted_ones_place_starts_afresh(tmp_path):
    storage = optuna.storages.get_storage(f"sqlite:///{tmp_path}/db")
    sampler, params = ParetoSampler(skmoo.NSGA2(pop_size=4), seed=0), []
    for _ in range(2):
        study = optuna.create_study(
            study_name="s", storage=storage, directions=["minimize"] * 2, sampler=sampler
        )
        study.optimize(grid, n_trials=6)
        params.append([trial.params for trial in study.trials])
        optuna.delete_study(study_name="s", storage=storage)
    assert params[0] == params[1]
