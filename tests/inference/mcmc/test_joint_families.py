"""Every family and every scheme against the joint distribution of parameters and data."""

from functools import partial

import numpy as np
import pytest
from scipy import optimize, special, stats

from bayesx.inference.mcmc.classic import utility_draws
from bayesx.inference.mcmc.classic.conditional_prior import ConditionalPriorUpdater
from bayesx.inference.mcmc.classic.iwls import JointUpdater
from bayesx.inference.mcmc.classic.scoring_steps import JointScoring, LevelScoring
from bayesx.inference.mcmc.updaters.gibbs import LevelUpdater, VarianceUpdater
from bayesx.inference.mcmc.updaters.parameters import ParameterUpdater
from bayesx.model.families.gamma import Gamma
from tests.inference.mcmc.exactness import (
    LIMIT,
    geweke,
    tuned_chain,
    uniform_errors,
    with_priors,
    worst,
)
from tests.support import graph, model_of

COVARIATES = {
    "x": [1, 2, 3, 4.5, 6, 7, 8, 9],
    "z": [1, 0.5, -0.5, 1, -1, 0.2, 0.7, 0],
    "r": [3, 2, 4, 5, 1, 2, 4, 5],
    "o": [0.1, 0.2, -0.3, 0.1, 0, -0.2, 0.3, 0],
}
MAPS = {
    "m": graph(5, [(1, 2), (2, 3), (3, 4), (4, 5), (1, 3)]),
    "isles": graph(5, [(1, 2), (2, 3)]),
}
TERMS = "x(psplinerw1,nrknots=5{0}) + r(spatial,map=m{0}) + z*r(random,nofixed{0})"


def dispersion_prior(psi):
    """delta ~ Ga(2, b) and b ~ Ga(1, 0.005); a share of zeros is uniform."""
    return stats.betaprime.logpdf(psi[0], 2, 1, scale=0.005)


def flat(psi):
    return 0


BINARY = [0, 1, 2], [1, 2, 2], [1, 2, 3, 1, 1, 2, 1, 1], flat
COUNTS = [0, 1, 3, 9], [3, 3, 3, 2], 1, dispersion_prior
INFLATED = [0, 2, 4, 11], [6, 4, 4, 3], 1, dispersion_prior
CATEGORIES = [0, 1, 2], [1, 1, 1], 1, flat
ORDERED = [1, 2, 3, 4, 5], [2, 1, 2, 1, 2], 1, flat
# The anchors' responses and weights, the other rows' weights, and the log prior of psi
CASES = {
    "binomialcomploglog": BINARY,
    "cumlogit": ORDERED,
    "poisson": ([2], [1], 0.5, flat),
    "binomial": BINARY,
    "binomialprobit": BINARY,
    "bernoullilogit": BINARY,
    "gamma aresp=3 bresp=2": (
        [1, 2],
        [1, 2],
        [1, 2] * 4,
        lambda psi: stats.invgamma.logpdf(psi[0], 3, scale=2 * 1.5),  # times the mean weight
    ),
    "nbinomial aresp=2": COUNTS,
    "nbinomial aresp=2 distopt=poig": COUNTS,
    "zip": (*INFLATED[:3], flat),
    "zip zipdistopt=zinb aresp=2": INFLATED,
    "zip zipdistopt=zipig aresp=2": INFLATED,
    "cumprobit": ORDERED,
    "multinomial": CATEGORIES,
    "multinomialprobit": CATEGORIES,
}


def unconstrained(family, psi):
    """Coordinates for psi, apart from the sampler's, with one draw to a column."""
    if family.support.kind == "ordinal":
        return np.log(np.diff(psi, axis=0, prepend=0))
    return (
        np.vstack([np.log(psi[:-1]), special.logit(psi[-1:])])
        if family.name == "zip"
        else np.log(psi)
    )


