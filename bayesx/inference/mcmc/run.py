"""Runs one chain, or finds the posterior mode."""

import pickle
from collections.abc import Callable
from dataclasses import replace

import cloudpickle
import numpy as np

from bayesx.base.abandonment import abandonment_check
from bayesx.base.arrays import Floats
from bayesx.base.errors import BayesXError
from bayesx.base.resources import require_memory
from bayesx.inference.latent.collapse import refuse_collapse
from bayesx.inference.mcmc.chain import Chain
from bayesx.inference.mcmc.checkpoint import Checkpoint
from bayesx.inference.mcmc.contours import check_contours, contour_probabilities
from bayesx.inference.mcmc.sandwich import calibrated
from bayesx.inference.mcmc.settings import SamplerSettings
from bayesx.inference.mcmc.takeover import take_over, take_over_tuned
from bayesx.model.model import Model
from bayesx.posterior.draws import Draws, PredictorDraws
from bayesx.posterior.fit import Acceptance, FittedModel, Run

_FOR_SANDWICH = -1
"""In place of a predictor's number, it marks the stored weights of the first one's increments."""
_LONGEST_TRIAL = 1000
"""A chain that ends by this sweep has no wait for a cycle to be compiled."""


def require_room(model: Model, settings: SamplerSettings, chains: int = 1) -> None:
    """Refuses at once a run whose draws would not fit in memory."""
    kept = 1 if settings.mode_only else (settings.iterations - settings.burnin) / settings.step
    size = sum(t.size * (4 if t.prior and t.prior.local else 1) + 1 for t in model.all_terms)
    what = f"{chains * kept:,.0f} draws of {size:,} parameters"
    require_memory(3 * chains * kept * size, what, "Raise step, or lower iterations.")


def run_chain(
    model: Model,
    settings: SamplerSettings,
    done: Callable[[int], None] = lambda _: None,
    checkpoint: Checkpoint | None = None,
) -> FittedModel:
    """Runs one chain. `done` hears the number of finished sweeps, after every sweep."""
    return continue_chain(model, settings, done, checkpoint, None, False)[0]


def continue_chain(
    model: Model,
    settings: SamplerSettings,
    done: Callable[[int], None],
    checkpoint: Checkpoint | None,
    paused: bytes | None,
    pauses: bool,
) -> tuple[FittedModel, bytes | None]:
    """Runs a chain from its start, its checkpoint, or where it has `paused`.

    If it `pauses`, the chain is returned too, so that any process can go on with it.
    """
    require_room(model, settings)
    check_contours(model)
    for term in model.all_terms if settings.mode_only else []:
        term.options.forbid(filter(term.asks, ["simultaneous"]), "with modeonly")
        if term.options.values.get("contourprob", -1) >= 0:
            term.options.forbid(["contourprob"], "with modeonly")
    with np.errstate(all="ignore"):  # a wild proposal may overflow; it is then rejected
        store = pickle.loads(paused) if paused else checkpoint and checkpoint.load()
        if not store:
            spawn_key = [settings.chain] if settings.chain else []
            rng = np.random.default_rng(np.random.SeedSequence(settings.seed, spawn_key=spawn_key))
            chain = Chain(model, rng, settings.factorisation, settings.proposal)
            if settings.mode_only:
                return _mode(chain), None
            store = _started(chain, settings)
        settings = settings.of_length(max(settings.iterations, store.kept.stop))
        _sample(store, settings, done, checkpoint)
        paused = cloudpickle.dumps(store) if pauses else None
        return _fit_of(store, settings).with_model(model), paused  # a resumed chain has a copy


