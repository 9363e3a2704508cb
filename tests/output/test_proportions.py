"""Longitude and latitude are drawn in proportion, and nothing else is stretched."""

import geopandas
import numpy as np
import pytest
from shapely import box

import bayesx


def squares(crs, south=59.7):
    shapes = [box(10.1 + 0.6 * i, south, 10.7 + 0.6 * i, south + 0.6) for i in range(3)]
    return geopandas.GeoDataFrame({"region": [1, 2, 3]}, geometry=shapes, crs=crs)


def aspect(session, statements=""):
    session.run(f"{statements}\ngraph g\ng.drawmap, map=m\ndrop g")
    return session.figures[0].axes[0].get_aspect()


@pytest.mark.parametrize(
    ("frame", "expected"),
    [
        (squares(4326), 2),
        (squares(4326, -60.3), 2),
        (squares(3035), 1),
        (squares(None), 1),
        (squares(4326, 600), 1),  # as projected coordinates come out of a GeoJSON file
    ],
)
def test_the_crs_decides(frame, expected):
    session = bayesx.Session()
    session.set_map("m", frame)
    assert aspect(session) == pytest.approx(expected)


def test_a_boundary_file_is_judged_by_its_coordinates(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    session = bayesx.Session()
    session.set_map("m", squares(4326))
    assert "coordinates=planar" in session.run("m.outfile using m.bnd\nm.infile using m.bnd")
    assert aspect(session) == pytest.approx(2)
    with pytest.warns(bayesx.BayesXWarning, match="measures in degrees"):
        session.run("m.infile, weightdef=combnd using m.bnd")
    assert aspect(session, "m.infile, coordinates=planar using m.bnd") == 1
    assert aspect(session, "m.infile using north_carolina") == 1
    with pytest.raises(bayesx.BayesXError, match="beyond the range"):
        session.run("m.infile, coordinates=degrees using north_carolina")


@pytest.mark.filterwarnings("ignore::bayesx.BayesXWarning")
def test_a_stored_fit_is_drawn_alike(tmp_path):
    data = {"r": [1, 2, 3] * 10, "y": np.arange(30) % 3 + np.cos(np.arange(30))}
    maps = {"m": squares(4326)}
    fit = bayesx.fit("y = r(spatial,map=m)", data, maps=maps, family="gaussian", method="reml")
    fit.save(tmp_path / "f.bxfit")
    for each in (fit, bayesx.load(tmp_path / "f.bxfit")):
        for figure in (each.plot("r"), each.plot()):
            assert figure.axes[0].get_aspect() == pytest.approx(2)