def constrained(family, free):
    """The inverse, and its log Jacobian."""
    if family.name == "zip":
        psi = np.vstack([np.exp(free[:-1]), special.expit(free[-1:])])
        return psi, np.log(psi).sum(axis=0) + np.log1p(-psi[-1])
    ordinal = family.support.kind == "ordinal"
    return np.exp(free).cumsum(axis=0) if ordinal else np.exp(free), free.sum(axis=0)


def anchored_prior(model, anchors, log_prior):
    """The distribution functions of the anchors' predictor and of psi, by importance sampling."""
    family, count = model.family, len(model.predictors)
    y, w = model.response[:anchors, None], model.weights[:anchors, None]

    def log_density(points):
        eta = points[:count, None, :] + 0 * y
        psi, jacobian = constrained(family, points[count:])
        with np.errstate(all="ignore"):
            rows = family.log_likelihood(y, w, eta, psi)
            return np.nan_to_num(rows.sum(axis=0) + log_prior(psi) + jacobian, nan=-np.inf)

    size = count + len(family.constants)
    best = optimize.minimize(lambda point: -log_density(point[:, None])[0], np.zeros(size))
    centre, spread = best.x, 2 * best.hess_inv
    for draws in (20_000, 200_000):
        proposal = stats.multivariate_t(centre, spread, df=4, seed=1)
        points = proposal.rvs(draws).reshape(-1, size)
        points = points[np.abs(points).max(axis=1) < 20]
        share = special.softmax(log_density(points.T) - proposal.logpdf(points))
        centre, spread = share @ points, np.cov(points.T, aweights=share)
    assert 1 / (share @ share) > 40_000
    orders = np.argsort(points, axis=0).T
    return [
        partial(np.interp, xp=x[order], fp=share[order].cumsum())
        for x, order in zip(points.T, orders, strict=True)
    ]


def worst_error(
    case, proposal="auto", terms=TERMS, options="", sweeps=8_000, fault=lambda chain: None, **how
):
    y, w, other_weights, log_prior = CASES[case]
    anchors = len(y)
    data = {
        name: [0.5 if name != "r" else 1] * anchors + values for name, values in COVARIATES.items()
    }
    data["y"] = y + list(np.resize(np.minimum(y, 1) if CASES[case] is BINARY else y, 8))
    data["w"] = np.r_[w, np.broadcast_to(other_weights, 8)]
    formula = f"y = o(offset) + {terms.format(options)} weight w, family={case}"
    model = with_priors(model_of(formula, data, MAPS), 4, 1)
    expected = anchored_prior(model, anchors, log_prior)
    chain = tuned_chain(model, proposal=proposal, **how)
    fault(chain)
    term_errors, etas, psi = geweke(chain, anchors, sweeps)
    draws = np.c_[etas[:, ::anchors], unconstrained(model.family, psi.T).T]
    uniforms = np.transpose([cdf(column) for cdf, column in zip(expected, draws.T, strict=True)])
    return worst(np.r_[term_errors, uniform_errors(uniforms)])


@pytest.mark.parametrize("case", CASES)
def test_families_under_their_default_scheme(case):
    assert worst_error(case, sweeps=24_000 if case.startswith("gamma") else 8_000) < LIMIT


@pytest.mark.parametrize(
    ("case", "proposal", "terms", "options"),
    [
        ("binomialprobit", "latent", TERMS, ""),
        ("cumprobit", "latent", TERMS, ""),
        ("poisson", "iwls", TERMS, ""),
        ("binomial", "iwls", "r(spatial,map=isles{0}) + r(random{0})", ",updateW=2"),
        ("poisson", "iwlsmode", TERMS, ""),
        ("binomialprobit", "iwlsmode", "x(rw1{0}) + r(random{0})", ",updateW=0"),
        ("poisson", "joint", TERMS, ""),
        ("poisson", "cp", TERMS, ""),
        ("binomial", "cp", "x(rw1{0}) + r(random)", ",min=1,max=4"),
        ("multinomial", "auto", "x(rw1,proposal=cp) + r(spatial,map=m)", ""),
        ("nbinomial aresp=2", "auto", "x(rw1,proposal=iwls) + r(spatial,map=m)", ""),
    ],
)
def test_named_schemes(case, proposal, terms, options):
    assert worst_error(case, proposal, terms, options) < LIMIT


