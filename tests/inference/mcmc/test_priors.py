"""Local variances, shrinkage, anisotropy and shapes against their joint distributions."""

import itertools

import numpy as np
import pytest
from scipy import optimize, special, stats

from bayesx.inference.mcmc.block import Block
from bayesx.inference.mcmc.run import run_chain
from bayesx.inference.mcmc.settings import SamplerSettings
from bayesx.inference.mcmc.updaters import cone, shrinkage
from bayesx.inference.mcmc.updaters.local_variances import StudentUpdater, VolatilityUpdater
from bayesx.inference.mcmc.updaters.spanning_trees import SpanningTrees
from bayesx.model.priors.walks import differences
from tests.inference.mcmc.exactness import (
    LIMIT,
    draws_of,
    errors,
    moment_errors,
    redraw_responses,
    tuned_chain,
    uniform_errors,
    with_priors,
    worst,
)
from tests.support import graph, model_of

DATA = {
    "y": [1, 2, 1, 0, 2, 4, 1, 0, 2],
    "x": [0, 9, 1, 2, 3, 4.5, 6, 7, 8],
    "z": [0, 1, 0.5, -0.5, 1, -1, 0.2, 0.7, 0],
    "u": [0, 0.3, -1, 1, 0.4, 0.2, -0.6, 0.5, 1],
    "r": [1, 3, 2, 4, 5, 6, 2, 4, 5],
    "w": [1] + [0.3] * 8,
}
MAPS = {"m": graph(6, [(1, 2), (2, 3), (3, 4), (4, 5), (1, 3), (2, 5), (5, 1)])}
MAPS["m"].adjacency.data *= np.where(np.add(*MAPS["m"].adjacency.tocoo().coords) % 2, 3, 1)


def student(nu):
    return lambda chain, delta, lam: special.gammainc(nu / 2, nu / 2 * delta)


def volatility(order):
    def uniforms(chain, delta, lam):
        variance = chain.locals[0].report()["vvar_var"][0]
        steps = differences(len(delta), order) @ np.log(delta)
        return [
            special.gammainc(4, 1 / variance),
            special.gammainc(len(steps) / 2, steps @ steps / variance / 2),
        ]

    return uniforms


def reported(uniforms):
    return lambda chain, delta, lam: np.hstack(uniforms(**chain.locals[0].report()))


def ridge(variance, shrinkage):
    np.testing.assert_allclose(2 * variance * shrinkage, 1)
    return [special.gammainc(3, 2 * shrinkage)]


def lasso(variance, shrinkage):
    return [special.gammainc(3, 2 * shrinkage**2), -np.expm1(-variance * shrinkage**2 / 2)]


def nigmix(variance, shrinkage, indicator, t2, jitter=np.random.default_rng(1)):  # noqa: B008
    np.testing.assert_allclose(variance, t2 * np.where(indicator, 1, 0.1))
    spread = jitter.random(len(indicator))  # makes the indicator's distribution function uniform
    chosen = np.where(indicator, spread * shrinkage, 1 - spread * (1 - shrinkage))
    return [special.betainc(2, 3, shrinkage), special.gammainc(3, 2 / t2), chosen]


def both(kind):
    return f"z({kind},a=3,b=2) + u({kind},a=3,b=2)"


# The term, and what its prior makes uniform besides the variance and the increments
PRIORS = {
    "trw1": ("x(trw1,nu=3)", student(3)),
    "tspatial": ("r(tspatial,map=m,nu=3)", student(3)),
    "tsurface": ("x*z(tpspline2dimrw1,nrknots=5,degree=0,nu=4)", student(4)),
    "volatility": ("x(psplinerw1vrw1,nrknots=5,a=4,b=1)", volatility(1)),
    "anisotropic": ("x*z(pspline2dimrw1,nrknots=5,degree=1,anisotropic)", None),
    "increasing": ("x(psplinerw1,nrknots=5,degree=1,monotone=increasing)", None),
    "convex": ("x(psplinerw1,nrknots=5,degree=1,monotone=convex)", None),
    "ridge": (both("ridge"), reported(ridge)),
    "adaptive ridge": (both("ridge,adaptive"), reported(ridge)),
    "lasso": (both("lasso"), reported(lasso)),
    "adaptive lasso": (both("lasso,adaptive"), reported(lasso)),
    "nigmix": (both("nigmix,v0=0.1,aw=2,bw=3"), reported(nigmix)),
    "adaptive nigmix": (both("nigmix,v0=0.1,aw=2,bw=3,adaptive"), reported(nigmix)),
}


