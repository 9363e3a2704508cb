"""Thousands of random effects, each of which is accepted or rejected by itself.

Given all else the effects are independent, so one pass over the rows serves a proposal for every
one of them, and no rate of acceptance falls as their number grows (Papaspiliopoulos,
Stumpf-Fétizon and Zanella 2023). Under a quadratic log-likelihood, which is fitted during the
burn-in, effect g would be N(b_g / q_g, 1 / q_g), with q_g = W_g + lambda. A sweep moves

1. lambda, with every effect held in those units of its own, as in `WhitenedUpdater`, and with the
   intercept following as `levels` describes;
2. each effect, by a Newton step with noise, which under the quadratic is an independent draw,
   or now and then by a random-walk step;
3. the intercept, with the sums of it and the effects held, which no row notices.
"""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bayesx.base.arrays import Floats, Ints, totals
from bayesx.base.compiled import inlined, kernel
from bayesx.base.normals import standard_normals
from bayesx.base.threads import Threads
from bayesx.base.vectors import dot, exp, log, total_of
from bayesx.inference.latent.design import Part
from bayesx.inference.mcmc.likelihoods.levels import LevelShifts, skew_of
from bayesx.inference.mcmc.likelihoods.pieces import stretches
from bayesx.inference.mcmc.likelihoods.rows import positive_weights
from bayesx.inference.mcmc.updaters.gibbs import draw_level
from bayesx.inference.mcmc.updaters.turns import Turns
from bayesx.inference.mcmc.updaters.updater import Tally, Updater
from bayesx.inference.mcmc.updaters.whitened import WhitenedUpdater
from bayesx.model.families.likelihood import Evaluable

FEWEST_GROUPS = 1000
"""With fewer, trajectories of all effects at once are about as good."""
_LONGEST_NEWTON_STEP = 3.0
"""In standard deviations. Far in a steep tail a whole step would overshoot."""
_WALK_SHARE, _WALK_STEP = 0.3, 2.0
"""Random-walk steps lead out of a tail that is heavier than that of the quadratic."""


def has_many_groups(parts: Sequence[Part]) -> bool:
    """Whether a block's parts are a flat intercept and many independent random intercepts."""
    part = parts[-1]
    if len(parts) != 2 or parts[0].is_absent or part.size < FEWEST_GROUPS or not part.term.prior:
        return False
    if parts[0].term.prior or not part.prior.is_exchangeable:
        return False
    component, basis = part.components[0], part.components[0].basis
    is_plain = len(part.components) == 1 and component.multiplier is None
    picks_one = (np.diff(basis.indptr) == 1).all() and (basis.data == 1).all()
    return bool(is_plain and picks_one and part.size == part.term.size)


class _Point(NamedTuple):
    effects: Floats
    terms: Floats
    gradient: Floats
    """These two are each group's log-likelihood, and its derivative by the effect."""
    scores: Floats
    """Those of the cells."""