def without_prior_ratio(smoothing_proposal):
    return lambda self, smoothing: (smoothing_proposal(self, smoothing)[0], 0.0)


def with_shape_short_of_one(step):
    def faulty(self):
        self._shape -= 1
        step(self)
        self._shape += 1

    return faulty


def without_noise(step):
    def faulty(self):
        effects = self.state.coefficients[self._columns]
        self.state.coefficients += effects.mean() * self._carrier
        effects -= effects.mean()

    return faulty


def without_the_ridges_ratio(follow):
    def faulty(self):
        self._ridge_moves.decide = lambda rng, log_ratio: log_ratio > -5
        follow(self)

    return faulty


def without_likelihood(step):
    def faulty(self):
        self._rows.likelihood.rows = np.zeros_like
        step(self)
        del self._rows.likelihood.rows

    return faulty


def without_variances(draw):
    def faulty(rng, eta, row, count, lower, sums, weights):
        draw(rng, eta, row, count, lower, sums, weights)
        sums /= weights
        weights[:] = 1

    return faulty


def untruncated(draw):
    return lambda rng, eta, row, count, lower, upper, sums: draw(
        rng, eta, row, count, lower - 1, upper + 1, sums
    )


def without_rivals(draw):
    return lambda rng, etas, row, winner, utilities, sums: draw(
        rng, etas, row, winner * 0, utilities, sums
    )


@pytest.mark.parametrize(
    ("case", "proposal", "owner", "name", "fault"),
    [
        ("poisson", "iwls", JointScoring, "log_density", lambda _: lambda *_: 0.0),
        ("poisson", "iwlsmode", LevelScoring, "log_density", lambda _: lambda *_: 0.0),
        ("poisson", "joint", JointUpdater, "propose_smoothing", without_prior_ratio),
        ("poisson", "iwls", VarianceUpdater, "step", with_shape_short_of_one),
        ("poisson", "iwls", LevelUpdater, "step", without_noise),
        ("poisson", "cp", ConditionalPriorUpdater, "step", without_likelihood),
        ("gamma aresp=3 bresp=2", "auto", Gamma, "log_prior", lambda _: lambda *_: 0.0),
        (
            "nbinomial aresp=2 distopt=poig",
            "auto",
            ParameterUpdater,
            "_follow_ridge",
            without_the_ridges_ratio,
        ),
        ("bernoullilogit", "auto", utility_draws, "logistic_utilities", without_variances),
        ("binomialprobit", "latent", utility_draws, "normal_utilities", untruncated),
        ("multinomialprobit", "auto", utility_draws, "largest_utilities", without_rivals),
    ],
)
def test_the_test_fails_when_a_term_is_dropped(case, proposal, owner, name, fault, monkeypatch):
    def spoil(chain):
        monkeypatch.setattr(owner, name, fault(getattr(owner, name)))

    assert worst_error(case, proposal, "x(rw1) + r(random)", sweeps=4_000, fault=spoil) > LIMIT


def carry_far(chain):
    """The fitted direction is short in so small a model, so this gives it a long one."""
    updater, design = chain.updaters[-1], chain.states[0].design
    updater._slopes[:, 1:] += 0.7 * np.cos(np.arange(1, design.size) ** 2)
    updater._moves = np.array([design.times(slope) for slope in updater._slopes])


@pytest.mark.parametrize("exact", [True, False])
def test_parameters_may_carry_the_coefficients_in_any_direction(exact, monkeypatch):
    def lengthen(chain):
        carry_far(chain)
        if not exact:
            monkeypatch.setattr(ParameterUpdater, "_penalty_change", lambda *_: 0.0)

    error = worst_error("gamma aresp=3 bresp=2", terms="x(rw1) + r(random)", fault=lengthen)
    assert (error < LIMIT) == exact
