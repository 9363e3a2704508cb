"""Boundary files: blocks of `"name",K`, optionally `is.in,"outer"`, then K lines `x,y`."""

import re
from pathlib import Path

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.errors import suggestion
from bayesx.base.files import empty_file, file_error, read_text, write_text
from bayesx.data.text_format import in_quotes
from bayesx.geo.neighbours import map_from_outlines
from bayesx.geo.regions import RegionMap, Ring

_HEADER = re.compile(r'"((?:[^"]|"")+)"\s*,\s*([0-9]{1,12})')
_INSIDE = re.compile(r'is\.in\s*,\s*"((?:[^"]|"")+)"')


def read_boundaries(path: Path, weight_rule: str = "adjacency") -> tuple[RegionMap, list[str]]:
    """Returns the map, and the regions whose outlines had to be closed."""
    numbered = enumerate(read_text(path).split("\n"), 1)
    lines = [(number, text) for number, line in numbered if (text := line.strip())]
    if not lines:
        raise empty_file(path)
    outlines: dict[str, tuple[Ring, ...]] = {}
    outer_names: dict[str, int] = {}
    unclosed: list[str] = []
    at = 0
    while at < len(lines):
        number, text = lines[at]
        header = _HEADER.fullmatch(text)
        if header is None:
            remedy = "Check the number of points of the region before."
            if at == 0 and "," in text:
                remedy = "Put the names in straight double quotes. Spreadsheets drop them."
            elif at == 0:
                remedy = "For a graph file add the option graph: m.infile, graph using PATH."
            raise file_error(path, number, f"expected \"name\",points, not '{text[:60]}'", remedy)
        name, count, outer = _unquoted(header[1]), int(header[2]), None
        at += 1
        if at < len(lines) and (inside := _INSIDE.fullmatch(lines[at][1])):
            outer = _unquoted(inside[1])
            outer_names.setdefault(outer, lines[at][0])
            at += 1
        points = _points(path, name, lines[at : at + count])
        if len(points) < count:
            cause = f"region {name} announces {count} points, but the file ends after {len(points)}"
            raise file_error(path, number, cause, "Check that the file is complete.")
        if count < 3:
            cause = f"the outline of region {name} has fewer than 3 points"
            raise file_error(path, number, cause, "Complete the outline.")
        if not (points[:-1] == points[-1]).all(axis=1).any():  # published rings have lead-ins
            points = np.vstack([points, points[0]])
            unclosed.append(name)
        outlines[name] = (*outlines.get(name, ()), Ring(points, outer))
        at += count
    for outer, number in outer_names.items():
        if outer not in outlines:
            cause = f"is.in names region {outer}, which is not in the file"
            raise file_error(path, number, cause, suggestion(outer, outlines))
    return map_from_outlines(outlines, weight_rule), unclosed


def _unquoted(text: str) -> str:
    return text.replace('""', '"').strip()


def _points(path: Path, name: str, lines: list[tuple[int, str]]) -> Floats:
    numbers: list[float] = []
    for number, text in lines:
        first, _, second = text.partition(",")
        try:
            x, y = float(first), float(second)
        except ValueError:
            x = y = np.nan
        if not abs(x) + abs(y) < 1e100:
            cause = f"expected a point x,y of region {name}, not '{text[:60]}'"
            raise file_error(path, number, cause, "Check the point and the region's point count.")
        numbers += x, y
    return np.array(numbers).reshape(-1, 2)


def read_back(regions: RegionMap) -> RegionMap:
    """The map as its boundary file gives it."""
    outlines = (tuple(r for r in rings if not r.hole) for rings in regions.require_outlines())
    return map_from_outlines(dict(zip(regions.names, outlines, strict=True)), "adjacency")


def write_boundaries(path: Path, regions: RegionMap) -> None:
    regions.require_plain_names("a boundary file")
    lines = []
    for name, rings in zip(regions.names, regions.require_outlines(), strict=True):
        for ring in (ring for ring in rings if not ring.hole):
            lines.append(f"{in_quotes(name)},{len(ring.points)}")
            if ring.inside is not None:
                lines.append(f"is.in,{in_quotes(ring.inside)}")
            lines += (f"{x!r},{y!r}" for x, y in ring.points.tolist())
    write_text(path, "\n".join(lines) + "\n")
