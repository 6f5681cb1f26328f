"""What all the plots share: matplotlib, colours, headings and the legend."""

from types import ModuleType
from typing import TYPE_CHECKING, Any

from skmoo._results.history import History

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BLUE, PALE_BLUE, ORANGE, GREY, RED = "#1b63a8", "#9dbbd9", "#f28e1c", "#8a929b", "#cf5c5c"
SHADE: dict[str, Any] = {"facecolor": GREY, "alpha": 0.16, "linewidth": 0, "zorder": 1}
OUTSIDE, HIDDEN = "outside the limits", "best for the limits"
AS_TYPED: dict[str, Any] = {"parse_math": False, "usetex": False}  # For names that users chose.


def headings(run: History, gap: str = " ") -> list[str]:
    """Return the objectives' names with their directions."""
    words = {"minimize": "lower is better", "maximize": "higher is better"}
    return [
        f"{name}{gap}({words.get(direction) or f'target {direction.value:g}'})"
        for name, direction in zip(run.schema.F.labels("f"), run.schema.directions, strict=True)
    ]


def number(value: float) -> str:
    """Write a value with about four digits."""
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e10 else f"{value + 0.0:.4g}"


def pyplot() -> ModuleType:
    """Import matplotlib, or say how to install it."""
    try:
        from matplotlib import pyplot as module
    except ImportError as error:
        raise ImportError(
            "skmoo.plot needs matplotlib. Install skmoo with its plot extra, skmoo[plot], "
            "or run: pip install matplotlib"
        ) from error
    return module


def add_legend(ax: Any, run: History, source: Any = None, **options: Any) -> Any:
    """Add the legend of `source`, by default `ax` itself, and the counts of what is not drawn."""
    from matplotlib.patches import Patch

    handles, labels = (source or ax).get_legend_handles_labels()
    for name, count in (("stopped early", len(run.stopped)), ("failed", run.failed.rows.sum())):
        if count:
            handles.append(Patch(visible=False))
            labels.append(f"{name} ({count:,})")
    legend = ax.legend(handles, labels, fontsize="small", **options)
    for handle in legend.legend_handles:
        handle.set_alpha(max(handle.get_alpha() or 1, 0.7))
    return legend


def tidy(ax: "Axes") -> None:
    """Give axes a light grid and an open frame."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(alpha=0.25, linewidth=0.6)
    ax.set_axisbelow(True)
