"""Quantiles of the response, centile curves, quantile regression, and the field's analyses."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesx
from bayesx.posterior.prediction.quantiles import shares_up_to
from tests import combinations
from tests.support import CHAIN, ROOT, SHARED, needs_shared

pytestmark = pytest.mark.filterwarnings("ignore::bayesx.BayesXWarning")
BRIEF = {"iterations": 400, "burnin": 200, "step": 1, "setseed": 1}
SHARES = [0.03, 0.5, 0.975]
NAMES = ["y_q3", "y_q50", "y_q97p5"]
MCYCLE = pd.read_csv(ROOT / "examples/data/mcycle.raw", sep=" ")
LOCATION_SCALE = "accel = times(psplinerw2) : sigma = times(psplinerw2)"


def test_a_normal_response_has_the_quantiles_of_students_t():
    y = np.random.default_rng(1).normal(5, 2, 12)
    fit = bayesx.fit("y = const", {"y": y}, family="gaussian", **CHAIN)
    found = fit.predict({"row": [1]}, quantiles=SHARES)[NAMES]
    expected = stats.t(11, y.mean(), y.std(ddof=1) * np.sqrt(13 / 12)).ppf(SHARES)
    np.testing.assert_allclose(found.iloc[0], expected, atol=0.15)


@pytest.mark.parametrize(
    ("formula", "family"),
    [
        ("count = a", "poisson"),
        ("count = a weight w", "poisson"),
        ("count = a", "nbinomial"),
        ("count = a", "zip"),
        ("positive = a weight w", "gamma"),
        ("hits = a weight trials", "binomial"),
        ("count = a : pi = z", "zinb"),
        ("hits = a weight trials", "betabinomial"),
        ("amount = a : pi = a", "za_gamma"),
        ("amount = a", "tweedie"),
        ("share01 = a : nu = a", "betainf"),
        ("positive = a : sigma = z", "lognormal"),
        ("positive = a : nu = z", "BCCG"),
    ],
)
def test_a_quantile_is_the_first_value_at_which_the_share_is_reached(formula, family):
    table = combinations.data().query("w > 0")
    fit = bayesx.fit(formula, table, family=family, **BRIEF)
    found, inner = fit.predict(rows := table.head(20), quantiles=SHARES), fit._fit
    slopes = [own.coefficients for own in inner.draws.predictors]
    names = [predictor.columns[1].name for predictor in inner.model.predictors]
    eta = np.array(
        [b[:, 0] + np.outer(rows[x], b[:, 1]) for b, x in zip(slopes, names, strict=True)]
    )
    w = inner.model.weights[:20, None]
    for share, name in zip(SHARES, NAMES, strict=True):
        q = found[[name]].to_numpy()
        q = np.log(q) if family == "lognormal" else q
        given = w, eta, inner.draws.psi
        at, below = (shares_up_to(inner.model.family, [x], *given)[0] for x in (q, q - 1e-5))
        assert (at.mean(axis=1) > share - 1e-7).all() and (below.mean(axis=1) < share).all()
        copies = inner.model.family.simulate(np.random.default_rng(1), *given)
        assert (copies < q).mean() - 0.025 < share < (copies <= q + 1e-9).mean() + 0.025


def test_two_responses_have_their_own_columns_and_checks():
    table = combinations.data()
    fit = bayesx.fit("positive = a : other = z : rho = x", table, family="bivnormal", **BRIEF)
    found = fit.predict(table, quantiles=0.8)
    assert {"mu_positive", "mu_other", "sigma1", "rho", "linpred_rho", "y_other_pqu10"} <= set(
        found
    )
    assert (table["other"] < found["y_other_q80"]).mean() == pytest.approx(0.8, abs=0.07)
    assert list(fit.centiles("a", quantiles=0.5, gridsize=3))[-2:] == [
        "y_positive_q50",
        "y_other_q50",
    ]
    assert set(fit.to_arviz().observed_data) == {"positive", "other"}


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("a = x : sigam = z", {}, "sigam is no further parameter of family=gaussian"),
        ("a = x : sigma = z : sigma = x", {}, "sigma has two equations"),
        ("a = x : sigma = z : sigma2 = x", {}, "has no form with sigma, sigma2"),
        ("count = x : sigma = z", {"family": "poisson"}, "family=poisson takes one equation"),
        ("a = x", {"link": "logit"}, "Choose from: identity, log"),
        ("a = x : sigma = z", {"constscale": True}, "option constscale does not apply"),
        ("a = x", {"family": "bivnormal"}, "an equation for each of its responses"),
        ("a = x", {"family": "weibull"}, "but must be above 0 under family=weibull"),
        ("share = x : share0 = x", {"family": "dirichlet"}, "must be between 0 and 1"),
        ("share = x : half = x", {"family": "dirichlet"}, r"share \+ half is .* but must be 1"),
        ("share = x", {"family": "betainf"}, "point mass at 0, but no response is 0"),
        ("yes = x", {"family": "betabinomial"}, "needs whole numbers of trials"),
        ("a = x", {"family": "quantile", "quantile": 0.5, "method": "reml"}, 'method="mcmc"'),
        ("a = x : sigma = z", {"method": "stepwise"}, "takes one equation"),
        (
            "count = x : pi = x",
            {"family": "zip", "zipdistopt": "zinb"},
            "zipdistopt does not apply",
        ),
    ],
)
def test_mistakes_are_named(formula, options, message):
    with pytest.raises(bayesx.BayesXError, match=message):
        bayesx.fit(
            formula, combinations.data().assign(half=0.5), **{"family": "gaussian"} | options
        )


def test_links_give_the_estimates_of_glm():
    import statsmodels.api as sm

    table, kinds = combinations.data(), sm.families
    for y, family, link, same in (
        ("count", "poisson", "sqrt", kinds.Poisson(kinds.links.Sqrt())),
        ("count", "poisson", "identity", kinds.Poisson(kinds.links.Identity())),
        ("positive", "gamma", "inverse", kinds.Gamma()),
        ("positive", "gaussian", "log", kinds.Gaussian(kinds.links.Log())),
        ("yes", "binomial", "cloglog", kinds.Binomial(kinds.links.CLogLog())),
    ):
        fit = bayesx.fit(f"{y} = x", table, family=family, link=link, method="reml")
        expected = sm.GLM(table[y], sm.add_constant(table["x"]), same).fit().params
        np.testing.assert_allclose(fit.summary()["estimate"][:2], expected, atol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("options", [CHAIN, {"method": "reml"}], ids=["mcmc", "reml"])
def test_the_helmet_has_the_spread_of_mgcv_in_any_unit(options):
    """mgcv's gaulss has the standard deviations 0.8, 26.4 and 30.7 at 5, 20 and 30 ms."""
    found = []
    for unit in (1, 1e-7, 1e9):
        table = MCYCLE.assign(accel=MCYCLE["accel"] * unit)
        fit = bayesx.fit(LOCATION_SCALE, table, family="gaussian", **options)
        found.append(fit.predict({"times": [5, 20, 30]}).filter(regex="^sigma") / unit)
    for own in found:
        assert (own["sigma_pqu10"] < [0.8, 26.4, 30.7]).all() and (
            own["sigma_pqu90"] > [0.8, 26.4, 30.7]
        ).all()
        np.testing.assert_allclose(own["sigma"], found[0]["sigma"], rtol=0.1)


