"""Tensor products of B-splines (Lang and Brezger 2004).

The penalty is a walk along each axis, K1 (x) I + I (x) K2, or the Kronecker product K1 (x) K2.

Beside both main effects, a surface is reported with integral 0 along either axis, at every value
of the other (Brezger 2004, 2.2.2). Its integrals are added to the main effects draw by draw, which
leaves the posterior as it is. That will not do for a Kronecker penalty, which does not smooth the
integrals, nor for a main effect with a shape constraint. Each axis then gets a basis of splines
with integral 0, so that the integrals vanish in the model itself.
"""

from functools import partial

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats, Ints, Sparse
from bayesx.base.errors import BayesXError
from bayesx.base.frozen import frozen
from bayesx.base.options import Option, flag
from bayesx.base.postponed import linalg
from bayesx.base.stored import stored
from bayesx.model.bases import bspline
from bayesx.model.bases.basis import Basis
from bayesx.model.priors.gaussian import AnisotropicPenalty, GaussianPrior
from bayesx.model.priors.local import Increments
from bayesx.model.priors.walks import differences, squared
from bayesx.model.terms.centroids import on_centroids
from bayesx.model.terms.field import MAP
from bayesx.model.terms.term import Centring, Margins, Term
from bayesx.model.terms.term_type import TermRequest, TermType

_SPLINES = (
    Option(
        "nrknots", "integer", "Sets the number of inner knots on each axis.", 20, low=2, high=200
    ),
    Option("degree", "integer", "Sets the degree of the B-splines.", 3, low=0, high=5),
)
SURFACE_GRID = Option(
    "gridsize",
    "integer",
    "Reports the surface on a grid with this side, or with -1 at the data's points.",
    -1,
    low=10,
    high=1000,
)
_ANISOTROPIC = flag("anisotropic", "Gives each axis a variance of its own.")


@stored("tensor product")
@frozen(eq=False)
class TensorBasis(Basis):
    continuous = True
    splines: tuple[bspline.BSplineBasis, ...]
    combinations: Sparse
    """Takes this basis's coefficients to those of the plain tensor product."""

    def __call__(self, x: Floats) -> Sparse:
        first, second = (spline(column) for spline, column in zip(self.splines, x.T, strict=True))
        width = self.splines[0].degree + 1
        values = first.data.reshape(-1, width, 1) * second.data.reshape(-1, 1, width)
        columns = first.indices.reshape(-1, width, 1) * second.shape[1] + second.indices.reshape(
            -1, 1, width
        )
        stored = values.ravel(), columns.ravel(), np.arange(len(x) + 1) * width**2
        return sparse.csr_array(stored, (len(x), self.combinations.shape[0])) @ self.combinations


def surface_points(request: TermRequest) -> Floats | None:
    side = request.options.values.get("gridsize", -1)
    if side == -1:
        return None
    axes = np.linspace(request.values.min(axis=0), request.values.max(axis=0), side).T
    return np.column_stack([axis.ravel() for axis in np.meshgrid(*axes, indexing="ij")])


def _prior_of(main: Term) -> GaussianPrior:
    assert main.prior is not None
    return main.prior


def _is_pspline(main: Term) -> bool:
    return isinstance(main.basis, bspline.BSplineBasis) and not main.timed


def _holds_slope(main: Term) -> bool:
    """Whether a straight line is among the main effect's unpenalised functions."""
    free, x = main.basis(main.values) @ _prior_of(main).null_space, main.values - main.values.mean()
    if free.shape[1] < 2:
        return False
    return np.allclose(free @ np.linalg.lstsq(free, x)[0], x, atol=1e-7 * np.ptp(x))


def _lattice_edges(size: int) -> Ints:
    """Returns the pairs of neighbours in a square of coefficients, axis by axis."""
    node = np.arange(size**2).reshape(size, size)
    first = np.r_[node[:-1].ravel(), node[:, :-1].ravel()]
    second = np.r_[node[1:].ravel(), node[:, 1:].ravel()]
    return np.column_stack([first, second])


def _splines(request: TermRequest) -> tuple[bspline.BSplineBasis, ...]:
    count, degree = request.options["nrknots"], request.options["degree"]
    if np.ptp(request.observed_values, axis=0).min() == 0:
        cause = f"a surface needs points that vary in both directions; {request.covariate} do not"
        raise BayesXError(cause, "Use a function of one covariate.")
    inner = (np.linspace(*bspline.padded(x.min(), x.max()), count) for x in request.values.T)
    return tuple(bspline.BSplineBasis(bspline.extended(k, degree, degree), degree) for k in inner)


