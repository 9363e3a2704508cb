"""The Python interface."""

import re
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

import bayesx
from bayesx.objects.interpreter import Interpreter

pytestmark = pytest.mark.filterwarnings("ignore::bayesx.BayesXWarning")
FORMULA = "y = x(psplinerw2) + kind(factor) + r(spatial,map=m)"


@pytest.fixture
def given(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng, n, names = np.random.default_rng(1), 500, [f"zone {k}" for k in range(9)]
    x, r, kind = rng.uniform(size=n), rng.integers(0, 8, n), rng.choice(["a", "b"], n)
    y = rng.poisson(np.exp(1 + np.sin(6 * x) + 0.5 * (kind == "b") + r // 3 / 2))
    data = pd.DataFrame({"y": y, "x": x, "kind": kind, "r": np.take(names, r)}, np.arange(n) + 100)
    cells = [shapely.box(k % 3, k // 3, k % 3 + 1, k // 3 + 1) for k in range(9)]
    return {"data": data, "maps": {"m": geopandas.GeoDataFrame({"name": names}, geometry=cells)}}


@pytest.mark.parametrize(
    "options",
    [
        {"iterations": 400, "burnin": 100, "step": 1, "setseed": 1},
        {"method": "reml"},
        {"method": "stepwise"},
    ],
)
def test_a_fit_from_frames_to_frames(given, options):
    fit = bayesx.fit(FORMULA, **given, family="poisson", **options)
    curve, new = fit.effect("x"), given["data"].iloc[[7, 3]]
    assert np.corrcoef(curve["estimate"], np.sin(6 * curve["x"]))[0, 1] > 0.99
    assert fit.summary().loc["kind_b", "estimate"] == pytest.approx(0.5, abs=0.1)
    assert fit.effect("r(spatial)")["r"].tolist() == given["maps"]["m"]["name"].tolist()
    assert fit.predict(new).index.tolist() == [107, 103]
    assert fit.predict(given["data"])["mu"].mean() == pytest.approx(given["data"]["y"].mean(), 0.02)
    assert fit.plot("x", xlab="my x").axes[0].get_xlabel() == "my x"
    assert len(fit.plot().subfigs) == 2
    assert not list(Path().iterdir())
    fit.save("my fit.bxfit")
    pd.testing.assert_frame_equal(bayesx.load("my fit.bxfit").predict(new), fit.predict(new))


@pytest.mark.filterwarnings("ignore")
def test_draws_and_arviz(given):
    arviz = pytest.importorskip("arviz")
    fit = bayesx.fit(
        FORMULA, **given, family="poisson", iterations=300, burnin=100, step=1, chains=2, cores=1
    )
    assert fit.draws()["f_x_pspline"].shape == (2, 200, 22)
    ours = fit._fit.information.loo.sum()
    assert arviz.loo(fit.to_arviz()).elpd_loo == pytest.approx(ours, abs=0.5)


def test_a_session_and_its_errors(given):
    session = bayesx.Session()
    session.set_data("d", given["data"])
    assert "rows dropped" in session.run('d.generate b = kind = "b"\nd.drop if x > 0.5')
    assert (session.data("d")["b"] == (session.data("d")["kind"] == "b")).all()
    session.run("remlreg r\nr.regress y = x, family=poisson using d")
    first = session.fit("r")
    session.run("r.outfile = out/r\nr.regress y = b, family=poisson using d")
    assert first.summary().index.tolist() == ["const", "x"]
    assert Path("out/r_FixedEffects.res").exists()
    with pytest.raises(bayesx.ParseError):
        session.run("d.generate = 1")
    with pytest.raises(bayesx.DataError, match="row"):
        session.run("r.regress y = x using d")
    with pytest.raises(bayesx.BayesXError, match="Did you mean iterations"):
        bayesx.fit("y = x", given["data"], iteration=5)
    with pytest.raises(bayesx.StoredFitError):
        bayesx.load("out/r_FixedEffects.res")
    with pytest.warns(bayesx.BayesXWarning, match="maxit"):
        bayesx.fit("y = x(psplinerw2)", given["data"], method="reml", family="poisson", maxit=1)


def test_the_cell_magic(given, monkeypatch, tmp_path):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    shell = pytest.importorskip("IPython").InteractiveShell()
    from bayesx.api import magic

    monkeypatch.setattr(magic, "display", (shown := []).append)
    bayesx.load_ipython_extension(shell)
    shell.user_ns |= {"d": given["data"], **given["maps"]}
    cell = f"remlreg r\nr.regress {FORMULA}, family=poisson using d\nr.plotnonp 1\nr.drawmap 2"
    shell.run_cell_magic("bayesx", "-i d -i m -o r", cell)
    assert [image.data[:4] for image in shown] == [b"\x89PNG"] * 2
    assert shell.user_ns["r"].effects == ["x(psplinerw2)", "r(spatial)"]


@pytest.mark.parametrize(
    ("formula", "options", "shown"),
    [
        ("y = x(psplinerw3)", {}, "formula, line 1:\n    y = x(psplinerw3)\n          ^^^^^^^^^^"),
        ("y = x +", {}, "the formula ends too early"),
        ("y = x + unheard", {}, "    y = x + unheard\n            ^^^^^^^"),
        ("y = x", {"iterations": -1}, "iterations cannot be '-1'\n  Give an integer"),
        ("y = x", {"weight": "w"}, "unknown variable 'w'"),
        ("y = x weight x", {"weight": "x"}, "the weight is given twice"),
        ("y = x : y = x", {"method": "stepwise"}, "takes one equation"),
        ("y = x", {"weights": "x"}, "Did you mean weight?"),
        ("y = x", {"weight": [1, 2]}, "weight is no string"),
        ("y = x", {"maps": "m.bnd"}, "maps is no dictionary"),
        ("y = x", {"executor": 3}, "pass cores="),
        ("y = x", {"method": "reml", "iterations": 9}, 'use method="mcmc"'),
        ("y = x(spatial,map=m)", {}, 'pass maps={"m": ...}'),
        ("y = x(lasso)", {"method": "reml"}, 'method="mcmc"'),
    ],
)
def test_errors_show_what_the_user_wrote_and_no_statement(given, formula, options, shown):
    with pytest.raises(bayesx.BayesXError) as caught:
        bayesx.fit(formula, given["data"], family="poisson", **options)
    assert shown in str(caught.value)
    assert not re.search(r"_fit|_data|using|\.regress", str(caught.value))


def test_a_path_is_no_table_and_a_share_is_no_level(given):
    with pytest.raises(bayesx.BayesXError, match="Read the file first"):
        bayesx.fit("y = x", "data.csv")
    with pytest.warns(bayesx.BayesXWarning, match="Did you mean 95"):
        bayesx.fit("y = x", given["data"], family="poisson", method="reml", level1=0.95)


def test_no_call_runs_a_statement(given, monkeypatch):
    monkeypatch.delattr(Interpreter, "run")
    fit = bayesx.fit(FORMULA, **given, family="poisson", method="reml", outfile="out/m")
    fit.predict(given["data"], outfile='a "quoted" name.csv')
    fit.plot("r", color=True)
    fit.save("f.bxfit")
    bayesx.load("f.bxfit").report("r.html", title='The "best" model')
    assert Path('a "quoted" name.csv').exists()
    page = Path("r.html").read_text()
    assert "&quot;best&quot;" in page and "b.regress " in page and "_data" not in page


def test_a_formula_may_carry_a_weight_a_condition_and_options(given):
    data = given["data"].assign(w=2.0)
    whole = bayesx.fit("y = x weight w if x < 0.5, family=poisson", data, method="reml")
    apart = bayesx.fit("y = x", data[data.x < 0.5], weight="w", family="poisson", method="reml")
    pd.testing.assert_frame_equal(whole.summary(), apart.summary())
