"""The cell magic, as a notebook uses it."""

import geopandas
import numpy as np
import pandas as pd
import pytest
from shapely import box

import bayesx

DATA = pd.DataFrame({"crs": np.arange(30.0) % 7, "id": [1, 2, 3] * 10, "y": np.cos(np.arange(30))})


@pytest.fixture
def shell(monkeypatch, tmp_path):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    shell = pytest.importorskip("IPython").InteractiveShell()
    bayesx.load_ipython_extension(shell)
    shell.user_ns["d"] = DATA
    return shell


@pytest.mark.parametrize(
    "cell",
    [
        "d.generate z = 2 * crs\nremlreg r\nr.regress y = z, family=gaussian using d",
        "d.generate z = 2 * crs\ndelimiter = ;\nremlreg r;\n"
        "r.regress y = z,\nfamily=gaussian using d;",
    ],
)
def test_a_cell_runs_again_on_a_frame_with_a_column_crs(shell, cell):
    slopes = []
    for factor in (1, 3):
        shell.user_ns["d"] = DATA.assign(y=factor * DATA["y"])
        shell.run_cell_magic("bayesx", "-i d -o r", cell)
        slopes.append(shell.user_ns["r"].summary()["estimate"]["z"])
    assert slopes[1] == pytest.approx(3 * slopes[0])


@pytest.mark.parametrize("cell", ["remlreg r\nremlreg r", "dataset d"])
def test_within_a_cell_a_name_is_declared_once(shell, cell):
    for _ in range(2):
        with pytest.raises(bayesx.BayesXError, match="exists already"):
            shell.run_cell_magic("bayesx", "-i d", cell)


def test_objects_outlive_their_cell_and_its_delimiter_spares_the_inputs(shell):
    shell.run_cell_magic("bayesx", "-i d", "d.generate z = 1\ndelimiter = ;")
    shell.user_ns["e"] = DATA
    shell.run_cell_magic("bayesx", "-i e -o d", "d.replace z = z + 1;")
    assert (shell.user_ns["d"]["z"] == 2).all()


def test_maps_of_every_form(shell):
    shapes = [box(i, 0, i + 1, 1) for i in range(3)]
    frame = geopandas.GeoDataFrame({"rank": [1, 2, 3], "id": [2, 1, 3]}, geometry=shapes)
    matrix = pd.DataFrame(np.eye(3, k=1) + np.eye(3, k=-1), [2, 1, 3], [2, 1, 3])
    cell = "remlreg r\nr.regress y = id(spatial,map=m), family=gaussian using d"
    for regions in (frame, matrix, {2: [1], 1: [2, 3], 3: [1]}):
        shell.user_ns["m"] = regions
        shell.run_cell_magic("bayesx", "-i m -i d -o r", cell)
        assert shell.user_ns["r"].effect("id")["id"].tolist() == [2, 1, 3]
