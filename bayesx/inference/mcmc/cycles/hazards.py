"""How a block of a compiled cycle sees a hazard model. It does as `RowHalf` and `NodeHalf` do."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bayesx.base.arrays import Floats, Ints
from bayesx.base.compiled import kernel, record
from bayesx.base.vectors import combined, copy, log
from bayesx.inference.mcmc.block import Block
from bayesx.inference.mcmc.cycles.views import View
from bayesx.inference.mcmc.likelihoods.block_target import BlockTarget
from bayesx.inference.mcmc.likelihoods.hazards import TINY, HazardState
from bayesx.model.families.likelihood import Evaluable
from bayesx.model.families.numerics import forms
from bayesx.model.survival.integrals import Integrals, times_exp

_ROWS, _NODES = range(2)


@record
class HazardView(NamedTuple):
    half: int
    form: forms.Form
    """Its `b` is each cell's share of its exposure, and its `c` the log of that exposure."""
    halves: tuple[Floats, Floats]
    is_exposed: Ints
    """For each half, 1 if its form has the exposures that the other half gives at present."""
    weights: Floats
    integrals: Integrals

    def on_cells(self) -> tuple[Evaluable, Floats]:
        (a, g), form, integrals = self.halves, self.form, self.integrals
        if self.half == _ROWS and not self.is_exposed[_ROWS]:
            _expose_rows(integrals.over_rows(g)[1], self.weights, form.b, form.c)
        elif not self.is_exposed[self.half]:
            risks = np.empty(len(a))
            times_exp(self.weights, a, risks)
            given = integrals.at_nodes(risks), integrals.is_active, integrals.panel_weights[0]
            _expose_nodes(*given, form.b, form.c)
        self.is_exposed[self.half] = 1
        return form, combined(1.0, self.halves[self.half], 1.0, form.c)

    def evaluated(self, form: Evaluable, predictor: Floats) -> tuple[float, Floats]:
        return form.evaluate(predictor)

    def follow(self, target: BlockTarget) -> None:
        copy(combined(1.0, target.predictor, -1.0, self.form.c), self.halves[self.half])
        self.is_exposed[1 - self.half] = 0


@kernel
def _expose_rows(survived: Floats, weights: Floats, shares: Floats, logs: Floats) -> None:
    for i in range(len(survived)):
        total = survived[i] + TINY
        shares[i], logs[i] = weights[i] * survived[i] / total, log(total)


@kernel
def _expose_nodes(
    exposures: Floats, is_active: Floats, weights: Floats, shares: Floats, logs: Floats
) -> None:
    """Shares each panel's total by the Gauss `weights`, as single nodes' may be negative."""
    for first in range(0, len(exposures), len(weights)):
        total = width = 0.0
        for m in range(len(weights)):
            total, width = total + exposures[first + m], width + weights[m]
        for m in range(len(weights)):
            node = first + m
            even = max(is_active[node] * total * weights[m] / width, TINY)
            shares[node], logs[node] = is_active[node] * exposures[node] / even, log(even)


def hazard_views(transitions: Sequence[HazardState], blocks: Sequence[Block]) -> list[View]:
    """Returns a view for each block, in their order. No event may be interval-censored."""
    views: list[View] = []
    for shared in transitions:
        hazard, (a, g), integrals = shared.hazard, shared.afresh(), Integrals.of(shared.hazard)
        on_rows = forms.log_linear(hazard.events, np.empty(len(a)))._replace(c=np.empty(len(a)))
        given = hazard.node_events, np.empty(len(g)), np.empty(len(g)), hazard.quadrature.order
        both = on_rows, forms.on_panels(*given)
        common = (a, g), np.zeros(2, np.int64), np.array(hazard.weights, float), integrals
        for block in (each for each in blocks if each.state is shared.state):
            half = _NODES if block.parts[-1].term.timed else _ROWS
            views.append(HazardView(half, both[half], *common))
    return views
