from pathlib import Path

import numpy as np
import pytest
import shapely

from tests.support import ROOT, SHARED, needs_shared


def box(name, x0, y0, x1, y1, inside=""):
    corners = [(x0, y0), (x1, y0), (x1, y1), (x0, y1), (x0, y0)]
    outer = f'is.in,"{inside}"\n' if inside else ""
    return f'"{name}",5\n{outer}' + "".join(f"{x},{y}\n" for x, y in corners)


# 2 and 3 lie along one edge of 1; 4 touches 3 at a corner; 5 is an enclave; 2 has a second part.
BOXES = box(1, 0, 0, 4, 4) + box(2, 4, 0, 5, 1) + box(3, 4, 1, 5, 4) + box(4, 5, 4, 6, 5)
BOXES += box(5, 1, 1, 2, 2, inside=1) + box(2, 6, 4, 8, 5)


def load(bench, text, options=""):
    Path("map").write_text(text)
    return bench.attempt(f"map m\nm.infile{options} using map")


def weights(bench, name="m"):
    regions = bench[name].regions
    entries = regions.adjacency.tocoo()
    pairs = zip(entries.row, entries.col, entries.data, strict=True)
    return {
        regions.names[i] + regions.names[j]: w
        for i, j, w in pairs
        if regions.names[i] < regions.names[j]
    }


def test_neighbours_share_a_stretch_of_border(bench):
    load(bench, BOXES)
    assert weights(bench) == {"12": 1, "13": 1, "23": 1, "24": 1, "15": 1}
    assert "1 to 3, 2.00 on average" in bench.run("m.describe")


def test_weights_have_mean_one(bench):
    load(bench, BOXES, ", weightdef=combnd")
    assert weights(bench) == pytest.approx(
        {"12": 5 / 6, "13": 2.5, "23": 5 / 6, "24": 5 / 6, "15": 0}
    )
    bench.run("m.infile, weightdef=centroid using map")
    found = weights(bench)
    assert np.mean(list(found.values())) == pytest.approx(1)
    assert found["12"] / found["15"] == pytest.approx(
        np.exp(np.hypot(0.5, 0.5) - np.hypot(3.75, 0.5))
    )


def test_north_carolina_agrees_with_shapely(bench):
    bench.run(f"map m\nm.infile using {ROOT}/maps/north_carolina.bnd")
    regions = bench["m"].regions
    borders = np.array(
        [shapely.MultiLineString([r.points for r in rings]) for rings in regions.outlines]
    )
    touching = shapely.length(shapely.intersection(borders[:, None], borders)) > 0
    np.testing.assert_array_equal(regions.adjacency.toarray(), touching & ~np.eye(100, dtype=bool))


@needs_shared
@pytest.mark.parametrize(("name", "links"), [("zambia", 254), ("munich", 2276)])
def test_real_maps_have_as_many_links_as_in_the_original(bench, name, links):
    bench.run(f"map m\nm.infile using {SHARED}/data/{name}.bnd")
    assert bench["m"].regions.adjacency.nnz == links


def test_round_trips_after_reordering(bench):
    load(bench, BOXES + box(6, 9, 9, 10, 10), ", weightdef=combnd")
    before = weights(bench)
    assert "bandwidth changed from 4 to 2" in bench.run("m.reorder")
    bench.run(
        "m.outfile using b\nm.outfile, graph includeweights using g\nmap n\nn.infile, graph using g"
    )
    assert weights(bench, "n") == before
    assert "no outlines" in bench.error("n.outfile using c")
    bench.run("n.infile, weightdef=combnd using b")
    assert weights(bench, "n") == pytest.approx(before)
    assert "islands" in bench.run("n.describe")


def test_an_open_outline_is_closed_and_named(bench):
    assert "closed by a line in: 2" in load(
        bench, box(1, 0, 0, 1, 1) + '"2",4\n1,0\n2,0\n2,1\n1,1\n'
    )
    assert weights(bench) == {"12": 1}


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("2\na\n1\n1\nb\n1\n0", "", "add the option graph"),
        (BOXES, ", graph", "leave out the option graph"),
        (BOXES[:-8], "", "the file ends after 3"),
        (BOXES.replace('"1",5', '"1",6'), "", "line 7: expected a point"),
        (BOXES.replace('is.in,"1"', 'is.in,"9"'), "", "is.in names region 9"),
        ("2\na\n1\n1\nb\n0\n", ", graph", "a lists b as a neighbour, but b does not list a"),
        ("2\na\n1\n2\nb\n1\n1", ", graph", "counted from 0"),
        ("2\na\n1\n1 2\nb\n1\n0 3", ", graph", "different weights"),
        ("2\na\n2\n1\nb\n1\n0", ", graph", "line 4: a has 2 neighbours, but 1 value"),
        ("3\na\n1\n1\nb\n1\n0", ", graph", "ends before the name of node 3"),
        ("1\na\n0\nb\n0", ", graph", "text follows"),
        ("2\na\n0\na\n0", ", graph", "two nodes are named a"),
        ("1\na\n0", ", graph weightdef=combnd", "does not apply"),
    ],
)
def test_bad_files(bench, text, options, message):
    assert message in load(bench, text, options)
    assert bench["m"].regions is None
