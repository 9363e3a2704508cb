"""Every term type as users meet it."""

import re
from pathlib import Path

import numpy as np
import pytest

from bayesx.inference.mcmc.engine import MCMC
from bayesx.language.dialects import BAYESREG
from bayesx.model.families import FAMILIES
from bayesx.model.terms import PENALISED, shrinkage
from bayesx.output.plots import canvas
from tests.distributions import EVERY
from tests.support import ROOT, SHORT, read

BRIEF = "iterations=50 burnin=30 step=1 setseed=1"
N = 400


@pytest.fixture(autouse=True)
def data(bench):
    rng = np.random.default_rng(1)
    x, z = rng.integers(0, 12, (2, N))
    columns = {"x": x, "z": z, "u": rng.normal(size=N), "r": 37001 + 2 * rng.integers(0, 100, N)}
    eta = np.sin(x / 3) + z / 12 - 1
    bench.data(
        **columns,
        real=rng.normal(eta),
        yes=rng.normal(eta) > 0,
        pick=np.digitize(rng.normal(eta), [-0.5, 0.5]),
    )
    bench.run(
        "d.generate cost = exp(real)\n"
        f"map m\nm.infile using {ROOT}/maps/north_carolina.bnd\nbayesreg b"
    )


def written(name):
    kind = PENALISED.get(name)
    if kind is None:
        return f"x({name})"
    declared = {option.name for option in kind.options}
    settings = {"map": "m", "nrknots": 5} | ({"period": 3} if name == "season" else {})
    options = "".join(f",{k}={v}" for k, v in settings.items() if k in declared)
    covariates = ["x", "z"][: max(kind.dimensions) - ("map" in declared)] + ["r"] * (
        "map" in declared
    )
    return f"{'*'.join(covariates)}({name}{options})"


@pytest.mark.parametrize(
    "name",
    [
        name
        for name in (*PENALISED, *shrinkage.OPTIONS)
        if name in BAYESREG.types and name not in ("baseline", "psplineinteract")
    ],
)
def test_every_type_has_a_varying_form_files_and_a_plot(bench, name, monkeypatch):
    figures = []
    monkeypatch.setattr(canvas, "save", lambda pages, *_: figures.extend(pages))
    for prefix, model in (("", "real = {}, family=gaussian"), ("u*", "yes = {}, family=binomial")):
        output = bench.run(
            f"b.regress {model.format(prefix + written(name))} {BRIEF} predict using d"
        )
        bench.run("b.getsample")
        (effect,) = bench["b"].results.fit.effects
        stem = bench["b"].results.coefficient_stem(effect)
        assert np.isfinite(read(f"output/b_{stem}.res")["pmean"]).all()
        assert np.ptp(effect.coefficients, axis=0).all()
    bench.run(re.search(r"Next:\n +(b\.\w+ \d+)", output)[1])
    assert figures[0].axes[0].has_data()


@pytest.mark.parametrize(
    "family",
    [
        name
        for name in MCMC.families
        if not (FAMILIES[name].support.is_timed or FAMILIES[name] in EVERY)
    ],
)
def test_every_family_takes_the_special_priors(bench, family):
    response = {"gaussian": "real", "lognormal": "real", "gamma": "cost"}.get(
        family,
        "yes" if "l" in family[:9] and "multi" not in family and "nb" not in family else "pick",
    )
    terms = (
        "x(rw2,monotone=concave) + z(trw1) + r(geospline,map=m,nrknots=5,anisotropic) + u(lasso)"
    )
    bench.run(f"b.regress {response} = {terms}, family={family} {BRIEF} using d")
    effects = bench["b"].results.fit.effects
    assert (np.diff(effects[0].coefficients, 2) <= 1e-12).all()
    assert all(np.ptp(effect.coefficients, axis=0).all() for effect in effects)


