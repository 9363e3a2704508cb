"""Terms that are updated together, and the Gaussian distribution of their coefficients.

theta holds the hyperparameters that are sampled, such as log lambda for a variance. Given theta,
the coefficients have the precision Q / sigma^2, where Q is X'WX plus the prior's P(theta).
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats, Sparse
from bayesx.base.errors import BayesXError, listing
from bayesx.base.postponed import linalg
from bayesx.inference.latent.priors import JointHyperprior
from bayesx.inference.mcmc.penalties import Penalties
from bayesx.inference.mcmc.state import State
from bayesx.inference.mcmc.updaters.cone import Cone
from bayesx.linalg.factor import Analysis, analyse
from bayesx.linalg.products import Operator
from bayesx.linalg.root import Root, WhitenedNormal
from bayesx.linalg.storage import Entries
from bayesx.linalg.wide import WideAnalysis, diagonal_columns

_WIDEST_RATIO = 1e10
"""Beyond this ratio of a singular penalty to X'WX, rounding would swamp the unpenalised part."""
_WIDEST_THETA = 300.0


class Block:
    """Some parts, and with them the intercept, which is confounded with every one."""

    def __init__(
        self, state: State, members: Sequence[int], factorisation: str, moves: bool = True
    ) -> None:
        """Without `moves`, it leaves the hyperparameters to another block."""
        design, members = state.design, sorted({0, *members})
        self.state, self.members, self.factorisation = state, members, factorisation
        self.parts = [design.parts[i] for i in members]
        self.label = " + ".join(part.term.label for part in self.parts[1:]) or "const"
        self.label = design.model.family.prefix(design.equation) + self.label
        self.columns = design.columns_of(self.parts)
        self.size = len(self.columns)
        cones = [part.cone for part in self.parts]
        self.cone = Cone(linalg.block_diag(*cones)) if any(map(len, cones)) else None
        has_local = any(part.term.prior and part.prior.local for part in self.parts)
        has_absolute = any(part.term.prior and part.prior.is_absolute for part in self.parts)
        family = design.model.family
        self.follows_scale = (
            has_absolute and bool(family.error_variance) and family.estimation == "sampled"
        )
        """Whether its penalty changes with sigma^2, which therefore cannot be integrated out."""
        self.volatile = self.cone is not None or has_local or self.follows_scale or not moves
        """Whether other updaters change its penalty."""
        self.penalties = Penalties(design, members)
        prior = self.penalties.prior
        self.constraints = prior.constraints

        self._moving: list[int] = []
        self._singular: list[bool] = []
        for part, place in zip(self.parts, prior.places, strict=True):
            if not moves or (self.cone is not None and len(part.cone) == 0):
                continue  # it is a guest here, and its hyperparameters move in its own block
            for j, hyperparameter in enumerate(part.term.hyperparameters, place.start):
                if not hyperparameter.fixed:
                    self._moving.append(j)
                    self._singular.append(
                        hyperparameter.is_variance and part.prior.null_space.size > 0
                    )
        self.sampled = self.penalties.slots[self._moving]
        """The places of theta's entries among the hyperparameters of the predictor."""
        self.hyperprior = JointHyperprior([prior.hyperparameters[j] for j in self._moving])
        self.powers = self.hyperprior.shapes + prior.ranks[self._moving] / 2
        """Plain variances put the factor lambda^power into the prior."""
        only_variances = prior.has_only_single_variances
        conjugate = self.hyperprior.is_conjugate and not self.hyperprior.relative_rates.any()
        self._plain = only_variances and conjugate
        all_move = len(self._moving) == len(prior.hyperparameters)
        self._direct = only_variances and all_move and not self.volatile
        self._pattern: Sparse | None = None
        """That of the last analysis."""
        self.analysis: Analysis

    def present_theta(self) -> Floats:
        return self.hyperprior.theta(self.state.hyperparameters[self.sampled])

    def with_others(self, values: Floats) -> Floats:
        """Returns all the predictor's hyperparameters, for these values of what is sampled."""
        every = self.state.hyperparameters.copy()
        every[self.sampled] = values
        return every

    def weights(self, values: Floats) -> Floats:
        """Returns the weights of the prior's matrices, for these values of what is sampled."""
        if self._direct:
            return values
        return self.penalties.weights(self.with_others(values), self.state.local)

    def log_prior(self, theta: Floats, values: Floats) -> float:
        """Returns the log prior's terms that depend on neither the coefficients nor sigma^2."""
        total = self.powers.dot(theta)
        if self._plain:
            return total
        own = self.with_others(values)[self.penalties.slots]
        total += self.penalties.prior.general_log_determinant(own) / 2
        total -= self.hyperprior.relative_rates.dot(values)
        return total + self.hyperprior.log_scale_free(theta)

    def priors_at(self, thetas: Floats, ceiling: Floats) -> tuple[Floats, Floats, Floats]:
        """Returns, for each row, the matrices' weights, the log prior at scale 1, and the rate of
        the conjugate hyperpriors, which that log prior leaves out. Out of range it is -infinity."""
        inside = ((thetas > -_WIDEST_THETA) & (thetas <= ceiling)).all(axis=1)
        if self._direct and self._plain:
            values = np.exp(thetas)
            log_priors = np.where(inside, thetas @ self.powers, -np.inf)
            return values, log_priors, np.where(inside, values @ self.hyperprior.rates, 0)
        weights = np.ones((len(thetas), self.penalties.prior.entries.matrices))
        log_priors, rates = np.full(len(thetas), -np.inf), np.zeros(len(thetas))
        for j in np.flatnonzero(inside):
            theta, values = thetas[j], self.hyperprior.values(thetas[j])
            weights[j], rates[j] = self.weights(values), self.hyperprior.rates.dot(values)
            others = self.hyperprior.log_given_scale(theta, 1.0)
            log_priors[j] = self.log_prior(theta, values) + others
        return weights, log_priors, rates

    def ceiling(self, gram: Sparse) -> Floats:
        """Returns the largest theta at which Q can be factored reliably."""
        ceiling = np.full(len(self.sampled), _WIDEST_THETA)
        diagonals = self.penalties.prior.unit_diagonals()[self._moving]
        for j in np.flatnonzero(self._singular):
            information = max(gram.diagonal()[diagonals[j] != 0].sum(), 1e-200)
            ceiling[j] = math.log(_WIDEST_RATIO * information / diagonals[j].sum())
        return ceiling

    def analysis_of(self, pattern: Sparse) -> Analysis:
        """Sets `analysis` and returns it. The last one is kept if it covers the pattern."""
        if self._pattern is None or (pattern > self._pattern).nnz:
            self._pattern, self.analysis = pattern, analyse(pattern, self.factorisation)
        return self.analysis

    def conditionals(self, gram: Sparse, theta: Floats) -> tuple[FullConditional, FullConditional]:
        """Returns, for a new X'WX, the distribution at theta and a spare one for proposals."""
        entries = Entries.of([gram]).followed_by(self.penalties.prior.entries)
        inner = diagonal_columns(self.penalties.prior.entries, self.size)
        if self.factorisation == "auto" and WideAnalysis.suits(
            inner, len(self.state.design.response), gram.nnz
        ):
            self._pattern, self.analysis = None, WideAnalysis(inner)
        else:
            self.analysis_of(entries.pattern(self.size))
        ceiling, gram_times = self.ceiling(gram), Operator(sparse.csr_array(gram))
        current, spare = (
            FullConditional(self, self.analysis, entries, gram_times, ceiling) for _ in range(2)
        )
        if not current.move_to(np.minimum(theta, ceiling)):
            raise BayesXError(
                f"the precision matrix of {listing(p.term.label for p in self.parts)} is singular",
                "Look for terms that nearly repeat each other, for an extreme lambda, and for a "
                "multiplier with huge values, which needs larger units.",
            )
        return current, spare


