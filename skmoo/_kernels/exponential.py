"""An exponential function that vectorizes, which the C library's does not."""

from skmoo._kernels.jit import kernel


@kernel
def quick_exp(x: float) -> float:
    """Return ``exp(x)``, to 8 digits for ``|x| <= 20``."""
    x *= 1 / 256
    y = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720))))))
    for _ in range(8):
        y *= y
    return y
