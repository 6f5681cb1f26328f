"""The report in a real browser, opened from a file."""

import ast
import csv
import shutil

import pytest

QUIET = "gpu quic background-networking component-update sync"


@pytest.fixture(scope="package")
def browser():
    api = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs Chromium")
    with api.sync_playwright() as playwright:
        options = [f"--disable-{name}" for name in QUIET.split()]
        yield playwright.chromium.launch(executable_path=chromium, args=options)


class Report:
    """A page, with what a reader would take from it."""

    def __init__(self, page, run):
        self.page, self.run = page, run

    def __getattr__(self, name):
        return getattr(self.page, name)

    @property
    def marked(self):
        return ast.literal_eval(self.text_content("#design-settings"))

    def called(self, run=None):
        """Return what the shown call gives in Python."""
        point = eval(f"run.{self.text_content('#call')}", {"run": run or self.run})
        return point if isinstance(point, dict) else point.tolist()

    @property
    def card(self):
        terms, values = (
            self.locator(f"#design-values {t}").all_inner_texts() for t in ("dt", "dd")
        )
        return dict(zip(terms, values, strict=True))

    def column(self, heading):
        k = self.locator("#table th").all_inner_texts().index(heading)
        return self.locator(f"#table td:nth-child({k + 1})").all_text_contents()

    def sort(self, heading):
        self.get_by_role("button", name=heading, exact=True).click()

    def download(self):
        with self.expect_download() as download:
            self.click("#save")
        return download.value.path()

    def saved(self):
        with open(self.download(), newline="", encoding="utf-8-sig") as file:
            return list(csv.DictReader(file))


@pytest.fixture
def show(browser, tmp_path):
    """Open the report of a run. It must make no complaint and no request."""
    pages, faults = [], []

    def open_report(run, **options):
        run.report(file := tmp_path / "report.html")
        pages.append(
            page := browser.new_page(**{"viewport": {"width": 1280, "height": 1000}} | options)
        )
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda request: faults.append(request.url))
        page.goto(file.as_uri())
        faults.remove(file.as_uri())
        assert faults == []
        return Report(page, run)

    yield open_report
    for page in pages:
        page.close()
    assert faults == []
