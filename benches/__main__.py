"""The command line. scripts/bench builds what this needs and calls it."""

import argparse

from . import __doc__ as description
from . import command, drivers, report
from .measure import measure
from .rows import ROWS, SMALL_ROW_RUNS, WITHOUT_JIT, Row, Speedup
from .summary import Summary, shortfalls, summarise


def parse_arguments() -> argparse.Namespace:
    parser = command.new_parser("", description)
    parser.add_argument("--target", choices=["floor", "tuned", "none"], default="floor", help="default: floor")
    parser.add_argument("--no-jit", action="store_true", help="ZPAQ_JIT=0 against the reference's -DNOJIT; target 1x")
    command.add_runs(parser)
    command.add_corpus(parser)
    return command.parse_with_rows(parser, ROWS)


def target_of(row: Row, name: str, *, jit: bool) -> Speedup | None:
    if name == "none":
        return None
    if not jit:
        return WITHOUT_JIT
    return row.tuned if name == "tuned" else row.floor


def main() -> int:
    arguments = parse_arguments()
    files = command.corpus_files(arguments.corpus, arguments.work)
    pair = drivers.build(arguments.library, arguments.reference, arguments.work, jit=not arguments.no_jit)

    summaries: dict[str, Summary] = {}
    short = []
    print(report.RATIO_HEADING, flush=True)
    for name in arguments.rows or ROWS:
        row = ROWS[name]
        runs = max(arguments.runs, SMALL_ROW_RUNS) if row.is_small else arguments.runs
        summary = summarise([measure(pair, row.model, command.read_start(file, row.size), runs) for file in files])
        target = target_of(row, arguments.target, jit=not arguments.no_jit)
        missed = shortfalls(summary, row, target) if target else []
        print(report.ratio_line(name, summary, target, missed), flush=True)
        summaries[name] = summary
        if missed:
            short.append(f"{name} is short on: {', '.join(missed)}")

    print(f"\n{report.absolute_table(summaries)}")
    if arguments.target != "none":
        print("\n" + ("\n".join(short) or "All rows meet the target."))
    return 1 if short else 0


if __name__ == "__main__":
    command.run_main(main)
