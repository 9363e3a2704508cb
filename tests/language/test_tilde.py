"""Formulas with ~ mean what they mean in R, and are the statement that they show."""

import re
from functools import cache

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import bayesx
from tests.combinations import regions
from tests.support import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::bayesx.BayesXWarning")
SHORT = {"iterations": 14, "burnin": 8, "step": 1, "chains": 1, "ess": 0}


@cache
def data():
    """It has every variable that the manual's formulas name."""
    rng, n = np.random.default_rng(2), 160
    table = pd.DataFrame(rng.normal(size=(n, 3)), columns=["z", "day.of.year", "odd name"])
    table["x"], table["time"] = rng.uniform(0.5, 4, (2, n))
    table["f"] = rng.choice(list("abc"), n)
    table["h"] = pd.Categorical(rng.choice(["placebo", "drug"], n), ["placebo", "drug"])
    table["g"], table["t"], table["month"] = rng.integers(1, [[9], [6], [13]], (3, n))
    table["region"] = table["county"] = rng.choice(regions()["region"], n)
    table["n"], table["start"] = rng.integers(4, 9, n), table["time"] * rng.uniform(0, 0.5, n)
    table["k"], table["event"] = rng.binomial(table["n"], 0.4), rng.binomial(1, 0.7, n)
    table["y"] = np.sin(table["x"]) + table["z"] * (table["f"] == "b") + rng.normal(size=n)
    table["cases"] = table["deaths"] = rng.poisson(table["n"])
    table["births"], table["nonwhite"], table["share"] = table["n"], table["k"], table["x"]
    table["accel"], table["times"] = table["y"], table["x"]
    table["nw"], table["period"] = table["x"], table["event"]
    table.loc[5, "f"] = None
    return table.set_axis([f"row {i}" for i in range(n)])


def reml(formula, table=None, **options):
    return bayesx.fit(formula, data() if table is None else table, method="reml", **options)


def formulas_of_the_manual():
    found = {}
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]:
        text = page.read_text("utf-8").replace(r"\|", "|")
        for listed in re.findall(r'\["[^\]]* ~ [^\]]*"\]', text):
            found[tuple(re.findall(r'"([^"]+)"', listed))] = None
            text = text.replace(listed, "")
        for pattern in (r"``(.+? ~ .+?)``", r'"([^"`\n]+ ~ [^"`\n]+)"', r"regress (.+ ~ .+?), "):
            found |= dict.fromkeys((each.strip(),) for each in re.findall(pattern, text))
            text = re.sub(pattern, "", text)
        found |= dict.fromkeys((x,) for x in re.findall(r"`([^`\n]*)`", text) if " ~ " in x)
    foreign = r"[σβτ]|N\(|^(gam|gamm|bf)\("  # distributions, and the calls of R's packages
    return [each for each in found if not re.search(foreign, each[0])]


def family_for(formula):
    left = formula.partition("~")[0]
    if re.search("cbind|trials", left):
        return "binomial"
    return "poisson" if left.strip() in ("cases", "deaths") else None


def test_the_manual_has_its_formulas():
    assert len(formulas_of_the_manual()) >= 50


@pytest.mark.parametrize("formulas", formulas_of_the_manual(), ids=" : ".join)
def test_a_formula_of_the_manual_gives_the_draws_of_its_statement(formulas):
    maps = {"region": regions()}
    fit = bayesx.fit(formulas, data(), maps=maps, family=family_for(formulas[0]), **SHORT)
    session = bayesx.Session()
    session.set_data("d", data())
    session.set_map("region", regions())
    session.run(f"bayesreg b\n{fit.statement}")
    again = session.fit("b")
    assert "~" not in fit.statement and fit.draws().keys() == again.draws().keys()
    for name, draws in fit.draws().items():
        np.testing.assert_array_equal(draws, again.draws()[name])
    rows = data().iloc[6:9]
    np.testing.assert_allclose(
        fit.predict_draws(rows, "linpred"),
        again.predict_draws(session.data("d").iloc[6:9], "linpred"),
    )


def test_the_defaults_are_those_of_today_and_are_in_the_statement():
    fit = bayesx.fit("y ~ x + f", data(), cores=1)
    for option in ("family=gaussian", "priors=scaled", "chains=4", "ess=1000", "setseed="):
        assert option in fit.statement
    assert fit.diagnostics()["ess_tail"].min() >= 1000
    (session := bayesx.Session()).set_data("d", data())
    session.run(f"bayesreg b\n{fit.statement}")
    np.testing.assert_array_equal(session.fit("b").draws()["scale"], fit.draws()["scale"])
    assert "marginal=laplace" in reml("y ~ x").statement


