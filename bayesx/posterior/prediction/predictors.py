"""All of a fit's predictors on new rows, with any effects that they share."""

from collections.abc import Collection, Iterator

import numpy as np

from bayesx.base.arrays import Ints
from bayesx.data.table import Table
from bayesx.model.common_effects import UNAVAILABLE
from bayesx.posterior.draws import Draws
from bayesx.posterior.parts import Summand
from bayesx.posterior.prediction.exclusion import needed_variables, with_stand_ins
from bayesx.posterior.prediction.matching import new_columns
from bayesx.posterior.prediction.new_rows import NewRows, PredictorParts
from bayesx.posterior.summaries import chunks


def _stacked(parts: list[PredictorParts]) -> PredictorParts:
    """Joins the parts of several predictors along a new first axis."""
    return PredictorParts(
        *(np.array(np.broadcast_arrays(*each)) for each in zip(*parts, strict=True))
    )


class NewPredictors:
    """The coefficients of the `excluded` parts must be 0 in the posterior."""

    def __init__(
        self,
        posterior: Draws,
        table: Table,
        rng: np.random.Generator,
        notes: list[str],
        excluded: Collection[Summand] = (),
    ) -> None:
        self._model, self._table, self._notes = posterior.model, table, notes
        self._posterior, self._rng, self._excluded = posterior, rng, excluded
        self._own = [self._rows(k) for k in range(len(self._model.predictors))]
        self._copies: list[NewRows] = []
        """The common effects, on a copy of the rows for each category, or on one."""
        if common := self._model.common:
            family, codes = self._model.family, [""]
            if family.categories and family.support.kind == "choices":
                codes = [f"{code:g}" for code in family.categories.levels]
            self._copies = [self._rows(len(self._own), code) for code in codes]
            self._closed = np.zeros((len(codes), table.rows, 1))
            if common.unavailable:
                names = [common.unavailable + code for code in codes]
                self._closed[:, :, 0] = [*new_columns(self._model, table, names, notes).values()]

    def _rows(self, equation: int, suffix: str = "") -> NewRows:
        model, count, known = self._model, self._table.rows, self._model.table.columns
        needed = needed_variables(model, equation, self._excluded)
        names = {name: name + suffix if name + suffix in known else name for name in needed}
        found = new_columns(model, self._table, names.values(), self._notes)
        columns = with_stand_ins(model, equation, {k: found[v] for k, v in names.items()}, count)
        given = self._posterior, equation, columns, count, self._rng, self._notes
        return NewRows(*given, excluded=self._excluded)

    @property
    def draws_rows_apart(self) -> bool:
        return any(each.draws_rows_apart for each in (*self._own, *self._copies))

    def chunks(self) -> Iterator[slice]:
        """Yields a few rows at a time, whose draws fit in memory."""
        return chunks(self._table.rows, self._posterior.size * len(self._own))

    def parts(self, rows: slice | Ints) -> PredictorParts:
        """Returns the predictors by predictor, row and draw."""
        own = _stacked([each.parts(rows) for each in self._own])
        if (common := self._model.common) is None:
            return own
        shared = _stacked([copy.parts(rows) for copy in self._copies])
        shared = shared._replace(estimated=shared.estimated + UNAVAILABLE * self._closed[:, rows])
        pairs = zip(own, shared, strict=True)
        return PredictorParts(*(x + np.tensordot(common.loadings, more, 1) for x, more in pairs))


def new_predictors(
    posterior: Draws, table: Table, rng: np.random.Generator, notes: list[str]
) -> Iterator[tuple[slice, PredictorParts]]:
    """Yields the predictors for a few of a table's rows at a time."""
    predictors = NewPredictors(posterior, table, rng, notes)
    return ((rows, predictors.parts(rows)) for rows in predictors.chunks())
