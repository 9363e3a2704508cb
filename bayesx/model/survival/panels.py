"""Running sums over a quadrature's panels. `weights` has a row for each panel of one pattern."""

from bayesx.base.arrays import Floats
from bayesx.base.compiled import kernel


@kernel
def extend(hazard: Floats, weights: Floats, result: Floats) -> None:
    """Fills each column with the values at the nodes, then the integral up to each panel."""
    (size, columns), (panels, order) = hazard.shape, weights.shape
    for panel in range(size // order):
        own = panel % panels
        for c in range(columns):
            total = result[size + panel, c] = result[size + panel, c] if own else 0.0
            for m in range(order):
                result[panel * order + m, c] = value = hazard[panel * order + m, c]
                total += weights[own, m] * value
            if own + 1 < panels:
                result[size + panel + 1, c] = total


@kernel
def fold(values: Floats, weights: Floats, result: Floats) -> None:
    """Applies the transpose of `extend` to one vector."""
    panels, order = weights.shape
    size, later = len(result), 0.0
    for panel in range(size // order - 1, -1, -1):
        own = panel % panels
        later = later + values[size + panel + 1] if own + 1 < panels else 0.0
        for m in range(order):
            result[panel * order + m] = values[panel * order + m] + later * weights[own, m]
