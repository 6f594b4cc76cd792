"""Draws series of points as two panels of size against speed."""

import math
from collections.abc import Iterator
from typing import NamedTuple

WIDTH, HEIGHT, LEFT, TOP, GAP = 400, 300, 60, 50, 30
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7")


class Point(NamedTuple):
    label: str
    percent: float  # of the input's size
    speeds: tuple[float, float]  # MB/s, compressing and decompressing


Series = dict[str, list[Point]]


def _text(x: float, y: float, words: object, more: str = 'text-anchor="middle"') -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" {more}>{words}</text>'


def _panel(series: Series, side: int, title: str) -> Iterator[str]:
    points = [point for line in series.values() for point in line]
    decades = [math.log10(point.speeds[side]) for point in points]
    slowest, fastest = math.floor(min(decades)), math.ceil(max(decades))
    least = math.floor(min(point.percent for point in points) / 5) * 5
    most = math.floor(max(point.percent for point in points) / 5) * 5 + 5
    left = LEFT + side * (WIDTH + GAP)

    def x(speed: float) -> float:
        return left + WIDTH * (math.log10(speed) - slowest) / (fastest - slowest)

    def y(percent: float) -> float:
        return TOP + HEIGHT * (most - percent) / (most - least)

    for speed in (10.0**decade for decade in range(slowest, fastest + 1)):
        yield f'<path d="M{x(speed):.0f} {TOP}v{HEIGHT}" stroke="#ddd"/>'
        yield _text(x(speed), TOP + HEIGHT + 16, f"{speed:g}")
    for percent in range(least, most + 1, 5):
        yield f'<path d="M{left} {y(percent):.0f}h{WIDTH}" stroke="#ddd"/>'
        if side == 0:
            yield _text(left - 6, y(percent) + 4, f"{percent}%", 'text-anchor="end"')
    yield _text(left + WIDTH / 2, TOP + HEIGHT + 36, f"{title}, MB/s on one thread")
    for colour, line in zip(COLOURS, series.values(), strict=True):
        places = [(x(point.speeds[side]), y(point.percent)) for point in line]
        path = " ".join(f"{across:.0f},{down:.0f}" for across, down in places)
        yield f'<polyline points="{path}" fill="none" stroke="{colour}" stroke-width="1.5"/>'
        for point, (across, down) in zip(line, places, strict=True):
            yield f'<circle cx="{across:.0f}" cy="{down:.0f}" r="3.5" fill="{colour}"/>'
            yield _text(across + 6, down + 12, point.label, f'fill="{colour}"')


def draw(series: Series) -> str:
    width, height = LEFT + 2 * (WIDTH + GAP), TOP + HEIGHT + 50
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}"',
        'font-family="sans-serif" font-size="12">',
        f'<rect width="{width}" height="{height}" fill="white"/>',
        _text(
            0, 0, "Compressed size", f'text-anchor="middle" transform="translate(14 {TOP + HEIGHT // 2}) rotate(-90)"'
        ),
    ]
    for index, (colour, name) in enumerate(zip(COLOURS, series, strict=True)):
        parts.append(_text(LEFT + 150 * index, 28, f"● {name}", f'fill="{colour}" font-size="14"'))
    for side, title in enumerate(("Compressing", "Decompressing")):
        parts += _panel(series, side, title)
    return "\n".join([*parts, "</svg>\n"])
