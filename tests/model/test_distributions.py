"""Every distributional family against finite differences, its own simulator, and scipy."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from bayesx.model.families import FAMILIES
from bayesx.model.families.densities.passes import Densities
from bayesx.model.families.distributional.tweedie import Tweedie
from bayesx.model.families.outcomes import joined, outcomes_of
from bayesx.model.families.parameters import Weighting
from tests import distributions
from tests.distributions import EVERY, QUANTILE, left_sides, named, trials, typical
from tests.inference.mcmc.exactness import LIMIT, errors, worst
from tests.support import model_of

ROWS = 9
W = np.tile([1.0, 2, 5], 3)
LINKED = [(form, link) for form in EVERY for link in list(form.links)[1:]]
CASES = [
    *(pytest.param((form, None), id=named(form)) for form in EVERY),
    *(pytest.param(case, id=f"{named(case[0])}-{case[1]}") for case in LINKED),
]


@pytest.fixture
def setting(monkeypatch):
    def make(case, constants=False):
        """The family as a formula gives it, with weights, predictors and psi."""
        (form, link), rng = case, np.random.default_rng(1)
        distributions.selected(monkeypatch, form)
        centre = typical(form)[:, None]
        table = distributions.sample(form, rng, centre + np.zeros(200), np.full(200, trials(form)))
        sides = left_sides(form)
        responses = [side for side in sides if side in table]
        text = distributions.formula(form, "const", responses if constants else sides)
        family = model_of(text + (f" link={link}" if link else ""), table).family
        assert type(family) is form
        eta = centre + 0.25 * np.sin(np.arange(ROWS) + np.arange(len(centre))[:, None])
        count = len(family.predicted)
        psi = [
            each.link.inverse(x)
            for each, x in zip(family.constants, centre[count:, 0], strict=True)
        ]
        return family, W * trials(form), eta[:count], np.array(psi)

    return make


@pytest.mark.parametrize("case", CASES)
def test_score_and_weight_are_derivatives_of_the_log_likelihood(setting, case):
    family, w, eta, psi = setting(case)
    rng, h = np.random.default_rng(1), 2e-4
    for _ in range(5):
        y = family.simulate(rng, w, eta, psi)
        scores, weights = (f(y, w, eta, psi) for f in (family.score, family.weight))
        for k, unit in enumerate(np.eye(len(eta))):
            step = h * unit[:, None]
            five = [family.log_likelihood(y, w, eta + d * step, psi) for d in range(-2, 3)]
            slope, curvature = np.array([[1, -8, 0, 8, -1], [-1, 16, -30, 16, -1]]) @ five / 12
            np.testing.assert_allclose(scores[k], slope / h, rtol=1e-5, atol=1e-5)
            np.testing.assert_allclose(weights[k], -curvature / h**2, rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("constants", [False, True])
def test_what_the_sampler_evaluates_is_the_density_with_any_weak_prior(setting, case, constants):
    family, w, eta, psi = setting(case, constants)
    y = family.simulate(np.random.default_rng(1), w, eta, psi)
    likelihood, shares = family.likelihood(y, w), family.copies(w) / np.sum(family.copies(w))

    def exact(etas, psi):
        value, scores = family.log_likelihood(y, w, etas, psi).sum(), family.score(y, w, etas, psi)
        for k, each in enumerate(family.predicted):
            if prior := each.weak_prior:
                share = shares if np.ndim(shares) else 1 / ROWS
                value += np.sum(share * stats.norm.logpdf(etas[k], prior.centre, prior.deviation))
                scores[k] -= share * (etas[k] - prior.centre) / prior.deviation**2
        return value, scores

    for k in range(len(eta)):
        gaps = []
        for shift, parameters in ((0, psi), (0.2, psi), (0.2, 0.95 * psi)):
            etas = eta.copy()
            etas[k] += shift * np.cos(np.arange(ROWS))
            likelihood.hold(etas, k, parameters)
            value, scores = exact(etas, parameters)
            ways = likelihood.evaluate(etas[k]), likelihood.interpreted(etas[k])
            together = likelihood.jointly(etas, parameters)
            for found in (*(way[1] for way in ways), together[1][k]):
                np.testing.assert_allclose(found, scores[k], 1e-8, 1e-9)
            totals = *(way[0] for way in ways), together[0], likelihood.rows(etas[k]).sum()
            gaps.append(np.array(totals) - value)
        np.testing.assert_allclose(gaps[1:], [gaps[0]] * 2, atol=1e-8)


@pytest.mark.parametrize("form", EVERY, ids=named)
def test_a_wild_proposal_never_looks_better_than_it_is(setting, form):
    """Far out a density may overflow, and the proposal is then rejected."""
    family, w, eta, psi = setting((form, None))
    likelihood = family.likelihood(family.simulate(np.random.default_rng(1), w, eta, psi), w)
    for k in range(len(eta)):
        likelihood.hold(eta, k, psi)
        for shift in (-5000, -700, -60, -12, 12, 60, 700, 5000):
            with np.errstate(all="ignore"):
                found, plain = (
                    way(eta[k] + shift)[0] - way(eta[k])[0]
                    for way in (likelihood.evaluate, likelihood.interpreted)
                )
            assert not found > np.fmax(plain, -30) + 1e-3, (k, shift)


@pytest.mark.parametrize("case", CASES)
def test_the_simulator_follows_the_density_the_mean_and_the_distribution_function(setting, case):
    family, w, eta, psi = setting(case)
    many, weights = np.tile(eta, 3000), np.tile(w, 3000)
    y = family.simulate(np.random.default_rng(1), weights, many, psi)
    scores = (family.score(y, weights, many, psi) / family.copies(weights)).reshape(
        len(eta), -1, ROWS
    )
    assert worst(errors(np.moveaxis(scores, 1, 0), 0)) < LIMIT
    if family.has_information or family.is_working:
        information = family.expected_information(w, eta, psi) / family.copies(w)
        products = np.moveaxis(scores[:, None] * scores, 2, 0)
        assert worst(errors(products, information.ravel())) < LIMIT

    means, outcomes = family.mean(eta, psi, w), outcomes_of(family.estimated_mean(y, weights))
    for mean, own in zip(means, outcomes, strict=True):
        if family.is_working:
            assert worst(errors(own.reshape(-1, ROWS) < mean, QUANTILE)) < LIMIT
        else:
            assert worst(errors(own.reshape(-1, ROWS), mean)) < LIMIT
    every = [own.reshape(-1, ROWS) for own in outcomes_of(y)]
    for share in (0.05, 0.4, 0.9):
        bounds = [np.quantile(own, share, axis=0, method="lower") for own in every]
        expected = family.cdf(joined(*bounds) if family.outcomes else bounds[0], w, eta, psi)
        for own, bound, chance in zip(every, bounds, outcomes_of(expected), strict=True):
            given = (own <= bound).sum(axis=0), len(own), chance.clip(0, 1)
            tails = stats.binom.cdf(*given), stats.binom.sf(given[0] - 1, *given[1:])
            assert np.min(tails) > stats.norm.sf(LIMIT)


@pytest.mark.parametrize("form", EVERY, ids=named)
def test_a_weight_is_what_the_family_says(setting, form):
    family, w, eta, psi = setting((form, None))
    y = family.simulate(np.random.default_rng(1), w, eta, psi)
    found, single = (family.log_likelihood(y, x, eta, psi) for x in (w, 0 * w + w.max()))
    if form.weights_are == "frequencies":
        np.testing.assert_allclose(found, single * w / w.max())
    else:
        assert not np.allclose(found, single * w / w.max())
        np.testing.assert_allclose(found[w == w.max()], single[w == w.max()])


X, K = np.array([0.2, 0.45, 0.9]), np.array([0.0, 1, 6])
NB = stats.nbinom(1.5, 1.5 / 3.5)
SCALE = [[0.49, -0.336], [-0.336, 1.44]]
PAIRS = np.c_[X, K]


def box_cox(y):
    z = ((y / 0.5) ** -1.5 - 1) / (-1.5 * 0.2)
    return stats.norm.logpdf(z) + np.log((y / 0.5) ** -1.5 / (0.2 * y))


def quadrant(first, second):
    signs = np.array([2 * first - 1, 2 * second - 1])
    correlation = np.array([[1, 0.6], [0.6, 1]]) * np.outer(signs, signs)
    return np.log(stats.multivariate_normal.cdf(signs * [0.3, -0.8], cov=correlation))


@pytest.mark.parametrize(
    ("name", "y", "values", "expected"),
    [
        ("normal2", X, [1, 0.7], stats.norm(1, 0.7).logpdf(X)),
        ("lognormal2", X, [1, 0.7], stats.lognorm(0.7, scale=np.e).logpdf(X)),
        ("truncnormal2", X, [-1, 2], stats.truncnorm(0.5, np.inf, -1, 2).logpdf(X)),
        ("student", X, [1, 0.7, 3.5], stats.t(3.5, 1, 0.7).logpdf(X)),
        ("invgaussian", X, [2, 0.5], stats.invgauss(1, scale=2).logpdf(X)),
        ("gengamma", X, [2, 3, 0.7], stats.gengamma(3, 0.7, scale=2 / 3).logpdf(X)),
        ("weibull", X, [2, 1.5], stats.weibull_min(1.5, scale=0.5).logpdf(X)),
        ("pareto", X, [2, 3], stats.lomax(3, scale=2).logpdf(X)),
        ("dagum", X, [2, 3, 0.7], stats.burr(3, 0.7, scale=2).logpdf(X)),
        ("BCCG", X, [0.5, 0.2, -1.5], box_cox(X)),
        ("beta", X, [0.3, 5], stats.beta(1.5, 3.5).logpdf(X)),
        ("betabinomial", K, [0.3, 5, 7], stats.betabinom(7, 1.5, 3.5).logpmf(K)),
        (
            "betainf",
            [0, 0.45, 1],
            [0.3, 5, 1, 2],
            np.log([1, stats.beta(1.5, 3.5).pdf(0.45), 2]) - np.log(4),
        ),
        ("za_gamma", K, [2, 4, 0.8], np.log([0.2, *0.8 * stats.gamma(4, scale=0.5).pdf(K[1:])])),
        ("negbin", K, [2, 1.5], NB.logpmf(K)),
        ("zinb", K, [2, 1.5, 0.3], np.log(0.3 * (K == 0) + 0.7 * NB.pmf(K))),
        ("hurdle_negbin", K, [2, 1.5, 0.3], np.log([0.3, *0.7 * NB.pmf(K[1:]) / NB.sf(0)])),
        (
            "bivnormal",
            joined(X, K),
            [1, 2, 0.7, 1.2, -0.4],
            stats.multivariate_normal([1, 2], SCALE).logpdf(PAIRS),
        ),
        (
            "bivt",
            joined(X, K),
            [1, 2, 0.7, 1.2, -0.4, 3],
            stats.multivariate_t([1, 2], SCALE, 3).logpdf(PAIRS),
        ),
        ("bivprobit", joined(K > 0, K < 2), [0.3, -0.8, 0.6], list(map(quadrant, K > 0, K < 2))),
        (
            "dirichlet",
            joined(X / 2, X / 4, 1 - 0.75 * X),
            [1, 2, 3],
            stats.dirichlet([1, 2, 3]).logpdf([X / 2, X / 4, 1 - 0.75 * X]),
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_densities(name, y, values, expected):
    family = FAMILIES[name]((), Weighting())
    found = family.log_density(np.asarray(y), *np.array(values, float))
    np.testing.assert_allclose(found, expected, rtol=2e-4 if name == "bivprobit" else 1e-9)


def test_two_logits_have_their_margins_and_their_odds_ratio():
    y = joined(np.array([0.0, 0, 1, 1]), np.array([0.0, 1, 0, 1]))
    p = np.exp(FAMILIES["bivlogit"]((), Weighting()).log_density(y, 0.3, 0.8, 5.0))
    assert (p[2] + p[3], p[1] + p[3], p[0] * p[3] / (p[1] * p[2])) == pytest.approx((0.3, 0.8, 5))


@pytest.mark.parametrize(("mu", "phi", "power"), [(2, 1, 1.5), (0.1, 3, 1.1), (500, 0.002, 1.8)])
def test_the_tweedie_series_is_the_mixture_of_gammas(mu, phi, power):
    family, values = Tweedie((), Weighting()), np.array([mu, phi, power], float)
    rate, shape = mu ** (2 - power) / (phi * (2 - power)), (2 - power) / (power - 1)
    claims = np.arange(1, 12_000)[:, None]
    total = stats.gamma(claims * shape, scale=phi * (power - 1) * mu ** (power - 1))
    y = mu + np.array([0.1, 1, 3]) * np.sqrt(phi * mu**power)
    chances = stats.poisson.logpmf(claims, rate)
    expected = special.logsumexp(chances + total.logpdf(y), axis=0)
    np.testing.assert_allclose(family.log_density(y, *values), expected, rtol=1e-8)
    below = np.exp(-rate) + (np.exp(chances) * total.cdf(y)).sum(axis=0)
    np.testing.assert_allclose(family.distribution_function(y, *values), below, rtol=1e-6)


def test_the_box_cox_density_is_complete_where_no_warning_is_given():
    family = FAMILIES["BCCG"]((), Weighting())
    mass = integrate.quad(lambda y: np.exp(family.log_density(y, 20.0, 0.13, -1.5)), 5, 500)[0]
    assert mass == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("delta", [1e-4, 0.3, 40, 1e7])
def test_the_compiled_gamma_function_holds_over_the_whole_range(delta):
    family, y = FAMILIES["negbin"]((), Weighting()), np.array([0.0, 1, 3, 70, 5000])
    densities = Densities(family.row_density(y, 1.0), np.ones(5), [0, 1], np.empty((0, 1)))
    densities.parameters[0] = np.log(mu := y + 0.5)
    form = densities.of(1)
    (first, scores), second = (form.evaluate(np.full(5, np.log(x))) for x in (delta, 2.0))
    change = family.log_density(y, mu, delta) - family.log_density(y, mu, 2.0)
    assert first - second[0] == pytest.approx(change.sum(), abs=1e-6)
    np.testing.assert_allclose(scores, delta * family.derivative("delta", y, mu, delta), 1e-7, 1e-6)
