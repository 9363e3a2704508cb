import numpy as np
import pytest
from scipy import integrate, special, stats

from bayesx.language.dialects import BAYESREG, REMLREG
from bayesx.model.families import FAMILIES
from bayesx.model.families.numerics.bessel import half_order_ratios
from bayesx.model.links import (
    COMPLEMENTARY_LOG_LOG,
    CORRELATION,
    FISHER_Z,
    IDENTITY,
    LOG,
    LOGIT,
    PROBIT,
    ScaledLogLink,
    ShiftedLogitLink,
)
from bayesx.model.normal_tails import normal_below, normal_interval
from tests.distributions import EVERY
from tests.inference.mcmc.exactness import LIMIT, errors, worst
from tests.support import model_of

ETA, W = np.linspace(-2, 2, 9), np.tile([1.0, 2, 5], 3)
# The responses that configure the family, and psi. A final * asks for REML's form of the family.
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
    "multinomialcatsp *": ([0, 1, 2, 3], []),
    "cumlogit *": ([1, 2, 3, 4], []),
    "cumprobit *": ([1, 2, 3, 4], []),
    "seqlogit *": ([1, 2, 3, 4], []),
    "seqprobit *": ([1, 2, 3, 4], []),
    "exponential": ([1, 2], []),
    "locationscale": ([0, 1], [0.7]),
    "locationscale with a predictor for sigma": ([0, 1], []),
}
pytestmark = pytest.mark.usefixtures("extended")


def setting(case, weighttype="family"):
    """The family, eta for its predictors, and psi."""
    y, psi = CASES[case]
    options, dialect = case.removesuffix(" *"), REMLREG if case.endswith("*") else BAYESREG
    options, _, sigma = options.partition(" with a predictor for ")
    equations = "y = const : sigma = const" if sigma else "y = const"
    statement = f"{equations} weight w, family={options} weighttype={weighttype}"
    family = model_of(statement, {"y": y, "w": np.ones(len(y))}, dialect=dialect).family
    eta = np.array([ETA, -ETA / 2, np.cos(ETA)])[: len(family.predicted)]
    if case in ("cumlogit *", "cumprobit *"):  # their thresholds must not cross
        eta = np.array([ETA + 1, ETA + np.cos(ETA) / 4, ETA - 1]) / 2
    return family, eta, np.array(psi)


def test_every_family_has_a_case():
    """test_distributions.py has the checks of the others. A hazard is no function of one row's
    predictor; tests/inference/survival has its checks."""
    by_rows = {name for name, family in FAMILIES.items() if not family.support.is_timed}
    others = {name for name, family in FAMILIES.items() if family in EVERY}
    assert {case.split()[0] for case in CASES} == by_rows - others


@pytest.mark.parametrize("case", CASES)
def test_score_and_weight_are_derivatives_of_the_log_likelihood(case):
    family, eta, psi = setting(case)
    rng, h = np.random.default_rng(1), 1e-3
    for _ in range(5):
        y = family.simulate(rng, W, eta, psi)
        scores, weights = (f(y, W, eta, psi) for f in (family.score, family.weight))
        assert scores.shape == weights.shape == eta.shape
        for k, unit in enumerate(np.eye(len(eta))):
            step = h * unit[:, None]
            down, at, up = (family.log_likelihood(y, W, eta + d * step, psi) for d in (-1, 0, 1))
            np.testing.assert_allclose(scores[k], (up - down) / (2 * h), rtol=1e-5, atol=1e-5)
            np.testing.assert_allclose(
                weights[k], (2 * at - up - down) / h**2, rtol=1e-4, atol=1e-5
            )
        for found, expected in zip(family.fisher(y, W, eta, psi), (at, scores), strict=False):
            np.testing.assert_allclose(found, expected, atol=1e-12)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("w", [W, np.ones(9)])
@pytest.mark.parametrize("weighttype", ["family", "frequency"])
def test_the_fast_path_equals_the_definition(case, w, weighttype):
    family, eta, psi = setting(case, weighttype)
    y, k = family.simulate(np.random.default_rng(1), w, eta, psi), len(eta) // 2
    likelihood, gaps = family.likelihood(y, w), []
    for shift, parameters in ((0, psi), (0.3, psi), (0.3, psi * 0.9)):
        etas = eta.copy()
        etas[k] += shift
        arguments = y, w, etas, parameters
        likelihood.hold(etas, k, parameters)
        value, score = likelihood.evaluate(own := etas[k] + likelihood.offset)
        exact = family.log_likelihood(*arguments)
        gaps.append([value - exact.sum(), *(likelihood.rows(own) - exact)])
        np.testing.assert_allclose(score, family.score(*arguments)[k])
        np.testing.assert_allclose(likelihood.weights(own), family.weight(*arguments)[k])
    np.testing.assert_allclose(gaps[1], gaps[0], atol=1e-10)
    assert gaps[2][0] == pytest.approx(gaps[0][0], abs=1e-10)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("weighttype", ["family", "frequency"])
