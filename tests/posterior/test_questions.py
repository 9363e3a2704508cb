"""Contrasts, exclusions, risks and labelled draws: against mgcv, and against each other."""

from functools import cache

import geopandas
import numpy as np
import pandas as pd
import pytest

import bayesx
from tests.combinations import data, regions
from tests.support import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::bayesx.BayesXWarning")
LIMIT = 4.5
NORMAL_DRAWS = 1000
"""REML's 2,000 draws come in opposite pairs."""
AS_MGCV = {"method": "reml", "bands": "conditional"}


def shipped(name):
    return pd.read_csv(ROOT / f"examples/data/{name}.raw", sep=" ")


def juice():
    return shipped("juice").head(1500).assign(f=lambda rows: np.where(rows["deal"], "on", "off"))


def agree(found, estimates, errors, draws):
    """Means and standard deviations, within the Monte Carlo errors of so many draws."""
    errors = np.array(errors)
    assert (np.abs(found["estimate"] - estimates) < LIMIT * errors / np.sqrt(draws)).all()
    np.testing.assert_allclose(found["sd"], errors, LIMIT / np.sqrt(2 * draws))


def test_log_rate_ratios_are_those_of_mgcv():
    """gam(deaths ~ offset(log(births)) + s(share, bs="ps", k=12), poisson, method="REML"), on our
    knots; differences of rows of the lpmatrix, with Vp."""
    table = shipped("sids").eval("share = nonwhite / births")
    fit = bayesx.fit(
        "deaths ~ offset(log(births)) + s(share, k=12)", table, family="poisson", **AS_MGCV
    )
    tables = {"share": [0.2, 0.4, 0.7]}, {"share": 0.1}
    found = fit.contrast(*tables, scale="linpred", exclude="offset")
    agree(
        found, [0.02711915, 0.10751078, 0.69716165], [0.0568669, 0.0737397, 0.0953189], NORMAL_DRAWS
    )
    ratios = fit.contrast(*tables, ratio=True, exclude="offset")
    np.testing.assert_allclose(
        np.log(ratios[["estimate", "pmed"]]), found[["estimate", "pmed"]], 1e-4
    )


def test_a_difference_curve_is_that_of_mgcv():
    """gam(log(sales) ~ f + s(price, by=f, bs="ps", k=8), method="REML"), on our knots."""
    fit, prices = (
        bayesx.fit("log(sales) ~ f + s(price, by=f, k=8)", juice(), **AS_MGCV),
        [1.8, 2, 2.5],
    )
    found = fit.contrast({"price": prices, "f": "on"}, {"price": prices, "f": "off"})
    agree(
        found, [0.48884155, 0.67536513, 0.1879671], [0.0771692, 0.0694976, 0.1505205], NORMAL_DRAWS
    )
    assert list(found) == list(fit.effect("price").drop(columns="f"))


def test_a_contrast_from_chains_is_that_of_mgcv():
    """gam(log(sales) ~ f * poly(price, 2))"""
    fit = bayesx.fit("log(sales) ~ f * poly(price, 2)", juice(), cores=1, setseed=1)
    found = fit.contrast(*({"price": [1.8, 2, 2.5], "f": f} for f in ("on", "off")))
    draws = fit.diagnostics()["ess_bulk"].min()
    agree(found, [0.46199352, 0.51464751, 0.48742457], [0.0608086, 0.0577080, 0.0778374], draws)


def test_an_average_marginal_effect_is_that_of_mgcv():
    """gam(delta ~ lev5fu * log(age) + sqrt(nodes), binomial), with 40,000 draws by rmvn."""
    table = shipped("colon")
    fit = bayesx.fit("delta ~ lev5fu * log(age) + sqrt(nodes)", table, family="binomial", **AS_MGCV)
    tables = table.assign(lev5fu=1), table.assign(lev5fu=0)
    agree(fit.contrast(*tables, average=True), [-0.11345723], [0.03328936], NORMAL_DRAWS)
    agree(fit.contrast(*tables, ratio=True, average=True), [0.78230765], [0.05981897], NORMAL_DRAWS)


