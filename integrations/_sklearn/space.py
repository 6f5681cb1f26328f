"""RandomizedSearchCV's `param_distributions`, as a space for an optimizer."""

from collections.abc import Iterable, Mapping, Set
from contextlib import suppress
from numbers import Real as Number
from typing import Any

import numpy as np
from sklearn.base import clone

from skmoo._arrays import Floats
from skmoo._space.axes import Axis, Choice, Interval, is_same, label
from skmoo._space.candidates import Candidates
from skmoo._space.codec import Codec, Column
from skmoo._space.parse import is_pair, parse_axis, warn_of_repeats
from skmoo._space.points import Space
from skmoo._space.quantiles import Quantiles
from skmoo._space.variables import Integer
from skmoo._storage.sheets.cells import cell_of

Params = dict[str, Any]

# The share of a distribution that is left out at each end. Its very ends are often invalid, and
# a random search would take a thousand candidates to come as near.
_TAIL = 1e-3
_MOST_COMPARED = 1000


class SearchSpace:
    """The branches that the optimizer searches, and the way from its points to parameters.

    A list of numbers is searched by rank, so that 8 is known to lie between 4 and 16.
    """

    def __init__(self, distributions: Any, estimator: Any, n_iter: int, random_state: Any) -> None:
        if isinstance(distributions, Candidates):
            catalogue = distributions._space()
            for branch in catalogue.branches:
                _check_names(estimator, {n: catalogue.columns[j].axis for n, j in branch.items()})
            self.branches: Any = distributions
            return
        given = [distributions] if isinstance(distributions, Mapping) else distributions
        given = list(given) if isinstance(given, Iterable) else []
        if not given or not all(isinstance(branch, Mapping) for branch in given):
            raise TypeError(
                "param_distributions must be a dict of parameter name to list or distribution, "
                f"or a list of such dicts; got {distributions!r}."
            )
        self._n_draws, self._random_state = n_iter, random_state
        self.branches = [self._branch(branch, estimator) for branch in given]
        if not any(self.branches):
            self.branches = [{"": Choice((None,))}]  # An optimizer needs one; `params` drops it.

    def params(self, point: Params) -> Params:
        """Return the estimator's parameters for a point of the optimizer."""
        return {name: value for name, value in point.items() if name}

    def row(self, params: Params, space: Space) -> Floats | None:
        """Return the stored row for an estimator's parameters, if the space has one."""
        point = params if any(space.names) else {"": None} | params
        for branch in space.branches:
            if point.keys() == branch.keys() and all(
                _fits(space.columns[j].axis, point[name]) for name, j in branch.items()
            ):
                # Each value may occur in `Candidates`, but not together.
                with suppress(ValueError):
                    return space.rows(point)[0]
        return None

    def rule(self, where: Any) -> Any:
        """Return a rule on parameters as one on the optimizer's points."""
        return (lambda point: where(self.params(point))) if callable(where) else where

    def _branch(self, given: Mapping[str, Any], estimator: Any) -> dict[str, Axis]:
        axes = {name: _axis(name, self._variable(name, value)) for name, value in given.items()}
        _check_names(estimator, axes)
        return axes

    def _variable(self, name: Any, value: Any) -> Any:
        if not isinstance(name, str):
            raise TypeError(f"The names in param_distributions must be strings; got {name!r}.")
        if is_pair(value):
            kind = "Integer" if all(isinstance(end, int | np.integer) for end in value) else "Real"
            raise TypeError(
                f"param_distributions[{name!r}] is the ambiguous tuple {value!r}. Write "
                f"skmoo.{kind}{value!r} for the range, or {list(value)!r} for the two values."
            )
        if hasattr(value, "freeze") and getattr(value, "numargs", None) == 0:
            return value.freeze()  # Such as scipy.stats.norm itself.
        if hasattr(value, "rvs") and not (_is_frozen(value) and np.ndim(value.support()) == 1):
            return self._draws(value)
        if isinstance(value, range) and value:
            return Integer(*sorted((value[0], value[-1])), step=abs(value.step))
        if isinstance(value, Set):
            return sorted(value, key=label)  # A set's own order can change between processes.
        if isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping):
            return list(value)
        return value

    def _draws(self, distribution: Any) -> list[Any]:
        """Stand in for a distribution that can only be sampled."""
        state = self._random_state
        if not isinstance(state, np.random.RandomState):
            seed = np.random.default_rng(state).integers(2**32)
            state = self._random_state = np.random.RandomState(seed)
        return [distribution.rvs(random_state=state) for _ in range(self._n_draws)]


def configured(estimator: Any, params: Params) -> Any:
    """Return a fresh estimator with these parameters, which may be estimators themselves."""
    return clone(estimator).set_params(**clone(params, safe=False))


