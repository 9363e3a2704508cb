"""The draws of the predictors, the means and the other parameters in new rows."""

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayesx.base.arrays import Bools, Floats, Ints
from bayesx.base.errors import BayesXError, Word, counted, unknown
from bayesx.base.names import distinct_names
from bayesx.base.notes import Caution
from bayesx.data.table import Table
from bayesx.model.model import Model
from bayesx.posterior.fit import FittedModel
from bayesx.posterior.parts import Summand
from bayesx.posterior.prediction.exclusion import without
from bayesx.posterior.prediction.matching import can_derive, with_derived
from bayesx.posterior.prediction.predictors import NewPredictors
from bayesx.posterior.summaries import Levels, Summary, summarise_chunks


class Quantity(NamedTuple):
    """Both arrays are by row and draw."""

    draws: Floats
    central: Floats
    """The estimate is the mean of these. A normal approximation has them at its mode."""

    def summary(self, levels: Levels) -> Summary:
        return replace(summarise_chunks([self.draws], levels), mean=self.central.mean(axis=-1))


class RowQuantities(NamedTuple):
    quantities: dict[str, Quantity]
    """They have the names of a prediction's columns."""
    of_response: Floats
    """The predictors from which a new response is drawn."""
    missing: Bools
    """In these rows the numbers mean nothing."""


def _new_weights(model: Model, table: Table, notes: list[str]) -> Floats:
    """Returns the weight of each new response. A frequency says nothing about a single one."""
    w, weight = np.full(table.rows, np.nan), model.weight_name
    meaning = model.family.weighting.meaning
    if not weight or meaning == "frequencies":
        return np.ones(table.rows)
    if weight in table.columns or can_derive(model, table, weight):
        w = with_derived(model, table, weight, notes).numbers(Word(weight))
    if meaning == "precisions" and np.isnan(w).any():
        rows = counted(int(np.isnan(w).sum()), "row")
        typical = f"the fit's median, {model.typical_weight:.4g}"
        notes.append(Caution(f"{rows} without the weight {weight}: a new response has {typical}"))
    return np.where(w > 0, w, model.typical_weight)


def outcome_tags(model: Model) -> list[str]:
    return [f"_{name}" for name in model.family.outcomes] or [""]


def column_names(model: Model) -> tuple[list[str], list[str]]:
    """Returns the names of the predictors, and those of the means or probabilities."""
    count = len(model.predictors)
    tags = model.family.tags or ([f"_{k + 1}" for k in range(count)] if count > 1 else [""])
    means = [f"mu{tag}" for tag in (tags if model.follow_up else outcome_tags(model))]
    if categories := model.family.categories:
        means = [f"p_{name}" for name in distinct_names(categories.names, r"\W")]
    return [f"linpred{tag}" for tag in tags], means


class Quantities:
    """A fit's posterior for the rows of a table, without the `excluded` parts."""

    def __init__(
        self,
        fit: FittedModel,
        table: Table,
        seed: int,
        notes: list[str],
        excluded: Collection[Summand] = (),
    ) -> None:
        self.fit, self.notes, self.rng = fit, notes, np.random.default_rng(seed)
        self.posterior = without(fit, fit.sample(self.rng), excluded)
        self.weights = _new_weights(fit.model, table, notes)
        self.predictors = NewPredictors(self.posterior, table, self.rng, notes, excluded)

    def named(self, scale: Word | str) -> list[str]:
        """Returns the quantities that a name stands for: `mu` and `linpred` for all their kind."""
        word = Word(scale) if isinstance(scale, str) else scale
        family, (predictors, means) = self.fit.model.family, column_names(self.fit.model)
        if word.text in ("linpred", "mu"):
            return predictors if word.text == "linpred" else means
        with np.errstate(all="ignore"):
            others = family.parameter_values(np.zeros((len(predictors), 1, 1)), self.fit.draws.psi)
        if word.text not in (
            known := dict.fromkeys(["linpred", "mu", *predictors, *means, *others])
        ):
            raise unknown("quantity", word, known)
        return [word.text]

    def require_draws(self, what: str) -> None:
        if self.posterior.size == 1:
            cause = f"{what} needs a posterior, and this fit has only a mode"
            raise BayesXError(cause, "Fit the model by MCMC or REML.")

    def at(self, rows: slice | Ints) -> RowQuantities:
        parts, w = self.predictors.parts(rows), self.weights[rows, None]
        missing = np.isnan(parts.estimated[:, :, 0].sum(axis=0))
        parts = parts._replace(estimated=np.nan_to_num(parts.estimated))
        family, (predictors, means) = self.fit.model.family, column_names(self.fit.model)
        centre, whole = parts.estimated.mean(axis=-1, keepdims=True), parts.whole
        found = dict(zip(predictors, map(Quantity, whole, centre), strict=True))

        def values(eta: Floats, psi: Floats = self.posterior.psi) -> dict[str, Floats]:
            with np.errstate(all="ignore"):
                own = dict(zip(means, family.mean(eta, psi, w), strict=True))
                return own | family.parameter_values(eta, psi)

        draws = central = values(whole)
        if self.posterior.approximate:
            central = values(centre + parts.unseen, self.fit.draws.psi)
        elif parts.absorbed.any():
            central = values(parts.of_response)
        found |= {name: Quantity(draws[name], central[name]) for name in draws}
        return RowQuantities(found, parts.of_response, missing)

    def note_missing(self, missing: Bools) -> Bools:
        if count := int(missing.sum()):
            self.notes.append(Caution(f"the prediction is missing in {counted(count, 'row')}"))
        return missing

    def note_rows_apart(self) -> None:
        """Warns those who combine rows, where the draws hold for each row only on its own."""
        if self.predictors.draws_rows_apart:
            self.notes.append(
                Caution(
                    "a field is drawn at each new point on its own, so differences and averages "
                    "across such points have the wrong spread. For a joint posterior, fit with "
                    "those points as rows of weight 0."
                )
            )
