"""Fits a model by MCMC, or finds its posterior mode."""

from collections.abc import Callable

import numpy as np

from bayesx.base.resources import require_memory
from bayesx.mcmc.chain import Chain
from bayesx.mcmc.settings import Settings
from bayesx.model.design import Design
from bayesx.model.model import Model
from bayesx.results.fit import Acceptance, Fit, Run


def fit_model(
    model: Model, settings: Settings, done: Callable[[int], None] = lambda _: None
) -> Fit:
    """`done` hears the number of finished sweeps, after every sweep."""
    kept = 1 if settings.mode_only else (settings.iterations - settings.burnin) / settings.step
    require_memory(
        3 * kept * (model.size + len(model.terms)),
        f"{kept:,.0f} draws of {model.size:,} coefficients",
        "Raise step, or lower iterations.",
    )
    design = Design(model)
    with np.errstate(all="ignore"):  # a wild proposal may overflow; it is then rejected
        chain = Chain(design, np.random.default_rng(settings.seed), settings.factorisation)
        return _mode(chain) if settings.mode_only else _sample(chain, settings, done)


def _factorisations(chain: Chain) -> tuple[str, ...]:
    return tuple(dict.fromkeys(updater.block.analysis.name for updater in chain.blocks))


def _mode(chain: Chain) -> Fit:
    model, state = chain.design.model, chain.state
    chain.climb(1.0, 10)
    chain.regroup()
    converged = chain.climb(1e-12, 1000)
    scale = model.scale.known or chain.residual_scale()
    coefficients = chain.design.reported(state.coefficients[None])
    warnings = () if converged else ("the search for the posterior mode did not converge",)
    draws = coefficients, state.smoothing[None], np.array([scale])
    return Fit(model, *draws, None, _factorisations(chain), warnings)


def _sample(chain: Chain, settings: Settings, done: Callable[[int], None]) -> Fit:
    state, count = chain.state, len(settings.kept)
    coefficients = np.empty((count, len(state.coefficients)))
    smoothing, scale = np.empty((count, len(state.smoothing))), np.empty(count)
    chain.settle()
    if chain.regroup():
        chain.settle()
    chain.burn_in(settings.burnin, done)
    for sweep in range(settings.iterations - settings.burnin):
        chain.sweep()
        if sweep % settings.step == 0:
            draw, state = sweep // settings.step, chain.complete()
            coefficients[draw], smoothing[draw] = state.coefficients, state.smoothing
            scale[draw] = state.scale
        done(settings.burnin + sweep + 1)

    rates = tuple(
        Acceptance(updater.label, move, tally.accepted / tally.tried)
        for updater in chain.updaters
        for move, tally in updater.tallies.items()
    )
    warnings = tuple(
        f"the chain sticks: {rate.share:.1%} of the moves of the {rate.move} of {rate.block} were "
        "accepted. Raise burnin, during which the sampler tunes itself."
        for rate in rates
        if rate.share < 0.05
    )
    run = Run(settings.iterations, settings.burnin, settings.step, settings.seed, rates)
    draws = chain.design.reported(coefficients), smoothing, scale
    return Fit(chain.design.model, *draws, run, _factorisations(chain), warnings)
