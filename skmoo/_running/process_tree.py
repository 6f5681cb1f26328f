"""Finds and kills workers together with all the programs that they have started.

A program may leave its session and outlive its parent, so it is recognized by a mark that it
inherits. This file is also the script of the watcher process, which must start quickly, so it
imports nothing of skmoo.
"""

import os
import secrets
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress

import psutil

GRACE = 2.0  # Seconds in which an idle worker may end by itself, and so close its files.
# The mark is also stored in this resource limit, which Linux does not enforce. It is inherited even
# by a program that is given another environment.
_LIMIT = getattr(psutil, "RLIMIT_LOCKS", None)


class ProcessTree:
    """The processes that bear one mark, and their descendants."""

    def __init__(self, mark: int | None = None) -> None:
        self.mark = mark or 2**30 + secrets.randbits(30)
        self.variable = f"SKMOO_TREE_{self.mark}"  # For the environment of a new member.
        self._heads: list[psutil.Process] = []
        self._watcher: subprocess.Popen[bytes] | None = None

    def __reduce__(self) -> tuple[type, tuple[int]]:
        return ProcessTree, (self.mark,)

    def join(self) -> None:
        """Mark this process, and all that it starts from now on."""
        os.environ[self.variable] = "1"
        if _LIMIT is not None:
            with suppress(psutil.Error, OSError, ValueError):
                own = psutil.Process()
                own.rlimit(_LIMIT, (self.mark, own.rlimit(_LIMIT)[1]))

    def include(self, pid: int) -> None:
        """Add a process whose mark may not be visible yet."""
        with suppress(psutil.Error):
            self._heads.append(psutil.Process(pid))

    def tie_to(self, *owners: int) -> None:
        """Kill the tree as soon as any of these processes is gone, even by SIGKILL.

        That takes a watcher process, since an objective in compiled code may keep any thread from
        running.
        """
        heads = ",".join(str(head.pid) for head in self._heads)
        self._watcher = subprocess.Popen(
            [sys.executable, "-P", __file__, str(self.mark), heads, *map(str, owners)],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            start_new_session=True,
        )

    def members(self) -> dict[psutil.Process, int]:
        """Return the living members, with the ids of their parents."""
        parents, found = {}, []
        for pid in psutil.pids():
            with suppress(psutil.Error, OSError):
                if is_alive(process := psutil.Process(pid)):
                    parents[process] = process.ppid()
                    if process in self._heads or self._is_marked(process):
                        found.append(process)
        for member in found:
            found += [p for p, parent in parents.items() if parent == member.pid and p not in found]
        return {member: parents[member] for member in found}

    def end(self) -> None:
        """Kill the members, and wait until they are gone."""
        # Python's resource trackers remove the others' shared memory, and then end by themselves.
        if not wait_until(lambda: self._kill(spare="resource_tracker"), 5.0):
            self._kill()
        if self._watcher is not None:
            self._watcher.kill()
            self._watcher.wait()

    def _is_marked(self, process: psutil.Process) -> bool:
        with suppress(psutil.Error, OSError):
            if _LIMIT is not None and process.rlimit(_LIMIT)[0] == self.mark:
                return True
        return self.variable in process.environ()

    def _kill(self, spare: str | None = None) -> bool:
        """Kill the members without `spare` in their command; return whether there were none."""
        for member in (members := self.members()):
            with suppress(psutil.Error):
                if spare is None or f"{spare} import main" not in " ".join(member.cmdline()):
                    member.kill()
        return not members


def is_alive(process: psutil.Process) -> bool:
    """Say whether a process runs, without taking its exit code from its parent."""
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def wait_until(condition: Callable[[], bool], seconds: float) -> bool:
    """Return whether a condition has come true in time."""
    deadline = time.monotonic() + seconds
    while not (is_met := condition()) and time.monotonic() < deadline:
        time.sleep(0.01)
    return is_met


def _watch(mark: str, heads: str, *owners: str) -> None:
    tree = ProcessTree(int(mark))
    for pid in filter(None, heads.split(",")):
        tree.include(int(pid))
    with suppress(psutil.NoSuchProcess):
        processes = [psutil.Process(int(pid)) for pid in owners]
        while all(map(is_alive, processes)):
            time.sleep(0.1)
    tree.end()


if __name__ == "__main__":
    _watch(*sys.argv[1:])
