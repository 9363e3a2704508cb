"""Bases with one coefficient for each value, region or group of values."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats, Ints, Sparse
from bayesx.base.errors import BayesXError, listing
from bayesx.base.frozen import frozen
from bayesx.base.options import Options
from bayesx.base.stored import stored
from bayesx.data.text_format import label_of
from bayesx.model.bases.basis import Basis


def one_hot(positions: Ints, size: int) -> Sparse:
    """Returns rows with a 1 at each position. A row is empty where its position is negative."""
    found = positions >= 0
    starts = np.r_[0, np.cumsum(found)]
    return sparse.csr_array((np.ones(starts[-1]), positions[found], starts), (len(found), size))


def lookup(codes: Floats, x: Floats) -> Ints:
    """Returns the position of each x among the codes, or -1. A code may be a row of two numbers."""
    if codes.ndim == 2:
        codes, x = (pairs[:, 0] + 1j * pairs[:, 1] for pairs in (codes, x))
    order = np.argsort(codes)
    positions = order[np.minimum(np.searchsorted(codes[order], x), len(codes) - 1)]
    return np.where(codes[positions] == x, positions, -1)


def reference_among(
    categories: list[float], usual: float, options: Options, owner: str, labels: Sequence[str] = ()
) -> float:
    """Returns the option `reference`; else the usual category if it is there; else the first."""
    if (reference := options["reference"]) is None:
        return usual if usual in categories else categories[0]
    if reference not in categories:
        raise BayesXError(
            f"{owner} has no category {label_of(reference, labels)}",
            f"Choose from: {listing(label_of(each, labels) for each in categories)}.",
            options.span("reference"),
        )
    return reference


@stored("indicators")
@frozen(eq=False)
class CodeBasis(Basis):
    """An indicator for each code. All are 0 at any other code."""

    codes: Floats

    def __call__(self, x: Floats) -> Sparse:
        return one_hot(lookup(self.codes, x), len(self.codes))
