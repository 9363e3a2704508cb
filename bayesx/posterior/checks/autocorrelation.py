"""Correlations of residuals that lie close in time or in space.

If the model holds, the quantile residuals of any one posterior draw are independent and standard
normal (Johnson 2007), also where a term models the dependence. Each correlation is the mean over
some such draws, so the limits for independent residuals are on the safe side.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats, Ints, distinct, distinct_rows
from bayesx.model.bases.indicators import lookup
from bayesx.model.model import Model
from bayesx.posterior.checks.residuals import quantile_residuals
from bayesx.posterior.draws import Draws
from bayesx.posterior.prediction.predictors import new_predictors
from bayesx.posterior.prediction.quantiles import shares_around
from bayesx.posterior.prediction.risks import mapped_term

_DRAWS, _MOST_LAGS, _NEIGHBOUR_ORDERS, _DISTANCE_CLASSES = 30, 20, 4, 8
_MOST_PLACES, _FEWEST_PAIRS = 2000, 10
_TIMES = re.compile(r"t|(time|date|year|month|week|day|hour|period|wave|visit)s?", re.IGNORECASE)
_SERIES = ("ar1", "season", "spacetime")


class Correlogram(NamedTuple):
    subject: str
    """What the residuals are ordered by."""
    unit: str
    gaps: Floats
    correlations: Floats
    limits: Floats
    """Independent residuals stay within them 19 times in 20."""
    is_temporal: bool

    @property
    def is_suspect(self) -> bool:
        """Whether the closest pairs are clearly alike."""
        return bool(self.correlations[0] > max(self.limits[0], 0.05))


def realised_residuals(posterior: Draws, rng: np.random.Generator) -> tuple[Ints, Floats]:
    """Returns the fitted rows, and the first outcome's residuals by row and draw."""
    from scipy.special import ndtri

    model, few = posterior.model, posterior.thinned(_DRAWS)
    if model.follow_up:
        found = quantile_residuals(posterior, rng)
        rows, first = np.unique(found.rows, return_index=True)
        return rows, found.scores[first, None]
    rows, family, pieces = np.flatnonzero(model.observed), model.family, []
    for part, parts in new_predictors(few, model.table.take(rows), rng, []):
        y, w = model.response[rows[part], None], model.weights[rows[part], None]
        with np.errstate(all="ignore"):
            (low, *_), (high, *_) = shares_around(family, y, w, parts.estimated, few.psi)
        pieces.append(low + rng.random(high.shape) * (high - low))
    return rows, ndtri(np.nan_to_num(np.vstack(pieces), nan=0.5).clip(1e-6, 1 - 1e-6))


def _pooled(residuals: Floats, cell: Ints) -> Floats:
    """Returns each cell's sum of residuals, scaled to the variance of one."""
    adding = sparse.csr_array((np.ones(len(cell)), (cell, np.arange(len(cell)))))
    return (adding @ (residuals - residuals.mean(axis=0))) / np.sqrt(np.bincount(cell))[:, None]


def _correlogram(
    z: Floats, pairs: dict[float, tuple[Ints, Ints]], subject: str, unit: str, is_temporal: bool
) -> Iterator[Correlogram]:
    pairs = {gap: ends for gap, ends in pairs.items() if len(ends[0]) >= _FEWEST_PAIRS}
    if pairs and z.any():
        z = z / np.sqrt((z**2).mean(axis=0))
        correlations = [np.mean([x[i] @ x[j] / len(i) for x in z.T]) for i, j in pairs.values()]
        limits = 1.96 / np.sqrt([len(i) for i, _ in pairs.values()])
        gaps = np.array([*pairs])
        yield Correlogram(subject, unit, gaps, np.array(correlations), limits, is_temporal)


def time_variable(model: Model) -> str:
    """Returns the time of a series; else a date; else a covariate that is named like a time."""
    cyclic = {term.covariates[0] for term in model.all_terms if term.cycle}
    names = [x for x in model.origins(model.table.columns) if x != model.response_name]
    found = [term.covariates[0] for term in model.all_terms if term.type in _SERIES]
    found += [name for name in names if model.kinds.get(name) == "date"]
    found += [x for x in names if _TIMES.fullmatch(x) and x not in (*cyclic, *model.labels)]
    return "" if model.follow_up or not found else found[0]


