"""mcmcreg as a user meets it: its statements, its mistakes, its files and its methods."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayesx
from bayesx.language.hregress.dialect import MCMCREG
from bayesx.language.hregress.families import NAMES, RECIPES
from bayesx.model.families.distribution import Distribution
from tests import combinations
from tests.support import SHARED, needs_shared, program, read

pytestmark = pytest.mark.filterwarnings("ignore::bayesx.BayesXWarning")
BRIEF = "iterations=130 burnin=80 step=1 setseed=1"


@pytest.fixture
def session(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    session = bayesx.Session()
    session.set_data("d", combinations.data().drop(columns=["p1", "p2", "p3"]))
    session.set_map("m", combinations.regions())
    session.run("mcmcreg b\nb.outfile = out/m")
    return session


def script(name, recipe, right="const + a + x(pspline,nrknots=5)"):
    """The statements of a model, in the order of its recipe."""
    family = recipe.family
    responses = {"counts": ["count"], "successes": ["yes"], "nominal": ["t12", "t13"]}
    ys = responses.get(family.support.kind, ["positive"])
    if issubclass(family, Distribution):
        ys = list(combinations.responses(family))
    types = recipe.types * 2 if name == "dirichlet" else recipe.types
    lines = []
    for k, kind in enumerate(types):
        y = ys[types[k + 1 :].count(kind)] if name != "multinom_probit" else ys[k]
        own = "za_binomial_cloglog" if name.startswith("za") and kind == "pi" else name
        lines.append(f"b.hregress {y} = {right} weight w, family={own} equationtype={kind}")
    if name.startswith("za"):
        lines.append(f"b.hregress {ys[0]}, family=za")
    if name == "binomial_logit":
        lines = [lines[0].replace("yes", "successes")]
    lines[0] += f" {BRIEF}"
    lines[-1] += " predict=full"
    return "\n".join(f"{line} using d" for line in lines)


def files(folder):
    return {path.name: path.read_text() for path in Path(folder).glob("*.r[ea][sw]")}


def survives_storing(session):
    fit = session.fit("b")
    session.run(
        "b.getsample\nb.autocor, maxlag=5\nb.save using f.bxfit\n"
        "mcmcreg again\nagain.load using f.bxfit"
    )
    session.run(
        "again.outfile = second/m\nagain.writeresults\nagain.getsample\nagain.autocor, maxlag=5"
    )
    assert files("second") == files("out")
    loaded = bayesx.load("f.bxfit")
    assert (str(loaded), loaded.notes) == (str(fit), fit.notes)
    return loaded


@pytest.mark.parametrize(
    ("name", "recipe"),
    [(name, recipe) for name, recipes in RECIPES.items() for recipe in recipes],
    ids=lambda value: value if isinstance(value, str) else str(len(value.types)),
)
def test_every_family_runs_and_writes_what_the_clients_read(session, name, recipe):
    output = session.run(script(name, recipe))
    assert not re.search("error|-nan", output, re.IGNORECASE)
    survives_storing(session)
    for kind in recipe.types:
        assert list(Path("out").glob(f"m_MAIN_{kind}_REGRESSION_*_LinearEffects_sample.raw"))
    (criteria,) = map(read, Path("out").glob("*_DIC.res"))
    (waic,) = map(read, Path("out").glob("*_WAIC.res"))
    assert criteria["dic"] == pytest.approx(criteria["deviance"] + 2 * criteria["pd"])
    # The gap to the mean deviance is Watanabe's other count of parameters. The deviance at the
    # means is no guide, as the means of a curved posterior lie off its ridge.
    gap = criteria["deviance"] + criteria["pd"] - waic["l_pd"]
    assert gap > 0 and gap == pytest.approx(waic["p_d"], abs=25)


def test_the_names_are_those_of_the_recipes_and_a_few_more():
    assert set(NAMES) - set(RECIPES) == {
        "za",
        "za_binomial_logit",
        "za_binomial_cloglog",
        "gaussian_re",
    }


def matrices(session):
    """A basis of hat functions for x and for v, and their penalty."""
    data, knots = combinations.data(), np.linspace(0, 8, 4)
    for name in "xv":
        hats = np.maximum(0, 1 - np.abs(data[name].to_numpy()[:, None] - knots) / knots[1])
        session.set_data(f"B{name}", pd.DataFrame(hats).add_prefix("c"))
    steps = np.diff(np.eye(4), axis=0)
    session.set_data("K", pd.DataFrame(steps.T @ steps).add_prefix("c"))
    session.run("d.generate xv = 10 * x + v")


TERMS = {
    "offset": "o(offset)",
    "factor": "g(factor)",
    "ridge": "z(ridge) + v(ridge)",
    "lasso": "z(lasso,adaptive) + v(lasso)",
    "pspline": "x(pspline,difforder=3,samplef,samplederivative) + z*v(pspline,binning=6,meaneffect)"
    " + o(pspline,round=1,constraints=increasing,hyperprior=hnormal)",
    "spatial": "r(spatial,map=m,centermethod=meanf) + z*r(spatial,map=m,lambdaconst)",
    "random": "r(random,center) + z*r(random,hyperprior=hcauchy)",
    "hrandom": "r(hrandom,meaneffect)",
    "kriging": "x*v(kriging,nrknots=5)",
    "geokriging": "r(geokriging,map=m,nrknots=5,nu=2.5)",
    "userdefined": "x(userdefined,designmatdata=Bx,penmatdata=K,hyperprior=aunif)",
    "tensor": "xv(tensor,designmatdata=Bx,designmatdata2=Bv,penmatdata=K,penmatdata2=K)",
}


@pytest.mark.parametrize("term", MCMCREG.types)
@pytest.mark.parametrize("name", ["normal", "negbin"])
def test_every_term_works_in_every_predictor(session, term, name):
    matrices(session)
    session.run(script(name, RECIPES[name][0], f"const + a + {TERMS[term]}"))
    loaded = survives_storing(session)
    (written,) = map(read_with_texts, Path("out").glob("*_predict.res"))
    found = loaded.predict(session.data("d", typed=True))
    column = "pmean_pred" if name == "normal" else "pmean_pred_mu"
    np.testing.assert_allclose(found["linpred"], written[column], atol=1e-6)
    if name == "negbin":
        session.run("b.report")


def read_with_texts(path):
    return pd.read_csv(path, sep=r"\s+")


def test_it_is_the_same_model_as_in_a_formula(session):
    """Under a log link the priors have no unit, and with one seed the draws are the same."""
    session.run(f"""b.hregress count = const + z, family=negbin equationtype=delta {BRIEF} using d
        b.hregress count = const + a + r(random,lambda=100), family=negbin equationtype=mu using d
        bayesreg c
        c.mregress count = a + r(random) : delta = z, family=negbin {BRIEF} using d""")
    pd.testing.assert_frame_equal(session.fit("b").summary(), session.fit("c").summary())


@needs_shared
def test_the_files_have_the_originals_names_and_columns(bench):
    case = SHARED / "reference/mcmc_dist_bamlss"
    Path("data").symlink_to(SHARED / "data")
    bench.run((case / "model.prg").read_text().replace("42000 burnin=2000", "400 burnin=200"))
    listed = re.findall(
        r"^(bamlss_\S+)\n(?:  (.*))?", (case / "layout.txt").read_text(), re.MULTILINE
    )
    written = {path.name for path in Path("output").iterdir()}
    assert written - {"bamlss_diagnostics.raw"} == {name for name, _ in listed}
    for name, header in (pair for pair in listed if pair[1]):
        assert (Path("output") / name).read_text().split("\n")[0].split() == header.split(), name


SIGMA = f"b.hregress positive = const, family=normal2 equationtype=sigma {BRIEF} using d"
MEAN = "b.hregress positive = const + a{}, family=normal2 equationtype=mu using {}"


@pytest.mark.parametrize(
    ("statements", "message"),
    [
        (MEAN.format("", "d"), "family=normal2 lacks the equation for sigma"),
        (SIGMA.replace("=sigma", "=sigma2"), "Its equations are: sigma, mu"),
        (SIGMA.replace("normal2", "norml2"), "Did you mean normal2?"),
        (SIGMA.replace("normal2", "gumbel"), "family=gumbel is not supported"),
        (SIGMA.replace("const", "x(psplinerw2)"), "Write pspline"),
        (SIGMA.replace("const", "x(pspline,updatem)"), "option updatem is not supported"),
        (SIGMA.replace("using", "hlevel=2 using"), "hlevel=2 is for family=gaussian_re"),
        (f"{SIGMA}\n{MEAN.format(' if x > 0', 'd')}", "choose different rows"),
        (f"{SIGMA}\n{MEAN.format(' weight w', 'd')}", "have different weights in row"),
        (f"{SIGMA}\nd.sort a\n{MEAN.format('', 'd')}", "different values of positive in row 1"),
        (f"{SIGMA}\nd.drop if _n = 1\n{MEAN.format('', 'd')}", "datasets of 300 and of 299 rows"),
        (f"{SIGMA.replace('positive', 'other')}\n{MEAN.format('', 'd')}", "has the response other"),
        (f"{SIGMA}\n{MEAN.format(' + a', 'd')}", "a is in the predictor twice"),
        (f"{SIGMA}\n{MEAN.format(' + x(pspline,nocenter)', 'd')}", "already contains const"),
        (f"{SIGMA}\n{MEAN.format(' + x(userdefined)', 'd')}", "needs the option designmatdata"),
        (
            f"{SIGMA}\n{MEAN.format('', 'd')}".replace("normal2", "gamma")
            .replace("positive", "a")
            .replace("+ a", ""),
            "a is -",
        ),
        ("b.hregress amount, family=za using d", "needs the equations of one family"),
        ("bayesreg c\nc.hregress a = const using d", "Declare the object as an mcmcreg"),
        ("bayesreg c\nc.regress a = x(pspline), family=gaussian using d", "Write psplinerw2"),
        ("b.getsample", "Fit one first, with b.hregress"),
    ],
)
def test_mistakes_are_named(session, statements, message):
    with pytest.raises(bayesx.BayesXError) as caught:
        session.run(statements)
    assert message in str(caught.value)


def test_a_failed_equation_is_not_passed_over_and_can_be_given_again(session):
    variance = f"b.hregress positive = const + nothing, equationtype=sigma2 {BRIEF} using d"
    mean = "b.hregress positive = const using d"
    with pytest.raises(bayesx.BayesXError, match="unknown variable 'nothing'"):
        session.run(variance)
    with pytest.raises(bayesx.BayesXError, match="the statement for sigma2 of positive has failed"):
        session.run(mean)
    session.run(f"{variance.replace('nothing', 'z')}\n{mean}")
    assert "sigma2: z" in session.fit("b").summary().index


def test_what_has_no_effect_is_said(session):
    output = session.run(f"""b.hregress positive = const, family=t equationtype=df using d
        {SIGMA.replace("using", "predict=light using")}
        {SIGMA.replace("const", "z").replace("using", "predict=light using")}
        {MEAN.format("", "d").replace("using", "burnin=5 aresp=2 using")}""")
    for note in (
        "the model of family=t was never closed",
        "this replaces the earlier equation for sigma",
        "the equation for sigma of positive has no intercept",
        "option burnin has no effect but in a model's first statement",
        "option aresp has no effect under family=normal2",
        "option predict has no effect for sigma of positive",
    ):
        assert note in output


def test_datasets_may_differ_and_a_missing_value_drops_the_row_from_all(session):
    table = combinations.data()
    session.set_data("e", table.assign(a=table["z"].mask(table.index == 4)))
    session.run(SIGMA.replace("const", "const + a").replace("using d", "using e"))
    session.run(MEAN.format("", "d"))
    first = session.fit("b")
    assert "299 rows" in str(first) and "call a_2" in " ".join(first.notes)
    assert read("out/m_MAIN_sigma_REGRESSION_positive_LinearEffects.res")["varname"] == [
        "const",
        "a",
    ]
    session.run(f"d.drop if _n = 5\n{SIGMA.replace('const', 'const + z')}\n{MEAN.format('', 'd')}")
    np.testing.assert_array_equal(first.summary(), session.fit("b").summary())


def test_it_has_the_methods_and_the_options_of_bayesreg(session):
    mean = MEAN.format(" + x(pspline,nrknots=5)", "d").replace(
        "using", "chains=2 cores=1 checkpoint=c using"
    )
    output = session.run(
        f"""{SIGMA}
        {mean}
        b.plot
        b.plotnonp 1
        b.plotresiduals
        b.centiles
        b.compare
        b.crossvalidate, folds=2 cores=1
        b.predict, quantiles=0.5 using d
        usefile out/m_samples.prg""".replace("usefile", "b.getsample\nusefile")
    )
    assert "2 chains" in output and len(session.figures) == 4
    assert list(Path("out").glob("*_sample.pdf"))


@pytest.mark.parametrize("family", ["normal2", "quantreg"])
def test_the_mode_is_that_of_the_likelihood(session, family):
    from scipy.optimize import minimize

    table = combinations.data()
    sigma = "b.hregress positive = const + z, family=normal2 equationtype=sigma using d\n"
    closing = f"b.hregress positive = const + a, family={family} quantile=0.8 modeonly using d"
    session.run(sigma * (family == "normal2") + closing)

    def misfit(p):
        r, log_sd = table["positive"] - p[0] - p[1] * table["a"], p[2] + p[3] * table["z"]
        if family == "quantreg":
            return (r * (0.8 - (r < 0))).sum() + p[2:] @ p[2:]
        return (log_sd + (r / np.exp(log_sd)) ** 2 / 2).sum()

    best = minimize(
        misfit,
        [1, 0.3, -0.5, 0.1],
        method="Nelder-Mead",
        options={"xatol": 1e-7, "fatol": 1e-9, "maxiter": 5000},
    )
    found = read("out/m_MAIN_mu_REGRESSION_positive_LinearEffects.res")
    np.testing.assert_allclose(found["pmean"], best.x[:2], atol=2e-3)
    assert not found["pstd"].any() and not any("converge" in x for x in session.fit("b").notes)


def test_a_model_that_is_left_open_is_named_when_the_script_ends(tmp_path):
    lines = (
        "dataset d",
        "d.set obs = 9",
        "d.generate y = _n",
        "mcmcreg b",
        SIGMA.replace("positive", "y"),
    )
    done = program("-c", "\n".join(lines), cwd=tmp_path)
    assert "WARNING: a model of b was never closed, and not fitted: sigma of y" in done.stdout
