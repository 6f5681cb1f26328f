"""Ending an evaluation that takes too long, together with the programs that it started.

Only a process can be ended. A new interpreter, the guard, loads the objective once and forks a
worker for it, and another after each that it has to kill. Forking the caller instead would break
OpenMP and CUDA, and a new interpreter for every worker would take seconds.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection, Pipe, wait
from pathlib import Path
from typing import Any

import joblib

from skmoo._running.current import WatchedInfo
from skmoo._running.failures import Ended, Failure
from skmoo._running.worker import Call, Reply, Settings

_START = (
    "import sys; from multiprocessing.connection import Connection; "
    "caller = Connection(int(sys.argv[1])); sys.path[:], sys.argv[:] = caller.recv(); "
    "from skmoo._running.timeout import guard; guard(caller)"
)
_INFO = b"i"  # Begins a message with the current trial's info. No pickle begins so.


class Timed:
    """A function whose calls are made under guards. Each thread that calls it gets its own."""

    takes_calls = True

    def __init__(
        self, function: Callable[[Any], Any], seconds: float, is_copy: bool = False
    ) -> None:
        if not hasattr(os, "fork"):
            raise ValueError("timeout needs Linux or macOS. Pass one to subprocess.run instead.")
        self._function, self._seconds, self._is_copy = function, seconds, is_copy
        self._idle: list[_Guard] = []
        self._all: list[_Guard] = []

    def __reduce__(self) -> tuple[Any, ...]:
        return Timed, (self._function, self._seconds, True)

    def __call__(self, call: Call) -> Reply:
        """Make a call of the function."""
        try:
            own = self._idle.pop()
        except IndexError:
            self._all.append(own := _Guard(self._function, self._seconds))
        try:
            result = own.call((call.points, call.judge, call.number, call.info))
        except BaseException:
            own.close()
            raise
        if self._is_copy:  # In another process, nobody would close it.
            own.close()
        else:
            self._idle.append(own)
        return result._replace(key=call.key)

    def close(self) -> None:
        """End all guards, and the evaluations under way."""
        for own in self._all:
            own.close()


class _Guard:
    def __init__(self, function: Callable[[Any], Any], seconds: float) -> None:
        self._line, theirs = Pipe()
        with theirs:
            try:
                task = _dumps((function, seconds, Settings()))
            except Exception:  # It holds a lock or a connection, and so has to be inherited.
                pid = _fork(partial(_watch, theirs, function, seconds, Settings()), self._line)
                self._join: Callable[[], Any] = lambda: os.waitpid(pid, 0)
                return
            command = [sys.executable, "-c", _START, str(theirs.fileno())]
            self._join = subprocess.Popen(
                command, pass_fds=[theirs.fileno()], start_new_session=True
            ).wait
        self._line.send((sys.path, sys.argv))
        self._line.send_bytes(task)

    def call(self, request: Any) -> Reply:
        self._line.send_bytes(_dumps(request))
        return self._line.recv()

    def close(self) -> None:
        with suppress(OSError):
            self._line.send_bytes(b"")  # A fork of this process may hold the line open.
        with suppress(OSError):
            self._join()
            self._line.close()


def guard(caller: Connection) -> None:
    """Serve as a guard, in a new interpreter."""
    try:
        function, seconds, settings = pickle.loads(caller.recv_bytes())
    except Exception as error:
        failure = Failure.of(error)
        function, seconds, settings = lambda _: failure, 60.0, Settings()
    _watch(caller, function, seconds, settings)


def _watch(
    caller: Connection, function: Callable[[Any], Any], seconds: float, settings: Settings
) -> None:
    """Pass points on to a worker and its results back, until the caller leaves or dies."""
    pid = None
    try:
        while request := caller.recv_bytes():
            if pid is None:
                worker, theirs = Pipe()
                pid = _fork(partial(_work, theirs, function, settings), caller, worker)
                theirs.close()
            worker.send_bytes(request)
            began, info = time.perf_counter(), None
            while (reply := _next_message(worker, caller, began + seconds)) and reply[:1] == _INFO:
                info = pickle.loads(reply[1:])
            if caller.poll():
                break
            if not reply:
                taken, status, pid = time.perf_counter() - began, _kill(pid), None
                cause = f"Its process died with exit code {status}."
                failure = Failure(Ended(cause), cause)
                if reply is None:
                    cause = f"The timeout of {seconds:g} s was up."
                    failure = Failure(Ended(cause), f"TimeoutError: {cause}")
                reply = pickle.dumps(Reply(0, failure, taken, info))
            caller.send_bytes(reply)
    except (EOFError, ConnectionError):
        pass
    finally:
        if pid is not None:
            _kill(pid)


def _next_message(worker: Connection, caller: Connection, deadline: float) -> bytes | None:
    """Return what a worker sends: nothing if it has died, and None if the time is up first."""
    left = deadline - time.perf_counter()
    if worker not in wait([worker, caller], max(left, 0)):
        return None
    try:
        message = worker.recv_bytes()
    except (EOFError, ConnectionError):
        return b""
    return None if left <= 0 and message[:1] == _INFO else message


def _work(line: Connection, function: Callable[[Any], Any], settings: Settings) -> None:
    sending = threading.Lock()  # The objective's threads may all write to its info.

    def send(message: bytes) -> None:
        with sending:
            line.send_bytes(message)

    while True:
        points, judge, number, info = pickle.loads(line.recv_bytes())
        info = WatchedInfo(info, lambda entries: send(_INFO + pickle.dumps(entries)))
        reply = Call(function, points, settings, judge=judge, number=number, info=info)()
        try:
            message = _dumps(reply)
        except Exception as error:
            message = pickle.dumps(reply._replace(returned=Failure.of(error)))
        sys.stdout.flush()
        send(message)


def _dumps(value: Any) -> bytes:
    return pickle.dumps(joblib.wrap_non_picklable_objects(value, keep_wrapper=False))


def _fork(action: Callable[[], Any], *not_its_own: Connection) -> int:
    """Run an action in a child that leads a session of its own."""
    sys.stdout.flush()
    if pid := os.fork():
        return pid
    try:
        os.setsid()
        for line in not_its_own:
            line.close()
        action()
    finally:
        os._exit(1)


def _kill(pid: int) -> int:
    """End a worker's process group, and the descendants that have left it; return its exit code."""
    children: dict[int, list[int]] = {}
    for stat in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError, IndexError):
            parent = int(stat.read_bytes().rpartition(b")")[2].split()[1])
            children.setdefault(parent, []).append(int(stat.parent.name))
    doomed = [pid]
    for member in doomed:
        doomed += children.get(member, [])
    for target in (-pid, *doomed):
        with suppress(OSError):
            os.kill(target, signal.SIGKILL)
    return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
