"""Pictures of a run. They need matplotlib, which the ``plot`` extra installs.

A run is an optimizer, a `Results`, or what `skmoo.load` takes: a checkpoint, a fitted
`ParetoSearchCV` or an Optuna study. Axes carry the objectives' names and the user's own signs.
The functions return matplotlib axes, and neither show nor save anything.
"""

from collections.abc import Mapping, Sequence
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np

from skmoo._arrays import Floats, Ints
from skmoo._reading.preferences import column as column_of
from skmoo._results import decision
from skmoo._results.convergence import progress, thinned
from skmoo._results.history import History
from skmoo.plot._data import background, read_run, read_runs

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["convergence", "front", "parallel"]

_BLUE, _ORANGE, _GREY, _RED = "#1b63a8", "#f28e1c", "#8a929b", "#cf5c5c"
_STYLES: dict[str, dict[str, Any]] = {
    "dominated": {"color": _GREY, "s": 14, "alpha": 0.35, "linewidths": 0, "zorder": 2},
    "infeasible": {"color": _RED, "s": 14, "alpha": 0.55, "marker": "x", "linewidths": 0.9},
    "front": {"color": _BLUE, "s": 26, "edgecolors": "white", "linewidths": 0.4, "zorder": 3},
    "marked": {"color": _ORANGE, "s": 230, "marker": "*", "edgecolors": "black", "zorder": 4},
}
_MAX_LINES = 500
_AS_TYPED: dict[str, Any] = {"parse_math": False, "usetex": False}  # For names that users chose.

_Layer = tuple[str, Ints, dict[str, Any]]  # The entry in the legend, the ids and the style.


def front(
    run: Any,
    *,
    objectives: Sequence[str | int] | None = None,
    weights: Any = None,
    limits: Mapping[Any, Any] | None = None,
    zoom: bool = True,
    ax: Any = None,
) -> Any:
    """Plot the front, with the other evaluations faint and the chosen point marked.

    Two objectives give a scatter plot, three a 3D one, and more a matrix of all pairs. A single
    objective is plotted against the evaluations.

    Parameters
    ----------
    run : optimizer, Results, checkpoint, search or study
    objectives : list of str or int, optional
        Which objectives to show, in which order. The front remains that of all of them.
    weights, limits : optional
        Mark the point that `predict` picks for these. By default a search's best candidate is
        marked, or else the balanced point.
    zoom : bool, default=True
        Leave out the points that lie farther from the front than it is wide.
    ax : matplotlib axes, optional
        Where to draw: 3D axes for three objectives, an array of shape (n - 1, n - 1) for more.

    Returns
    -------
    matplotlib axes, or an array of them for more than three objectives
    """
    plt, results = _pyplot(), read_run(run)
    history, marked = results._history(), results._marked(weights, limits)
    columns = _columns(history, objectives)
    layers = _layers(history, marked, columns, zoom and len(columns) > 1)
    values = list(history.F.rows.T[columns])
    labels = [history.schema.headings()[j] for j in columns]
    if len(columns) > 3:
        return _matrix(plt, ax, history, layers, values, labels)
    if len(columns) == 1:
        values, labels = [np.arange(1.0, history.n + 1), *values], ["evaluation", *labels]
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
    _scatter(ax, layers, values)
    for axis, label in zip("xyz", labels, strict=False):
        getattr(ax, f"set_{axis}label")(label, **_AS_TYPED)
    _legend(ax, history, loc="upper left" if projection else "best")
    return ax


