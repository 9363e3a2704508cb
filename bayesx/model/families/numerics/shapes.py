"""The shapes that the likelihood of a distribution takes in one parameter's predictor eta.

Each is one compiled pass over the rows. Most are functions of x = slope (eta - origin). They are
kept apart from `forms`, so that a model with one predictor does not have to compile them.
"""

import functools
from typing import NamedTuple

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.compiled import inlined, kernel, record
from bayesx.base.vectors import exp, log, log1p, log_of_1_plus, polynomial, total_of

(
    _SQUARE,
    _NORMAL_SCALE,
    _EXPONENTIAL,
    _LOGISTIC,
    _STUDENT,
    _CHECK,
    _POWER_VARIANCE,
    _GAMMA_SHAPE,
    _COUNT_DISPERSION,
    _BOX_COX_MEDIAN,
    _BOX_COX_POWER,
) = range(11)
Given = Floats | float
_NONE = np.empty(0)


@record
class Shape(NamedTuple):
    """The functions below say what the fields stand for."""

    kind: int
    a: Floats
    b: Floats
    slope: Floats
    origin: Floats
    constant: float = 0.0
    centre: float = 0.0
    precisions: Floats = _NONE
    """If there are any, -precisions (eta - centre)^2 / 2 is added."""

    def with_prior(self, centre: float, precisions: Floats) -> "Shape":
        return Shape(*self[:6], centre, precisions)

    def stretch(self, rows: slice) -> "Shape":
        """Returns the shape of a stretch of rows. The first stretch keeps the constant."""
        arrays = self.a[rows], self.b[rows], self.slope[rows], self.origin[rows]
        constant = 0.0 if rows.start else self.constant
        return Shape(self.kind, *arrays, constant, self.centre, self.precisions[rows])

    def evaluate(self, eta: Floats) -> tuple[float, Floats]:
        """Returns the log-likelihood, and each row's score."""
        terms, scores = self.by_cell(eta)
        return self.constant + total_of(terms), scores

    def by_cell(self, eta: Floats) -> tuple[Floats, Floats]:
        terms, scores = np.empty(len(eta)), np.empty(len(eta))
        if self.kind < _GAMMA_SHAPE:
            _elementary(self.kind, self.a, self.b, self.slope, self.origin, eta, terms, scores)
        else:
            _special(self.kind, self.a, self.b, self.slope, self.origin, eta, terms, scores)
        _add_prior(self.centre, self.precisions, eta, terms, scores)
        return terms, scores


def _filled(x: Given, like: Floats) -> Floats:
    """Returns x with an entry for each row."""
    if isinstance(x, np.ndarray) and x.shape == like.shape and x.flags.carray:
        return x
    return _repeated(x, len(like)) if isinstance(x, float) else np.full(len(like), x, float)


@functools.lru_cache(8)
def _repeated(x: float, count: int) -> Floats:
    return np.full(count, x)


def _shape(kind: int, a: Given, b: Floats, slope: Given, origin: Given) -> Shape:
    """`b` has an entry for each row. The other arguments are filled up to that."""
    return Shape(kind, _filled(a, b), b, _filled(slope, b), _filled(origin, b))


def square(b: Floats, origin: Given) -> Shape:
    """Returns -b (eta - origin)^2 / 2."""
    return Shape(_SQUARE, b, b, b, _filled(origin, b))


def normal_scale(residuals: Floats, w: Floats, slope: float) -> Shape:
    """Returns w (x - residuals^2 exp(x)) / 2, for x = slope eta."""
    return Shape(_NORMAL_SCALE, residuals, w, _repeated(slope, len(w)), w)


def exponential(a: Given, b: Floats, slope: Given, origin: Given = 0.0) -> Shape:
    """Returns a x - b exp(x)."""
    return _shape(_EXPONENTIAL, a, b, slope, origin)


def logistic(a: Given, b: Floats, slope: Given = 1.0, origin: Given = 0.0) -> Shape:
    """Returns a x - b log(1 + exp(x))."""
    return _shape(_LOGISTIC, a, b, slope, origin)


