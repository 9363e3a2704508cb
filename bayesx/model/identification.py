"""Refuses models whose posterior does not exist, and names the term at fault.

Only the unpenalised directions have a flat prior, so only they can be at fault.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from bayesx.base.arrays import Floats, Sparse
from bayesx.base.errors import BayesXError, Span, listing
from bayesx.model.design import Design, Part
from bayesx.model.scoring import Equations
from bayesx.model.separation import separating_direction

_DEPENDENT = 1e-11
"""The share of a column's squared length below which the others count as explaining it."""


@dataclass(frozen=True)
class _Direction:
    label: str
    span: Span | None
    part: Part


def check_identified(design: Design, gram: Sparse) -> None:
    """`gram` is X'WX for any positive weights."""
    _refuse_separation(design, *_checked(*_flat_space(design), gram))
    _refuse_vague_variances(design)


def check_equations(equations: Equations, gram: Sparse) -> None:
    """For all predictors at once, and variances without a prior."""
    spaces = [_flat_space(design) for design in equations.own]
    if equations.common:
        flat, directions = _flat_space(equations.common)
        spaces.append((flat[1:, 1:], directions[1:]))
    flat = sparse.block_diag([flat for flat, _ in spaces], format="csr")
    flat, directions = _checked(flat, [each for _, own in spaces for each in own], gram)
    if not equations.vector:
        _refuse_separation(equations.own[0], flat, directions)
    elif not equations.family.ordered:
        for design, space in zip(equations.own, spaces, strict=False):
            _refuse_separation(design, *_checked(*space, design.gram(design.weights)))
    elif common := equations.common:
        _refuse_separation(common, *_checked(*_flat_space(common), common.gram(common.weights)))


def _flat_space(design: Design) -> tuple[Sparse, list[_Direction]]:
    spaces = [_flat_directions(part) for part in design.parts]
    flat = sparse.block_diag([sparse.csr_array(space) for space in spaces], format="csr")
    directions = [
        _Direction(c.name, c.span, design.parts[min(i, 1)])
        for i, c in enumerate(design.formula.columns)
    ]
    for part, space in zip(design.parts, spaces, strict=True):
        if part.term.variance:
            directions += [_Direction(part.term.label, part.term.span, part)] * space.shape[1]
    return flat, directions


def _checked(
    flat: Sparse, directions: list[_Direction], gram: Sparse
) -> tuple[Sparse, list[_Direction]]:
    """The directions at length 1, if they are independent."""
    products = (flat.T @ gram @ flat).toarray()
    lengths = np.sqrt(np.abs(products.diagonal()))
    _refuse_constants(directions, lengths)
    _refuse_dependence(products / np.outer(lengths, lengths), directions)
    return flat @ sparse.diags_array(1 / lengths), directions


def _flat_directions(part: Part) -> Floats:
    shape = part.term.shape
    if not shape.levels or shape.null_space.size == 0:
        return shape.null_space[part.free]
    held = np.delete(shape.null_space, part.free, axis=0)
    conditions = np.vstack([held, part.constraints @ shape.null_space[part.free]])
    return shape.null_space[part.free] @ linalg.null_space(conditions)


def _refuse_constants(directions: list[_Direction], lengths: Floats) -> None:
    for direction, length in zip(directions, lengths, strict=True):
        if length == 0:
            cause = f"{direction.label} does not vary in the rows that are fitted"
            raise BayesXError(cause, "Leave it out, or check the if condition.", direction.span)


def _refuse_dependence(correlation: Floats, directions: list[_Direction]) -> None:
    root, failed_at = linalg.lapack.dpotrf(correlation, lower=1)
    usable = failed_at - 1 if failed_at else len(root)
    culprit = int(np.argmax(np.r_[root.diagonal()[:usable] ** 2 < _DEPENDENT, True]))
    if culprit == len(root):
        return
    mix = linalg.cho_solve((root[:culprit, :culprit], True), correlation[:culprit, culprit])
    own = directions[culprit]
    others = dict.fromkeys(directions[i].label for i in np.flatnonzero(np.abs(mix) > 1e-4))
    others.pop(own.label, None)
    if not others:
        raise BayesXError(
            f"the data have too few distinct values to determine {own.label}",
            "Use a simpler term.",
            own.span,
        )
    if len(others) > 1:
        others.pop("const", None)
    term = own.part.term
    if term.multiplier_name and term.shape.constant is not None and not term.shape.levels:
        cause = f"the level of {own.label} cannot be told apart from {listing(others)}"
        remedy = "Give the varying coefficient the option center, or leave the other term out."
    elif term.variance:
        cause = f"{own.label} already contains {listing(others)}, or a part of it"
        remedy = "Leave one of them out, or use a first-order penalty."
        if term.multiplier_name:
            remedy += f" If {term.multiplier_name} lies far from 0, subtract its mean."
    elif list(others) == ["const"]:
        cause, remedy = f"{own.label} does not vary in the rows that are fitted", "Leave it out."
    else:
        cause, remedy = f"{own.label} is collinear with {listing(others)}", "Leave one of them out."
    raise BayesXError(cause, remedy, own.span)


def _refuse_separation(design: Design, flat: Sparse, directions: list[_Direction]) -> None:
    model, y, w = design.model, design.response, design.weights
    patterns = [model.family.open_sides(y, w, design.equation)]
    labels = {tuple(term.label for term in predictor.terms) for predictor in model.predictors}
    columns = {tuple(c.name for c in predictor.columns) for predictor in model.predictors}
    alike = len(labels) == len(columns) == 1 and not model.follow_up
    if design.equation == 1 and alike:  # all against the reference
        patterns.append(np.where(y == len(model.predictors), -1.0, 1.0))
    for sides in patterns:
        mix = separating_direction(design, flat, sides)
        if mix is None:
            continue
        involved = [directions[i] for i in np.flatnonzero(np.abs(mix) > 1e-4 * np.abs(mix).max())]
        names = listing(dict.fromkeys(d.label for d in involved if d.label != "const"))
        raise BayesXError(
            f"the responses are separated by {names}, so the effect has no finite estimate",
            "Merge the categories concerned, drop their rows, or use a random effect.",
            involved[-1].span,
        )


def _refuse_vague_variances(design: Design) -> None:
    """With b = 0 the posterior is proper only for a < 0; and the data must outweigh a < 0."""
    for part in design.parts:
        variance, label = part.term.variance, part.term.label
        if variance is None or variance.fixed or variance.relative:
            continue
        if variance.b == 0 and variance.a >= 0:
            cause = f"with b=0 and a={variance.a:g} the variance of {label} has no posterior"
            raise BayesXError(cause, "Use b > 0, or uniformprior.", part.term.span)
        if variance.a < 0 and part.term.shape.rank - 1 + 2 * variance.a <= 0:
            cause = f"{label} has too few coefficients for a={variance.a:g}"
            raise BayesXError(cause, "Use a proper prior, with a > 0.", part.term.span)