@cache
def disease_map(method="mcmc"):
    """The map, the labels and the rows are each in another order."""
    table = data().assign(e=lambda rows: 3 * np.exp(rows["o"])).set_axis(range(1000, 700, -1))
    formula = "count ~ a + offset(log(e)) + s(x, k=6) + spatial(r) + (1 | r)"
    chain = {"iterations": 500, "burnin": 200, "chains": 2, "cores": 1, "ess": 0, "step": 1}
    options = chain | {"setseed": 1} if method == "mcmc" else {}
    maps = {"r": regions().iloc[::-1].set_crs(27700)}
    return table, bayesx.fit(formula, table, maps=maps, family="poisson", method=method, **options)


def test_labelled_draws_add_up_to_the_prediction():
    table, fit = disease_map()
    posterior, rows = fit.to_arviz().posterior, table.head(12)
    linear = posterior["FixedEffects1"]
    expected = [
        linear.sel(coefficient="const")
        + row.a * linear.sel(coefficient="a")
        + sum(
            draws.sel({draws.dims[2]: row.x if "pspline" in name else row.r})
            for name, draws in posterior.items()
            if name in ("f_x_pspline_values", "f_r_spatial", "f_r_random")
        )
        for row in rows.itertuples()
    ]
    expected = np.exp([each.values.ravel() for each in expected]).T
    np.testing.assert_allclose(
        fit.predict_draws(rows.drop(columns="e"), exclude="offset"), expected
    )
    found = fit.predict(rows, exclude=["offset(log(e))"], exceed=1)
    np.testing.assert_allclose(found["p_exceed"], (expected > 1).mean(axis=0))
    assert list(fit.to_arviz().log_likelihood["row"][:2]) == [1000, 999]


def test_a_regions_risk_is_its_expected_count_over_its_exposure():
    table, fit = disease_map()
    counts = pd.DataFrame(fit.predict_draws().T, table["r"]).groupby("r").sum()
    expected = counts.div(table.groupby("r")["e"].sum(), axis=0)
    found = fit.risk(exceed=1).set_index("r")
    np.testing.assert_allclose(found["estimate"], expected.mean(axis=1)[found.index])
    np.testing.assert_allclose(found["p_exceed"], (expected > 1).mean(axis=1)[found.index])
    relative = (expected / (counts.sum() / table["e"].sum())).mean(axis=1)
    np.testing.assert_allclose(fit.risk(relative=True)["estimate"], relative[found.index])


def test_answers_on_a_map_have_the_shapes_of_their_regions():
    (table, fit), shapes = disease_map(), regions().set_index("region").geometry
    for found, names in (
        (fit.predict(table.head()), table["r"].head()),
        (effect := fit.effect("spatial(r)"), effect["r"]),
        (groups := fit.effect("(1 | r)"), groups["r"]),
        (risk := fit.risk(), risk["r"]),
    ):
        assert isinstance(found, geopandas.GeoDataFrame) and found.crs.to_epsg() == 27700
        assert all(a.equals(b) for a, b in zip(found.geometry, shapes[names], strict=True))
    old = bayesx.fit(
        "count = r(spatial,map=m)", table, maps={"m": regions()}, family="poisson", method="reml"
    )
    assert type(old.effect("r")) is type(old.predict(table)) is pd.DataFrame
    assert isinstance(old.effect("r", geometry=True), geopandas.GeoDataFrame)


@pytest.mark.parametrize("method", ["mcmc", "reml"])
def test_names_of_terms(method):
    table, fit = disease_map(method)
    rows = table.head(4)

    def without(*names):
        return fit.predict(rows, exclude=names)["linpred"].to_numpy()

    for names in (
        ["x", "s(x)", "s(x, k=6)", "x(psplinerw2)", "psplinerw2"],
        ["random", "(1 | r)", "r(random)"],
        ["offset", "e", "log_e", "offset(log(e))"],
    ):
        for name in names[1:]:
            np.testing.assert_array_equal(without(name), without(names[0]))
    np.testing.assert_allclose(without("r"), without("random", "spatial(r)"))
    constant = fit.summary()["estimate"]["const"]
    np.testing.assert_allclose(without("a", "e", "x", "r"), constant)
    with pytest.raises(bayesx.BayesXError, match="unknown term 's\\(v\\)'"):
        without("s(v)")
    with pytest.raises(bayesx.BayesXError, match=r"r\(spatial\), r\(random\)"):
        fit.effect("r")


