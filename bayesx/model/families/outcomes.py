"""A response of several outcomes is an array of records, so that it is indexed like any other."""

import numpy as np

from bayesx.base.arrays import Floats

_FIELD = "outcomes"


def joined(*outcomes: Floats) -> Floats:
    """Returns the response that has these outcomes. They are broadcast against each other."""
    stacked = np.stack(np.broadcast_arrays(*outcomes), axis=-1)
    response = np.empty(stacked.shape[:-1], [(_FIELD, float, (len(outcomes),))])
    response[_FIELD] = stacked
    return response


def outcomes_of(y: Floats) -> list[Floats]:
    """Returns the outcomes of a response, each in its shape. A plain one is its only outcome."""
    if y.dtype.names is None:
        return [y]
    return list(np.moveaxis(y[_FIELD], -1, 0))  # type: ignore[call-overload]
