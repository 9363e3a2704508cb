"""Low-rank kriging (Kammann and Wand 2003).

The basis holds the Matern correlations with the knots, and the penalty those among the knots.
That is the field's mean given its values at the knots. What remains of the field elsewhere is
independent of the fit, with variance tau^2 (1 - c'K^-1 c) for the correlations c with the knots.
"""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats, Sparse
from bayesx.base.errors import BayesXError, unknown
from bayesx.base.frozen import frozen
from bayesx.base.notes import Caution
from bayesx.base.options import Option, choice, flag, positive
from bayesx.base.postponed import linalg
from bayesx.base.resources import require_memory
from bayesx.base.stored import stored
from bayesx.model.bases.basis import Basis
from bayesx.model.bases.space_filling import space_filling
from bayesx.model.terms.centroids import on_centroids
from bayesx.model.terms.field import MAP
from bayesx.model.terms.surface import SURFACE_GRID, surface_points
from bayesx.model.terms.term import Term
from bayesx.model.terms.term_type import TermRequest, TermType

_MATERN: dict[str, tuple[list[float], float]] = {
    "1.5": ([1, 1], 11.75637122),
    "0.5": ([1], 9.21034037),
    "2.5": ([1, 1, 1 / 3], 13.53592464),
    "3.5": ([1, 1, 2 / 5, 1 / 15], 15.01510426),
}
"""For each nu, the polynomial that multiplies exp(-r), and the r at which the product is 0.0001."""
_NUGGET = 1e-9
"""It keeps the penalty definite where knots nearly coincide."""
_CHUNK = 1 << 20

_OPTIONS = (
    Option("nrknots", "integer", "Sets the number of knots.", 50, low=2, high=5000),
    choice("nu", "Sets the smoothness of the Matérn correlation.", *_MATERN),
    positive(
        "maxdist",
        "Gives the largest distance in units of the range. By default the correlation there "
        "is 0.0001.",
    ),
    flag("full", "Makes every location a knot."),
    Option("knotdata", "text", "Names a dataset whose variables are the knots' coordinates."),
    Option(
        "p",
        "number",
        "Sets the power of the distances in the space-filling choice of knots.",
        -20,
        low=-40,
        high=-0.01,
    ),
    Option(
        "q",
        "number",
        "Sets the power of the criterion in the space-filling choice of knots.",
        20,
        low=0.01,
        high=40,
    ),
    Option(
        "maxsteps",
        "integer",
        "Limits the rounds of swaps in the space-filling choice of knots.",
        100,
        low=0,
    ),
)


@stored("Matern correlations")
@frozen(eq=False)
class MaternBasis(Basis):
    continuous = True
    knots: Floats
    reach: float
    polynomial: tuple[float, ...]
    means: Floats | float = 0.0

    def correlations(self, x: Floats) -> Floats:
        from scipy.spatial.distance import cdist  # not at start-up

        r = cdist(x.reshape(len(x), -1), self.knots) / self.reach
        return np.exp(-r) * sum(c * r**k for k, c in enumerate(self.polynomial))

    def __call__(self, x: Floats) -> Sparse:
        return sparse.csr_array(self.correlations(x) - self.means)

    @property
    def penalty(self) -> Floats:
        return self.correlations(self.knots) + _NUGGET * np.eye(len(self.knots))

    @cached_property
    def _root(self) -> Floats:
        return linalg.cholesky(self.penalty, lower=True)

    @property
    def chosen_knots(self) -> Floats:
        return self.knots

    @property
    def has_remainder(self) -> bool:
        return True

    def remainder(self, x: Floats) -> Floats:
        """Returns the share of the field's variance at x that the knots leave open."""
        shares = []
        for part in np.array_split(x, 1 + len(x) * len(self.knots) // _CHUNK):
            whitened = linalg.solve_triangular(self._root, self.correlations(part).T, lower=True)
            shares.append(1 - (whitened**2).sum(axis=0))
        return np.maximum(np.concatenate(shares), 0)


def _diameter(points: Floats) -> float:
    """The furthest two points are both outermost in some direction."""
    from scipy.spatial.distance import pdist

    angles = np.linspace(0, 2 * np.pi, 720, endpoint=False)
    directions = np.array([np.cos(angles), np.sin(angles)])[: points.shape[1]]
    outermost = points[np.unique([(points @ direction).argmax() for direction in directions.T])]
    return float(pdist(outermost).max())


def _given_knots(request: TermRequest, dimensions: int) -> Floats:
    name = request.options.word("knotdata")
    if name.text not in request.sources.tables:
        raise unknown("dataset", name, request.sources.tables)
    columns = request.sources.tables[name.text].columns
    if set(request.covariates) <= columns.keys() and len(request.covariates) == dimensions:
        columns = {covariate: columns[covariate] for covariate in request.covariates}
    knots = np.array(list(columns.values())).T
    if len(columns) != dimensions or len(knots) < 2 or np.isnan(knots).any():
        cause = f"{name.text} must hold {dimensions} coordinates of 2 or more knots, none missing"
        raise BayesXError(cause, "Drop other variables and incomplete rows.", name.span)
    return np.unique(knots, axis=0)


def _knots(request: TermRequest, points: Floats) -> Floats:
    options, search = request.options, ["nrknots", "p", "q", "maxsteps"]
    if options["knotdata"] is not None:
        options.forbid(["full"], "with knotdata")
    if options["knotdata"] is not None or options["full"]:
        for name in filter(options.given.__contains__, search):
            request.notes.append(Caution(f"option {name} has no effect: the knots are given"))
        return points if options["full"] else _given_knots(request, points.shape[1])
    if options["nrknots"] >= len(points):
        request.notes.append(f"all {len(points)} locations of {request.covariate} are knots")
        return points
    return space_filling(points, *(options[name] for name in search))


def _build(request: TermRequest) -> Term:
    points = np.unique(request.values.reshape(len(request.values), -1), axis=0)
    if len(points) < 3:
        cause = f"kriging needs 3 locations; {request.covariate} give {len(points)}"
        raise BayesXError(cause, "Use a linear effect.")
    knots = _knots(request, points)
    require_memory(8 * len(points) * len(knots), f"kriging with {len(knots)} knots", "Use fewer.")
    polynomial, ranges = _MATERN[request.options["nu"]]
    reach = _diameter(points) / (request.options["maxdist"] or ranges)
    basis = MaternBasis(knots, reach, tuple(polynomial))
    if request.centred:
        means = np.average(basis.correlations(request.values), axis=0, weights=request.counts)
        basis = replace(basis, means=means)
    grid = surface_points(request) if points.shape[1] == 2 else None
    if points.shape[1] == 1 and request.options["gridsize"] != -1:
        grid = np.linspace(points.min(), points.max(), request.options["gridsize"])
    prior = request.penalty(sparse.csr_array(basis.penalty), np.empty((len(knots), 0)))
    return request.term(basis, prior, grid=grid)


KRIGING = TermType(
    "kriging",
    "The effect is a low-rank stationary Gaussian field in one or two covariates, with a "
    "fixed range.",
    _build,
    (*_OPTIONS, SURFACE_GRID),
    "plane",
    dimensions=(1, 2),
)
GEOKRIGING = TermType(
    "geokriging",
    "The effect is kriging on the centroids of a map's regions.",
    partial(on_centroids, _build),
    (MAP, *_OPTIONS),
    "regions",
)