def _build(order: int, kronecker: bool, request: TermRequest) -> Term:
    options, degree, splines = request.options, request.options["degree"], _splines(request)
    size = splines[0].size
    integrals = bspline.integral_weights(size, degree)
    axis = sparse.eye_array(size, format="csr")
    mains = request.main_effects
    confined = bool(mains) and (
        kronecker or any(_prior_of(main).cone is not None for main in mains)
    )
    if confined:
        axis = (sparse.diags_array(1 / integrals) @ differences(size, 1).T).tocsr()
    steps = differences(size, order) @ axis

    # Both penalties of an axis are diagonal in one basis, which gives null space and determinant.
    strengths, directions = linalg.eigh(squared(steps).toarray(), squared(axis).toarray())
    strengths[: order - 1 if confined else order] = 0
    spectra = np.column_stack(
        [each.ravel() for each in np.meshgrid(strengths, strengths, indexing="ij")]
    )
    penalised = (spectra.prod(axis=1) if kronecker else spectra.sum(axis=1)) > 0
    free = np.argwhere(~penalised.reshape(len(strengths), -1))
    null_space = (directions[:, None, free[:, 0]] * directions[None, :, free[:, 1]]).reshape(
        len(spectra), -1
    )

    along = sparse.kron(steps, axis, "csr"), sparse.kron(axis, steps, "csr")
    prior: GaussianPrior
    if kronecker:
        prior = request.penalty(squared(sparse.kron(steps, steps, "csr")), null_space)
    elif options.values.get("anisotropic"):
        names = request.covariates if len(request.covariates) > 1 else ("x", "y")
        prior = AnisotropicPenalty(
            hyperparameters=tuple(request.variance(axis=name) for name in names),
            matrices=tuple(map(squared, along)),
            null_space=null_space,
            spectra=spectra[penalised],
        )
    else:
        matrix, edges = sparse.vstack(along, "csr"), _lattice_edges(size)
        increments = Increments(matrix, edges, np.ones(len(edges))) if order == 1 else None
        prior = request.penalty(squared(matrix), null_space, increments=increments)

    basis = TensorBasis(splines, sparse.kron(axis, axis, "csr"))
    if confined:
        return request.term(basis, prior, grid=surface_points(request))
    slopes = (np.indices((size, size)) - (size - 1) / 2).reshape(2, -1)
    shared = [
        Centring(slopes[k], slopes[k], "shared")
        for k, main in enumerate(mains)
        if order == 2 and degree and _holds_slope(main)
    ]
    return request.term(
        basis,
        prior,
        centrings=(*request.centring(np.outer(integrals, integrals).ravel()), *shared),
        constant=np.ones(size**2),
        grid=surface_points(request),
        margins=Margins(splines, integrals / integrals.sum()) if mains else None,
    )


def _interaction(request: TermRequest) -> Term:
    """Builds penalty (9) of the methodology manual. Coefficients sum to 0 by row and column.

    For beta = f1 + f2 + gamma it splits into the main effects' own penalties and
    gamma' (lambda_1 / m K (x) I + lambda_2 / m I (x) K + lambda_3 K1 (x) K1) gamma.
    """
    mains = request.main_effects
    if len(mains) < 2 or any(not _is_pspline(main) for main in mains):
        cause = f"psplineinteract needs P-splines of {request.covariate} as main effects"
        raise BayesXError(cause, "Add them to the model.")
    splines = _splines(request)
    size = splines[0].size
    axis = differences(size, 1).T.tocsr()
    first, second = (
        squared(differences(size, _prior_of(m).null_space.shape[1]) @ axis) / size for m in mains
    )
    flat, walk = squared(axis), squared(differences(size, 1) @ axis)
    return request.term(
        TensorBasis(splines, sparse.kron(axis, axis, "csr")),
        request.penalty(sparse.kron(walk, walk, "csr"), np.empty(((size - 1) ** 2, 0))),
        grid=surface_points(request),
        main_effect_penalties=(sparse.kron(first, flat, "csr"), sparse.kron(flat, second, "csr")),
    )


def _surface(name: str, text: str, order: int, kronecker: bool) -> TermType:
    options = (*_SPLINES, SURFACE_GRID) if kronecker else (*_SPLINES, SURFACE_GRID, _ANISOTROPIC)
    build = partial(_build, order, kronecker)
    return TermType(name, text, build, options, "plane", dimensions=(2,))


def _geospline(name: str, order: int) -> TermType:
    text = f"The effect is the surface pspline2dimrw{order} on the centroids of a map's regions."
    build = partial(on_centroids, partial(_build, order, False))
    return TermType(name, text, build, (MAP, *_SPLINES, _ANISOTROPIC), "regions")


SURFACE1 = _surface(
    "pspline2dimrw1",
    "The surface is a tensor-product P-spline with first-order penalties along both axes.",
    1,
    False,
)
TYPES = (
    SURFACE1,
    _surface(
        "pspline2dimrw2",
        "The surface is a tensor-product P-spline with second-order penalties along both axes.",
        2,
        False,
    ),
    _surface(
        "psplinekrrw1",
        "The surface is a P-spline whose penalty is the Kronecker product of first-order ones.",
        1,
        True,
    ),
    _surface(
        "psplinekrrw2",
        "The surface is a P-spline whose penalty is the Kronecker product of second-order ones.",
        2,
        True,
    ),
    TermType(
        "psplineinteract",
        "The surface is an interaction beside two P-splines, and vanishes as lambda grows.",
        _interaction,
        (*_SPLINES, SURFACE_GRID),
        "plane",
        dimensions=(2,),
        follows_main_effects=True,
    ),
    _geospline("geospline", 1),
    _geospline("geosplinerw1", 1),
    _geospline("geosplinerw2", 2),
)
