"""The standard analyses of INLA, CARBayesST, lme4, mgcv and nlme, each in one statement."""

import numpy as np
import pandas as pd
import pytest

import bayesx
from bayesx.posterior.checks.comparison import require_comparable
from tests.support import SHARED, needs_shared

pytestmark = [needs_shared, pytest.mark.filterwarnings("ignore::bayesx.BayesXWarning")]
FIELD = SHARED / "data/field"
FORMULAS = {
    "scotland": "cases = o(offset) + AFF + county_names(bym2,map=m)",
    "glasgow": "observed = o(offset) + jsa + price + pm10"
    " + year*IZ(spacetime,map=m,time=ar1,space=leroux)",
    "sleepstudy": 'Reaction = Subject(random,slopes="Days")',
    "cairo": "temp = day_of_year(psplinerw2,period=366) + time(psplinerw2) + time(ar1)",
    "meuse": "logzinc = root + x*y(matern,nu=0.5)",
}


def table(name):
    data = pd.read_csv(FIELD / f"{name}.csv").rename(columns=lambda x: x.replace(".", "_"))
    if "expected" in data:
        return data.assign(o=np.log(data.expected))
    if "dist" in data:
        return data.assign(root=np.sqrt(data.dist), logzinc=np.log(data.get("zinc", 1)))
    return data


def fitted(name, formula=None, data=None, **options):
    data, regions = table(name) if data is None else data, FIELD / f"{name}.geojson"
    options |= (
        {"family": "poisson", "maps": {"m": regions}}
        if regions.exists()
        else {"family": "gaussian"}
    )
    fit = bayesx.fit(formula or FORMULAS[name], data, **options)
    for note in fit.notes:
        assert not any(
            word in note for word in ("converge", "no step", "sample size", "sticks", "disagree")
        )
    return fit


def estimates(fit, pattern):
    return fit.summary()["estimate"].filter(regex=pattern).to_numpy()


