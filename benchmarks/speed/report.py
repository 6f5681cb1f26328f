"""How quickly the report of a long run answers. It needs the dev extra and Chromium."""

import shutil
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import skmoo

# Moves a slider, and returns the milliseconds until the page has drawn the next frame.
_MOVE = """async ([id, value]) => {
  const [slider, began] = [document.getElementById(id), performance.now()];
  slider.value = value;
  slider.dispatchEvent(new Event("input"));
  await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
  return performance.now() - began;
}"""


def report() -> Iterator[list[str]]:
    """The report of 50,000 evaluations, in Chromium without a graphics card."""
    from playwright.sync_api import sync_playwright

    yield ["Problem", "MB", "Writing, s", "Opening, s", "A weight, ms", "A limit, ms"]
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for name, n_var in [("ZDT1", 30), ("DTLZ2", 7)]:
            problem, file = skmoo.problems.get(name, n_var=n_var), Path(folder, f"{name}.html")
            run = skmoo.NSGA2(max_evals=50_000, random_state=0).fit(problem)
            began = time.perf_counter()
            run.report(file)
            written = time.perf_counter()
            (page := browser.new_page()).goto(file.as_uri())
            figures = [file.stat().st_size / 1e6, written - began, time.perf_counter() - written]
            moves = (
                median(page.evaluate(_MOVE, [slider, most * k // 20]) for k in range(5, 20))
                for slider, most in [("weight-0", 100), ("limit-0", 1000)]
            )
            yield [name, *(f"{own:.1f}" for own in figures), *(f"{own:.0f}" for own in moves)]
