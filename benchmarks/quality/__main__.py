"""Run the quality benchmark, or report its stored results as Markdown."""

import argparse
import json
import sys
from pathlib import Path

from benchmarks.quality import measured
from benchmarks.quality.ablation import ablate
from benchmarks.quality.methods import METHODS, SETTINGS
from benchmarks.quality.report import report
from benchmarks.quality.runner import SPLITS, Selection, run
from benchmarks.quality.tasks import FAMILIES, NEED_DATA, TASKS


def main() -> None:
    filters = argparse.ArgumentParser(add_help=False)
    filters.add_argument("--methods", nargs="+", help=f"{', '.join(METHODS)} or skmoo:LABEL")
    filters.add_argument("--families", nargs="+", choices=FAMILIES)
    filters.add_argument("--tasks", nargs="+", metavar="TASK", help=", ".join(TASKS))
    filters.add_argument("--split", choices=SPLITS, default="all")
    filters.add_argument("--settings", nargs="+", choices=SETTINGS, help="100x8: in batches of 8")
    filters.add_argument("--seeds", nargs="+", type=int, help="default: 0 to 4, or 2 if slow")
    for family in NEED_DATA:
        filters.add_argument(f"--{family}", type=Path, metavar="FOLDER", help="this family's data")
    parser = argparse.ArgumentParser(prog="python -m benchmarks.quality", description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    running = commands.add_parser("run", parents=[filters], help="make the runs not yet stored")
    running.add_argument("--fresh", action="store_true", help="repeat stored runs too")
    running.add_argument("--params", type=json.loads, help="JSON arguments of skmoo:LABEL")
    reporting = commands.add_parser("report", parents=[filters], help="print the tables")
    reporting.add_argument("--per-task", action="store_true", help="add a row for each task")
    commands.add_parser("ablate", parents=[filters], help="leave out one part of skmoo at a time")
    args = parser.parse_args()

    for family in NEED_DATA:
        if folder := getattr(args, family):
            measured.FOLDERS[family] = folder
        elif family in (args.families or ()):
            parser.error(f"the family {family} needs its data: give --{family} FOLDER")
    try:
        selection = Selection(
            args.methods, args.families, args.tasks, args.split, args.settings, args.seeds
        )
    except ValueError as error:
        parser.error(str(error))
    if args.command == "report":
        print(report(selection, per_task=args.per_task))
    elif args.command == "ablate":
        for line in ablate(selection):
            print(line, flush=True)
    elif crashes := run(selection, params=args.params, fresh=args.fresh):
        sys.exit(f"{crashes} runs crashed")


if __name__ == "__main__":
    main()