def _in_time(model: Model, name: str, rows: Ints, residuals: Floats) -> Iterator[Correlogram]:
    """A lag counts distinct times. It is taken within the smallest groups that have several."""
    columns = model.table.take(rows).columns
    times, step = distinct(columns[name])
    series, subject = np.zeros(len(rows), int), name
    for term in model.all_terms:
        names = term.covariates if term.domain in ("groups", "regions") else term.covariates[1:]
        if term.domain in ("groups", "regions", "series", "spacetime") and name not in names:
            own = distinct_rows([columns[each] for each in names])[1]
            if series.max() < own.max() < len(rows) / 2:
                series, subject = own, f"{name} within {' and '.join(names)}"
    keys, cell = np.unique(series * 2 * len(times) + step, return_inverse=True)
    pairs: dict[float, tuple[Ints, Ints]] = {}
    for lag in range(1, min(_MOST_LAGS, max(len(times) // 4, min(len(times) - 2, 3))) + 1):
        later = lookup(keys.astype(float), keys + float(lag))
        pairs[float(lag)] = np.flatnonzero(later >= 0), later[later >= 0]
    return _correlogram(_pooled(residuals, cell), pairs, subject, "lag", True)


def _on_map(model: Model, rows: Ints, residuals: Floats) -> Iterator[Correlogram]:
    """Gives Moran's I for neighbours, for their neighbours, and so on."""
    if (term := mapped_term(model)) is None or term.regions is None:
        return
    name = term.covariates[-1]
    codes, cell = distinct(model.table.columns[name][rows])
    places = lookup(term.regions.codes, codes)
    links = sparse.csr_array(term.regions.adjacency != 0, dtype=float)
    reached, pairs = sparse.eye_array(links.shape[0], format="csr"), {}
    for order in range(1, _NEIGHBOUR_ORDERS + 1):
        further = sparse.csr_array((reached + reached @ links) > 0, dtype=float)
        pairs[float(order)] = sparse.triu((further - reached)[places][:, places]).nonzero()
        if (reached := further).nnz > _MOST_PLACES**2:
            break
    yield from _correlogram(_pooled(residuals, cell), pairs, name, "order of neighbours", False)


def _in_plane(model: Model, rows: Ints, residuals: Floats) -> Iterator[Correlogram]:
    from scipy.spatial.distance import pdist

    term = next((x for x in model.all_terms if x.domain in ("plane", "sites")), None)
    if term is None or (aspect := term.aspect) is None:
        return
    columns = [model.table.columns[name][rows] for name in term.covariates]
    example, cell = distinct_rows(columns)
    kept = np.unique(np.linspace(0, len(example) - 1, _MOST_PLACES).astype(int))
    distances = pdist(np.column_stack(columns)[example[kept]] * [1 / aspect, 1])
    first, second = np.triu_indices(len(kept), 1)
    shares = np.geomspace(min(2 / len(kept), 0.03), 0.3, _DISTANCE_CLASSES)
    classes = np.searchsorted(np.quantile(distances, shares), distances)
    chosen = (classes == k for k in np.unique(classes[classes < _DISTANCE_CLASSES]))
    pairs = {float(distances[own].mean()): (first[own], second[own]) for own in chosen}
    subject = " and ".join(term.covariates)
    yield from _correlogram(_pooled(residuals, cell)[kept], pairs, subject, "distance", False)


def correlograms(posterior: Draws, rng: np.random.Generator, time: str = "") -> list[Correlogram]:
    """Returns those that the model's variables allow. `time` replaces the one that is found."""
    model = posterior.model
    time = time or time_variable(model)
    if not (time or mapped_term(model) or any(term.aspect for term in model.all_terms)):
        return []
    given = realised_residuals(posterior, rng)
    in_time = _in_time(model, time, *given) if time else ()
    return [*in_time, *_on_map(model, *given), *_in_plane(model, *given)]
