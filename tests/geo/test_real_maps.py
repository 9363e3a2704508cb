"""Maps as people have them."""

from pathlib import Path

import geopandas
import numpy as np
import pytest
import shapely
from shapely import box

from tests.support import SHORT, read


def pairs(regions):
    rows, columns = regions.adjacency.tocoo().coords
    return {
        "".join(sorted([regions.names[i], regions.names[j]]))
        for i, j in zip(rows, columns, strict=True)
    }


@pytest.fixture
def bench(bench):
    """a has a lake and the enclave e; b has two parts; c touches a's corner; d lies 0.01 off."""
    shapes = [
        box(0, 0, 4, 4) - box(1, 1, 2, 2) - box(3, 2, 3.5, 3),
        box(4, 0, 6, 3),
        box(8, 8, 9, 9),
        box(4, 4, 5, 5),
        box(6.01, 0, 7, 3),
        box(1, 1, 2, 2),
    ]
    frame = geopandas.GeoDataFrame(
        {"code": list("abbcde"), "size": range(6)}, geometry=shapes, crs=3035
    )
    for name in ("m.shp", "m.gpkg", "m.geojson"):
        frame.to_file(name)
    bench.run("map m\nmap n")
    return bench


@pytest.mark.parametrize("name", ["m.shp", "m.gpkg", "m.geojson"])
@pytest.mark.parametrize(
    ("options", "expected"),
    [("", "ab ae"), ("contiguity=queen", "ab ac ae"), ("snap=0.02", "ab ae bd")],
)
def test_neighbours(bench, name, options, expected):
    bench.run(f"m.infile, region=code {options} using {name}")
    assert pairs(bench["m"].regions) == set(expected.split())


@pytest.mark.parametrize("kind", ["shp", "gpkg", "geojson", "bnd", "gra", "gal"])
def test_round_trips(bench, kind):
    bench.run(
        f"m.infile, region=code using m.gpkg\nm.outfile using o.{kind}\nn.infile using o.{kind}"
    )
    assert bench["n"].regions.names == tuple("abcde")
    assert pairs(bench["n"].regions) == {"ab", "ae"}
    if kind in ("shp", "gpkg", "geojson"):
        assert shapely.area(geopandas.read_file(f"o.{kind}").geometry).tolist() == pytest.approx(
            [14.5, 7, 1, 2.97, 1]
        )


def test_shipped_maps_by_name_and_through_other_formats(bench):
    bench.run("m.infile using germany_districts\nm.outfile using o.adj\nn.infile using o.adj")
    assert pairs(bench["n"].regions) == pairs(bench["m"].regions)
    bench.run("m.infile using north_carolina\nm.outfile using o.gpkg\nn.infile using o.gpkg")
    assert pairs(bench["n"].regions) == pairs(bench["m"].regions)


def test_links_and_names(bench):
    Path("d.csv").write_text("y,r\n" + "".join(f"{k % 5},{'AbcD'[k % 4]}\n" for k in range(40)))
    bench.run('m.infile, region=code using m.shp\nm.link b d\nm.link "c" a')
    bench.run("dataset d\nd.infile using d.csv")
    assert pairs(bench["m"].regions) == {"ab", "ae", "bd", "ac"}
    bench.run(f"bayesreg b\nb.regress y = r(spatial,map=m), family=gaussian {SHORT} using d")
    lines = Path("output/b_f_r_spatial.res").read_text().splitlines()
    assert [line.split()[1] for line in lines] == ["r", "A", "b", "c", "D", "e"]
    bench.run("usefile output/b_graphics.prg")
    assert "that the map lacks: zz" in bench.error(
        'd.replace r = "zz" if _n = 1\nb.regress y = r(spatial,map=m), family=gaussian using d'
    )
    assert "neighbours already" in bench.error("m.link a b")
    assert "region=: code, size" in bench.error("m.infile using m.shp")


def test_codes_with_leading_zeros_and_bad_lists(bench):
    Path("m.gal").write_text("0 3 x id\n06037 1\n06001\n06001 2\n06037 6002\n6002 1\n06001\n")
    bench.data(r=[6037, 6001, 6002] * 5, y=np.arange(15) % 4)
    bench.run(
        "m.infile using m.gal\nremlreg r\nr.regress y = r(spatial,map=m), family=gaussian using d"
    )
    assert read("output/r_f_r_spatial.res")["r"].tolist() == [6037, 6001, 6002]
    Path("m.adj").write_text("2\n1 1 2\n2 0\n")
    assert "1 lists 2 as a neighbour, but 2 does not" in bench.error("m.infile using m.adj")


def test_a_layer_is_chosen_by_name(bench):
    other = geopandas.GeoDataFrame(
        {"code": ["x", "y"]}, geometry=[box(0, 0, 1, 1), box(1, 0, 2, 1)], crs=3035
    )
    other.to_file("m.gpkg", layer="second")
    assert "layer" in bench.error("m.infile, region=code using m.gpkg")
    bench.run("m.infile, region=code layer=second using m.gpkg")
    assert pairs(bench["m"].regions) == {"xy"}
