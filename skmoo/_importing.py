"""What importing the package takes."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    """Collect no garbage during the block, and count what it made as old afterwards.

    While scikit-learn, SciPy and numba are imported, the collector's passes are fruitless.
    """
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            if not gc.get_freeze_count():  # Else this would thaw what the program has frozen.
                gc.freeze()
                gc.unfreeze()
            gc.enable()


def publish(package: str) -> None:
    """Let a package's public classes go by its name, so that no pickle holds a private one."""
    module = sys.modules[package]
    for name in module.__all__:
        if isinstance(member := getattr(module, name), type):
            member.__module__ = package
