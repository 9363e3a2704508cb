"""Random walks of first and second order on the grouped values of a covariate."""

from dataclasses import replace
from functools import partial

import numpy as np

from bayesx.base.arrays import Floats, Sparse
from bayesx.base.errors import BayesXError
from bayesx.base.frozen import frozen
from bayesx.base.notes import Caution
from bayesx.base.stored import stored
from bayesx.model.bases.basis import Basis
from bayesx.model.bases.indicators import one_hot
from bayesx.model.continuation import WalkContinuation
from bayesx.model.priors.local import Increments
from bayesx.model.priors.walks import MONOTONE, cone, squared, uneven_walk
from bayesx.model.terms.grid import CURVE_STATEMENTS
from bayesx.model.terms.term import Term
from bayesx.model.terms.term_type import TermRequest, TermType

_FEWEST_ADAPTIVE = 6
"""Local variances need so many values."""


@stored("groups of values")
@frozen(eq=False)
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


def grouped(request: TermRequest, fewest: int = 2) -> Floats:
    """Returns the labels of the groups of a covariate's values."""
    most = request.model_options["maxint"]
    labels = group_labels(request.values, most)
    if len(labels) < fewest:
        raise BayesXError(
            f"this random walk needs {fewest} distinct values; "
            f"{request.covariate} has {len(labels)}",
            f"Use {request.covariate}(factor) or a linear effect, or raise maxint.",
        )
    if len(labels) < len(request.values):
        request.notes.append(
            Caution(
                f"the {len(request.values)} values of {request.covariate} were put in "
                f"{len(labels)} groups, each labelled by its largest value (maxint={most}). "
                "Values within 1 / maxint of the range share a group. To keep them apart, raise "
                "maxint among the options of the fit."
            )
        )
    return labels


def group_width(request: TermRequest) -> float:
    """Returns how far below its label a group may reach."""
    return float(np.ptp(request.values)) / request.model_options["maxint"] * (1 + 1e-9)


def _continuation(order: int, labels: Floats, width: float, increments: Sparse) -> WalkContinuation:
    """By `uneven_walk`, the variance of an increment is in proportion to d, or to d (1 + r)."""
    gaps = np.diff(labels)
    per_length = increments[-1, -1] ** -2.0 / gaps[-1]
    if order == 2:
        per_length *= 2 / (1 + gaps[-1] / gaps[-2])
    intensity = per_length / np.median(gaps) ** (2 * order - 2)
    return WalkContinuation(order, labels, width, float(intensity), per_length * gaps[[0, -1]])


def _build(order: int, request: TermRequest) -> Term:
    labels = grouped(request, _FEWEST_ADAPTIVE if request.kind.local else order + 1)
    increments, null_space = uneven_walk(np.diff(labels), order)
    ones = np.ones(len(labels))
    prior = request.penalty(
        squared(increments),
        null_space,
        increments=Increments(increments),
        cone=cone(request.options["monotone"], labels),
    )
    term = request.term(
        GroupBasis(labels), prior, centrings=request.centring(ones), constant=ones, grid=labels
    )
    if not (term.prior and term.prior.is_plain and term.prior.increments):
        return term
    width, increments = group_width(request), term.prior.increments.matrix
    return replace(term, continuation=_continuation(order, labels, width, increments))


_OPTIONS = (MONOTONE, *CURVE_STATEMENTS)
RW1 = TermType(
    "rw1",
    "The function is a first-order random walk on the covariate's values.",
    partial(_build, 1),
    _OPTIONS,
)
RW2 = TermType(
    "rw2",
    "The function is a second-order random walk on the covariate's values.",
    partial(_build, 2),
    _OPTIONS,
)
