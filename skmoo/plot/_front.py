"""A front among the other evaluations."""

from collections.abc import Mapping, Sequence
from itertools import product
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from skmoo._arrays import Floats, Ints
from skmoo._results.history import History
from skmoo.plot._data import background, hidden_by_front, limits_of, read_columns, read_run
from skmoo.plot._style import (
    AS_TYPED,
    BLUE,
    GREY,
    HIDDEN,
    ORANGE,
    OUTSIDE,
    PALE_BLUE,
    RED,
    SHADE,
    add_legend,
    headings,
    number,
    pyplot,
    tidy,
)

_STYLES: dict[str, dict[str, Any]] = {
    "dominated": {"color": GREY, "s": 14, "alpha": 0.35, "linewidths": 0, "zorder": 2},
    "infeasible": {"color": RED, "s": 14, "alpha": 0.55, "marker": "x", "linewidths": 0.9},
    "front": {"color": BLUE, "s": 26, "edgecolors": "white", "linewidths": 0.4, "zorder": 3},
    "hidden": {"color": BLUE, "s": 26, "marker": "D", "linewidths": 0, "zorder": 3},
    "marked": {"color": ORANGE, "s": 230, "marker": "*", "edgecolors": "black", "zorder": 4},
}
_MOST_BARS = 200

_Layer = tuple[str, Ints, dict[str, Any]]  # The entry in the legend, the ids and the style.


class _Axis(NamedTuple):
    """What one axis shows: a value for each evaluation, and the front's standard errors."""

    label: str
    values: Floats
    limits: Any = (-np.inf, np.inf)
    errors: Floats | None = None
    target: float | None = None


def front(
    run: Any,
    *,
    objectives: Sequence[str | int] | None = None,
    weights: Any = None,
    limits: Mapping[Any, Any] | None = None,
    zoom: bool = True,
    ax: Any = None,
) -> Any:
    """Plot the Pareto front, with the other evaluations faint and the chosen point marked.

    Two objectives give a scatter plot, three a 3D one, and more a matrix of all pairs. A single
    objective is plotted against the evaluations. The front of a noisy run has bars of one standard
    error.

    Parameters
    ----------
    run : optimizer, Results, checkpoint, search or study
    objectives : list of str or int, optional
        Which objectives to show, in which order. The front remains that of all of them.
    weights, limits : optional
        Mark the point that `predict` picks for these. By default a search's best candidate is
        marked, or else the balanced point. What lies outside the limits, by default the run's own,
        is shaded.
    zoom : bool, default=True
        Leave out the points that lie beyond the front by over a third of its range.
    ax : matplotlib axes, optional
        Where to draw: 3D axes for three objectives, an array of shape (n - 1, n - 1) for more.

    Returns
    -------
    matplotlib axes, or an array of them for more than three objectives
    """
    plt, results = pyplot(), read_run(run)
    history, marked = results._history(), results._marked(weights, limits)
    columns, box = read_columns(history, objectives), limits_of(history, limits)
    layers = _layers(history, hidden_by_front(history, limits), marked, columns, zoom)
    errors = results._errors(history.front_ids())
    axes = [
        _Axis(
            headings(history, "\n" if len(columns) > 2 else " ")[j],
            history.F.rows[:, j],
            box[:, j],
            None if errors is None else errors[:, j],
            dict(history.schema.targets).get(j),
        )
        for j in columns
    ]
    if len(columns) > 3:
        return _matrix(plt, ax, history, layers, axes)
    if len(columns) == 1:
        axes.insert(
            0, _Axis("evaluation", history.trial_rows(np.arange(history.n)).astype(float) + 1)
        )
    projection = "3d" if len(columns) == 3 else None
    if ax is None:
        size = (6.4, 5.6) if projection else None
        ax = plt.figure(figsize=size, layout="constrained").add_subplot(projection=projection)
    elif not hasattr(ax, "scatter") or hasattr(ax, "zaxis") != bool(projection):
        raise ValueError(
            f"ax must be axes with projection={projection!r} for {len(columns)} objectives; "
            f"got {ax!r}."
        )
    if projection:
        _set_up_3d(ax, history.signs[columns])
    _scatter(ax, layers, axes)
    if len(columns) == len(set(columns)) == len(history.signs) == 2 and not history.schema.targets:
        _draw_staircase(ax, history, columns)
    for letter, axis in zip("xyz", axes, strict=False):
        getattr(ax, f"set_{letter}label")(axis.label, **AS_TYPED)
    if marked:
        _label(ax, history, marked[0], columns)
    add_legend(ax, history, loc="upper left" if projection else "best")
    return ax