def test_simulation_follows_the_likelihood(case, weighttype):
    """A row of frequency w has w times the score of its one response."""
    family, eta, psi = setting(case, weighttype)
    many, w = np.tile(eta, 4000), np.tile(W, 4000)
    y = family.simulate(np.random.default_rng(1), w, many, psi)
    copies = family.weighting.split(w)[0]
    score, weight, fisher = (
        (f(y, w, many, psi)[0] / copies).reshape(-1, 9)
        for f in (family.score, family.weight, family.scoring_weight)
    )
    assert worst(errors(score, 0)) < LIMIT
    assert worst(errors(np.round(score**2 - weight, 12), 0)) < LIMIT  # it may be 0 in every row
    if "poig" not in case and "zip" not in case:  # there the scoring weight is an approximation
        assert worst(errors(np.round(score**2 - fisher, 12), 0)) < LIMIT
    if family.has_information and len(eta) > 1:
        _, scores, information = family.fisher(y, w, many, psi)
        products = (scores[0] * scores[1] / copies - information[0, 1]) / copies
        assert worst(errors(products.reshape(-1, 9), 0)) < LIMIT
    mean = family.mean(eta, psi, W)
    if family.categories:
        np.testing.assert_allclose(mean.sum(axis=0), 1)
        assert worst(errors(y.reshape(-1, 9) == 1, mean[1])) < LIMIT
    else:
        assert worst(errors(family.estimated_mean(y, w).reshape(-1, 9), mean[0])) < LIMIT


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("weighttype", ["family", "frequency"])
def test_the_distribution_function_agrees_with_the_simulator(case, weighttype):
    family, eta, psi = setting(case, weighttype)
    y = family.simulate(np.random.default_rng(2), np.tile(W, 4000), np.tile(eta, 4000), psi)
    y = y.reshape(-1, 9)
    for share in (0.3, 0.8):
        bounds = np.quantile(y, share, axis=0, method="lower")
        counts, expected = (y <= bounds).sum(axis=0), family.cdf(bounds, W, eta, psi)
        tails = (
            stats.binom.cdf(counts, len(y), expected.clip(0, 1)),
            stats.binom.sf(counts - 1, len(y), expected.clip(0, 1)),
        )
        assert np.min(tails) > stats.norm.sf(LIMIT)


@pytest.mark.parametrize("case", CASES)
def test_a_frequency_multiplies_the_log_density(case):
    (counted, eta, psi), plain, ones = setting(case, "frequency"), setting(case)[0], np.ones(9)
    y = plain.simulate(np.random.default_rng(1), ones, eta, psi)
    rows = y * W if plain.weighting.meaning == "trials" else y
    np.testing.assert_allclose(
        counted.log_likelihood(rows, W, eta, psi) + counted.omitted(rows, W, psi),
        W * (plain.log_likelihood(y, ones, eta, psi) + plain.omitted(y, ones, psi)),
    )


@pytest.mark.parametrize(
    "link",
    [
        IDENTITY,
        LOG,
        LOGIT,
        PROBIT,
        COMPLEMENTARY_LOG_LOG,
        CORRELATION,
        FISHER_Z,
        ScaledLogLink(2),
        ShiftedLogitLink(1),
    ],
)
def test_links(link):
    np.testing.assert_allclose(link(link.inverse(ETA)), ETA, atol=1e-9)
    differences = (link.inverse(ETA + 1e-5) - link.inverse(ETA - 1e-5)) / 2e-5
    np.testing.assert_allclose(link.inverse_derivative(ETA), differences, rtol=1e-7)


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
    np.testing.assert_allclose(family.mean(eta, psi), np.exp(logs), atol=1e-7)


@pytest.mark.parametrize("case", ["nbinomial distopt=poga", "zip zipdistopt=zipig"])
def test_the_mixing_factor_has_its_prior_moments_on_average(case):
    family, _, psi = setting(case)
    y, eta = np.arange(400.0), np.full((1, 400), 0.5)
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
    terms = family.log_likelihood(y, w + 0 * y, 0.3 + 0 * y[None], psi) + family.omitted(y, w, psi)
    assert np.exp(terms).sum() == pytest.approx(1)
