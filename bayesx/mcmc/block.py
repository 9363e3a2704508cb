"""Terms that are updated together, and the Gaussian distribution of their coefficients.

With theta = log lambda for every variance that is sampled, the coefficients have precision
Q / sigma^2, where Q = X'WX + sum lambda_j K_j.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy import linalg, sparse

from bayesx.base.arrays import Floats, Sparse
from bayesx.base.errors import BayesXError, listing
from bayesx.linalg.factor import Analysis, Factor, analyse
from bayesx.linalg.products import Operator
from bayesx.linalg.root import Gaussian, Root
from bayesx.linalg.storage import Entries
from bayesx.linalg.wide import WideAnalysis, diagonal_columns
from bayesx.mcmc.cone import Cone
from bayesx.mcmc.penalties import Penalties
from bayesx.mcmc.state import State

_WIDEST_RATIO = 1e10
"""Beyond this ratio of a singular penalty to X'WX, rounding would swamp the unpenalised part."""


class Block:
    """Some parts, and with them the intercept, which is confounded with every one."""

    def __init__(self, state: State, members: Sequence[int], factorisation: str) -> None:
        design, members = state.design, sorted({0, *members})
        self.state, self.members, self.factorisation = state, members, factorisation
        self.parts = [design.parts[i] for i in members]
        self.label = " + ".join(part.term.label for part in self.parts[1:]) or "const"
        self.label = design.model.family.prefix(design.equation) + self.label
        self.columns = np.concatenate([np.arange(design.size)[p.columns] for p in self.parts])
        self.size = len(self.columns)
        self.constraints = linalg.block_diag(*(part.constraints for part in self.parts))
        cones = [part.cone for part in self.parts]
        self.cone = Cone(linalg.block_diag(*cones)) if any(map(len, cones)) else None
        self.volatile = self.cone is not None or any(part.term.local for part in self.parts)
        """Whether other updaters change its penalty."""
        self.penalties = Penalties(design, members)

        sampled: list[int] = []
        priors, self._singular = [], []
        self._spectra: list[tuple[slice, Floats]] = []
        for i, part in zip(members, self.parts, strict=True):
            variance, shape = part.term.variance, part.term.shape
            guest = self.cone is not None and shape.cone is None  # its variance moves elsewhere
            if variance is None or variance.fixed or guest:
                continue
            if shape.axes:
                self._spectra.append((slice(len(sampled), len(sampled) + 2), shape.axes.spectra))
            for slot in design.formula.slots[i]:
                sampled.append(slot)
                power = variance.a + (0 if shape.axes else shape.rank / 2)
                priors.append(
                    (power, variance.b * (not variance.relative), variance.b * variance.relative)
                )
                self._singular.append(shape.null_space.size > 0)
        self.sampled = np.array(sampled, int)
        self.powers, self.rates, self._own_rates = np.array(priors).reshape(-1, 3).T.copy()
        """The prior holds lambda^power exp(-rate lambda / sigma^2 - own rate lambda)."""
        self._plain = not (self._spectra or self._own_rates.any())
        self._direct = not self.volatile and np.array_equal(self.sampled, self.penalties.slots)
        self._pattern: Sparse = None
        self.analysis: Analysis

    def weights(self, smoothing: Floats) -> Floats:
        """Of the penalties' matrices, for these values of the sampled lambdas."""
        if self._direct:
            return smoothing
        every = self.state.smoothing.copy()
        every[self.sampled] = smoothing
        return self.penalties.weights(every, self.state.local)

    def log_prior(self, theta: Floats, smoothing: Floats) -> float:
        """What depends on neither the coefficients nor sigma^2."""
        total = self.powers.dot(theta)
        if self._plain:
            return total
        determinants = (np.log(spectra @ smoothing[own]).sum() for own, spectra in self._spectra)
        return total + sum(determinants) / 2 - self._own_rates.dot(smoothing)

    def _ceiling(self, gram: Sparse) -> Floats:
        ceiling, entries = np.full(len(self.sampled), 300.0), self.penalties.entries
        for j in np.flatnonzero(self._singular):
            own = (self.penalties.slots[entries.matrix] == self.sampled[j]) & (
                entries.row == entries.column
            )
            information = gram.diagonal()[np.unique(entries.row[own])].sum()
            ceiling[j] = math.log(
                _WIDEST_RATIO * max(information, 1e-200) / entries.value[own].sum()
            )
        return ceiling

    def conditionals(self, gram: Sparse, theta: Floats) -> tuple[Conditional, Conditional]:
        """For a new X'WX: the distribution at theta, and a spare one for proposals."""
        entries = Entries.of([gram]).followed_by(self.penalties.entries)
        inner = diagonal_columns(self.penalties.entries, self.size)
        if self.factorisation == "auto" and WideAnalysis.suits(
            inner, len(self.state.design.response), gram.nnz
        ):
            self.analysis = WideAnalysis(inner)
        elif self._pattern is None or (entries.pattern(self.size) > self._pattern).nnz:
            self._pattern = entries.pattern(self.size)
            self.analysis = analyse(self._pattern, self.factorisation)
        ceiling, gram_times = self._ceiling(gram), Operator(sparse.csr_array(gram))
        current, spare = (
            Conditional(self, self.analysis.factor(entries), gram_times, ceiling) for _ in range(2)
        )
        if not current.move_to(np.minimum(theta, ceiling)):
            raise BayesXError(
                f"the precision matrix of {listing(p.term.label for p in self.parts)} is singular",
                "Look for terms that nearly repeat each other, for an extreme lambda, and for a "
                "multiplier with huge values, which needs larger units.",
            )
        return current, spare


class Conditional(Root):
    """N(Q^-1 b, Q^-1) at one theta. In the white coordinates it is N(centre, I)."""

    def __init__(self, block: Block, factor: Factor, gram_times: Operator, ceiling: Floats) -> None:
        super().__init__(factor, block.constraints)
        self._block, self._gram_times, self._ceiling = block, gram_times, ceiling.tolist()
        self.theta = self.smoothing = self._weights = np.empty(0)
        self.centre = np.zeros(block.size)
        self.gaussian = Gaussian(self.frame, self.centre)
        self.log_volume = math.nan
        """The block's log prior, less log det Q / 2."""
        self.prior_rate = math.nan
        """sum rate lambda."""
        self.explained = math.nan
        """b' Q^-1 b."""

    def move_to(self, theta: Floats) -> bool:
        """False if Q cannot be factored there."""
        for value, ceiling in zip(theta.tolist(), self._ceiling, strict=True):
            if not -300 < value <= ceiling:
                return False
        block = self._block
        self.theta, self.smoothing = theta, np.exp(theta)
        self._weights = block.weights(self.smoothing)
        log_determinant = self.factorise(self._weights)
        if not math.isfinite(log_determinant):
            return False
        self.log_volume = block.log_prior(theta, self.smoothing) - log_determinant / 2
        self.prior_rate = block.rates.dot(self.smoothing)
        return True

    def centre_on(self, linear: Floats) -> None:
        self.centre[:] = self.whiten(linear)
        self.explained = self.centre.dot(self.centre)

    def log_evidence(self, scale: float = 1.0) -> float:
        """The log density of theta for a known scale, with the coefficients integrated out."""
        return self.log_volume + (self.explained / 2 - self.prior_rate) / scale

    def precision_times(self, coefficients: Floats) -> Floats:
        return self._gram_times(coefficients) + self._block.penalties.times(
            self._weights, coefficients
        )

    def deviation(self, coefficients: Floats) -> Floats:
        """From the centre, in the white coordinates."""
        return self.whiten(self.precision_times(coefficients)) - self.centre
