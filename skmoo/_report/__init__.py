"""One HTML page on which a run can be explored, with its data, script and style inside."""

import html
import json
import os
from importlib.resources import files
from pathlib import Path
from string import Template

from skmoo._report.data import page_data
from skmoo._results.results import Results

# They share one scope, and each uses those before it. `main` ties them together.
_SCRIPTS = "data choice controls card plots overlay parallel table findings main"


class Page:
    """The report of some results as they stand."""

    def __init__(self, results: Results) -> None:
        try:
            from plotly.offline import get_plotlyjs
        except ImportError as error:
            raise ImportError(
                "report needs plotly. Install skmoo with its report extra, skmoo[report], "
                "or run: pip install plotly"
            ) from error
        data = json.dumps(page_data(results), allow_nan=False, separators=(",", ":"))
        self._text = Template(_source("page.html")).substitute(
            style=_source("page.css"),
            plotly=get_plotlyjs(),
            # With no "<" in it, nothing that a user wrote can end the element that holds the data.
            data=data.replace("<", "\\u003c"),
            script="\n".join(_source(f"scripts/{name}.js") for name in _SCRIPTS.split()),
        )

    def __repr__(self) -> str:
        return "<A report, for a notebook to show. To write it to a file, give report a path.>"

    def _repr_html_(self) -> str:
        """Return the page in a frame, which keeps it and the notebook out of each other's way."""
        return (
            '<iframe title="skmoo report" sandbox="allow-scripts allow-downloads" '
            'allow="clipboard-write" style="width: 100%; height: 820px; border: 0" '
            f'srcdoc="{html.escape(self._text)}"></iframe>'
        )

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the page to a file."""
        Path(path).expanduser().write_text(self._text, encoding="utf-8")


def _source(name: str) -> str:
    return files(__name__).joinpath(name).read_text(encoding="utf-8")
