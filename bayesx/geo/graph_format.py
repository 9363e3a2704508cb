"""Graph files: the node count; then for each node its name, its neighbour count, and a line with
the neighbours as 0-based positions, optionally followed by as many weights."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Bools, Ints, Sparse
from bayesx.base.errors import BayesXError, counted
from bayesx.base.files import empty_file, file_error, read_text, write_text
from bayesx.geo.regions import RegionMap

_LAYOUT = "Each node has three lines: name, neighbour count, neighbours."


class _Lines:
    """The lines of a file that are not blank."""

    def __init__(self, path: Path) -> None:
        self._path = path
        numbered = enumerate(read_text(path).split("\n"), 1)
        self.rest = [(number, text) for number, line in numbered if (text := line.strip())][::-1]
        self.number = 1

    def error(self, cause: str, remedy: str) -> BayesXError:
        return file_error(self._path, self.number, cause, remedy)

    def text(self, what: str) -> str:
        if not self.rest:
            raise self.error(f"the file ends before {what}", "Check the node count on line 1.")
        self.number, text = self.rest.pop()
        return text

    def count(self, what: str, remedy: str) -> int:
        text = self.text(what)
        if not text.isdecimal() or len(text) > 12:
            raise self.error(f"expected {what}, not '{text[:60]}'", remedy)
        return int(text)


def read_graph(path: Path) -> RegionMap:
    lines = _Lines(path)
    if not lines.rest:
        raise empty_file(path)
    size = lines.count("the number of nodes", "For a boundary file leave out the option graph.")
    if size == 0:
        raise lines.error("the graph has no nodes", "Check that this is the right file.")
    name_lines: dict[str, int] = {}
    starts, neighbours, weights = [0], list[int](), list[float]()
    for node in range(size):
        name = lines.text(f"the name of node {node + 1} of {size}")
        if _in_quotes(name):
            name = name[1:-1]
        if name_lines.setdefault(name, lines.number) != lines.number:
            raise lines.error(f"two nodes are named {name}", f"Rename one. {_LAYOUT}")
        if count := lines.count(f"the neighbour count of {name}", _LAYOUT):
            near, strengths = _edges(lines, name, count)
            if not all(0 <= i < size and i != node for i in near) or len(set(near)) < count:
                raise lines.error(
                    f"the neighbours of {name} must be distinct other nodes, 0 to {size - 1}",
                    "Neighbours are positions in the file, counted from 0, not names.",
                )
            neighbours += near
            weights += strengths
        starts.append(len(neighbours))
    if lines.rest:
        lines.text("")
        raise lines.error(f"text follows the last of {size} nodes", "Check the count on line 1.")
    adjacency = sparse.csr_array(
        (weights, neighbours, starts), (size, size), float
    ).sorted_indices()
    return RegionMap(tuple(name_lines), symmetric(path, name_lines, adjacency))


def _in_quotes(name: str) -> bool:
    return len(name) > 1 and name[0] == name[-1] == '"'


def _edges(lines: _Lines, name: str, count: int) -> tuple[list[int], list[float]]:
    fields = lines.text(f"the neighbours of {name}").split()
    if len(fields) not in (count, 2 * count):
        cause = f"{name} has {counted(count, 'neighbour')}, but {counted(len(fields), 'value')}"
        raise lines.error(cause, "List the neighbours, then no weights or one for each.")
    try:
        near, weights = list(map(int, fields[:count])), list(map(float, fields[count:]))
    except ValueError:
        raise lines.error(f"the neighbours of {name} are not all numbers", _LAYOUT) from None
    if not all(0 <= weight < math.inf for weight in weights):
        raise lines.error(f"{name} has a negative or infinite weight", "Correct the weight.")
    return near, weights or [1.0] * count


class Asymmetry(NamedTuple):
    region: str
    cause: str
    one_way: bool
    """Whether a neighbour is missing, and not only weighted otherwise."""


def _partners(adjacency: Sparse) -> tuple[Ints, Bools]:
    """Returns, for each entry (i, j), where (j, i) is and whether it is absent.

    Indices are sorted.
    """
    size = adjacency.shape[0]
    rows, columns = (index.astype(np.int64) for index in adjacency.tocoo().coords)
    keys, mirrored = rows * size + columns, columns * size + rows
    partner = np.minimum(np.searchsorted(keys, mirrored), len(keys) - 1)
    return partner, keys[partner] != mirrored


def asymmetry(names: Sequence[str], adjacency: Sparse) -> Asymmetry | None:
    """The first pair that disagrees by more than rounding."""
    partner, one_way = _partners(adjacency)
    unequal = ~np.isclose(adjacency.data, adjacency.data[partner], rtol=1e-4, atol=0)
    wrong = one_way if one_way.any() else unequal
    if not wrong.any():
        return None
    a, b = (names[index[wrong.argmax()]] for index in adjacency.tocoo().coords)
    if one_way.any():
        return Asymmetry(a, f"{a} lists {b} as a neighbour, but {b} does not list {a}", True)
    return Asymmetry(a, f"{a} and {b} give each other different weights", False)


def symmetrised(adjacency: Sparse) -> Sparse:
    """Averages the two weights of each pair, in place."""
    adjacency.data = (adjacency.data + adjacency.data[_partners(adjacency)[0]]) / 2
    return adjacency


def symmetric(path: Path, name_lines: dict[str, int], adjacency: Sparse) -> Sparse:
    """Returns the weights of a file, made exactly symmetric where they differ only by rounding."""
    if fault := asymmetry(list(name_lines), adjacency):
        remedy = "Neighbourhood is mutual: make the two lists agree."
        raise file_error(path, name_lines[fault.region], fault.cause, remedy)
    return symmetrised(adjacency)


def write_graph(path: Path, regions: RegionMap, with_weights: bool) -> None:
    regions.require_plain_names("a graph file")
    adjacency = regions.adjacency
    lines = [str(len(regions.names))]
    for node, name in enumerate(regions.names):
        own = slice(adjacency.indptr[node], adjacency.indptr[node + 1])
        near = adjacency.indices[own].tolist()
        weights = adjacency.data[own].tolist() if with_weights else []
        lines += [
            f'"{name}"' if _in_quotes(name) else name,
            str(len(near)),
            " ".join(map(str, near + weights)),
        ]
    write_text(path, "\n".join(lines) + "\n")
