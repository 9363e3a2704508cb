"""Gaussian responses. After the cross-products, no step costs anything in the number of rows.

A block's hyperparameters, such as lambda_j = sigma^2 / tau_j^2, are updated with its coefficients
integrated out, and sigma^2 too. Those then follow from their exact conditional distribution. Under
hyperpriors that are not conjugate, sigma^2 is proposed with the hyperparameters from what would be
its distribution without those, which then judge the pair.
"""

import math

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats, Sparse
from bayesx.base.errors import BayesXError
from bayesx.inference.latent.priors import JointHyperprior
from bayesx.inference.mcmc.block import Block, FullConditional
from bayesx.inference.mcmc.state import State
from bayesx.inference.mcmc.updaters.cone import Walls
from bayesx.inference.mcmc.updaters.updater import BlockUpdater, Tally, Updater
from bayesx.linalg.products import Operator
from bayesx.model.families.parameters import Parameter
from bayesx.model.links import LOG

_RECOUNT_EVERY = 200


class CrossProducts:
    """X'WX and X'Wy for a response with a known scale, which may be latent and change."""

    collapsible = False
    """Whether sigma^2 is integrated out."""
    is_conjugate = True

    def __init__(self, state: State, gram: Sparse) -> None:
        self._state, self.gram = state, gram
        self.origin = np.zeros(len(state.coefficients))
        """Sums are taken about this intercept, which keeps them small."""
        self.origin[0] = state.coefficients[0]
        self.sums = np.zeros(len(self.origin))
        """A new response comes as a new array."""
        self.shape = self.rate = math.nan

    def recount(self) -> None:
        """Computes the rate afresh, where there is one."""

    def present_rate(self) -> float:
        return self.rate

    def note_rate(self, rate: float) -> None:
        """Blocks keep the rate up to date."""

    def log_other_priors(self, scale: float, hyperparameters: Floats) -> float:
        """Returns the log ratio of sigma^2's density to its inverse gamma part."""
        return 0.0


class Residuals(CrossProducts):
    """An observed response, and the conditional distribution of sigma^2 given the rest.

    That is IG(shape, rate), times the hyperpriors that are not conjugate. A penalised term adds
    rank / 2 to the shape and beta'P beta / 2 to the rate, and each of its conjugate hyperpriors
    adds a and lambda b. A term whose variances are fixed adds nothing, as in BayesX.
    """

    def __init__(self, state: State, gram: Sparse, error_variance: Parameter) -> None:
        super().__init__(state, gram)
        design, prior = state.design, state.penalties.prior
        self._hyperprior = JointHyperprior(prior.hyperparameters)
        own = error_variance.hyperprior
        shape, self._prior_rate = (own and own.conjugate) or (0.0, 0.0)
        self._own_prior = None if own is None or own.conjugate else own
        self.is_conjugate = self._hyperprior.keeps_scale_conjugate and self._own_prior is None
        self.collapsible = error_variance.source == "sampled"
        self.is_plain = self.is_conjugate and not any(
            each.role == "scale" for each in prior.hyperparameters
        )
        """Whether the search for the mode has no need of a value of sigma^2."""
        self.shape = shape + design.model.family.weighting.observations(design.weights) / 2
        self._counted = np.ones(prior.entries.matrices)
        for part, matrices in zip(design.parts, prior.matrix_places, strict=True):
            if part.term.prior is None:
                continue
            if part.prior.is_relative:
                self.shape += part.prior.rank / 2
            elif part.prior.is_absolute:
                self._counted[matrices] = 0
            elif part.prior.is_fixed:
                self.collapsible, self._counted[matrices] = False, 0
            else:
                self.shape += part.prior.rank / 2 + self._hyperprior.shapes[part.slots].sum()
        self._gram_times = Operator(gram)
        self._updates = 0
        self.observe(design.response)

    def observe(self, response: Floats) -> None:
        design = self._state.design
        residuals = response - design.offset - self.origin[0]
        self.sums = design.sums(design.weights * residuals)
        self._squares = design.weights @ residuals**2
        self.recount()

    def residual_squares(self) -> float:
        beta = self._state.coefficients - self.origin
        return max(self._squares + beta.dot(self._gram_times(beta) - 2 * self.sums), 0.0)

    def recount(self) -> None:
        state, beta = self._state, self._state.coefficients
        weights = state.penalties.weights(state.hyperparameters, state.local) * self._counted
        squares = self.residual_squares() + beta.dot(state.penalties.times(weights, beta))
        self.rate = (
            self._prior_rate + squares / 2 + state.hyperparameters.dot(self._hyperprior.rates)
        )
        self._revision = state.revision

    def log_other_priors(self, scale: float, hyperparameters: Floats) -> float:
        total = self._hyperprior.log_given_scale(np.log(np.abs(hyperparameters)), scale)
        if self._own_prior:
            total += self._own_prior.log_density_on_link(LOG, math.log(scale))
        return total

    def present_rate(self) -> float:
        if self._revision != self._state.revision:
            self.recount()
        return self.rate

    def note_rate(self, rate: float) -> None:
        self._updates += 1
        self.rate = rate
        if self._updates % _RECOUNT_EVERY == 0:  # sheds rounding
            self.recount()


