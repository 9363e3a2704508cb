"""Quantile residuals (Dunn and Smyth 1996) of predictions that leave each observation out.

Residuals of the fit itself are too small wherever a row has a say in its own predictor, so that a
true model looks wrong. A row's say is taken away in two steps.

1. A coefficient that only this row sees, such as its own random effect, is drawn again from its
   prior given the term's other coefficients (Marshall and Spiegelhalter 2003).
2. The rest of the predictor is taken as normal, and the row's working observation is divided out
   of it. For a Gaussian response with known variances that is exact. Families with several
   predictors, and hazards, have only the first step.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Floats, Ints, Sparse
from bayesx.model.priors.structures.structure import StructuredPrior
from bayesx.model.survival.hazard import Hazard
from bayesx.model.terms.term import Term
from bayesx.posterior.checks.replicates import REPLICATES, observations
from bayesx.posterior.draws import Draws
from bayesx.posterior.prediction.new_rows import NewRows
from bayesx.posterior.prediction.predictors import new_predictors
from bayesx.posterior.prediction.quantiles import shares_around
from bayesx.posterior.summaries import chunks

_MOST_DRAWS = 2000
_TAIL = 1e-15
_MOST_LEVERAGE = 0.95
"""Beyond it, the draws cannot tell how much of a predictor's precision the other rows give."""


class _OwnEffects:
    """The coefficients of one predictor that a single one of the observations sees."""

    def __init__(self, posterior: Draws, equation: int, rows: Ints) -> None:
        self._coefficients = np.ascontiguousarray(posterior.predictors[equation].coefficients.T)
        self._variances: list[tuple[Floats, Floats]] = []
        blocks = []
        for position, term in enumerate(posterior.model.all_predictors[equation].terms):
            block = sparse.csr_array((len(rows), term.size))
            if term.prior and (own := _own_entries(term, rows)) is not None:
                penalty = _typical_penalty(posterior, equation, position)
                weighted = own @ sparse.diags_array(1 / penalty.diagonal())
                block = weighted @ penalty
                variance = posterior.variance(equation, position)
                self._variances.append(((weighted * own).sum(axis=1), variance))
            blocks.append(block)
        self._deviations = sparse.hstack(blocks, "csr")

    def deviations(self, part: slice) -> Floats:
        """Returns what they add to eta beyond their conditional prior mean, by row and draw."""
        return self._deviations[part] @ self._coefficients

    def variance(self, part: slice) -> Floats:
        """Returns the conditional prior variance of those deviations."""
        total = np.zeros((part.stop - part.start, 1))
        for shares, variance in self._variances:
            total = total + shares[part, None] * variance
        return total


def _typical_penalty(posterior: Draws, equation: int, position: int) -> Sparse:
    """Returns a term's precision at variance 1, and at the median of its other hyperparameters."""
    predictor = posterior.model.all_predictors[equation]
    prior, slots = predictor.terms[position].prior, predictor.hyperparameter_slices[position]
    assert prior is not None
    values = np.median(posterior.predictors[equation].hyperparameters[:, slots], axis=0)
    return prior.entries.weighted_sum(prior.weights(np.r_[1, values[1:]]), prior.size)


def _own_entries(term: Term, rows: Ints) -> sparse.csr_array | None:
    """Returns the term's design in these rows, with only the coefficients that one row sees."""
    if term.prior is None or term.is_linear or term.timed or len(term.multipliers) > 1:
        return None
    if not (term.prior.is_plain or isinstance(term.prior, StructuredPrior)):
        return None
    basis = term.basis(term.values)
    if np.diff(basis.indptr).max() > 1:
        return None
    design = term.design(rows, basis)
    alone = (design != 0).sum(axis=0) == 1
    return sparse.csr_array(design * alone) if alone.any() else None


def _divided_out(
    posterior: Draws, y: Floats, w: Floats, eta: Floats, rest: Floats, own_variance: Floats
) -> Floats:
    """Returns draws of the rest of the only predictor, as if each row's response were unknown."""
    family, fitted = posterior.model.family, eta.mean(axis=1)
    given = y, w, fitted[None], posterior.psi.mean(axis=1)
    weight, mean = family.scoring_weight(*given)[0], rest.mean(axis=1)
    dilution = 1 + own_variance.mean(axis=1) * weight
    pull = (weight * (fitted - mean) + family.score(*given)[0]) / dilution
    variance = np.minimum(rest.var(axis=1), _MOST_LEVERAGE * dilution / weight)
    others = 1 - variance * weight / dilution
    centre = mean - variance * pull / others
    return centre[:, None] + (rest - mean[:, None]) / np.sqrt(others)[:, None]


