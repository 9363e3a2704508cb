"""Arithmetic for kernels. These compile faster than numpy's expressions, and need no BLAS."""

import math

import numpy as np

from bayesx.base.arrays import Floats, Ints
from bayesx.base.compiled import inlined, kernel, portable

_EXP = np.array([1 / math.factorial(k) for k in range(13, -1, -1)])
_ATANH = np.array(
    [
        0.1779349566428861,
        0.0987443270601985,
        0.13592627469820304,
        0.1536352801798684,
        0.18182869484380634,
        0.2222219048985659,
        0.285714291196586,
        0.3999999999520132,
        0.6666666666668294,
        2.0,
    ]
)
"""The Chebyshev fit of 2 atanh(t) / t in the square of t up to 1/9, highest power first."""
_LOG_2 = math.log(2)
_BIAS = 2.0**52 + 1023
"""Added to a whole number, it leaves the exponent of that power of two in the lowest bits. AVX2 has
no conversion between floats and 64-bit integers."""
_FEWEST = 2000
"""numpy serves shorter vectors, so that small models have less to compile."""


@kernel
def total_of(x: Floats) -> float:
    """Sums belong in loops that store nothing. A loop that stores is vectorised or not by how close
    its arrays happen to lie, which would change the order of the sum from run to run."""
    total = 0.0
    for i in range(len(x)):
        total += x[i]
    return total


@kernel
def dot(x: Floats, y: Floats) -> float:
    total = 0.0
    for i in range(len(x)):
        total += x[i] * y[i]
    return total


@kernel
def _combine(a: float, x: Floats, b: float, y: Floats, result: Floats) -> None:
    for i in range(len(x)):
        result[i] = a * x[i] + b * y[i]


@portable
def combined(a: float, x: Floats, b: float, y: Floats) -> Floats:
    """Returns a x + b y."""
    result = np.empty(len(x))
    _combine(a, x, b, y, result)
    return result


@kernel
def copy(source: Floats, target: Floats) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@kernel
def _gather(source: Floats, places: Ints, result: Floats) -> None:
    for i in range(len(places)):
        result[i] = source[places[i]]


@portable
def gathered(source: Floats, places: Ints) -> Floats:
    """Returns source[places]."""
    result = np.empty(len(places))
    _gather(source, places, result)
    return result


@kernel
def scatter(values: Floats, places: Ints, target: Floats) -> None:
    """Sets target[places] to the values."""
    for i in range(len(places)):
        target[places[i]] = values[i]


@inlined
def polynomial(coefficients: Floats, pairs: int, x: float) -> float:
    """Highest power first. Odd and even powers are summed apart, so that neither waits."""
    odd, even, square = coefficients[0], coefficients[1], x * x
    for i in range(1, pairs):
        odd, even = odd * square + coefficients[2 * i], even * square + coefficients[2 * i + 1]
    return odd * x + even


@inlined
def exp(x: float) -> float:
    """Returns exp(x), and 0 below -700. The C library's would keep a loop from vectorising."""
    bounded = min(x if x > -700.0 else -700.0, 709.0)
    twos = np.floor(bounded * (1 / _LOG_2) + 0.5)
    total = polynomial(_EXP, 7, bounded - twos * _LOG_2)
    power = np.int64(np.float64(twos + _BIAS).view(np.int64) << 52).view(np.float64)
    return total * float(power) if x > -700.0 else 0.0


@inlined
def log1p(x: float) -> float:
    """Returns log(1 + x), for x from 0 to 1."""
    t = x / (2 + x)
    return t * polynomial(_ATANH, 5, t * t)


@inlined
def log(x: float) -> float:
    """Returns log(x) to an absolute error of rounding, and minus infinity unless x > 0."""
    bits = np.float64(x).view(np.int64)
    fraction = np.int64(bits & (2**52 - 1) | 1023 << 52).view(np.float64)
    twos = np.float64(np.int32((bits >> 52) - 1023))
    return float(twos * _LOG_2 + log1p(fraction - 1)) if x > 0 else -math.inf


@inlined
def log_of_1_plus(x: float) -> float:
    """Returns log(1 + x) for any x >= 0, to a relative error of rounding."""
    bits = np.float64(1 + x).view(np.int64)
    fraction = np.int64(bits & (2**52 - 1) | 1023 << 52).view(np.float64)
    twos = 0.0 if x < 1 else np.float64(np.int32((bits >> 52) - 1023))
    return float(twos * _LOG_2 + log1p(x if x < 1 else fraction - 1)) if x < math.inf else x


def exps(x: Floats) -> Floats:
    """Returns `exp` of a vector of finite numbers. numpy's is as fast only with AVX-512."""
    if len(x) < _FEWEST:
        return np.exp(x)
    _fill_exps(x, result := np.empty(len(x)))
    return result


def logs(x: Floats) -> Floats:
    """Returns `log` of a vector of finite numbers."""
    if len(x) < _FEWEST:
        return np.log(x)
    _fill_logs(x, result := np.empty(len(x)))
    return result


@kernel
def _fill_exps(x: Floats, result: Floats) -> None:
    for i in range(len(x)):
        result[i] = exp(x[i])


@kernel
def _fill_logs(x: Floats, result: Floats) -> None:
    for i in range(len(x)):
        result[i] = log(x[i])