def parallel(
    run: Any,
    *,
    objectives: Sequence[str | int] | None = None,
    weights: Any = None,
    limits: Mapping[Any, Any] | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot each point of the front as a line across one axis for each objective.

    Lines that cross between two axes of one direction show that the two conflict. Of a large
    front, 500 well-spread points are drawn; without a front, the infeasible ones.

    Parameters
    ----------
    run : optimizer, Results, checkpoint, search or study
    objectives, weights, limits : optional
        As for `front`.
    ax : matplotlib axes, optional

    Returns
    -------
    matplotlib axes
    """
    plt, results = _pyplot(), read_run(run)
    history, marked = results._history(), results._marked(weights, limits)
    columns = _columns(history, objectives)
    if ax is None:
        size = (max(6.4, 1.3 * len(columns)), 4.4)
        ax = plt.figure(figsize=size, layout="constrained").add_subplot()
    ids, F = history.front()
    if len(ids):
        ids, label, color = ids[decision.spread(F, _MAX_LINES)], f"front ({len(ids):,})", _BLUE
    else:
        ids = history.successes()
        ids, label, color = thinned(ids, _MAX_LINES), f"infeasible ({len(ids):,})", _RED
    F = history.F.rows[np.append(ids, marked[0]) if marked else ids][:, columns]
    heights = np.where(np.ptp(F, axis=0) > 0, decision.normalized(F), 0.5)
    alpha = float(np.clip(2.5 / np.sqrt(len(ids)), 0.1, 0.8))
    lines = ax.plot(heights[: len(ids)].T, ".-", color=color, alpha=alpha, linewidth=1, ms=3)
    lines[0].set_label(label)
    if marked:
        ax.plot(heights[-1], "o-", color=_ORANGE, linewidth=2.5, mec="black", label=marked[1])
    for position, values in enumerate(F.T):
        _scale(ax, position, values.min(), values.max())
    ax.set_xticks(
        range(len(columns)), [history.schema.headings("\n")[j] for j in columns], **_AS_TYPED
    )
    ax.set(yticks=[], ylim=(-0.05, 1.05), xlim=(-0.45, len(columns) - 0.7))
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    _legend(ax, history, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
    return ax


def convergence(runs: Any, *, ref: Any = None, ax: "Axes | None" = None) -> "Axes":
    """Plot the hypervolume of the front over the evaluations, for one run or several.

    With a single objective, the best value so far is plotted instead. With more than four, the
    hypervolume is an estimate.

    Parameters
    ----------
    runs : run, list of runs, or dict of label to run
        Runs with the same objectives.
    ref : array-like of shape (n_obj,), or dict by objective name, optional
        The reference point, in the user's own signs. By default all runs share one that lies a
        tenth of their fronts' range beyond the worst values.
    ax : matplotlib axes, optional

    Returns
    -------
    matplotlib axes
    """
    plt, histories = _pyplot(), read_runs(runs)
    first = next(iter(histories.values()))
    fronts = np.vstack([history.front()[1] for history in histories.values()])
    names = first.schema.F.labels("f")
    point = decision.reference_point(ref, fronts, names, first.signs) if len(fronts) else None
    if ax is None:
        ax = plt.figure(layout="constrained").add_subplot()
    earlier, _ = ax.get_legend_handles_labels()
    lines = [
        ax.plot(*progress(history, point), drawstyle="steps-post", label=label)[0]
        for label, history in histories.items()
    ]
    measure = "hypervolume" if len(names) > 1 else f"best {first.schema.headings()[0]}"
    ax.set_xlabel("evaluations")
    ax.set_ylabel(measure, **_AS_TYPED)
    _tidy(ax)
    # Labels are set afterwards, since matplotlib leaves out one that starts with an underscore.
    legend = ax.legend(earlier + lines, [" "] * len(earlier + lines))
    for text, line in zip(legend.get_texts(), earlier + lines, strict=True):
        text.set(text=line.get_label(), **(_AS_TYPED if line in lines else {}))
    return ax


def _pyplot() -> ModuleType:
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError(
            "skmoo.plot needs matplotlib. Install skmoo with its plot extra, skmoo[plot], "
            "or run: pip install matplotlib"
        ) from error
    return pyplot


def _columns(run: History, objectives: Any) -> list[int]:
    names = run.schema.F.labels("f")
    if objectives is None:
        return list(range(len(names)))
    if not (isinstance(objectives, list | tuple) and objectives):
        raise TypeError(f"objectives must be a list of names or indices; got {objectives!r}.")
    return [column_of("objectives", key, names) for key in objectives]


def _layers(
    run: History, marked: tuple[int, str] | None, columns: list[int], zoom: bool
) -> list[_Layer]:
    layers = [(f"front ({run.front_size():,})", run.front_ids(), _STYLES["front"])]
    if marked:
        layers.append((marked[1], np.array(marked[:1]), _STYLES["marked"]))
    groups = background(run, columns, zoom)
    return layers + [(label, ids, _STYLES[label.split()[0]]) for label, ids in groups.items()]


def _scatter(ax: Any, layers: list[_Layer], values: Sequence[Floats], scale: float = 1) -> None:
    options = {"depthshade": False} if len(values) == 3 else {}
    for label, ids, style in layers:
        style = style | options | {"s": style["s"] * scale}
        if len(ids) > 150:  # Outlines would cover the points of a dense front.
            style["edgecolors"] = "face"
        if "alpha" in style and len(ids) > 500:  # A crowd should be as faint as a few.
            style["alpha"] *= (500 / len(ids)) ** 0.6
        ax.scatter(*(coordinate[ids] for coordinate in values), label=label, **style)
    if len(values) == 2:
        _tidy(ax)


def _matrix(
    plt: ModuleType,
    axes: Any,
    run: History,
    layers: list[_Layer],
    values: list[Floats],
    labels: list[str],
) -> np.ndarray:
    n = len(values) - 1
    if axes is None:
        side = min(1.7 * n + 1, 20)
        figure = plt.figure(figsize=(side, side), layout="constrained")
        axes = figure.subplots(n, n, sharex="col", sharey="row")
    elif np.shape(axes) != (n, n):
        raise ValueError(
            f"ax must be an array of axes of shape ({n}, {n}) for {n + 1} objectives; "
            f"got shape {np.shape(axes)}."
        )
    axes = np.asarray(axes)
    for (row, column), ax in np.ndenumerate(axes):
        if column > row:
            ax.set_axis_off()
            continue
        _scatter(ax, layers, [values[column], values[row + 1]], scale=0.55)
        ax.locator_params(nbins=3)
        ax.tick_params(labelsize="small")
        ax.tick_params(axis="x", labelrotation=45)
        ax.set_xlabel(labels[column] if row == n - 1 else "", **_AS_TYPED)
        ax.set_ylabel(labels[row + 1] if column == 0 else "", **_AS_TYPED)
    _legend(axes[0, -1], run, axes[0, 0], loc="upper right").set_in_layout(False)
    return axes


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


def _scale(ax: "Axes", position: int, low: float, high: float) -> None:
    """Draw one axis of the parallel plot, with round values along it."""
    from matplotlib.ticker import MaxNLocator

    ax.vlines(position, 0, 1, color="black", linewidth=0.8, zorder=3)
    ticks = MaxNLocator(7, steps=[1, 2, 5, 10]).tick_values(low, high) if high > low else [low]
    box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.75, "pad": 0.6}
    for tick in ticks:
        height = (tick - low) / (high - low) if high > low else 0.5
        if -1e-9 <= height <= 1 + 1e-9:
            ax.annotate(
                f"{tick + 0.0:,.10g}",
                (position, height),
                (-5, 0),
                textcoords="offset points",
                ha="right",
                va="center",
                fontsize="small",
                bbox=box,
            )


def _legend(ax: Any, run: History, source: Any = None, **options: Any) -> Any:
    """Add the legend of `source`, by default `ax` itself, and the count of failures."""
    from matplotlib.patches import Patch

    handles, labels = (source or ax).get_legend_handles_labels()
    if run.failed.rows.any():
        handles.append(Patch(visible=False))
        labels.append(f"failed ({run.failed.rows.sum():,})")
    legend = ax.legend(handles, labels, fontsize="small", **options)
    for handle in legend.legend_handles:
        handle.set_alpha(max(handle.get_alpha() or 1, 0.7))
    return legend


def _tidy(ax: "Axes") -> None:
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(alpha=0.25, linewidth=0.6)
    ax.set_axisbelow(True)