class CollapsedUpdater(BlockUpdater):
    """Moves the hyperparameters with the coefficients integrated out, then draws those."""

    alone = False
    """It is set where this is the only updater. theta is then a Markov chain by itself, and the
    rest is drawn only when it is stored."""

    def __init__(
        self, block: Block, data: CrossProducts, state: State, rng: np.random.Generator
    ) -> None:
        super().__init__(block, state, rng)
        self._data = data
        rows = data.gram[block.columns]
        others = ~np.isin(np.arange(len(state.coefficients)), block.columns)
        self.cross_products = rows[:, block.columns], rows @ sparse.diags_array(others * 1.0)
        """The block's rows of X'WX: its own columns, and all columns with zeros in its own."""
        self.use(self.cross_products[0])
        self._others_times = Operator(self.cross_products[1])
        self._origin = data.origin[block.columns]
        self.draws_scale = data.collapsible and block.cone is None and not block.follows_scale
        self.is_judged = self.draws_scale and not data.is_conjugate
        self._proposed_scale = math.nan
        self._shape = data.shape - (block.size - block.constraints.shape[0]) / 2
        if self.draws_scale and self._shape <= 0:
            cause = "there are too few rows to estimate the error variance"
            raise BayesXError(cause, "Fit more rows, or fewer linear effects.")
        self._sums: Floats | None = None
        self._rest = math.nan
        """The part of sigma^2's rate that this block cannot change."""
        data.recount()

    def condition(self) -> None:
        data, current, coefficients = self._data, self.current, self.state.coefficients
        if self.alone and data.sums is self._sums:
            return
        self._sums = data.sums
        self.linear = data.sums[self.block.columns] - self._others_times(coefficients)
        current.centre_on(self.linear)
        if self.draws_scale:
            own = coefficients[self.block.columns] - self._origin
            own_rate = own.dot(current.precision_times(own)) / 2 - own.dot(self.linear)
            self._rest = data.present_rate() - own_rate - current.prior_rate

    @property
    def scale_posterior(self) -> tuple[float, float]:
        """The shape of sigma^2, and its rate before the block and its hyperpriors count."""
        return float(self._shape), float(self._rest)

    def _rate(self, conditional: FullConditional) -> float:
        return self._rest + conditional.prior_rate - conditional.explained / 2

    def _log_marginal(self, conditional: FullConditional) -> float:
        if not self.draws_scale:
            return conditional.log_evidence(self.state.scale)
        rate = self._rate(conditional)
        return conditional.log_volume - self._shape * math.log(rate) if rate > 0 else -math.inf

    def _log_other_priors(self, conditional: FullConditional, scale: float) -> float:
        return self._data.log_other_priors(scale, self.block.with_others(conditional.values))

    def log_evidence(self, conditional: FullConditional) -> float:
        value = self._log_marginal(conditional)
        if self.is_judged and value > -math.inf:
            value += self._log_other_priors(conditional, self._rate(conditional) / self._shape)
        return value

    def _propose_scale(self, conditional: FullConditional) -> float:
        """Draws sigma^2 at a theta. Returns the log ratio of the priors that the draw ignores."""
        self._proposed_scale = self._rate(conditional) / self.rng.standard_gamma(self._shape)
        if not self.is_judged:
            return 0.0
        present = self._log_other_priors(self.current, self.state.scale)
        return self._log_other_priors(conditional, self._proposed_scale) - present

    def log_theta_ratio(self) -> float:
        """Returns the log ratio of the target at the spare theta to that at the current one."""
        log_ratio = self._log_marginal(self.spare) - self._log_marginal(self.current)
        if self.is_judged and log_ratio > -math.inf:
            log_ratio += self._propose_scale(self.spare)
        return log_ratio

    def move_theta(self) -> bool:
        if (log_ratio := self.propose_theta()) > -math.inf:
            self.spare.centre_on(self.linear)
            log_ratio += self.log_theta_ratio() + self.rng.standard_exponential()
        self.conclude_theta(is_accepted := bool(log_ratio > 0))
        if is_accepted and self.is_judged:
            self.state.set_scale(self._proposed_scale)
        return is_accepted

    def step(self) -> None:
        if not self.refactor():
            return
        self.condition()
        if self.turns.next_sweep()[0]:
            self.move_theta()
        if not self.alone:
            self._draw()

    def complete(self) -> None:
        if self.alone:
            self._draw()

    def _draw(self) -> None:
        state, current = self.state, self.current
        rate = self._rate(current)
        if self.draws_scale:
            log_ratio = self._propose_scale(current)
            if log_ratio >= 0 or log_ratio > -self.rng.standard_exponential():
                state.set_scale(self._proposed_scale)
        elif self._data.collapsible:
            state.revision += 1
        noise = current.admissible(self.rng.normal(0, math.sqrt(state.scale), self.block.size))
        state.coefficients[self.block.columns] = self._origin + current.colour(
            current.centre + noise
        )
        if self.draws_scale and not self.alone:
            self._data.note_rate(rate + noise.dot(noise) / 2)

    def _towards_mode(self) -> Floats | float:
        return 0.0

    def climb(self) -> float:
        if self.block.follows_scale or not len(self.block.sampled):
            self.refactor()
        self.condition()
        mode = self._origin + self.current.colour(self.current.centre + self._towards_mode())
        change = mode - self.state.coefficients[self.block.columns]
        self.state.coefficients[self.block.columns] = mode
        self._data.recount()
        return change.dot(self.current.precision_times(change)) / self.state.scale

    def seek_theta(self) -> None:
        super().seek_theta()
        self._data.recount()


