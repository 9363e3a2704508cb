"""What weights stand for, and that their unit does not matter where it should not."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import bayesx
from bayesx.output.criteria import criteria_of
from tests.inference.mcmc.exactness import LIMIT, errors, standard_errors, worst
from tests.support import CHAIN, heard

pytestmark = pytest.mark.filterwarnings("ignore::bayesx.BayesXWarning")


def sample(n=150):
    rng = np.random.default_rng(1)
    data = pd.DataFrame({"x": rng.normal(size=n), "t": rng.random(n), "w": rng.integers(1, 5, n)})
    eta = 0.5 * data["x"] + np.sin(5 * data["t"])
    return data.assign(
        gaussian=rng.normal(eta, data["w"] ** -0.5),
        lognormal=rng.normal(eta, data["w"] ** -0.5),
        gamma=rng.gamma(3 * data["w"], np.exp(eta) / (3 * data["w"])),
        poisson=rng.poisson(np.exp(eta)),
        binomial=1 * (rng.logistic(size=n) < eta),
        binomialprobit=1 * (rng.normal(size=n) < eta),
    )


def same_posterior(one, other, scale=1.0):
    """In the means and squares of the linear effects, and of the logarithms of the variances."""

    def draws(fit, unit):
        found = {name: x[0] for name, x in fit.draws().items()}
        logs = [
            np.log(found[name] / (unit if name == "scale" else 1))
            for name in found
            if name == "scale" or "variance" in name
        ]
        values = np.hstack([found["FixedEffects1"], *logs])
        return np.hstack([values, values**2])

    first, second = draws(one, 1.0), draws(other, scale)
    return worst(errors(first, second.mean(axis=0), standard_errors(second))) < LIMIT


@pytest.mark.parametrize("family", ["gaussian", "lognormal", "gamma", "gamma phi"])
@pytest.mark.parametrize("unit", [1e-8, 1e6])
def test_the_unit_of_precisions_is_immaterial(family, unit):
    data, (family, *estimation) = sample(), family.split()

    def both(**options):
        formula = f"{family} = x + t(psplinerw2)"
        tables = data, data.assign(w=unit * data["w"])
        return [bayesx.fit(formula, d, family=family, weight="w", **options) for d in tables]

    assert same_posterior(*both(scalegamma=next(iter(estimation), None), **CHAIN), unit)
    for options in ({"method": "reml"}, {"method": "stepwise"}):
        one, other = (fit.predict(data[["x", "t"]]) for fit in both(**options))
        pd.testing.assert_frame_equal(one, other, atol=1e-3, rtol=1e-3)


@pytest.mark.parametrize("family", sample().columns[3:])
def test_frequencies_equal_repeated_rows(family):
    data = sample()
    repeated = data.loc[data.index.repeat(data["w"])]

    def both(**options):
        formula = f"{family} = x + t(psplinerw2)"
        counted = bayesx.fit(
            formula, data, family=family, weight="w", weighttype="frequency", **options
        )
        return counted, bayesx.fit(formula, repeated, family=family, **options)

    assert same_posterior(*both(**CHAIN))
    for options in ({"method": "reml"}, {"method": "stepwise", "criterion": "BIC"}):
        counted, plain = both(**options)
        pd.testing.assert_frame_equal(counted.summary(), plain.summary(), rtol=1e-4)
        pd.testing.assert_frame_equal(counted.predict(data), plain.predict(data), rtol=1e-3)
    figures = [str(fit).splitlines()[-1] for fit in both(method="reml")]
    assert figures[0] == figures[1] and "BIC" in figures[0]


def test_shrinkage_says_that_it_depends_on_the_unit():
    def said(data):
        options = {"family": "gaussian", "weight": "w", "modeonly": True}
        return heard(bayesx.fit, "gaussian = x(nigmix)", data, **options)[1]

    assert "average 1e-06" in said(sample().assign(w=1e-6))
    assert not said(sample())


def test_survey_weights_give_the_weighted_estimate_and_its_sandwich_error():
    data = sample(4000).assign(w=np.random.default_rng(2).lognormal(5, 0.6, 4000))
    fit = bayesx.fit("binomial = x", data, weight="w", weighttype="survey", method="reml")
    x, y, w = sm.add_constant(data[["x"]]), data["binomial"], data["w"]
    peer = sm.GLM(y, x, sm.families.Binomial(), var_weights=w).fit(cov_type="HC0")
    np.testing.assert_allclose(fit.summary()["estimate"], peer.params, 1e-5)
    np.testing.assert_allclose(fit.summary()["sd"], peer.bse, 0.05)


@pytest.mark.parametrize("family", ["bernoullilogit", "multinomialprobit"])
def test_fractional_weights_do_without_latent_utilities(family):
    data = sample().assign(w=lambda d: d["w"] + 0.5)
    fit = bayesx.fit("binomial = x", data, family=family, weight="w", weighttype="survey", **CHAIN)
    assert fit.summary()["pqu2p5"].iloc[1] > 0


def test_weights_that_are_no_trials_are_doubted():
    def said(data):
        return heard(bayesx.fit, "binomial = x", data, weight="w", method="reml")[1]

    data = sample(500)
    assert "not whole" in said(data.assign(w=data["w"] + 0.5))
    assert "more than one success" in said(data.assign(w=100 * data["w"]))
    assert "more than one success" in said(data.head(40))
    rng = np.random.default_rng(1)
    assert not said(data.assign(binomial=rng.binomial(data["w"], 0.4)))
    assert not said(data.assign(binomial=np.minimum(rng.binomial(data["w"], 0.02), 1)))
    with pytest.raises(bayesx.DataError, match="weighttype=survey"):
        said(data.assign(w=0.5))
    with pytest.raises(bayesx.BayesXError, match="without a weight"):
        bayesx.fit("binomial = x", data, weighttype="survey")


def test_compare_wants_weights_of_one_meaning(bench):
    data = sample()
    bench.data(x=data["x"], w=data["w"], y=data["poisson"], e=data["binomial"], t=data["t"])
    chain = "iterations=600 burnin=100 step=1"

    def compared(first, second):
        bench.run(f"p.regress {first} {chain} using d\nq.regress {second} {chain} using d")
        return bench.attempt("p.compare q")

    bench.run("bayesreg p\nbayesreg q")
    counts = "y = x weight w, family=nbinomial"
    assert "group sizes in p, but frequencies" in compared("y = x weight w, family=poisson", counts)
    assert "elpd" in compared("y = x weight w, family=poisson weighttype=frequency", counts)
    assert "same times" in compared("e = x,", "e = t(baseline) + x, family=cox")
    assert "densities against probabilities" in compared("e = x,", "e = x, family=gaussian")


def test_reml_criteria_compare_across_families(bench):
    data = sample()
    bench.data(x=data["x"], y=data["gamma"], logy=np.log(data["gamma"]))
    output = bench.run("""remlreg g
        remlreg n
        g.regress y = x, family=gamma using d
        n.regress logy = x, family=lognormal using d
        g.compare n""")
    x = sm.add_constant(data["x"])
    gamma = sm.GLM(data["gamma"], x, sm.families.Gamma(sm.families.links.Log())).fit()
    logs = sm.GLM(np.log(data["gamma"]), x).fit()
    lognormal = (
        logs.family.loglike(logs.model.endog, logs.mu, scale=logs.scale) - logs.model.endog.sum()
    )
    table = {line.split()[0]: float(line.split()[2]) for line in output.splitlines()[-2:]}
    assert table == pytest.approx({"g": 4 - 2 * gamma.llf, "n": 4 - 2 * lognormal}, abs=0.06)
    gcv = criteria_of(bench["g"].results.fit)["gcv"]
    assert gcv == pytest.approx(gamma.deviance / 150 / (1 - 2 / 150) ** 2, 1e-5)


@pytest.mark.parametrize("unit", [1e-14, 1e-8, 1e10])
@pytest.mark.parametrize("method", ["reml", "stepwise"])
@pytest.mark.parametrize(
    ("formula", "family", "scaled"),
    [
        ("gaussian = t(psplinerw2)", "gaussian", "w"),
        ("gamma = t(psplinerw2)", "gamma", "w"),
        ("varying = x*t(psplinerw2)", "gaussian", "x"),
    ],
)
def test_smoothness_does_not_depend_on_extreme_units(formula, family, scaled, method, unit):
    data = sample().assign(varying=lambda d: d["gaussian"] + 3 * d["x"] * np.sin(8 * d["t"]))

    def fitted(rows):
        fit = bayesx.fit(formula, rows, family=family, weight="w", method=method)
        return fit.predict(rows)["linpred"]

    rescaled = data.assign(**{scaled: unit * data[scaled]})
    np.testing.assert_allclose(fitted(rescaled), fitted(data), atol=1e-3)


def test_an_extreme_start_leads_to_the_same_estimate():
    data = sample()
    usual, extreme = (
        bayesx.fit(f"gaussian = t(psplinerw2{start})", data, family="gaussian", method="reml")
        for start in ("", ",lambdastart=1e15")
    )
    pd.testing.assert_frame_equal(extreme.summary(), usual.summary(), rtol=1e-3)


def test_compare_takes_precisions_as_part_of_the_model(bench):
    data = sample()
    bench.data(x=data["x"], y=data["gaussian"], w=data["w"], v=1000 * data["w"], k=data["poisson"])
    output = bench.run("""remlreg a
        remlreg b
        remlreg c
        a.regress y = x, family=gaussian using d
        b.regress y = x weight w, family=gaussian using d
        c.regress y = x weight v, family=gaussian using d
        a.compare b c""")
    aic = {row[0]: float(row[2]) for row in map(str.split, output.splitlines()[-3:])}
    x = sm.add_constant(data["x"])
    gain = sm.OLS(data["gaussian"], x).fit().aic - sm.WLS(data["gaussian"], x, data["w"]).fit().aic
    assert aic["b"] == aic["c"] == pytest.approx(aic["a"] - gain, abs=0.11)
    bench.run("a.regress k = x, family=poisson using d")
    bench.run("b.regress k = x weight w, family=poisson using d")
    assert "different weights" in bench.error("a.compare b")


def test_forecast_rows_without_a_response_are_pointed_out():
    data = sample()
    data.loc[:2, ["gaussian", "w"]] = np.nan, 0
    said = heard(bayesx.fit, "gaussian = x", data, family="gaussian", weight="w", method="reml")[1]
    assert "3 rows of weight 0 left out for a missing gaussian. For a forecast" in said