def test_centiles_are_one_command(bench):
    bench.data(
        x=np.arange(300) / 300,
        g=np.arange(300) % 2,
        y=np.cos(np.arange(300) ** 2) + np.arange(300) % 2,
    )
    bench.data("girls", g=[0, 1])
    output = bench.run("""remlreg r
        r.mregress y = x(psplinerw2) + g(factor) : sigma = x, family=gaussian using d
        r.centiles if g = 1, quantiles="0.1 0.5" gridsize=5 outfile=c.png using girls""")
    written = pd.read_csv("output/r_centiles.raw", sep=r"\s+")
    assert list(written) == ["g", "x", "y_q10", "y_q50"] and "those for g=1" in output
    np.testing.assert_allclose(written["y_q50"], 1, atol=0.2)
    assert "one row of other covariates" in bench.error("r.centiles using girls")
    assert "unknown continuous covariate 'g'" in bench.error("r.centiles g")
    assert "between 0 and 1" in bench.error("r.centiles, quantiles=97")


@needs_shared
def test_three_percent_of_dutch_boys_lie_above_the_97th_centile_at_every_age():
    boys = pd.read_csv(SHARED / "data/field/dbbmi.csv").assign(
        root=lambda own: own["age"] ** (1 / 3)
    )
    smooth, ages = "root(psplinerw2)", pd.cut(boys["age"], [0, 2, 6, 12, 22])
    formula, grid = f"bmi = {smooth} : sigma = {smooth} : nu = {smooth}", np.linspace(0.3, 2.8, 100)
    curves = bayesx.fit(formula, boys, family="BCCG", **BRIEF).centiles(quantiles=0.97)
    direct = bayesx.fit(f"bmi = {smooth}", boys, family="quantile", quantile=0.97, **BRIEF)
    for x, limit in (
        (curves["root"], curves["y_q97"]),
        (grid, direct.predict({"root": grid})["mu"]),
    ):
        above = (boys["bmi"] > np.interp(boys["root"], x, limit)).groupby(ages, observed=True)
        assert (np.abs(above.mean() - 0.03) < 2 * np.sqrt(0.03 * 0.97 / above.size())).all()