class RowResiduals(NamedTuple):
    rows: Ints
    """Under frequency weights a row comes once for each observation."""
    predictor: Floats
    scores: Floats


def quantile_residuals(
    posterior: Draws, rng: np.random.Generator, outcome: int = 0
) -> RowResiduals:
    """Returns an outcome's own predictor, and the normal score of each response's share below it.

    Ties are broken at random. For a hazard model it is the first transition's, drawn within what
    censoring leaves open.
    """
    from scipy.special import ndtri

    posterior = posterior.thinned(_MOST_DRAWS)
    with np.errstate(all="ignore"):  # a working weight may be 0
        if posterior.model.follow_up:
            rows, predictor, survival = _survival_at_events(posterior, rng)
            return RowResiduals(rows, predictor, -ndtri(survival))
        rows, predictor, shares = _shares_below(posterior, rng, outcome)
    return RowResiduals(rows, predictor, ndtri(shares))


def _shares_below(
    posterior: Draws, rng: np.random.Generator, outcome: int
) -> tuple[Ints, Floats, Floats]:
    model, seen = posterior.model, observations(posterior.model, rng)
    own = [_OwnEffects(posterior, k, seen.rows) for k in range(len(model.predictors))]
    shared = None
    if model.common and model.family.support.kind == "ordinal":
        shared = _OwnEffects(posterior, len(own), seen.rows)
    kept = np.linspace(0, posterior.size - 1, REPLICATES).astype(int)
    few = posterior.at(kept)
    predictors, shares = [], []
    for part, (eta, _, _) in new_predictors(posterior, model.table.take(seen.rows), rng, []):
        y, w = seen.y[part], seen.w[part]
        rest = eta - np.array([each.deviations(part) for each in own])
        if shared:
            rest -= shared.deviations(part)
        if len(model.all_predictors) == 1:
            rest[0] = _divided_out(posterior, y, w, eta[0], rest[0], own[0].variance(part))
        predictors.append(rest[outcome].mean(axis=1))
        fresh = rest[:, :, kept] + np.array([_drawn(each, part, kept, rng) for each in own])
        if shared:
            fresh += _drawn(shared, part, kept, rng)
        ends = shares_around(model.family, y[:, None], w[:, None], fresh, few.psi)
        low, high = (np.nan_to_num(each[outcome], nan=0.5).mean(axis=1) for each in ends)
        shares.append((low + rng.random(len(y)) * (high - low)).clip(_TAIL, 1 - _TAIL))
    return seen.rows, np.concatenate(predictors), np.concatenate(shares)


def _drawn(own: _OwnEffects, part: slice, kept: Ints, rng: np.random.Generator) -> Floats:
    """Draws new deviations of the rows' own effects, for some of the draws."""
    variance = own.variance(part)
    deviation = np.sqrt(variance[:, kept] if variance.shape[1] > 1 else variance)  # else it is 0
    return deviation * rng.standard_normal((len(variance), len(kept)))


def _survival_at_events(posterior: Draws, rng: np.random.Generator) -> tuple[Ints, Floats, Floats]:
    model, predictor = posterior.model, posterior.model.predictors[0]
    hazard, mean = Hazard(model, 0), posterior.at_mean()
    survived, inside = hazard.integrals(
        hazard.baselines(predictor, mean.predictors[0].coefficients[0])
    )
    bracket = np.where(model.response[hazard.rows] == 1, 0, np.inf)
    bracket[hazard.bracketed] = inside

    rows = observations(model, rng).rows
    rows = rows[np.isin(rows, hazard.rows)]
    at = np.searchsorted(hazard.rows, rows)
    columns = model.table.take(rows).columns
    constant = NewRows(mean, 0, columns, len(rows), rng, [], with_baselines=False)
    own = _OwnEffects(posterior, 0, rows)
    rest = constant.parts().estimated - _OwnEffects(mean, 0, rows).deviations(slice(None))
    nodes, weights = np.polynomial.hermite_e.hermegauss(20)
    bounds = np.empty((2, len(rows)))
    for part in chunks(len(rows), len(nodes)):
        risk = np.exp(rest[part] + np.sqrt(own.variance(part).mean(axis=1))[:, None] * nodes)
        for bound, cumulative in zip(bounds, (survived + bracket, survived), strict=True):
            bound[part] = np.exp(-risk * cumulative[at[part], None]) @ weights / weights.sum()
    return rows, rest[:, 0], bounds[0] + rng.random(len(rows)) * (bounds[1] - bounds[0])
