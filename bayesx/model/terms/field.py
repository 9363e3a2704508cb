"""Markov random fields: the penalty is the weighted sum of squared differences of neighbours."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Bools, Floats, Ints, Sparse
from bayesx.base.errors import BayesXError, counted, listing, unknown
from bayesx.base.frozen import frozen
from bayesx.base.notes import Caution
from bayesx.base.options import Option, positive
from bayesx.base.resources import require_memory
from bayesx.base.stored import stored
from bayesx.data.text_format import label_of
from bayesx.geo.regions import RegionMap
from bayesx.linalg.ordering import connected_parts
from bayesx.model.bases.basis import Basis
from bayesx.model.bases.indicators import CodeBasis, lookup, one_hot
from bayesx.model.priors.local import Increments
from bayesx.model.priors.walks import squared
from bayesx.model.terms.term import Centring, Term
from bayesx.model.terms.term_type import TermRequest, TermType

MAP = Option("map", "map", "Names the map object.")


def map_of(request: TermRequest) -> RegionMap:
    """Returns the term's map, once it is known to have all the regions of the data."""
    if request.options["map"] is None:
        raise BayesXError("a spatial term needs a map", "Add map=NAME, naming a map object.")
    name, maps = request.options.word("map"), request.sources.maps
    if name.text not in maps:
        if not maps:
            remedy = (
                f"Read one first: `map {name.text}`, then `{name.text}.infile`. "
                f'In Python, pass maps={{"{name.text}": ...}}.'
            )
            raise BayesXError(f"no map {name.text} has been read", remedy, name.span)
        raise unknown("or empty map", name, maps)
    regions, labels = maps[name.text].matched(request.sources.labels.get(request.covariate, ()))
    if labels:
        request.sources.labels[request.covariate] = labels
    if len(strangers := request.values[lookup(regions.codes, request.values) < 0]):
        raise BayesXError(
            f"{request.covariate} has {counted(len(strangers), 'value')} that the map lacks: "
            f"{listing(label_of(code, labels) for code in strangers)}",
            "Correct the codes, or leave their rows out with if.",
        )
    return regions


def _increments(weights: Sparse, island: Bools) -> Increments:
    """An island's effect is its difference from one more node, which is held at 0."""
    pairs, size = sparse.triu(weights).tocoo(), len(island)
    first = np.r_[pairs.row, np.flatnonzero(island)]
    second = np.r_[pairs.col, np.full(island.sum(), size)]
    strengths = np.r_[pairs.data, np.ones(island.sum())]
    matrix = (one_hot(first, size + 1) - one_hot(second, size + 1))[:, :size]
    return Increments(
        (matrix * np.sqrt(strengths)[:, None]).tocsr(), np.c_[first, second], strengths
    )


class Neighbourhood(NamedTuple):
    """What a field needs to know of its map."""

    weights: Sparse
    island: Bools
    parts: Floats
    """A column of indicators for each set of two or more regions that hang together."""

    @property
    def increments(self) -> Increments:
        return _increments(self.weights, self.island)


def neighbourhood(
    request: TermRequest, adjacency: Sparse, observed: Bools, names: Sequence[str], parts_are: str
) -> Neighbourhood:
    """Finds a map's parts and islands, and notes them. `parts_are` says what a term does there."""

    def named(chosen: Bools | Ints) -> str:
        return listing(names[i] for i in np.arange(len(names))[chosen])

    weights = adjacency.copy()
    weights.eliminate_zeros()
    island = np.diff(weights.indptr) == 0
    for unseen, source in ((~observed & ~island, "neighbours"), (~observed & island, "prior")):
        if unseen.any():
            request.notes.append(
                f"{counted(int(unseen.sum()), 'region')} without data in {request.covariate}, "
                f"estimated from the {source}: {named(unseen)}"
            )
    labels = connected_parts(weights)
    parts = (labels[:, None] == np.unique(labels[~island])) * 1.0
    if island.any():
        request.notes.append(
            Caution(f"regions without neighbours get independent effects: {named(island)}")
        )
    if parts.shape[1] > 1:
        request.notes.append(
            Caution(
                f"the map has {parts.shape[1]} separate parts, {parts_are}; "
                f"one region of each is {named(parts.argmax(axis=0))}"
            )
        )
    return Neighbourhood(weights, island, parts)


