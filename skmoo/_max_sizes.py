"""The largest inputs that are accepted. Larger ones are refused before they exhaust the memory."""

MAX_VARIABLES = 100_000
MAX_BRANCHES = 1000
MAX_CHOICES = 1_000_000
MAX_CANDIDATES = 2_000_000
MAX_OBJECTIVES = 30
MAX_BATCH_NUMBERS = 100_000_000
MAX_HISTORY_NUMBERS = 10_000_000_000
MAX_MODELLED_VARIABLES = 1000  # More are not refused, but the default fits no models to them.


def check_variables(n_var: int) -> None:
    """Raise if a space has too many variables."""
    if n_var > MAX_VARIABLES:
        raise ValueError(
            f"space must have at most {MAX_VARIABLES:,} variables; got {n_var:,}. Each item, part "
            "or element counts as one."
        )


def check_branches(n_branches: int) -> None:
    """Raise if a space has too many branches."""
    if n_branches > MAX_BRANCHES:
        raise ValueError(
            f"space must have at most {MAX_BRANCHES:,} branches; got {n_branches:,}. Merge those "
            "with the same variables into one dict of lists."
        )


def check_size(name: str, n: int, n_var: int) -> None:
    """Raise if `n` points are too many to work on at once."""
    if n * n_var > MAX_BATCH_NUMBERS:
        raise ValueError(
            f"{name} times the number of variables must be at most {MAX_BATCH_NUMBERS:,}; "
            f"got {n:,} x {n_var:,}."
        )


def check_length(name: str, n: int, n_var: int, n_points: float) -> None:
    """Raise if the history of `n` evaluations, in a space of `n_points`, would be too large."""
    if min(n, n_points) * n_var > MAX_HISTORY_NUMBERS:
        raise ValueError(
            f"{name} times the number of variables must be at most {MAX_HISTORY_NUMBERS:,}, since "
            f"every evaluation stays in memory; got {n:,} x {n_var:,}. To run until "
            "something else ends it, pass max_time or callback."
        )