class _Store:
    """A chain, and its draws so far."""

    def __init__(self, chain: Chain, kept: range) -> None:
        self.chain, self.kept, self._stored, self.sweeps = chain, kept, 0, 0
        self._arrays: dict[tuple[int, int | None, str], Floats] = {}

    def lengthen(self, kept: range) -> None:
        """Makes room for the sweeps of a longer run, whose step is a multiple of the present."""
        if (kept.stop, kept.step) == (self.kept.stop, self.kept.step):
            return
        earlier = range(0, self._stored, kept.step // self.kept.step)
        for key, values in self._arrays.items():
            self._arrays[key] = np.zeros((len(kept), values.shape[1]))
            self._arrays[key][: len(earlier)] = values[earlier]
        self.kept, self._stored = kept, len(earlier)

    def add(self, psi: Floats) -> None:
        present: dict[tuple[int, int | None, str], Floats] = {(0, None, "psi"): psi}
        for equation, state in enumerate(self.chain.states):
            present[equation, None, "coefficients"] = state.coefficients
            present[equation, None, "hyperparameters"] = state.hyperparameters
        for each in self.chain.locals:
            equation = each.state.design.equation
            present |= {(equation, each.member, name): v for name, v in each.report().items()}
        if self.chain.model.family.needs_sandwich:
            present |= {(_FOR_SANDWICH, i, ""): x for i, x in self.chain.states[0].local.items()}
        for key, values in present.items():
            if self._stored == 0:
                self._arrays[key] = np.zeros((len(self.kept), len(values)))
            self._arrays[key][self._stored] = values
        self._stored += 1

    def _calibrated(self) -> Floats:
        arrays, rows = self._arrays, self.chain.rows
        coefficients = [arrays[k, None, "coefficients"] for k in range(len(rows.states))]
        local = {i: x for (owner, i, _), x in arrays.items() if owner == _FOR_SANDWICH and i}
        hyperparameters, psi = arrays[0, None, "hyperparameters"], arrays[0, None, "psi"]
        return calibrated(rows, coefficients, hyperparameters, local, psi)

    def fit(self, run: Run | None) -> FittedModel:
        chain, arrays, draws = self.chain, self._arrays, []
        if run and chain.model.family.needs_sandwich:
            arrays = arrays | {(0, None, "coefficients"): self._calibrated()}
        for equation, state in enumerate(chain.states):
            local: dict[int, dict[str, Floats]] = {}
            for (owner, member, name), values in arrays.items():
                if owner == equation and member is not None and run:
                    local.setdefault(member, {})[name] = values
            coefficients = state.design.coordinates.reported(arrays[equation, None, "coefficients"])
            draws.append(
                PredictorDraws(coefficients, arrays[equation, None, "hyperparameters"], local)
            )
        psi, family = arrays[0, None, "psi"].T.copy(), chain.model.family
        intercepts = np.array([own.coefficients[:, 0] for own in draws])
        factorisations = dict.fromkeys(filter(None, (u.factorisation for u in chain.reporters())))
        return FittedModel(
            Draws(chain.model, tuple(draws), psi, family.prior_scale(psi)),
            family.reported(psi, intercepts, chain.rng),
            tuple(factorisations),
            run=run,
            notes=list(chain.schemes.notes),
        )


def _climb_to_mode(chain: Chain) -> bool:
    """Returns whether the search converged."""
    rows = chain.rows
    try:
        chain.climb(1.0, 10)
        chain.regroup()
        chain.couple()
        rows.likelihood.seeks_mode = True
        chain.climb(0.0, rows.likelihood.least_mode_steps)
        return chain.climb(rows.likelihood.mode_tolerance, 1000)
    except BayesXError:
        if rows.family.optional_predictors():
            location = rows.predictor(0)
            refuse_collapse(rows.family, np.abs(rows.likelihood.weights(location)))
        raise


def _mode(chain: Chain) -> FittedModel:
    converged, psi = _climb_to_mode(chain), chain.rows.psi
    if chain.residuals and chain.model.family.estimation == "sampled":
        count = chain.model.family.weighting.observations(chain.states[0].design.weights)
        for _ in range(20 if any(each.block.follows_scale for each in chain.blocks) else 0):
            chain.states[0].set_scale(chain.residuals.residual_squares() / count)
            converged = chain.climb(1e-10, 1000)
        psi = np.array([chain.residuals.residual_squares() / count])
    store = _Store(chain, range(1))
    store.add(psi)
    return replace(store.fit(None), converged=converged)


def _started(chain: Chain, settings: SamplerSettings) -> _Store:
    chain.threads.count = settings.threads
    for state in chain.states:
        state.step = settings.step
    chain.find_start()
    chain.adopt_schemes()
    for block in chain.blocks if settings.chain else []:
        block.scatter()
    take_over(chain)
    return _Store(chain, settings.kept)


def _sample(
    store: _Store,
    settings: SamplerSettings,
    done: Callable[[int], None],
    checkpoint: Checkpoint | None,
) -> None:
    chain, stop_if_abandoned = store.chain, abandonment_check()
    store.lengthen(settings.kept)
    chain.threads.count = settings.threads

    def finished(sweeps: int) -> None:
        stop_if_abandoned()
        before, store.sweeps = store.sweeps, sweeps
        if checkpoint:
            checkpoint.offer(store, settings.seed, sweeps, settings.iterations)
        for count in range(before + 1, sweeps + 1):
            done(count)

    if store.sweeps <= settings.burnin:
        chain.burn_in(settings.burnin, finished, store.sweeps)
    while (left := settings.iterations - store.sweeps) > 0:
        if store.sweeps == max(settings.burnin, _LONGEST_TRIAL):
            take_over_tuned(chain)
        until_kept = (settings.burnin - store.sweeps) % settings.step + 1
        if (made := chain.advance(min(until_kept, left))) == until_kept:
            store.add(chain.complete())
        finished(store.sweeps + made)


def _fit_of(store: _Store, settings: SamplerSettings) -> FittedModel:
    chain = store.chain
    rates = tuple(
        Acceptance(updater.label, move, tally.accepted / max(tally.tried, 1), tally.needed)
        for updater in chain.reporters()
        for move, tally in updater.tallies.items()
    )
    default = not chain.schemes.named and settings.proposal != "latent"
    fit = store.fit(
        Run(settings.iterations, settings.burnin, settings.step, settings.seed, rates, default)
    )
    return replace(fit, contours=contour_probabilities(fit, chain.rows, chain.rng))
