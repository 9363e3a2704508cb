"""A posterior without a chain (Rue, Martino and Chopin 2009; van Niekerk et al. 2023).

The hyperparameters are integrated out over weighted points. At each, the coefficients are normal
around their corrected mean, with the curvature there. The result is a set of independent draws.
"""

import math
from collections.abc import Callable

import numpy as np

from bayesx.base.arrays import Floats, Ints, consecutive
from bayesx.base.errors import BayesXError
from bayesx.base.frozen import frozen
from bayesx.base.resources import require_memory
from bayesx.inference.laplace.corrections import corrected
from bayesx.inference.laplace.integration import Nodes
from bayesx.inference.laplace.proposals import effective_size
from bayesx.inference.latent.identification import check_identified
from bayesx.inference.latent.laplace import LaplaceMarginal
from bayesx.model.model import Model
from bayesx.posterior.checks.information import pareto_k
from bayesx.posterior.draws import Draws, PredictorDraws
from bayesx.posterior.fit import FittedModel, Integration, Run

_MOST_DRAWS, _FEWEST_DRAWS, _NUMBERS = 4000, 500, 2e7
"""By default the draws hold about so many numbers."""
_TAIL = 2.0
"""Weights of which none is so many times their mean have no tail to speak of."""


@frozen
class LaplaceSettings:
    seed: int
    draws: int | None = None
    factorisation: str = "auto"
    threads: int = 1


def approximate(
    model: Model, settings: LaplaceSettings, report: Callable[[str], None] = lambda _: None
) -> FittedModel:
    size = sum(term.size for term in model.all_terms)
    count = settings.draws or 100 * int(np.clip(_NUMBERS / size, _FEWEST_DRAWS, _MOST_DRAWS) / 100)
    require_memory(2.0 * count * size, f"{count:,} draws of {size:,} parameters", "Lower draws.")
    rng = np.random.default_rng(settings.seed)
    with np.errstate(all="ignore"):  # a step that overflows is halved
        marginal = LaplaceMarginal(model, True, settings.factorisation, settings.threads)
        for design in marginal.equations.own:
            check_identified(design, design.gram(design.weights))
        nodes = Nodes(marginal, rng, report)
        if not np.isfinite(nodes.weights).all():
            cause = "the coefficients have no mode near that of the hyperparameters"
            raise BayesXError(cause, "Use MCMC.")
        chosen = _resampled(nodes, count, rng)
        coefficients, skew, widening = _coefficients(nodes, chosen, rng, report)
        draws = _draws(nodes, coefficients, _smoothed(nodes, chosen, rng))
        weights = nodes.weights / nodes.weights.mean()
        tail = pareto_k(weights) if weights.max() > _TAIL else math.nan
    intercepts = np.array([own[:, 0] for own in coefficients])
    return FittedModel(
        draws,
        model.family.reported(draws.psi, intercepts, rng),
        (marginal.system.name,),
        run=Run(count, 0, 1, settings.seed, ()),
        converged=not nodes.trouble,
        integration=Integration(
            len(weights),
            effective_size(weights),
            tail,
            nodes.lost,
            nodes.shift,
            skew,
            widening,
            nodes.falls_off,
        ),
    )


def _resampled(nodes: Nodes, count: int, rng: np.random.Generator) -> Ints:
    """Returns each draw's point. A point has as many draws as its weight asks, up to rounding."""
    shares = nodes.weights.cumsum() / nodes.weights.sum()
    return rng.permutation(np.searchsorted(shares, (np.arange(count) + rng.random()) / count))


def _smoothed(nodes: Nodes, chosen: Ints, rng: np.random.Generator) -> Floats:
    """Scatters the draws a little around their points, and keeps their mean and covariance."""
    points = nodes.points[chosen]
    width, mean = 0.8 * effective_size(nodes.weights) ** -0.4, points.mean(axis=0)
    signs = rng.choice([-1.0, 1.0], (2, len(points), 1))
    noise = sum(each * (rng.permutation(points) - mean) for each in signs) * rng.random(
        signs[0].shape
    )
    return mean + math.sqrt(1 - width**2) * (points - mean) + width * math.sqrt(1.5) * noise


def _coefficients(
    nodes: Nodes, chosen: Ints, rng: np.random.Generator, report: Callable[[str], None]
) -> tuple[list[Floats], float, float]:
    """Returns each predictor's draws, and the `skew` and the `widening` of an `Integration`."""
    marginal, system = nodes.marginal, nodes.marginal.system
    every = [np.empty((len(chosen), each.size)) for each in marginal.equations.model.predictors]
    beyond, squares, done = np.zeros(system.size), np.zeros(system.size), 0
    widenings = np.zeros(len(chosen))
    for node in np.unique(chosen):
        rows = np.flatnonzero(chosen == node)
        report(f"draw {done + 1} of {len(chosen)}")
        marginal.return_to(nodes.theta(nodes.points[node]), mean := nodes.mode(node))
        if not marginal.is_exact:
            mean, change, widenings[rows] = corrected(marginal)
            beyond += len(rows) * change
        noise = math.sqrt(marginal.scale) * system.sample(rng, len(rows)).T
        if len(rows) > 1:  # their mean then has no Monte Carlo error, and each keeps its law
            noise = (noise - noise.mean(axis=0)) * math.sqrt(len(rows) / (len(rows) - 1))
        squares += (noise**2).sum(axis=0)
        for draws, own in zip(every, marginal.equations.reported(mean + noise), strict=True):
            draws[rows] = own
        done += len(rows)
    varies = squares > 1e-20 * squares.max()
    skew = float(np.max(np.abs(beyond[varies]) / np.sqrt(squares[varies] * done), initial=0))
    return every, skew, float(np.quantile(widenings, 0.8, method="lower"))


def _draws(nodes: Nodes, coefficients: list[Floats], points: Floats) -> Draws:
    marginal, model = nodes.marginal, nodes.marginal.equations.model
    thetas, psi, scale = zip(*(marginal.split(nodes.theta(point)) for point in points), strict=True)
    values = np.array([marginal.hyperparameters.values(theta) for theta in thetas])
    places = consecutive(len(each.hyperparameters) for each in model.predictors)
    pairs = zip(coefficients, places, strict=True)
    predictors = tuple(PredictorDraws(own, values[:, place]) for own, place in pairs)
    return Draws(model, predictors, np.array(psi).T.copy(), np.array(scale))
