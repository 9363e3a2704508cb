import re
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from tests.support import SHARED, SHORT, needs_shared, read


def stored(name):
    return np.loadtxt(f"output/b_{name}_sample.raw", skiprows=1, ndmin=2)[:, 1:]


@needs_shared
def test_zambia_has_the_files_and_headers_of_the_original(bench):
    bench.run(f"""dataset d
        d.infile using {SHARED}/data/zambia.raw
        map m
        m.infile using {SHARED}/data/zambia.bnd
        bayesreg b
        delimiter = ;
        b.regress hazstd = rcw + edu1 + edu2 + tpr + sex + bmi(psplinerw2) + agc(psplinerw2)
          + district(spatial,map=m) + district(random), family=gaussian predict {SHORT} using d;
        b.getsample; b.autocor;""")
    layouts = [p for p in (SHARED / "reference/layout").glob("b_*") if "contour" not in p.name]
    assert {p.name for p in Path("output").iterdir()} == {p.name for p in layouts} | {
        "b_graphics.prg",
        "b_model_summary.tex",
        "b_diagnostics.raw",
    }
    for layout in layouts:
        header = (
            layout.read_text().splitlines()[0].split()[: -1 if "autocor" in layout.name else None]
        )
        assert Path("output", layout.name).read_text().split()[: len(header)] == header
    header, row = Path("output/b_FixedEffects1.res").read_text().splitlines()[:2]
    assert len(header.split(" ")) == len(row.strip().split("   ")) == 11


def test_summaries_are_those_of_the_stored_draws(bench):
    bench.sids()
    terms = "period + county(spatial,map=m) + county(random)"
    bench.run(f"b.regress rate = {terms}, family=gaussian level1=99 level2=97.5 {SHORT} using d")
    bench.run("b.getsample\nb.autocor, maxlag=3")
    field, random = stored("f_county_spatial"), stored("f_county_random")
    np.testing.assert_allclose(field.mean(axis=1), 0, atol=1e-5)
    total = read("output/b_county_spatialtotal.res")
    for name, percent in {"pqu0p5": 0.5, "pqu1p25": 1.25, "pmed": 50, "pqu99p5": 99.5}.items():
        expected = np.percentile(field + random, percent, axis=0, method="averaged_inverted_cdf")
        np.testing.assert_allclose(total[name], expected, atol=2e-5)
    signs = (total["pqu1p25"] > 0) * 1 - (total["pqu98p75"] < 0)
    assert signs.any()
    np.testing.assert_array_equal(total["pcat97p5"], signs)
    np.testing.assert_allclose(
        read("output/b_FixedEffects1.res")["pstd"], stored("FixedEffects1").std(0), rtol=1e-4
    )
    ratio = stored("scale") / stored("f_county_spatial_variance")
    assert read("output/b_f_county_spatial_lambda.res")["pmean"] == pytest.approx(
        ratio.mean(), rel=1e-4
    )
    x = stored("scale")[:, 0] - stored("scale").mean()
    assert read("output/b_autocor.raw")["scale_1_1"][1] == pytest.approx(
        x[2:] @ x[:-2] / (x @ x), abs=1e-4
    )


