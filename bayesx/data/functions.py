"""The functions of the expression language."""

from collections.abc import Callable
from typing import Any

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.errors import BayesXError
from bayesx.base.frozen import frozen
from bayesx.data import dates


@frozen
class Plain:
    help: str
    compute: Callable[[Floats], Floats]
    parameters = ("x",)

    def apply(self, arguments: list[Floats], rows: int, rng: np.random.Generator) -> Floats:
        return self.compute(arguments[0])


@frozen
class Random:
    """One draw a row; missing where the parameters are missing or out of range."""

    help: str
    parameters: tuple[str, ...]
    valid: Callable[..., Any]
    draw: Callable[..., Any]

    def apply(self, arguments: list[Floats], rows: int, rng: np.random.Generator) -> Floats:
        valid = np.broadcast_to(self.valid(*arguments), rows)
        result = np.full(rows, np.nan)
        result[valid] = self.draw(rng, int(valid.sum()), *(a[valid] for a in arguments))
        return result


@frozen
class OfCategories:
    """A function whose value is a text. Expressions compute it where a text may stand."""

    help: str
    parameters = ("a", "b")

    def apply(self, arguments: list[Floats], rows: int, rng: np.random.Generator) -> Floats:
        raise BayesXError(f"{COMBINE} gives a text, where a number is needed", "Compare it.")


def _lag(x: Floats) -> Floats:
    return np.concatenate([[np.nan], x])[:-1]


def _empirical_distribution(x: Floats) -> Floats:
    present = np.sort(x[~np.isnan(x)])
    return np.where(np.isnan(x), np.nan, np.searchsorted(present, x, "right") / len(present))


def _normal_distribution(x: Floats) -> Floats:
    from scipy.special import ndtr

    return ndtr(x)


_LARGEST_COUNT = 2.0**53

COMBINE = "combine"
FUNCTIONS: dict[str, Plain | Random | OfCategories] = {
    "abs": Plain("absolute value", np.abs),
    "cos": Plain("cosine", np.cos),
    "sin": Plain("sine", np.sin),
    "exp": Plain("exponential", np.exp),
    "log": Plain("natural logarithm", np.log),
    "log10": Plain("logarithm to base 10", np.log10),
    "sqrt": Plain("square root", np.sqrt),
    "floor": Plain("largest whole number not above x", np.floor),
    "lag": Plain("x in the row before", _lag),
    "cumul": Plain("empirical distribution function", _empirical_distribution),
    "cumulnorm": Plain("standard normal distribution function", _normal_distribution),
    "year": Plain("a date's year", dates.year),
    "month": Plain("a date's month, 1 to 12", dates.month),
    "dayofyear": Plain("a date's day in its year, 1 to 366", dates.day_of_year),
    "weekday": Plain("a date's day of the week, 1 for Monday to 7 for Sunday", dates.weekday),
    COMBINE: OfCategories("a text such as A:3 for each pair of categories"),
    "uniform": Random("uniform on (0, 1)", (), lambda: True, lambda rng, k: rng.random(k)),
    "normal": Random("standard normal", (), lambda: True, lambda rng, k: rng.standard_normal(k)),
    "bernoulli": Random(
        "1 with probability p, else 0",
        ("p",),
        lambda p: (p >= 0) & (p <= 1),
        lambda rng, k, p: rng.random(k) < p,
    ),
    "binomial": Random(
        "successes in n trials",
        ("n", "p"),
        lambda n, p: (n >= 1) & (n <= _LARGEST_COUNT) & (n == np.floor(n)) & (p >= 0) & (p <= 1),
        lambda rng, k, n, p: rng.binomial(n.astype(np.int64), p),
    ),
    "poisson": Random(
        "Poisson with mean l",
        ("l",),
        lambda mean: (mean >= 0) & (mean <= _LARGEST_COUNT),
        lambda rng, k, mean: rng.poisson(mean),
    ),
    "exponential": Random(
        "exponential with rate l",
        ("l",),
        lambda rate: rate > 0,
        lambda rng, k, rate: rng.standard_exponential(k) / rate,
    ),
    "gamma": Random(
        "gamma with variance mean^2/shape",
        ("mean", "shape"),
        lambda mean, shape: (mean > 0) & (shape > 0),
        lambda rng, k, mean, shape: rng.standard_gamma(shape) * mean / shape,
    ),
    "weibull": Random(
        "Weibull with survival function exp(-(l x)^a)",
        ("a", "l"),
        lambda shape, rate: (shape > 0) & (rate > 0),
        lambda rng, k, shape, rate: rng.weibull(shape) / rate,
    ),
}