def student(b: Floats, slope: Given, origin: Given) -> Shape:
    """Returns -b log(1 + x^2)."""
    return _shape(_STUDENT, b, b, slope, origin)


def check(quantile: float, b: Floats, origin: Given) -> Shape:
    """Returns -b u (quantile - [u < 0]), for u = origin - eta."""
    return _shape(_CHECK, quantile, b, b, origin)


def power_variance(y: Floats, b: Floats, power: Given) -> Shape:
    """Returns b (y mu^(1 - power) / (1 - power) - mu^(2 - power) / (2 - power)), on a log link."""
    return _shape(_POWER_VARIANCE, y, b, 1 - power, b)


def gamma_shape(a: Floats, b: Floats, precision: Given) -> Shape:
    """Returns b (s (log s + a) - log Gamma(s)), for s = precision exp(eta)."""
    return _shape(_GAMMA_SHAPE, a, b, b, -np.log(precision))


def count_dispersion(y: Floats, w: Floats, mu: Given) -> Shape:
    """Returns the negative binomial's terms with delta = exp(eta)."""
    return _shape(_COUNT_DISPERSION, y, w, w, mu)


def box_cox_median(log_y: Floats, w: Floats, sigma: Given, nu: Given) -> Shape:
    """Returns the Box-Cox normal's terms with the median exp(eta)."""
    return _shape(_BOX_COX_MEDIAN, sigma, w, nu, log_y)


def box_cox_power(log_ratio: Floats, w: Floats, sigma: Given) -> Shape:
    """Returns the Box-Cox normal's terms with the power eta, for log_ratio = log(y / median)."""
    return _shape(_BOX_COX_POWER, sigma, w, w, log_ratio)


@kernel
def _add_prior(
    centre: float, precisions: Floats, eta: Floats, terms: Floats, scores: Floats
) -> None:
    for i in range(len(precisions)):
        pull = precisions[i] * (centre - eta[i])
        terms[i] += pull * (eta[i] - centre) / 2
        scores[i] += pull


@kernel
def _elementary(
    kind: int,
    a: Floats,
    b: Floats,
    slope: Floats,
    origin: Floats,
    eta: Floats,
    terms: Floats,
    scores: Floats,
) -> None:
    if kind == _SQUARE:
        for i in range(len(eta)):
            residual = origin[i] - eta[i]
            terms[i], scores[i] = -b[i] * residual * residual / 2, b[i] * residual
    elif kind == _NORMAL_SCALE:
        factor = slope[0]
        for i in range(len(eta)):
            square = a[i] * a[i] * exp(factor * eta[i])
            terms[i] = b[i] * (factor * eta[i] - square) / 2
            scores[i] = b[i] * factor * (1 - square) / 2
    elif kind == _EXPONENTIAL:
        for i in range(len(eta)):
            x = slope[i] * (eta[i] - origin[i])
            mean = b[i] * exp(x)
            terms[i], scores[i] = a[i] * x - mean, slope[i] * (a[i] - mean)
    elif kind == _LOGISTIC:
        for i in range(len(eta)):
            x = slope[i] * (eta[i] - origin[i])
            odds = exp(-abs(x))
            terms[i] = a[i] * x - b[i] * (max(x, 0.0) + log1p(odds))
            scores[i] = slope[i] * (a[i] - b[i] * (1.0 if x > 0 else odds) / (1 + odds))
    elif kind == _STUDENT:
        for i in range(len(eta)):
            x = slope[i] * (eta[i] - origin[i])
            terms[i], scores[i] = -b[i] * log(1 + x * x), -2 * b[i] * slope[i] * x / (1 + x * x)
    elif kind == _CHECK:
        for i in range(len(eta)):
            residual = origin[i] - eta[i]
            score = b[i] * (a[i] - 1.0 if residual < 0 else a[i])
            terms[i], scores[i] = -score * residual, score
    else:
        for i in range(len(eta)):
            mean, factor = exp(eta[i]), b[i] * exp(slope[i] * eta[i])
            terms[i] = factor * (a[i] / slope[i] - mean / (slope[i] + 1))
            scores[i] = factor * (a[i] - mean)