def worst_error(name, family, proposal="auto", sweeps=6_000, spoil=lambda: None):
    """Geweke's test, as in `exactness.geweke`, with the first row as the anchor."""
    text, own_uniforms = PRIORS[name]
    data = DATA | ({"y": [1, 0, 1, 0, 1, 1, 0, 0, 1], "w": [2] + [1] * 8} if "l" in family else {})
    model = with_priors(model_of(f"y = {text} weight w, family={family}", data, MAPS), 4, 1)
    chain = tuned_chain(model, proposal=proposal)
    spoil()
    (state,), rng, rows = chain.states, np.random.default_rng(2), []
    part, slots = state.design.parts[1], state.design.parts[1].slots
    with np.errstate(all="ignore"):
        for _ in range(sweeps):
            chain.sweep()
            psi, beta = chain.complete(), state.coefficients
            squares = beta @ state.penalty_times(beta) / state.scale
            row = [special.gammainc(part.term.prior.rank / 2, squares / 2)]
            if not part.prior.is_relative:
                row.append(special.gammainc(4, state.hyperparameters[slots] / state.scale))
            if family == "gaussian":
                row.append(special.gammainc(4, 1 / psi))
            if own_uniforms:
                row.append(own_uniforms(chain, state.local[1], state.smoothing_of(part)))
            if name == "increasing":  # the increments are half-normal
                steps = part.increments @ beta[part.columns]
                row.append(special.erf(steps * np.sqrt(state.smoothing_of(part) / state.scale / 2)))
            assert (part.cone @ beta[part.columns] >= 0).all()
            rows.append(np.hstack(row))
            etas = chain.rows.products[0].times(beta, state.design.offset)[None]
            redraw_responses(chain, rng, etas, psi, 1)
    return worst(uniform_errors(np.array(rows[sweeps // 20 :])))


@pytest.mark.parametrize(
    ("name", "family", "proposal"),
    [
        *((name, "gaussian", "auto") for name in PRIORS),
        *((name, "poisson", "auto") for name in ("increasing", "convex", "anisotropic")),
        # Heavy tails under a log link simulate counts so large that Geweke's chain cannot move.
        *((name, "binomial", "auto") for name in ("trw1", "ridge", "lasso", "nigmix")),
        ("tspatial", "binomial", "iwls"),
        ("trw1", "bernoullilogit", "auto"),
        ("increasing", "binomialprobit", "latent"),
    ],
)
def test_priors_keep_the_joint_distribution(name, family, proposal):
    assert worst_error(name, family, proposal) < LIMIT


def one_less_half(draw):
    return lambda self, squares: self.rng.gamma(
        self._nu / 2, 2 / (self._nu + self.precision * squares)
    )


def without_determinant(log_prior):
    return lambda self, theta, smoothing: (self.powers + 6) @ theta


@pytest.mark.parametrize(
    ("name", "owner", "method", "fault"),
    [
        ("trw1", StudentUpdater, "draw", one_less_half),
        ("tspatial", SpanningTrees, "draw", lambda draw: lambda *given: draw(*given) * 0),
        (
            "volatility",
            VolatilityUpdater,
            "_misfit",
            lambda _: lambda self, x, squares: (0.0, 0 * x),
        ),
        ("anisotropic", Block, "log_prior", without_determinant),
        (
            "increasing",
            cone.Walls,
            "rotate",
            lambda rotate: lambda self, z, v, t: rotate(self, z, 0.5 * v, t),
        ),
        (
            "lasso",
            shrinkage,
            "_inverse_gaussian",
            lambda draw: lambda rng, mean, shape: draw(rng, 0 * mean + 1, shape),
        ),
        (
            "adaptive ridge",
            shrinkage.RidgeUpdater,
            "draw",
            lambda draw: lambda self, squares: draw(self, 0 * squares),
        ),
        (
            "nigmix",
            shrinkage.SpikeAndSlabUpdater,
            "draw",
            lambda draw: lambda self, squares: draw(self, 0 * squares),
        ),
    ],
)
def test_the_test_fails_when_a_term_is_dropped(name, owner, method, fault, monkeypatch):
    def spoil():
        monkeypatch.setattr(owner, method, fault(getattr(owner, method)))

    assert worst_error(name, "gaussian", sweeps=3_000, spoil=spoil) > LIMIT


def test_spanning_trees_are_as_likely_as_their_weights_multiply():
    edges, weights = np.array([[0, 1], [1, 2], [2, 3], [0, 2], [3, 0]]), np.array([1, 2, 0.3, 5, 1])
    trees, rng = SpanningTrees(edges), np.random.default_rng(1)
    counts = np.bincount(
        [trees.draw(rng, weights) @ 2 ** np.arange(5) for _ in range(20_000)], minlength=32
    )
    chosen = [
        c for c in itertools.combinations(range(5), 3) if len(set(edges[list(c)].ravel())) == 4
    ]
    expected = np.array([weights[list(c)].prod() for c in chosen])
    found = counts[[sum(2**e for e in c) for c in chosen]]
    assert stats.chisquare(found, 20_000 * expected / expected.sum()).pvalue > 1e-5


@pytest.mark.slow
def test_a_monotone_poisson_model_agrees_with_rejection_sampling():
    """Under a constraint, the posterior is the unconstrained one, given the constraint."""
    data = {"x": np.arange(6), "y": [3, 1, 4, 2, 6, 5], "g": [1, 2] * 3}
    formula = "y = g + x(rw2,a=3,b=0.3{}), family=poisson"
    free, smoothing, _ = draws_of(tuned_chain(model_of(formula.format(""), data)), 30_000)
    free = np.c_[free, np.log(smoothing[:, 0])][(np.diff(free[:, 2:]) >= 0).all(axis=1)]
    chain = tuned_chain(model_of(formula.format(",monotone=increasing"), data), [(1,), (1, 2)])
    shaped, smoothing, _ = draws_of(chain, 6_000)
    shaped, centre = np.c_[shaped, np.log(smoothing[:, 0])], free.mean(axis=0)
    for ours, theirs in ((shaped, free), ((shaped - centre) ** 2, (free - centre) ** 2)):
        assert worst(errors(ours, theirs.mean(axis=0), stats.sem(theirs) * 1.5)) < LIMIT


@pytest.mark.parametrize("family", ["gaussian", "poisson"])
def test_the_constrained_mode_of_a_weak_walk_is_isotonic_regression(family):
    y = [1, 4, 2, 3, 7, 5, 6, 12]
    model = model_of(
        f"y = x(rw1,monotone=increasing,lambda=1e-9), family={family}", {"x": np.arange(8), "y": y}
    )
    fit = run_chain(model, SamplerSettings(1, 0, 1, seed=1, mode_only=True))
    const, *walk = fit.draws.predictors[0].coefficients[0]
    assert fit.converged
    np.testing.assert_allclose(
        model.family.mean(const + np.array([walk]), None)[0],
        optimize.isotonic_regression(y).x,
        atol=1e-4,
    )


def test_a_ridge_on_more_covariates_than_rows_is_conjugate():
    rng = np.random.default_rng(1)
    x = rng.normal(size=(30, 300))
    data = {f"x{j}": x[:, j] for j in range(300)} | {"y": x[:, 0] + rng.normal(size=30)}
    terms = " + ".join(f"x{j}(ridge,shrinkage=20,shrinkagefix)" for j in range(300))
    model = model_of(f"y = {terms}, family=gaussian", data)
    fit = run_chain(model, SamplerSettings(4_000, 0, 1, seed=1))
    x, y = np.c_[np.ones(30), x], data["y"]
    inverse = np.linalg.inv(x.T @ x + np.diag([0] + [40] * 300))
    mean = inverse @ x.T @ y
    scale = stats.invgamma(
        0.001 + 29 / 2, scale=model.family.dispersion.hyperprior.b + y @ (y - x @ mean) / 2
    )
    assert fit.factorisations == ("low-rank",)
    assert worst(moment_errors(fit.draws.psi[0], scale.mean(), scale.var())) < LIMIT
    assert (
        worst(
            moment_errors(
                fit.draws.predictors[0].coefficients[:, :20],
                mean[:20],
                scale.mean() * inverse.diagonal()[:20],
            )
        )
        < LIMIT
    )


@pytest.mark.slow
def test_adaptive_variances_beat_a_global_one_on_the_doppler_function():
    x, shift = np.linspace(0, 1, 400), 2 ** ((9 - 4 * 6) / 5)
    f = np.sqrt(x * (1 - x)) * np.sin(2 * np.pi * (1 + shift) / (x + shift))
    rng, losses = np.random.default_rng(1), []
    for _ in range(6):
        data = {"x": x, "y": f + rng.normal(0, 0.2, 400)}
        for kind in ("psplinerw2", "tpsplinerw2", "psplinerw2vrw1"):
            model = model_of(f"y = x({kind},nrknots=80,a=1,b=0.005), family=gaussian", data)
            beta = (
                run_chain(model, SamplerSettings(1500, 500, 2, seed=1))
                .draws.predictors[0]
                .coefficients.mean(axis=0)
            )
            losses.append(
                np.mean((beta[0] + model.predictors[0].terms[1].basis(x) @ beta[1:] - f) ** 2)
            )
    losses = np.log(np.reshape(losses, (6, 3)))
    assert (
        stats.ttest_1samp(losses[:, 1:] - losses[:, :1], 0, alternative="less").pvalue < 0.05
    ).all()