class GroupUpdater(Updater):
    def __init__(self, settled: WhitenedUpdater, threads: Threads) -> None:
        """Takes over from the updater that has found the block's mode."""
        super().__init__(settled.state, settled.rng)
        self._block, self.likelihood = settled.block, settled.likelihood
        self.label, self._proposal = settled.label, settled.proposal
        part = self.likelihood.parts[1]
        (component,) = part.components
        self._index = component.basis.indices[component.index].astype(np.uint32)
        self._columns, self._slot, self._count = part.columns, part.slots.start, part.size
        self._ceiling, self._theta = np.full(1, np.inf), settled.current.theta
        self._expand(*settled.quadratic)
        self._threads, self._stretches = threads, stretches(len(self._index), self._count)
        self._turns = Turns()
        self._seen, self._totals = 0, np.zeros((3, len(self._index)))
        self.tallies = {"coefficients": Tally()} | (
            {"variances": Tally()} if self._proposal else {}
        )

    def _expand(self, origin: Floats, score: Floats, weights: Floats) -> None:
        self._weights = positive_weights(weights)
        self._information = totals(self._index, self._weights, self._count)
        self._linear = totals(self._index, score + self._weights * origin, self._count)
        predictor, typical = self.likelihood.predictor(), self.state.hyperparameters[[self._slot]]
        skew = skew_of(lambda change: self.likelihood.weights(predictor + change))
        self._levels = LevelShifts({0: self._information}, self._weights.sum(), skew, typical)

    def _enter(self) -> _Point:
        """Takes in what the other blocks have done, and returns where the chain is."""
        self._entered = self.likelihood.predictor()
        self._start = self.state.coefficients[self._columns].copy()
        """The effects that would give the predictor as it was entered, at the present intercept."""
        form = self.likelihood.form()
        self._pieces = [(slice(None), form)]
        if len(self._stretches) > 1 and (stretch := getattr(form, "stretch", None)):
            self._pieces = [(rows, stretch(rows)) for rows in self._stretches]
        return self._visit(self._start)

    def _visit(self, effects: Floats, level: float = 0.0) -> _Point:
        """`level` is a change in the intercept."""
        change, scores = effects - self._start + level, np.empty(len(self._index))

        def sums_of(piece: tuple[slice, Evaluable]) -> Floats:
            rows, form = piece
            index, sums = self._index[rows], np.zeros((2, self._count))
            predictor = np.empty(len(index))
            _shift(self._entered[rows], change, index, predictor)
            _sum_by_group(*form.by_cell(predictor), index, sums, scores[rows])
            return sums

        terms, gradient = functools.reduce(np.add, self._threads.map(sums_of, self._pieces))
        return _Point(effects, terms, gradient, scores)

    def _log_prior(self, theta: Floats, effects: Floats) -> float:
        _, (log_prior,), (rate,) = self._block.priors_at(theta[None], self._ceiling)
        return log_prior - rate - np.exp(theta[0]) * dot(effects, effects) / 2

    def _move_variance(self, here: _Point, drift: Floats | float) -> _Point | None:
        """Returns where the effects have been carried, if the new lambda is taken."""
        assert self._proposal is not None
        theta, log_ratio = self._proposal.draw(self._theta)
        old, new = self.state.hyperparameters[self._slot], float(np.exp(theta[0]))
        old_shift, new_shift = self._levels.at(np.array([[old], [new]]))
        linear = self._linear + self._information * (here.effects + old_shift)
        _subtract_by_group(self._weights, self._entered, self._index, linear)
        if np.ndim(drift):
            linear += totals(self._index, np.asarray(drift), self._count)
        effects = np.empty(self._count)
        log_ratio += _carry(here.effects, linear, self._information, old, new, effects)
        carried = self._visit(effects, new_shift - old_shift)
        log_ratio += total_of(carried.terms) - total_of(here.terms)
        log_ratio += self._log_prior(theta, effects) - self._log_prior(self._theta, here.effects)
        if is_accepted := self.tallies["variances"].decide(self.rng, log_ratio):
            self._theta, self.state.hyperparameters[self._slot] = theta, new
            self.state.coefficients[0] += new_shift - old_shift
            self._start -= new_shift - old_shift
        if self.tuning:
            self._proposal.observe(self._theta, is_accepted)
        return carried if is_accepted else None

    def _move_effects(self, here: _Point) -> tuple[_Point, Floats]:
        """Returns the proposals, and for each of them 1 if it is taken, and else 0."""
        rng, smoothing = self.rng, self.state.hyperparameters[self._slot]
        length, spread = (0.0, _WALK_STEP) if rng.random() < _WALK_SHARE else (1.0, 1.0)
        given = self._information, smoothing, length, spread
        noise, effects = standard_normals(rng, self._count), np.empty(self._count)
        _propose(here.effects, here.gradient, noise, *given, effects)
        proposed, taken = self._visit(effects), rng.random(self._count)
        gains = proposed.terms - here.terms
        _decide(here.effects, effects, proposed.gradient, noise, gains, *given, taken)
        self.tallies["coefficients"].add(self._count, int(total_of(taken)))
        return proposed, taken

    def step(self) -> None:
        likelihood, coefficients, here = self.likelihood, self.state.coefficients, self._enter()
        constant = likelihood.present(self._entered)[0] - total_of(here.terms)
        drift = likelihood.drift()
        if self._proposal and self._turns.next_sweep()[0]:
            here = self._move_variance(here, drift) or here
        proposed, taken = self._move_effects(here)
        change = np.empty(len(self._index))
        _merge(taken, self._index, self._start, here, proposed, change)
        level = draw_level(self.rng, proposed.effects, self.state.hyperparameters[self._slot])
        coefficients[0] += level
        coefficients[self._columns] = proposed.effects - level
        if self.tuning:
            self._seen, predictor = self._seen + 1, self._entered + change
            self._totals[0] += predictor
            self._totals[1] += proposed.scores - drift
            self._totals[2] += likelihood.weights(predictor)
        likelihood.shift(change, (constant + total_of(proposed.terms), proposed.scores))

    def adapt(self) -> None:
        if self._proposal:
            self._proposal.adapt()
        if self._seen >= 20:
            self._expand(*(self._totals / self._seen))
            self._seen, self._totals = 0, 0 * self._totals

    def stop_tuning(self) -> None:
        super().stop_tuning()
        self._turns.settle(self.state.step, self._proposal.persistence if self._proposal else None)


