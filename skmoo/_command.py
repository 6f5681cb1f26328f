"""The command line: watching a run and handing it over."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from skmoo._results.layout import counted, one_line
from skmoo._results.results import Results
from skmoo._status import status
from skmoo._storage.loading import load, read_checkpoint
from skmoo._storage.optuna_storage import is_url
from skmoo._storage.sheets.export import export
from skmoo._storage.sheets.provenance import file_of
from skmoo._version import __version__

_COMMANDS = {
    "status": "Show the trials, the budget and the front of a run, even while it goes on.",
    "report": "Write an interactive HTML page that needs no Python and no network.",
    "export": "Write the trials to a .csv or .xlsx file.",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"skmoo: error: {one_line(message)}. See {self.prog} --help.\n")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    options = _parser().parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):  # Its encoding may lack a letter of some name.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _complain("warning", message)
            print(_run(options), flush=True)
    except BrokenPipeError:  # The reader, such as `head`, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except KeyboardInterrupt:
        return 130
    except Exception as error:
        is_worded = isinstance(error, ValueError | OSError | ImportError)
        _complain("error", error if is_worded else f"{type(error).__name__}: {error}")
        return 1
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="skmoo", description="Read a run of skmoo, and change nothing in it.")
    parser.add_argument("--version", action="version", version=f"skmoo {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, description in _COMMANDS.items():
        command = commands.add_parser(name, help=description, description=description)
        command.add_argument("source", help="a checkpoint, or the URL of an Optuna storage")
        command.add_argument("--study", help="the study's name, if the storage has several")
        if name != "status":
            command.add_argument("-o", "--output", required=True, help="the file to write")
        if name == "export":
            command.add_argument("--front", action="store_true", help="only the Pareto front")
    return parser


def _run(options: argparse.Namespace) -> str:
    header: dict[str, Any] = {}
    if is_url(options.source) or options.study is not None:
        results = load(options.source, options.study)
    else:
        results, header = read_checkpoint(options.source)
    if options.command == "status":
        return status(results, header)
    output = Path(options.output).expanduser().resolve()
    _check_output(output, results, Path(options.source).expanduser().resolve().parent)
    if options.command == "report":
        results.report(output)
        return f"Wrote the report to {options.output}."
    return f"Wrote {counted(export(results, output, options.front), 'row')} to {options.output}."


def _check_output(output: Path, results: Results, folder: Path) -> None:
    """Refuse to overwrite what may hold the only copy of some results."""
    if not output.parent.is_dir() or output.is_dir():
        raise ValueError(f"The output must be a file in a folder that exists; got {output}.")
    if not output.is_file():
        return
    with output.open("rb") as file:
        if file.read(16) == b"SQLite format 3\0":
            raise ValueError(f"{output} is a database, such as a checkpoint. Choose another file.")
    trials = results._trials()
    notes = map(trials.note_of, trials.ids().tolist())
    sheets = {note.get(key) for note in notes for key in ("written_to", "read_from")}
    if any(output == (folder / file_of(name)).resolve() for name in sheets if name):
        raise ValueError(f"{output} is a sheet that this run reads from. Choose another file.")


def _complain(kind: str, message: Any) -> None:
    print(f"skmoo: {kind}: {one_line(str(message))}", file=sys.stderr)
