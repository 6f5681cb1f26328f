"""A front in parallel coordinates."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from skmoo._arrays import Floats
from skmoo._results import decision
from skmoo._results.convergence import thinned
from skmoo.plot._data import count, limits_of, read_columns, read_run
from skmoo.plot._style import (
    AS_TYPED,
    BLUE,
    GREY,
    HIDDEN,
    ORANGE,
    OUTSIDE,
    RED,
    add_legend,
    headings,
    number,
    pyplot,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_LINES = 500


def parallel(
    run: Any,
    *,
    objectives: Sequence[str | int] | None = None,
    weights: Any = None,
    limits: Mapping[Any, Any] | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot the Pareto front in parallel coordinates, with one line for each point.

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
    plt, results = pyplot(), read_run(run)
    history, marked = results._history(), results._marked(weights, limits)
    columns = read_columns(history, objectives)
    if ax is None:
        size = (max(6.4, 1.5 * len(columns)), 4.4)
        ax = plt.figure(figsize=size, layout="constrained").add_subplot()
    every, F = decision.contenders(history, limits)
    if len(every):
        kind = "front" if len(every) == history.front_size() else f"front, and {HIDDEN}"
        ids, color = every[decision.spread(F, _MAX_LINES)], BLUE
    else:
        every = history.completed()
        ids, kind, color = thinned(every, _MAX_LINES), "infeasible", RED
    F = history.F.rows[np.append(ids, marked[0]) if marked else ids][:, columns]
    heights = np.where(np.ptp(F, axis=0) > 0, decision.normalized(F), 0.5)
    alpha = float(np.clip(2.5 / np.sqrt(len(ids)), 0.1, 0.8))
    lines = ax.plot(heights[: len(ids)].T, ".-", color=color, alpha=alpha, linewidth=1, ms=3)
    lines[0].set_label(f"{kind} ({count(len(ids), len(every))})")
    if marked:
        ax.plot(heights[-1], "o-", color=ORANGE, linewidth=2.5, mec="black", label=marked[1])
    box = limits_of(history, limits)[:, columns]
    for position, values in enumerate(F.T):
        _draw_axis(ax, position, values.min(), values.max(), box[:, position])
    for patch in ax.patches[-1:] if np.isfinite(box).any() else ():
        patch.set_label(OUTSIDE)
    ax.set_xticks(range(len(columns)), [headings(history, "\n")[j] for j in columns], **AS_TYPED)
    ax.set(yticks=[], ylim=(-0.1, 1.1), xlim=(-0.35, len(columns) - 0.65))
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    add_legend(ax, history, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, frameon=False)
    return ax


def _draw_axis(ax: "Axes", position: int, low: float, high: float, limits: Floats) -> None:
    """Draw one axis. Its numbers stand beyond its ends, where no line passes."""
    ax.vlines(position, 0, 1, color="black", linewidth=0.8, zorder=3)
    for value, height, side in [(low, 0, -1), (high, 1, 1)][int(low == high) :]:
        value = 0 if abs(value) < 1e-6 * (high - low) else value
        options: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": "small"}
        ax.annotate(
            number(value), (position, height), (0, 12 * side), textcoords="offset points", **options
        )
    with np.errstate(divide="ignore", invalid="ignore"):
        first, last = np.nan_to_num((limits - low) / (high - low), nan=-1).clip(0, 1)
    for start, stop in [(0, first), (1 if limits[1] >= high else last, 1)]:
        if stop > start:
            ax.bar(position, stop - start, 0.12, start, color=GREY, alpha=0.45, zorder=2.5)
