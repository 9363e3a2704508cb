"""Centres a function by a rule that the formula names, in place of its type's own.

A rule conditions the prior on a linear constraint. If the prior leaves the function's level free
and the predictor has a place for it, that is only another way to report the same fit.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats, Ints
from bayesx.base.errors import BayesXError
from bayesx.base.postponed import linalg
from bayesx.model.formula import CentringRule
from bayesx.model.terms.term import Term


def recentred(term: Term, rule: CentringRule, rows: Ints | slice) -> Term:
    """Returns the term under a rule. `rows` are those that count for the rule `rows`."""
    assert term.prior is not None
    level = next((each for each in term.centrings if each.role == "moves"), None)
    others = tuple(each for each in term.centrings if each is not level)
    if rule == "none" or (level is None and term.prior.constraints is not None):
        return term
    if rule == "null space":
        free = _flat_directions(term)
        return conditioned(replace(term, centrings=others), free.T) if free.size else term
    if rule == "integral":
        if level is None:
            raise BayesXError(f"{term.label} has no integral", "Choose another centermethod.")
        return term
    weights = np.ones(term.size)
    if rule == "values":
        weights = term.basis(term.points).sum(axis=0)
    elif rule == "rows":
        weights = np.bincount(term.index[rows], minlength=len(term.values)) @ term.basis(
            term.values
        )
    if level is None:
        return conditioned(term, weights[None])
    weights = weights * (level.direction != 0)
    moved = replace(level, weights=weights / (weights @ level.direction))
    return replace(term, centrings=(*others, moved))


def _flat_directions(term: Term) -> Floats:
    """Returns the prior's null space, without the directions that no row sees."""
    assert term.prior is not None
    null_space = term.prior.null_space
    return null_space[:, np.abs(term.basis(term.values) @ null_space).any(axis=0)]


def without_carrier(term: Term) -> Term:
    """Returns the term for a predictor that has no place for its level."""
    level = next((each for each in term.centrings if each.role == "moves"), None)
    if level is None:
        return term
    others = tuple(each for each in term.centrings if each is not level)
    return conditioned(replace(term, centrings=others), level.weights[None])


def conditioned(term: Term, constraints: Floats) -> Term:
    """Returns the term under the condition constraints @ coefficients = 0.

    The penalty gains the squares of the constraints. That changes nothing where they hold, and
    keeps the precision definite where the data cannot tell the term's level from another's.
    """
    prior, rows = term.prior, linalg.orth(constraints.T).T
    assert prior is not None
    mean = None if prior.mean is None else _conditional_mean(term, rows)
    matrices = prior.matrices
    if (rows @ prior.null_space).any():
        squares = sparse.csr_array(rows.T @ rows)
        matrices = tuple((each + each.diagonal().mean() * squares).tocsr() for each in matrices)
    prior = replace(prior, matrices=matrices, mean=mean, constraints=sparse.csr_array(rows))
    return replace(term, prior=prior, constant=None)


def _conditional_mean(term: Term, rows: Floats) -> Floats:
    """Moves the prior mean onto the constraints, in directions in which the prior is flat."""
    assert term.prior is not None and term.prior.mean is not None
    mean, flat = term.prior.mean, term.prior.null_space
    moved = mean - flat @ np.linalg.lstsq(rows @ flat, rows @ mean, 1e-8)[0] if flat.size else mean
    if np.abs(rows @ moved).max() > 1e-4 * np.abs(mean).max():
        cause = f"the prior mean of {term.label} does not meet its constraints"
        raise BayesXError(cause, "Centre the mean in the same way, or add nocenter.")
    return moved
