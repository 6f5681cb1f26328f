"""Run the quality benchmark, or report its stored results as Markdown."""

import argparse
import json
import sys
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks.quality import measured
from benchmarks.quality.ablation import PLAN, ablate
from benchmarks.quality.methods import METHODS, SETTINGS
from benchmarks.quality.report import report
from benchmarks.quality.runner import SPLITS, Selection, run
from benchmarks.quality.tasks import FAMILIES, NEED_DATA, TASKS

_FOLDERS = (*dict.fromkeys(NEED_DATA.values()), "samo_cobra", "oracles")


def main() -> None:
    filters = argparse.ArgumentParser(add_help=False)
    filters.add_argument("--methods", nargs="+", help=f"{', '.join(METHODS)} or skmoo:LABEL")
    filters.add_argument("--families", nargs="+", choices=FAMILIES)
    filters.add_argument("--tasks", nargs="+", metavar="TASK", help=", ".join(TASKS))
    filters.add_argument("--split", choices=SPLITS, default="all")
    filters.add_argument("--settings", nargs="+", choices=SETTINGS, help="100x8: in batches of 8")
    filters.add_argument("--seeds", nargs="+", type=int, help="default: 0 to 4, or 2 if slow")
    folders = argparse.ArgumentParser(add_help=False)
    for option in _FOLDERS:
        flag = "--" + option.replace("_", "-")
        folders.add_argument(flag, type=Path, metavar="FOLDER", help="where these are")
    parser = argparse.ArgumentParser(prog="python -m benchmarks.quality", description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    running = commands.add_parser(
        "run", parents=[filters, folders], help="make the runs not yet stored"
    )
    running.add_argument("--fresh", action="store_true", help="repeat stored runs too")
    running.add_argument("--params", type=json.loads, help="JSON arguments of skmoo:LABEL")
    reporting = commands.add_parser("report", parents=[filters, folders], help="print the tables")
    reporting.add_argument("--per-task", action="store_true", help="add a row for each task")
    ablating = commands.add_parser("ablate", parents=[folders], help="leave out parts of skmoo")
    ablating.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PLAN))
    args = parser.parse_args()

    measured.FOLDERS |= {name: getattr(args, name) for name in _FOLDERS if getattr(args, name)}
    if args.command == "ablate":
        if unknown := set(args.parts) - set(PLAN):
            parser.error(f"the parts are {list(PLAN)}; got {sorted(unknown)}")
        if not measured.FOLDERS.keys() >= {"tables", "samo_cobra", "oracles"}:
            parser.error("ablate needs --tables, --samo-cobra and --oracles")
        with threadpool_limits(1):
            for line in ablate(args.parts or PLAN):
                print(line, flush=True)
        return
    for family in args.families or ():
        if family in NEED_DATA and NEED_DATA[family] not in measured.FOLDERS:
            parser.error(f"the family {family} needs its data: give --{NEED_DATA[family]} FOLDER")
    try:
        selection = Selection(
            args.methods, args.families, args.tasks, args.split, args.settings, args.seeds
        )
    except ValueError as error:
        parser.error(str(error))
    if args.command == "report":
        print(report(selection, per_task=args.per_task))
    elif crashes := run(selection, params=args.params, fresh=args.fresh):
        sys.exit(f"{crashes} runs crashed")


if __name__ == "__main__":
    main()