def test_files_and_numbers_of_the_original(bench):
    terms = "u(nigmix) + x*z(pspline2dimrw1,nrknots=5,gridsize=10,anisotropic)"
    terms += " + r(geokriging,map=m,nrknots=9) + x(trw1) + z(rw2vrw1)"
    output = bench.run(f"b.regress real = {terms}, family=gaussian {SHORT} using d")
    assert re.findall(r"b\.(?:plotnonp|drawmap) (\d+)", output) == ["1", "4", "6", "8", "10"]
    headers = {
        path.name[2:]: " ".join(path.read_text().split("\n")[0].split()[:5])
        for path in Path("output").iterdir()
    }
    assert {
        "f_x_rw_tvar.res": "intnr paramnr pmean qu2p5 qu10",
        "f_x_z_pspline.res": "intnr x z pmean pqu2p5",
        "f_x_z_pspline_total.res": "intnr x z pmean pqu2p5",
        "f_x_z_pspline_z_var.res": "pmean pstddev pqu2p5 pqu10 pmed",
        "f_r_geokriging.res": "intnr r x y pmean",
        "f_r_geokriging_knots.raw": "x y",
        "nigmix_Effects1.res": "paramnr varname pmean pstd pqu2p5",
        "f_nigmix_indicator.res": "paramnr varname pmean pstd pqu2p5",
    }.items() <= headers.items()
    assert {"f_z_rw_vvar.res", "f_nigmix_t2.res", "f_nigmix_var.res"} <= headers.keys()
    assert read("output/b_f_nigmix_shrinkage.res")["varname"] == ["w"]
    assert len(read("output/b_f_x_z_pspline.res")["pmean"]) == 100
    bench.run(
        "usefile output/b_graphics.prg\nb.plotsurf 6"
        "\nb.drawmap 8, marginal\nb.plotnonp 1, simultaneous"
    )
    assert Path("output/b_f_x_z_pspline.ps").exists()


def test_the_first_shrinkage_terms_options_hold_unless_adaptive(bench):
    model = (
        "b.regress real = x(lasso,shrinkage=3,shrinkagefix{}) + z(lasso,shrinkage=7,shrinkagefix)"
    )
    model += ", family=gaussian"
    assert "options hold for all, also for z" in bench.run(f"{model.format('')} {BRIEF} using d")
    assert read("output/b_f_lasso_shrinkage.res")["pmean"].tolist() == [3]
    bench.run(f"{model.format(',adaptive')} {BRIEF} using d")
    assert read("output/b_f_lasso_shrinkage.res")["pmean"].tolist() == [3, 7]


def test_given_knots(bench):
    bench.data("k", z=[1, 9, 5], x=[2, 3, 10])
    bench.run(f"b.regress real = x*z(kriging,knotdata=k), family=gaussian {BRIEF} using d")
    np.testing.assert_equal(
        read("output/b_f_x_z_kriging_knots.raw"), {"x": [2, 3, 10], "y": [1, 9, 5]}
    )


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ("real = x(pspline2dimrw1), family=gaussian", "takes two covariates"),
        ("real = x + x(lasso), family=gaussian", "repeats x"),
        ("real = x*z(spatialxy,maxdist=0.5), family=gaussian", "closest two are 1 apart"),
        ("real = x*z(kriging,knotdata=k), family=gaussian", "unknown dataset 'k'"),
        ("real = x(nigmix,v0=2), family=gaussian", "v0 is not below v1"),
        ("real = x(psplinerw2) + x*z(pspline2dimrw2), family=gaussian", "already contains"),
        ("pick = x(psplinerw2,contourprob=2), family=poisson", "Gaussian, logit or probit"),
        ("yes = x(rw1,monotone=convex,proposal=iwls), family=binomial", "cannot keep a shape"),
        ("yes = x(trw1,proposal=cp), family=binomial", "without local variances"),
        ("real = x(psplinerw2,simultaneous), family=gaussian modeonly", "with modeonly"),
    ],
)
def test_refusals(bench, model, message):
    assert message in bench.error(f"b.regress {model} {BRIEF} using d")
