"""Maps from and to GeoDataFrames."""

from dataclasses import replace
from typing import Any

import geopandas
import numpy as np
import shapely
from scipy import sparse

from bayesx.base.arrays import Sparse
from bayesx.base.errors import DataError, Word, counted, listing
from bayesx.base.notes import Caution
from bayesx.geo.borders import Borders, Contiguity, find_borders
from bayesx.geo.code_columns import feature_codes
from bayesx.geo.neighbours import weighted
from bayesx.geo.regions import RegionMap, Ring


def from_geoframe(
    frame: Any, region: Word | None, contiguity: Contiguity, notes: list[str]
) -> RegionMap:
    """Features with one code are one region."""
    if not isinstance(frame, geopandas.GeoDataFrame) or frame.active_geometry_name not in frame:
        raise DataError("the map has no geometry", "Use a layer or a GeoDataFrame of polygons.")
    parts: dict[str, list[Any]] = {}
    for name, shape in zip(feature_codes(frame, region, notes), frame.geometry, strict=True):
        if shape is None or shape.is_empty:
            cause = f"region {name} is no polygon: its outline is missing or unreadable"
            raise DataError(cause, "Correct its coordinates, or remove it.")
        if "Polygon" not in shape.geom_type:
            raise DataError(f"region {name} is no polygon", "Remove it, or use a map of areas.")
        if not np.isfinite(shape.length):
            cause = f"region {name} has coordinates that are not finite"
            raise DataError(cause, "Correct them. A projection from the wrong CRS gives such.")
        parts.setdefault(name, []).append(shapely.force_2d(shape))
    if not parts:
        raise DataError("the map has no regions", "Check that this is the right file.")
    shapes = np.array(
        [own[0] if len(own) == 1 else shapely.union_all(_valid(own)) for own in parts.values()],
        object,
    )
    names, valid = tuple(parts), _valid(shapes)
    outlines, borders = _outlines(names, shapes), find_borders(valid, contiguity)
    if len(borders.near_misses):
        note = _near_misses(names, borders)
        notes.append(Caution(note) if contiguity.snap is None else note)
    adjacency = _adjacency(borders, len(names))
    regions = RegionMap(names, weighted(adjacency, outlines, contiguity.weights), outlines)
    if not frame.crs:
        return regions
    if frame.crs.is_geographic and not regions.fits_the_globe:
        return replace(regions, degrees=False)  # GeoJSON claims degrees whatever it holds
    return replace(regions, crs=frame.crs.to_wkt(), degrees=frame.crs.is_geographic)


def _adjacency(borders: Borders, size: int) -> Sparse:
    pairs = np.r_[borders.first, borders.second], np.r_[borders.second, borders.first]
    return sparse.csr_array((np.tile(borders.length, 2), pairs), (size, size))


def default_neighbours(frame: Any) -> Sparse:
    """Those that a frame of one valid polygon for each region has without options."""
    return _adjacency(find_borders(frame.geometry.to_numpy(), Contiguity()), len(frame))


def _near_misses(names: tuple[str, ...], borders: Borders) -> str:
    pairs = [f"{names[i]} and {names[j]}" for i, j in borders.near_misses]
    return (
        f"a narrow gap parts {counted(len(pairs), 'pair')} of regions, which snap="
        f"{borders.closing_snap:g} would make neighbours: {listing(pairs, 5)}"
    )


def _valid(shapes: Any) -> Any:
    return shapely.make_valid(shapes, method="structure", keep_collapsed=False)


def _outlines(names: tuple[str, ...], shapes: Any) -> tuple[tuple[Ring, ...], ...]:
    pieces, owner = shapely.get_parts(shapes, return_index=True)
    holes = [(i, ring) for i, piece in zip(owner, pieces, strict=True) for ring in piece.interiors]
    gaps = shapely.STRtree([shapely.Polygon(ring) for _, ring in holes])
    inner, hole = gaps.query(shapely.point_on_surface(pieces), "within")
    hosts = {
        i: names[holes[k][0]]
        for i, k in zip(inner, hole, strict=True)
        if pieces[i].intersects(holes[k][1])
    }
    rings: list[list[Ring]] = [[] for _ in names]
    for i, piece in enumerate(pieces):
        rings[owner[i]].append(Ring(shapely.get_coordinates(piece.exterior), hosts.get(i)))
    for i, ring in holes:
        rings[i].append(Ring(shapely.get_coordinates(ring), hole=True))
    return tuple(map(tuple, rings))


def to_geoframe(regions: RegionMap) -> Any:
    outlines = regions.require_outlines()
    enclaves: dict[str | None, list[Any]] = {}
    for ring in (ring for rings in outlines for ring in rings if ring.inside):
        enclaves.setdefault(ring.inside, []).append(shapely.Polygon(ring.points))
    shapes = []
    for name, rings in zip(regions.names, outlines, strict=True):
        shape = shapely.Polygon()
        holes = any(ring.hole for ring in rings)
        polygons = [(shapely.Polygon(ring.points), ring.hole) for ring in rings]
        polygons += [] if holes else [(each, True) for each in enclaves.get(name, [])]
        for polygon, cut in sorted(polygons, key=lambda pair: -pair[0].area):
            shape = (shape.difference if cut else shape.union)(_valid(polygon))
        shapes.append(shape)
    return geopandas.GeoDataFrame({"region": regions.names}, geometry=shapes, crs=regions.crs)
