"""A space as plain data, which a checkpoint stores and by which two spaces are compared."""

import json
import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from skmoo._arrays import Floats
from skmoo._space.axes import Axis, Choice, Grid, Interval, Ranks, label, numeric_axis
from skmoo._space.blocks import Block
from skmoo._space.candidates import Catalogue
from skmoo._space.listing import Listing
from skmoo._space.permutation import Orders
from skmoo._space.points import ArraySpace, DictSpace, Space
from skmoo._space.quantiles import Quantiles
from skmoo._space.recipes import mixture_axis
from skmoo._space.shaped import Shaped
from skmoo._space.shares import Shares
from skmoo._space.subset import Subsets

_BLOCKS: dict[str, Any] = {block.kind: block for block in (Orders, Shaped, Subsets)}
_BLOCKS[Shares.kind] = mixture_axis
_IDLE_KEYS = ("retired", "is_ordered", "is_name")  # These do not change what a stored row means.


def describe(space: Space, *, with_objects: bool = False) -> dict[str, Any]:
    """Return a space as JSON values. Choices that JSON cannot hold become labels.

    For a pickle, `with_objects` keeps the user's own choices and distributions instead.
    """
    if isinstance(space, Listing):
        return {"points": "listed", "listed": space.listed, "ranges": space.ranges}
    is_branched = space.columns[0].name is None
    n_branches = int(space.columns[0].axis.size) if is_branched else 1
    variables = []
    for column in space.columns[is_branched:]:
        variables.append({"name": column.name, **_describe_axis(column.axis, with_objects)})
        if isinstance(column.axis, Choice) and column.axis.retired:
            variables[-1]["retired"] = [_plain(choice) for choice in column.axis.retired]
        if is_branched:
            variables[-1]["branches"] = [b for b in range(n_branches) if b not in column.off]
    points = "array" if isinstance(space, ArraySpace) else "dict"
    description = {"points": points, "n_branches": n_branches, "variables": variables}
    if isinstance(space, Catalogue):
        description["candidates"] = space.listed if with_objects else space.digest()
    return description


def describe_point(space: Space, row: Floats) -> dict[str, Any]:
    """Return a stored row's point as a JSON dict, which stays valid if the space changes."""
    return json.loads(json.dumps(space.named(row[None])[0], default=label))


def plain_value(value: Any) -> Any:
    """Return a variable's value as JSON can hold it. An opaque choice becomes its label."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, dict):
        return {str(key): plain_value(item) for key, item in value.items()}
    return _from_plain(_plain(value))


def rebuild(description: dict[str, Any]) -> Space:
    """Return a space that reads the stored rows of the one described."""
    if description["points"] == "listed":
        return Listing(description["listed"], description.get("ranges"))
    variables = description["variables"]
    axes = [_rebuild_axis(variable) for variable in variables]
    _set_retired(axes, description)
    if description["points"] == "array":
        return ArraySpace(axes)
    branches: list[dict[str, Axis]] = [{} for _ in range(description["n_branches"])]
    for variable, axis in zip(variables, axes, strict=True):
        for b in variable.get("branches", [0]):
            branches[b][variable["name"]] = axis
    listed = description.get("candidates")
    return Catalogue(branches, listed) if isinstance(listed, np.ndarray) else DictSpace(branches)


def recall_retired(space: Space, description: dict[str, Any]) -> None:
    """Add to a space the retired choices that a stored description of it lists."""
    _set_retired([column.axis for column in space.columns if column.name is not None], description)


def _set_retired(axes: Sequence[Axis], description: dict[str, Any]) -> None:
    for axis, variable in zip(axes, description["variables"], strict=True):
        if isinstance(axis, Choice):
            axis.retired = tuple(map(_from_plain, variable.get("retired", ())))


def difference(first: dict[str, Any], second: dict[str, Any]) -> str | None:
    """Say where two descriptions first differ, as "<the first's>, not <the second's>"."""
    ours, theirs = first["variables"], second["variables"]
    names, others = ([variable["name"] for variable in each] for each in (ours, theirs))
    if len(ours) != len(theirs):
        odd = [name for name in [*names, *others] if name not in names or name not in others]
        return f"{len(ours)} variables, not {len(theirs)}" + (f" (see {odd[:5]})" if odd else "")
    if first["points"] != second["points"]:
        return f"{first['points']} points, not {second['points']} points"
    if names != others:
        order = " in this order" if sorted(names) == sorted(others) else ""
        return f"the variables {names!r:.300}{order}, not {others!r:.300}"
    for one, other in zip(ours, theirs, strict=True):
        if _as_text(one) != _as_text(other):
            return f"{one['name']!r} as {_in_words(one)}, not {_in_words(other)}"
    if first["n_branches"] != second["n_branches"]:
        return f"{first['n_branches']} branches, not {second['n_branches']}"
    tables = [each.get("candidates", "no candidates") for each in (first, second)]
    return None if tables[0] == tables[1] else f"{tables[0]}, not {tables[1]}"


def _as_text(variable: dict[str, Any]) -> str:
    """Return a variable's definition as text for comparison, since in Python 1 == True."""
    return json.dumps({key: value for key, value in variable.items() if key not in _IDLE_KEYS})


