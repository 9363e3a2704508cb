"""Probabilities of normal intervals, accurate far into the tails, in one pass that vectorises."""

import math

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.compiled import inlined, kernel
from bayesx.base.vectors import exp, log, polynomial
from bayesx.model.special import FAR

_MILLS = np.array(
    [
        -3.1263687743083474e-09,
        1.694104449615225e-08,
        4.8654410220099194e-08,
        -1.419227440710577e-07,
        -4.057443052021983e-07,
        5.888136419761245e-07,
        2.5731047677414736e-06,
        -1.5040208580529165e-06,
        -1.4845580970856648e-05,
        1.7576622866879296e-06,
        8.809650787533078e-05,
        -4.770245141370737e-06,
        -0.0005792694653014751,
        0.0003342418700087575,
        0.004087855699923973,
        -0.008722294934670206,
        -0.018900450862729047,
        0.15139176229082396,
        -0.4675409629983191,
        0.970409554868127,
        -1.5237709108199833,
        1.893219063308483,
    ]
)
"""The Chebyshev fit of (x + 4) Phi(-x) / phi(x) in t = (x - 4) / (x + 4), highest power first."""
_PEAK = 1 / math.sqrt(2 * math.pi)


def normal_interval(lower: Floats, upper: Floats) -> tuple[Floats, Floats, Floats]:
    """Returns log P, phi(lower) / P and phi(upper) / P, for P = Phi(upper) - Phi(lower)."""
    if lower.shape != upper.shape:
        lower, upper = (np.array(end) for end in np.broadcast_arrays(lower, upper))
    out = np.empty((4, *lower.shape))
    _intervals(lower.ravel(), upper.ravel(), out.reshape(4, -1))
    log_probability = np.log(out[0])
    log_probability += out[1]
    return log_probability, out[2], out[3]


def normal_below(x: Floats) -> tuple[Floats, Floats]:
    """Returns log Phi(x) and phi(x) / Phi(x)."""
    log_probability, _, ratio = normal_interval(np.full(x.shape, -FAR), x)
    return log_probability, ratio


@inlined
def _mills(x: float) -> float:
    """Phi(-x) / phi(x) for x >= 0."""
    inverse = 1 / (x + 4)
    return polynomial(_MILLS, 11, (x - 4) * inverse) * inverse


@inlined
def interval(lower: float, upper: float) -> tuple[float, float, float, float]:
    """P = factor exp(exponent), and the two ratios. The middle is mirrored to below 0."""
    mirrored = lower + upper > 0
    far = -upper if mirrored else lower
    near = -lower if mirrored else upper
    in_tail = near <= 0
    height = _PEAK * (1.0 if in_tail else exp(-near * near / 2))
    far_height = height * exp((near - far) * (near + far) / 2)
    near_mass = height * _mills(abs(near))
    mass = (near_mass if in_tail else 1 - near_mass) - far_height * _mills(-far)
    inverse = 1 / mass
    return (
        mass,
        -near * near / 2 if in_tail else 0.0,
        (height if mirrored else far_height) * inverse,
        (far_height if mirrored else height) * inverse,
    )


@inlined
def below(x: float) -> tuple[float, float, float]:
    """Returns Phi(x) as a factor and an exponent, as `interval` does, and phi(x) / Phi(x)."""
    height = _PEAK * (1.0 if x <= 0 else exp(-x * x / 2))
    tail = height * _mills(abs(x))
    mass = tail if x <= 0 else 1 - tail
    return mass, -x * x / 2 if x <= 0 else 0.0, height / mass


@kernel
def weighted_logs(weights: Floats, factors: Floats, exponents: Floats) -> None:
    """Replaces the exponent of each probability by its weighted logarithm."""
    for i in range(len(weights)):
        exponents[i] = weights[i] * (log(factors[i]) + exponents[i])


@kernel
def _intervals(lower: Floats, upper: Floats, out: Floats) -> None:
    factor, exponent, at_lower, at_upper = out[0], out[1], out[2], out[3]
    for i in range(len(lower)):
        factor[i], exponent[i], at_lower[i], at_upper[i] = interval(lower[i], upper[i])
