"""Statements about a function as a whole."""

import numpy as np
import pytest
from scipy import special, stats

from bayesx.inference.mcmc.run import run_chain
from bayesx.inference.mcmc.settings import SamplerSettings
from bayesx.posterior.statements import (
    function_draws,
    pseudo_contour_probability,
    simultaneous_bands,
)
from bayesx.posterior.summaries import Levels, summarise_chunks
from tests.inference.mcmc.exactness import with_priors
from tests.support import SHARED, SHORT, model_of, needs_shared, read

X = np.linspace(0, 1, 200)


@pytest.mark.slow
def test_simultaneous_bands_hold_their_level_and_pointwise_ones_do_not():
    """Functions come from the prior, so a band of level p holds the truth with probability p."""
    rng, x, inside = np.random.default_rng(1), np.linspace(0, 1, 40), []
    formula = "y = x(psplinerw1,nrknots=10), family=gaussian constscale scale=0.25"
    for _ in range(150):
        term = model_of(formula, {"x": x, "y": x}).predictors[0].terms[1]
        beta = np.cumsum(rng.normal(0, rng.gamma(4) ** -0.5, term.size))
        truth = term.basis(x) @ (beta - term.centrings[0].weights @ beta)
        model = with_priors(model_of(formula, {"x": x, "y": rng.normal(truth, 0.5)}), 4, 1)
        (effect,) = run_chain(model, SamplerSettings(600, 0, 1, seed=1)).effects
        pointwise = summarise_chunks(function_draws(effect, x), Levels())
        for bounds in (simultaneous_bands(effect, x, pointwise).quantiles, pointwise.quantiles):
            inside += [np.all((bounds[i] <= truth) & (truth <= bounds[4 - i])) for i in (0, 1)]
    counts = np.reshape(inside, (150, 4)).sum(axis=0)
    assert stats.binomtest(counts[0], 150, 0.95).pvalue > 1e-3
    assert stats.binomtest(counts[1], 150, 0.8).pvalue > 1e-3
    assert counts[2] < 0.7 * 150


def test_files_of_a_curve(bench):
    rng = np.random.default_rng(1)
    bench.data(x=X, y=rng.poisson(np.exp(3 + np.sin(2 * np.pi * X))))
    term = "x(psplinerw2,derivative,marginal,extremes,simultaneous,gridsize=31,uppergrid=1.5)"
    assert "argmax" in bench.run(
        f"bayesreg b\nb.regress y = {term}, family=poisson {SHORT} using d"
    )
    fit, stem = bench["b"].results.fit, "output/b_f_x_pspline"
    curve, slope = read(f"{stem}.res"), read(f"{stem}_derivative.res")
    draws = fit.effects[0].term.basis(curve["x"]) @ fit.effects[0].coefficients.T
    np.testing.assert_allclose(
        read(f"{stem}_marginal.raw")["pmean"],
        np.exp(draws + fit.draws.predictors[0].coefficients[:, 0]).mean(1),
        rtol=1e-5,
    )
    assert slope["pcat95"][[2, 10, 18]].tolist() == [1, -1, 1]
    assert (read(f"{stem}_simultaneous.raw")["pqu97p5"] > curve["pqu97p5"]).all()
    widths = curve["pqu97p5"] - curve["pqu2p5"]
    assert (np.diff(widths[20:]) > 0).all() and widths[-1] > 10 * widths[10]

    bench.run(f"b.regress y = x(psplinerw2,extremes), family=poisson {SHORT} using d")
    extremes = read(f"{stem}_extremes.raw")
    assert extremes["varname"] == ["maximum", "argmax", "minimum", "argmin"]
    assert (np.abs(extremes["pmean"] - [1, 0.25, -1, 0.75]) < 4 * extremes["pstd"]).all()
    assert extremes["pstd"].max() < 0.1


@pytest.mark.parametrize("kind", ["psplinerw2", "tpsplinerw2,nu=5"])
def test_a_forecast_continues_the_walk(kind):
    data = {"x": X, "y": np.sin(5 * X) + np.random.default_rng(1).normal(0, 0.2, 200)}
    model = model_of(f"y = x({kind},gridsize=10,uppergrid=1.3), family=gaussian", data)
    (effect,) = run_chain(model, SamplerSettings(2200, 200, 1, seed=1)).effects
    variances = np.array([effect.increment_variances(draw)[-1] for draw in range(2000)])
    steps = np.diff(effect.coefficients[:, -3:], 2)[:, 0] / np.sqrt(variances)
    assert effect.term.size > 22
    assert stats.kstest(steps[::5], "norm").pvalue > 1e-4