@kernel
def _shift(predictor: Floats, change: Floats, index: Ints, result: Floats) -> None:
    for i in range(len(index)):
        result[i] = predictor[i] + change[index[i]]


@kernel
def _subtract_by_group(x: Floats, y: Floats, index: Ints, sums: Floats) -> None:
    for i in range(len(index)):
        sums[index[i]] -= x[i] * y[i]


@kernel
def _sum_by_group(terms: Floats, scores: Floats, index: Ints, sums: Floats, kept: Floats) -> None:
    for i in range(len(index)):
        sums[0, index[i]] += terms[i]
        sums[1, index[i]] += scores[i]
        kept[i] = scores[i]


@kernel
def _carry(
    effects: Floats, linear: Floats, information: Floats, old: float, new: float, carried: Floats
) -> float:
    """Moves the effects with lambda, and returns the log of that map's Jacobian."""
    logs = np.empty(len(effects))
    for g in range(len(effects)):
        before, after = information[g] + old, 1 / (information[g] + new)
        logs[g] = log(before * after)
        deviation = (before * effects[g] - linear[g]) * math.sqrt(after / before)
        carried[g] = linear[g] * after + deviation
    return total_of(logs) / 2


@kernel
def _propose(
    effects: Floats,
    scores: Floats,
    noise: Floats,
    information: Floats,
    smoothing: float,
    length: float,
    spread: float,
    proposed: Floats,
) -> None:
    """Takes `length` times the Newton step, with noise of `spread` standard deviations."""
    for g in range(len(effects)):
        deviation = 1 / math.sqrt(information[g] + smoothing)
        newton = _bounded((scores[g] - smoothing * effects[g]) * deviation)
        proposed[g] = effects[g] + deviation * (length * newton + spread * noise[g])


@kernel
def _decide(
    effects: Floats,
    proposed: Floats,
    scores: Floats,
    noise: Floats,
    gains: Floats,
    information: Floats,
    smoothing: float,
    length: float,
    spread: float,
    uniforms: Floats,
) -> None:
    """Replaces each uniform by 1 if the proposal is taken, and else by 0. NaN is rejected."""
    precision = 1 / spread**2
    for g in range(len(effects)):
        root, old, new = math.sqrt(information[g] + smoothing), effects[g], proposed[g]
        back = (old - new) * root - length * _bounded((scores[g] - smoothing * new) / root)
        log_ratio = gains[g] + smoothing * (old * old - new * new) / 2
        log_ratio += (noise[g] * noise[g] - precision * back * back) / 2
        uniforms[g] = 1.0 if uniforms[g] < exp(log_ratio) else 0.0


@kernel
def _merge(
    taken: Floats, index: Ints, start: Floats, here: _Point, proposed: _Point, change: Floats
) -> None:
    """Takes back the proposals that were refused, and fills in each cell's change since `start`."""
    effects, terms, scores = proposed.effects, proposed.terms, proposed.scores
    for g in range(len(taken)):
        old, new = (here.effects[g], here.terms[g]), (effects[g], terms[g])
        effects[g], terms[g] = new if taken[g] else old
    for i in range(len(index)):
        before, after = here.scores[i], scores[i]
        scores[i] = after if taken[index[i]] else before
        change[i] = effects[index[i]] - start[index[i]]


@inlined
def _bounded(step: float) -> float:
    return max(min(step, _LONGEST_NEWTON_STEP), -_LONGEST_NEWTON_STEP)
