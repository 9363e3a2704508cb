import numpy as np
import pytest
from scipy import stats

NA = np.nan


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("2^3^2", 64),
        ("-2^2", -4),
        ("2^-1 * -4", -2),
        ("1 | 0 & 0", 0),
        ("1 - 2 - 3 + 8 / 4 / 2 * 3", -1),
        ("3 > 2 > 1", 0),
        ("1 + 1 = 2 & 2 != 3 & 2 <= 2 & 3 >= 2", 1),
        ("1/0", NA),
        ("log(0) + sqrt(-1)", NA),
        ("NA^0", NA),
        ("1^.", NA),
        ("exp(1000)", NA),
        (". = NA", 1),
        (". > 1e308", 1),
        ("x * 0", [0, NA, 0, 0]),
        ("x & 1", 1),
        ("_n + _N", [5, 6, 7, 8]),
        ("x[_n-1]", [NA, 3, NA, -1.5]),
        ("lag(x)", [NA, 3, NA, -1.5]),
        ("x[_n * 1.9]", [3, -1.5, NA, NA]),
        ("cumul(x)", [1, NA, 1 / 3, 1]),
        ("floor(x) + abs(x)", [6, NA, -0.5, 6]),
        ("sin(_pi/2) + cos(0) + log10(1e3) + log(exp(.5)) + cumulnorm(0)", 6),
        ("bernoulli(2)", NA),
        ("poisson(x) * 0", [0, NA, NA, 0]),
        ("+".join(["1"] * 3000), 3000),
        ("-" * 3001 + "1", -1),
    ],
    ids=lambda value: str(value)[:20],
)
def test_values(bench, expression, expected):
    bench.data(x=[3, NA, -1.5, 3])
    bench.run(f"d.generate y = {expression}")
    np.testing.assert_allclose(bench.column("y"), np.broadcast_to(expected, 4))


@pytest.mark.parametrize(
    ("call", "distribution"),
    [
        ("uniform()", stats.uniform()),
        ("normal()", stats.norm()),
        ("bernoulli(0.3)", stats.bernoulli(0.3)),
        ("binomial(7, 0.3)", stats.binom(7, 0.3)),
        ("poisson(2.5)", stats.poisson(2.5)),
        ("exponential(4)", stats.expon(scale=1 / 4)),
        ("gamma(6, 2)", stats.gamma(2, scale=3)),
        ("weibull(2, 4)", stats.weibull_min(2, scale=1 / 4)),
    ],
)
def test_random_functions(bench, call, distribution):
    bench.run(f"setseed = 1\ndataset d\nd.set obs = 20000\nd.generate x = {call}")
    for point in distribution.ppf([0.1, 0.5, 0.9]):
        count = int((bench.column("x") <= point).sum())
        assert stats.binomtest(count, 20000, distribution.cdf(point)).pvalue > 1e-5
    bench.run(f"d.generate other = {call}\nsetseed = 1\nd.generate same = {call}")
    assert (bench.column("same") == bench.column("x")).all()
    assert (bench.column("other") != bench.column("x")).any()


def test_wrong_calls(bench):
    bench.data(x=[1])
    assert "Did you mean sqrt?" in bench.error("d.generate y = sqr(x)")
    assert "Write gamma(mean,shape)" in bench.error("d.generate y = gamma(1)")
