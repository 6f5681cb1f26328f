"""Importing scikit-learn, SciPy and numba without the garbage collector's fruitless passes."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    """Collect no garbage during the block, and count what it made as old afterwards."""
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
