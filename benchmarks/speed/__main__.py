"""Print the speed tables as Markdown."""

import argparse

from threadpoolctl import threadpool_limits

from benchmarks.speed.growth import growth, other_growth
from benchmarks.speed.overhead import latency, overhead
from benchmarks.speed.report import report
from benchmarks.speed.size import reading, size, suggestion
from benchmarks.speed.startup import startup


def main() -> None:
    tables = (overhead, latency, startup, growth, other_growth, size, reading, suggestion, report)
    parts = {table.__name__: table for table in tables}
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"{', '.join(parts)}; default: all")
    names = parser.parse_args().parts or parts
    if unknown := [name for name in names if name not in parts]:
        parser.error(f"parts must be among {', '.join(parts)}; got {unknown}")
    with threadpool_limits(1):
        for name in names:
            print(f"\n{parts[name].__doc__}\n")
            for position, row in enumerate(parts[name]()):
                print("|", " | ".join(row), "|", flush=True)
                if position == 0:
                    print("|---" + "|--:" * (len(row) - 1) + "|")


if __name__ == "__main__":
    main()