def choices_of(distributions: Any) -> dict[str, list[Any]]:
    """Return the listed values of each parameter in their order, as a sheet would show them."""
    choices: dict[str, list[Any]] = {}
    for branch in distributions if isinstance(distributions, list | tuple) else [distributions]:
        for name, given in branch.items() if isinstance(branch, Mapping) else ():
            listed = getattr(given, "choices", getattr(given, "values", given))
            if isinstance(listed, list | tuple):
                choices.setdefault(name, []).extend(map(cell_of, listed))
    return choices


def read_initial(initial: Any, estimator: Any, n_iter: int) -> list[Params]:
    """Return `initial_params` without repeats, or raise."""
    given = [initial] if isinstance(initial, Mapping) else [] if initial is None else initial
    if not (isinstance(given, list | tuple) and all(isinstance(p, Mapping) for p in given)):
        raise TypeError(f"initial_params must be a list of dicts of parameters; got {initial!r}.")
    distinct: list[Params] = []
    for params in given:
        try:
            configured(estimator, dict(params))
        except (AttributeError, ValueError) as error:
            raise ValueError(f"initial_params has a name that cannot be set: {error}") from None
        if not any(
            p.keys() == params.keys() and all(is_same(p[k], params[k]) for k in p) for p in distinct
        ):
            distinct.append(dict(params))
    if len(distinct) > n_iter:
        raise ValueError(f"initial_params count towards n_iter={n_iter}; got {len(distinct)}.")
    return distinct


def _fits(axis: Axis, value: Any) -> bool:
    """Say whether an axis has a value. To a forest, the int 1 is not the 1.0 of a range."""
    is_whole_in_range = type(value) is int and not 0 <= value <= 1 and not isinstance(axis, Choice)
    return axis.holds(value) or (is_whole_in_range and axis.holds(float(value)))


def _is_frozen(value: Any) -> bool:
    return hasattr(value, "ppf") and hasattr(value, "dist")


def _axis(name: str, variable: Any) -> Axis:
    try:
        axis = parse_axis(name, variable)
    except (TypeError, ValueError) as error:
        raise type(error)(str(error).replace("space[", "param_distributions[", 1)) from None
    if isinstance(variable, list) and _are_ordered(variable):
        return Choice(tuple(sorted(set(variable))), is_ordered=True)
    if isinstance(axis, Choice):
        if len(choices := _distinct(axis.choices)) == 1:  # Other repeats are usual, and harmless.
            warn_of_repeats(name, variable)
        return Choice(choices, axis.is_ordered)
    if isinstance(axis, Quantiles):
        return Quantiles(variable, _TAIL)
    if isinstance(axis, Interval) and _is_frozen(variable):
        low, high = axis.decode(np.array([_TAIL, 1 - _TAIL])).tolist()
        return Interval(low, high, axis.log)
    return axis


def _distinct(choices: tuple[Any, ...]) -> tuple[Any, ...]:
    """Leave out the dicts and lists that equal an earlier one. A `Choice` goes by identity."""
    containers: list[Any] = []
    kept = []
    for choice in choices:
        if isinstance(choice, dict | list) and len(choices) <= _MOST_COMPARED:
            if any(is_same(choice, earlier) for earlier in containers):
                continue
            containers.append(choice)
        kept.append(choice)
    return tuple(kept)


def _are_ordered(values: list[Any]) -> bool:
    """Say whether the values are more than two numbers of one kind: to a forest, 1 is not 1.0."""
    are_numbers = all(isinstance(v, Number) and not isinstance(v, bool) for v in values)
    if not are_numbers or np.isnan(np.array(values, dtype=float)).any():
        return False
    return 2 < len(set(values)) == len({(isinstance(v, float), v) for v in values})


def _check_names(estimator: Any, variables: dict[str, Axis]) -> None:
    """Raise if a name is not a parameter, with any of the choices that replace its owner."""
    typical, variants = {}, []
    for name, axis in variables.items():
        codec = Codec([Column(name, axis)])
        middle = codec.decode(np.full((1, codec.n_free), 0.5))
        typical[name] = axis.values(middle[:, codec.cells[0]])[0]
        owns_others = name == "steps" or any(other.startswith(f"{name}__") for other in variables)
        if owns_others and isinstance(axis, Choice):
            variants += [{name: choice} for choice in axis.values(axis.numbers())]
    for variant in [{}, *variants]:
        try:
            configured(estimator, typical | variant)
        except (AttributeError, ValueError) as error:
            raise ValueError(
                f"param_distributions has a name that cannot be set, among {list(variables)}: "
                f"{error}"
            ) from None
