"""marginal=laplace against finite differences and mgcv; and what REML says of its uncertainty."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats

import bayesx
from bayesx.inference.latent.laplace import LaplaceMarginal
from bayesx.linalg import rows
from tests.combinations import Case, families_of, fitted
from tests.support import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::bayesx.BayesXWarning")
LAPLACE = {"method": "reml", "marginal": "laplace"}


def shipped(name):
    data = pd.read_csv(ROOT / f"examples/data/{name}.raw", sep=r"\s+")
    return data.eval("o = log(births)\nshare = nonwhite / births") if name == "sids" else data


@pytest.mark.parametrize("size", [30, 400, 1600])
def test_the_passes_over_the_rows_equal_dense_products(size):
    rng, count = np.random.default_rng(size), 150
    matrix = sparse.random_array((2 * count, size), density=6 / size, format="csr", rng=rng)
    first, second = np.split(matrix.toarray(), 2)
    own, across = rng.normal(size=(2, count)), rng.normal(size=count)
    products = rows.RowProducts(matrix, 2)
    gram = first.T * own[0] @ first + second.T * own[1] @ second
    gram += first.T * across @ second + second.T * across @ first
    found = products.gram(np.array([[own[0], across], [across, own[1]]]))
    np.testing.assert_allclose(found, gram[products.entries], atol=1e-12)
    assert np.isclose(np.abs(found).sum(), np.abs(np.tril(gram)).sum())
    inverse = (root := rng.normal(size=(size, size))) + root.T
    expected = [[(a @ inverse * b).sum(axis=1) for a in (first, second)] for b in (first, second)]
    np.testing.assert_allclose(products.covariances(inverse[products.entries]), expected, atol=1e-9)


def test_the_sums_do_not_depend_on_the_threads(monkeypatch):
    monkeypatch.setattr(rows, "_ROWS_AT_ONCE", 100)
    rng = np.random.default_rng(1)
    matrix = sparse.random_array((1000, 20), density=0.3, format="csr", rng=rng)
    weights = rng.random((1, 1, 1000))
    one, three = (rows.RowProducts(matrix, 1, threads).whole_gram(weights) for threads in (1, 3))
    np.testing.assert_array_equal(one.toarray(), three.toarray())
    np.testing.assert_allclose(one.toarray(), (matrix.T * weights[0, 0] @ matrix).toarray())


TERMS = {"poisson": "series", "gaussian": "normal", "cox": "baseline", "cumlogit": "catspecific"}


@pytest.mark.parametrize("family", families_of("marginal"))
def test_the_gradient_is_that_of_the_objective(family):
    model = fitted(Case("marginal", family, TERMS.get(family, "random")), maxit=1)._fit.model
    with np.errstate(all="ignore"):
        marginal = LaplaceMarginal(model, True)
        theta = marginal.theta + 0.1
        assert np.isfinite(marginal.objective(theta))
        gradient, direction = marginal.gradient(), np.cos(np.arange(len(theta)))
        direction[np.flatnonzero(marginal.ranges.held)] = 0
        up, down = (marginal.objective(theta + x * direction) for x in (1e-3, -1e-3))
    assert gradient @ direction == pytest.approx((up - down) / 2e-3, abs=2e-3, rel=1e-4)


def test_binary_splines_equal_mgcv():
    """gam(kyphosis ~ number + s(age, bs="ps", k=22) + s(start, ...), method="REML")"""
    formula = "kyphosis = number + age(psplinerw2) + start(psplinerw2)"
    fit = bayesx.fit(
        formula, shipped("kyphosis"), family="binomial", bands="conditional", **LAPLACE
    )
    table, tests = fit.summary(), fit.tests()
    np.testing.assert_allclose(table.loc["number", ["estimate", "sd"]], [0.33189, 0.235392], 1e-4)
    deviations = table.filter(like="variance", axis=0)[["pqu2p5", "estimate", "pqu97p5"]] ** 0.5
    vcomp = [[0.073853, 0.271132, 0.995396], [0.039543, 0.194688, 0.958526]]
    np.testing.assert_allclose(deviations, vcomp, 2e-3)
    np.testing.assert_allclose(tests[["df", "ref_df"]], [[2.5165, 3.1584], [2.2130, 2.7518]], 1e-3)
    np.testing.assert_allclose(tests["p"], [0.0937, 0.0179], 0.1)  # mgcv weights the rows


def test_counts_equal_mgcv():
    data = shipped("sids")
    formula = "deaths = o(offset) + period + share(psplinerw2)"
    scale = bayesx.fit(formula, data, family="nbinomial", method="reml").summary().loc["scale"]
    np.testing.assert_allclose(scale[["estimate", "sd"]], [14.1985, 14.1985 * 0.301258], 3e-3)
    formula = "deaths = o(offset) + period + county(random)"
    table = bayesx.fit(formula, data, family="poisson", **LAPLACE).summary()
    deviation = table.iloc[-1][["pqu2p5", "estimate", "pqu97p5"]] ** 0.5
    np.testing.assert_allclose(deviation, [0.237243, 0.310254, 0.405735], 1e-3)


def test_normal_errors_have_the_intervals_and_the_test_of_mgcv():
    given = "accel = times(psplinerw2)", shipped("mcycle")
    plain, wide = (
        bayesx.fit(*given, family="gaussian", **x) for x in ({"method": "reml"}, LAPLACE)
    )
    deviations = plain.summary().iloc[1:][["pqu2p5", "estimate", "pqu97p5"]] ** 0.5
    vcomp = [[26.4711, 41.2136, 64.1666], [19.9203, 22.6044, 25.6502]]
    np.testing.assert_allclose(deviations, vcomp, 1e-3)
    assert plain.tests()["chi2"].iloc[0] == pytest.approx(35.5007 * 13.2907, 1e-3)
    ratios = wide.effect("times")["sd"] / plain.effect("times")["sd"]
    assert ratios.min() >= 1 and 1.03 < ratios.max() < 1.06


def test_the_bands_gain_what_refits_at_other_variances_show():
    """With one variance, the further variance of a curve is its slope in log lambda, squared, times
    the variance of that."""
    data, options = shipped("kyphosis"), {"family": "binomial"}
    fits = [
        bayesx.fit("kyphosis = age(psplinerw2)", data, bands=bands, **options, **LAPLACE)
        for bands in ("unconditional", "conditional")
    ]
    variance, error = fits[0].summary().iloc[-1][["estimate", "sd"]]
    modes = [
        bayesx.fit(
            f"kyphosis = age(psplinerw2,lambda={x / variance})", data, modeonly=True, **options
        )
        for x in np.exp([-0.01, 0.01])
    ]
    slopes = (modes[1].effect("age")["estimate"] - modes[0].effect("age")["estimate"]) / 0.02
    gained = fits[0].effect("age")["sd"] ** 2 - fits[1].effect("age")["sd"] ** 2
    expected = (slopes - slopes.mean()) ** 2 / ((variance / error) ** 2 + 0.1)
    np.testing.assert_allclose(gained, expected, 0.01, 1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("family", ["gaussian", "poisson"])
def test_the_test_of_a_smooth_keeps_its_size_and_has_power(family):
    rng, found = np.random.default_rng(1), []
    for _ in range(60):
        x, z = rng.random((2, 200))
        mean = 1 + 0.6 * np.sin(6 * x)
        y = rng.normal(mean) if family == "gaussian" else rng.poisson(np.exp(mean))
        formula = "y = x(psplinerw2,nrknots=8) + z(psplinerw2,nrknots=8)"
        fit = bayesx.fit(formula, {"x": x, "z": z, "y": y}, family=family, method="reml")
        found.append(fit.tests()["p"].to_numpy())
    present, absent = np.transpose(found)
    assert np.median(present) < 1e-3
    assert stats.kstest(absent, "uniform").pvalue > 1e-4


def test_pql_says_when_it_misleads_and_laplace_does_better():
    rng, group = np.random.default_rng(1), np.repeat(np.arange(300), 5)
    data = {"g": group, "y": 1 * (rng.normal(0, 2, 300)[group] + rng.logistic(size=1500) > 0)}
    quasi = bayesx.fit("y = g(random)", data, family="binomial", method="reml")
    laplace = bayesx.fit("y = g(random)", data, family="binomial", **LAPLACE)
    assert any("too small a variance" in note for note in quasi.notes)
    assert ["bias the intercept" in note for note in laplace.notes] == [True]
    assert quasi.summary().iloc[-1]["pqu97p5"] < 4 < laplace.summary().iloc[-1]["pqu97p5"]
    data["y"] = 1 * (rng.normal(0, 0.5, 300)[group] + rng.normal(size=1500) > 0)
    assert bayesx.fit("y = g(random)", data, family="binomialprobit", method="reml").notes
    counts = "deaths = o(offset) + county(random)", shipped("sids")
    assert not bayesx.fit(*counts, family="poisson", method="reml").notes


def test_a_dispersion_that_the_data_do_not_need_is_named():
    rng = np.random.default_rng(1)
    data = {"x": rng.normal(size=300), "y": rng.binomial(10, 0.3, 300)}
    fit = bayesx.fit("y = x", data, family="nbinomial", method="reml")
    assert "levels off" in " ".join(fit.notes) and "not converged" not in str(fit)
    poisson = bayesx.fit("y = x", data, family="poisson", method="reml")
    np.testing.assert_allclose(fit.summary().iloc[:2], poisson.summary(), 1e-3)


def test_a_search_that_is_drawn_to_a_vanishing_mode_says_so():
    """A group of zeros has a low mean or extra zeros, and one of those two modes can vanish."""
    widest = {True: [], False: []}
    for seed in range(25):
        rng, group = np.random.default_rng(seed), np.arange(300) // 2
        x, effects = rng.normal(size=300)[group], rng.normal(0, 1.3, 300)[group]
        counts = rng.poisson(np.exp(1.5 + x + effects + rng.normal(size=300)))
        data = {"y": counts, "x": x, "g": group, "w": rng.integers(1, 4, 300)}
        fit = bayesx.fit("y = x + g(random) weight w", data, family="zip", **LAPLACE)
        if "not converged" not in str(fit) or "nearly flat" in " ".join(fit.notes):
            widest["not converged" in str(fit)].append(fit.effect("g")["sd"].max())
    assert len(widest[True]) < 5
    assert max(widest[False]) < 2.5 < max(widest[True])


def test_what_cannot_be_done_is_refused_by_name():
    data = shipped("sids")
    with pytest.raises(bayesx.BayesXError, match="marginal=pql cannot fit"):
        bayesx.fit("deaths = share", data, family="nbinomial", method="reml", marginal="pql")
    with pytest.raises(bayesx.BayesXError, match="only a fit by REML"):
        bayesx.fit("deaths = share", data, family="poisson", modeonly=True).tests()
