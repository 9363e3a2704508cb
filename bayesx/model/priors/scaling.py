"""Scales an intrinsic penalty, so that tau is the effect's typical standard deviation.

The variances of the function, without its unpenalised part, then have the geometric mean tau^2
(Sørbye and Rue 2014). Each part of a map is scaled by itself (Freni-Sterrantino et al. 2018).
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats, Sparse, totals
from bayesx.base.errors import BayesXError
from bayesx.base.postponed import linalg
from bayesx.linalg.ordering import connected_parts
from bayesx.linalg.penalised import system_of
from bayesx.model.priors.gaussian import GaussianPrior

_MOST_POINTS = 5000
"""A spline is scaled at no more points than these."""


def marginal_variances(penalty: Sparse, null_space: Floats, basis: Sparse) -> Floats:
    """Returns the variances of basis @ coefficients, where that has no unpenalised part."""
    if (system := system_of(penalty, sparse.csr_array(null_space.T))) is None:
        raise BayesXError(
            "the penalty cannot be scaled to a standard deviation", "Use fewer knots."
        )
    flat = linalg.orth(basis @ null_space)
    crossed = basis @ system.solve(basis.T @ flat)
    return system.variances(basis) + (flat * (flat @ (flat.T @ crossed) - 2 * crossed)).sum(axis=1)


def unit_scales(penalty: Sparse, null_space: Floats, basis: Sparse) -> Floats:
    """Returns the factor for each row of the penalty."""
    is_indicator = np.diff(basis.indptr).max() == 1
    if not is_indicator:
        basis = basis[:: -(-basis.shape[0] // _MOST_POINTS)]
    variances = marginal_variances(penalty, null_space, basis)
    parts = np.zeros(penalty.shape[0], int)
    if is_indicator:
        parts = connected_parts(penalty)
    seen = variances > 1e-9 * (basis * basis).sum(axis=1) / penalty.diagonal().max()
    owners, count = parts[basis.indices[basis.indptr[:-1][seen]]], parts.max() + 1
    logs = totals(owners, np.log(variances[seen]), count)
    return np.exp(logs / np.maximum(np.bincount(owners, minlength=count), 1))[parts]


def scaled(prior: GaussianPrior, basis: Sparse) -> GaussianPrior:
    """Returns the prior with its penalties scaled. `basis` is the term's at its points."""
    factors = unit_scales(sum(prior.matrices), prior.null_space, basis)
    matrices = tuple((matrix * factors).tocsr() for matrix in prior.matrices)
    if (increments := prior.increments) is not None:
        increments = replace(increments, matrix=(increments.matrix * np.sqrt(factors)).tocsr())
    return replace(prior, matrices=matrices, increments=increments)