@pytest.mark.parametrize(
    ("formula", "of_patsy"),
    [
        ("y ~ f * h", None),
        ("y ~ f:h", None),
        ("y ~ 0 + f:h + x", None),
        ("y ~ f/x", None),
        ("y ~ x * z * h - x:z:h", None),
        ("y ~ h:x + f:x", None),
        ("y ~ f - 1 + x:f", None),
        ("y ~ x:I(z > 0)", None),
        ("y ~ 0 + flag + x + flag:z", None),
        ("y ~ flag * f * x", None),
        ("y ~ (x + z + f)^2", "y ~ (x + z + f)**2"),
        ("y ~ poly(x, 3) * h", "y ~ (x + I(x**2) + I(x**3)) * h"),
        ("y ~ factor(t) * z + I(-x^2)", "y ~ C(t) * z + I(-x**2)"),
        ("y ~ I(2^z^2 / 1e3) + log(x, 2)", "y ~ I(2**z**2 / 1e3) + np.log2(x)"),
        ("y ~ I(x > 2 | z > 0 & t == 1)", "y ~ I((x > 2) | ((z > 0) & (t == 1)))"),
        ("y ~ pmax(x - 2, 0) + I(!(z > 0))", "y ~ np.maximum(x - 2, 0) + I(z <= 0)"),
        ("y ~ scale(x):z + I(z - mean(z))", "y ~ standardize(x):z + z"),
    ],
)
def test_linear_models_are_those_of_least_squares(formula, of_patsy):
    table = data().dropna().eval("flag = event > 0")
    fit, expected = reml(formula, table), smf.ols(of_patsy or formula, table).fit()
    assert len(fit.summary()) - 1 == np.linalg.matrix_rank(expected.model.exog)
    new = table.iloc[::-9].assign(x=lambda rows: rows["x"] + 0.3)
    np.testing.assert_allclose(fit.predict(new)["mu"], expected.predict(new), atol=1e-6)
    aic = float(re.search(r"AIC (\S+)", str(fit))[1])
    assert aic == pytest.approx(expected.aic, abs=0.1 + len(expected.params) ** 2 / 200)


def test_coefficients_are_those_of_r():
    """coef(lm(log(sales) ~ f * poly(price, 2), juice[1:1500, ]))"""
    table = pd.read_csv(ROOT / "examples/data/juice.raw", sep=" ").head(1500)
    found = reml("log(sales) ~ factor(deal) * poly(price, 2)", table).summary()["estimate"]
    expected = [2.7839770, 0.4510387, -25.8944914, 9.6443446, 0.7617232, -3.9247734]
    np.testing.assert_allclose(found.iloc[:6], expected, 1e-5)


def test_the_reference_is_the_first_category_that_is_fitted():
    assert "h_drug" in reml("y ~ h").summary().index
    assert "f_a" in reml("y ~ relevel(f, ref='c')").summary().index
    assert "f_a" in reml("y ~ factor(f, levels=c('b', 'c', 'a'))").summary().index
    words = data().assign(word=np.where(data()["event"], "Yes", "no"))
    assert "word_Yes" in reml("y ~ word", words).summary().index
    assert "reference=placebo" in reml("h ~ x", family="multinomial").statement
    table = data().assign(y=data()["y"].mask(data()["f"] == "a"))
    assert list(reml("y ~ f * h", table).summary().index[1:4]) == ["f_c", "h_drug", "f_c_h_drug"]


@pytest.mark.parametrize(
    ("formula", "right_side"),
    [
        ("y ~ (x | g)", "g(random,slopes=x,nofixed)"),
        ("y ~ (x || g)", "g(random) + x*g(random,nofixed)"),
        ("y ~ (0 + x + z | g)", "x*g(random,slopes=z,nofixed)"),
        ("y ~ (1 | h/g/t)", "h(random) + g(random,by=h) + t(random,by=h_g)"),
        ("y ~ s(x, f, bs='re')", "x*f(random,nofixed)"),
        ("y ~ s(x, k=3) + s(z, k=5)", "x(psplinerw2,nrknots=2,degree=2) + z(psplinerw2,nrknots=3)"),
        ("y ~ z + s(x, by=z)", "z + z*x(psplinerw2,center)"),
        ("y ~ s(x, by=factor(t), id=1)", "x(psplinerw2,by=t,shared)"),
        ("y ~ te(x, z, k=c(4, 4))", "x*z(pspline2dimrw2,anisotropic,nrknots=2)"),
    ],
)
def test_terms_become_these(formula, right_side):
    assert f"y = {right_side}, " in reml(formula).statement


