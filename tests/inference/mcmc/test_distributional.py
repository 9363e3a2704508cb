"""Distributional samplers against the joint distribution, quadrature and a truth."""

import numpy as np
import pytest
from scipy import special, stats

import bayesx
from bayesx.inference.mcmc import chain as chains
from bayesx.inference.mcmc.updaters.coupled import CoupledUpdater, MovedParts
from bayesx.inference.mcmc.updaters.reweighted import ReweightedUpdater
from bayesx.inference.mcmc.updaters.whitened import PredictorUpdater
from bayesx.model.families import FAMILIES
from bayesx.model.families.conditional import ConditionalLikelihood
from tests import combinations, distributions
from tests.distributions import EVERY, left_sides, named, trials, typical
from tests.inference.mcmc.exactness import (
    LIMIT,
    geweke,
    moment_errors,
    uniform_errors,
    with_priors,
    worst,
)
from tests.support import model_of

pytestmark = pytest.mark.filterwarnings("ignore::bayesx.BayesXWarning")
ANCHORS = 60
QUICK = "negbin", "quantreg"


def anchored_prior(model):
    """The distribution functions of the anchors' predictors and of the constants on their links."""
    family, count = model.family, len(model.predictors)
    y, w = model.response[:ANCHORS, None], model.weights[:ANCHORS, None]

    def log_density(points):
        psi = np.array(
            [x.link.inverse(p) for x, p in zip(family.constants, points[count:], strict=True)]
        )
        with np.errstate(all="ignore"):
            total = family.log_likelihood(y, w, points[:count, None], psi).sum(axis=0)
        for each, values in zip((*family.predicted, *family.constants), points, strict=True):
            if each.hyperprior:
                total += each.hyperprior.log_density_on_link(each.link, values)
        return np.nan_to_num(total, nan=-np.inf)

    def bent(points):
        """A shear along the family's ridge, if it has one. It keeps volumes."""
        points = points.T.copy()
        for k in family.ridge[1:]:
            with np.errstate(all="ignore"):
                points[k] += family.on_ridge(k, points) - family.on_ridge(k, start[:, None])
        return points.T

    centre = start = typical(type(family))
    spread = 0.2 * np.eye(len(centre))
    for draws in (5000, 5000, 10_000, 60_000):
        proposal = stats.multivariate_t(centre, 1.3 * spread, df=4, seed=1)
        points = proposal.rvs(draws).reshape(draws, -1)
        points = points[np.abs(points).max(axis=1) < 25]
        share = special.softmax(log_density(bent(points).T) - proposal.logpdf(points))
        centre, spread = share @ points, np.atleast_2d(np.cov(points.T, aweights=share))
    points = bent(points)
    orders = np.argsort(points, axis=0).T
    pairs = [(x[order], share[order].cumsum()) for x, order in zip(points.T, orders, strict=True)]
    return pairs, 1 / (share @ share)


def joint_error(form, patch, steps="", constants=False, sweeps=4000, fault=lambda chain: None):
    """Geweke's test. `steps` names the further steps that the chain is made to take.

    The weak priors are put on the anchors alone, so that those of the terms stay as they are.
    """
    distributions.selected(patch, form)
    original = ConditionalLikelihood.__init__

    def on_anchors(self, family, y, w):
        original(self, family, y, w)
        anchors = (np.arange(len(y)) < ANCHORS) / ANCHORS
        self._prior_weights = [
            anchors * np.sum(own) if np.any(own) else 0.0 for own in self._prior_weights
        ]

    patch.setattr(ConditionalLikelihood, "__init__", on_anchors)
    patch.setattr(chains, "are_confounded", lambda _: "coupled" in steps)
    patch.setattr(chains, "has_unsteady_weights", lambda *_: "reweighted" in steps)
    rng, rows = np.random.default_rng(1), ANCHORS + 8
    w = (
        trials(form)
        * np.r_[
            np.ones(ANCHORS),
            np.tile([1, 1, 2, 1], 2) if form.weights_are != "frequencies" else np.ones(8),
        ]
    )
    data = distributions.sample(form, rng, typical(form)[:, None] + np.zeros(rows), w)
    data |= {
        "x": np.r_[np.zeros(ANCHORS), 1, 2, 3, 4, 5, 3, 1, 2],
        "g": np.r_[np.zeros(ANCHORS), 0, 0, 0, 0, 1, 1, 1, 1],
    }
    sides = [side for side in left_sides(form) if side in data or not constants]
    model = with_priors(
        model_of(distributions.formula(form, "x(rw1) + g(random)", sides), data), 5, 0.3
    )
    expected, size = anchored_prior(model)
    assert size > 2000
    with np.errstate(all="ignore"):
        chain = chains.Chain(model, np.random.default_rng(1))
        chain.find_start()
        chain.burn_in(300, lambda _: None)
    kinds = set(map(type, chain.updaters))
    assert (CoupledUpdater in kinds, ReweightedUpdater in kinds) == (
        "coupled" in steps,
        "reweighted" in steps,
    )
    fault(chain)
    term_errors, etas, psi = geweke(chain, ANCHORS, sweeps, keep=PredictorUpdater)
    free = [each.link(x) for each, x in zip(model.family.constants, psi.T, strict=True)]
    draws = [*etas[:, ::ANCHORS].T, *free]
    uniforms = np.transpose([np.interp(x, *pair) for x, pair in zip(draws, expected, strict=True)])
    return worst(np.r_[term_errors, uniform_errors(uniforms, size)])


