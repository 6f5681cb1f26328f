"""Random sequences of all operations on a run, against a plain dict of trials."""

import csv
import itertools
import math
import pickle
import shutil
import tempfile
import warnings
from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from unittest import mock

import pytest
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

import skmoo
from skmoo._storage import database, pickles

SPACE, GOALS = {"heat": (0, 100), "metal": ["Pd", "Ni"]}, {"y": "max", "w": "min"}
OPEN, TOLD = ("queued", "running", "cancelled"), ("complete", "failed")
picks, sizes, fails = st.integers(0, 999), st.integers(1, 3), st.sampled_from([0, 0, 0, 1])


@dataclass
class Expected:
    state: str
    x: dict
    y: float | None = None
    is_loose: bool = False  # Asked for plainly, so that a restart may queue or drop it.
    is_shown: bool = False
    is_from_sheet: bool = False


class Machine(RuleBasedStateMachine):
    @initialize(
        kind=st.sampled_from([skmoo.NSGA2, skmoo.RDEx, skmoo.ParetoOptimizer]),
        noisy=st.booleans(),
        is_saved=st.sampled_from([True, True, False]),
    )
    def begin(self, kind, noisy, is_saved):
        self.folder = Path(tempfile.mkdtemp())
        self.path, self.sheet = self.folder / "run.db" if is_saved else None, self.folder / "s.csv"
        self.noisy = noisy and kind is skmoo.ParetoOptimizer
        self.params = {
            "directions": GOALS,
            "pop_size": 4,
            "random_state": 0,
            "checkpoint": self.path,
        }
        if kind is skmoo.ParetoOptimizer:
            self.params |= {"noisy": self.noisy, "surrogate": False}
        self.opt, self.trials = kind(SPACE, **self.params), {}
        self.numbers = itertools.count(1)
        self.rows = {}  # The sheet, by the trial's id or by a negative key: its point and result.
        self.read = {}  # For a row without an id: its trial.
        self.opt.ask(0)

    def teardown(self):
        if hasattr(self, "folder"):
            shutil.rmtree(self.folder)

    def attempt(self, action, fails):
        """Run an action, after a try on a full disk that must have changed nothing."""
        with warnings.catch_warnings(action="ignore"):
            if fails and self.path:
                before = list(self.opt.trials_), self.opt.get_params(), self.files()
                with mock.patch.object(database, "write", side_effect=OSError("full")):
                    try:
                        return action()  # It had nothing to save.
                    except OSError:
                        assert (
                            list(self.opt.trials_),
                            self.opt.get_params(),
                            self.files(),
                        ) == before
            return action()

    def files(self):
        return {file.name: file.read_bytes() for file in self.folder.iterdir()}

    def among(self, *states):
        return [i for i, trial in self.trials.items() if trial.state in states]

    def pick(self, k, *states):
        ids = self.among(*states)
        return ids[k % len(ids)] if ids else None

    def new(self, trial):
        self.trials[number := max(self.trials, default=0) + 1] = trial
        return number

    def new_point(self):
        return {"heat": next(self.numbers) * 61.803398 % 100, "metal": "Pd"}

    def result(self, k):
        return None if k % 5 == 0 else float(next(self.numbers))

    def finish(self, number, y, **changes):
        state = "failed" if y is None else "complete"
        self.trials[number] = replace(
            self.trials[number], state=state, y=y, is_loose=False, **changes
        )

    def at(self, x, *states):
        return [i for state in states for i in self.among(state) if self.trials[i].x == x]

    def handed_out(self, points, **marks):
        """Return the ids of points that were just asked for: the queued ones must come first."""
        ids = []
        for x in points:
            if self.among("queued"):
                actual = {trial.id: trial.state for trial in self.opt.trials_}
                number = next(i for i in self.at(x, "queued") if actual[i] != "queued")
            else:
                assert self.noisy or not self.at(x, "running", *TOLD)
                number = self.new(Expected("queued", x, is_loose=True))
            self.trials[number] = replace(self.trials[number], state="running", **marks)
            ids.append(number)
        return ids

    @rule(n=sizes, hold=st.booleans(), fails=fails)
    def ask(self, n, hold, fails):
        points = self.attempt(lambda: self.opt.ask(n, hold=hold), fails)
        assert len(self.handed_out(points, is_loose=not hold)) == n

    @rule(n=sizes, fails=fails)
    def ask_trials(self, n, fails):
        trials = self.attempt(lambda: self.opt.ask_trials(n), fails)
        ids = self.handed_out([trial.x for trial in trials], is_loose=False, is_shown=True)
        assert sorted(ids) == sorted(trial.id for trial in trials)

    @rule(n=sizes, fails=fails)
    def ask_sheet(self, n, fails):
        self.attempt(lambda: self.opt.ask_sheet(self.sheet, n), fails)
        rows = list(csv.reader(self.sheet.read_text("utf-8-sig").splitlines()))[-n:]
        points = [{"heat": float(heat), "metal": metal} for _, heat, metal, *_ in rows]
        ids = self.handed_out(points, is_loose=False, is_shown=True)
        assert sorted(ids) == sorted(int(row[0]) for row in rows)
        self.rows |= {int(row[0]): (x, "") for row, x in zip(rows, points, strict=True)}

    @rule(k=picks, shift=st.sampled_from([0, 0, 0.01, None]), fails=fails)
    def tell(self, k, shift, fails):
        number, y = self.pick(k, *OPEN), self.result(k)
        x = self.new_point() if shift is None or number is None else self.trials[number].x
        x = x | {"heat": abs(x["heat"] - (shift or 0))}
        if y is None and self.at(x, "failed", "withdrawn"):
            return  # It could be taken for the retold start of the checkpoint.
        before = {trial.id: trial.state for trial in self.opt.trials_}
        self.attempt(lambda: self.opt.tell(x, y and [y, 0]), fails)
        (number,) = (
            t.id for t in self.opt.trials_ if t.state in TOLD and before.get(t.id) != t.state
        )
        if self.at(x, *OPEN):
            assert number in self.at(x, *OPEN)
        elif guess := self.trials.get(number):
            assert guess.state in ("running", "queued") and not guess.is_shown
            assert abs(guess.x["heat"] - x["heat"]) < 5 and guess.x["metal"] == x["metal"]
        else:
            assert number == self.new(Expected("running", x))
        self.finish(number, y, x=x)

    @rule(k=picks, moves=st.booleans(), fails=fails)
    def tell_trial(self, k, moves, fails):
        if number := self.pick(k, *OPEN):
            y, x = self.result(k), self.new_point() if moves else None
            self.attempt(lambda: self.opt.tell_trial(number, y and [y, 0], x=x), fails)
            self.finish(number, y, x=x or self.trials[number].x)

    @rule(k=picks)
    def tell_trial_again(self, k):
        if number := self.pick(k, *TOLD, "withdrawn"):
            y = self.trials[number].y
            self.opt.tell_trial(number, y and [y, 0])
            with pytest.raises(ValueError, match="has another result"):
                self.opt.tell_trial(number, [-1, 0])
        with pytest.raises(ValueError, match="no trial with the id"):
            self.opt.tell_trial(max(self.trials, default=0) + 1, [1, 0])

    @rule(k=picks, fails=fails)
    def diverge(self, k, fails):
        if number := self.pick(k, "running"):
            trial = self.opt.trials_[number - 1]
            assert not self.opt.should_stop(trial, [1, 1], 1)
            assert self.attempt(lambda: self.opt.should_stop(trial, [math.nan, 1], 2), fails)
            self.finish(number, None)

    @rule(k=picks, fails=fails)
    def cancel(self, k, fails):
        if number := self.pick(k, "running", "queued"):
            trial = self.opt.trials_[number - 1]
            is_alone = len(self.at(trial.x, *OPEN)) == 1
            self.attempt(lambda: self.opt.cancel(trial.x if is_alone else trial), fails)
            self.trials[number] = replace(self.trials[number], state="cancelled", is_loose=False)

    @rule(k=picks, fails=fails)
    def enqueue(self, k, fails):
        number = self.pick(k, *TOLD, "cancelled", "withdrawn") if k % 2 else None
        x = self.trials[number].x if number else self.new_point()
        if not any(self.trials[i].is_loose for i in self.at(x, *OPEN)):
            self.attempt(lambda: self.opt.enqueue(x), fails)
            if not self.at(x, "queued", *(() if self.noisy else ("running", *TOLD))):
                self.new(Expected("queued", x))

    @rule(k=picks, fails=fails)
    def forget(self, k, fails):
        if number := self.pick(k, "complete"):
            row = self.opt.history_["y"].tolist().index(self.trials[number].y)
            self.attempt(lambda: self.opt.forget(row), fails)
            self.trials[number].state = "withdrawn"

    @rule(fails=fails)
    def retry_failed(self, fails):
        failed = [self.trials[i] for i in self.among("failed")]
        if any(self.trials[i].is_loose for trial in failed for i in self.at(trial.x, *OPEN)):
            return
        history = self.opt.history_
        heats = history["heat"][history["failed"]].tolist()
        self.attempt(self.opt.retry_failed, fails)
        for trial in failed:
            trial.state = "withdrawn"
        for trial in sorted(failed, key=lambda trial: heats.index(trial.x["heat"])):
            if self.noisy or not self.at(trial.x, "queued", "running", "complete"):
                self.new(Expected("queued", trial.x))
        # Replicates of several points may have failed in turns.
        for trial in self.opt.trials_[len(self.trials) - len(failed) :] if self.noisy else ():
            self.trials[trial.id].x = trial.x

    @rule(n=sizes, k=picks)
    def fit(self, n, k):
        calls = {}

        def objective(x):
            trial = skmoo.current_trial()
            assert trial.x == x and trial.state == "running"
            calls[trial.id] = x, (y := self.result(k + trial.id))
            return y and [y, 0]

        self.attempt(lambda: self.opt.partial_fit(objective, n), False)
        assert len(calls) == n
        for number, (x, y) in calls.items():
            assert self.trials.setdefault(number, Expected("queued", x)).state == "queued"
            self.finish(number, y)

    @precondition(lambda self: self.trials)
    @rule(k=picks, fails=fails)
    def set_params(self, k, fails):
        params = {"limits": {"y": k % 7}, "where": [None, metal_is_known][k % 2]}
        self.attempt(lambda: self.opt.set_params(**params), fails)
        with pytest.raises(ValueError, match="unknown objective"):
            self.opt.set_params(limits={"z": 1}, pop_size=5)
        assert self.opt.get_params() == self.opt.get_params() | params | {"pop_size": 4}

    @rule(k=picks, edit=st.sampled_from(["fill", "fill", "erase", "add"]), fails=fails)
    def edit_sheet(self, k, edit, fails):
        y = self.result(k)
        if edit == "add" or not self.rows:
            key, x = -next(self.numbers), self.new_point()
        else:
            key = list(self.rows)[k % len(self.rows)]
            x = self.rows[key][0]
        number = self.read.get(key, key)
        trial, is_erased = self.trials.get(number), edit == "erase" and key > 0
        before, self.rows[key] = dict(self.rows), (x, "" if is_erased else y)
        if trial and trial.state == "withdrawn" and (key < 0 or y is None):
            self.rows = before  # It would be the same row again, or a new one without an id.
            return
        self.write_sheet()
        is_others = trial and trial.state in TOLD and not trial.is_from_sheet
        if is_others and not is_erased and (y or trial.y):
            with pytest.raises(ValueError, match=r"has another result|other settings"):
                self.opt.tell_sheet(self.sheet)
        if is_others:
            self.rows = before
            self.write_sheet()
            return
        self.attempt(lambda: self.opt.tell_sheet(self.sheet), fails)
        if trial is None:
            number = self.read[key] = self.new(Expected("running", x))
        if not is_erased:
            self.finish(number, y, x=x, is_from_sheet=True)
            for retry in () if self.noisy else self.at(x, "queued"):
                self.trials[retry].state = "cancelled"
        elif trial.state in TOLD:
            self.trials[number] = replace(trial, state="running", y=None, is_from_sheet=False)

    def write_sheet(self):
        with open(self.sheet, "w", newline="") as file:
            csv.writer(file).writerow(["id", *SPACE, *GOALS])
            for key, (x, y) in self.rows.items():
                results = ["failed", ""] if y is None else [y, y and 0]
                csv.writer(file).writerow([key if key > 0 else "", *x.values(), *results])

    @precondition(lambda self: self.trials)
    @rule()
    def tell_another_runs_sheet(self):
        other, path = skmoo.NSGA2(SPACE, directions=GOALS), self.folder / "other" / "s.csv"
        path.parent.mkdir()
        x = self.trials[1].x
        other.enqueue({"heat": (x["heat"] + 50) % 100, "metal": x["metal"]})
        other.ask_sheet(path, 1)
        path.write_text(path.read_text("utf-8-sig").replace(",,", ",-1,-1"))
        with pytest.raises(ValueError, match="another run's sheet"):
            self.opt.tell_sheet(path)
        shutil.rmtree(path.parent)

    @precondition(lambda self: self.path)
    @rule(seed=st.sampled_from([0, 0, 1]))
    def reopen(self, seed):
        self.opt = type(self.opt)(SPACE, **self.params | {"random_state": seed})

    @rule(is_later_release=st.booleans())
    def unpickle(self, is_later_release):
        data = pickle.dumps(self.opt)
        with (
            mock.patch.object(pickles, "unseal", return_value=None)
            if is_later_release
            else nullcontext()
        ):
            self.opt = pickle.loads(data)
        self.opt.ask(0, hold=True)

    @invariant()
    def agrees(self):
        for trial in self.opt.trials_:
            if (expected := self.trials[trial.id]).is_loose and trial.state in OPEN:
                expected.state = trial.state
        for run in [self.opt, skmoo.load(self.path)] if self.path else [self.opt]:
            found = {t.id: (t.state, t.x, t.objectives.get("y")) for t in run.trials_}
            assert list(found) == sorted(self.trials)
            for number, expected in self.trials.items():
                state, x, y = found[number]
                assert state == expected.state or (expected.is_loose and state in OPEN)
                assert (x, None if y != y else y) == (expected.x, expected.y)
            told = sorted(self.trials[i].y or 0 for i in self.among(*TOLD))
            assert sorted(y if y == y else 0 for y in run.history_["y"]) == told
        heats = sorted(self.trials[i].x["heat"] for i in self.among("running"))
        assert sorted(x["heat"] for x in self.opt.pending_) == heats
        assert self.opt._run.trials.n_pending == len(heats)


def metal_is_known(x):
    return x["metal"] in SPACE["metal"]


TestAnySequence = Machine.TestCase
TestAnySequence.settings = settings(
    max_examples=60,
    stateful_step_count=40,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
