"""What the skewness of the likelihood adds to the normal approximation at the mode."""

import math
from typing import NamedTuple

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.inference.latent.laplace import NEAR, LaplaceMarginal

_GAUSS_HERMITE, _PROBE = math.sqrt(3), 0.1
_MOST_STEPS, _SETTLED = 20, 0.02
"""The mean is settled once a step moves no predictor by so many of its standard deviations."""
_LARGE_MOVE, _MOST_ROUNDS = 0.2, 3
"""After a larger correction, the variances of the predictors are found anew. The correction follows
them where a spread has a predictor; in a one-sided likelihood the two would drive each other on."""


class Corrected(NamedTuple):
    mean: Floats
    beyond_first_order: Floats
    widening: float
    """The largest change in the log standard deviation of a predictor. Infinity is a failure."""


def _spreads(deviations: Floats) -> Floats:
    return np.sqrt((deviations**2).sum(axis=0)) + 1e-8


def _step(marginal: LaplaceMarginal, mean: Floats, deviations: Floats, reach: float) -> Floats:
    observed, eta = marginal.observed, marginal.observed.eta(mean)
    blur = observed.blurred(eta, marginal.psi, deviations, reach)
    return marginal.newton_step(mean, observed.scores(eta, marginal.psi) + blur)[0]


def corrected(marginal: LaplaceMarginal) -> Corrected:
    """Finds where the mean of the gradient is 0, as it is in the posterior (van Niekerk and Rue
    2024). It takes the system factored at the mode, and leaves it factored for that mean."""
    observed, mode = marginal.observed, marginal.coefficients
    deviations = observed.deviations()
    at_mode = spreads = _spreads(deviations)
    mean = first = mode + _step(marginal, mode, deviations, NEAR)

    def moved(step: Floats) -> float:
        return float(np.max(np.abs(observed.times(step)) / spreads))

    before, length = mode, math.inf
    has_spread = len(marginal.family.predicted) > 1 and bool(marginal.family.optional_predictors())
    for _ in range(_MOST_ROUNDS):
        if not math.isfinite(marginal.factorise_around(observed.eta(mean), deviations)):
            length = math.inf
            break
        if moved(mean - before) > _LARGE_MOVE:
            before, spreads = mean, _spreads(anew := observed.deviations())
            deviations = anew if has_spread else deviations
        step = _step(marginal, mean, deviations, _GAUSS_HERMITE)
        for _ in range(_MOST_STEPS):
            if not (length := moved(step)) > _SETTLED:
                mean = mean + step
                break
            taken = step / max(length, 1)
            after = _step(marginal, mean + taken, deviations, _GAUSS_HERMITE)
            change = observed.times(step - after) / spreads  # a secant step guards against swings
            along = np.vdot(observed.times(step) / spreads, change)
            share = float(np.clip(along / np.vdot(change, change), 0.1, 1))
            mean, step = mean + share * taken, step + share * (after - step)
        if not (has_spread and length < _LARGE_MOVE < moved(mean - before)):
            break
    if not length < _LARGE_MOVE:
        marginal.factorise(marginal.eta, True)
        return Corrected(first if np.isfinite(first).all() else mode, 0 * mode, math.inf)
    return Corrected(mean, mean - first, float(np.abs(np.log(spreads / at_mode)).max()))


def next_order(marginal: LaplaceMarginal, seed: int, probes: int) -> Floats:
    """Estimates the first term that Laplace's approximation omits (Shun and McCullagh 1995).

    With T3 and T4 the cubic and quartic terms of the log-likelihood around the mode, it is the mean
    of T4 + T3^2 / 2 under the normal approximation. The share of T3 that is linear in the
    coefficients is known, and the rest is simulated. One seed makes the result smooth in theta.
    Returns an estimate from each probe.
    """
    observed, system, eta, psi = marginal.observed, marginal.system, marginal.eta, marginal.psi
    pull = observed.sums(observed.blurred(eta, psi, observed.deviations(), NEAR))
    centre, totals = observed.scores(eta, psi), []
    for probe in system.sample(np.random.default_rng(seed), probes).T:
        step = _PROBE * observed.times(probe)
        far_down, down, up, far_up = (observed.scores(eta + k * step, psi) for k in (-2, -1, 1, 2))
        quartic = np.vdot(step, far_up - 2 * up + 2 * down - far_down) / (48 * _PROBE**4)
        rest = observed.sums(up - 2 * centre + down) / _PROBE**2 - 2 * pull
        totals.append(quartic + rest @ system.solve(rest) / 24)
    return pull @ system.solve(pull) / 2 + np.array(totals)
