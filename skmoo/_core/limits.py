"""The sizes beyond which a run is refused before it can exhaust the memory."""

from skmoo._space.codec import Codec

MAX_VARIABLES = 100_000
MAX_BATCH_NUMBERS = 100_000_000
MAX_HISTORY_NUMBERS = 10_000_000_000


def check_variables(space: Codec) -> None:
    """Raise if a space has too many variables."""
    if len(space.columns) > MAX_VARIABLES:
        raise ValueError(
            f"space must have at most {MAX_VARIABLES:,} variables; got {len(space.columns):,}."
        )


def check_size(name: str, n: int, space: Codec) -> None:
    """Raise if `n` points are too many to work on at once."""
    if n * len(space.columns) > MAX_BATCH_NUMBERS:
        raise ValueError(
            f"{name} times the number of variables must be at most {MAX_BATCH_NUMBERS:,}; "
            f"got {n:,} x {len(space.columns):,}."
        )


def check_length(name: str, n: int, space: Codec) -> None:
    """Raise if the history of `n` evaluations would be too large."""
    if min(n, space.size) * len(space.columns) > MAX_HISTORY_NUMBERS:
        raise ValueError(
            f"{name} times the number of variables must be at most {MAX_HISTORY_NUMBERS:,}, since "
            f"every evaluation stays in memory; got {n:,} x {len(space.columns):,}. To run until "
            "something else ends it, pass max_time or callback."
        )
