import numpy as np
import pytest
from scipy import integrate, special, stats

from bayesx.model.families import FAMILIES, families_for
from bayesx.model.families.bessel import half_order_ratios
from bayesx.model.families.normal_tails import normal_below, normal_interval
from tests.mcmc.exactness import LIMIT, errors, worst
from tests.support import model_of

ETA, W = np.linspace(-2, 2, 9), np.tile([1.0, 2, 5], 3)
# The responses that configure the family, and psi
CASES = {
    "gaussian": ([0, 1], [0.7]),
    "lognormal": ([0, 1], [0.7]),
    "gamma": ([1, 2], [0.7]),
    "binomial": ([0, 1], []),
    "binomialprobit": ([0, 1], []),
    "bernoullilogit": ([0, 1], []),
    "binomialcomploglog": ([0, 1], []),
    "cumlogit": ([1, 2, 3, 4], [0.5, 2]),
    "poisson": ([0, 1], []),
    "nbinomial": ([0, 1], [1.5]),
    "nbinomial distopt=poga": ([0, 1], [1.5]),
    "nbinomial distopt=poig": ([0, 1], [1.5]),
    "zip": ([0, 1], [0.3]),
    "zip zipdistopt=zinb": ([0, 1], [1.5, 0.3]),
    "zip zipdistopt=zipga": ([0, 1], [1.5, 0.3]),
    "zip zipdistopt=zipig": ([0, 1], [1.5, 0.3]),
    "cumprobit": ([1, 2, 3, 4, 5], [0.5, 0.8, 2]),
    "multinomial": ([0, 1, 2, 3], []),
    "multinomialprobit": ([0, 1, 2, 3], []),
}


def setting(case, weighttype="family"):
    y, psi = CASES[case]
    statement = f"y = const weight w, family={case} weighttype={weighttype}"
    family = model_of(statement, {"y": y, "w": np.ones(len(y))}).family
    return (
        family,
        np.array([ETA, -ETA / 2, np.cos(ETA)]) if family.categories else ETA,
        np.array(psi),
    )


def test_every_family_has_a_case():
    assert {case.split()[0] for case in CASES} == {
        name for name in families_for("mcmc") if not FAMILIES[name].timed
    }


@pytest.mark.parametrize("case", CASES)
def test_score_and_weight_are_derivatives_of_the_log_likelihood(case):
    family, eta, psi = setting(case)
    rng, h = np.random.default_rng(1), 1e-3
    for _ in range(5):
        y = family.simulate(rng, W, eta, psi)
        scores, weights = (np.atleast_2d(f(y, W, eta, psi)) for f in (family.score, family.weight))
        for k, unit in enumerate(np.eye(len(scores))):
            step = h * unit[:, None] if family.categories else h
            down, at, up = (family.log_likelihood(y, W, eta + d * step, psi) for d in (-1, 0, 1))
            np.testing.assert_allclose(scores[k], (up - down) / (2 * h), rtol=1e-5, atol=1e-5)
            np.testing.assert_allclose(
                weights[k], (2 * at - up - down) / h**2, rtol=1e-4, atol=1e-5
            )


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("w", [W, np.ones(9)])
@pytest.mark.parametrize("weighttype", ["family", "frequency"])
def test_the_fast_path_equals_the_definition(case, w, weighttype):
    family, eta, psi = setting(case, weighttype)
    y, k = family.simulate(np.random.default_rng(1), w, eta, psi), len(family.categories) // 2
    bound, gaps = family.bind(y, w), []
    for shift, parameters in ((0, psi), (0.3, psi), (0.3, psi * 0.9)):
        etas = np.atleast_2d(eta).copy()
        etas[k] += shift
        arguments = y, w, etas if family.categories else etas[0], parameters
        bound.hold(etas, k, parameters)
        value, score = bound.evaluate(own := etas[k] + bound.offset)
        exact = family.log_likelihood(*arguments)
        gaps.append([value - exact.sum(), *(bound.rows(own) - exact)])
        np.testing.assert_allclose(score, np.atleast_2d(family.score(*arguments))[k])
        np.testing.assert_allclose(bound.weights(own), np.atleast_2d(family.weight(*arguments))[k])
    np.testing.assert_allclose(gaps[1], gaps[0], atol=1e-10)
    assert gaps[2][0] == pytest.approx(gaps[0][0], abs=1e-10)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("weighttype", ["family", "frequency"])
