"""Decides which terms are updated together.

Two terms with squared canonical correlation r, updated in turn, need about (1 + r) / (1 - r)
sweeps for one independent draw. They share a block if that costs less time than it saves. The
times come from a fixed model, never from a clock, so a seed always gives the same draws.
"""

import itertools
import math
from collections.abc import Callable

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Sparse
from bayesx.inference.latent.design import Design, Part
from bayesx.inference.mcmc.block import Block
from bayesx.inference.mcmc.state import State
from bayesx.inference.mcmc.updaters.groups import has_many_groups
from bayesx.linalg.factor import LARGEST_SMALL, nanoseconds

Group = tuple[int, ...]
"""Positions among the design's parts."""

_NEGLIGIBLE_OVERLAP = 0.1
MOST_VARIANCES = 6
"""More than these are better served by proposals of their own than by one for all."""
_FEW_VARIANCES = 2
_MANY_ROWS = 20_000
"""From here on, a pass over the rows takes longer than the rest of a small block's step."""
_SMALL_MODEL, _SLOW_SWEEP = 250, 3e6
"""A single block may be cheapest with so few coefficients, or so many nanoseconds spent on rows."""


def first_groups(design: Design) -> list[Group]:
    """Functions of the same covariates always go together: a field and a random effect, a surface
    and its main effects. A term with a shape constraint starts alone."""
    groups: list[tuple[set[tuple[str, str]], Group]] = []
    for i, part in enumerate(design.parts[1:], 1):
        term = part.term
        multiplier = term.label if term.category else term.multiplier_name
        keys = {(name, multiplier) for name in term.covariates or [""]}
        keys = set() if len(part.cone) else keys
        related = [group for group in groups if group[0] & keys]
        members = tuple(sorted(itertools.chain([i], *(group[1] for group in related))))
        groups = [group for group in groups if group not in related]
        groups.append((keys.union(*(group[0] for group in related)), members))
    return sorted(members for _, members in groups) or [()]


def step_nanoseconds(state: State, is_gaussian: bool, is_pooled: bool, group: Group) -> float:
    """Returns about the time of a block's step, without its factorisation."""
    parts, rows = [state.design.parts[i] for i in group], len(state.design.response)
    size = sum(part.size for part in parts)
    if is_gaussian:
        return 20_000 + 40 * size
    values = {part.term.covariates: float(len(part.term.values)) for part in parts}
    cells = min(rows, math.prod(values.values())) if is_pooled else rows
    if has_many_groups([state.design.parts[0], *parts]):
        return 80_000 + rows + 15 * cells + 15 * size
    # Large blocks need more integration steps, and no longer fit in the cache.
    trajectory = size * min(150 + size / 70, 1000)
    if is_pooled:
        return 60_000 + rows + cells * (20 + 15 * len(parts)) + trajectory
    return 80_000 + rows * (40 + 8 * len(parts)) + trajectory


def _penalty_pattern(part: Part) -> Sparse:
    if part.term.prior is None:
        return sparse.csr_array((part.size, part.size))
    return part.restricted(sum(abs(matrix) for matrix in part.prior.matrices))


def _is_shaped(design: Design, group: Group) -> bool:
    return any(len(design.parts[i].cone) for i in group)