def skewed(rng, rows):
    x = rng.uniform(0, 2, rows)
    return {"x": x, "y": 1 + x + (1 + x) * rng.normal(size=rows)}


def test_the_correction_is_the_sandwich_of_yang_wang_and_he():
    table, options = skewed(np.random.default_rng(1), 3000), {"quantile": 0.9, **CHAIN}
    plain, corrected = (
        bayesx.fit("y = x", table, family=x, **options) for x in ("quantreg", "quantile")
    )
    draws, design = plain.draws(), np.c_[np.ones(3000), table["x"]]
    covariance = np.cov(draws["FixedEffects1"][0].T)
    sandwich = 0.09 / draws["sigma"].mean() ** 2 * covariance @ design.T @ design @ covariance
    np.testing.assert_allclose(
        corrected.summary()["sd"][:2], np.sqrt(sandwich.diagonal()), rtol=0.1
    )
    np.testing.assert_allclose(corrected.summary()["estimate"], plain.summary()["estimate"])
    assert any("often too narrow" in note for note in plain.notes) and not corrected.notes


@pytest.mark.slow
def test_corrected_intervals_cover_and_the_others_do_not():
    replicates = 400
    rng, truth, covered = (
        np.random.default_rng(1),
        1 + stats.norm.ppf(0.9),
        {"quantile": 0, "quantreg": 0},
    )
    for _ in range(replicates):
        table = skewed(rng, 500)
        for family in covered:
            found = (
                bayesx.fit("y = x", table, family=family, quantile=0.9, **BRIEF).summary().loc["x"]
            )
            covered[family] += found["pqu10"] < truth < found["pqu90"]
    assert stats.binomtest(covered["quantile"], replicates, 0.8).pvalue > 0.001
    assert stats.binomtest(covered["quantreg"], replicates, 0.8, "less").pvalue < 0.01


@pytest.mark.parametrize(
    ("response", "quantile", "message"),
    [("a", 0.99, "only about 3 of the responses lie beyond"), ("count", 0.1, "needs a continuous")],
)
def test_extreme_quantiles_and_ties_are_doubted(response, quantile, message):
    fit = bayesx.fit(
        f"{response} = z", combinations.data(), family="quantile", quantile=quantile, **BRIEF
    )
    assert message in " ".join(fit.notes)
