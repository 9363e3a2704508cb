"""A map as plain values and a few arrays, however many outlines it has."""

from typing import Any

import numpy as np
from scipy import sparse

from bayesx.geo.regions import RegionMap, Ring


def packed_map(regions: RegionMap) -> dict[str, Any]:
    rings = [ring for own in regions.outlines or () for ring in own]
    return {
        "names": regions.names,
        "crs": regions.crs,
        "numbers": regions.numbers,
        "degrees": regions.degrees,
        "neighbours": [getattr(regions.adjacency, name) for name in ("data", "indices", "indptr")],
        "rings": regions.outlines
        and [[(len(r.points), r.inside, r.hole) for r in own] for own in regions.outlines],
        "points": np.vstack([np.empty((0, 2)), *(ring.points for ring in rings)]),
    }


def unpacked_map(content: dict[str, Any]) -> RegionMap:
    names, layout = tuple(content["names"]), content["rings"]
    ends = np.cumsum([ring[0] for own in layout or () for ring in own], dtype=int)
    points = iter(np.split(content["points"], ends))
    outlines = layout and tuple(
        tuple(Ring(next(points), *ring[1:]) for ring in own) for own in layout
    )
    adjacency = sparse.csr_array(tuple(content["neighbours"]), (len(names), len(names)))
    adjacency.check_format()
    later = {
        name: content.get(name) for name in ("crs", "numbers", "degrees")
    }  # early files lack them
    return RegionMap(names, adjacency, outlines, **later)
