"""The script that a fit writes runs wherever the fit did."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayesx
from tests.support import ROOT


def fitted(bench, prefix="b"):
    bench.data(x=np.arange(40) % 10, r=[37001, 37003] * 20, y=np.cos(np.arange(40)))
    Path("nc.bnd").write_bytes((ROOT / "maps/north_carolina.bnd").read_bytes())
    bench.run(f"""map m
        m.infile using nc.bnd
        remlreg b
        b.outfile = {prefix}
        b.regress y = x(rw1), family=gaussian using d""")


@pytest.mark.parametrize("semicolons", [False, True])
def test_it_leaves_the_delimiter_as_it_was(bench, semicolons):
    fitted(bench, '"it\'s; 5 %/b"')
    use = 'usefile "it\'s; 5 %/b_graphics.prg"'
    bench.run(f"delimiter = ;\n{use};" if semicolons else use)
    assert bench.session.semicolons == semicolons
    assert Path("it's; 5 %/b_f_x_rw.ps").exists()


def test_other_files_still_inherit_the_delimiter(bench):
    Path("own.prg").write_text("% delimiter = return\ndataset\ne;\ndelimiter = return;\n")
    bench.run("delimiter = ;\nusefile own.prg;\ndrop e")


def test_in_a_folder_whose_name_cannot_be_typed(bench, monkeypatch):
    (folder := Path('the "final" run')).mkdir()
    monkeypatch.chdir(folder)
    fitted(bench)
    bench.run("b.regress y = r(spatial,map=m), family=gaussian using d\nusefile b_graphics.prg")
    assert Path("b_f_r_spatial_pmode.ps").exists()


@pytest.mark.filterwarnings("ignore::bayesx.BayesXWarning")
def test_with_dates_and_ordered_categories(bench):
    sizes = ["very low", "low", "mid", "high", "higher", "top"]
    data = pd.DataFrame(
        {
            "size": pd.Categorical(sizes * 10, sizes, ordered=True),
            "day": pd.date_range("2020-01-01", periods=60, freq="MS"),
            "y": np.cos(np.arange(60) ** 2) + np.arange(60) % 6,
        }
    )
    formula = "y = size(rw1) + day(psplinerw2) + day(season,period=12)"
    formula += " + size*day(pspline2dimrw1,nrknots=5)"
    bayesx.fit(formula, data, family="gaussian", method="reml", outfile="b")
    bench.run("usefile b_graphics.prg")
    assert len(list(Path().glob("*.ps"))) == 4
