"""Every form in which users write a space, read into one."""

import math
from collections.abc import Mapping
from numbers import Real as Number
from typing import Any

import numpy as np

from skmoo._checks import warn
from skmoo._max_sizes import check_branches, check_variables
from skmoo._reading.numbers import is_frame
from skmoo._space.axes import Axis, first_repeat
from skmoo._space.candidates import Candidates
from skmoo._space.mixture import Mixture
from skmoo._space.permutation import Permutation
from skmoo._space.points import ArraySpace, DictSpace, Space
from skmoo._space.quantiles import Quantiles
from skmoo._space.subset import Subset
from skmoo._space.variables import Categorical, Integer, Real, Variable

_FORMS = (
    "a list of (low, high) pairs, an (n, 2) array, a scipy.optimize.Bounds, "
    "a dict of name to variable, a list of such dicts, or Candidates"
)
_BOUNDS_HINT = "For all lower and all upper bounds, write scipy.optimize.Bounds(lower, upper)."


def parse_space(space: Any) -> Space:
    """Return the space that a user's description stands for, or raise."""
    if isinstance(space, Candidates):
        return space._space()
    if hasattr(space, "lb") and hasattr(space, "ub"):
        space = np.column_stack(np.broadcast_arrays(space.lb, space.ub))
    elif _looks_like_lower_and_upper(space):
        first, second = (tuple(np.asarray(entry).tolist()) for entry in space)
        if len(first) != 2 or first[0] > first[1] or second[0] > second[1]:
            raise ValueError(
                f"space must hold (low, high) for each variable, in shape (n, 2); got "
                f"{first!r:.99} and {second!r:.99}, which are reversed or not pairs. {_BOUNDS_HINT}"
            )
        warn(
            f"space is read as two variables, with the ranges {first} and {second}. {_BOUNDS_HINT}"
        )
    if isinstance(space, np.ndarray):
        if space.ndim != 2 or space.shape[1] != 2:
            raise ValueError(f"space as an array must have shape (n, 2); got shape {space.shape}.")
        check_variables(len(space))
        space = space.tolist()
    entries = [space] if isinstance(space, Mapping) else space
    if not isinstance(entries, list | tuple):
        hint = " To choose among its rows, write skmoo.Candidates(table)." * is_frame(space)
        raise TypeError(f"space must be {_FORMS}; got {space!r}.{hint}")
    if all(isinstance(entry, Mapping) for entry in entries):
        if not any(entries):
            raise ValueError(f"space must have at least one variable; got the empty {space!r}.")
        check_branches(len(entries))
        check_variables(max(map(len, entries)))
        # Branches may share a variable, so this is the least that the space can have.
        widths = {(name, _width(variable)) for e in entries for name, variable in e.items()}
        check_variables(sum(width for _, width in widths))
        return DictSpace(_branches(entries))
    check_variables(len(entries))
    return ArraySpace([_array_axis(j, entry) for j, entry in enumerate(entries)])


def parse_axis(name: Any, variable: Any) -> Axis:
    """Return the axis of one variable in any accepted form, or raise."""
    if isinstance(variable, Axis):
        return variable
    try:
        variable = _as_variable(variable)
        return variable._axis() if isinstance(variable, Variable) else Quantiles(variable)
    except (TypeError, ValueError) as error:
        raise type(error)(f"space[{name!r}]: {error}") from None


def warn_of_repeats(name: str, variable: Any) -> None:
    """Warn if a list of choices repeats one, since it may be meant for an array."""
    choices = variable.choices if isinstance(variable, Categorical) else variable
    if not isinstance(variable, Categorical | list | np.ndarray):
        return
    if (i := first_repeat(tuple(choices))) is not None:
        warn(
            f"The choices of {name!r} repeat {choices[i]!r:.100}, which counts once. A list holds "
            "choices; for an array of variables, write skmoo.Real(low, high, shape=n)."
        )


def is_pair(value: Any) -> bool:
    """Say whether a value is a tuple of two numbers."""
    return (
        isinstance(value, tuple)
        and len(value) == 2
        and all(isinstance(end, Number) and not isinstance(end, bool) for end in value)
    )


def pairs_of_floats(space: Any) -> dict[str, list[Any]]:
    """Return the variables written as a list of two floats, which may be meant for ranges."""
    branches = [space] if isinstance(space, Mapping) else space
    return {
        name: list(variable)
        for branch in (branches if isinstance(branches, list | tuple) else ())
        if isinstance(branch, Mapping)
        for name, variable in branch.items()
        if isinstance(variable, list | np.ndarray) and len(variable) == 2
        if is_pair(tuple(variable)) and any(isinstance(v, float | np.floating) for v in variable)
    }