@pytest.mark.parametrize(
    ("right", "variances", "correlations", "slope"),
    [
        # lmer(Reaction ~ Days + (Days | Subject))
        (
            'Subject(random,slopes="Days")',
            [612.0897, 35.07166, 654.9410],
            [0.065551],
            [10.46729, 1.545789],
        ),
        # lmer(Reaction ~ Days + D2 + (Days + D2 | Subject)), for D2 = (Days - 4.5)^2
        (
            'Subject(random,slopes="Days D2")',
            [915.2398, 36.72964, 2.131842, 518.1580],
            [0.021472, -0.550188, -0.024565],
            [10.46729, 1.545789],
        ),
        # lmer(Reaction ~ Days + (1 | Subject / third)), for third = Days %/% 3
        (
            "Days + Subject(random) + third(random,by=Subject)",
            [1415.681, 510.0426, 570.6967],
            [],
            [10.54745, 1.002842],
        ),
    ],
)
def test_correlated_and_nested_effects_equal_lme4(right, variances, correlations, slope):
    data = table("sleepstudy").assign(D2=lambda d: (d.Days - 4.5) ** 2, third=lambda d: d.Days // 3)
    fit = fitted("sleepstudy", f"Reaction = {right}", data, method="reml")
    np.testing.assert_allclose(estimates(fit, "^variance|^scale"), variances, 1e-4)
    np.testing.assert_allclose(estimates(fit, "^correlation"), correlations, atol=1e-4)
    np.testing.assert_allclose(fit.summary().loc["Days", ["estimate", "sd"]], slope, 1e-4)


@pytest.mark.parametrize(("unit", "origin"), [(86_400, 0), (1e-6, 0), (1, 20), (1, 2000), (1, 2e4)])
def test_a_random_slope_does_not_depend_on_its_unit_or_origin(unit, origin):
    data = table("sleepstudy").assign(Days=lambda d: d.Days * unit + origin)
    fit = fitted("sleepstudy", data=data, method="reml")
    np.testing.assert_allclose(
        estimates(fit, "^Days|^sd of Days") * unit, [10.46729, 5.922133], 1e-4
    )
    assert fit.summary()["sd"]["Days"] * unit == pytest.approx(1.545789, 1e-4)
    assert ("far from 0" in " ".join(fit.notes)) == (origin > 30)
    np.testing.assert_allclose(fit.predict(data[:2])["mu"], [253.6637, 273.3299], 1e-5)


def test_priors_for_intercepts_far_from_the_data_are_named():
    data = table("sleepstudy").assign(Days=lambda d: d.Days + 20)
    fit = fitted(
        "sleepstudy", 'Reaction = Subject(random,slopes="Days",lkj=2)', data, method="reml"
    )
    assert "Subtract about 24.5 from Days" in " ".join(fit.notes)


def test_a_spread_beside_correlated_slopes_equals_nlme():
    """lme(Reaction ~ Days, random = ~ Days | Subject, weights = varExp(form = ~ Days))"""
    fit = fitted("sleepstudy", f"{FORMULAS['sleepstudy']} : sigma = Days", method="reml")
    expected = [252.8619, 10.08418, 2.810001, 0.08502583, 695.1696, 38.43092]
    np.testing.assert_allclose(estimates(fit, "^const|^Days|^sigma|^variance"), expected, 1e-4)


def test_a_field_beside_a_constant_spread_is_the_gaussian_fit():
    fit = fitted("meuse", f"{FORMULAS['meuse']} : sigma = const", method="reml")
    np.testing.assert_allclose(estimates(fit, "^sigma|^range"), [np.log(0.0487) / 2, 192.5], 0.01)


def test_a_series_without_effect_leaves_the_intercept_alone():
    fit, plain = (
        fitted("sleepstudy", f"Reaction = Days{x}", method="reml") for x in (" + Days(ar1)", "")
    )
    assert fit.summary()["sd"]["const"] == pytest.approx(plain.summary()["sd"]["const"], 1e-4)
    assert "show no effect of Days(ar1)" in " ".join(fit.notes)


def test_series_with_gaps_and_no_noise_equal_nlme():
    """gls(Reaction ~ Days, correlation = corAR1(form = ~ Days | Subject)), without three days."""
    data = table("sleepstudy").query("Days not in (3, 6, 7)")
    fit = fitted(
        "sleepstudy",
        "Reaction = Days + Days(ar1,by=Subject)",
        data,
        method="reml",
        constscale=True,
        scale=1e-3,
    )
    np.testing.assert_allclose(
        estimates(fit, "^Days|^sd|^corr"), [10.50822, 50.28673, 0.8802116], 1e-4
    )
    assert fit.summary()["sd"]["Days"] == pytest.approx(1.538153, 1e-4)


def test_cairo_has_a_season_and_a_nearly_straight_trend():
    """gamm(temp ~ s(day.of.year, bs="cc", k=20) + s(time, bs="cr"), correlation = corAR1(form =
    ~ 1 | year)) has the correlation 0.684 and the df 9.39 and 1.38. With bs="cp" and "ps", by REML,
    it has 0.689, 8.54 and 1.42."""
    fit = fitted("cairo", method="reml")
    assert estimates(fit, "^correlation") == pytest.approx(0.689, abs=0.002)
    np.testing.assert_allclose(
        [fit._fit.edf(x) for x in fit._fit.effects[:2]], [8.54, 1.42], atol=0.05
    )
    assert "time(ar1) takes all the noise" in " ".join(fit.notes)
    with pytest.raises(bayesx.BayesXError, match="no valid AIC"):
        require_comparable({"r": fit._fit})


def test_a_cyclic_spline_equals_mgcv():
    """gam(temp ~ s(day.of.year, bs="cp", k=20), knots = list(day.of.year = c(1, 367)))"""
    fit = fitted("cairo", "temp = day_of_year(psplinerw2,period=366)", method="reml")
    found = fit.predict({"day_of_year": [1, 100, 200, 300]})["linpred"]
    np.testing.assert_allclose(found, [58.31150, 68.69758, 84.09735, 72.82944], 1e-6)


def test_a_season_of_365_days_converges():
    fit = fitted("cairo", "temp = time(psplinerw2) + time(season,period=365)", method="reml")
    assert fit._fit.optimum.iterations < 30 and fit._fit.edf(fit._fit.effects[1]) == pytest.approx(
        364, abs=0.1
    )


def check_glasgow(fit):
    """CARBayesST's vignette; the limits are half the posterior standard deviations."""
    found = estimates(fit, "^jsa|^price|^pm10|^spatial|^temporal")
    assert (
        np.abs(found - [0.0673, -0.194, 0.0334, 0.76, 0.57]) < [0.0026, 0.011, 0.003, 0.016, 0.04]
    ).all()


def check_kriging(fit):
    found, exact = fit.predict(table("meuse_grid")), table("meuse_kriged")
    sd = (found.linpred_pqu97p5 - found.linpred_pqu2p5) / 3.92
    assert (
        np.abs(sd / exact.sd - 1).mean() < 0.15
        and np.abs(found.linpred - exact["mean"]).mean() < 0.02
    )


def test_glasgow_by_reml():
    check_glasgow(fitted("glasgow", method="reml"))


def test_meuse_equals_nlme_and_exact_kriging():
    """gls(log(zinc) ~ sqrt(dist), correlation = corExp(form = ~ x + y, nugget = TRUE))"""
    fit = fitted("meuse", method="reml")
    np.testing.assert_allclose(
        estimates(fit, "^root|^variance|^range|^scale"), [-2.567, 0.149, 192.5, 0.0487], 0.01
    )
    assert fit.summary()["sd"]["root"] == pytest.approx(0.235, 0.01)
    check_kriging(fit)


@pytest.mark.parametrize(
    "options",
    [
        {"method": "reml"},
        pytest.param(
            {"iterations": 4000, "burnin": 1000, "step": 3, "setseed": 1}, marks=pytest.mark.slow
        ),
    ],
)
def test_intervals_on_meuse_cover_in_cross_validation(options):
    data, inside = table("meuse"), []
    folds = np.random.default_rng(1).permutation(len(data)) % 10
    for fold in range(10):
        left_out = data[folds == fold]
        found = fitted("meuse", data=data[folds != fold], **options).predict(left_out)
        inside += left_out.logzinc.between(found.y_pqu2p5, found.y_pqu97p5).tolist()
    assert np.mean(inside) >= 0.9


def test_scotland_with_its_islands():
    """The model BYM gives 4.32 with sd 1.36."""
    fit = fitted("scotland", iterations=4000, burnin=1000, step=3, setseed=1)
    np.testing.assert_allclose(fit.summary().loc["AFF", ["estimate", "sd"]], [4.32, 1.36], 0.12)
    assert "western.isles, orkney, shetland" in " ".join(fit.notes)


@pytest.mark.slow
@pytest.mark.parametrize("name", FORMULAS)
def test_mcmc_at_default_settings(name):
    fit = fitted(name, setseed=1, predict=True)
    summary, model = fit.summary(), fit._fit.model
    if name == "glasgow":
        check_glasgow(fit)
        omitted = model.family.omitted(model.response, model.weights, np.empty(0)).sum()
        assert fit._results.prediction.dic - 2 * omitted == pytest.approx(10_388, abs=10)
    if name == "meuse":
        check_kriging(fit)
    published = {
        "scotland": {"AFF": 4.32},
        "sleepstudy": {
            "Days": 10.467,
            "variance of Subject(random)": 612.1,
            "variance of Days*Subject(random)": 35.07,
            "scale": 654.9,
        },
        "cairo": {"correlation of time(ar1)": 0.684},
        "meuse": {
            "root": -2.567,
            "range of x*y(matern)": 192.5,
            "variance of x*y(matern)": 0.149,
            "scale": 0.0487,
        },
    }
    for label, value in published.get(name, {}).items():
        assert summary["pqu10"][label] < value < summary["pqu90"][label]
