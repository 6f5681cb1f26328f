"""One HTML page on which a run can be explored, with its data, script and style inside."""

import json
import os
from importlib.resources import files
from pathlib import Path
from string import Template

from skmoo._report.data import page_data
from skmoo._results.results import Results


def write_report(results: Results, path: str | os.PathLike[str]) -> None:
    """Write the page of some results."""
    try:
        from plotly.offline import get_plotlyjs
    except ImportError as error:
        raise ImportError(
            "report needs plotly. Install skmoo with its report extra, skmoo[report], "
            "or run: pip install plotly"
        ) from error
    template, style, script = (
        files(__name__).joinpath(name).read_text(encoding="utf-8")
        for name in ("page.html", "page.css", "page.js")
    )
    # With no "<" in it, nothing that a user wrote can end the element that holds the data.
    data = json.dumps(page_data(results), allow_nan=False, separators=(",", ":")).replace(
        "<", "\\u003c"
    )
    page = Template(template).substitute(
        style=style, plotly=get_plotlyjs(), data=data, script=script
    )
    Path(path).expanduser().write_text(page, encoding="utf-8")
