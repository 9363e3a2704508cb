"""Terms whose design and penalty matrices are datasets, as other packages construct them."""

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats, Sparse
from bayesx.base.errors import BayesXError
from bayesx.base.frozen import frozen
from bayesx.base.notes import Caution
from bayesx.base.options import Option
from bayesx.base.stored import stored
from bayesx.model.bases.basis import Basis
from bayesx.model.bases.indicators import CodeBasis
from bayesx.model.links import LOGIT
from bayesx.model.priors.gaussian import GaussianPrior
from bayesx.model.priors.supplied import (
    GridHyperparameter,
    SuppliedPenalty,
    TensorPenalty,
    Uniform,
)
from bayesx.model.terms.centring import conditioned
from bayesx.model.terms.term import Term
from bayesx.model.terms.term_type import TermRequest, TermType

_ZERO = 1e-6
"""Smaller eigenvalues do not count for the rank."""
_ROUNDING = 1e-4
"""A penalty that has been rounded is off by up to this share of its largest entry."""

MATRIX_OPTIONS = (
    Option(
        "designmatdata",
        "text",
        "Names the dataset that holds the design matrix, with a row for each row of the data.",
    ),
    Option("penmatdata", "text", "Names the dataset that holds the penalty matrix."),
    Option(
        "constrmatdata",
        "text",
        "Names a dataset of rows C, and imposes C coefficients = 0 in place of centring.",
    ),
    Option(
        "priormeandata", "text", "Names the dataset that holds the prior mean of the coefficients."
    ),
)
SECOND_MATRIX_OPTIONS = (
    Option("designmatdata2", "text", "Names the dataset that holds the second design matrix."),
    Option("penmatdata2", "text", "Names the dataset that holds the second penalty matrix."),
)
_RANK = Option(
    "rankK",
    "integer",
    "Gives the penalty's rank. By default its eigenvalues of 1e-6 or more are counted.",
    low=1,
)
_ANISOTROPY = (
    Option(
        "nraniso",
        "integer",
        "Sets the number of values that the first penalty's share may take.",
        11,
        low=2,
    ),
    Option("minaniso", "number", "Gives the least of those values.", 0.05, 0, 0.5, exclusive=True),
)


@stored("tabulated basis")
@frozen(eq=False)
class TabulatedBasis(Basis):
    """It has a row for each of some codes, and is 0 at any other value."""

    is_tabulated = True
    codes: Floats
    matrix: Sparse

    def __call__(self, x: Floats) -> Sparse:
        return CodeBasis(self.codes)(x) @ self.matrix


def _matrix(request: TermRequest, option: str) -> Floats:
    if request.options[option] is None:
        cause = f"{request.spec.label} needs the option {option}"
        raise BayesXError(cause, "Read the matrix into a dataset, and name that.")
    table = request.sources.tables[request.options[option]]
    if table.labels or not table.columns:
        raise _unfit(request, option, "must hold numbers only")
    return np.column_stack(list(table.columns.values()))


def _complete(request: TermRequest, option: str, matrix: Floats) -> Floats:
    if np.isnan(matrix).any():
        raise _unfit(request, option, "has missing values")
    return matrix


def _unfit(request: TermRequest, option: str, trouble: str) -> BayesXError:
    word = request.options.word(option)
    remedy = "Correct the dataset. Its file needs a first line of names."
    return BayesXError(f"{option}={word.text} {trouble}", remedy, word.span)


def _design(request: TermRequest, option: str) -> Floats:
    """Returns the matrix's row for each distinct value of the covariate."""
    matrix = _matrix(request, option)[request.positions]
    at_values = np.empty((len(request.values), matrix.shape[1]))
    at_values[request.index] = _complete(request, option, matrix)
    differ = (
        np.abs(at_values[request.index] - matrix).max(axis=1) > _ROUNDING * np.abs(matrix).max()
    )
    if differ.any():
        value = request.values[request.index[differ.argmax()]]
        raise BayesXError(
            f"rows with {request.covariate} = {value:g} differ in the matrix of {option}",
            "The variable must tell apart the rows that differ. Use one that numbers them.",
        )
    return at_values


@frozen
class _Penalty:
    matrix: Sparse
    eigenvalues: Floats
    """Those that are 0 but for rounding are 0."""
    eigenvectors: Floats


