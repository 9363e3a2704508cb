"""What the skewness of the likelihood adds to the normal approximation at the mode."""

import math
from typing import NamedTuple

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.inference.latent.laplace import LaplaceMarginal

_GAUSS_HERMITE, _NEAR, _PROBE = math.sqrt(3), 0.02, 0.1
_MOST_STEPS, _SETTLED = 8, 0.02
"""The mean is settled once a step moves no predictor by so many of its standard deviations."""


class Mean(NamedTuple):
    coefficients: Floats
    beyond_first_order: Floats
    """It is infinite if the search has failed."""


def corrected_mean(marginal: LaplaceMarginal) -> Mean:
    """Finds where the mean of the gradient is 0, as it is in the posterior (van Niekerk and Rue
    2024). The system must be factored at the mode."""
    observed, psi, mode = marginal.observed, marginal.psi, marginal.coefficients
    deviations = observed.deviations()
    spread = np.sqrt((deviations**2).sum(axis=0)) + 1e-8

    def step_from(mean: Floats, reach: float) -> tuple[Floats, float]:
        eta = observed.eta(mean)
        scores = observed.scores(eta, psi) + observed.blurred(eta, psi, deviations, reach)
        return marginal.newton_step(mean, scores)

    mean = first = mode + step_from(mode, _NEAR)[0]
    before = math.inf
    for _ in range(_MOST_STEPS):
        step, length = step_from(mean, _GAUSS_HERMITE)
        if not length < before:
            return Mean(first if np.isfinite(first).all() else mode, np.full(len(mode), np.inf))
        mean, before = mean + step, length
        if np.max(np.abs(observed.times(step)) / spread) < _SETTLED:
            break
    return Mean(mean, mean - first)


def next_order(marginal: LaplaceMarginal, seed: int, probes: int) -> float:
    """Estimates the first term that Laplace's approximation omits (Shun and McCullagh 1995).

    With T3 and T4 the cubic and quartic terms of the log-likelihood around the mode, it is the mean
    of T4 + T3^2 / 2 under the normal approximation. The share of T3 that is linear in the
    coefficients is known, and the rest is simulated. One seed makes the result smooth in theta.
    """
    observed, system, eta, psi = marginal.observed, marginal.system, marginal.eta, marginal.psi
    pull = observed.sums(observed.blurred(eta, psi, observed.deviations(), _NEAR))
    centre, total = observed.scores(eta, psi), 0.0
    for probe in system.sample(np.random.default_rng(seed), probes).T:
        step = _PROBE * observed.times(probe)
        far_down, down, up, far_up = (observed.scores(eta + k * step, psi) for k in (-2, -1, 1, 2))
        total += np.vdot(step, far_up - 2 * up + 2 * down - far_down) / (48 * _PROBE**4)
        rest = observed.sums(up - 2 * centre + down) / _PROBE**2 - 2 * pull
        total += rest @ system.solve(rest) / 24
    return float(pull @ system.solve(pull) / 2 + total / probes)
