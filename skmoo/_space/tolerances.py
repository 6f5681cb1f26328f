"""The *builds* of a design: manufactured copies whose variables vary within their tolerances."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from skmoo._arrays import Floats
from skmoo._reading.numbers import names_of
from skmoo._space.axes import Axis, Choice, as_float
from skmoo._space.blocks import Arrangement, Numeric
from skmoo._space.points import ArraySpace, Space
from skmoo._space.shaped import Shaped
from skmoo._space.shares import Shares

_N_BUILDS = 256


class Tolerance(NamedTuple):
    """Half the width of a uniform distribution: a number, or a share of the setting."""

    size: float
    is_relative: bool


class Builds:
    """One quasi-random sample of deviations, which is applied to any design of a space."""

    def __init__(self, space: Space, tolerances: Any) -> None:
        from scipy.stats import qmc  # It is slow to import.

        self._space, self._tolerances = space, _read(space, tolerances)
        if space.width <= qmc.Sobol.MAXDIM:
            draws = qmc.Sobol(space.width, rng=0).random(_N_BUILDS)
        else:
            draws = np.random.default_rng(0).random((_N_BUILDS, space.width))
        self._deviations = 2 * draws - 1

    def unit_rows(self, row: Floats) -> Floats:
        """Return the unit rows of a stored row's builds. They may lie beyond the bounds."""
        V = np.tile(row, (_N_BUILDS, 1))
        for j, values in self._varied(row).items():
            axis = self._space.columns[j].axis
            V[:, self._space.cells[j]] = (
                axis.places_between(values) if isinstance(axis, Choice) else values
            )
        return self._space.encode(V)

    def points(self, row: Floats) -> Any:
        """Return the same builds as the user's points."""
        space = self._space
        points = space.points(np.tile(row, (_N_BUILDS, 1)))
        for j, values in self._varied(row).items():
            name, axis, *_ = space.columns[j]
            own = values.tolist()
            own = list(map(axis.value_with, own)) if isinstance(axis, Numeric) else own
            for point, value in zip(points, own, strict=True):
                point[j if isinstance(space, ArraySpace) else name] = value
        return points

    def _varied(self, row: Floats) -> dict[int, Floats]:
        """Return the builds' values for each active column that has a tolerance."""
        varied = {}
        for j, (size, is_relative) in self._tolerances.items():
            axis, cells = self._space.columns[j].axis, self._space.cells[j]
            if np.isnan(setting := row[cells]).any():
                continue
            if isinstance(axis, Choice):
                setting = np.interp(setting, np.arange(axis.size), axis.levels())
            width = size * np.abs(setting) if is_relative else size
            values = setting + self._deviations[:, cells] * width
            if isinstance(axis, Shares):  # Each part that is used is weighed out by itself.
                values = np.maximum(values, 0) * (setting > 0)
                values *= setting.sum() / values.sum(axis=1, keepdims=True)
            varied[j] = values
        return varied


def _read(space: Space, tolerances: Any) -> dict[int, Tolerance]:
    """Return the tolerances by column, or raise."""
    if (names := names_of(tolerances)) is None:
        tolerance = _tolerance("tolerances", tolerances)
        columns = [j for j, column in enumerate(space.columns) if _is_real(column.axis)]
        if not columns:
            raise ValueError(
                "One value in tolerances is for the real variables, and the space has none. Give a "
                "dict by variable name."
            )
        given = dict.fromkeys(columns, tolerance)
    else:
        given = {}
        for key in names:
            name = f"x{key}" if isinstance(key, int) and isinstance(tolerances, Mapping) else key
            if name not in space.names:
                raise ValueError(
                    f"tolerances has the unknown {key!r}; the space's variables are "
                    f"{list(space.names)!r:.500}."
                )
            tolerance = _tolerance(f"tolerances[{key!r}]", tolerances[key])
            given |= {j: tolerance for j, column in enumerate(space.columns) if column.name == name}
    for j in given:
        name, axis, *_ = space.columns[j]
        if isinstance(axis, Arrangement) or (isinstance(axis, Choice) and not len(axis.levels())):
            raise ValueError(
                f"tolerances are for numbers and an Ordinal of rising or falling numbers, and "
                f"{name!r} is {axis.allowed()}."
            )
        if names is not None and axis.size == 1 and given[j].size:
            raise ValueError(
                f"No model can tell what a tolerance on {name!r} does: it never varies."
            )
    return given


def _is_real(axis: Axis) -> bool:
    return axis.dtype is float or (isinstance(axis, Shaped) and not axis.settings()["integer"])


def _tolerance(argument: str, value: Any) -> Tolerance:
    is_relative, size = isinstance(value, str), as_float(value)
    if isinstance(value, str) and value.strip().endswith("%"):
        try:
            size = float(value.strip()[:-1]) / 100
        except ValueError:
            size = math.nan
    if isinstance(value, bool) or not 0 <= size < math.inf:
        raise ValueError(
            f"{argument} must be a number of at least 0, or a percentage such as '2%'; "
            f"got {value!r:.200}."
        )
    return Tolerance(size, is_relative)
