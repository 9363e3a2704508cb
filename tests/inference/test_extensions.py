"""What is added to a registry works in every engine, and is exact there."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, optimize, special, stats

import bayesx
from bayesx.inference.latent.priors import JointHyperprior, JointPrior
from bayesx.inference.mcmc.run import run_chain
from bayesx.inference.mcmc.settings import SamplerSettings
from bayesx.inference.mcmc.updaters.collapsed import Residuals
from bayesx.inference.mcmc.updaters.gibbs import VarianceUpdater
from bayesx.model.priors import HYPERPRIORS
from bayesx.model.priors.hyperprior import Hyperprior
from tests.combinations import ENGINES, data, regions
from tests.inference.mcmc.exactness import (
    LIMIT,
    draws_of,
    geweke,
    moment_errors,
    redraw_responses,
    tuned_chain,
    uniform_errors,
    with_priors,
    worst,
)
from tests.inference.mcmc.test_joint_distribution import ANCHORS, DATA, MAPS
from tests.support import SHARED, heard, model_of, needs_shared, read

pytestmark = [
    pytest.mark.usefixtures("extended"),
    pytest.mark.filterwarnings("ignore::bayesx.BayesXWarning"),
]
RNG = np.random.default_rng(3)
GROUP = np.arange(48) % 6
GROUPED = {"g": GROUP, "y": RNG.normal(0, 0.5, 6)[GROUP] + RNG.normal(size=48)}
CAUCHY, STUDENT = "prior=halfcauchy,scale=0.3", "prior=halfstudent,width=0.3"


# ---- The whole way ----

MODELS = {
    "hyperprior": (f"count = x(psplinerw2,nrknots=5,{STUDENT}) + r(random,{STUDENT})", "poisson"),
    "hyperprior, normal errors": (f"a = x(rw1,{STUDENT}) + r(spatial,map=m)", "gaussian"),
    "family": ("positive = a + x(psplinerw2,nrknots=5) + r(spatial,map=m)", "exponential"),
    "two predictors": ("a = x(psplinerw2,nrknots=5) : sigma = z + r(random)", "locationscale"),
    "a constant": ("a = x(psplinerw2,nrknots=5)", "locationscale"),
    "two multipliers": ("count = a + r(slopes,on=z)", "poisson"),
    "mean and constraint": ("positive = a + g(contrasts)", "gaussian"),
}
REFUSED = {
    ("two predictors", "kept"): "cannot be fitted in this way",
    ("a constant", "kept"): "cannot be fitted in this way",
    ("two multipliers", "kept"): "cannot be selected",
    ("mean and constraint", "kept"): "cannot be selected",
}


@pytest.mark.parametrize("engine", ["mcmc", "mode", "reml", "kept"])
@pytest.mark.parametrize("name", MODELS)
def test_the_whole_way(name, engine, tmp_path):
    (formula, family), table = MODELS[name], data()
    options = ENGINES[engine][1] | {"family": family, "maps": {"m": regions()}, "weight": "w"}
    if (name, engine) in REFUSED:
        with pytest.raises(bayesx.BayesXError, match=REFUSED[name, engine]):
            bayesx.fit(formula, table, **options)
        return
    fit = bayesx.fit(formula, table, outfile=tmp_path / "m", **options)
    assert np.isfinite(fit.summary()["estimate"]).all() and fit.summary().index.is_unique
    predicted = fit.predict(table)
    assert np.isfinite(predicted).all(axis=None)
    if engine == "mcmc":
        written = read(tmp_path / "m_predictmean.raw")
        for column in predicted.filter(regex="^(linpred[_0-9]*|mu)$"):
            np.testing.assert_allclose(predicted[column], written[column], rtol=1e-4, atol=1e-4)
    fit.save(tmp_path / "f.bxfit")
    loaded = bayesx.load(tmp_path / "f.bxfit")
    assert str(loaded) == str(fit)
    pd.testing.assert_frame_equal(loaded.predict(table), predicted)
    loaded.report(tmp_path / "report.html")
    assert (tmp_path / "report.html").read_text().count("<img") > len(fit.effects)


def test_options_of_another_prior_are_refused_and_selection_says_that_it_has_none():
    given = {"family": "gaussian", "data": GROUPED}
    with pytest.raises(bayesx.BayesXError, match="option b does not apply to prior=halfcauchy"):
        bayesx.fit("y = g(random,prior=halfcauchy,b=1)", **given)
    with pytest.raises(bayesx.BayesXError, match="option width does not apply to prior=pc"):
        bayesx.fit("y = g(random,prior=pc,width=1)", method="reml", **given)
    _, said = heard(bayesx.fit, f"y = g(random,{CAUCHY})", method="stepwise", **given)
    assert "option prior has no effect" in said


# ---- The half-Cauchy prior ----


def log_posterior(log_scale, log_variance):
    """Of the one-way model, with flat priors on the intercept and on the log of the scale."""
    y, scale, variance = GROUPED["y"], np.exp(log_scale), np.exp(log_variance)
    means = np.bincount(GROUP, y) / 8
    between = variance + scale / 8
    total = -42 / 2 * log_scale - ((y - means[GROUP]) ** 2).sum() / (2 * scale)
    total = total - 5 / 2 * np.log(between) - ((means - means.mean()) ** 2).sum() / (2 * between)
    return total + log_variance / 2 - np.log1p(variance / 0.3**2)


def test_the_half_cauchy_posterior_is_that_of_quadrature():
    grid = np.array(np.meshgrid(np.arange(-2, 2, 0.02), np.arange(-30, 5, 0.05))).reshape(2, -1)
    shares = special.softmax(log_posterior(*grid))
    mean = grid @ shares
    model = model_of(f"y = g(random,{CAUCHY}), family=gaussian aresp=0 bresp=0", GROUPED)
    _, smoothing, psi = draws_of(tuned_chain(model), 20_000)
    draws = np.log(np.c_[psi, psi / smoothing])
    assert worst(moment_errors(draws, mean, (grid.T - mean).T ** 2 @ shares)) < LIMIT


def test_reml_finds_the_mode_under_a_prior_that_is_named():
    best = optimize.minimize(lambda x: -log_posterior(*x), [0, -1], tol=1e-10).x
    found, plain = (
        bayesx.fit(f"y = g(random{prior})", GROUPED, family="gaussian", method="reml").summary()
        for prior in (f",{CAUCHY}", "")
    )
    names = ["scale", "variance of g(random)"]
    np.testing.assert_allclose(found["estimate"][names], np.exp(best), 1e-4)
    assert abs(np.log(plain["estimate"][names[1]]) - best[1]) > 0.1


@dataclass(frozen=True)
class Narrow(Hyperprior):
    """Geweke's chain would stick in the tails of a half-Cauchy prior, and could not tell whether so
    flat a density was dropped. This one takes the same path through the samplers. Its variances
    are small, because large counts would make that chain too slow for its batch means."""

    name, help = "narrow", "log-normal"

    def log_density(self, variance):
        return -np.log(variance) - 2 * np.log(25 * variance) ** 2


def joint_error(family, proposal, terms, monkeypatch, spoil=lambda: None):
    monkeypatch.setitem(HYPERPRIORS, Narrow.name, Narrow)
    model = with_priors(
        model_of(f"y = o(offset) + {terms} weight w, family={family}", DATA, MAPS), 4, 0.2
    )
    chain = tuned_chain(model, proposal=proposal)
    spoil()
    term_errors, eta, scale = geweke(chain, 1, 16_000)
    uniforms = ANCHORS[family](eta, model.response[:1], model.weights[:1], scale)
    if family == "gaussian":
        uniforms = np.c_[uniforms, special.gammainc(4, 0.2 / scale)]
    return worst(np.r_[term_errors, uniform_errors(uniforms)])


TWO_PRIORS = "x(rw1,prior=narrow) + r(random)"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "proposal", "terms"),
    [
        ("gaussian", "auto", TWO_PRIORS),
        ("gaussian", "auto", "x(rw1,prior=narrow,monotone=increasing)"),
        *(("poisson", scheme, TWO_PRIORS) for scheme in ("auto", "iwls", "joint", "cp")),
    ],
)
def test_a_prior_that_is_not_conjugate_keeps_the_joint_distribution(
    family, proposal, terms, monkeypatch
):
    assert joint_error(family, proposal, terms, monkeypatch) < LIMIT


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "proposal", "owner", "name"),
    [
        ("gaussian", "auto", Residuals, "log_other_priors"),
        ("poisson", "auto", JointHyperprior, "log_given_scale"),
        ("poisson", "iwls", VarianceUpdater, "_log_hyperprior"),
    ],
)
def test_the_test_fails_when_that_prior_is_dropped(family, proposal, owner, name, monkeypatch):
    def spoil():
        monkeypatch.setattr(owner, name, lambda *_: 0.0)

    assert joint_error(family, proposal, TWO_PRIORS, monkeypatch, spoil) > LIMIT


# ---- Families by their densities ----


@pytest.mark.slow
def test_an_exponential_mean_is_inverse_gamma():
    y = np.array([0.3, 2.0, 1.1, 0.2])
    draws = draws_of(tuned_chain(model_of("y = const, family=exponential", {"y": y})), 20_000)[0]
    mean = np.log(y.sum()) - special.digamma(4)
    assert worst(moment_errors(draws, mean, special.polygamma(1, 4))) < LIMIT


@pytest.mark.parametrize("method", ["reml", "stepwise"])
def test_the_exponential_family_is_the_gamma_family_with_scale_1(method):
    formula, fixed = "positive = a + x(psplinerw2,nrknots=6)", {"scalegamma": "fixed"}
    if method == "stepwise":  # which holds no scale, and so has to be told the model
        formula, fixed = "positive = a(linear,forced_into) + x(linear,forced_into)", {}
    ours, theirs = (
        bayesx.fit(formula, data(), method=method, **options).predict(data())["mu"]
        for options in ({"family": "exponential"}, {"family": "gamma", **fixed})
    )
    np.testing.assert_allclose(ours, theirs, 1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("equations", ["y = const", "y = const : sigma = const"])
def test_location_and_scale_have_the_posterior_of_quadrature(equations):
    """The constant has a log-normal prior, and the intercept of a predictor a flat one."""
    y, logs = np.array([0.3, 2.0, 1.1, -0.4, 0.9, 1.6, 3.0]), np.arange(-3, 6, 0.002)
    density = -6 * logs - 7 * y.var() / (2 * np.exp(2 * logs))
    shares = special.softmax(density if ":" in equations else density - logs**2 / 2)
    fit = run_chain(
        model_of(f"{equations}, family=locationscale", {"y": y}), SamplerSettings(30_000, 500, 1, 1)
    )
    own = [each.coefficients[:, 0] for each in fit.draws.predictors]
    draws = np.transpose([*own, *np.log(fit.draws.psi)])
    mean = [y.mean(), shares @ logs]
    variance = [shares @ np.exp(2 * logs) / 7, shares @ (logs - mean[1]) ** 2]
    assert worst(moment_errors(draws, mean, variance)) < LIMIT


def test_reml_with_two_linear_predictors_is_maximum_likelihood():
    rng = np.random.default_rng(1)
    x = rng.uniform(size=300)
    y = rng.normal(1 + 2 * x, np.exp(x - 1))
    fit = bayesx.fit("y = x : sigma = x", {"x": x, "y": y}, family="locationscale", method="reml")

    def misfit(b):
        return -stats.norm.logpdf(y, b[0] + b[1] * x, np.exp(b[2] + b[3] * x)).sum()

    assert fit.summary().index.tolist() == ["const", "x", "sigma: const", "sigma: x"]
    np.testing.assert_allclose(
        fit.summary()["estimate"], optimize.minimize(misfit, np.zeros(4)).x, 1e-3
    )


# ---- Several hyperparameters and multipliers; a mean and a constraint ----


@needs_shared
def test_correlated_slopes_by_reml_equal_lme4():
    """lmer(Reaction ~ Days + (Days | Subject), sleepstudy), with ranef."""
    table = pd.read_csv(SHARED / "data/field/sleepstudy.csv")
    fit = bayesx.fit("Reaction = Subject(slopes,on=Days)", table, family="gaussian", method="reml")
    expected = [251.4051, 10.46729, 612.1002, 35.07171, 0.065551, 654.9400]
    np.testing.assert_allclose(fit.summary()["estimate"], expected, 1e-3)
    np.testing.assert_allclose(fit.summary()["sd"][:2], [6.824597, 1.545790], 1e-3)
    effects = [fit.effect(name)["estimate"][:2] for name in fit.effects]
    np.testing.assert_allclose(effects, [[2.258551, -40.39874], [9.198976, -8.619681]], 1e-3)


def slopes_error(family, spoil=lambda: None):
    """Geweke's test, with the first two rows as anchors for the intercept and the fixed slope."""
    formula = f"y = r(slopes,on=z) weight w, family={family}"
    model = with_priors(model_of(formula, DATA), 4, 1)
    chain = tuned_chain(model)
    spoil()
    (state,), rng, rows = chain.states, np.random.default_rng(2), []
    with np.errstate(all="ignore"):
        for _ in range(12_000):
            chain.sweep()
            psi, beta = chain.complete(), state.coefficients
            *smoothing, rho = state.hyperparameters
            squares = beta @ state.penalty_times(beta) / state.scale
            row = [special.gammainc(5, squares / 2), special.betainc(3, 3, (rho + 1) / 2)]
            rows.append(row + [special.gammainc(4, each / state.scale) for each in smoothing])
            etas = chain.rows.products[0].times(beta, state.design.offset)[None]
            redraw_responses(chain, rng, etas, psi, 2)
    return worst(uniform_errors(np.array(rows[600:])))