class Planner:
    def __init__(self, state: State, gram: Sparse, step_cost: Callable[[Group], float]) -> None:
        """`gram` is X'WX near the mode. `step_cost` gives a step's nanoseconds, less factoring."""
        self._state, self._design, self._gram, self._step_cost = (
            state,
            state.design,
            gram,
            step_cost,
        )
        self._costs: dict[Group, float] = {}

    def _cost(self, group: Group) -> float:
        if group not in self._costs:
            parts = [self._design.parts[i] for i in (0, *group)]
            columns = self._design.columns_of(parts)
            penalty = sparse.block_diag(list(map(_penalty_pattern, parts)), "csr")
            pattern = abs(self._gram[columns][:, columns]) + penalty
            self._costs[group] = nanoseconds(pattern.tocsr()) + self._step_cost(group)
        return self._costs[group]

    def whole_if_cheaper(self, groups: list[Group]) -> list[Group]:
        shaped = [group for group in groups if _is_shaped(self._design, group)]
        rest = [group for group in groups if group not in shaped]
        whole = tuple(sorted(itertools.chain(*rest)))
        if len(rest) < 2 or len(Block(self._state, whole, "auto").sampled) > MOST_VARIANCES:
            return groups
        size, is_slow = self._design.size, sum(map(self._step_cost, rest)) > _SLOW_SWEEP
        promising = size <= _SMALL_MODEL or (is_slow and size <= LARGEST_SMALL)
        if promising and self._cost(whole) < sum(map(self._cost, rest)):
            return [whole, *shaped]
        return groups

    def _may_share_passes(self, groups: set[Group]) -> bool:
        """Whether unrelated groups may be joined, only to spare passes over many rows."""
        design, parts = self._design, self._design.parts
        if design.model.family.error_variance or len(design.response) < _MANY_ROWS:
            return False
        if any(_is_shaped(design, own) for own in groups):
            return False
        if any(has_many_groups([parts[i] for i in (0, *own)]) for own in groups):
            return False
        terms = [parts[i].term for own in groups for i in own]
        return sum(len(term.hyperparameters) for term in terms if term.prior) <= _FEW_VARIANCES

    def merge_confounded(self, groups: list[Group]) -> list[Group]:
        """Joins the groups that are confounded. The state should be at the mode.

        Walls hinder the moves of variances. So the block of a term with a shape constraint only
        takes along the coefficients of those it is confounded with, which keep their own blocks.
        """
        fits = {group: _GroupSmoother(self._state, group, self._gram) for group in groups}
        overlaps = {(a, b): fits[a].overlap(fits[b]) for a, b in itertools.combinations(groups, 2)}
        home = {group: group for group in groups}
        for pair, overlap in sorted(overlaps.items(), key=lambda pair: -pair[1]):
            shaped = [group for group in pair if _is_shaped(self._design, group)]
            merged = tuple(sorted({*home[pair[0]], *home[pair[1]]}))
            replaced = {home[group] for group in shaped or pair}
            is_unrelated = overlap < _NEGLIGIBLE_OVERLAP
            if replaced == {merged} or (is_unrelated and not self._may_share_passes(replaced)):
                continue
            trial = {group: merged if at in replaced else at for group, at in home.items()}
            worth = sum(map(self._cost, set(home.values()))) * (1 + overlap)
            kept = sum(map(self._cost, set(trial.values()) - {merged}))
            if (kept + self._step_cost(merged)) * (1 - overlap) >= worth:
                continue  # which spares the analysis of a large pattern
            if (kept + self._cost(merged)) * (1 - overlap) < worth:
                home = trial
        return list(dict.fromkeys(home.values()))


class _GroupSmoother:
    """Fits one group and the intercept, as flexibly as the chain is likely to."""

    def __init__(self, state: State, group: Group, gram: Sparse) -> None:
        block = Block(state, group, "auto")
        self.columns, self._rows = block.columns, gram[block.columns]
        own = self._rows[:, block.columns]
        doubt = math.log(5) * min(1, math.sqrt(_SMALL_MODEL / block.size))
        rougher = [doubt if each.is_variance else 0 for each in block.hyperprior.members]
        self.conditional = block.conditionals(own, block.present_theta() - rougher)[0]
        self._level = own[[0]].toarray()[0] / own[0, 0]

    def overlap(self, other: "_GroupSmoother") -> float:
        """Returns the squared canonical correlation given the intercept, by power iteration."""
        cross = self._rows[:, other.columns]
        transposed = cross.T
        coefficients = self.conditional.colour(np.cos(np.arange(len(self.columns)) ** 2))
        factor = 0.0
        for _ in range(10):
            coefficients[0] -= self._level @ coefficients
            length = np.sqrt(coefficients @ self.conditional.precision_times(coefficients))
            if not length > 1e-12:
                return 0.0
            fitted = other.conditional.whiten(transposed @ (coefficients / length))
            factor = float(fitted @ fitted)
            back = self.conditional.whiten(cross @ other.conditional.colour(fitted))
            coefficients = self.conditional.colour(back)
        return factor
