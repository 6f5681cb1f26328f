"""Helpers for importing the package: a faster import, and public names for its classes."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    """Pause the garbage collector, and move new objects to its oldest generation afterwards.

    Importing scikit-learn, SciPy and numba triggers many collections that free nothing.
    """
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            if not gc.get_freeze_count():  # unfreeze() would also undo the program's own freeze().
                gc.freeze()
                gc.unfreeze()
            gc.enable()


class _PublicName(str):
    """The name of a package, which as a key of `sys.modules` finds one of its private modules.

    `pickle` and `repr` write out a class's `__module__`, while `inspect` looks it up to find the
    source. No plain string serves both.
    """

    private: str

    def __hash__(self) -> int:
        return hash(self.private)

    def __eq__(self, other: object) -> bool:
        return other in (str(self), self.private)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return str, (str(self),)


def publish(package: str) -> None:
    """Set ``__module__`` of all public names to the package, so pickles name no private module."""
    module = sys.modules[package]
    for name in module.__all__:
        if callable(member := getattr(module, name)):
            public, line = _PublicName(package), vars(member).get("__firstlineno__")
            public.private, member.__module__ = member.__module__, public
            if line is not None:  # Python 3.13 drops it when the module changes.
                member.__firstlineno__ = line
