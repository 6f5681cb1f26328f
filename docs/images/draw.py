"""Redraws this folder's pictures, by running the code of the page that shows them.

Run as ``python docs/images/draw.py``. The report's needs Chromium.
"""

import contextlib
import re
import shutil
import tempfile
from pathlib import Path

import matplotlib
from matplotlib import pyplot
from PIL import Image
from playwright.sync_api import sync_playwright

FOLDER = Path(__file__).resolve().parent

matplotlib.use("agg")
matplotlib.rcParams.update({"figure.figsize": (6.4, 4.0), "savefig.dpi": 110})


def run(page: str, n_blocks: int | None = None) -> dict:
    """Run a page's first blocks of code, and return their names."""
    text = (FOLDER.parent / page).read_text(encoding="utf-8")
    with contextlib.chdir(FOLDER):
        exec("".join(re.findall(r"(?ms)^```python\n(.*?)^```$", text)[:n_blocks]), namespace := {})
    return namespace


def draw_curves(namespace: dict) -> None:
    """Draw each evaluation of the page on stopping, as far as it came."""
    history, ax = namespace["opt"].history_, pyplot.figure(layout="constrained").add_subplot()
    lines = {}
    for i, (n_steps, is_stopped) in enumerate(
        zip(history["steps"], history["stopped"], strict=True)
    ):
        curve = [*namespace["train"]({name: history[name][i] for name in namespace["space"]})]
        kind = "stopped" if is_stopped else "on the front" if history["pareto"][i] else "dominated"
        color = {"stopped": "#cf5c5c", "on the front": "#1b63a8", "dominated": "#b5bbc2"}[kind]
        style = {"marker": "x", "markevery": [-1], "zorder": 3} if is_stopped else {}
        errors = [error for error, _ in curve[:n_steps]]
        (lines[kind],) = ax.plot(range(1, n_steps + 1), errors, color=color, linewidth=0.9, **style)
    ax.set(xlabel="epoch", ylabel="error (lower is better)")
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(lines.values(), lines)
    ax.figure.savefig(FOLDER / "curves.png")


draw_curves(run("stopping.md", 1))
namespace = run("choosing-a-design.md")
with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
    namespace["opt"].report(report := Path(scratch, "report.html"))
    tab = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page(
        viewport={"width": 1200, "height": 980}
    )
    tab.goto(report.as_uri())
    tab.fill("#weight-0", "80")
    tab.fill("#limit-0", "600")
    tab.evaluate("document.activeElement.blur()")
    tab.screenshot(path=FOLDER / "report.png")
for path in FOLDER.glob("*.png"):
    if path.stem == "parallel":  # Fewer colours suit a mesh of lines, but roughen dots.
        picture = Image.open(path).convert("RGB")
        picture.quantize(64, Image.Quantize.FASTOCTREE).save(path, optimize=True)
