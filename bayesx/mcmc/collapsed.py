"""Gaussian responses. After the cross-products, no step costs anything in the number of rows.

A block's smoothing parameters lambda_j = sigma^2 / tau_j^2 are updated with its coefficients and
sigma^2 integrated out. Those two then follow from their exact conditional distribution.
"""

import math

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Sparse
from bayesx.base.errors import BayesXError
from bayesx.linalg.products import Operator
from bayesx.mcmc.block import Block, Conditional, State
from bayesx.mcmc.updater import BlockUpdater, Updater
from bayesx.model.design import Design

_RECOUNT_EVERY = 200


class CrossProducts:
    """The data, and the conditional IG(shape, rate) of sigma^2 given coefficients and lambda.

    A term with a sampled variance adds rank / 2 + a to the shape and lambda (beta'K beta / 2 + b)
    to the rate. One under constlambda adds nothing: BayesX then goes by the residuals alone.
    """

    def __init__(self, design: Design, gram: Sparse, state: State) -> None:
        self._state, self.gram = state, gram
        self.origin = state.coefficients.copy()
        """Sums are taken about this intercept, which keeps them small."""
        residuals = design.response - design.predictor(self.origin)
        self.sums = design.sums(design.weights * residuals)
        self._squares = design.weights @ residuals**2
        self._prior = design.model.scale
        self.shape = self._prior.a + len(residuals) / 2
        self._rates = np.zeros(len(design.parts))
        self.scale_known = self._prior.known is not None
        self.collapsible = not self.scale_known
        """Whether sigma^2 may be integrated out."""
        for i, part in enumerate(design.parts):
            if (variance := part.term.variance) and variance.fixed:
                self.collapsible = False
            elif variance:
                self.shape += part.term.shape.rank / 2 + variance.a
                self._rates[i] = variance.b
        self._sampled = np.array(
            [bool(v and not v.fixed) for v in (p.term.variance for p in design.parts)]
        )
        self._owner = np.repeat(np.arange(len(design.parts)), [p.size for p in design.parts])
        self._gram_times = Operator(gram)
        self._penalty_times = Operator(sparse.block_diag([p.penalty for p in design.parts], "csr"))
        self._updates = 0
        self.rate = self.exact_rate()

    def residual_squares(self) -> float:
        beta = self._state.coefficients - self.origin
        return max(self._squares + beta.dot(self._gram_times(beta) - 2 * self.sums), 0.0)

    def exact_rate(self) -> float:
        beta, smoothing = self._state.coefficients, self._state.smoothing * self._sampled
        penalties = (smoothing[self._owner] * beta).dot(self._penalty_times(beta))
        return (
            self._prior.b + (self.residual_squares() + penalties) / 2 + smoothing.dot(self._rates)
        )

    def note_rate(self, rate: float) -> None:
        """Blocks keep the rate up to date; now and then it is recounted, to shed rounding."""
        self._updates += 1
        self.rate = rate if self._updates % _RECOUNT_EVERY else self.exact_rate()


class CollapsedUpdater(BlockUpdater):
    def __init__(
        self, block: Block, data: CrossProducts, state: State, rng: np.random.Generator
    ) -> None:
        super().__init__(block, state, rng)
        self._data = data
        rows = data.gram[block.columns]
        theta = np.log(state.smoothing[block.sampled])
        self.current, self.spare = block.conditionals(rows[:, block.columns], theta)
        state.smoothing[block.sampled] = self.current.smoothing
        self._alone = block.size == len(state.coefficients)
        self._marginal = self._alone and (data.collapsible or data.scale_known)
        """Then theta is a Markov chain by itself, and the rest is drawn only when it is stored."""
        others = ~np.isin(np.arange(len(state.coefficients)), block.columns)
        self._others_times = Operator(rows @ sparse.diags_array(others * 1.0))
        self._sums, self._origin = data.sums[block.columns], data.origin[block.columns]
        self._shape = data.shape - (block.size - len(block.constraints)) / 2
        if data.collapsible and self._shape <= 0:
            cause = "there are too few rows to estimate the error variance"
            raise BayesXError(cause, "Fit more rows, or fewer linear effects.")
        self._rest = math.nan
        """The part of sigma^2's rate that this block cannot change."""

    def condition(self) -> None:
        if self._alone and not math.isnan(self._rest):
            return
        current, coefficients = self.current, self.state.coefficients
        self.linear = self._sums - self._others_times(coefficients)
        current.centre_on(self.linear)
        own = coefficients[self.block.columns] - self._origin
        own_rate = own.dot(current.precision_times(own)) / 2 - own.dot(self.linear)
        self._rest = self._data.rate - own_rate - current.prior_rate

    def _rate(self, conditional: Conditional) -> float:
        return self._rest + conditional.prior_rate - conditional.explained / 2

    def log_evidence(self, conditional: Conditional) -> float:
        if not self._data.collapsible:
            return conditional.log_evidence(self.state.scale)
        rate = self._rate(conditional)
        return conditional.log_volume - self._shape * math.log(rate) if rate > 0 else -math.inf

    def step(self) -> None:
        self.condition()
        self.move_smoothing()
        if not self._marginal:
            self._draw()

    def complete(self) -> None:
        if self._marginal:
            self._draw()

    def _draw(self) -> None:
        state, current = self.state, self.current
        rate = self._rate(current)
        if self._data.collapsible:
            state.scale = rate / self.rng.standard_gamma(self._shape)
        noise = current.admissible(self.rng.normal(0, math.sqrt(state.scale), self.block.size))
        state.coefficients[self.block.columns] = self._origin + current.colour(
            current.centre + noise
        )
        if not self._alone:
            self._data.note_rate(rate + noise.dot(noise) / 2)

    def climb(self) -> float:
        self._data.rate = self._data.exact_rate()
        self.condition()
        mode = self._origin + self.current.colour(self.current.centre)
        change = mode - self.state.coefficients[self.block.columns]
        self.state.coefficients[self.block.columns] = mode
        self._data.rate = self._data.exact_rate()
        return change.dot(self.current.precision_times(change)) / self.state.scale

    def seek_smoothing(self) -> None:
        super().seek_smoothing()
        self._data.rate = self._data.exact_rate()


class ScaleUpdater(Updater):
    """A Gibbs step for sigma^2, for models in which it cannot be integrated out."""

    def __init__(self, data: CrossProducts, state: State, rng: np.random.Generator) -> None:
        super().__init__(state, rng)
        self._data = data

    def step(self) -> None:
        self.state.scale = self._data.exact_rate() / self.rng.standard_gamma(self._data.shape)