def test_a_surface_gives_its_margins_to_the_main_effects_also_when_they_are_excluded():
    table = data().eval("y = x * v / 10 + x + a")
    options = {"iterations": 60, "burnin": 30, "step": 1, "chains": 1, "ess": 0, "setseed": 1}
    fit = bayesx.fit("y ~ s(x, k=7) + s(v, k=8) + ti(x, v, k=6)", table, **options)
    rows, whole = table.head(5), fit.predict(table.head(5))["linpred"]
    for name in fit.effects:
        rest = fit.predict(rows, exclude=[name])["linpred"]
        np.testing.assert_allclose(whole - rest, fit.effect(name, at=rows)["estimate"], atol=1e-9)
    own = fit.effect("s(x)")
    pd.testing.assert_frame_equal(fit.effect("s(x)", at=own["x"]), own)


def test_a_new_group_cancels_in_a_contrast_and_two_new_groups_do_not():
    fit = bayesx.fit(
        "positive ~ a + (1 | r)",
        data().eval("positive = positive + x"),
        method="laplace",
        setseed=1,
    )
    slope, variance = fit.summary().loc["a"], fit.summary()["estimate"]["variance of r(random)"]
    same = fit.contrast({"a": 1, "r": "new"}, {"a": 0, "r": "new"}).iloc[0]
    np.testing.assert_allclose(same[["estimate", "sd"]], slope[["estimate", "sd"]])
    apart = fit.contrast({"a": 0, "r": "new"}, {"a": 0, "r": "newer"})
    assert apart["sd"][0] == pytest.approx(np.sqrt(2 * variance), rel=0.15)


def test_rows_of_a_field_that_are_drawn_apart_are_not_combined_in_silence():
    fit = bayesx.fit("positive ~ rw2(x)", data(), method="reml")
    with pytest.warns(bayesx.BayesXWarning, match="each new point on its own"):
        fit.contrast({"x": 11}, {"x": 10})


def test_a_hazard_ratio_needs_no_time():
    fit = bayesx.fit("Surv(time, t12) ~ a", data(), method="reml")
    found = fit.contrast({"a": 1}, {"a": 0}, ratio=True)["estimate"][0]
    assert found == pytest.approx(np.exp(fit.summary()["estimate"]["a"]))


def test_categories_have_a_contrast_each_and_draws_of_their_own_numbers():
    table = data().eval("level = 10 * level")
    fit = bayesx.fit("level ~ a", table, family="multinomial", method="reml")
    found = fit.contrast({"a": 1}, {"a": 0})
    assert len(found["quantity"]) == 3 and abs(found["estimate"].sum()) < 1e-9
    y, shares = fit.predict_draws({"a": 1}, "y"), fit.predict_draws({"a": 1})
    for k, name in enumerate(found["quantity"]):
        assert (y == int(name[2:])).mean() == pytest.approx(shares[:, 0, k].mean(), abs=0.05)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda fit, rows: fit.contrast(rows.head(2), rows.head(3)), "2 and 3 rows"),
        (lambda fit, rows: fit.contrast(rows, rows.drop(columns="a")), "only one of the two"),
        (lambda fit, rows: fit.contrast(rows, rows, scale="sigma"), "unknown quantity"),
        (lambda fit, rows: fit.predict(rows.drop(columns="e")), "lack the variable e"),
        (lambda fit, rows: fit.predict(rows, exceed="high"), "exceed cannot be"),
        (lambda fit, rows: fit.risk(pooled=True), "without a spacetime term"),
        (lambda fit, rows: fit.plot_prediction(rows), "Pass a grid as data="),
        (lambda fit, rows: bayesx.compare(fit, rows), "compare takes fits"),
    ],
)
def test_bad_questions(ask, message):
    table, fit = disease_map()
    with pytest.raises(bayesx.BayesXError, match=message):
        ask(fit, table)


