"""What a checkpoint knows of the last `fit`, by which the next one sees how that ended.

The entry "fit" is there while one runs, or if it died. It has the number of results `at` its
start, the count of `deaths` there before it, and the `point` that is evaluated alone, if any.
After a fit that gave up on a broken script it has only `aborted`: the range of its results.
"""

from typing import Any

# A power cut or a time limit ends one start. Only a point ends several at the very same place.
_DEATHS_BY_CHANCE = 1


def n_deaths(last_fit: dict[str, Any] | None, n_results: int) -> int:
    """Return how many fits in a row have died with this many results in the file."""
    if not last_fit or "at" not in last_fit:
        return 0
    return last_fit["deaths"] + 1 if last_fit["at"] == n_results else 1


def is_suspect(last_fit: dict[str, Any] | None, n_results: int) -> bool:
    """Say whether the next points are to be evaluated one at a time, to find one that kills."""
    return n_deaths(last_fit, n_results) > _DEATHS_BY_CHANCE