class ShapedUpdater(CollapsedUpdater):
    """Serves a term with a shape constraint, whose coefficients cannot be integrated out.

    lambda moves with the whitened coordinates held. These then make a quarter turn, and bounce off
    the walls of the constraint.
    """

    def _coefficients(self, conditional: FullConditional) -> Floats:
        return self._origin + conditional.colour(
            conditional.centre + self._deviation * self._whitened
        )

    def _walls(self) -> Walls:
        assert self.block.cone is not None
        self._deviation = math.sqrt(self.state.scale)
        return self.block.cone.motion(
            self.current.gaussian._replace(centre=self.current.centre / self._deviation)
        )

    def log_theta_ratio(self) -> float:
        inside = self.feasible(self._coefficients(self.spare))
        return super().log_theta_ratio() if inside else -math.inf

    def step(self) -> None:
        if not self.refactor():
            return
        self.condition()
        state, columns = self.state, self.block.columns
        self._deviation = math.sqrt(state.scale)
        self._whitened = (
            self.current.deviation(state.coefficients[columns] - self._origin) / self._deviation
        )
        if self.move_theta():
            state.coefficients[columns] = self._coefficients(self.current)
        momentum = self.rng.standard_normal(self.block.size)
        self._whitened = self._walls().rotate(self._whitened, momentum, math.pi / 2)[0]
        inside = self.feasible(new := self._coefficients(self.current))
        if self.tallies.setdefault("coefficients", Tally()).decide(
            self.rng, 0 if inside else -math.inf
        ):
            state.coefficients[columns] = new
        state.revision += 1

    def _towards_mode(self) -> Floats:
        return self._walls().mode() * self._deviation


class ScaleUpdater(Updater):
    """Draws sigma^2, in models in which it cannot be integrated out.

    The inverse gamma is its exact distribution, or else a proposal that the other priors judge.
    """

    label = "scale"

    def __init__(self, data: Residuals, state: State, rng: np.random.Generator) -> None:
        super().__init__(state, rng)
        self._data = data
        if not data.is_conjugate:
            self.tallies["variances"] = Tally()

    def step(self) -> None:
        data = self._data
        data.recount()
        scale = data.rate / self.rng.standard_gamma(data.shape)
        if not data.is_conjugate:
            new, old = (
                data.log_other_priors(x, self.state.hyperparameters)
                for x in (scale, self.state.scale)
            )
            log_ratio = new - old
            if not self.tallies["variances"].decide(self.rng, log_ratio):
                return
        self.state.set_scale(scale)
