"""Print the tables of some cases, or of all. Finished runs are kept, so it resumes."""

import argparse
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks.features import (
    costs,
    known,
    limits,
    noise,
    related,
    spaces,
    specifications,
    stopping,
    yields,
)
from benchmarks.quality import measured

_DATA = ("tables", "lcbench", "amplifier")
_MODULES = spaces, noise, limits, stopping, related, known, costs, specifications, yields
CASES = {case.__name__: case for module in _MODULES for case in module.CASES}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.features", description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    for family in _DATA:
        parser.add_argument(f"--{family}", type=Path, metavar="PATH", help="where this is")
    args = parser.parse_args()
    if unknown := set(args.cases) - set(CASES):
        parser.error(f"the cases are {list(CASES)}; got {sorted(unknown)}")
    measured.FOLDERS |= {name: getattr(args, name) for name in _DATA if getattr(args, name)}
    for name in args.cases or CASES:
        print(f"\n## {name}\n\n{CASES[name].__doc__}\n")
        with threadpool_limits(1):
            for line in CASES[name]():
                print(line, flush=True)


if __name__ == "__main__":
    main()
