"""Standard normal numbers in bulk, several times faster than numpy makes them.

A seed from the chain's generator starts a SplitMix64 sequence (Steele, Lea and Flood 2014), whose
numbers do not wait for each other. Box and Muller's method turns each pair into two normals.
"""

import math

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.compiled import inlined, kernel
from bayesx.base.vectors import log, polynomial

_FEWEST = 500
"""numpy serves rows of fewer numbers, so that small models have nothing to compile here."""
_SINE = np.array([(-1) ** k / math.factorial(2 * k + 1) for k in range(11, -1, -1)])
_COSINE = np.array([(-1) ** k / math.factorial(2 * k) for k in range(11, -1, -1)])


def standard_normals(rng: np.random.Generator, *shape: int) -> Floats:
    if shape[-1] < _FEWEST:
        return rng.standard_normal(shape)
    count = math.prod(shape)
    pairs = np.empty((2, (count + 1) // 2))
    _fill(int(rng.bit_generator.random_raw()) >> 1, pairs[0], pairs[1])
    return pairs.reshape(-1)[:count].reshape(shape)


@inlined
def _uniform(seed: int, place: int) -> float:
    """Returns a number strictly between 0 and 1."""
    bits = np.uint64(seed) + np.uint64(place) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    bits ^= bits >> np.uint64(31)
    return float((np.int64(bits >> np.uint64(12)) + 0.5) * 2.0**-52)


@kernel
def _fill(seed: int, first: Floats, second: Floats) -> None:
    for i in range(len(first)):
        radius = math.sqrt(abs(2 * log(_uniform(seed, 2 * i))))
        half_angle = math.pi * (_uniform(seed, 2 * i + 1) - 0.5)
        square = half_angle * half_angle
        sine, cosine = half_angle * polynomial(_SINE, 6, square), polynomial(_COSINE, 6, square)
        first[i], second[i] = radius * (cosine * cosine - sine * sine), 2 * radius * sine * cosine