_LOG_GAMMA_SERIES = np.array([-691 / 360360, 1 / 1188, -1 / 1680, 1 / 1260, -1 / 360, 1 / 12])
_DIGAMMA_SERIES = np.array([-691 / 32760, 1 / 132, -1 / 240, 1 / 252, -1 / 120, 1 / 12])


@inlined
def stirling(x: float) -> tuple[float, float, float]:
    """Returns the parts of Stirling's series at z = x + 6, which is then accurate to 1e-12.

    They are x (x + 1) ... (x + 5); log Gamma(x) + log(that) - (z - 1/2) log z + z - log(2 pi) / 2;
    and digamma(x) - log z.
    """
    pair = x * (x + 5)
    product = pair * (pair + 4) * (pair + 6)
    both = 1 / (product * (x + 6))
    inverse = both * product
    reciprocals = (2 * x + 5) * (3 * pair * pair + 20 * pair + 24) * both * (x + 6)
    square = inverse * inverse
    tail = inverse / 2 + square * polynomial(_DIGAMMA_SERIES, 3, square)
    return product, inverse * polynomial(_LOG_GAMMA_SERIES, 3, square), -tail - reciprocals


@inlined
def _relative_exp(t: float) -> tuple[float, float, float]:
    """Returns exp(t), (exp(t) - 1) / t, and the derivative of the latter."""
    growth, small = exp(t), abs(t) < 1e-3
    inverse = 1 / (1.0 if small else t)
    value = 1 + t * (1 / 2 + t * (1 / 6 + t / 24)) if small else (growth - 1) * inverse
    return growth, value, 1 / 2 + t * (1 / 3 + t / 8) if small else (growth - value) * inverse


@kernel
def _special(
    kind: int,
    a: Floats,
    b: Floats,
    slope: Floats,
    origin: Floats,
    eta: Floats,
    terms: Floats,
    scores: Floats,
) -> None:
    if kind == _GAMMA_SHAPE:
        for i in range(len(eta)):
            shape = exp(eta[i] - origin[i])
            product, rest, digamma = stirling(shape)
            gap = log_of_1_plus(6 / shape)
            log_z = eta[i] - origin[i] + gap
            terms[i] = b[i] * (shape * (a[i] + 1 - gap) - 5.5 * log_z - rest + log(product))
            scores[i] = b[i] * shape * (a[i] + 1 - gap - digamma)
    elif kind == _COUNT_DISPERSION:
        for i in range(len(eta)):
            y, mu, delta = a[i], origin[i], exp(eta[i])
            product, rest, digamma = stirling(delta)
            product_y, rest_y, digamma_y = stirling(delta + y)
            counted = log_of_1_plus(y / (delta + 6))
            expected = log_of_1_plus(mu / delta)
            value = (delta + 5.5) * counted - delta * expected + rest_y - rest
            value += y * (counted + log(delta + 6) - eta[i] - expected) - log(product_y / product)
            terms[i] = b[i] * value
            change = counted + digamma_y - digamma - expected + (mu - y) / (delta + mu)
            scores[i] = b[i] * delta * change
    elif kind == _BOX_COX_MEDIAN:
        for i in range(len(eta)):
            log_ratio = origin[i] - eta[i]
            growth, relative, _ = _relative_exp(slope[i] * log_ratio)
            z = log_ratio * relative / a[i]
            terms[i] = b[i] * (slope[i] * log_ratio - z * z / 2)
            scores[i] = b[i] * (z * growth / a[i] - slope[i])
    else:
        for i in range(len(eta)):
            _, relative, change = _relative_exp(eta[i] * origin[i])
            z = origin[i] * relative / a[i]
            terms[i] = b[i] * (eta[i] * origin[i] - z * z / 2)
            scores[i] = b[i] * origin[i] * (1 - z * origin[i] * change / a[i])