@pytest.mark.parametrize("family", ["gaussian", "poisson"])
def test_correlated_slopes_keep_the_joint_distribution(family):
    assert slopes_error(family) < LIMIT


@pytest.mark.slow
@pytest.mark.parametrize("name", ["general_log_determinant", "log_scale_free"])
def test_the_test_fails_without_their_determinant_or_hyperprior(name, monkeypatch):
    owner = JointPrior if hasattr(JointPrior, name) else JointHyperprior
    assert (
        slopes_error("gaussian", lambda: monkeypatch.setattr(owner, name, lambda *_: 0.0)) > LIMIT
    )


def test_a_prior_mean_and_a_constraint_give_the_dense_posterior():
    rows = GROUP + np.arange(48) // 6 < 9  # groups of unequal size
    y, groups, prior_mean = GROUPED["y"][rows], GROUP[rows], np.arange(1.0, 7)
    free = linalg.block_diag(1, linalg.null_space(np.ones((1, 6))))
    x = np.c_[np.ones(len(y)), np.eye(6)[groups]] @ free
    covariance = np.linalg.inv(x.T @ x + np.diag([0, *[2.0] * 5]))
    mean = np.r_[0, prior_mean] + free @ covariance @ x.T @ (y - prior_mean[groups])
    variance = np.diag(free @ covariance @ free.T)

    formula, table = (
        "y = g(contrasts,lambda=2), family=gaussian constscale constlambda",
        {"g": groups, "y": y},
    )
    draws = draws_of(tuned_chain(model_of(formula, table)), 10_000)[0]
    assert worst(moment_errors(draws, mean, variance)) < LIMIT
    fit = bayesx.fit(formula, table, method="reml")
    found = pd.concat([fit.summary()[:1], fit.effect("g")])
    np.testing.assert_allclose(found["estimate"], mean)
    np.testing.assert_allclose(found["sd"] ** 2, variance)
