"""Maps as Python users hold them."""

import warnings

import geopandas
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from shapely import box

import bayesx

NAMES = list("dbeac")
CHAIN = np.eye(5, k=1) + np.eye(5, k=-1)
WEIGHTS = CHAIN * np.add.outer(np.arange(5), np.arange(5))
SHAPES = [box(i, 0, i + 1, 1) for i in range(5)]
FRAME = geopandas.GeoDataFrame(
    {"id": [7, 3, 9, 1, 5], "name": NAMES, "zone": list("vwxyz")}, geometry=SHAPES
)
LISTS = {
    name: [NAMES[j] for j in np.flatnonzero(row)] for name, row in zip(NAMES, CHAIN, strict=True)
}

pytestmark = pytest.mark.filterwarnings("error::bayesx.BayesXWarning")


def labelled(matrix):
    return pd.DataFrame(matrix, NAMES, NAMES)


def made(regions, variable="name", values=NAMES, **options):
    session = bayesx.Session()
    session.set_data("d", {variable: values})
    session._set_map(
        "m", regions, f"y = x*{variable}(spatial, map = m) + z(spatial,map=mm)", **options
    )
    return session._workspace.objects["m"].regions


@pytest.mark.parametrize(
    "regions",
    [
        FRAME,
        FRAME.set_index("name"),
        FRAME.set_index(["id", "name"]),
        FRAME.rename(columns={"name": "NAME"}),
        FRAME.assign(region=["north"] * 3 + ["south"] * 2),
        FRAME.set_index("name")[["id", "geometry"]],
        FRAME.set_index("name").geometry,
        labelled(CHAIN),
        labelled(CHAIN > 0)[sorted(NAMES)],
        labelled(CHAIN).reset_index(drop=True),
        labelled(CHAIN / CHAIN.sum(axis=1, keepdims=True)),
        LISTS,
    ],
)
def test_every_form_gives_the_same_map(regions):
    found = made(regions)
    assert list(found.names) == NAMES
    np.testing.assert_array_equal(found.adjacency.toarray(), CHAIN)


def test_a_file_has_its_column_chosen_too(tmp_path):
    FRAME.set_crs(3035).to_file(path := tmp_path / "m.gpkg")
    assert made(path, "id", [1, 3]).names == ("7", "3", "9", "1", "5")


def test_weights_are_kept():
    nested = {a: {b: labelled(WEIGHTS)[a][b] for b in own} for a, own in LISTS.items()}
    for regions in (labelled(WEIGHTS), nested):
        np.testing.assert_array_equal(made(regions).adjacency.toarray(), WEIGHTS)


def test_a_column_region_that_fits_the_data_keeps_its_meaning():
    with pytest.warns(bayesx.BayesXWarning, match="its column region, and not name"):
        assert list(made(FRAME.assign(region=sorted(NAMES))).names) == sorted(NAMES)


@pytest.mark.parametrize("form", [np.array, sparse.coo_matrix, sparse.csr_array, pd.DataFrame])
@pytest.mark.parametrize("start", [0, 1])
def test_row_numbers_are_never_matched_silently(form, start):
    with pytest.warns(bayesx.BayesXWarning, match=f"the regions {start} to {start + 4}"):
        found = made(form(WEIGHTS), "r", start + np.arange(5))
    assert found.codes.tolist() == list(range(start, start + 5))
    np.testing.assert_array_equal(found.adjacency.toarray(), WEIGHTS)
    with pytest.raises(bayesx.DataError, match="does not show which row"):
        made(form(WEIGHTS), "r", [1, 2, 3, 4])


def test_nor_are_those_of_a_geodataframe():
    with pytest.warns(bayesx.BayesXWarning, match="row numbers"):
        made(FRAME[["geometry"]], "r", [1, 2])
    with pytest.raises(bayesx.DataError, match="several columns"):
        made(FRAME, "r", [1, 3])


@pytest.mark.parametrize(
    ("regions", "message"),
    [
        (labelled(np.triu(CHAIN)), "d lists b as a neighbour, but b does not list d"),
        (labelled(CHAIN + np.triu(CHAIN)), "different weights"),
        (labelled(WEIGHTS / WEIGHTS.sum(axis=1, keepdims=True)), "row-standardised"),
        (labelled(CHAIN).iloc[:4], "square"),
        (labelled(CHAIN).rename(columns={"a": "q"}), "rows a, but the columns q"),
        (labelled(CHAIN).rename(index={"a": "b"}), "two regions are named b"),
        (labelled(CHAIN + np.eye(5)), "its own neighbour"),
        (labelled(-CHAIN), "the weight -1"),
        (labelled(np.where(CHAIN, 1, np.nan)), "the weight nan"),
        (labelled(np.full((5, 5), "x")), "no numbers"),
        (LISTS | {"a": ["e", "c", "q"]}, "neighbour q, which is no key"),
        (LISTS | {"a": "ec"}, "no list"),
        (LISTS | {"a": ["e", "e", "c"]}, "twice"),
        (3, "cannot be made from"),
        (geopandas.GeoDataFrame({"name": NAMES}), "no geometry"),
    ],
)
def test_refusals(regions, message):
    with pytest.raises(bayesx.DataError, match=message):
        made(regions)


def test_options_for_outlines():
    session = bayesx.Session()
    with pytest.raises(bayesx.BayesXError, match="snap does not apply"):
        session.set_map("m", LISTS, snap=1)
    apart = FRAME.iloc[:2].set_geometry([box(0, 0, 1, 1), box(1 + 1e-9, 0, 2, 1)])
    for options, islands in (({}, False), ({"snap": 0}, True)):
        session.set_map("m", apart, region="id", **options)
        assert ("islands" in session.run("m.describe")) == islands
    session.set_map("m", "north_carolina", snap=0.0)
    assert "100" in session.run("m.describe")


def test_a_fit_on_a_matrix_equals_that_on_outlines_and_can_be_stored(tmp_path):
    noise = np.random.default_rng(1).normal(size=40)
    data = pd.DataFrame({"name": NAMES * 8, "y": np.tile(np.arange(5.0), 8) + noise})
    with warnings.catch_warnings(action="ignore"):
        fits = [
            bayesx.fit(
                "y = name(spatial,map=m)", data, maps={"m": m}, family="gaussian", method="reml"
            )
            for m in (FRAME[["name", "geometry"]], labelled(CHAIN))
        ]
    fits[1].save(tmp_path / "f.bxfit")
    stored = bayesx.load(tmp_path / "f.bxfit")
    np.testing.assert_allclose(stored.predict(data)["mu"], fits[0].predict(data)["mu"])