def test_a_spline_of_few_knots_is_centred_and_holds_polynomials():
    table = pd.DataFrame({"x": np.linspace(0, 1, 200)})
    table["y"] = 50 * table["x"] ** 2 + np.random.default_rng(0).normal(0, 0.01, 200)
    for k in (3, 4, 5):
        fit = bayesx.fit(f"y ~ s(x, k={k})", table, setseed=1, **SHORT)
        np.testing.assert_allclose(fit.predict()["mu"], table["y"], atol=0.06)
        assert abs(fit.effect("x")["estimate"].mean()) < 0.2


@pytest.mark.parametrize("formula", ["y ~ f * h", "y ~ 0 + f", "y ~ x + (f | g)"])
def test_a_new_or_missing_category_is_never_the_reference(formula):
    new = data().head(3).assign(f=["b", "unheard of", None])
    with pytest.warns(bayesx.BayesXWarning, match="new category of f"):
        assert reml(formula).predict(new)["mu"].isna().tolist() == [False, True, True]


def test_new_rows_are_transformed_as_the_fitted_ones(tmp_path):
    fit = reml("y ~ scale(x) + poly(z, 2) + log(`odd name` + 9) + (1 | h/f/t)")
    fit.save(tmp_path / "f.bxfit")
    rows = data().iloc[[40, 7]]
    expected = fit.predict().loc[rows.index, "mu"]
    np.testing.assert_allclose(bayesx.load(tmp_path / "f.bxfit").predict(rows)["mu"], expected)
    with pytest.warns(bayesx.BayesXWarning, match="is not finite in 2 rows"):
        assert fit.predict(rows.assign(**{"odd name": -10}))["mu"].isna().all()


def test_responses():
    table = data().assign(word=np.where(data()["event"], "yes", "no"), status=data()["event"] + 1)
    for formulas, plain, options in (
        (["cbind(k, n - k) ~ x", "k | trials(n) ~ x"], "k = x weight n", {"family": "binomial"}),
        (["word ~ x", "status == 2 ~ x"], "event = x", {"family": "binomial"}),
        (["Surv(time, status) ~ x"], "event = time(baseline) + x", {"family": "cox"}),
    ):
        expected = reml(plain, table, marginal="laplace", **options).summary()
        for formula in formulas:
            pd.testing.assert_frame_equal(reml(formula, table, **options).summary(), expected)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ x^2", r"I\(x\^2\)"),
        ("y ~ ns(x, 3)", r"Write s\(x\)"),
        ("y ~ s(x, g, bs='fs')", r"psplinerw1\(x, by=g"),
        ("y ~ s(x, fx=TRUE)", "constlambda"),
        ("y ~ s(x, z, t)", "one or two covariates"),
        ("y ~ te(x, z, bs=c('cc', 'cr'))", "not cyclic"),
        ("y ~ ti(x, z)", r"s\(x\) \+ s\(z\) \+ ti"),
        ("y ~ x + s(x)", "holds its linear effect"),
        ("y ~ f:s(x)", r"s\(x, by=f\)"),
        ("y ~ s(f)", r"\(1 \| f\)"),
        ("y ~ x | g", "needs brackets"),
        ("y ~ (1 | a | g)", "across formulas"),
        ("y ~ .", "Name the variables"),
        ("~ s(x)", "Name the parameter"),
        ("y ~ x(psplinerw2)", r"write psplinerw2\(x\)"),
        ("y ~ log(z)", r"log\(z\) is not finite in row"),
        ("y ~ lag(x)", "other rows"),
        ("y ~ s(xx)", "unknown variable 'xx'"),
        ("y ~ bym2(region)", "no map for region"),
        ("y ~ 2 * x", "no term"),
        ("y ~ factor(g) * factor(month)", r"interaction\(g, month\)"),
        ("y ~ factor(f, levels=c('a', 'b'))", "levels lacks c"),
        ("f ~ x", "family=multinomial"),
        ("cbind(k, n) ~ x", "family=binomial"),
        ("y | cens(event) ~ x", "Surv"),
        ("y ~ x, family=negbinomial", "family=nbinomial"),
        ("k ~ 0 + x, family=cumlogit", "keep their intercept"),
        ("y = s(x)", r"write x\(psplinerw2\)"),
        ("y = log(x)", "write ~ in place of ="),
        ("y = x + (1 | g)", "write ~ in place of ="),
        ("y = x:z", "write ~ in place of ="),
        ("y = x - 1", "write ~ in place of ="),
        ("y = x - z", "write ~ in place of ="),
    ],
)
def test_what_is_lacking_is_refused_with_the_nearest_thing(formula, message):
    with pytest.raises(bayesx.BayesXError, match=message) as raised:
        reml(formula)
    assert "^" in str(raised.value) and raised.value.remedy


