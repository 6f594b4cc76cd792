"""Formats the results as text tables."""

from .rows import MIB, Speedup
from .summary import Summary

RATIO_HEADING = "row      compress  decompress  their stream  they read ours   size  worst size   target"


def ratio_line(name: str, summary: Summary, target: Speedup | None, missed: list[str]) -> str:
    verdict = f"{target.compress}/{target.decompress} {'SHORT' if missed else 'ok'}" if target else "none"
    return (
        f"{name:8} {summary.compress.speedup:7.2f}x {summary.decompress.speedup:10.2f}x"
        f" {summary.their_stream.speedup:12.2f}x {summary.they_read_ours:14.2f}x"
        f" {summary.mean_size:6.3f} {summary.worst_size:11.3f}   {verdict}"
    )


def absolute_table(summaries: dict[str, Summary]) -> str:
    titles = ("compress MB/s", "decompress MB/s", "compress MiB", "decompress MiB")
    lines = [" " * 8 + "".join(f"{title:>20}" for title in titles), "row     " + f"{'ours':>10}{'reference':>10}" * 4]
    for name, summary in summaries.items():
        directions = (summary.compress, summary.decompress)
        speeds = "".join(f"{d.our_speed / 1e6:10.2f}{d.reference_speed / 1e6:10.2f}" for d in directions)
        memory = "".join(f"{d.our_memory / MIB:10.1f}{d.reference_memory / MIB:10.1f}" for d in directions)
        lines.append(f"{name:8}{speeds}{memory}")
    return "\n".join(lines)
