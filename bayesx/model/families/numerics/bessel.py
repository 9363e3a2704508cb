"""Ratios of modified Bessel functions K of half-integer order, where K itself would overflow."""

import math

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.compiled import kernel

_RECURRENCE_UP_TO = 100
_POLISHING_STEPS = 12


def half_order_ratios(y: Floats, z: Floats) -> tuple[Floats, Floats]:
    """Returns log(K(y - 1/2, z) / K(1/2, z)) and K(y + 1/2, z) / K(y - 1/2, z), for counts y."""
    y, z = (np.array(each, float) for each in np.broadcast_arrays(y, z))
    logs, steps = np.empty((2, *y.shape))
    _ratios(y.ravel(), z.ravel(), logs.ravel(), steps.ravel())
    return logs, steps


@kernel
def _debye(order: float, z: float) -> float:
    """Returns log(K(order, z) / K(1/2, z)) by the uniform expansion for large orders (DLMF
    10.41.4)."""
    root = math.hypot(order, z)
    p = (order / root) ** 2
    u1 = (3 - 5 * p) / 24
    u2 = (81 + p * (-462 + 385 * p)) / 1152
    u3 = (30375 + p * (-369603 + p * (765765 - 425425 * p))) / 414720
    u4 = 4465125 + p * (-94121676 + p * (349922430 + p * (-446185740 + 185910725 * p)))
    series = 1 - (u1 - (u2 - (u3 - u4 / 39813120 / root) / root) / root) / root
    leading = order * math.asinh(order / z) - order * order / (root + z)
    return leading + math.log(series * math.sqrt(z / root))


@kernel
def _ratios(y: Floats, z: Floats, logs: Floats, steps: Floats) -> None:
    for i in range(len(y)):
        k, log, step, product = 0.0, 0.0, 1.0, 1.0
        if y[i] > _RECURRENCE_UP_TO:
            k = y[i] - _POLISHING_STEPS
            log = _debye(k - 0.5, z[i])
            step = math.exp(_debye(k + 0.5, z[i]) - log)
        for _ in range(_RECURRENCE_UP_TO):
            if not k < y[i]:
                break
            product *= step
            if product > 1e150:
                log, product = log + math.log(product), 1.0
            k += 1
            step = (2 * k - 1) / z[i] + 1 / step
        logs[i], steps[i] = log + math.log(product), step
