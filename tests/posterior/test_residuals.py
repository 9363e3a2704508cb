"""Residuals of a true model are standard normal, however much each row weighs in its own fit."""

import numpy as np
import pytest
from scipy import stats

import bayesx
from bayesx.posterior.checks.replicates import replicates
from bayesx.posterior.checks.residuals import quantile_residuals
from tests.inference.mcmc.exactness import LIMIT
from tests.support import CHAIN, lattice

pytestmark = pytest.mark.filterwarnings("ignore::bayesx.BayesXWarning")
N = 900


def residuals_of(fit):
    rng = np.random.default_rng(1)
    return quantile_residuals(fit._results.fit.sample(rng), rng)[1:]


def departure(fit):
    """The largest error, in standard errors: of the mean, the variance and the trend."""
    predictor, r = residuals_of(fit)
    scores = r.mean(), (r.var() - 1) / np.sqrt(2), np.corrcoef(predictor, r)[0, 1]
    return np.abs(scores).max() * np.sqrt(len(r))


def true_model(name):
    rng, row = np.random.default_rng(1), np.arange(1, N + 1)
    x, own = rng.normal(size=N), rng.normal(0, 0.8, N)
    data = {"x": x, "row": row, "pair": (row + 1) // 2, "trials": np.full(N, 40)}
    if name == "poisson":
        return "y = x + row(random)", data | {"y": rng.poisson(np.exp(4 + x / 2 + own))}, {}
    if name == "binomial":
        y = rng.binomial(40, 1 / (1 + np.exp(-x - own)))
        return "y = x + row(random)", data | {"y": y}, {"weight": "trials"}
    if name == "gaussian":
        return "y = x + pair(random)", data | {"y": rng.normal(x + 3 * own[data["pair"]])}, {}
    time = rng.exponential(np.exp(-x - 2 * own))
    data |= {"t": np.minimum(time, 3), "y": 1 * (time < 3)}
    return (
        "y = t(baseline,constlambda,lambda=1e5) + x + row(random,constlambda,lambda=0.39)",
        data,
        {},
    )


@pytest.mark.parametrize("method", [{"method": "reml"}, CHAIN])
@pytest.mark.parametrize("family", ["poisson", "binomial", "gaussian"])
def test_a_true_model_with_effects_of_its_rows_passes(family, method):
    formula, data, options = true_model(family)
    assert departure(bayesx.fit(formula, data, family=family, **options, **method)) < LIMIT


def test_a_true_hazard_with_a_frailty_for_each_row_passes():
    formula, data, _ = true_model("cox")
    assert departure(bayesx.fit(formula, data, family="cox", **CHAIN)) < LIMIT


def test_a_true_field_with_a_row_in_each_region_passes(bench):
    rng, regions = np.random.default_rng(1), lattice(30)
    strengths, directions = np.linalg.eigh(np.diag(regions.neighbour_counts) - regions.adjacency)
    field = directions[:, 1:] @ rng.normal(0, strengths[1:] ** -0.5)
    bench.data(r=regions.codes, y=rng.poisson(np.exp(4 + field / 2)))
    bench.run("map m\nremlreg r")
    bench["m"].regions = regions
    bench.run("r.regress y = r(spatial,map=m) + r(random), family=poisson using d")
    residuals = quantile_residuals(bench["r"].results.fit.sample(rng), rng).scores
    assert abs(residuals.var() - 1) < LIMIT * np.sqrt(2 / N)


def test_a_false_model_fails():
    _, data, _ = true_model("poisson")
    assert departure(bayesx.fit("y = x", data, family="poisson", method="reml")) > 3 * LIMIT
    skewed = np.random.default_rng(1).poisson(np.exp(3 + stats.expon.rvs(size=N, random_state=1)))
    fit = bayesx.fit("y = row(random)", data | {"y": skewed}, family="poisson", method="reml")
    assert stats.skew(residuals_of(fit)[1]) > LIMIT * np.sqrt(6 / N)


def test_gaussian_residuals_are_those_of_leaving_one_out():
    rng = np.random.default_rng(1)
    x = np.column_stack([np.ones(40), rng.normal(size=(40, 15))])
    y, names = rng.normal(size=40), [f"x{j}" for j in range(15)]
    data = dict(zip(names, x.T[1:], strict=True)) | {"y": y}
    fit = bayesx.fit(f"y = {' + '.join(names)}", data, family="gaussian", method="reml")
    hat = x @ np.linalg.pinv(x)
    left_out = y - (y - hat @ y) / (1 - hat.diagonal())
    assert np.abs(residuals_of(fit)[0] - left_out).mean() < 0.1 * np.abs(hat @ y - left_out).mean()


def test_checks_count_rows_by_their_frequencies():
    data = {"x": [0, 0, 1, 1], "y": [0, 1, 0, 1], "w": [900, 100, 600, 400]}
    fit = bayesx.fit("y = x", data, weight="w", weighttype="frequency", method="reml")
    assert departure(fit) < LIMIT
    rng = np.random.default_rng(1)
    y, copies = replicates(fit._results.fit.sample(rng), rng)
    assert y.mean() == 0.25 and copies.mean() == pytest.approx(0.25, abs=0.005)


def test_an_outlier_stands_out_as_far_as_it_lies():
    y = np.r_[np.random.default_rng(1).normal(size=2000), 4.5, -6.0]
    found = bayesx.fit("y ~ 1", {"y": y}, method="reml").residuals()["residual"]
    np.testing.assert_allclose(found, (y - y.mean()) / y.std(ddof=1), atol=0.02)
