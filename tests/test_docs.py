"""Runs the Python blocks of the README and of each page of the manual, in order."""

import re
from pathlib import Path

import matplotlib
import pytest
from matplotlib import pyplot

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```python\n(.*?)^```$", re.DOTALL | re.MULTILINE)
PAGES = [
    page
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
    if BLOCK.search(page.read_text(encoding="utf-8"))
]


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    yield
    pyplot.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_code_runs(page):
    run(page)


@pytest.mark.parametrize("version", ["0.1.0", "0.2.0"])
def test_the_code_of_the_released_manuals_runs(releases, version, tmp_path, monkeypatch):
    release = releases(version)
    for page in [release / "README.md", *sorted((release / "docs").glob("*.md"))]:
        (tmp_path / page.name).mkdir()
        monkeypatch.chdir(tmp_path / page.name)
        run(page)


def run(page):
    text, namespace = page.read_text(encoding="utf-8"), {"__name__": "page"}
    for block in BLOCK.finditer(text):
        # Blank lines in front make a traceback give the line of the page.
        source = "\n" * text.count("\n", 0, block.start(1)) + block[1]
        exec(compile(source, str(page), "exec"), namespace)
