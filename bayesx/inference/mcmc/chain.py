"""A chain: a state for each predictor, a list of updaters, and its own random numbers.

Every chain finds its start with the default updaters. Other schemes then take over.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from bayesx.base.arrays import Floats, Sparse
from bayesx.base.threads import Threads
from bayesx.inference.latent.design import Design
from bayesx.inference.latent.identification import check_identified
from bayesx.inference.mcmc.block import Block
from bayesx.inference.mcmc.classic.latent_utilities import (
    LargestUtilities,
    LogisticUtilities,
    NormalUtilities,
    WeightedGibbsUpdater,
)
from bayesx.inference.mcmc.likelihoods.hazards import HazardState, NodeHalf, RowHalf
from bayesx.inference.mcmc.likelihoods.pooling import PooledLikelihood, RowMeans
from bayesx.inference.mcmc.likelihoods.rows import LinearPredictors, RowLikelihood, positive_weights
from bayesx.inference.mcmc.planning import Group, Planner, first_groups, step_nanoseconds
from bayesx.inference.mcmc.schemes import Schemes, local_updater, named_updaters
from bayesx.inference.mcmc.state import State
from bayesx.inference.mcmc.updaters.collapsed import (
    CollapsedUpdater,
    CrossProducts,
    Residuals,
    ScaleUpdater,
    ShapedUpdater,
)
from bayesx.inference.mcmc.updaters.coupled import CoupledUpdater, are_confounded
from bayesx.inference.mcmc.updaters.gibbs import VarianceUpdater
from bayesx.inference.mcmc.updaters.local_variances import LocalUpdater
from bayesx.inference.mcmc.updaters.parameters import MomentUpdater, ParameterUpdater
from bayesx.inference.mcmc.updaters.reweighted import ReweightedUpdater, has_unsteady_weights
from bayesx.inference.mcmc.updaters.ridge import CurvedRidgeUpdater
from bayesx.inference.mcmc.updaters.updater import BlockUpdater, Updater
from bayesx.inference.mcmc.updaters.whitened import (
    BlockLikelihood,
    PredictorUpdater,
    WhitenedUpdater,
)
from bayesx.model.model import Model

_SMOOTH_START = 10.0


def _typical_distance(size: int) -> float:
    """Returns a squared distance from the mode, in standard errors, that a draw seldom exceeds."""
    return 2.0 * size + 10


class Chain:
    def __init__(
        self,
        model: Model,
        rng: np.random.Generator,
        factorisation: str = "auto",
        proposal: str = "auto",
    ) -> None:
        self.model, self.rng, self.factorisation = model, rng, factorisation
        self.threads = Threads()
        self.schemes, family = Schemes(model, proposal), model.family
        designs = [Design(model, equation) for equation in range(len(model.predictors))]
        self._grams = [design.gram(design.weights) for design in designs]
        for design, gram in zip(designs, self._grams, strict=True):
            check_identified(design, gram)
        self.states = [State.start(design) for design in designs]
        self.locals: list[LocalUpdater] = []
        self._companions: list[Updater] = []
        """The steps that terms need besides their block's, whatever its scheme."""
        for state in self.states:
            for i, part in enumerate(state.design.parts):
                if part.term.prior and part.prior.local:
                    self.locals.append(local_updater(i, state, rng))
                    self._companions.append(self.locals[-1])
                if len(part.cone) and not part.prior.is_fixed:
                    self._companions.append(VarianceUpdater(i, state, rng))
        self.rows = LinearPredictors(self.states)
        self.residuals: Residuals | None = None
        self._parameters: list[ParameterUpdater | MomentUpdater] = []
        self._coupled: list[CoupledUpdater] = []
        self._unsteady: set[tuple[int, ...]] = set()
        """The blocks whose weights follow the other predictors, by predictor and members."""
        location = self.states[0]
        if family.error_variance:
            self.residuals = Residuals(location, self._grams[0], family.error_variance)
        elif family.estimation != "known":
            kind = ParameterUpdater if family.estimation == "sampled" else MomentUpdater
            self._parameters.append(kind(self.rows, location, rng))
        self._poisson_form = None
        if not self.schemes.named:
            self._poisson_form = family.poisson_form(designs[0].response, designs[0].weights)
        self.hazards = [HazardState(state) for state in self.states if model.follow_up]
        self.arrange(list(map(self._first_groups, self.states, self._grams)))

    # ---- Which updaters there are ----

    def _first_groups(self, state: State, gram: Sparse) -> list[Group]:
        """The baselines come last, in a group of their own."""
        parts = state.design.parts
        timed = tuple(i for i, part in enumerate(parts) if part.term.timed)
        groups = [tuple(i for i in own if i not in timed) for own in first_groups(state.design)]
        groups = self._planner(state, gram).whole_if_cheaper([own for own in groups if own])
        if timed or not groups:
            groups.append(timed)
        return groups

    def _planner(self, state: State, gram: Sparse) -> Planner:
        is_gaussian = bool(self.residuals or self.schemes.latent)
        step_cost = partial(step_nanoseconds, state, is_gaussian, self._poisson_form is not None)
        return Planner(state, gram, step_cost)

    def _block(self, state: State, group: Group) -> Block:
        return Block(state, group, self.factorisation)

    def _gaussian(self, block: Block, data: CrossProducts) -> CollapsedUpdater:
        kind = CollapsedUpdater if block.cone is None else ShapedUpdater
        return kind(block, data, block.state, self.rng)

    def _gaussian_updaters(self, block: Block, data: Residuals) -> list[CollapsedUpdater]:
        """Variances move best with sigma^2 integrated out, which a linear effect's normal prior
        rules out. So they move given the linear effects, and then all coefficients are drawn."""
        if not (block.follows_scale and data.collapsible and len(block.sampled)) or block.cone:
            return [self._gaussian(block, data)]
        others = (
            i for i, part in zip(block.members, block.parts, strict=True) if not part.term.is_linear
        )
        whole = Block(block.state, block.members, self.factorisation, moves=False)
        return [
            self._gaussian(each, data) for each in (self._block(block.state, tuple(others)), whole)
        ]

    @property
    def _has_named_predictors(self) -> bool:
        """Whether several parameters of the family have predictors, as mu and sigma may."""
        return len(self.model.family.tags or ()) > 1

    def _moves_apart(self, state: State) -> bool:
        """Whether the family has several named predictors, and only its blocks move this one."""
        carried = self._parameters and state is self.states[0]
        return self._has_named_predictors and not (carried or self._coupled)

    def arrange(self, groups: list[list[Group]], named: list[Updater] | None = None) -> None:
        """Makes a default updater for each group of terms of each predictor."""
        self.groups, data = groups, self.residuals
        means = RowMeans(self.states[0], *self._poisson_form) if self._poisson_form else None
        made: list[CollapsedUpdater | WhitenedUpdater] = []
        for state, own in zip(self.states, groups, strict=True):
            for block in (self._block(state, group) for group in own):
                if data:
                    made += self._gaussian_updaters(block, data)
                    continue
                if (state.design.equation, *block.members) in self._unsteady:
                    made.append(ReweightedUpdater(block, self.rows, self.rng, self.threads))
                    continue
                if len(own) == 1 and not (named or block.volatile) and self._moves_apart(state):
                    made.append(PredictorUpdater(block, self.rows, self.rng, self.threads))
                    continue
                likelihood: BlockLikelihood = RowLikelihood(block, self.rows, state.design.equation)
                if means:
                    likelihood = PooledLikelihood(block, means)
                elif self.hazards:
                    half = NodeHalf if block.parts[-1].term.timed else RowHalf
                    likelihood = half(block, self.hazards[state.design.equation])
                made.append(WhitenedUpdater(block, likelihood, self.rng, self.threads))
        self.blocks: list[BlockUpdater] = [*made]
        self.updaters: list[Updater] = [*made, *(named or []), *self._coupled]
        if self._coupled and self.model.family.ridge:
            self.updaters.append(CurvedRidgeUpdater(self.rows, self._coupled[0], self.rng))
        self.updaters += [*self._companions, *self._parameters]
        collapsed = any(isinstance(each, CollapsedUpdater) and each.draws_scale for each in made)
        if data and not collapsed and self.model.family.estimation == "sampled":
            self.updaters.append(ScaleUpdater(data, self.states[0], self.rng))
        if alone := self.updaters == made[:1] and not (made[0].block.volatile or self.hazards):
            made[0].alone = True
        self.rows.track(not alone and means is None)

    def regroup(self) -> bool:
        """Joins the blocks that are confounded at the present state. False if there are none."""
        groups = []
        for state, gram, own in zip(self.states, self._grams, self.groups, strict=True):
            if self.hazards and len(own) > 2:
                gram = state.design.gram(self.hazards[state.design.equation].expected())
                own = [*self._planner(state, gram).merge_confounded(own[:-1]), own[-1]]
            elif len(own) > 1 and not self.hazards:
                if not self.residuals:
                    eta = self.rows.predictor(state.design.equation)
                    gram = state.design.gram(positive_weights(self.rows.likelihood.weights(eta)))
                own = self._planner(state, gram).merge_confounded(own)
            groups.append(own)
        if changed := groups != self.groups:
            self.arrange(groups)
        return changed

    def couple(self) -> bool:
        """Adds a step on all predictors if they are confounded here. False if they are not."""
        if self._coupled or not are_confounded(self.rows):
            return False
        self._coupled.append(CoupledUpdater(self.rows, self.factorisation, self.rng))
        self.arrange(self.groups)
        self._approach(20)
        self.rows.anchor()
        return True

    def reweight(self) -> bool:
        """Lets the weights of blocks follow the other predictors. False if none needs that."""
        if not self._has_named_predictors:
            return False
        unsteady = [x for x in self.blocks if has_unsteady_weights(x, self.blocks, self.rows)]
        self._unsteady = {(x.state.design.equation, *x.block.members) for x in unsteady}
        if unsteady:
            self.arrange(self.groups)
        return bool(unsteady)

    def adopt_schemes(self) -> None:
        """Hands a settled chain over to the schemes that were asked for."""
        utilities = self.model.family.latent_utilities
        if self.schemes.latent and utilities and utilities.form == "logistic":
            self._adopt_logistic_utilities()
        elif self.schemes.latent and utilities:
            self._adopt_normal_utilities(utilities.form)
        elif self.schemes.named:
            self._adopt_named()

    def _adopt_named(self) -> None:
        groups, named = [], []
        for state, own in zip(self.states, self.groups, strict=True):
            parts = state.design.parts
            schemes = [self.schemes.of(part.term) for part in parts]
            has_linear = len(parts) > 1 and parts[1].term.is_linear
            for i in range(1 if has_linear else 0, len(parts)):
                if schemes[i] != "auto":
                    named += named_updaters(
                        schemes[i], self._block(state, (i,)), i, self.rows, state, self.rng
                    )
            rest = [
                kept for group in own if (kept := tuple(i for i in group if schemes[i] == "auto"))
            ]
            if not rest and schemes[0] == "auto":
                rest.append(())  # the intercept needs a block
            groups.append(rest)
        self.arrange(groups, named)
        for block in self.blocks:
            block.climb()
            block.seek_theta()

    def _adopt_normal_utilities(self, form: str) -> None:
        data = [CrossProducts(*pair) for pair in zip(self.states, self._grams, strict=True)]
        kind = LargestUtilities if form == "largest" else NormalUtilities
        utilities = kind(self.rows, data, self.rng)
        self.blocks = [
            self._gaussian(self._block(state, group), own)
            for state, own, groups in zip(self.states, data, self.groups, strict=True)
            for group in groups
        ]
        self.updaters = [*self._parameters, utilities, *self.blocks, *self._companions]
        self.rows.track(False)
        for _ in range(5):
            utilities.step()
        for block in self.blocks:
            block.seek_theta()

    def _adopt_logistic_utilities(self) -> None:
        state, utilities = self.states[0], LogisticUtilities(self.rows, self.rng)
        self.blocks, self.updaters = [], [*self._companions, utilities]
        for i in range(1, len(state.design.parts)) or [0]:
            block = self._block(state, (i,))
            self.updaters.append(WeightedGibbsUpdater(block, i, utilities, self.rows, state))
            if len(block.sampled):
                self.updaters.append(VarianceUpdater(i, state, self.rng))
        self.rows.track(True)

    # ---- Moving ----

    def find_start(self) -> None:
        """Goes to the posterior mode, and there chooses the blocks and their updaters."""
        self._start_in_scale()
        self.settle()
        if any([self.regroup(), self.couple()]):
            self.settle()
        if self.reweight():
            self.settle()

    def _start_in_scale(self) -> None:
        """Moves the start of a distribution's variances to where the search for the mode is safe.

        In a predictor with the response's unit, a variance that is far too small shows no way up.
        In the predictor of a spread, one that is too large lets the spread collapse on single rows.
        """
        family = self.model.family
        for state, gram in zip(self.states, self._grams, strict=True) if family.tags else ():
            spread = family.predicted[state.design.equation].spread
            diagonals = state.penalties.prior.unit_diagonals()
            for j, each in enumerate(state.design.predictor.hyperparameters):
                if not each.is_variance or each.fixed:
                    continue
                if spread == 1:
                    state.hyperparameters[j] = max(each.value, _SMOOTH_START)
                else:
                    information = gram.diagonal()[diagonals[j] != 0].sum() / spread**2
                    state.hyperparameters[j] = information / diagonals[j].sum()

    def climb(self, tolerance: float, most_rounds: int) -> bool:
        """Goes to the posterior mode for the present lambdas. False if it did not get there."""
        for _ in range(most_rounds):
            lengths = [block.climb() for block in self.blocks]
            lengths += [each.climb() for each in self._coupled]
            if max(lengths) < max(tolerance, 10.0):  # further away, the parameters would go astray
                lengths += [each.seek(self.blocks, tolerance / 50) for each in self._parameters]
                if max(lengths) < tolerance:
                    return True
        return False

    def _approach(self, most_rounds: int) -> None:
        """Goes to where the posterior's mass is, for the present lambdas.

        With one predictor that is near the mode. With several, the mode may have a spread near 0
        in rows that the mean passes through. So each block that has arrived draws a value, and the
        others see residuals of a realistic size.
        """
        if not self._has_named_predictors:
            self.climb(1.0, most_rounds)
            return
        for _ in range(most_rounds):
            far = [each.climb(_typical_distance(each.size)) > 0 for each in self._coupled]
            for updater in self.blocks:
                far.append(updater.climb() > _typical_distance(updater.block.size))
                if not far[-1]:
                    updater.leave_mode(1.0)
            if not any(far) and all(each.seek(self.blocks) < 10 for each in self._parameters):
                return

    def settle(self) -> None:
        """Goes to the posterior mode of the variances, and near that of all else given them."""
        self._approach(50 if len(self.blocks) == 1 or self.model.family.tags else 10)
        data = self.residuals
        for _ in range(1 if data and data.is_plain and len(self.blocks) == 1 else 2):
            if data and not data.is_plain and self.model.family.estimation == "sampled":
                self.states[0].set_scale(data.present_rate() / data.shape)
            for block in self.blocks:
                block.seek_theta()
            self._approach(10)
        for each in self._parameters:
            each.seek(self.blocks)
            self.climb(np.inf, 1)

    def sweep(self) -> None:
        for updater in self.updaters:
            updater.step()

    def advance(self, most: int) -> int:
        """Makes from one to `most` sweeps, and returns how many."""
        if len(self.updaters) == 1:
            return self.updaters[0].advance(most)
        self.sweep()
        return 1

    def reporters(self) -> list[Updater]:
        return [each for updater in self.updaters for each in updater.reporters()]

    def complete(self) -> Floats:
        """Makes the states whole, and returns the family's parameters."""
        for updater in self.updaters:
            updater.complete()
        return np.array([self.states[0].scale]) if self.residuals else self.rows.psi

    def burn_in(self, sweeps: int, done: Callable[[int], None], past: int = 0) -> None:
        """Tunes the updaters, and then fixes them. `done` hears the count after every sweep."""
        reviews = {sweeps // 8, sweeps // 3, 2 * sweeps // 3, sweeps}
        for count in range(past + 1, sweeps + 1):
            self.sweep()
            if count in reviews:
                for updater in self.updaters:
                    updater.adapt()
            done(count)
        for updater in self.updaters:
            updater.stop_tuning()
