"""The observations that a fit is checked against, and responses replicated from the fit."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayesx.base.arrays import Floats, Ints
from bayesx.base.errors import BayesXError
from bayesx.model.families.categorical import Categorical
from bayesx.model.model import Model
from bayesx.model.terms.term import Term
from bayesx.results.forecast import predictor_draws, simulated
from bayesx.results.posterior import Posterior

REPLICATES = 200
_MOST_COPIES = 20_000


class Observations(NamedTuple):
    """Single observations: the row of each, its coded response and its own weight."""

    rows: Ints
    y: Floats
    w: Floats


def observations(model: Model, rng: np.random.Generator) -> Observations:
    """The fitted rows. Under frequency weights each is repeated in proportion to its weight."""
    family, rows = model.family, np.flatnonzero(model.observed)
    y, w = model.response[rows], model.weights[rows]
    if family.weighting != "frequencies" or (w == 1).all():
        return Observations(rows, y, w)
    count = int(np.clip(np.rint(w.sum()), len(w), max(len(w), _MOST_COPIES)))
    evenly = (np.arange(count) + rng.random()) / count
    chosen = np.searchsorted(np.cumsum(w[:-1]) / w.sum(), evenly)
    return Observations(rows[chosen], family.single_response(y, w)[chosen], np.ones(count))


def replicates(posterior: Posterior, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """The observed responses, and replicated ones with one draw to a column."""
    model, few = posterior.model, posterior.thinned(REPLICATES)
    if model.family.timed:
        raise BayesXError("times to events are not replicated", "Look at plotresiduals instead.")
    seen = observations(model, rng)
    pieces = predictor_draws(few, model.table.take(seen.rows), rng, [])
    copies = [simulated(few, parts.estimated, seen.w[rows], rng) for rows, parts in pieces]
    return seen.y, np.vstack(copies)


def working_residuals(
    posterior: Posterior, term: Term, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The fitted rows' covariate, and what one step of scoring would add to the term there."""
    model, family = posterior.model, posterior.model.family
    if isinstance(family, Categorical) or family.timed or term.multiplier_name:
        cause = f"there are no partial residuals for {term.label} under family={family.name}"
        raise BayesXError(cause, "Look at plotresiduals instead.")
    mean = replace(
        posterior.thinned(1), coefficients=[posterior.coefficients[0].mean(axis=1)[:, None]]
    )
    pieces = predictor_draws(mean, model.table.take(model.observed), rng, [])
    given = (
        model.response[model.observed],
        model.weights[model.observed],
        np.hstack([parts.estimated[0, :, 0] for _, parts in pieces]),
        posterior.psi.mean(axis=1),
    )
    information = np.maximum(family.scoring_weight(*given), 1e-12)
    return term.values[term.index[model.observed]], family.score(*given) / information
