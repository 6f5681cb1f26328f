"""RandomizedSearchCV's `param_distributions`, as a space for an optimizer."""

from collections.abc import Iterable, Mapping, Set
from numbers import Real as Number
from typing import Any

import numpy as np
from sklearn.base import clone

from skmoo._space.axes import label
from skmoo._space.parse import is_pair, parse_axis
from skmoo._space.variables import Categorical, Integer

Params = dict[str, Any]


class SearchSpace:
    """The branches that the optimizer searches, and the way from its points to parameters.

    A list of numbers is searched by rank, so that 8 is known to lie between 4 and 16. Such a
    variable gets a key of its own, which says to which list a rank belongs.
    """

    def __init__(self, distributions: Any, estimator: Any, n_iter: int, random_state: Any) -> None:
        given = [distributions] if isinstance(distributions, Mapping) else distributions
        given = list(given) if isinstance(given, Iterable) else []
        if not given or not all(isinstance(branch, Mapping) for branch in given):
            raise TypeError(
                "param_distributions must be a dict of parameter name to list or distribution, "
                f"or a list of such dicts; got {distributions!r}."
            )
        self._n_draws, self._random_state = n_iter, random_state
        self._ranked: dict[str, tuple[str, list[Any]]] = {}
        self.branches = [self._branch(branch, estimator) for branch in given]
        if not any(self.branches):
            self.branches = [{"": [None]}]  # An optimizer needs a variable; `params` drops it.

    def params(self, point: Params) -> Params:
        """Return the estimator's parameters for a point of the optimizer."""
        params = {}
        for key, value in point.items():
            if key in self._ranked:
                name, numbers = self._ranked[key]
                params[name] = numbers[value]
            elif key:
                params[key] = value
        return params

    def _branch(self, given: Mapping[str, Any], estimator: Any) -> Params:
        variables = {name: self._variable(name, value) for name, value in given.items()}
        _check_names(estimator, variables)
        branch = {}
        for name, variable in variables.items():
            if isinstance(variable, list) and _are_ordered(variable):
                numbers = sorted(set(variable))
                name, variable = self._ranked_key(name, numbers), Integer(0, len(numbers) - 1)
            branch[name] = variable
        return branch

    def _ranked_key(self, name: str, numbers: list[Any]) -> str:
        key = f"{name} in {numbers!r}"
        self._ranked[key] = name, numbers
        return key

    def _variable(self, name: Any, value: Any) -> Any:
        if not isinstance(name, str):
            raise TypeError(f"The names in param_distributions must be strings; got {name!r}.")
        if is_pair(value):
            kind = "Integer" if all(isinstance(end, int | np.integer) for end in value) else "Real"
            raise TypeError(
                f"param_distributions[{name!r}] is the ambiguous tuple {value!r}. Write "
                f"skmoo.{kind}{value!r} for the range, or {list(value)!r} for the two values."
            )
        if hasattr(value, "rvs") and not (hasattr(value, "ppf") and hasattr(value, "dist")):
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


def _are_ordered(values: list[Any]) -> bool:
    """Say whether the values are more than two numbers of one kind: to a forest, 1 is not 1.0."""
    are_numbers = all(isinstance(v, Number) and not isinstance(v, bool) for v in values)
    if not are_numbers or np.isnan(np.array(values, dtype=float)).any():
        return False
    return 2 < len(set(values)) == len({(isinstance(v, float), v) for v in values})


def _check_names(estimator: Any, variables: Params) -> None:
    """Raise if a name is not a parameter, with any of the choices that replace its owner."""
    typical, variants = {}, []
    for name, variable in variables.items():
        try:
            axis = parse_axis(name, variable)
        except (TypeError, ValueError) as error:
            raise type(error)(str(error).replace("space[", "param_distributions[", 1)) from None
        typical[name] = axis.values(axis.decode(np.array([0.5])))[0]
        owns_others = name == "steps" or any(other.startswith(f"{name}__") for other in variables)
        if owns_others and isinstance(variable, list | Categorical):
            variants += [{name: choice} for choice in axis.values(axis.numbers())]
    for variant in [{}, *variants]:
        try:
            configured(estimator, typical | variant)
        except (AttributeError, ValueError) as error:
            raise ValueError(
                f"param_distributions has a name that cannot be set, among {list(variables)}: "
                f"{error}"
            ) from None
