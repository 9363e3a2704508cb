"""method=laplace against quadrature and chains, and its checks of itself."""

import numpy as np
import pytest
from scipy import special, stats

import bayesx
from bayesx.inference.laplace import integration
from bayesx.inference.laplace.proposals import Proposal
from bayesx.inference.latent.laplace import LaplaceMarginal
from tests.inference.laplace.test_marginal import shipped
from tests.support import model_of

pytestmark = pytest.mark.filterwarnings("ignore::bayesx.BayesXWarning")
LAPLACE = {"method": "laplace", "setseed": 1}


def distrusted(fit):
    return any("not to be trusted" in note and "MCMC" in note for note in fit.notes)


@pytest.mark.parametrize("has_tails", [True, False])
def test_a_proposal_has_the_density_from_which_it_draws(has_tails):
    root, scales = np.array([[1, 0.5], [0.2, 2]]), np.array([[1.2, 2], [1.5, 1.1]])
    proposal = Proposal(np.array([1.0, -2]), root, *scales, has_tails)
    points = proposal.draw(np.random.default_rng(1), 4000)
    target = stats.multivariate_normal([1.3, -2], root @ root.T)
    weights = np.exp(target.logpdf(points) - proposal.log_density(points))
    assert weights.mean() == pytest.approx(1, abs=0.02)
    np.testing.assert_allclose(weights @ points / weights.sum(), target.mean, atol=0.05)


def grouped_counts(groups, level):
    rng = np.random.default_rng(2)
    return rng.poisson(np.exp(level + rng.normal(0, 0.7, groups)))


def exact_moments(y):
    """Returns the means and deviations of the intercept, the log variance and the first effect."""
    levels, logs = np.meshgrid(np.linspace(-1, 3, 201), np.linspace(-3, 2, 101))
    values, counts = np.unique(y, return_counts=True)
    z = np.linspace(-7, 7, 141)
    effects = np.exp(logs / 2)[..., None] * z
    eta = levels[..., None] + effects
    joint = {each: each * eta - np.exp(eta) - z**2 / 2 for each in values}
    log_density = -logs - 0.5 * np.exp(-logs)
    for each, count in zip(values, counts, strict=True):
        log_density += count * special.logsumexp(joint[each], axis=-1)
    mass = special.softmax(log_density)
    first = mass[..., None] * special.softmax(joint[y[0]], axis=-1)
    pairs = (mass, levels), (mass, logs), (first, effects)
    means, squares = (np.array([(p * x**k).sum() for p, x in pairs]) for k in (1, 2))
    return means, np.sqrt(squares - means**2)


def errors_against_quadrature(y):
    data = {"y": y, "g": np.arange(len(y))}
    fit = bayesx.fit("y = g(random,a=1,b=0.5)", data, family="poisson", **LAPLACE)
    own = fit._fit.draws.predictors[0]
    draws = np.array(
        [own.coefficients[:, 0], -np.log(own.hyperparameters[:, 0]), own.coefficients[:, 1]]
    )
    means, deviations = exact_moments(y)
    return fit, (draws.mean(axis=1) - means) / deviations, draws.std(axis=1) / deviations


def test_counts_have_the_posterior_of_quadrature():
    fit, errors, ratios = errors_against_quadrature(grouped_counts(150, 1))
    assert np.abs(errors).max() < 0.1 and np.abs(ratios - 1).max() < 0.1 and not distrusted(fit)


def test_that_test_fails_without_the_correction_of_the_mean(monkeypatch):
    def mode(marginal):
        return marginal.coefficients, 0 * marginal.coefficients, 0.0

    monkeypatch.setattr("bayesx.inference.laplace.posterior.corrected", mode)
    assert np.abs(errors_against_quadrature(grouped_counts(150, 1))[1]).max() > 0.5


@pytest.mark.slow
def test_the_next_order_is_most_of_what_laplace_omits(monkeypatch):
    y = grouped_counts(400, 0)
    corrected = errors_against_quadrature(y)[1][1]
    monkeypatch.setattr(integration, "next_order", lambda *_: 0.0)
    assert abs(corrected) < abs(errors_against_quadrature(y)[1][1]) / 2


