"""Run the papers' tables or claims again, and print the results as Markdown.

Each run is cached, so the command can be interrupted and repeated. After changing an algorithm,
delete its folders in benchmarks/.cache/published, or give a new --label.
"""

import argparse
import json
from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from pathlib import Path

import skmoo
from benchmarks.published import claims, tables
from benchmarks.published.rows import BUDGETS, ROWS, Row
from benchmarks.published.runner import CACHE_DIR, Method, Runner


def _parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.published", description=__doc__)
    add = parser.add_argument
    add("data", nargs="?", type=Path, help="folder with fronts/*.npz and cec2007_constants.json")
    add("--algorithm", nargs="+", choices=BUDGETS, default=BUDGETS, help="only these papers' rows")
    add("--problem", nargs="+", default=["*"], help="only these problems, such as UF1 'MW*'")
    add("--seeds", type=int, default=15, help="number of seeds, from 0 (default: 15)")
    add("--cache", type=Path, default=CACHE_DIR, help="where runs are kept")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--claims", action="store_true", help="test the papers' claims instead")
    mode.add_argument("--optimizer", help="run this optimizer on the rows of every paper instead")
    add("--params", type=json.loads, default={}, help="parameters of --optimizer, as JSON")
    add("--label", default="", help="keeps the runs of --optimizer apart from earlier ones")
    args = parser.parse_args(arguments)
    if args.seeds < 1:
        parser.error(f"--seeds must be at least 1; got {args.seeds}")
    if args.optimizer is None and (args.params or args.label):
        parser.error("--params and --label need --optimizer")
    if args.optimizer and not hasattr(getattr(skmoo, args.optimizer, None), "fit"):
        parser.error(f"--optimizer must name an optimizer of skmoo; got {args.optimizer!r}")
    if not isinstance(args.params, dict):
        parser.error(f"--params must be a JSON object; got {args.params!r}")
    if args.data is not None:
        folders = [f for f in (args.data, args.data / "oracles") if (f / "fronts").is_dir()]
        if not folders:
            parser.error(f"data must hold fronts/ or oracles/fronts/; got {str(args.data)!r}")
        args.data = folders[0]
    return args


def _lines(args: argparse.Namespace) -> Iterator[str]:
    def chosen(rows: list[Row]) -> list[Row]:
        return [
            row
            for row in rows
            if row.algorithm in args.algorithm
            and row.is_available(args.data)
            and any(fnmatchcase(row.problem.upper(), name.upper()) for name in args.problem)
        ]

    runner = Runner(args.data, args.seeds, args.cache)
    tested = [c._replace(rows=chosen(c.rows)) for c in claims.CLAIMS if chosen(c.rows)]
    if args.data is None:
        yield (
            "No folder of reference data: IGD is measured against the problems' own fronts, not "
            "the papers', and the CEC 2007 problems that need constants are left out.\n"
        )
    if not (tested if args.claims else chosen(ROWS)):
        raise SystemExit("No row matches --algorithm and --problem.")
    yield f"Seeds: {args.seeds}."
    if args.claims:
        for claim in tested:
            yield from claims.report(claim, runner)
    elif args.optimizer:
        yield ""
        method = Method(args.optimizer, args.params, args.label)
        yield from tables.challenge(chosen(ROWS), runner, method)
    else:
        yield from tables.reproduction(chosen(ROWS), runner)


def main(arguments: Sequence[str] | None = None) -> None:
    for text in _lines(_parse(arguments)):
        print(text, flush=True)


if __name__ == "__main__":
    main()
