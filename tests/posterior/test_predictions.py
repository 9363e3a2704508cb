"""`mu` is the mean of the response, and a field is least certain far from its data."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

import bayesx
from tests.support import CHAIN, SHARED, heard, needs_shared, read

pytestmark = pytest.mark.filterwarnings("ignore::bayesx.BayesXWarning")


def spread(found):
    return (found["linpred_pqu97p5"] - found["linpred_pqu2p5"]).to_numpy() / (2 * 1.96)


@pytest.mark.parametrize("variant", ["zip", "zinb"])
def test_the_mean_of_inflated_counts_has_the_zeros(tmp_path, variant):
    rng = np.random.default_rng(1)
    data = {"y": rng.poisson(6, 500) * (rng.random(500) < 0.6)}
    options = {"zipdistopt": variant, "predict": True, "outfile": tmp_path / "m"}
    fit = bayesx.fit("y = const", data, family="zip", **options, **CHAIN)
    assert fit.predict(data)["mu"][0] == pytest.approx(data["y"].mean(), 0.01)
    count_part = read(tmp_path / "m_predictmean.raw")["mu"][0]  # as in BayesX
    assert count_part == pytest.approx(data["y"][data["y"] > 0].mean(), 0.02)


@pytest.mark.parametrize("method", [{"method": "reml"}, {"modeonly": True}, CHAIN])
def test_a_lognormal_mean_follows_the_weight(method):
    rng, w = np.random.default_rng(1), np.tile([10.0, 40, 40], 2000)
    data = {"y": rng.normal(1, np.sqrt(10 / w)), "w": w}
    fit = bayesx.fit("y = const", data, family="lognormal", weight="w", **method)
    found = fit.predict({"w": [10, 40]})["mu"]
    np.testing.assert_allclose(found, np.exp([1.5, 1.125]), 0.04)
    unweighted, said = heard(fit.predict, {"other": [0]})
    assert unweighted["mu"][0] == found[1] and "median, 40" in said


def test_reml_gives_the_mean_at_its_mode_but_averages_over_new_groups():
    rng, day = np.random.default_rng(1), np.arange(100)
    data = {"day": day, "y": rng.poisson(200 * np.exp(-(((day - 80) / 8) ** 2)))}
    found = bayesx.fit("y = day(psplinerw2)", data, family="poisson", method="reml").predict(data)
    np.testing.assert_allclose(found["mu"], np.exp(found["linpred"]))
    assert spread(found).max() > 4  # where the mean of exp would be far above its interval

    group = np.arange(400) % 40
    data = {"g": group, "y": rng.poisson(np.exp(2 + rng.normal(0, 0.7, 40)[group]))}
    fit = bayesx.fit("y = g(random)", data, family="poisson", method="reml")
    const, variance = fit.summary()["estimate"]
    assert fit.predict({"g": [-1]})["mu"][0] == pytest.approx(np.exp(const + variance / 2), 0.04)


def field_sample():
    rng = np.random.default_rng(1)
    sites = np.vstack([[[0, 0], [1, 1]], rng.random((58, 2))])
    field = np.linalg.cholesky(np.exp(-cdist(sites, sites) / 0.1)) @ rng.normal(size=60)
    data = pd.DataFrame(np.tile(sites, (3, 1)), columns=["u", "v"])
    return data.assign(y=np.tile(field, 3) + rng.normal(0, 0.4, 180))


@pytest.mark.parametrize("method", [{"method": "reml"}, CHAIN | {"variances": "reml"}])
def test_kriging_with_every_knot_is_universal_kriging(method):
    data, reach = field_sample(), np.sqrt(2) / 14
    formula = "y = u*v(kriging,full,nu=0.5,maxdist=14,gridsize=10)"
    fit = bayesx.fit(formula, data, family="gaussian", **method)
    _, sill, nugget = fit.summary()["estimate"]
    new = np.vstack([np.random.default_rng(2).uniform(-0.5, 1.5, (200, 2)), data[["u", "v"]][:9]])
    sites = data[["u", "v"]].to_numpy()
    precision = np.linalg.inv(sill * np.exp(-cdist(sites, sites) / reach) + nugget * np.eye(180))
    across = sill * np.exp(-cdist(new, sites) / reach)
    level, rest = precision.sum(axis=0) / precision.sum(), 1 - across @ precision.sum(axis=1)
    mean = (across @ precision + np.outer(rest, level)) @ data["y"]
    variance = sill - (across @ precision * across).sum(axis=1) + rest**2 / precision.sum()
    found = fit.predict(pd.DataFrame(new, columns=["u", "v"]))
    np.testing.assert_allclose(found["linpred"], mean, atol=0.04)
    np.testing.assert_allclose(spread(found), np.sqrt(variance), 0.12)

    grid = fit.effect(fit.effects[0])
    distance = cdist(grid[["u", "v"]], sites).min(axis=1)
    assert np.corrcoef(distance, grid["sd"])[0, 1] > 0.7


def test_few_knots_widen_the_intervals_and_leave_the_fitted_means(tmp_path):
    data = field_sample().assign(n=lambda d: np.rint(np.exp(1 + d["y"] / 2)))
    options = {"family": "poisson", "predict": True, "outfile": tmp_path / "m"}
    fit = bayesx.fit("n = u*v(kriging,nrknots=15,nu=0.5)", data, **options, **CHAIN)
    found = fit.predict(data)
    np.testing.assert_allclose(found["mu"], read(tmp_path / "m_predictmean.raw")["mu"], 1e-4)
    knots = np.column_stack([*read(tmp_path / "m_f_u_v_kriging_knots.raw").values()])
    distance = cdist(data[["u", "v"]], knots).min(axis=1)
    assert spread(found)[distance > 0.1].mean() > 1.3 * spread(found)[distance < 1e-4].mean()


@needs_shared
def test_the_meuse_agrees_with_exact_kriging():
    """The table is at nlme's range of 192.5 m; the largest distance is 4440.76 m."""
    data, grid, exact = (
        pd.read_csv(SHARED / f"data/field/meuse{name}.csv") for name in ("", "_grid", "_kriged")
    )
    data = data[["x", "y"]].assign(z=np.log(data["zinc"]), root=np.sqrt(data["dist"]))
    formula = f"z = root + x*y(kriging,full,nu=0.5,maxdist={4440.76 / 192.5})"
    fit = bayesx.fit(formula, data, family="gaussian", method="reml")
    found = fit.predict(grid[["x", "y"]].assign(root=np.sqrt(grid["dist"])))
    np.testing.assert_allclose(found["linpred"], exact["mean"], atol=0.002)
    np.testing.assert_allclose(spread(found), exact["sd"], 0.12)


@pytest.mark.parametrize(("family", "equation"), [("normal", " : sigma2 = x"), ("gamma", "")])
def test_the_interval_of_a_new_response_follows_a_large_unit(family, equation):
    rng = np.random.default_rng(1)
    x, y = rng.random(300), rng.gamma(5, size=300)
    options = {"family": family, "method": "reml"}
    fits = (bayesx.fit(f"y = x{equation}", {"x": x, "y": y * k}, **options) for k in (1, 1e15))
    small, large = (fit.predict({"x": [0.5]})[["y_pqu10", "y_pqu90"]] for fit in fits)
    np.testing.assert_allclose(large / 1e15, small, rtol=0.1)