def _looks_like_lower_and_upper(space: Any) -> bool:
    """Say whether a space looks like a vector of lower bounds and one of upper bounds."""
    if not isinstance(space, list | tuple | np.ndarray) or len(space) != 2:
        return False
    try:
        lower, upper = np.array(space, dtype=float).reshape(2, -1)
    except (TypeError, ValueError):
        return False
    if len(lower) < 2 or not (lower < upper).all():
        return False
    is_odd = len(lower) > 2 or lower[0] >= lower[1] or upper[0] >= upper[1]
    kinds = {type(entry) for entry in space}
    is_usual = isinstance(space, np.ndarray) or kinds in ({tuple}, {type(space)})
    return is_odd or not is_usual


def _as_variable(variable: Any) -> Any:
    if isinstance(variable, Variable):
        return variable
    if isinstance(variable, Candidates):
        raise TypeError("Candidates is a whole space, and cannot be one variable of a dict.")
    if isinstance(variable, list | range) or (isinstance(variable, np.ndarray) and variable.ndim):
        return Categorical(variable)
    if is_pair(variable):
        return Real(*variable)
    if hasattr(variable, "ppf") and hasattr(variable, "dist"):
        return _from_scipy(variable)
    if type(variable).__module__.startswith("optuna."):
        from optuna import distributions

        if isinstance(variable, distributions.CategoricalDistribution):
            return Categorical(variable.choices)
        if isinstance(variable, distributions.IntDistribution):
            return Integer(variable.low, variable.high, log=variable.log, step=variable.step)
        if isinstance(variable, distributions.FloatDistribution):
            return Real(variable.low, variable.high, log=variable.log, step=variable.step)
    raise TypeError(
        "a variable must be one of skmoo's, such as Real, a list of choices, a (low, high) "
        f"tuple, a frozen scipy.stats distribution or an Optuna distribution; got {variable!r}."
    )


def _from_scipy(distribution: Any) -> Any:
    """Return an equivalent `Real` or `Integer` if there is one: scipy's quantiles are slow."""
    low, high = (end.item() for end in np.asarray(distribution.support()))
    name = distribution.dist.name
    if not low <= high:
        return distribution
    if name == "randint":
        return Integer(low, high)
    if name == "uniform":
        return Real(low, high)
    is_shifted = len(distribution.args) > 2 or "loc" in distribution.kwds
    if name in ("loguniform", "reciprocal") and not is_shifted:
        return Real(low, high, log=True)
    return distribution


def _array_axis(position: int, entry: Any) -> Axis:
    if isinstance(entry, list | np.ndarray):
        entry = tuple(entry)
    if (
        isinstance(entry, Variable)
        and not isinstance(entry, Categorical)
        and getattr(entry, "shape", ()) is not None
    ):
        raise ValueError(
            f"space[{position}] is {entry!r:.200}, which needs a dict of name to variable."
        )
    if not (is_pair(entry) or isinstance(entry, Real | Integer)):
        raise ValueError(f"space must be {_FORMS}; space[{position}] is {entry!r}.")
    return parse_axis(position, entry)


def _width(variable: Any) -> int:
    """Return how many variables one counts as, without building it."""
    if isinstance(variable, Real | Integer):
        return math.prod(variable.shape or ())
    if isinstance(variable, Mixture):
        return len(variable.parts)
    return len(variable.items) if isinstance(variable, Permutation | Subset) else 1


def _branches(entries: Any) -> list[dict[str, Axis]]:
    """Read each branch, giving equal variables of one name the same axis object."""
    known: dict[Any, Axis] = {}
    # Holding the variable keeps its id() unique.
    built: dict[tuple[str, int], tuple[Axis, Any]] = {}
    branches, n_var = [], 0
    for entry in entries:
        branch = {}
        for name, variable in entry.items():
            if not isinstance(name, str):
                raise TypeError(f"The names in space must be strings; got {name!r}.")
            if (key := (name, id(variable))) not in built:
                axis, n_known = parse_axis(name, variable), len(known)
                warn_of_repeats(name, variable)
                built[key] = known.setdefault((name, axis.identity()), axis), variable
                check_variables(n_var := n_var + axis.width * (len(known) - n_known))
            branch[name] = built[key][0]
        branches.append(branch)
    return branches
