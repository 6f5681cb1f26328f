"""Compiling a kernel pauses the garbage collector, and leaves it as it was."""

import gc
from contextlib import contextmanager

import numba
import pytest
from numba.core import event

from skmoo._kernels import genetic


@contextmanager
def collector_states():
    states = set()

    class Spy(event.Listener):
        def on_start(self, _):
            states.add(gc.isenabled())

        on_end = on_start

    with event.install_listener("numba:run_pass", Spy()):
        yield states


def uncached_kernel():
    return numba.njit(genetic.polynomial_step.py_func)


@pytest.mark.parametrize("is_enabled", [True, False])
def test_the_collector_rests_while_a_kernel_compiles(is_enabled):
    (gc.enable if is_enabled else gc.disable)()
    try:
        with collector_states() as states:
            uncached_kernel()(0.5, 0.5, 20.0)
        assert (states, gc.isenabled()) == ({False}, is_enabled)
    finally:
        gc.enable()


def test_the_collector_resumes_after_a_failed_compilation():
    with pytest.raises(numba.TypingError):
        uncached_kernel()(0.5, 0.5, None)
    assert gc.isenabled()


def test_other_functions_compile_with_the_collector():
    with collector_states() as states:
        numba.njit(lambda x: x + 1)(1)
    assert states == {True}
