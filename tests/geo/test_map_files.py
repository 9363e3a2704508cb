"""A map that is written reads back the same, or the user is told why not."""

import zipfile
from pathlib import Path

import geopandas
import pytest
from shapely import box

from bayesx.geo.borders import Contiguity
from bayesx.geo.gis import from_geoframe


def strip(names, crs=3035):
    shapes = [box(i, 0, i + 1, 1) for i in range(len(names))]
    return geopandas.GeoDataFrame({"region": names}, geometry=shapes, crs=crs)


def hold(bench, frame, *rule):
    bench.run("map m\nmap n")
    bench["m"].regions = from_geoframe(frame, None, Contiguity(*rule), [])


@pytest.mark.parametrize(
    "kind", ["bnd", "gra", "gal", "shp", "SHP", "zip", "ZIP", "gpkg", "geojson"]
)
@pytest.mark.parametrize("stem", ["gpkg's", "a!b; %c"])
def test_odd_names_of_regions_and_files(bench, kind, stem):
    names = ['"a"', 'b"', "Côte-d'Or", "007"]
    hold(bench, strip(names))
    bench.run(f'm.outfile using "{stem}.{kind}"\nn.infile using "{stem}.{kind}"')
    assert bench["n"].regions.names == tuple(names)
    assert (bench["n"].regions.adjacency != bench["m"].regions.adjacency).nnz == 0
    assert {path.stem for path in Path().iterdir()} == {stem}


@pytest.mark.parametrize(
    ("name", "kind"), [("a\nb", "bnd"), ("a\nb", "gra"), ("a b", "gal"), ("x" * 300, "shp")]
)
def test_a_name_that_the_format_cannot_hold_is_refused(bench, name, kind):
    hold(bench, strip([name, "c"]))
    assert "cannot hold the name" in bench.error(f"m.outfile using o.{kind}")
    assert not list(Path().iterdir())


def test_a_shapefile_spares_a_table_and_takes_no_old_projection(bench):
    hold(bench, strip(["a", "b"], crs=None))
    Path("o.dbf").write_text("mine")
    assert "o.dbf exists already" in bench.error("m.outfile using o.shp")
    strip(["x"], crs=4326).to_file("p.shp")
    bench.run("m.outfile, replace using p.shp\nn.infile using p.shp")
    assert bench["n"].regions.crs is None


@pytest.mark.parametrize("kind", ["bnd", "gpkg"])
def test_neighbours_that_outlines_cannot_hold_are_counted(bench, kind):
    hold(bench, strip(["a", "b", "c"]))
    assert "differs" not in bench.run(f"m.outfile using o.{kind}")
    assert "differs in 1 pair" in bench.run(f"m.link a c\nm.outfile using p.{kind}")


def test_a_region_without_area_is_written_too(bench):
    Path("m.bnd").write_text('"1",4\n0,0\n1,0\n2,0\n0,0\n"2",4\n0,0\n1,0\n1,1\n0,0\n')
    bench.run("map m\nm.infile using m.bnd\nm.outfile using m.gpkg")
    assert geopandas.read_file("m.gpkg")["region"].tolist() == ["1", "2"]


def test_a_shapefile_in_a_folder_of_an_archive(bench):
    Path("download").mkdir()
    strip(["a", "b"]).to_file("download/areas.shp")
    with zipfile.ZipFile("d.zip", "w") as archive:
        for part in Path("download").iterdir():
            archive.write(part)
    bench.run("map m\nm.infile using d.zip")
    assert bench["m"].regions.names == ("a", "b")


@pytest.mark.parametrize("encoding", ["utf-16", "cp1252", "utf-8-sig"])
def test_geojson_in_other_encodings(bench, encoding):
    Path("m.json").write_text(strip(["Köln", "Bonn"]).to_json(ensure_ascii=False), encoding)
    assert ("Windows-1252" in bench.run("map m\nm.infile using m.json")) == (encoding == "cp1252")
    assert bench["m"].regions.names == ("Köln", "Bonn")


def test_codes_that_look_like_dates(bench):
    Path("m.json").write_text(strip(["1001-02-03", "1001-02-04"]).to_json())
    bench.run("map m\nm.infile using m.json")
    assert bench["m"].regions.names == ("1001-02-03", "1001-02-04")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"Feature"', '"feature"', "only 1 of the 2 features"),
        ('"features"', "\n\nfeatures", "line 3: this is no valid JSON"),
        ("[1.0, 0.0]", '["1.0", "0.0"]', "region a is no polygon: its outline is missing"),
    ],
)
def test_bad_geojson(bench, old, new, message):
    Path("m.json").write_text(strip(["a", "b"]).to_json().replace(old, new, 1))
    assert message in bench.error("map m\nm.infile using m.json")


def test_only_distinct_texts_are_taken_for_codes_unasked(bench):
    frame = strip(["a", "b"]).rename(columns={"region": "name"}).assign(id=[1, 2], state="x")
    frame.to_file("m.gpkg")
    assert "named by name" in bench.run("map m\nm.infile using m.gpkg")
    frame.drop(columns="name").to_file("n.gpkg")
    assert "region=: id, state" in bench.error("m.infile using n.gpkg")