def _layers(
    run: History, hidden: Ints, marked: tuple[int, str] | None, columns: list[int], zoom: bool
) -> list[_Layer]:
    layers = [(f"front ({run.front_size():,})", run.front_ids(), _STYLES["front"])]
    if marked:
        layers.append((marked[1], np.array(marked[:1]), _STYLES["marked"]))
    if len(hidden):
        layers.append((f"{HIDDEN} ({len(hidden):,})", hidden, _STYLES["hidden"]))
    groups = background(run, hidden, columns, zoom)
    return layers + [(label, ids, _STYLES[label.split()[0]]) for label, ids in groups.items()]


def _scatter(ax: Any, layers: list[_Layer], axes: Sequence[_Axis], scale: float = 1) -> None:
    options = {"depthshade": False} if len(axes) == 3 else {}
    for label, ids, style in layers:
        style = style | options | {"s": style["s"] * scale}
        if len(ids) > 150:  # Outlines would cover the points of a dense front.
            style["edgecolors"] = "face"
        if "alpha" in style and len(ids) > 500:  # A crowd should be as faint as a few.
            style["alpha"] *= (500 / len(ids)) ** 0.6
        ax.scatter(*(axis.values[ids] for axis in axes), label=label, **style)
    every = slice(None, None, len(layers[0][1]) // _MOST_BARS + 1)
    bars = {
        f"{letter}err": axis.errors[every]
        for letter, axis in zip("xyz", axes, strict=False)
        if axis.errors is not None and (axis.errors > 0).any()
    }
    if bars:
        centres = (axis.values[layers[0][1][every]] for axis in axes)
        ax.errorbar(*centres, **bars, fmt="none", ecolor=PALE_BLUE, elinewidth=1, zorder=2.5)
    if len(axes) == 2:
        tidy(ax)
        for draw, axis in zip((ax.axvline, ax.axhline), axes, strict=True):
            if axis.target is not None:
                draw(axis.target, color=GREY, linestyle="--", linewidth=1, zorder=1.5)
    _shade(ax, axes)


def _shade(ax: Any, axes: Sequence[_Axis]) -> None:
    """Shade what lies outside the limits; in 3D, their planes. Loose ones do not widen the view."""
    from mpl_toolkits.mplot3d.art3d import Poly3DCollection

    if not np.isfinite([axis.limits for axis in axes]).any():
        return
    views, shades = [], []
    for letter, axis in zip("xyz", axes, strict=False):
        (start, stop), (low, high) = sorted(getattr(ax, f"get_{letter}lim")()), axis.limits
        margin = (max(stop, low) - min(start, high)) / 10
        views.append((min(start, high - margin), max(stop, low + margin)))
    for k, side in product(range(len(axes)), (0, 1)):
        limit, (start, stop) = axes[k].limits[side], views[k]
        if not start < limit < stop:
            continue
        if len(axes) == 2:
            shades.append((ax.axvspan, ax.axhspan)[k](limit, views[k][side], **SHADE))
        else:
            corners = np.array([*product(*views[:k], [limit], *views[k + 1 :])])[[0, 1, 3, 2]]
            shades.append(ax.add_collection3d(Poly3DCollection([corners], **SHADE)))
    for shade in shades[:1]:
        shade.set_label(OUTSIDE if len(axes) == 2 else "limits")
    ax.set(**{f"{letter}lim": view for letter, view in zip("xyz", views, strict=False)})


def _draw_staircase(ax: Any, run: History, columns: list[int]) -> None:
    """Join the front along the edge of what it dominates."""
    F = run.front_objectives()[:: 1 if columns[0] == 0 else -1, columns]
    ax.plot(*F.T, drawstyle="steps-post", color=BLUE, linewidth=0.9, zorder=2.8)


def _label(ax: Any, run: History, marked: int, columns: list[int]) -> None:
    """Write the marked point's values, on the side of the front where nothing lies."""
    names, values = run.schema.F.labels("f"), run.F.rows[marked]
    text = "\n".join(f"{names[j]} = {number(values[j])}" for j in columns)
    box = {"facecolor": "white", "edgecolor": ORANGE, "alpha": 0.9, "boxstyle": "round,pad=0.3"}
    options = {"fontsize": "small", "bbox": box, "zorder": 5, **AS_TYPED}
    if len(columns) == 3:
        ax.text2D(1, 0.98, text, transform=ax.transAxes, ha="right", va="top", **options)
        return
    count = run.trial_rows(np.array([marked])) + 1
    point = values[columns] if len(columns) == 2 else np.append(count, values[columns])
    starts, stops = np.transpose([ax.get_xlim(), ax.get_ylim()])
    shares, sides = (point - starts) / (stops - starts), -np.resize(run.signs[columns], 2)
    has_room = np.where(sides > 0, 1 - shares, shares) > [0.25, 0.14]
    x, y = np.where(has_room, sides, -sides)
    options |= {"ha": "left" if x > 0 else "right", "va": "bottom" if y > 0 else "top"}
    ax.annotate(text, point, (11 * x, 11 * y), textcoords="offset points", **options)


def _matrix(
    plt: ModuleType, grid: Any, run: History, layers: list[_Layer], axes: list[_Axis]
) -> np.ndarray:
    n = len(axes) - 1
    if grid is None:
        side = min(1.7 * n + 1, 20)
        figure = plt.figure(figsize=(side, side), layout="constrained")
        grid = figure.subplots(n, n, sharex="col", sharey="row")
    elif np.shape(grid) != (n, n):
        raise ValueError(
            f"ax must be an array of axes of shape ({n}, {n}) for {n + 1} objectives; "
            f"got shape {np.shape(grid)}."
        )
    grid = np.asarray(grid)
    for (row, column), ax in np.ndenumerate(grid):
        if column > row:
            ax.set_axis_off()
            continue
        _scatter(ax, layers, [axes[column], axes[row + 1]], scale=0.55)
        ax.locator_params(nbins=3)
        ax.tick_params(labelsize="small")
        ax.tick_params(axis="x", labelrotation=45)
        ax.set_xlabel(axes[column].label if row == n - 1 else "", **AS_TYPED)
        ax.set_ylabel(axes[row + 1].label if column == 0 else "", **AS_TYPED)
    add_legend(grid[0, -1], run, grid[0, 0], loc="upper right").set_in_layout(False)
    return grid


def _set_up_3d(ax: Any, signs: Floats) -> None:
    """Look at the front face on, which is along the diagonal from best to worst."""
    toward = signs[:2] * signs[2]
    ax.view_init(elev=24, azim=np.degrees(np.arctan2(toward[1], toward[0])) - 10)
    ax.computed_zorder = False  # Otherwise a cloud of faint points can hide the front.
    ax.set_box_aspect(None, zoom=0.86)
    ax.locator_params(nbins=4)
    ax.tick_params(labelsize="small")
    for axis in (ax.xaxis, ax.yaxis, ax.zaxis):
        axis.labelpad = 12
