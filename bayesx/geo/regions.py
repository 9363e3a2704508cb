"""A map: named regions, their weighted neighbours and, if known, their outlines."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats, Ints, Sparse
from bayesx.base.errors import BayesXError, Word, unknown
from bayesx.base.frozen import frozen
from bayesx.linalg.ordering import bandwidth, reverse_cuthill_mckee


@frozen
class Ring:
    """A closed outline; `inside` names the region that surrounds it, if one does."""

    points: Floats
    inside: str | None = None
    hole: bool = False


@frozen
class RegionMap:
    names: tuple[str, ...]
    adjacency: Sparse
    """Symmetric CSR weights. Every stored entry is a neighbour, even one of weight 0."""
    outlines: tuple[tuple[Ring, ...], ...] | None = None
    crs: str | None = None
    numbers: Floats | None = None
    """The regions' codes in a text variable."""
    degrees: bool | None = None
    """Whether the coordinates are longitude and latitude. None leaves that to their values."""

    @property
    def neighbour_counts(self) -> Ints:
        return np.diff(self.adjacency.indptr)

    @property
    def bandwidth(self) -> int:
        return bandwidth(self.adjacency)

    @cached_property
    def _points(self) -> Floats:
        return np.concatenate([ring.points for own in self.require_outlines() for ring in own])

    @property
    def fits_the_globe(self) -> bool:
        """Whether the coordinates are in the range of longitude and latitude."""
        return bool((np.abs(self._points).max(axis=0) <= [360.001, 90.001]).all())

    @property
    def in_degrees(self) -> bool:
        """Where that is unknown: a map drawn by hand begins near 0, or has round coordinates."""
        if self.degrees is not None or self.outlines is None:
            return bool(self.degrees)
        y = self._points[:, 1]
        off_the_equator = y.min() >= 5 or y.max() <= -5
        return self.fits_the_globe and bool(off_the_equator and (self._points % 0.5).any())

    @property
    def aspect(self) -> float:
        """The length on the ground of a unit of y over that of a unit of x, at the map's middle."""
        if not self.in_degrees:
            return 1.0
        y = self._points[:, 1]
        return float(1 / np.cos(np.radians((y.min() + y.max()) / 2)))

    @cached_property
    def codes(self) -> Floats:
        """The names as the numbers by which data refer to regions."""
        if self.numbers is not None:
            return self.numbers
        named: dict[float, str] = {}
        for name in self.names:
            try:
                code = float(name)
            except ValueError:
                code = np.nan
            if not np.isfinite(code):
                raise BayesXError(
                    f"the map's region '{name}' is not named by a number",
                    "Use a text variable of such names, or a column of numeric codes (region=).",
                )
            if named.setdefault(code, name) != name:
                cause = f"the map's regions '{named[code]}' and '{name}' have the same code"
                raise BayesXError(cause, "Give them one name, or different numbers.")
        return np.array(list(named))

    def reordered(self) -> RegionMap:
        order = reverse_cuthill_mckee(self.adjacency)
        return replace(
            self,
            names=tuple(self.names[i] for i in order),
            adjacency=self.adjacency[order][:, order].sorted_indices(),
            outlines=self.outlines and tuple(self.outlines[i] for i in order),
        )

    def positions(self, texts: Sequence[str]) -> list[int]:
        """Finds regions by their names; else by number or regardless of case, if that is clear.

        A text that names none gives -1.
        """
        exact, loose = {name: i for i, name in enumerate(self.names)}, dict[str, int]()
        for i, key in enumerate(map(loosely, self.names)):
            loose[key] = -1 if key in loose else i
        return [exact.get(text, loose.get(loosely(text), -1)) for text in texts]

    def matched(self, labels: tuple[str, ...]) -> tuple[RegionMap, tuple[str, ...]]:
        """Returns the map under a text variable's codes, and its labels with the other regions."""
        if not labels:
            return self, ()
        numbers = np.zeros(len(self.names))
        for code, at in enumerate(self.positions(labels), 1):
            if at >= 0 and numbers[at]:
                cause = f"'{labels[int(numbers[at]) - 1]}' and '{labels[code - 1]}' name one region"
                raise BayesXError(cause, "Use one spelling.")
            numbers[at] += code * (at >= 0)
        others = np.flatnonzero(numbers == 0)
        numbers[others] = len(labels) + 1 + np.arange(len(others))
        return replace(self, numbers=numbers), (*labels, *(self.names[i] for i in others))

    def with_link(self, first: Word, second: Word) -> RegionMap:
        i, j = ends = self.positions([first.text, second.text])
        for word in (word for word, at in zip((first, second), ends, strict=True) if at < 0):
            raise unknown("region", word, self.names)
        pairs = self.adjacency.tocoo()
        if i == j or ((pairs.row == i) & (pairs.col == j)).any():
            what = "one region" if i == j else "neighbours already"
            cause = f"{first.text} and {second.text} are {what}"
            raise BayesXError(cause, "Name two regions that lie apart.", second.span)
        weight = pairs.data.mean() if pairs.data.any() else 1.0
        stored = np.r_[pairs.data, weight, weight], (np.r_[pairs.row, i, j], np.r_[pairs.col, j, i])
        return replace(self, adjacency=sparse.csr_array(stored, pairs.shape))

    def require_plain_names(self, file: str) -> None:
        if odd := [name for name in self.names if not name or re.search(r"[\n\r\0]", name)]:
            cause = f"{file} cannot hold the name {odd[0]!r}"
            raise BayesXError(cause, "Rename the region, or write a GeoPackage (.gpkg).")

    def require_outlines(self) -> tuple[tuple[Ring, ...], ...]:
        if self.outlines is None:
            raise BayesXError(
                "this map has only neighbours, and no outlines",
                "Read the map from a boundary file or a GIS file.",
            )
        return self.outlines


def loosely(name: str) -> str:
    """Returns a name without its case, and a whole number without its padding."""
    name = unicodedata.normalize("NFC", name).strip().casefold()
    return re.sub(r"^0*(\d+)(\.0*)?$", r"\1", name)


def centroid(rings: tuple[Ring, ...]) -> Floats:
    """Returns the mean of the edges' midpoints, as in BayesX; not the centre of area."""
    return np.concatenate(
        [(ring.points[:-1] + ring.points[1:]) / 2 for ring in rings if not ring.hole]
    ).mean(axis=0)