@pytest.mark.parametrize(
    ("name", "family", "formula"),
    [
        ("mcycle", "gaussian", "accel = times(psplinerw2)"),
        ("sids", "gaussian", "share = period(linear,mean=1,sd=0.01) + county(random,prior=pc)"),
        ("sids", "nbinomial", "deaths = o(offset) + period + share(psplinerw2)"),
        ("colon", "cox", "delta = time(baseline,nrknots=6) + lev5fu"),
    ],
)
def test_it_agrees_with_a_chain(name, family, formula):
    count = 30_000 if family == "gaussian" else 8000
    chain = bayesx.fit(formula, shipped(name), family=family, iterations=count, step=1, setseed=1)
    fit = bayesx.fit(formula, shipped(name), family=family, draws=count, **LAPLACE)
    assert list(fit.summary().index) == list(chain.summary().index) and not distrusted(fit)
    for name, exact in chain.draws().items():
        own = fit.draws()[name]
        if exact.min() > 0:  # a variance has too long a tail for its moments
            own, exact = np.log(own), np.log(exact)
        assert np.abs((own.mean(axis=1) - exact.mean(axis=1)) / exact.std(axis=1)).max() < 0.15, (
            name
        )
        np.testing.assert_allclose(own.std(axis=1), exact.std(axis=1), 0.12, err_msg=name)


def test_it_names_mcmc_where_each_effect_has_a_few_binary_rows():
    rng, group = np.random.default_rng(1), np.repeat(np.arange(200), 3)
    data = {"g": group, "y": 1 * (rng.normal(0, 2.5, 200)[group] + rng.logistic(size=600) > 0)}
    assert distrusted(bayesx.fit("y = g(random)", data, family="binomial", **LAPLACE))


@pytest.mark.slow
def test_with_rare_events_the_next_order_hardly_depends_on_the_seed():
    rng, group = np.random.default_rng(1), np.repeat(np.arange(500), 5)
    data = {"g": group, "y": 1 * (rng.normal(0, 1.2, 500)[group] + rng.logistic(size=2500) > 5)}
    model = model_of("y = g(random), family=binomial priors=scaled", data)
    with np.errstate(all="ignore"):
        shifts = [
            integration.Nodes(LaplaceMarginal(model, True), np.random.default_rng(seed), len).shift
            for seed in range(4)
        ]
    assert np.ptp(shifts) < 0.25 < max(shifts)


def test_a_seed_gives_the_same_draws_and_the_workflow_needs_nothing_new(bench):
    bench.sids()
    statement = "regress deaths = o(offset) + share(psplinerw2,nrknots=6), family=poisson"
    for name in "uv":
        text = bench.run(
            f"bayesreg {name}\n{name}.{statement} method=laplace draws=500 setseed=3 using d"
        )
    assert "500 draws from nested Laplace" in text and "R-hat" not in text
    first, second = (bench[name].results.fit.draws.predictors[0].coefficients for name in "uv")
    np.testing.assert_array_equal(first, second)
    assert "elpd_loo" in bench.run("u.getsample\nu.compare\nu.crossvalidate, folds=2")


@pytest.mark.parametrize(
    ("term", "options", "cause"),
    [
        ("share", {"iterations": 500}, "iterations does not apply with method=laplace"),
        ("share", {"chains": 2}, "chains does not apply"),
        ("share", {"method": "mcmc", "draws": 50}, "draws does not apply without"),
        ("share", {"family": "quantile", "quantile": 0.5}, "has corners"),
        ("share(psplinerw2,monotone=increasing)", {}, "not Gaussian"),
        ("share(lasso)", {}, "not Gaussian"),
        ("share(psplinerw2,proposal=iwls)", {}, "proposal does not apply"),
        ("share(psplinerw2,contourprob=1)", {}, "contourprob does not apply"),
    ],
)
def test_what_it_cannot_do_is_refused_by_name(term, options, cause):
    with pytest.raises(bayesx.BayesXError, match=cause):
        bayesx.fit(f"deaths = {term}", shipped("sids"), **{"family": "poisson"} | LAPLACE | options)


def test_both_modes_of_a_variance_have_their_mass():
    """A fast wave is either in the curve or in the errors."""
    t = np.linspace(0, 1, 150)
    noise, formula = np.random.default_rng(5).normal(size=150), "y = t(psplinerw2,nrknots=40)"
    shares = []
    for amplitude in (0.6, 0.7, 0.8):
        given = formula, {"t": t, "y": amplitude * np.sin(30 * t) + noise}
        fit = bayesx.fit(*given, family="gaussian", **LAPLACE)._fit
        with np.errstate(all="ignore"):
            marginal, logs = LaplaceMarginal(fit.model, True), np.linspace(-6, 11, 69)
            scales = np.log(given[1]["y"].var()) + np.linspace(-1, 0.5, 16)
            grid = [[marginal.objective(np.array([a, b])) for b in scales] for a in logs]
        shares.append(special.softmax(grid)[logs > 2.1].sum())
        found = np.mean(np.log(fit.draws.predictors[0].hyperparameters) > 2.125)
        assert found == pytest.approx(shares[-1], abs=0.05)
    assert any(0.1 < share < 0.9 for share in shares)


def test_a_scale_without_residuals_is_not_trusted():
    assert distrusted(bayesx.fit("y = x", {"x": [1, 2], "y": [3, 7]}, family="gaussian", **LAPLACE))