def test_marginal_effects_of_categories(bench):
    rng = np.random.default_rng(1)
    bench.data(x=X, y=np.digitize(rng.normal(3 * X), [1, 2]))
    bench.run(
        "bayesreg b\n"
        "b.regress y = x(psplinerw2,marginal), family=cumprobit modeonly predict using d"
    )
    rows = read("output/b_predictmean.raw")
    np.testing.assert_allclose(
        read("output/b_f_x_pspline_marginal_2.raw")["pmean"], rows["mu_2"], atol=1e-6
    )
    bench.run("b.regress y = x(psplinerw2,marginal), family=multinomial modeonly predict using d")
    rows = read("output/b_predictmean.raw")
    np.testing.assert_allclose(
        read("output/b_f_2_x_pspline_marginal.raw")["pmean"], rows["mu_2"], atol=1e-6
    )


def test_contour_probabilities_of_a_gaussian_posterior_are_chi_square_tails():
    data = {"x": X, "y": 0.5 * X + 0.2 * np.sin(9 * X) + np.random.default_rng(3).normal(size=200)}
    formula = (
        "y = x(psplinerw1,nrknots=5,lambda=3,contourprob=2), family=gaussian constlambda constscale"
    )
    fit = run_chain(model_of(formula, data), SamplerSettings(3000, 0, 1, seed=1))
    built = fit.effects[0].term
    x = built.basis(X).toarray()
    covariance = np.linalg.inv(x.T @ x + 3 * built.prior.penalty.toarray())
    for order in (1, 2):
        d = np.diff(np.eye(built.size), order, axis=0)
        mean = d @ covariance @ x.T @ data["y"]
        exact = special.gammaincc(
            len(d) / 2, mean @ np.linalg.solve(d @ covariance @ d.T, mean) / 2
        )
        assert np.abs(fit.contours[0][order, :3] - exact).max() < 4.5 * np.sqrt(
            exact * (1 - exact) / 3000
        )


def test_the_pseudo_contour_probability_of_independent_normals():
    draws = np.random.default_rng(1).normal([2, 0.5, -1], size=(40_000, 3))
    assert pseudo_contour_probability(draws) == pytest.approx(
        1 - (2 * special.ndtr(2) - 1) ** 3, abs=0.01
    )


@pytest.mark.parametrize(
    "family", ["binomial", "binomialprobit", "cumprobit", "multinomial", "multinomialprobit"]
)
def test_contour_probabilities_in_latent_gaussian_models(family):
    x = np.linspace(-1, 1, 500)
    data = {"x": x, "y": np.random.default_rng(1).normal(3 * x**2 - 1) > 0}
    model = model_of(f"y = x(psplinerw2,nrknots=6,contourprob=3), family={family}", data)
    table = run_chain(model, SamplerSettings(900, 300, 2, seed=1)).contours[0]
    assert table[:3, 0].max() < 0.02 and table[3, 0] > 0.3


@pytest.mark.slow
@needs_shared
def test_zambia_has_the_contour_probabilities_of_the_thesis(bench):
    bench.run(f"""dataset d
        d.infile using {SHARED}/data/zambia.raw
        map m
        m.infile using {SHARED}/data/zambia.bnd
        bayesreg b
        delimiter = ;
        b.regress hazstd = rcw + edu1 + edu2 + tpr + sex + bmi(psplinerw2,contourprob=4)
          + agc(psplinerw2,contourprob=4) + district(spatial,map=m) + district(random),
          family=gaussian iterations=22000 step=5 setseed=1 using d;""")
    published = {  # Brezger (2004), Table 4.3
        "bmi": [[0.29, 0.38, 1, 1, 1], [0.30, 0.42, 1, 1, 1], [0, 0.45, 1, 1, 1]],
        "agc": [[0, 0, 0, 0.09, 0.84], [0, 0, 0, 0.12, 0.87], [0, 0, 0.83, 1, 1]],
    }
    for name, expected in published.items():
        table = read(f"output/b_f_{name}_pspline_contour.res")
        np.testing.assert_allclose(
            [table[k] for k in ("contourprob", "mean(log)", "pseudo")], expected, atol=0.1
        )
