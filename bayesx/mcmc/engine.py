"""Fits a model by MCMC, or finds its posterior mode."""

from collections.abc import Callable, Sequence

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.resources import require_memory
from bayesx.mcmc.chain import Chain
from bayesx.mcmc.settings import Settings
from bayesx.model.model import Model
from bayesx.results.fit import Acceptance, Draws, Fit, Run


def fit_model(
    model: Model, settings: Settings, done: Callable[[int], None] = lambda _: None
) -> Fit:
    """`done` hears the number of finished sweeps, after every sweep."""
    kept = 1 if settings.mode_only else (settings.iterations - settings.burnin) / settings.step
    size = sum(predictor.size + len(predictor.terms) for predictor in model.predictors)
    what = f"{kept:,.0f} draws of {size:,} parameters"
    require_memory(3 * kept * size, what, "Raise step, or lower iterations.")
    with np.errstate(all="ignore"):  # a wild proposal may overflow; it is then rejected
        rng = np.random.default_rng(settings.seed)
        chain = Chain(model, rng, settings.factorisation, settings.proposal)
        return _mode(chain) if settings.mode_only else _sample(chain, settings, done)


def _fit(
    chain: Chain,
    coefficients: Sequence[Floats],
    smoothing: Sequence[Floats],
    psi: Floats,
    run: Run | None,
    converged: bool = True,
) -> Fit:
    draws = tuple(
        Draws(state.design.formula, state.design.reported(working), lambdas)
        for state, working, lambdas in zip(chain.states, coefficients, smoothing, strict=True)
    )
    named = chain.model.family.reported(psi, draws[0].coefficients[:, 0], chain.rng)
    factorisations = tuple(dict.fromkeys(filter(None, (u.factorisation for u in chain.updaters))))
    return Fit(
        chain.model, draws, psi, named, run, factorisations, tuple(chain.schemes.notes), converged
    )


def _mode(chain: Chain) -> Fit:
    chain.climb(1.0, 10)
    chain.regroup()
    converged, psi = chain.climb(1e-11, 1000), chain.rows.psi
    if chain.residuals and chain.model.family.estimation == "sampled":  # by BayesX's formula
        psi = np.array([chain.residuals.residual_squares() / chain.model.weights.sum()])
    coefficients = [state.coefficients[None] for state in chain.states]
    smoothing = [state.smoothing[None] for state in chain.states]
    return _fit(chain, coefficients, smoothing, psi[:, None], None, converged)


def _sample(chain: Chain, settings: Settings, done: Callable[[int], None]) -> Fit:
    states, count = chain.states, len(settings.kept)
    coefficients = [np.empty((count, len(state.coefficients))) for state in states]
    smoothing = [np.empty((count, len(state.smoothing))) for state in states]
    psi = np.empty((len(chain.rows.psi), count))
    chain.settle()
    if chain.regroup():
        chain.settle()
    chain.adopt_schemes()
    chain.burn_in(settings.burnin, done)
    for sweep in range(settings.iterations - settings.burnin):
        chain.sweep()
        if sweep % settings.step == 0:
            draw = sweep // settings.step
            psi[:, draw] = chain.complete()
            for k, state in enumerate(states):
                coefficients[k][draw], smoothing[k][draw] = state.coefficients, state.smoothing
        done(settings.burnin + sweep + 1)

    rates = tuple(
        Acceptance(updater.label, move, tally.accepted / tally.tried)
        for updater in chain.updaters
        for move, tally in updater.tallies.items()
    )
    default = not chain.schemes.named and settings.proposal != "latent"
    run = Run(settings.iterations, settings.burnin, settings.step, settings.seed, rates, default)
    return _fit(chain, coefficients, smoothing, psi, run)
