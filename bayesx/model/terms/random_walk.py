"""Random walks of first and second order on the grouped values of a covariate."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from bayesx.base.arrays import Floats, Sparse
from bayesx.base.errors import BayesXError
from bayesx.base.notes import Caution
from bayesx.base.stored import stored
from bayesx.model.bases.basis import Basis
from bayesx.model.bases.indicators import one_hot
from bayesx.model.priors.local import Increments
from bayesx.model.priors.walks import MONOTONE, cone, squared, uneven_walk
from bayesx.model.terms.grid import CURVE_STATEMENTS
from bayesx.model.terms.term import Term
from bayesx.model.terms.term_type import TermRequest, TermType

_FEWEST_GROUPS = 6


@stored("groups of values")
@dataclass(frozen=True, eq=False)
class GroupBasis(Basis):
    labels: Floats
    """The largest value of each group."""

    def __call__(self, x: Floats) -> Sparse:
        return one_hot(np.searchsorted(self.labels[:-1], x), len(self.labels))


def group_labels(values: Floats, most: int) -> Floats:
    """A group opens at the first value more than range / most above the last group's first."""
    if len(values) == 1:
        return values
    spread, labels, first = values[-1] - values[0], [], 0
    while first < len(values):
        near = values[first : np.searchsorted(values, values[first] + 2 * spread / most, "right")]
        first += int(np.count_nonzero((near - values[first]) / spread <= 1 / most))
        labels.append(values[first - 1])
    return np.array(labels)


def _build(order: int, request: TermRequest) -> Term:
    most = request.model_options["maxint"]
    labels = group_labels(request.values, most)
    if len(labels) < _FEWEST_GROUPS:
        raise BayesXError(
            f"a random walk needs {_FEWEST_GROUPS} distinct values; "
            f"{request.covariate} has {len(labels)}",
            f"Use {request.covariate}(factor) or a linear effect, or raise maxint.",
        )
    if len(labels) < len(request.values):
        request.notes.append(
            Caution(
                f"the {len(request.values)} values of {request.covariate} were put in "
                f"{len(labels)} groups, each labelled by its largest value (maxint={most}). "
                "Values within 1 / maxint of the range share a group; raise it to keep them apart."
            )
        )
    increments, null_space = uneven_walk(np.diff(labels), order)
    ones = np.ones(len(labels))
    prior = request.penalty(
        squared(increments),
        null_space,
        increments=Increments(increments),
        cone=cone(request.options["monotone"], labels),
    )
    return request.term(
        GroupBasis(labels), prior, centrings=request.centring(ones), constant=ones, grid=labels
    )


_OPTIONS = (MONOTONE, *CURVE_STATEMENTS)
RW1 = TermType("rw1", "first-order random walk", partial(_build, 1), _OPTIONS)
RW2 = TermType("rw2", "second-order random walk", partial(_build, 2), _OPTIONS)
