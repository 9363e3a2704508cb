"""A function for each category of a variable: the same basis, on the rows of that category.

Each function averages 0 over its own rows, so the variable's main effect holds the categories'
levels. The functions are terms of their own, or one term if they share their hyperparameters.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats, Ints, Sparse
from bayesx.base.errors import BayesXError, counted, listing
from bayesx.base.names import distinct_names
from bayesx.base.notes import Caution
from bayesx.base.options import Option, flag
from bayesx.base.postponed import linalg
from bayesx.base.resources import require_memory
from bayesx.data.text_format import label_of
from bayesx.model.terms.term import Category, Multiplier, Term
from bayesx.model.terms.term_type import TermRequest

BY = Option("by", "variable", "Fits a function for each category of this variable.")
SHARED = flag("shared", "Gives all the functions of by one variance.")
_MOST_SEPARATE, _MOST_SHARED = 100, 2000


def _categories(request: TermRequest, name: str, column: Floats) -> list[Category]:
    codes, labels = np.unique(column[request.observed]), request.sources.labels.get(name, ())
    most = _MOST_SHARED if request.options["shared"] else _MOST_SEPARATE
    if len(codes) == 1:
        raise BayesXError(f"{name} has only one category", "Leave by out.")
    if len(codes) > most:
        remedy = (
            f"For an effect that varies with a number, write {name}*{request.spec.product}(...)."
        )
        if len(codes) <= _MOST_SHARED:
            remedy += " If these are categories, add shared."
        raise BayesXError(f"by takes at most {most} categories; {name} has {len(codes)}", remedy)
    if len(empty := np.setdiff1d(np.r_[column, 1 : len(labels) + 1], codes)):
        which = listing(label_of(code, labels) for code in empty)
        request.notes.append(
            Caution(
                f"{request.spec.label} has no function for {name} = {which}: no row is fitted there"
            )
        )
    require_memory(len(codes) * len(column), request.spec.label, "Merge some categories.")
    texts = [label_of(code, labels) for code in codes]
    return [
        Category(name, code, text, tag, tuple(codes.tolist()), request.spec.label)
        for code, text, tag in zip(codes.tolist(), texts, _tags(texts), strict=True)
    ]


def _tags(texts: list[str]) -> list[str]:
    """Returns names for files that differ even where case is ignored."""
    names = distinct_names([text[:40] for text in texts], r"\W")
    if len({name.casefold() for name in names}) < len(names):
        return [f"{k}_{name}" for k, name in enumerate(names, 1)]
    return names


def _constraints(term: Term, basis: Sparse, counts: Ints, category: Category) -> Sparse:
    """Returns the constraints of one function, whose rows have each value so many times."""
    assert term.prior is not None
    prior, rows = term.prior, list[Floats]()
    seen = basis[counts > 0] @ prior.null_space
    if term.domain in ("regions", "sites") and not term.basis.continuous:
        unseen = prior.null_space[:, ~seen.any(axis=0)]  # parts of a map
        rows += list(unseen.T)
    for level in (each for each in term.centrings if each.role == "moves"):
        if (weights := (counts @ basis) * (level.direction != 0)).any():
            rows.append(weights / weights.sum())
    own = np.array(rows).reshape(len(rows), term.size)
    constraints = (
        sparse.csr_array(own)
        if prior.constraints is None
        else sparse.vstack([prior.constraints, sparse.csr_array(own)], "csr")
    )
    known = np.vstack([seen, constraints @ prior.null_space])
    if known.size and linalg.null_space(known, 1e-10).size:
        values = counted(int((counts > 0).sum()), "distinct value")
        where = f"where {category.variable} is {category.label}"
        cause = f"{where}, {' and '.join(term.covariates)} has {values}: too few for {term.label}"
        raise BayesXError(
            cause, "Merge that category with another, drop its rows, or use a first-order penalty."
        )
    return constraints


def by_category(term: Term, request: TermRequest, column: Floats) -> list[Term]:
    """Returns what stands for a term that has been built on all rows. `column` is that of `by`."""
    assert term.prior is not None and request.spec.by is not None
    (z,), basis = term.multipliers, term.basis(term.values)
    multipliers, constraints = [], []
    for category in _categories(request, request.spec.by.text, column):
        inside = column == category.code
        counts = np.bincount(term.index[inside & request.observed], minlength=len(term.values))
        constraints.append(_constraints(term, basis, counts, category))
        multipliers.append(
            Multiplier(z.name, inside * (1.0 if z.values is None else z.values), category)
        )

    def confined(own: list[Multiplier], rows: Sparse) -> Term:
        assert term.prior is not None
        prior = term.prior if len(own) == 1 else term.prior.repeated(len(own))
        prior = replace(prior, constraints=rows if rows.shape[0] else None)
        made = replace(term, prior=prior, multipliers=tuple(own), centrings=(), constant=None)
        return replace(made, label=made.label_of(0)) if len(own) == 1 else made

    if not request.options["shared"]:
        return [confined([z], rows) for z, rows in zip(multipliers, constraints, strict=True)]
    if term.prior.local or term.timed:
        request.options.forbid(["shared"], f"to {term.type}")
    require_memory(
        len(multipliers) ** 2 * term.prior.null_space.size, term.label, "Merge some categories."
    )
    return [confined(multipliers, sparse.block_diag(constraints, "csr"))]
