"""What a fit warns of, and where it stays quiet."""

import re

import numpy as np
import pandas as pd
import pytest

import bayesx
from tests.support import CHAIN, heard


def said(formula, data, family="gaussian", **options):
    return heard(bayesx.fit, formula, data, family=family, **CHAIN | options)[1]


def growth(people):
    rng, person, year = np.random.default_rng(1), np.repeat(np.arange(people), 8), np.arange(8.0)
    years = np.tile(year, people)
    y = rng.normal(size=people)[person] + rng.normal(0, 0.3, people)[person] * years
    return {"y": rng.normal(y, 0.3), "id": person, "year": years, "day": 365 * years}


@pytest.mark.parametrize("people", [10, 80])
def test_a_slope_per_day_is_named_and_the_remedy_works(people):
    data, formula = growth(people), "y = id(random) + {}*id(random{})"
    warning = said(formula.format("day", ""), data)
    assert "prior decides the variance of day*id(random)" in warning and "larger units" in warning
    remedy = re.search(r"Give the term (b=[^,]*)", warning)[1]
    daily, quiet = heard(
        bayesx.fit, formula.format("day", f",{remedy}"), data, family="gaussian", **CHAIN
    )
    yearly, also_quiet = heard(
        bayesx.fit, formula.format("year", ""), data, family="gaussian", **CHAIN
    )
    assert "prior" not in quiet + also_quiet
    variances = daily.summary()["pmed"].iloc[3] * 365**2, yearly.summary()["pmed"].iloc[3]
    assert variances[0] == pytest.approx(variances[1], 0.15)


@pytest.mark.parametrize(
    "term", ["big*x(psplinerw2)", "big*x(trw1)", "big*x*v(pspline2dimrw1,nrknots=5,anisotropic)"]
)
def test_other_terms_in_large_units_are_named(term):
    rng = np.random.default_rng(1)
    data = {"x": rng.integers(0, 20, 400), "v": rng.random(400), "big": rng.normal(0, 1e4, 400)}
    data["y"] = rng.normal(data["big"] / 1e4 * np.sin(data["x"] / 3))
    assert "prior decides the variance of big*x" in said(f"y = {term}", data)


@pytest.mark.parametrize("kind", ["ridge", "lasso"])
def test_shrinkage_that_its_prior_prevents_is_named(kind):
    data = pd.DataFrame(
        np.random.default_rng(1).normal(size=(200, 11)), columns=list("yabcdefghij")
    )
    formula = "y = " + " + ".join(f"{name}({kind})" for name in "abcdefghij")
    data["y"] += data["a"] / 2
    assert "Standardise" in said(formula, 1e4 * data)
    assert "prior" not in said(formula, data)


@pytest.mark.parametrize("family", ["gaussian", "gamma"])
def test_a_nearly_perfect_fit_is_named_and_the_remedy_works(family):
    rng, x = np.random.default_rng(1), np.linspace(1, 2, 50)
    mean = x if family == "gaussian" else np.exp(x)
    data = {"x": x, "y": mean * (1 + rng.normal(0, 1e-4, 50))}
    bresp = re.search(r"prior decides the scale.*Add bresp=(\S*)\.", said("y = x", data, family))[1]
    fit, warning = heard(bayesx.fit, "y = x", data, family=family, bresp=bresp, **CHAIN)
    exact = bayesx.fit("y = x", data, family=family, method="reml").summary()["sd"]["x"]
    assert not warning and fit.summary()["sd"]["x"] == pytest.approx(exact, 0.15)


@pytest.mark.parametrize("n", [100, 3000])
@pytest.mark.parametrize("family", ["gaussian", "poisson"])
def test_effects_that_are_absent_or_linear_are_no_cause_for_a_warning(n, family):
    rng = np.random.default_rng(1)
    data = {"x": rng.random(n), "u": rng.random(n), "v": rng.random(n), "g": rng.integers(0, 30, n)}
    data["y"] = rng.poisson(np.exp(1 + data["x"]))
    formula = "y = x(psplinerw2) + g(random) + u*v(pspline2dimrw1,nrknots=8)"
    assert "prior" not in said(formula, data, family)


