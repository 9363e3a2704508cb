"""Rounding does not change who is whose neighbour."""

import geopandas
import numpy as np
import pytest
import shapely
from shapely import Polygon, box

from bayesx.base.notes import Caution
from bayesx.geo.borders import Contiguity
from bayesx.geo.gis import from_geoframe
from tests.support import SHARED, needs_shared


def built(shapes, *rule):
    frame = geopandas.GeoDataFrame({"region": range(len(shapes))}, geometry=list(shapes))
    return from_geoframe(frame, None, Contiguity(*rule), notes := []), notes


def neighbours(shapes, *rule):
    return built(shapes, *rule)[0].adjacency.toarray()


def wall(shift):
    """Five rows of five 4 km bricks in the British grid; every other row is shifted."""
    corners = [(3e5 + 4e3 * (i + j % 2 * shift), 6e5 + 4e3 * j) for i in range(5) for j in range(5)]
    return geopandas.GeoSeries([box(x, y, x + 4e3, y + 4e3) for x, y in corners], crs=27700)


def jittered(shapes):
    rng = np.random.default_rng(1)
    return [shapely.affinity.translate(shape, *rng.normal(0, 0.01, 2)) for shape in shapes]


CHANGES = {
    "rotated": lambda shapes: shapes.rotate(31, origin=(0, 0)),
    "reprojected": lambda shapes: shapes.rotate(31, origin=(3e5, 6e5)).to_crs(4326),
    "six decimals": lambda shapes: shapes.to_crs(4326).transform(lambda xy: xy.round(6)),
    "jittered": jittered,
}


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize(
    ("shift", "rule", "pairs"),
    [(0, "rook", 40), (0, "queen", 72), (0.3, "rook", 56), (0.3, "queen", 56)],
)
def test_walls_keep_their_neighbours(change, shift, rule, pairs):
    exact = neighbours(wall(shift), rule, 0)
    assert exact.sum() == 2 * pairs
    regions, notes = built(CHANGES[change](wall(shift)), rule)
    np.testing.assert_array_equal(regions.adjacency.toarray(), exact)
    assert not notes


def test_border_lengths_survive_rotation():
    exact = neighbours(wall(0.3), "rook", 0, "combnd")
    np.testing.assert_allclose(
        neighbours(CHANGES["rotated"](wall(0.3)), "rook", None, "combnd"), exact
    )


@needs_shared
@pytest.mark.parametrize(("name", "metres", "pairs"), [("scotland", 1e3, 115), ("glasgow", 1, 701)])
def test_real_maps_keep_their_neighbours(name, metres, pairs):
    shapes = geopandas.read_file(SHARED / f"data/field/{name}.geojson").geometry
    shapes = shapes.set_crs(27700, allow_override=True).scale(metres, metres, origin=(0, 0))
    exact = neighbours(shapes, "rook", 0)
    assert exact.sum() == 2 * pairs
    for change in ("reprojected", "jittered"):
        np.testing.assert_array_equal(neighbours(CHANGES[change](shapes)), exact)


def test_sharp_wedges_that_meet_in_a_point_are_no_rook_neighbours():
    rim = [(np.cos(angle), np.sin(angle)) for angle in np.radians(np.arange(0, 50, 10))]
    slices = shapely.segmentize([Polygon([(0, 0), *rim[i : i + 2]]) for i in range(4)], 0.01)
    np.testing.assert_array_equal(neighbours(slices), np.eye(4, k=1) + np.eye(4, k=-1))
    np.testing.assert_array_equal(neighbours(slices, "queen"), 1 - np.eye(4))


@pytest.mark.parametrize(
    "other", [box(1, 0.9999, 2, 2), box(0.9, 0.5, 2, 2), box(0.2, 0.2, 0.4, 0.4)]
)
def test_a_very_short_border_and_an_overlap_count(other):
    shapes = geopandas.GeoSeries([box(0, 0, 1, 1), other])
    for each in (shapes, shapes[::-1], shapes.rotate(17, origin=(0, 0))):
        assert neighbours(each).sum() == 2


def test_snap_zero_is_exact():
    shapes = [box(0, 0, 1, 1), box(1 + 1e-9, 0, 2, 1)]
    assert (neighbours(shapes).sum(), neighbours(shapes, "rook", 0).sum()) == (2, 0)


@pytest.mark.parametrize("rule", ["rook", "queen"])
def test_a_near_miss_names_the_snap_that_joins_it(rule):
    shapes = [box(0, 0, 1, 1), box(1.004, 0, 2, 1), box(2.1, 0, 3, 1)]
    regions, (note,) = built(shapes, rule)
    assert regions.adjacency.nnz == 0
    assert isinstance(note, Caution) and note.endswith("snap=0.005 would make neighbours: 0 and 1")
    regions, notes = built(shapes, rule, 0.005)
    assert regions.adjacency.nnz == 2 and not notes
