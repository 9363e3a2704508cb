"""Markov random fields: the penalty is the weighted sum of squared differences of neighbours."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from bayesx.base.arrays import Bools
from bayesx.base.errors import BayesXError, counted, listing, unknown
from bayesx.base.options import Option
from bayesx.data.text_format import exact_text
from bayesx.geo.regions import RegionMap
from bayesx.model.terms.indicators import CodeBasis, lookup
from bayesx.model.terms.term import Level, Request, Shape, TermType


def _named_map(request: Request) -> RegionMap:
    if request.options["map"] is None:
        raise BayesXError("a spatial term needs a map", "Add map=NAME, naming a map object.")
    name = request.options.word("map")
    if name.text not in request.maps:
        if not request.maps:
            remedy = f"Read one first: `map {name.text}`, then `{name.text}.infile using PATH`."
            raise BayesXError(f"no map {name.text} has been read", remedy, name.span)
        raise unknown("or empty map", name, request.maps)
    return request.maps[name.text]


def _build(request: Request) -> Shape:
    regions = _named_map(request)
    codes = regions.codes
    if len(strangers := request.values[lookup(codes, request.values) < 0]):
        raise BayesXError(
            f"{request.covariate} has {counted(len(strangers), 'value')} that the map lacks: "
            f"{listing(map(exact_text, strangers))}",
            "Correct the codes, or leave their rows out with if.",
        )
    observed = np.isin(codes, request.observed_values)
    if not observed.all():
        request.notes.append(
            f"{counted(int((~observed).sum()), 'region')} without data in {request.covariate}, "
            f"estimated from the neighbours: {_names(regions, ~observed)}"
        )

    weights = regions.adjacency.copy()
    weights.eliminate_zeros()
    totals = weights.sum(axis=1)
    island = totals == 0
    labels = csgraph.connected_components(weights, directed=False)[1]
    parts = [labels == label for label in np.unique(labels[~island])]
    if island.any():
        request.notes.append(
            f"regions without neighbours get independent effects: {_names(regions, island)}"
        )
    if len(parts) > 1:
        request.notes.append(
            f"the map has {len(parts)} separate parts, each with its own level; "
            f"they hold the regions {listing(regions.names[part.argmax()] for part in parts)}"
        )

    levels = [Level(p * 1.0, p / p.sum(), "unobserved") for p in parts if not observed[p].any()]
    mainland = np.isin(labels, labels[observed]) & ~island
    offshore = bool((observed & island).any())
    if request.centred and mainland.any():
        mean = mainland / mainland.sum()
        levels.append(Level(mainland * 1.0, mean, "constraint" if offshore else "moves"))
    return Shape(
        CodeBasis(codes),
        (sparse.diags_array(totals + island) - weights).tocsr(),
        np.array(parts, float).reshape(len(parts), len(codes)).T,
        tuple(levels),
        None if offshore else mainland * 1.0,
        codes,
        regions,
    )


def _names(regions: RegionMap, chosen: Bools) -> str:
    return listing(regions.names[i] for i in np.flatnonzero(chosen))


SPATIAL = TermType(
    "spatial",
    "Markov random field on the regions of a map",
    "spatial",
    _build,
    (Option("map", "map", "the map object"),),
    (5, 5),
    view="map",
)
