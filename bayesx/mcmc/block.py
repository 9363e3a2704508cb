"""Terms that are updated together, and the Gaussian distribution of their coefficients.

With theta = log lambda for every term whose variance is sampled, the coefficients have precision
Q / sigma^2, where Q = X'WX + sum lambda_j K_j.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from bayesx.base.arrays import Floats, Sparse
from bayesx.base.errors import BayesXError, listing
from bayesx.linalg.factor import Analysis, Factor, analyse
from bayesx.linalg.products import Operator
from bayesx.linalg.root import Root
from bayesx.linalg.storage import Entries
from bayesx.model.design import Design, Part

_WIDEST_RATIO = 1e10
"""Beyond this ratio of a singular penalty to X'WX, rounding would swamp the unpenalised part."""


@dataclass
class State:
    """Where a chain is in one predictor. `smoothing` has every part's lambda; 0 if unpenalised."""

    design: Design
    coefficients: Floats
    smoothing: Floats
    scale: float = 1.0


class Block:
    """Some parts, and with them the intercept, which is confounded with every one."""

    def __init__(self, design: Design, members: Sequence[int], factorisation: str) -> None:
        members = sorted({0, *members})
        self.parts = [design.parts[i] for i in members]
        self.label = " + ".join(part.term.label for part in self.parts[1:]) or "const"
        if categories := design.model.family.categories:
            self.label = f"category {categories[design.equation]:g}: {self.label}"
        self.columns = np.concatenate([np.arange(design.size)[p.columns] for p in self.parts])
        self.size = len(self.columns)
        self.constraints = linalg.block_diag(*(part.constraints for part in self.parts))
        self.factorisation = factorisation

        self._fixed_penalty = sparse.csr_array((self.size, self.size))
        self._penalties, sampled, powers, rates = [], [], [], []
        for i, part in zip(members, self.parts, strict=True):
            if variance := part.term.variance:
                if variance.fixed:
                    self._fixed_penalty += variance.smoothing * self.embedded(part)
                else:
                    self._penalties.append(self.embedded(part))
                    sampled.append(i)
                    powers.append(part.term.shape.rank / 2 + variance.a)
                    rates.append(variance.b)
        self.sampled = np.array(sampled, int)
        self.powers, self.rates = np.array(powers), np.array(rates)
        """The prior is proportional to (lambda / sigma^2)^power exp(-rate lambda / sigma^2)."""
        self._singular = [design.parts[i].term.shape.null_space.size > 0 for i in sampled]
        self._pattern: Sparse = None
        self.analysis: Analysis

    def embedded(self, chosen: Part) -> Sparse:
        """A part's penalty, on all the block's coefficients."""
        blocks = [
            p.penalty if p is chosen else sparse.csr_array((p.size, p.size)) for p in self.parts
        ]
        return sparse.block_diag(blocks, format="csr")

    def conditionals(self, gram: Sparse, theta: Floats) -> tuple[Conditional, Conditional]:
        """For a new X'WX: the distribution at theta, and a spare one for proposals."""
        matrices = [(gram + self._fixed_penalty).tocsr(), *self._penalties]
        pattern = sum((m != 0 for m in matrices), sparse.eye_array(self.size, dtype=bool)).tocsr()
        if self._pattern is None or (pattern > self._pattern).nnz:
            self._pattern = pattern + pattern.T
            self.analysis = analyse(self._pattern, self.factorisation)
        ceiling = np.full(len(theta), 300.0)
        for j, penalty in enumerate(self._penalties):
            if self._singular[j]:
                information = gram.diagonal() @ (penalty.diagonal() > 0)
                ceiling[j] = math.log(_WIDEST_RATIO * max(information, 1e-200) / penalty.trace())
        stacked = Operator(sparse.vstack(matrices, format="csr"))
        current, spare = (
            Conditional(self, self.analysis.factor(Entries.of(matrices)), stacked, ceiling)
            for _ in range(2)
        )
        if not current.move_to(np.minimum(theta, ceiling)):
            raise BayesXError(
                f"the precision matrix of {listing(p.term.label for p in self.parts)} is singular",
                "Look for terms that nearly repeat each other, and for an extreme lambda.",
            )
        return current, spare


class Conditional(Root):
    """N(Q^-1 b, Q^-1) at one theta. In the white coordinates it is N(centre, I)."""

    def __init__(self, block: Block, factor: Factor, stacked: Operator, ceiling: Floats) -> None:
        super().__init__(factor, block.constraints)
        self._block, self._stacked, self._ceiling = block, stacked, ceiling.tolist()
        self.theta = self.smoothing = self.centre = np.empty(0)
        self.log_volume = math.nan
        """log of prod lambda^power / sqrt(det Q)."""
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
        log_determinant = self.factorise(self.smoothing)
        if not math.isfinite(log_determinant):
            return False
        self.log_volume = block.powers.dot(theta) - log_determinant / 2
        self.prior_rate = block.rates.dot(self.smoothing)
        return True

    def centre_on(self, linear: Floats) -> None:
        self.centre = self.whiten(linear)
        self.explained = self.centre.dot(self.centre)

    def log_evidence(self, scale: float = 1.0) -> float:
        """The log density of theta for a known scale, with the coefficients integrated out."""
        return self.log_volume + (self.explained / 2 - self.prior_rate) / scale

    def precision_times(self, coefficients: Floats) -> Floats:
        products = self._stacked(coefficients).reshape(-1, len(coefficients))
        return products[0] + self.smoothing.dot(products[1:])
