"""Redraws this folder's pictures, by running the code of the page that shows them.

Run as ``python docs/images/draw.py``. The report's needs Chromium.
"""

import contextlib
import re
import shutil
import tempfile
from pathlib import Path

import matplotlib
from PIL import Image
from playwright.sync_api import sync_playwright

FOLDER = Path(__file__).resolve().parent

matplotlib.use("agg")
matplotlib.rcParams.update({"figure.figsize": (6.4, 4.0), "savefig.dpi": 110})
page = (FOLDER.parent / "choosing-a-design.md").read_text(encoding="utf-8")
with contextlib.chdir(FOLDER):
    exec("".join(re.findall(r"(?ms)^```python\n(.*?)^```$", page)), namespace := {})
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