def _field(
    request: TermRequest,
    basis: Basis,
    adjacency: Sparse,
    observed: Bools,
    names: Sequence[str],
    **details: Any,
) -> Term:
    graph = neighbourhood(request, adjacency, observed, names, "each with its own level")
    island, parts = graph.island, graph.parts.T > 0
    unobserved = (part for part in parts if not observed[part].any())
    centrings = [Centring(part * 1.0, part / part.sum(), "unobserved") for part in unobserved]
    mainland = parts[(parts & observed).any(axis=1)].any(axis=0)
    offshore, constraints = bool((observed & island).any()), None
    if request.centred and mainland.any():
        mean = mainland / mainland.sum()
        if offshore:  # the islands would not follow a shift of the level
            constraints = sparse.csr_array([mean])
        else:
            centrings.append(Centring(np.asarray(mainland, float), mean))
    increments = graph.increments
    prior = request.penalty(
        squared(increments.matrix),
        graph.parts,
        constraints=constraints,
        increments=increments,
    )
    constant = None if offshore else mainland * 1.0
    return request.term(basis, prior, centrings=tuple(centrings), constant=constant, **details)


def _on_map(request: TermRequest) -> Term:
    regions = map_of(request)
    observed = np.isin(regions.codes, request.observed_values)
    basis, names = CodeBasis(regions.codes), regions.names
    return _field(
        request, basis, regions.adjacency, observed, names, grid=regions.codes, regions=regions
    )


@stored("sites")
@frozen(eq=False)
class SiteBasis(Basis):
    """A new point takes the effect of the nearest site, if that is within `reach`."""

    sites: Floats
    reach: float

    def nearest(self, x: Floats) -> Ints:
        from scipy.spatial import KDTree

        distance, site = KDTree(self.sites).query(x)
        return np.where(distance <= self.reach, site, -1)

    def __call__(self, x: Floats) -> Sparse:
        return one_hot(self.nearest(x), len(self.sites))

    def keys(self, covariates: Sequence[str], points: Floats) -> list[tuple[str, Floats]]:
        return [
            ("xcoord", points[:, 0]),
            ("ycoord", points[:, 1]),
            ("regionnr", self.nearest(points).astype(float) + 1),
        ]


def _on_sites(request: TermRequest) -> Term:
    from scipy.spatial import KDTree

    basis = SiteBasis(request.values, request.options["maxdist"] * (1 + 1e-12))  # for rounding
    tree, size = KDTree(basis.sites), len(basis.sites)
    links = tree.count_neighbors(tree, basis.reach) - size
    if links == 0:
        closest = tree.query(basis.sites, 2)[0][:, 1].min()
        cause = f"no two points are within maxdist={request.options['maxdist']:g}"
        raise BayesXError(cause, f"The closest two are {closest:g} apart. Raise maxdist.")
    require_memory(20.0 * links, f"{links // 2:,} pairs of neighbours", "Lower maxdist.")
    first, second = tree.query_pairs(basis.reach, output_type="ndarray").T
    adjacency = sparse.csr_array((np.ones(len(first)), (first, second)), (size, size))
    names = [f"({x:g}, {y:g})" for x, y in basis.sites]
    return _field(request, basis, adjacency + adjacency.T, request.counts > 0, names)


SPATIAL = TermType(
    "spatial",
    "The effect is an intrinsic Markov random field (ICAR, Besag) on the regions of a map.",
    _on_map,
    (MAP,),
    "regions",
)
SPATIALXY = TermType(
    "spatialxy",
    "The effect is a Markov random field on points, whose neighbours lie within a distance.",
    _on_sites,
    (positive("maxdist", "Makes neighbours of points that are this close.", 1.0),),
    "sites",
    dimensions=(2,),
)