def test_collinear_covariates_do_not_hide_behind_the_default_prior():
    table = data().assign(twice=2 * data()["x"])
    with pytest.warns(bayesx.BayesXWarning, match="the data say little about x, twice"):
        bayesx.fit("y ~ x + twice + z", table, method="laplace", setseed=1)


@pytest.mark.parametrize("method", ["mcmc", "laplace", "reml"])
def test_without_an_intercept_the_files_have_the_right_names(method, tmp_path):
    options = {"mcmc": {"ess": 400, "chains": 1, "setseed": 1}, "laplace": {"setseed": 1}}
    given = {"method": method, "outfile": tmp_path / "m"} | options.get(method, {})
    found = bayesx.fit("y ~ 0 + h", data(), **given).summary().iloc[:2]
    means = data().groupby("h", observed=True)["y"].mean()
    np.testing.assert_allclose(found["estimate"], means, atol=4.5 * found["sd"].max() / 20)
    written = pd.read_csv(next(tmp_path.glob("m_FixedEffects*.res")), sep=r"\s+")
    assert written["varname"].tolist() == ["h_placebo", "h_drug"]
    np.testing.assert_allclose(written.iloc[:, 2], found["estimate"], 1e-4)


@pytest.mark.parametrize(
    ("left", "options"),
    [
        ("y + 500", {}),
        ("cases * 40", {"family": "poisson"}),
        ("cases * 40", {"family": "nbinomial"}),
        ("exp(y) / 1e4", {"family": "gamma"}),
        ("event", {"family": "binomial"}),
        ("y + 500", {"family": "student"}),
        ("cases * 40", {"family": "poisson", "method": "laplace", "priors": "bayesx"}),
        ("y + 500", {"method": "mcmc", "modeonly": True, "priors": "bayesx"}),
    ],
)
def test_a_level_for_each_category_is_the_model_with_an_intercept(left, options):
    options = {"method": "reml"} | options
    if options["method"] == "laplace":
        options["setseed"] = 1
    usual, levels = (
        bayesx.fit(f"{left} ~ {right} + s(x, k=6) + (1 | g)", data(), **options).predict()
        for right in ("f", "0 + f")
    )
    spread = usual["linpred"].std()
    np.testing.assert_allclose(levels["linpred"], usual["linpred"], atol=0.05 * spread)


def test_a_level_far_from_0_is_not_shrunk_by_the_default_prior():
    fit = bayesx.fit("y + 500 ~ 0 + h", data(), method="laplace", setseed=1)
    means = 500 + data().groupby("h", observed=True)["y"].mean()
    np.testing.assert_allclose(fit.summary()["estimate"].iloc[:2], means, atol=0.02)


@pytest.mark.parametrize("right", ["year * h", "h/year", "year * z", "year + I(year^2)"])
def test_the_default_priors_do_not_mind_a_covariate_far_from_0(right):
    table = data().eval("year = 2000 + x").eval("y = y + x * (h == 'drug') + x * z + x**2")
    found = bayesx.fit(f"y ~ {right}", table, method="laplace", setseed=1)
    expected = reml(f"y ~ {right}", table).summary().iloc[:-1]
    gaps = (found.summary()["estimate"] - expected["estimate"]).dropna() / expected["sd"]
    assert gaps.abs().max() < 0.1 and not any("default prior" in note for note in found.notes)


def test_the_command_language_takes_them_too(bench):
    bench.data(**{name: data()[name] for name in ("x", "y", "g", "n")})
    bench.run("remlreg r")
    shown = bench.run("r.mregress y ~ log(x) + (1|g) : sigma ~ x weight n if x > 1 using d")
    assert "d.generate log_x = log(x)" in shown and "log_x" not in bench["d"].table.columns
    first = bench["r"].results.fit.draws.predictors[0].coefficients
    bench.run(bench["r"].results.fit.full_statement)
    np.testing.assert_array_equal(bench["r"].results.fit.draws.predictors[0].coefficients, first)
    assert "Use r.mregress" in bench.error("r.regress y ~ x : sigma ~ x using d")


@pytest.mark.parametrize(
    ("right", "is_lost"), [("s(x)", True), ("z + s(x)", True), ("f + s(x)", False), ("z", False)]
)
def test_a_level_that_nothing_holds_is_named(right, is_lost):
    assert ("cannot give the level" in " ".join(reml(f"y ~ 0 + {right}").notes)) == is_lost


def test_reml_sends_a_shape_constraint_to_mcmc():
    with pytest.raises(bayesx.BayesXError, match='method="mcmc"'):
        reml("y ~ s(x, monotone=increasing)")