def test_simulation_follows_the_likelihood(case, weighttype):
    """A row of frequency w has w times the score of its one response."""
    family, eta, psi = setting(case, weighttype)
    many, w = np.tile(eta, 4000), np.tile(W, 4000)
    y = family.simulate(np.random.default_rng(1), w, many, psi)
    copies = family.split_weights(w)[0]
    score, weight, fisher = (
        (np.atleast_2d(f(y, w, many, psi))[0] / copies).reshape(-1, 9)
        for f in (family.score, family.weight, family.scoring_weight)
    )
    assert worst(errors(score, 0)) < LIMIT
    assert worst(errors(np.round(score**2 - weight, 12), 0)) < LIMIT  # it may be 0 in every row
    if "ig" not in case and "zip" not in case:  # there the scoring weight is an approximation
        assert worst(errors(score**2 - fisher, 0)) < LIMIT
    mean = family.mean_at(W, eta, psi)
    if mean.ndim > 1:
        assert worst(errors(y.reshape(-1, 9) == 1, mean[1])) < LIMIT
    else:
        assert worst(errors(family.estimated_mean(y, w).reshape(-1, 9), mean)) < LIMIT


@pytest.mark.parametrize("case", CASES)
def test_a_frequency_multiplies_the_log_density(case):
    (counted, eta, psi), plain, ones = setting(case, "frequency"), setting(case)[0], np.ones(9)
    y = plain.simulate(np.random.default_rng(1), ones, eta, psi)
    rows = y * W if plain.weighting == "trials" else y
    np.testing.assert_allclose(
        counted.log_likelihood(rows, W, eta, psi) + counted.omitted(rows, W, psi),
        W * (plain.log_likelihood(y, ones, eta, psi) + plain.omitted(y, ones, psi)),
    )


Y = np.array([0, 1, 2, 0, 7, 1, 0, 30, 150.0])


def poisson_inverse_gaussian(y, mu, delta):
    def integrand(nu):
        return stats.poisson.pmf(y, nu * mu) * stats.invgauss.pdf(nu, 1 / delta, scale=delta)

    return integrate.quad(integrand, 0, 200, points=[0.5, 1, (y + 1) / (mu + delta / 2)], epsabs=0)[
        0
    ]


MU = np.exp(ETA)
NEGATIVE_BINOMIAL = stats.nbinom.pmf(Y, 1.5, 1.5 / (1.5 + MU))


