"""Decides which terms are updated together.

Two terms with squared canonical correlation r, updated in turn, need about (1 + r) / (1 - r)
sweeps for one independent draw. They share a block if that costs less time than it saves. The
times come from a fixed model, never from a clock, so a seed always gives the same draws.
"""

import itertools
from collections.abc import Callable, Iterable

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats, Sparse
from bayesx.linalg.factor import nanoseconds
from bayesx.mcmc.block import Block
from bayesx.model.design import Design

Group = tuple[int, ...]
"""Positions among the design's parts."""

_NEGLIGIBLE_OVERLAP = 0.1
_MOST_VARIANCES = 6
"""More than these are better served by proposals of their own than by one for all."""
_SMALL_MODEL, _SLOW_SWEEP = 250, 3e6
"""A single block may be cheapest with so few coefficients, or so many nanoseconds spent on rows."""


def first_groups(design: Design, members: Iterable[int]) -> list[Group]:
    """Functions of one covariate, such as a field and a random effect, always go together."""
    groups: dict[tuple[str, str], Group] = {}
    for i in members:
        key = design.parts[i].term.covariate, design.parts[i].term.multiplier_name
        groups[key] = (*groups.get(key, ()), i)
    return list(groups.values()) or [()]


class Planner:
    def __init__(self, design: Design, gram: Sparse, visit: Callable[[Group], float]) -> None:
        """`gram` is X'WX near the mode; `visit` gives a step's nanoseconds besides factoring."""
        self._design, self._gram, self._visit = design, gram, visit
        self._costs: dict[Group, float] = {}

    def _cost(self, group: Group) -> float:
        if group not in self._costs:
            parts = [self._design.parts[i] for i in (0, *group)]
            columns = np.concatenate([np.arange(self._design.size)[p.columns] for p in parts])
            penalty = sparse.block_diag([abs(part.penalty) for part in parts], "csr")
            pattern = abs(self._gram[columns][:, columns]) + penalty
            self._costs[group] = nanoseconds(pattern.tocsr()) + self._visit(group)
        return self._costs[group]

    def whole_if_cheaper(self, groups: list[Group]) -> list[Group]:
        whole = tuple(sorted(itertools.chain(*groups)))
        if (
            len(groups) == 1
            or sum(bool(self._design.parts[i].term.variance) for i in whole) > _MOST_VARIANCES
        ):
            return groups
        promising = self._design.size <= _SMALL_MODEL or sum(map(self._visit, groups)) > _SLOW_SWEEP
        if promising and self._cost(whole) < sum(map(self._cost, groups)):
            return [whole]
        return groups

    def merge_confounded(self, groups: list[Group], smoothing: Floats) -> list[Group]:
        """`smoothing` is each part's lambda at its mode."""
        fits = {group: _Fit(self._design, group, self._gram, smoothing) for group in groups}
        overlaps = {(a, b): fits[a].overlap(fits[b]) for a, b in itertools.combinations(groups, 2)}
        home = {group: group for group in groups}
        for (a, b), overlap in sorted(overlaps.items(), key=lambda pair: -pair[1]):
            if overlap < _NEGLIGIBLE_OVERLAP or home[a] == home[b]:
                continue
            pair, merged = (home[a], home[b]), tuple(sorted(home[a] + home[b]))
            before = sum(map(self._cost, set(home.values())))
            after = before + self._cost(merged) - sum(map(self._cost, pair))
            if after * (1 - overlap) < before * (1 + overlap):
                home = {group: merged if at in pair else at for group, at in home.items()}
        return list(dict.fromkeys(home.values()))


class _Fit:
    """Fits one group and the intercept, as flexibly as the chain is likely to."""

    def __init__(self, design: Design, group: Group, gram: Sparse, smoothing: Floats) -> None:
        block = Block(design, group, "auto")
        self.columns, self._rows = block.columns, gram[block.columns]
        own = self._rows[:, block.columns]
        self.conditional = block.conditionals(own, np.log(smoothing[block.sampled] / 5))[0]
        self._level = own[[0]].toarray()[0] / own[0, 0]

    def overlap(self, other: "_Fit") -> float:
        """The squared canonical correlation given the intercept, by power iteration."""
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
