"""The direction of an objective that should be near a value."""

from dataclasses import dataclass

from skmoo._checks import check_number


@dataclass(frozen=True)
class Target:
    """A direction for `directions`: the nearer an objective is to `value`, the better.

    Results, `limits` and plots stay in measured values, and the models learn those. A single number
    as a limit applies to both sides: with a target of 500, a limit of 520 allows 480 to 520.

    Parameters
    ----------
    value : float

    Examples
    --------
    >>> import skmoo
    >>> opt = skmoo.ParetoOptimizer({"heat": (50, 140)}, directions={"flow": skmoo.Target(500)})
    >>> opt.tell([{"heat": 60}, {"heat": 90}], {"flow": [620, 470]})
    >>> opt.pareto_F_.tolist()
    [[470.0]]
    """

    value: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "value", check_number("Target's value", self.value))
