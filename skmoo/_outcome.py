"""The result of an evaluation that has more than objectives, such as constraints."""

from typing import Any, NamedTuple, Self


class _Values(NamedTuple):
    F: Any
    G: Any = None
    H: Any = None


class Outcome(_Values):
    """Objective and constraint values of one point, or of a batch with one row a point.

    It is the named tuple ``(F, G, H)``, with `info` and `std` as further attributes.

    Parameters
    ----------
    F : array-like or dict
        Objective values. A dict also holds the values of declared `constraints`.
    G : array-like or dict, optional
        Inequality constraints, met where ``G <= 0``.
    H : array-like or dict, optional
        Equality constraints, met where ``abs(H) <= equality_tol``.
    info : dict, optional
        Other outputs by name, such as a folder, as values that JSON can hold. They become columns
        of `history_`, and the search ignores them. For a batch: a list of such dicts, or a dict of
        columns.
    std : array-like or dict, optional
        The known standard error of each objective, in the form of `F`. None, NaN or a name that
        is left out stands for an unknown one. It needs ``ParetoOptimizer(noisy=True)``.
    """

    info: Any = None
    std: Any = None

    def __new__(
        cls, F: Any, G: Any = None, H: Any = None, info: Any = None, std: Any = None
    ) -> Self:
        """Keep `info` and `std` out of the tuple, so that ``F, G, H = outcome`` works."""
        outcome = super().__new__(cls, F, G, H)
        if info is not None:
            outcome.info = info
        if std is not None:
            outcome.std = std
        return outcome

    def __repr__(self) -> str:
        others = "".join(f", {name}={value!r}" for name, value in vars(self).items())
        return f"Outcome(F={self.F!r}, G={self.G!r}, H={self.H!r}{others})"


def _replace(self: Outcome, **changes: Any) -> Outcome:
    return type(self)(**{**self._asdict(), **vars(self), **changes})


Outcome._replace = _replace  # type: ignore[assignment, method-assign]