def test_a_lognormal_response_that_was_not_logged():
    rng = np.random.default_rng(1)
    logs = rng.normal(1, 0.5, 300)

    def warning(y):
        return heard(bayesx.fit, "y = const", {"y": y}, family="lognormal", method="reml")[1]

    assert "logarithm" in warning(np.exp(logs)) and "logarithm" in warning(1000 + logs)
    assert not warning(logs) + warning(10 + logs) + warning(np.log(rng.gamma(3, 100, 300)))


def test_python_hears_what_changes_the_answer_and_keeps_all_notes(tmp_path):
    data = pd.DataFrame(growth(10)).assign(kind=["a", "b"] * 40)
    data.loc[:6, "y"] = np.nan
    formula = "y = kind + year(psplinerw2,monotone=increasing)"
    with pytest.warns(bayesx.BayesXWarning) as caught:
        fit = bayesx.fit(formula, data, family="gaussian", nosort=True, **CHAIN)
    warned = [str(each.message) for each in caught]
    assert {each.filename for each in caught} == {__file__}
    for part in ("7 rows left out", "cannot show that an effect exists", "nosort has no effect"):
        assert any(part in text for text in warned)
    assert set(fit.notes) == {*warned, "kind is a factor, with the reference a"}
    assert "keeps its last value" in heard(fit.predict, {"year": [99], "kind": ["a"]})[1]
    fit.report(tmp_path / "r.html")
    assert "7 rows left out" in (tmp_path / "r.html").read_text()


def test_a_short_run_is_advised_a_smaller_step():
    data = growth(10)
    warning = said("y = year", data, iterations=4000, burnin=2000, step=50)
    assert "keeps only 40 draws: lower it to step=2" in warning
    assert not said("y = year", data, iterations=4000, burnin=2000, step=2)


def test_the_summary_has_the_shrunk_effects():
    data = pd.DataFrame(np.random.default_rng(1).normal(size=(300, 4)), columns=list("yabc"))
    data["y"] += data["a"] - 2 * data["b"] + 3 * data["c"]
    fit = bayesx.fit("y = a(ridge) + b(lasso) + c(nigmix)", data, family="gaussian", **CHAIN)
    np.testing.assert_allclose(fit.summary()["estimate"][list("abc")], [1, -2, 3], atol=0.2)


@pytest.mark.parametrize("unit", [8_766, 525_960])
def test_the_remedy_also_works_for_a_slope_per_hour_or_minute(unit):
    data, formula = growth(20), "y = id(random) + t*id(random{})"
    fine = data | {"t": unit * data["year"]}
    remedy = re.search(r"Give the term (b=[^,]*)", said(formula.format(""), fine))[1]
    mended = heard(bayesx.fit, formula.format(f",{remedy}"), fine, family="gaussian", **CHAIN)[0]
    yearly = bayesx.fit(formula.format(""), data | {"t": data["year"]}, family="gaussian", **CHAIN)
    variance = mended.summary()["pmed"].iloc[3] * unit**2
    assert variance == pytest.approx(yearly.summary()["pmed"].iloc[3], 0.15)


def test_shrunk_covariates_in_extreme_units_are_named():
    rng = np.random.default_rng(1)
    data = {"y": rng.normal(size=50), "z": rng.normal(0, 1e-6, 50), "v": rng.normal(size=50)}
    assert "far from 1: z." in said("y = z(nigmix) + v(nigmix)", data)
    assert "far from 1" not in said("y = v(nigmix)", data)


def test_a_season_over_coded_months_is_doubted():
    t = np.arange(48)
    data = {"y": np.sin(t * np.pi / 6) + np.cos(t**2) / 5, "t": t}
    fit = ("y = t(season,period=12)",)
    assert "number the periods" not in said(*fit, data)
    assert "number the periods" in said(*fit, data | {"t": 200001 + 100 * (t // 12) + t % 12})
