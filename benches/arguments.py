"""The command line of a mode that has named rows."""

import argparse
from collections.abc import Collection
from pathlib import Path


def parse_with_rows(parser: argparse.ArgumentParser, rows: Collection[str]) -> argparse.Namespace:
    """Adds the rows, and the folders that scripts/bench passes."""
    known = " ".join(rows)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"any of {known} (default: all)")
    for folder in ("--library", "--reference", "--work"):
        parser.add_argument(folder, type=Path, required=True, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.rows if name not in rows]:
        parser.error(f"no row '{unknown[0]}'; the rows are: {known}")
    return arguments