def _in_words(variable: dict[str, Any]) -> str:
    if "choices" in variable:
        words = f"one of {list(map(_from_plain, variable['choices']))!r:.300}"
    elif "distribution" in variable:
        words = (
            f"{variable['distribution']} with the 10, 50 and 90% quantiles {variable['quantiles']}"
        )
    else:
        words = _rebuild_axis(variable).allowed() + " on a log scale" * variable.get("log", False)
    return words + (f" in the branches {variable['branches']}" if "branches" in variable else "")


def _describe_axis(axis: Axis, with_objects: bool) -> dict[str, Any]:
    if isinstance(axis, Choice):
        flags = {"is_ordered": axis.is_ordered, "is_name": axis.is_name}
        if with_objects:
            return {"objects": axis.choices, **flags}
        flags = {name: True for name, flag in flags.items() if flag}
        return {"type": "categorical", "choices": list(map(_plain, axis.choices)), **flags}
    if isinstance(axis, Block):
        return {"type": axis.kind} | {
            key: _describe_axis(value, with_objects) if isinstance(value, Axis) else value
            for key, value in axis.settings().items()
        }
    if isinstance(axis, Ranks):
        kind = "integer" if axis.dtype is int else "real"
        return {"type": kind, "knots": axis.knots.tolist(), "size": axis.size}
    if isinstance(axis, Quantiles):
        if with_objects:
            return {"frozen": axis.distribution}
        quantiles = [float(f"{q:.9g}") for q in axis.decode(np.array([0.1, 0.5, 0.9]))]
        return {
            "type": "integer" if axis.dtype is int else "real",
            "distribution": axis.distribution.dist.name,
            "quantiles": quantiles,
        }
    assert isinstance(axis, Grid | Interval)
    return {
        "type": "integer" if axis.dtype is int else "real",
        "low": axis.dtype(axis.low + 0.0),  # Adding 0 turns -0.0 into 0.0.
        "high": axis.dtype(axis.high + 0.0),
        "log": axis.log,
        "step": axis.dtype(axis.step) if isinstance(axis, Grid) else None,
    }


def _plain(choice: Any) -> Any:
    if isinstance(choice, np.generic):
        choice = choice.item()
    if type(choice) is tuple:
        return [_plain(item) for item in choice]
    is_number = type(choice) in (bool, int) or (type(choice) is float and math.isfinite(choice))
    if choice is None or is_number or type(choice) is str:
        return choice
    if isinstance(choice, set | frozenset):  # Its order changes from one process to the next.
        return {"label": "{" + ", ".join(sorted(map(label, choice))) + "}"}
    return {"label": " ".join(label(choice).split())}


def _rebuild_axis(variable: dict[str, Any]) -> Axis:
    if "objects" in variable:
        return _choice(variable["objects"], variable)
    if "frozen" in variable:
        return Quantiles(variable["frozen"])
    if variable["type"] == "categorical":
        # Choices with equal labels, such as lambdas, are numbered to keep them apart.
        seen: Counter[str] = Counter()
        choices = []
        for choice in map(_from_plain, variable["choices"]):
            seen[text := repr(choice)] += 1
            choices.append(choice if seen[text] == 1 else f"{choice} #{seen[text]}")
        return _choice(tuple(choices), variable)
    if variable["type"] in _BLOCKS:
        settings = {k: v for k, v in variable.items() if k not in ("name", "type", "branches")}
        settings |= {k: _rebuild_axis(v) for k, v in settings.items() if isinstance(v, dict)}
        return _BLOCKS[variable["type"]](**settings)
    is_integer = variable["type"] == "integer"
    if "knots" in variable:
        return Ranks(variable["knots"], variable["size"], is_integer)
    # Reading rows needs only the type, and models need only a rough range.
    if "distribution" in variable:
        first, middle, last = variable["quantiles"]
        log = first > 0 and last > 10 * first
        low, high = (
            (first / 2, last * 2)
            if log
            else (first - (middle - first) / 4, last + (last - middle) / 4)
        )
        return (
            Grid(math.ceil(low), math.ceil(high), 1, log, True)
            if is_integer
            else Interval(low, high, log)
        )
    low, high, log, step = (variable[key] for key in ("low", "high", "log", "step"))
    return numeric_axis(low, high, log, step, is_integer)


def _choice(choices: tuple[Any, ...], variable: dict[str, Any]) -> Choice:
    return Choice(choices, variable.get("is_ordered", False), variable.get("is_name", False))


def _from_plain(choice: Any) -> Any:
    if isinstance(choice, list):
        return tuple(map(_from_plain, choice))
    return choice["label"] if isinstance(choice, dict) else choice
