"""Refuses models whose posterior does not exist, and names the term at fault.

Only the unpenalised directions have a flat prior, so only they can be at fault.
"""

from contextlib import suppress

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats, Sparse
from bayesx.base.errors import BayesXError, Span, listing, located
from bayesx.base.frozen import frozen
from bayesx.base.postponed import linalg
from bayesx.inference.latent.design import Design, Part
from bayesx.inference.latent.scoring import ScoringEquations
from bayesx.inference.latent.separation import separating_direction

_DEPENDENT = 1e-11
"""The share of a column's squared length below which the others count as explaining it."""


@frozen
class _Direction:
    label: str
    span: Span | None
    part: Part
    implied_by: str = ""
    """The term with `by` that has brought this contrast, if one has."""


def check_identified(design: Design, gram: Sparse) -> None:
    """Checks one predictor and its hyperpriors. `gram` is X'WX for any positive weights."""
    flat, directions = _flat_space(design)
    if directions:
        _refuse_separation(design, *_checked(flat, directions, gram))
    _refuse_vague_variances(design)


def check_equations(equations: ScoringEquations, gram: Sparse) -> None:
    """Checks all predictors at once, for engines in which variances have no prior."""
    spaces = [_flat_space(design) for design in equations.own]
    if equations.common:
        flat, directions = _flat_space(equations.common)
        spaces.append((flat[1:, 1:], directions[1:]))
    flat = sparse.block_diag([flat for flat, _ in spaces], format="csr")
    flat, directions = _checked(flat, [each for _, own in spaces for each in own], gram)
    if equations.has_one_design:
        _refuse_separation(equations.own[0], flat, directions)
        return
    ordinal = equations.common and equations.family.support.kind == "ordinal"
    for design in equations.designs[-1:] if ordinal else equations.own:
        _refuse_separation(design, *_checked(*_flat_space(design), design.gram(design.weights)))


def _flat_space(design: Design) -> tuple[Sparse, list[_Direction]]:
    spaces = [_flat_directions(part) for part in design.parts]
    flat = sparse.block_diag([sparse.csr_array(space) for space in spaces], format="csr")
    splits = {t.span: t.category.whole for t in design.predictor.terms if t.category and t.span}
    directions = [
        _Direction(
            c.name, c.span, design.parts[min(i, 1)], splits.get(c.span, "") if c.span else ""
        )
        for i, c in enumerate(design.predictor.columns)
        if (i > 0 or design.predictor.has_intercept) and c.normal is None
    ]
    for part, space in zip(design.parts, spaces, strict=True):
        if not part.term.is_linear:
            directions += [_Direction(part.term.label, part.term.span, part)] * space.shape[1]
    return flat, directions


def _checked(
    flat: Sparse, directions: list[_Direction], gram: Sparse
) -> tuple[Sparse, list[_Direction]]:
    """Returns the directions at length 1, if they are independent."""
    products = (flat.T @ gram @ flat).toarray()
    lengths = np.sqrt(np.abs(products.diagonal()))
    _refuse_constants(directions, lengths)
    _refuse_dependence(products / np.outer(lengths, lengths), directions)
    return flat @ sparse.diags_array(1 / lengths), directions


def _flat_directions(part: Part) -> Floats:
    """Returns columns that span the working coefficients whose prior is flat."""
    if part.term.prior is None:
        return np.eye(part.size)[:, 1 if part.is_absent else 0 :]
    null_space = part.prior.null_space
    held = np.delete(null_space, part.free, axis=0)
    conditions = np.vstack([held, part.constraints @ null_space[part.free]])
    if conditions.size == 0:
        return null_space[part.free]
    directions = np.linalg.svd(conditions, full_matrices=len(conditions) < null_space.shape[1])[2]
    return null_space[part.free] @ directions[np.linalg.matrix_rank(conditions) :].T


def _refuse_constants(directions: list[_Direction], lengths: Floats) -> None:
    for direction, length in zip(directions, lengths, strict=True):
        if length == 0:
            cause = f"{direction.label} does not vary in the rows that are fitted"
            raise BayesXError(cause, "Leave it out, or check the if condition.", direction.span)


def _refuse_dependence(correlation: Floats, directions: list[_Direction]) -> None:
    with suppress(np.linalg.LinAlgError):  # the usual case has no need of scipy.linalg
        if (np.linalg.cholesky(correlation).diagonal() ** 2 >= _DEPENDENT).all():
            return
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
    if term.multiplier_name and term.constant is not None and not term.centrings:
        cause = f"the level of {own.label} cannot be told apart from {listing(others)}"
        remedy = "Give the varying coefficient the option center, or leave the other term out."
    elif not term.is_linear:
        cause = f"{own.label} already contains {listing(others)}, or a part of it"
        remedy = "Leave one of them out, or use a first-order penalty."
        if term.asks("nocenter"):
            remedy = "Leave one of them out, or nocenter."
        elif term.multiplier_name:
            remedy += f" If {term.multiplier_name} lies far from 0, subtract its mean."
    elif own.implied_by:
        cause = f"the main effect that {own.implied_by} brings is collinear with {listing(others)}"
        remedy = "Give the variable of by a random effect, which then takes its place."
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
    alike = len(labels) == len(columns) == 1
    if design.equation == 1 and alike and (joint := model.family.joint_open_sides(y)) is not None:
        patterns.append(joint)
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
    for part in design.parts:
        for each in part.term.hyperparameters:
            if each.role == "variance" and each.hyperprior and not each.fixed:
                with located(part.term.span):
                    each.hyperprior.require_proper_posterior(part.prior.rank, part.term.label)