def shorten_steps(chain):
    """A step that was tuned to the first data is too long for some later ones. The chain then
    sticks for longer than the batch means allow for."""
    for each in chain.blocks:
        each._trajectories._largest_step = min(each._trajectories._largest_step, 0.7)


@pytest.mark.parametrize(
    "form",
    [pytest.param(x, id=named(x), marks=[pytest.mark.slow] * (x.name not in QUICK)) for x in EVERY],
)
def test_every_family_keeps_the_joint_distribution(form, monkeypatch):
    coupled = form.is_confounded_in_tail or form.name in ("gengamma", "dagum", "pareto")
    assert joint_error(form, monkeypatch, "coupled" if coupled else "", fault=shorten_steps) < LIMIT


@pytest.mark.parametrize(
    ("name", "steps", "constants"),
    [("pareto", "coupled", False), ("normal2", "reweighted", False), ("student", "", True)],
)
def test_the_further_steps_keep_it(name, steps, constants, monkeypatch):
    assert joint_error(FAMILIES[name], monkeypatch, steps, constants) < LIMIT


def without_the_priors(factorise):
    def faulty(self):
        works = factorise(self)
        for each in self.moved:
            each.weights = each.weights / 3
        return works

    return faulty


def with_weights_at_its_own_position(refactor):
    def faulty(self):
        self._origin = self._rows.predictors()[self._equation] + 2.5
        return refactor(self)

    return faulty


def with_the_last_likelihood(before_step):
    return lambda self: self.condition() if self._stale else None


@pytest.mark.parametrize(
    ("steps", "owner", "name", "fault"),
    [
        ("coupled", CoupledUpdater, "_factorise", without_the_priors),
        ("reweighted", ReweightedUpdater, "refactor", with_weights_at_its_own_position),
        ("", PredictorUpdater, "_before_step", with_the_last_likelihood),
    ],
)
def test_the_test_fails_when_a_step_is_spoilt(steps, owner, name, fault, monkeypatch):
    def spoil(chain):
        monkeypatch.setattr(owner, name, fault(getattr(owner, name)))

    assert joint_error(FAMILIES["normal2"], monkeypatch, steps, sweeps=4000, fault=spoil) > LIMIT


@pytest.mark.slow
def test_it_fails_when_a_move_along_the_ridge_forgets_the_priors(monkeypatch):
    def spoil(chain):
        monkeypatch.setattr(MovedParts, "penalty_change", lambda *_: 0.0)

    assert (
        joint_error(FAMILIES["gengamma"], monkeypatch, "coupled", sweeps=2500, fault=spoil) > LIMIT
    )


@pytest.mark.parametrize("form", EVERY, ids=named)
def test_every_family_recovers_a_truth(form, monkeypatch):
    distributions.selected(monkeypatch, form)
    rng, rows, sides = np.random.default_rng(1), 1000, left_sides(form)
    x, slopes = rng.integers(-2, 3, rows) / 2, 0.3 * np.cos(np.arange(len(sides)))
    eta = typical(form)[:, None] + slopes[:, None] * x
    data = distributions.sample(form, rng, eta, np.full(rows, trials(form))) | {"x": x}
    fit = bayesx.fit(
        distributions.formula(form, "x"), data, iterations=350, burnin=150, step=1, setseed=1
    )
    found = fit.summary()
    distances = (found["estimate"] - np.c_[typical(form), slopes].ravel()) / found["sd"]
    assert worst(distances) < LIMIT and found["sd"].max() < 0.7


@pytest.mark.parametrize("equation", ["", " : delta = const"])
def test_the_weak_prior_is_the_same_for_a_constant_and_for_an_intercept(equation):
    """These counts are hardly overdispersed, so a flat prior would leave no posterior."""
    y = np.random.default_rng(1).poisson(3, 40)
    mu, delta = np.meshgrid(np.linspace(0.4, 1.8, 150), np.linspace(-3, 16, 400))
    size = np.exp(delta)
    logs = stats.nbinom.logpmf(y[:, None, None], size, size / (size + np.exp(mu))).sum(axis=0)
    share = special.softmax(logs + stats.norm.logpdf(delta, 1, 3)).ravel()
    grid = np.c_[mu.ravel(), delta.ravel()]
    mean = share @ grid
    chain = {"iterations": 6500, "burnin": 500, "step": 1, "setseed": 1}
    fit = bayesx.fit(f"y = const{equation}", {"y": y}, family="negbin", **chain)
    draws = fit.draws()
    level = draws["FixedEffects1_delta"] if equation else np.log(draws["delta"])
    found = np.c_[draws["FixedEffects1"][0], level[0]]
    assert worst(moment_errors(found, mean, share @ (grid - mean) ** 2)) < LIMIT
    assert any("the data hardly bound delta" in note for note in fit.notes)


@pytest.mark.parametrize("options", [{"method": "reml"}, {"modeonly": True}])
def test_a_mode_that_runs_through_single_rows_is_refused(options):
    surfaces = "a + x*v(spatialxy) + z*x*v(spatialxy)"
    with pytest.raises(bayesx.BayesXError, match="no usable mode"):
        bayesx.fit(
            f"positive = {surfaces} : sigma = {surfaces}",
            combinations.data(),
            family="lognormal2",
            weight="w",
            **options,
        )
