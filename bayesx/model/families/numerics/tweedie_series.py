"""The series in the density of a Tweedie distribution (Dunn and Smyth 2005).

It is the sum over j >= 1 of exp(j z) / (j! Gamma(j alpha)), where j is the number of claims.
"""

import math

import numpy as np

from bayesx.base.arrays import Floats, Ints
from bayesx.base.compiled import kernel
from bayesx.model.families.densities.arithmetic import stirling

_NEGLIGIBLE = -34.0
_TABLED = 1024


def series(z: Floats, alpha: Floats) -> Floats:
    """Returns the log of the sum, and the means of j and of j digamma(j alpha) over its terms."""
    z, alpha = (np.array(x, float) for x in np.broadcast_arrays(z, alpha))
    results = np.empty((3, z.size))
    order = np.argsort(alpha.ravel(), kind="stable")
    _series(z.ravel(), alpha.ravel(), order, results)
    return results.reshape(3, *z.shape)


@kernel
def _gamma_terms(j: float, alpha: float) -> tuple[float, float]:
    digamma = stirling(j * alpha)[2] + math.log(j * alpha + 6)
    return math.lgamma(j + 1) + math.lgamma(j * alpha), digamma


@kernel
def _series(z: Floats, alpha: Floats, order: Ints, results: Floats) -> None:
    """Sums outwards from the largest term. Where the terms are many, it takes them in strides."""
    tabled_for, table = np.zeros(_TABLED), np.empty((_TABLED, 2))
    for i in order:
        peak = math.exp((z[i] - alpha[i] * math.log(alpha[i])) / (1 + alpha[i]))
        if not peak < 1e12:
            results[0, i] = results[1, i] = results[2, i] = math.nan
            continue
        stride = max(1.0, np.floor(math.sqrt(peak / (1 + alpha[i])) / 1.5))
        first = max(1.0, np.floor(peak + 0.5))
        top = first * z[i] - math.lgamma(first + 1) - math.lgamma(first * alpha[i])
        total = count = digammas = 0.0
        for direction in (1.0, -1.0):
            j = first if direction > 0 else first - stride
            while j >= 1:
                if j >= _TABLED:
                    logs, digamma = _gamma_terms(j, alpha[i])
                else:
                    at = int(j)
                    if tabled_for[at] != alpha[i]:
                        tabled_for[at] = alpha[i]
                        table[at, 0], table[at, 1] = _gamma_terms(j, alpha[i])
                    logs, digamma = table[at, 0], table[at, 1]
                drop = j * z[i] - logs - top
                if not drop > _NEGLIGIBLE:
                    break
                term = math.exp(drop)
                total, count, digammas = (
                    total + term,
                    count + j * term,
                    digammas + j * digamma * term,
                )
                j += direction * stride
        results[0, i] = top + math.log(total * stride)
        results[1, i], results[2, i] = count / total, digammas / total