@pytest.mark.parametrize("family", ["gaussian", "poisson"])
def test_deviance_pd_and_leverage(bench, family):
    rng = np.random.default_rng(1)
    x, w, o = rng.normal(size=30), np.r_[0, rng.integers(1, 4, 29)], rng.normal(0, 0.2, 30)
    y = rng.poisson(np.exp(1 + x / 2))
    bench.data(y=y, x=x, w=w, o=o)
    options = f"family={family} predictmu predictuntil=4 {SHORT}"
    output = bench.run(
        f"bayesreg b\nb.regress y = x + o(offset) weight w, {options} using d\nb.getsample"
    )
    fit = bench["b"].results.fit
    scales = fit.draws.psi[0] if family == "gaussian" else np.ones(1)
    eta = fit.draws.predictors[0].coefficients @ [np.ones(30), x] + o

    def deviance(eta, scale):
        if family == "gaussian":
            return -2 * stats.norm.logpdf(y[1:], eta[..., 1:], np.sqrt(scale / w[1:]))
        return -2 * (w * (y * eta - np.exp(eta)))[..., 1:]

    draws, plug_in = deviance(eta, scales[:, None]), deviance(eta.mean(0), scales.mean())
    best = deviance(y * 1.0 if family == "gaussian" else np.log(y + 1e-300), scales.mean())
    mu = eta if family == "gaussian" else np.exp(eta)
    rows = read("output/b_predictmean.raw")
    assert list(rows) == ["y", "x", "o", "w", "linpred", "mu", "deviance", "leverage"]
    np.testing.assert_allclose(rows["mu"], mu.mean(0), rtol=1e-5)
    np.testing.assert_allclose(rows["deviance"], np.r_[np.nan, plug_in - best], rtol=1e-5)
    np.testing.assert_allclose(rows["leverage"][1:], draws.mean(0) - plug_in, rtol=1e-5)
    np.testing.assert_allclose(read("output/b_predictmu.raw")["stddev"], mu.std(0)[:4], rtol=1e-5)
    np.testing.assert_allclose(stored("predictmu_mean"), mu[:, :4], rtol=1e-5)
    *written, pd, dic = np.loadtxt("output/b_deviance_sample.raw", skiprows=1, usecols=1)
    np.testing.assert_allclose(written, draws.sum(1))
    assert pd == pytest.approx(draws.sum(1).mean() - plug_in.sum())
    assert dic == pytest.approx(plug_in.sum() + 2 * pd)
    assert f"DIC {dic:.2f}" in output
    assert "1 row of weight 0" in output


def test_terms_are_numbered_by_type(bench):
    bench.sids()
    bench.run("\n".join(f"d.generate x{i} = normal()" for i in range(10)))
    linear = " + ".join(f"x{i}" for i in range(10))
    terms = "period*county(random) + county(random,constlambda) + x0*share(psplinerw1,center)"
    terms += " + county(spatial,map=m) + share(psplinerw2) + births(rw1)"
    output = bench.run(f"b.regress rate = {terms} + {linear}, family=gaussian {SHORT} using d")
    assert re.findall(r"b\.\w+ (\d+).* (\S+\))\n", output) == [
        ("2", "births(rw1)"),
        ("4", "share(psplinerw2)"),
        ("6", "county(spatial)"),
        ("8", "x0*share(psplinerw1)"),
        ("10", "county(random)"),
        ("11", "period*county(random)"),
    ]
    assert read("output/b_FixedEffects2.res")["varname"] == ["x9"]
    assert "pstd" not in read("output/b_period_f_county_random_fixed.res")
    assert not Path("output/b_f_county_random_var.res").exists()


@pytest.mark.parametrize("kind", ["share(psplinerw2", "share(rw1", "county(spatial,map=m"])
def test_centring_moves_the_level_of_a_varying_coefficient_to_the_linear_effect(bench, kind):
    bench.sids()
    modes = []
    for option in ("", ",center"):
        bench.run(f"b.regress deaths = period*{kind}{option}), family=poisson modeonly using d")
        modes.append(read(next(Path("output").glob("b_period_f_*.res")))["pmean"])
    fixed = read("output/b_FixedEffects1.res")
    assert fixed["varname"] == ["const", "period"]
    np.testing.assert_allclose(modes[0], modes[1] + fixed["pmean"][1], atol=1e-5)


def test_results_scale_with_the_response(bench):
    bench.sids()
    found = []
    for _ in range(2):
        bench.run(f"b.regress rate = share(psplinerw2), family=gaussian {SHORT} using d")
        found.append(
            [read(f"output/b_f_share_pspline_{k}.res")["pmean"][0] for k in ("var", "lambda")]
        )
        bench.run("d.replace rate = 100 * rate")
    np.testing.assert_allclose(np.divide(found[1], found[0]), [1e4, 1], rtol=1e-4)
