"""GeoDa's GAL files and INLA's graph files. Both list each region's neighbours by name.

GAL starts with the count, or with `0 count layer column`. INLA numbers regions from 1, or from 0.
"""

from pathlib import Path

import numpy as np
from scipy import sparse

from bayesx.base.errors import BayesXError
from bayesx.base.files import empty_file, file_error, read_text, write_text
from bayesx.geo.graph_format import symmetric
from bayesx.geo.regions import RegionMap

_LAYOUT = "Each region has its name, its neighbour count, and then its neighbours."


def read_lists(path: Path) -> RegionMap:
    lines = [
        (number, line.split())
        for number, line in enumerate(read_text(path).split("\n"), 1)
        if line.strip()
    ]
    if not lines:
        raise empty_file(path)
    (start, head), words = lines[0], [(number, word) for number, own in lines[1:] for word in own]
    size = head[1] if len(head) > 1 and head[0] == "0" else head[0]
    listed: dict[str, list[str]] = {}
    name_lines, at = dict[str, int](), 0
    while at < len(words):
        (line, name), count = words[at], words[at + 1][1] if at + 1 < len(words) else ""
        if not count.isdecimal() or len(count) > 12 or at + 2 + int(count) > len(words):
            raise file_error(path, line, f"the neighbours of {name[:60]} are incomplete", _LAYOUT)
        if name in listed:
            raise file_error(path, line, f"two regions are named {name}", _LAYOUT)
        listed[name] = [word for _, word in words[at + 2 : at + 2 + int(count)]]
        name_lines[name], at = line, at + 2 + int(count)
    if size != str(len(listed)) or not listed:
        cause = f"'{size[:60]}' regions are announced, but {len(listed)} follow"
        raise file_error(path, start, cause, "Check that the file is complete.")
    position = {name: i for i, name in enumerate(listed)}
    for name, near in listed.items():
        if name in near or len(set(near)) < len(near) or not position.keys() >= set(near):
            cause = f"the neighbours of {name} must be distinct other regions of the file"
            raise file_error(path, name_lines[name], cause, _LAYOUT)
    columns = [position[other] for near in listed.values() for other in near]
    stored = np.ones(len(columns)), columns, np.cumsum([0, *map(len, listed.values())])
    adjacency = sparse.csr_array(stored, (len(listed), len(listed))).sorted_indices()
    return RegionMap(tuple(listed), symmetric(path, name_lines, adjacency))


def write_lists(path: Path, regions: RegionMap, gal: bool) -> None:
    names, adjacency = regions.names, regions.adjacency
    if gal and (odd := next((name for name in names if len(name.split()) != 1), None)):
        raise BayesXError(f"a GAL file cannot hold the name {odd!r}", "Write a graph file.")
    names = names if gal or _numbered(names) else tuple(str(i + 1) for i in range(len(names)))
    lines = [str(len(names))]
    for i in range(len(names)) if gal else sorted(range(len(names)), key=lambda i: int(names[i])):
        near = [names[j] for j in adjacency.indices[adjacency.indptr[i] : adjacency.indptr[i + 1]]]
        lines.append(f"{names[i]} {len(near)}" + ("\n" if gal else " ") + " ".join(near))
    write_text(path, "\n".join(lines) + "\n")


def _numbered(names: tuple[str, ...]) -> bool:
    return set(names) == {str(i + 1) for i in range(len(names))}


def losses(regions: RegionMap, gal: bool) -> list[str]:
    """Returns what such a file leaves out."""
    notes = []
    if not gal and not _numbered(regions.names):
        notes.append("INLA's format numbers the regions from 1, in the map's order")
    if (regions.adjacency.data != 1).any():
        notes.append("this format has no weights")
    return notes