@pytest.mark.parametrize(
    ("case", "y", "expected"),
    [
        ("gaussian", ETA**2, lambda: stats.norm.logpdf(ETA**2, ETA, np.sqrt(0.7 / W))),
        (
            "lognormal",
            ETA**2,
            lambda: stats.lognorm.logpdf(np.exp(ETA**2), np.sqrt(0.7 / W), scale=MU),
        ),
        ("gamma", Y + 1, lambda: stats.gamma.logpdf(Y + 1, W / 0.7, scale=MU * 0.7 / W)),
        (
            "binomial",
            W // 2,
            lambda: (
                stats.binom.logpmf(W // 2, W, special.expit(ETA)) - np.log(special.comb(W, W // 2))
            ),
        ),
        (
            "binomialprobit",
            W // 2,
            lambda: (
                stats.binom.logpmf(W // 2, W, special.ndtr(ETA)) - np.log(special.comb(W, W // 2))
            ),
        ),
        ("nbinomial", Y, lambda: W * np.log(NEGATIVE_BINOMIAL)),
        (
            "nbinomial distopt=poig",
            Y,
            lambda: W * np.log(np.vectorize(poisson_inverse_gaussian)(Y, MU, 1.5)),
        ),
        ("zip", Y, lambda: W * np.log(0.3 * (Y == 0) + 0.7 * stats.poisson.pmf(Y, MU))),
        ("zip zipdistopt=zinb", Y, lambda: W * np.log(0.3 * (Y == 0) + 0.7 * NEGATIVE_BINOMIAL)),
        (
            "cumprobit",
            0 * Y + 2,
            lambda: W * np.log(special.ndtr(0.8 - ETA) - special.ndtr(0.5 - ETA)),
        ),
    ],
)
def test_densities(case, y, expected):
    family, eta, psi = setting(case)
    np.testing.assert_allclose(family.log_likelihood(y, W, eta, psi), expected(), rtol=1e-7)


@pytest.mark.parametrize("stretch", [1, 6])
def test_multinomial_probit_probabilities(stretch):
    family, eta, psi = setting("multinomialprobit")
    eta = stretch * eta
    logs = np.array([family.log_likelihood(0 * W + k, 1, eta, psi) for k in range(4)])
    for row, (own, *others) in enumerate(eta.T):

        def integrand(u, own=own, others=others):
            return stats.norm.pdf(u - own) * special.ndtr(u - np.array(others)).prod()

        exact = integrate.quad(integrand, 0, 30, points=[1, 6, 12], epsabs=0)[0]
        assert logs[0, row] == pytest.approx(np.log(exact), abs=1e-6)
    np.testing.assert_allclose(np.exp(logs).sum(axis=0), 1, atol=1e-7)
    np.testing.assert_allclose(family.mean(eta, psi), np.exp(logs[:3]), atol=1e-7)


@pytest.mark.parametrize("case", ["nbinomial distopt=poga", "zip zipdistopt=zipig"])
def test_the_mixing_factor_has_its_prior_moments_on_average(case):
    family, _, psi = setting(case)
    y, eta = np.arange(400.0), np.full(400, 0.5)
    share = np.exp(family.log_likelihood(y, 1, eta, psi))
    mean, variance = family.mixing_moments(y, eta, psi)
    assert (share @ mean, share @ (variance + (mean - 1) ** 2)) == pytest.approx((1, 1 / 1.5))


def test_normal_tails():
    x = np.linspace(-300, 30, 5000)
    log_probability, ratio = normal_below(x)
    np.testing.assert_allclose(log_probability, special.log_ndtr(x), rtol=1e-13, atol=1e-14)
    np.testing.assert_allclose(ratio, np.exp(stats.norm.logpdf(x) - log_probability), rtol=1e-10)
    x = np.linspace(-40, 40, 801)
    expected = stats.norm.logpdf(x) - stats.truncnorm.logpdf(x, x, x + 0.3)
    np.testing.assert_allclose(normal_interval(x, x + 0.3)[0], expected, rtol=1e-11)


def test_bessel_ratios():
    y, z = np.meshgrid([0, 1, 5, 100, 101, 140.0], [1.5, 30, 400, 1e6])
    logs, steps = half_order_ratios(y, z)
    np.testing.assert_allclose(
        logs, np.log(special.kve(y - 0.5, z) / special.kve(0.5, z)), atol=1e-10
    )
    np.testing.assert_allclose(steps, special.kve(y + 0.5, z) / special.kve(y - 0.5, z), rtol=1e-10)


@pytest.mark.parametrize("case", [c for c in CASES if c.startswith(("poisson", "nb", "zip", "bi"))])
def test_densities_with_their_constants_add_up_to_one(case):
    family, _, psi = setting(case)
    w = 7.0 if case.startswith("bi") else 1.0
    y = np.arange(8.0 if w > 1 else 150.0)
    terms = family.log_likelihood(y, w + 0 * y, 0.3 + 0 * y, psi) + family.omitted(y, w, psi)
    assert np.exp(terms).sum() == pytest.approx(1)
