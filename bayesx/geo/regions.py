"""A map: named regions, their weighted neighbours and, if known, their outlines."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayesx.base.arrays import Floats, Ints, Sparse
from bayesx.base.errors import BayesXError
from bayesx.linalg.ordering import bandwidth, reverse_cuthill_mckee


@dataclass(frozen=True)
class Ring:
    """A closed outline; `inside` names the region that surrounds it, if one does."""

    points: Floats
    inside: str | None = None


@dataclass(frozen=True)
class RegionMap:
    names: tuple[str, ...]
    adjacency: Sparse
    """Symmetric CSR weights. Every stored entry is a neighbour, even one of weight 0."""
    outlines: tuple[tuple[Ring, ...], ...] | None = None

    @property
    def neighbour_counts(self) -> Ints:
        return np.diff(self.adjacency.indptr)

    @property
    def bandwidth(self) -> int:
        return bandwidth(self.adjacency)

    @cached_property
    def codes(self) -> Floats:
        """The names as the numbers by which data refer to regions."""
        named: dict[float, str] = {}
        for name in self.names:
            try:
                code = float(name)
            except ValueError:
                code = np.nan
            if not np.isfinite(code):
                raise BayesXError(
                    f"the map's region '{name}' is not named by a number",
                    "Name regions by the numeric codes that the data use.",
                )
            if named.setdefault(code, name) != name:
                cause = f"the map's regions '{named[code]}' and '{name}' have the same code"
                raise BayesXError(cause, "Give them one name, or different numbers.")
        return np.array(list(named))

    def reordered(self) -> RegionMap:
        order = reverse_cuthill_mckee(self.adjacency)
        return RegionMap(
            tuple(self.names[i] for i in order),
            self.adjacency[order][:, order].sorted_indices(),
            self.outlines and tuple(self.outlines[i] for i in order),
        )

    def require_outlines(self) -> tuple[tuple[Ring, ...], ...]:
        if self.outlines is None:
            raise BayesXError(
                "this map came from a graph file, which has no outlines",
                "Read the map from a boundary file.",
            )
        return self.outlines


def centroid(rings: tuple[Ring, ...]) -> Floats:
    """The mean of the edges' midpoints, as in BayesX; not the centre of area."""
    return np.concatenate([(ring.points[:-1] + ring.points[1:]) / 2 for ring in rings]).mean(axis=0)