def _penalty(request: TermRequest, option: str, size: int, rank: int | None) -> _Penalty:
    matrix = _complete(request, option, _matrix(request, option))
    if matrix.shape != (size, size):
        shape = "{} by {}".format(*matrix.shape)
        raise _unfit(request, option, f"is {shape}, but the design has {size} columns")
    noise = _ROUNDING * np.abs(matrix).max()
    if np.abs(matrix - matrix.T).max() > noise:
        raise _unfit(request, option, "is not symmetric")
    values, vectors = np.linalg.eigh(matrix := (matrix + matrix.T) / 2)
    if values[0] < -size * noise or values[-1] < _ZERO:
        raise _unfit(request, option, f"has the eigenvalues {values[0]:.3g} to {values[-1]:.3g}")
    flat = values < _ZERO
    if rank is not None:
        flat |= (np.arange(size) < size - rank) & (values < size * noise)
    if np.abs(values[flat]).max(initial=0) > 1e-12 * values[-1]:
        matrix = (vectors * np.where(flat, 0, values)) @ vectors.T
    return _Penalty(sparse.csr_array(matrix), np.where(flat, 0, values), vectors)


def _stated_rank(request: TermRequest, found: int) -> int:
    rank = request.options["rankK"] or found
    if rank != found:
        request.notes.append(
            Caution(
                f"the penalty of {request.spec.label} has the rank {found}. rankK={rank} is taken "
                "as given, and so changes the prior of its variance."
            )
        )
    return rank


def _mean(request: TermRequest, size: int) -> Floats | None:
    if request.options["priormeandata"] is None:
        return None
    mean = _complete(request, "priormeandata", _matrix(request, "priormeandata"))
    if mean.size != size or min(mean.shape) > 1:
        raise _unfit(request, "priormeandata", f"must be one column of {size} numbers")
    return mean.ravel()


def _term(request: TermRequest, design: Sparse, prior: GaussianPrior) -> Term:
    term = request.term(TabulatedBasis(request.values, design), prior)
    if request.options["constrmatdata"] is None:
        return term
    constraints = _complete(request, "constrmatdata", _matrix(request, "constrmatdata"))
    if constraints.shape[1] != term.size or not 0 < np.linalg.matrix_rank(constraints) < term.size:
        raise _unfit(request, "constrmatdata", f"must have {term.size} columns, and a lower rank")
    return conditioned(term, constraints)


def _userdefined(request: TermRequest) -> Term:
    design = _design(request, "designmatdata")
    penalty = _penalty(request, "penmatdata", design.shape[1], request.options["rankK"])
    prior = SuppliedPenalty(
        hyperparameters=(request.variance(),),
        matrices=(penalty.matrix,),
        null_space=penalty.eigenvectors[:, penalty.eigenvalues == 0],
        mean=_mean(request, design.shape[1]),
        stated_rank=_stated_rank(request, int((penalty.eigenvalues > 0).sum())),
    )
    return _term(request, sparse.csr_array(design), prior)


def _tensor(request: TermRequest) -> Term:
    """The second margin's index runs fastest."""
    options = request.options
    left, right = _design(request, "designmatdata"), _design(request, "designmatdata2")
    sizes = left.shape[1], right.shape[1]
    design = sparse.hstack([sparse.csr_array(x[:, None] * right) for x in left.T], "csr")
    first = _penalty(request, "penmatdata", sizes[0], None)
    second = _penalty(request, "penmatdata2", sizes[1], None)
    spectra = np.c_[first.eigenvalues.repeat(sizes[1]), np.tile(second.eigenvalues, sizes[0])]
    flat = [each.eigenvectors[:, each.eigenvalues == 0] for each in (first, second)]
    grid = np.linspace(options["minaniso"], 1 - options["minaniso"], options["nraniso"])
    middle = (len(grid) // 2 + 0.5) / len(grid)
    omega = GridHyperparameter(
        "omega", middle, Uniform(), "other", LOGIT, grid=tuple(grid.tolist())
    )
    prior = TensorPenalty(
        hyperparameters=(request.variance(), omega),
        matrices=(
            sparse.kron(first.matrix, sparse.eye_array(sizes[1]), "csr"),
            sparse.kron(sparse.eye_array(sizes[0]), second.matrix, "csr"),
        ),
        null_space=np.kron(*flat).astype(float),
        mean=_mean(request, design.shape[1]),
        spectra=spectra[spectra.any(axis=1)],
        stated_rank=_stated_rank(request, int(spectra.any(axis=1).sum())),
    )
    return _term(request, design, prior)


USERDEFINED = TermType(
    "userdefined",
    "The term has a design and a penalty of your own. The covariate says which rows are alike.",
    _userdefined,
    (*MATRIX_OPTIONS, _RANK),
)
TENSOR = TermType(
    "tensor",
    "The term is the product of two such designs. The share of each penalty is estimated.",
    _tensor,
    (*MATRIX_OPTIONS, *SECOND_MATRIX_OPTIONS, _RANK, *_ANISOTROPY),
)
