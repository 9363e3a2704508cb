"""Fits a model by MCMC, or finds its posterior mode."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bayesx.base.abandonment import abandonment_check
from bayesx.base.arrays import Floats
from bayesx.base.resources import require_memory
from bayesx.mcmc.chain import Chain
from bayesx.mcmc.checkpoint import Checkpoint
from bayesx.mcmc.contours import check_contours, contour_probabilities
from bayesx.mcmc.settings import Settings
from bayesx.model.model import Model
from bayesx.results.fit import Acceptance, Draws, Fit, Run
from bayesx.results.packing import packed, unpacked


def require_room(model: Model, settings: Settings, chains: int = 1) -> None:
    kept = (
        chains
        if settings.mode_only
        else chains * (settings.iterations - settings.burnin) / settings.step
    )
    terms = [term for predictor in model.predictors for term in predictor.terms]
    size = sum(term.shape.size * (4 if term.local else 1) + 1 for term in terms)
    what = f"{kept:,.0f} draws of {size:,} parameters"
    require_memory(3 * kept * size, what, "Raise step, or lower iterations.")


def fit_model(
    model: Model,
    settings: Settings,
    done: Callable[[int], None] = lambda _: None,
    checkpoint: Checkpoint | None = None,
) -> Fit:
    """One chain. `done` hears the number of finished sweeps, after every sweep."""
    require_room(model, settings)
    terms = [term for predictor in model.predictors for term in predictor.terms]
    check_contours(model)
    for term in terms if settings.mode_only else []:
        term.options.forbid(filter(term.asks, ["simultaneous"]), "with modeonly")
        if term.options.values.get("contourprob", -1) >= 0:
            term.options.forbid(["contourprob"], "with modeonly")
    with np.errstate(all="ignore"):  # a wild proposal may overflow; it is then rejected
        if not (store := checkpoint and checkpoint.load()):
            stream = np.random.SeedSequence(
                settings.seed, spawn_key=[settings.chain] * bool(settings.chain)
            )
            chain = Chain(
                model, np.random.default_rng(stream), settings.factorisation, settings.proposal
            )
            if settings.mode_only:
                return _mode(chain)
            store = _started(chain, settings)
        fit = _sample(store, settings, done, checkpoint)
        return unpacked(model, packed(fit))  # a resumed chain has a copy of the model


class _Store:
    """A chain, and its draws so far."""

    def __init__(self, chain: Chain, count: int) -> None:
        self.chain, self._count, self._stored, self.sweeps = chain, count, 0, 0
        self._arrays: dict[tuple[int, int | None, str], Floats] = {}

    def add(self, psi: Floats) -> None:
        present: dict[tuple[int, int | None, str], Floats] = {(0, None, "psi"): psi}
        for equation, state in enumerate(self.chain.states):
            present[equation, None, "coefficients"] = state.coefficients
            present[equation, None, "smoothing"] = state.smoothing
        for each in self.chain.locals:
            equation = each.state.design.equation
            present |= {(equation, each.member, name): v for name, v in each.report().items()}
        for key, values in present.items():
            if self._stored == 0:
                self._arrays[key] = np.zeros((self._count, len(values)))
            self._arrays[key][self._stored] = values
        self._stored += 1

    def fit(self, run: Run | None) -> Fit:
        chain, arrays, draws = self.chain, self._arrays, []
        for equation, state in enumerate(chain.states):
            local: dict[int, dict[str, Floats]] = {}
            for (owner, member, name), values in arrays.items():
                if owner == equation and member is not None and run:
                    local.setdefault(member, {})[name] = values
            coefficients = state.design.reported(arrays[equation, None, "coefficients"])
            draws.append(
                Draws(
                    state.design.formula, coefficients, arrays[equation, None, "smoothing"], local
                )
            )
        psi = arrays[0, None, "psi"].T.copy()
        named = chain.model.family.reported(psi, draws[0].coefficients[:, 0], chain.rng)
        factorisations = tuple(
            dict.fromkeys(filter(None, (u.factorisation for u in chain.updaters)))
        )
        return Fit(
            chain.model, tuple(draws), psi, named, run, factorisations, tuple(chain.schemes.notes)
        )


def _mode(chain: Chain) -> Fit:
    chain.climb(1.0, 10)
    chain.regroup()
    converged, psi = chain.climb(1e-11, 1000), chain.rows.psi
    if chain.residuals and chain.model.family.estimation == "sampled":
        count = chain.model.family.observations(chain.states[0].design.weights)
        psi = np.array([chain.residuals.residual_squares() / count])
    store = _Store(chain, 1)
    store.add(psi)
    return replace(store.fit(None), converged=converged)


def _started(chain: Chain, settings: Settings) -> _Store:
    chain.settle()
    if chain.regroup():
        chain.settle()
    chain.adopt_schemes()
    for block in chain.blocks if settings.chain else []:
        block.scatter()
    return _Store(chain, len(settings.kept))


def _sample(
    store: _Store, settings: Settings, done: Callable[[int], None], checkpoint: Checkpoint | None
) -> Fit:
    chain, stop_if_abandoned = store.chain, abandonment_check()

    def finished(sweeps: int) -> None:
        stop_if_abandoned()
        store.sweeps = sweeps
        if checkpoint:
            checkpoint.offer(store, settings.seed, sweeps, sweeps == settings.iterations)
        done(sweeps)

    if store.sweeps <= settings.burnin:
        chain.burn_in(settings.burnin, finished, store.sweeps)
    for sweep in range(max(store.sweeps, settings.burnin), settings.iterations):
        chain.sweep()
        if (sweep - settings.burnin) % settings.step == 0:
            store.add(chain.complete())
        finished(sweep + 1)

    rates = tuple(
        Acceptance(updater.label, move, tally.accepted / max(tally.tried, 1), tally.needed)
        for updater in chain.updaters
        for move, tally in updater.tallies.items()
    )
    default = not chain.schemes.named and settings.proposal != "latent"
    fit = store.fit(
        Run(settings.iterations, settings.burnin, settings.step, settings.seed, rates, default)
    )
    return replace(fit, contours=contour_probabilities(fit, chain.rows, chain.rng))
