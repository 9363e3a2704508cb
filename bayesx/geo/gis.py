"""Maps from and to geopandas, and through it shapefiles, GeoPackage and GeoJSON."""

import tempfile
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import shapely
from scipy import sparse

from bayesx.base.arrays import Floats, Ints
from bayesx.base.errors import DataError, Word, listing, unknown
from bayesx.base.files import FileSet, foreign_format
from bayesx.data.text_format import exact_text
from bayesx.geo.neighbours import weighted
from bayesx.geo.regions import RegionMap, Ring


@dataclass(frozen=True)
class Contiguity:
    rule: str = "rook"
    snap: float = 0.0
    weights: str = "adjacency"


def read_gis(
    path: Path, region: Word | None, contiguity: Contiguity, layer: str | None
) -> RegionMap:
    with foreign_format(path, "a map"), warnings.catch_warnings(action="ignore"):
        layers = list(geopandas.list_layers(path)["name"])
        if layer not in (*layers, None) or (layer is None and len(layers) > 1):
            raise DataError(f"{path} has the layers {listing(layers)}", "Choose one with layer=.")
        frame = geopandas.read_file(path, layer=layer)
    return from_geoframe(frame, region, contiguity)


def _names(frame: Any, region: Word | None) -> list[str]:
    columns = [str(name) for name in frame.columns if name != frame.geometry.name]
    if region is None:
        candidates = [name for name in columns if name.lower() == "region"] or columns
        if len(candidates) > 1:
            raise DataError(
                "the map has several columns",
                f"Name that of the codes with region=: {listing(columns)}.",
            )
        region = Word(candidates[0]) if candidates else None
    if region and region.text not in columns:
        raise unknown("column of the map", region, columns)
    codes = frame[region.text] if region else frame.index.to_series()
    if codes.isna().any():
        cause = f"feature {codes.isna().to_numpy().argmax() + 1} of the map has no code"
        raise DataError(cause, "Give it one, or choose another column with region=.")
    return [exact_text(code) if isinstance(code, float) else str(code).strip() for code in codes]


def from_geoframe(frame: Any, region: Word | None, contiguity: Contiguity) -> RegionMap:
    """Features with one code are one region."""
    parts: dict[str, list[Any]] = {}
    for name, shape in zip(_names(frame, region), frame.geometry, strict=True):
        if shape is None or shape.is_empty or "Polygon" not in shape.geom_type:
            raise DataError(f"region {name} is no polygon", "Remove it, or use a map of areas.")
        parts.setdefault(name, []).append(shapely.force_2d(shape))
    if not parts:
        raise DataError("the map has no regions", "Check that this is the right file.")
    shapes = np.array(
        [own[0] if len(own) == 1 else shapely.union_all(_valid(own)) for own in parts.values()],
        object,
    )
    names, valid = tuple(parts), _valid(shapes)
    outlines = _outlines(names, shapes)
    first, second, length = _borders(valid, contiguity)
    pairs = np.r_[first, second], np.r_[second, first]
    adjacency = sparse.csr_array((np.r_[length, length], pairs), (len(names), len(names)))
    crs = frame.crs.to_wkt() if frame.crs else None
    return RegionMap(names, weighted(adjacency, outlines, contiguity.weights), outlines, crs)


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


def _borders(shapes: Any, contiguity: Contiguity) -> tuple[Ints, Ints, Floats]:
    """The pairs of neighbours, and the lengths of their borders."""
    snap, tree = contiguity.snap, shapely.STRtree(shapes)
    pairs = tree.query(shapes, "dwithin", snap) if snap else tree.query(shapes, "intersects")
    first, second = pairs[:, pairs[0] < pairs[1]]
    near = shapely.buffer(shapes, snap, quad_segs=2) if snap else shapes
    length = shapely.length(shapely.intersection(shapely.boundary(shapes)[first], near[second]))
    # Near a corner, the two edges that meet there each run for `snap` within reach.
    kept = (length > 4 * snap) | (contiguity.rule == "queen")
    kept[~kept] = shapely.contains(shapes[first[~kept]], shapes[second[~kept]])
    return first[kept], second[kept], length[kept]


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


def write_gis(path: Path, regions: RegionMap) -> None:
    frame = to_geoframe(regions)
    settings = (
        {"driver": "GeoJSON", "SIGNIFICANT_FIGURES": 17} if "json" in path.suffix.lower() else {}
    )
    with tempfile.TemporaryDirectory() as folder, FileSet() as files:
        with foreign_format(path, "a map", "written"), warnings.catch_warnings(action="ignore"):
            frame.to_file(Path(folder) / path.name, **settings)
        for made in Path(folder).iterdir():  # a shapefile is several files
            with files.draft(path.with_name(made.name)) as draft:
                draft.write_bytes(made.read_bytes())
