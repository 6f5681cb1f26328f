"""A worker process that can be killed, and both ends of the pipe to it.

loky's processes would not do. A Dask worker may not start them, they change the start method of
`multiprocessing`, and their shared memory is removed only when the caller ends.
"""

import math
import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Pipe
from typing import Any

import psutil

from skmoo._running import objective_pickling
from skmoo._running.current import WatchedInfo
from skmoo._running.failures import EvaluationKilled, Failure
from skmoo._running.pools import cloudpickle, join
from skmoo._running.process_tree import ProcessTree, wait_until
from skmoo._running.worker import Call, Reply

_START = """
import gc, sys
from multiprocessing import connection
line = getattr(connection, "PipeConnection", connection.Connection)(int(sys.argv[1]))
sys.path[:], sys.argv[:], mark = line.recv()
from skmoo._running.process import serve
gc.freeze()  # Or collecting what the imports have made would hold up its end.
serve(line, mark)
"""
_INFO = b"i"  # Begins a message with the current trial's info. No pickle begins so.
_POLL = 0.1  # Seconds between checks of a worker. If it dies, its forks may keep the pipe open.


class Process:
    """A new interpreter, or else a fork that inherits a function. It ends with its `owners`."""

    def __init__(self, owners: list[int], inherited: Callable[..., Any] | None = None) -> None:
        self._tree, self._ending = ProcessTree(), threading.Lock()
        self._line, theirs = Pipe()
        self.has_function = inherited is not None
        self.exit_code: int | None = None
        with theirs:
            self._child = (
                self._spawn(theirs) if inherited is None else self._fork(theirs, inherited)
            )
        self._tree.include(self._child.pid)
        self._tree.tie_to(*owners)
        if inherited is None:
            self._send(pickle.dumps((sys.path, sys.argv, self._tree.mark)))

    def load(self, packed: bytes) -> Failure | None:
        """Give the worker its function, however long that takes; return what went wrong."""
        self._send(packed)
        message = self._receive(math.inf)
        failure = pickle.loads(message) if message else self._death()
        self.has_function = failure is None
        return failure

    def call(self, call: Call, seconds: float) -> Reply:
        """Make a call. If it gives no reply in time, the worker is ended."""
        request = call.points, call.settings, call.pruner, call.number, call.info, call.curve
        self._send(cloudpickle.dumps(request))
        if self._receive(math.inf):  # The worker signals when it begins.
            began, info = time.perf_counter(), None
            while (message := self._receive(began + seconds)) and message[:1] == _INFO:
                info = pickle.loads(message[1:])
            if message:
                return pickle.loads(message)._replace(key=call.key)
            taken = time.perf_counter() - began
        else:
            message, taken, info = b"", 0.0, None
        if message is not None:
            return Reply(call.key, self._death(), taken, info)
        self.end()
        cause = f"The timeout of {seconds:g} s was up."
        return Reply(
            call.key, Failure(EvaluationKilled(cause), f"TimeoutError: {cause}"), taken, info
        )

    def dismiss(self) -> None:
        """Ask an idle worker to end by itself."""
        self._send(b"")

    def has_ended(self) -> bool:
        if self.exit_code is None:
            with suppress(psutil.TimeoutExpired, subprocess.TimeoutExpired):
                self.exit_code = int(self._child.wait(0) or 0)
        return self.exit_code is not None

    def end(self) -> None:
        """Kill the worker and the programs that it has started. This is thread-safe."""
        with self._ending:
            self._tree.end()
            wait_until(self.has_ended, 5.0)

    def _death(self) -> Failure:
        wait_until(self.has_ended, 1.0)  # The pipe closes before there is an exit code.
        self.end()
        cause = f"Its process died with exit code {self.exit_code}."
        return Failure(EvaluationKilled(cause), cause)

    def _send(self, message: bytes) -> None:
        with suppress(OSError):  # A death shows when the answer is read.
            self._line.send_bytes(message)

    def _receive(self, deadline: float) -> bytes | None:
        """Return the worker's next message: empty if it has died, and None if the time is up."""
        try:
            while not self._line.poll(min(max(deadline - time.perf_counter(), 0), _POLL)):
                if self.has_ended() and not self._line.poll():
                    return b""
                if time.perf_counter() > deadline:
                    return None
            message = self._line.recv_bytes()
        except (EOFError, OSError):
            return b""
        return None if message[:1] == _INFO and time.perf_counter() > deadline else message

    def _spawn(self, theirs: Any) -> Any:
        handle = theirs.fileno()
        options: dict[str, Any] = {"pass_fds": [handle], "start_new_session": True}
        if sys.platform == "win32":
            os.set_handle_inheritable(handle, True)
            startup = subprocess.STARTUPINFO(lpAttributeList={"handle_list": [handle]})
            options = {"startupinfo": startup}
        command = [sys.executable, "-P", "-c", _START, str(handle)]
        return subprocess.Popen(command, env=os.environ | {self._tree.variable: "1"}, **options)

    def _fork(self, theirs: Any, function: Callable[..., Any]) -> Any:
        _flush()
        if pid := os.fork():
            return psutil.Process(pid)
        try:
            os.setsid()
            self._line.close()
            serve(theirs, self._tree.mark, function)
        finally:
            os._exit(1)


def serve(line: Any, mark: int, function: Callable[..., Any] | None = None) -> None:
    """Be a worker, until the caller dismisses it or dies."""
    join(ProcessTree(mark))
    if os.name == "posix":
        os.set_inheritable(line.fileno(), False)
    pid, sending = os.getpid(), threading.Lock()  # The objective's threads may all write its info.

    def send(message: bytes) -> None:
        if os.getpid() == pid:
            with sending:
                line.send_bytes(message)

    with suppress(EOFError, ConnectionError):
        if function is None:
            packed = line.recv_bytes()
            try:
                function = objective_pickling.unpack(packed)
            except Exception as error:
                return send(pickle.dumps(Failure.of(error)))
            del packed
            send(pickle.dumps(None))
        objective_pickling.settle_in()
        while request := line.recv_bytes():
            points, settings, pruner, number, info, curve = pickle.loads(request)
            info = WatchedInfo(info, lambda entries: send(_INFO + pickle.dumps(entries)))
            send(b"begun")
            reply = Call(
                function, points, settings, pruner=pruner, number=number, info=info, curve=curve
            )()
            try:
                message = cloudpickle.dumps(reply)
            except Exception as error:
                message = pickle.dumps(reply._replace(returned=Failure.of(error)))
            _flush()
            send(message)


def _flush() -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(AttributeError, OSError, ValueError):
            stream.flush()
