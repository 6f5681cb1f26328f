"""Detects from a checkpoint that the last `fit` died, and how often it has done so.

The entry "fit" exists while a fit runs, and after it has died. It has the number of results `at`
its start, the number of earlier `deaths` at that place, and the `point` that is being evaluated
alone, if any. After a fit that gave up on a broken script, it has only `aborted`: the range of that
fit's results.
"""

from typing import Any

# One death may be a power cut or a time limit. Several at the same place point to the objective.
_DEATHS_BY_CHANCE = 1


def n_deaths(last_fit: dict[str, Any] | None, n_results: int) -> int:
    """Return how many fits in a row have died with this many results in the file."""
    if not last_fit or "at" not in last_fit:
        return 0
    return last_fit["deaths"] + 1 if last_fit["at"] == n_results else 1


def is_suspect(last_fit: dict[str, Any] | None, n_results: int) -> bool:
    """Say whether the next points are to be evaluated one at a time, to find one that kills."""
    return n_deaths(last_fit, n_results) > _DEATHS_BY_CHANCE
