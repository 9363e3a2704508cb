"""The integrals of a baseline over the rows' times at risk, in a form that kernels can take."""

from typing import NamedTuple

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.compiled import kernel, record
from bayesx.base.vectors import exp
from bayesx.linalg.products import SparseRows
from bayesx.model.survival.hazard import Hazard
from bayesx.model.survival.panels import extend, fold


@record
class Integrals(NamedTuple):
    is_active: Floats
    """It is 0 at the nodes that no integral needs, and else 1."""
    panel_weights: Floats
    survived: SparseRows

    @classmethod
    def of(cls, hazard: Hazard) -> "Integrals":
        is_active = np.ones(hazard.quadrature.size)
        is_active[hazard.quadrature.idle] = 0
        return cls(is_active, hazard.quadrature.panel_weights, SparseRows.of(hazard.survived))

    def over_rows(self, g: Floats) -> tuple[Floats, Floats]:
        """Returns exp(g) at the active nodes, and its integral for each row."""
        rates, extended = np.empty(len(g)), np.empty(len(g) + len(g) // self.panel_weights.shape[1])
        times_exp(self.is_active, g, rates)
        extend(rates.reshape(-1, 1), self.panel_weights, extended.reshape(-1, 1))
        return rates, self.survived.applied_to(extended)

    def at_nodes(self, risks: Floats) -> Floats:
        """Returns each node's exposure to rows with these risks. Idle nodes get arbitrary ones."""
        exposures = np.empty(len(self.is_active))
        fold(self.survived.transposed_on(risks), self.panel_weights, exposures)
        return exposures


@kernel
def times_exp(factors: Floats, x: Floats, result: Floats) -> None:
    for i in range(len(x)):
        result[i] = factors[i] * exp(x[i])
