"""The growth of a front over a run."""

from typing import TYPE_CHECKING, Any

import numpy as np

from skmoo._results import decision
from skmoo._results.convergence import progress
from skmoo.plot._data import read_runs
from skmoo.plot._style import AS_TYPED, headings, pyplot, tidy

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def convergence(runs: Any, *, ref: Any = None, ax: "Axes | None" = None) -> "Axes":
    """Plot the hypervolume of the Pareto front over the evaluations, for one run or several.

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
    plt, histories = pyplot(), read_runs(runs)
    first = next(iter(histories.values()))
    fronts = np.vstack([history.front()[1] for history in histories.values()])
    names = first.schema.F.labels("f")
    point = decision.reference_point(ref, fronts, first.schema) if len(fronts) else None
    if ax is None:
        ax = plt.figure(layout="constrained").add_subplot()
    earlier, _ = ax.get_legend_handles_labels()
    lines = [
        ax.plot(*progress(history, point), drawstyle="steps-post", label=label)[0]
        for label, history in histories.items()
    ]
    measure = "hypervolume" if len(names) > 1 else f"best {headings(first)[0]}"
    ax.set_xlabel("evaluations")
    ax.set_ylabel(measure, **AS_TYPED)
    tidy(ax)
    # Labels are set afterwards, since matplotlib leaves out one that starts with an underscore.
    legend = ax.legend(earlier + lines, [" "] * len(earlier + lines))
    for text, line in zip(legend.get_texts(), earlier + lines, strict=True):
        text.set(text=line.get_label(), **(AS_TYPED if line in lines else {}))
    return ax