def test_checks_as_data_are_under_the_index_of_the_data():
    table = data().assign(a=lambda rows: rows["a"].mask(rows.index < 2)).set_axis(range(300, 0, -1))
    fits = {
        f: bayesx.fit("count ~ a", table, family=f, method="laplace", setseed=1)
        for f in ("poisson", "zip")
    }
    for found in (fits["zip"].residuals(), fits["zip"].loo(pointwise=True), fits["zip"].predict()):
        assert found.index.equals(table.index[2:])
    ranked = bayesx.compare(fits)
    assert list(ranked.index) == ["zip", "poisson"] and ranked["difference"].iloc[1] < -10
    assert ranked["elpd_loo"]["zip"] == pytest.approx(
        fits["zip"].loo(pointwise=True)["elpd_loo"].sum()
    )
    zeros = {name: fit.ppcheck()["p_above"]["share of zeros"] for name, fit in fits.items()}
    assert zeros["poisson"] < 0.01 < zeros["zip"]


def test_the_full_dic_is_printed_beside_that_of_bayesx():
    from scipy import special, stats

    options = {"family": "poisson", "method": "laplace", "setseed": 1, "predict": True}
    fit, y = bayesx.fit("count = a", data(), **options), data()["count"].to_numpy()
    eta = fit.predict_draws(kind="linpred")
    deviance = -2 * stats.poisson.logpmf(y, np.exp([eta.mean(axis=0), *eta])).sum(axis=1)
    full = 2 * deviance[1:].mean() - deviance[0]
    printed = full - 2 * special.gammaln(y + 1).sum()
    assert f"DIC {printed:.2f}   with all constants {full:.2f}" in str(fit)
    assert fit.loo()["dic"] == pytest.approx(full)
    assert "constants" not in str(bayesx.fit("count ~ a", data(), **options))


def test_each_question_is_a_command(bench):
    bench.sids()
    formula = "deaths ~ offset(o) + s(share, k=6) + spatial(county)"
    bench.run(f"""b.regress {formula}, family=poisson method=laplace draws=100 setseed=1 using d
        dataset low
        low.set obs = 1
        low.generate share = 0.1""")
    fit = bayesx.Fit(bench["b"].results)
    rows = pd.DataFrame(bench["d"].table.columns)
    for command, expected in {
        'contrast d low, ratio exclude="offset county"': fit.contrast(
            rows, {"share": 0.1}, ratio=True, exclude=["offset", "county"]
        ),
        'effect share, at="0.1 0.2"': fit.effect("share", at=[0.1, 0.2]),
        "effect county(spatial),": fit.effect("county", geometry=False),
        "risk, exceed=0.002": pd.DataFrame(fit.risk(exceed=0.002).drop(columns="geometry")),
        "residuals,": fit.residuals(),
        "loo,": fit.loo(pointwise=True),
    }.items():
        bench.run(f"b.{command} outfile=a.csv replace")
        np.testing.assert_allclose(pd.read_csv("a.csv")[list(expected)], expected, 1e-6)
    bench.run("b.predict_draws if _n < 3, kind=linpred outfile=a.csv replace using d")
    np.testing.assert_allclose(
        pd.read_csv("a.csv"), fit.predict_draws(rows.head(2), "linpred"), 1e-6
    )
    bench.run("b.draws, outfile=a.csv replace\nb.to_arviz using a.nc")
    labelled = fit.to_arviz().posterior["f_county_spatial"].sel(county=37003)
    np.testing.assert_allclose(pd.read_csv("a.csv")["f_county_spatial_37003"], labelled[0], 1e-6)
    shown = bench.run("b.statement\nb.notes\nb.diagnostics\nb.ppcheck")
    assert all(text in shown for text in ("setseed=1 ", "no notes", "pareto_k", "share of zeros"))
    bench.run(
        'b.plotnonp "s(share)", response\nb.drawmap county, ratio\nb.plotrisk\nb.plotprediction'
    )
    assert "unknown or ambiguous effect 'shore'" in bench.error("b.plotnonp shore")
