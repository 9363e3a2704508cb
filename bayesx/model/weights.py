"""The weights of a model's rows, and what they stand for.

Survey weights give a pseudo-likelihood in which a row counts in proportion to its weight. They are
scaled to add up to Kish's effective sample size, (sum w)^2 / sum w^2, so that their unit does not
matter and unequal weights widen the intervals as they widen the estimates' spread.
"""

import numpy as np

from bayesx.base.arrays import Bools, Floats
from bayesx.base.errors import BayesXError, Word, counted
from bayesx.base.notes import Caution
from bayesx.base.options import Options, choice
from bayesx.data.table import Table
from bayesx.model.families.family import Family
from bayesx.model.families.parameters import Weighting
from bayesx.model.predictor import Predictor
from bayesx.model.rows import Rows

WEIGHT_TYPE = choice(
    "weighttype",
    "Reads the weights as the family does, as counts of equal rows, or as sampling weights.",
    "family",
    "frequency",
    "survey",
)


def weighting_of(family: type[Family], options: Options) -> Weighting:
    if options["weighttype"] == "family":
        return Weighting(family.weights_are)
    return Weighting("frequencies", counts_copies=True)


def read_weights(weight: Word | None, options: Options, rows: Rows, notes: list[str]) -> Floats:
    if weight is None:
        options.forbid(["weighttype"], "without a weight")
        return np.ones(len(rows))
    w = rows.columns[weight.text]
    rows.require(w >= 0, weight, "0 or more", "Correct the weight, or drop the row.")
    if not w.any():
        raise BayesXError("every weight is 0", "Give the rows to fit a weight.", weight.span)
    if idle := int((w == 0).sum()):
        notes.append(f"{counted(idle, 'row')} of weight 0: predicted, but not fitted")
    if options["weighttype"] == "survey":
        w = w * (w.sum() / (w @ w))
        notes.append(
            f"the survey weights make {counted(len(w) - idle, 'row')} count as {w.sum():.1f}; "
            "the intervals know of no strata or clusters"
        )
    return w


def doubt_forecast_rows(
    table: Table, chosen: Bools, response: Word, weight: Word, notes: list[str]
) -> None:
    """Rows of weight 0 that lack a response were most likely meant for a forecast."""
    lost = chosen & (table.columns[weight.text] == 0) & np.isnan(table.columns[response.text])
    if lost.any():
        what = (
            f"{counted(int(lost.sum()), 'row')} of weight 0 left out for a missing {response.text}"
        )
        notes.append(Caution(f"{what}. For a forecast, give them any number as the response."))


def doubt_shrinkage(predictor: Predictor, mean_weight: float, notes: list[str]) -> None:
    """Shrinkage priors are relative to sigma^2, as in BayesX, and so to the unit of the weights."""
    shrunk = any(term.prior and term.prior.is_relative for term in predictor.terms)
    if shrunk and not 0.1 < mean_weight < 10:
        notes.append(
            Caution(
                "shrinkage priors are relative to the error variance at weight 1, but the weights "
                f"average {mean_weight:.3g}. Divide them by that."
            )
        )
