"""Decides which terms are updated together.

Terms that can stand in for each other mix slowly when they take turns, so they share a block.
Others are kept apart, because two small factorisations cost less than one large one.
"""

import itertools

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Sparse
from bayesx.linalg.band import BandAnalysis
from bayesx.mcmc.block import Block
from bayesx.model.design import Design

_CONFOUNDED = 0.3
"""The squared canonical correlation of two terms above which they share a block."""
_ALWAYS_AFFORDABLE = 400
"""Coefficients."""
_AFFORDABLE_OPERATIONS = 3e7
_SMALL_MODEL = 200, 4
"""Up to so many coefficients and variances, one block costs less than the calls of several."""


def plan_blocks(design: Design, gram: Sparse, factorisation: str) -> list[Block]:
    """`gram` is X'WX near the posterior mode."""
    members = range(1, len(design.parts))
    whole = Block(design, members, factorisation)
    small = whole.size <= _SMALL_MODEL[0] and len(whole.sampled) <= _SMALL_MODEL[1]
    if small or len(members) < 2:
        return [whole]
    alone = {i: _Projection(design, i, gram, factorisation) for i in members}
    pairs = {(j, k): alone[j].overlap(alone[k]) for j, k in itertools.combinations(members, 2)}
    group = {i: frozenset([i]) for i in members}
    for (j, k), overlap in sorted(pairs.items(), key=lambda pair: -pair[1]):
        if overlap > _CONFOUNDED and group[j] != group[k]:
            merged = group[j] | group[k]
            if _affordable(design, gram, merged, [group[j], group[k]]):
                group |= dict.fromkeys(merged, merged)
    return [Block(design, sorted(g), factorisation) for g in dict.fromkeys(group.values())]


def _affordable(
    design: Design, gram: Sparse, merged: frozenset[int], apart: list[frozenset[int]]
) -> bool:
    if sum(design.parts[i].size for i in merged) <= _ALWAYS_AFFORDABLE:
        return True
    if len({design.parts[i].term.covariate for i in merged}) == 1:
        return True

    def operations(members: frozenset[int]) -> float:
        parts = [design.parts[i] for i in sorted(members)]
        columns = np.concatenate([np.arange(design.size)[part.columns] for part in parts])
        penalty = sparse.block_diag([abs(part.penalty) for part in parts], "csr")
        return BandAnalysis(abs(gram[columns][:, columns]) + penalty).operations

    return operations(merged) <= max(_AFFORDABLE_OPERATIONS, 10 * sum(map(operations, apart)))


class _Projection:
    """Fits one term and the intercept, with light smoothing."""

    def __init__(self, design: Design, member: int, gram: Sparse, factorisation: str) -> None:
        block = Block(design, [member], factorisation)
        self.columns, self._rows = block.columns, gram[block.columns]
        own = self._rows[:, block.columns]
        part = design.parts[member]
        theta = [np.log(0.01 * own[1:, 1:].trace() / part.penalty.trace()) for _ in block.sampled]
        self.conditional = block.conditionals(own, np.array(theta))[0]
        self._level = own[[0]].toarray()[0] / own[0, 0]

    def overlap(self, other: "_Projection") -> float:
        """The factor by which alternate fitting shrinks a function with mean 0, at the least."""
        cross = self._rows[:, other.columns]
        coefficients = np.random.default_rng(0).standard_normal(len(self.columns))
        factor = 0.0
        for _ in range(8):
            coefficients[0] -= self._level @ coefficients
            length = np.sqrt(coefficients @ self.conditional.precision_times(coefficients))
            if not length > 1e-12:
                return 0.0
            fitted = other.conditional.whiten(cross.T @ (coefficients / length))
            factor = float(fitted @ fitted)
            back = self.conditional.whiten(cross @ other.conditional.colour(fitted))
            coefficients = self.conditional.colour(back)
        return factor