class FullConditional(Root):
    """N(Q^-1 b, Q^-1) at one theta. In the whitened coordinates it is N(centre, I)."""

    def __init__(
        self,
        block: Block,
        analysis: Analysis,
        entries: Entries,
        gram_times: Callable[[Floats], Floats],
        ceiling: Floats,
    ) -> None:
        super().__init__(analysis, entries, block.constraints)
        self._block, self.gram_times, self._ceiling = block, gram_times, ceiling.tolist()
        self.ceiling = ceiling
        self.theta = self.values = self.weights = np.empty(0)
        self.centre = np.zeros(block.size)
        self.gaussian = WhitenedNormal(self.frame, self.centre)
        self.log_volume = math.nan
        """The block's log prior, less log det Q / 2."""
        self.prior_rate = math.nan
        """What the conjugate hyperpriors add to the rate of sigma^2."""
        self.explained = math.nan
        """The sum of squares that the block explains, b' Q^-1 b."""

    def move_to(self, theta: Floats) -> bool:
        """Factors Q at theta. Returns False if that is not possible."""
        for value, ceiling in zip(theta.tolist(), self._ceiling, strict=True):
            if not -_WIDEST_THETA < value <= ceiling:
                return False
        block = self._block
        self.theta, self.values = theta, block.hyperprior.values(theta)
        self.weights = block.weights(self.values)
        log_determinant = self.factorise(self.weights)
        if not math.isfinite(log_determinant):
            return False
        self.log_volume = block.log_prior(theta, self.values) - log_determinant / 2
        self.prior_rate = block.hyperprior.rates.dot(self.values)
        return True

    def centre_on(self, linear: Floats) -> None:
        self.centre[:] = self.whiten(linear)
        self.explained = self.centre.dot(self.centre)

    def log_factor(self) -> float:
        """Returns the terms of `log_evidence` that do not depend on the responses, at scale 1."""
        others = self._block.hyperprior.log_given_scale(self.theta, 1.0)
        return self.log_volume - self.prior_rate + others

    def log_evidence(self, scale: float = 1.0) -> float:
        """Returns theta's log density for a known scale, with the coefficients integrated out."""
        others = self._block.hyperprior.log_given_scale(self.theta, scale)
        return self.log_volume + (self.explained / 2 - self.prior_rate) / scale + others

    def precision_times(self, coefficients: Floats) -> Floats:
        return self.gram_times(coefficients) + self._block.penalties.times(
            self.weights, coefficients
        )

    def deviation(self, coefficients: Floats) -> Floats:
        """Returns the distance from the centre, in the whitened coordinates."""
        return self.whiten(self.precision_times(coefficients)) - self.centre
