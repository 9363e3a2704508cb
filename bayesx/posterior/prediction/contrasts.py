"""Differences and ratios between the predictions for two tables, draw by draw."""

from collections.abc import Collection, Sequence

import numpy as np

from bayesx.base.arrays import Bools, Floats
from bayesx.base.errors import BayesXError, counted
from bayesx.base.notes import Caution
from bayesx.base.options import Option, Options, flag
from bayesx.data.table import Column, Table, recoded
from bayesx.posterior.fit import FittedModel
from bayesx.posterior.parts import Summand, parts_of
from bayesx.posterior.prediction.exclusion import needed_variables
from bayesx.posterior.prediction.matching import can_derive
from bayesx.posterior.prediction.quantities import Quantities, Quantity
from bayesx.posterior.summaries import chunks

CONTRAST_OPTIONS = (
    Option(
        "scale",
        "text",
        "Chooses what is compared: mu, linpred, or another column of predict.",
        "mu",
    ),
    flag(
        "ratio",
        "Gives the ratio in place of the difference. On linpred that is exp of the difference.",
    ),
    flag("average", "Compares the means over the rows."),
    Option(
        "exceed",
        "number",
        "Adds p_exceed, the posterior probability that the contrast is above this value.",
    ),
)


def _one_below_other(a: Table, b: Table, names: Sequence[str]) -> Table:
    columns = {}
    for name in names:
        if (name in a.columns) != (name in b.columns):
            raise BayesXError(f"only one of the two tables has {name}", "Give it to both.")
        if name not in a.columns:
            continue
        first, second = (each.labels.get(name, ()) for each in (a, b))
        if bool(first) != bool(second):
            cause = f"{name} is a text in one table, and a number in the other"
            raise BayesXError(cause, "Write it in one way.")
        labels = tuple(dict.fromkeys([*first, *second]))
        values = recoded(b.columns[name], second, labels) if labels else b.columns[name]
        columns[name] = Column(np.r_[a.columns[name], values], labels, a.kinds.get(name))
    return Table.of(columns, a.rows + b.rows)


def _paired(a: Table, b: Table) -> tuple[Table, Table]:
    """Repeats a table of one row, so that it serves as the reference for all the other's."""
    if a.rows != b.rows and 1 not in (a.rows, b.rows):
        cause = f"the two tables have {a.rows} and {b.rows} rows"
        raise BayesXError(cause, "Give both the same number of rows, or one of them a single row.")
    count = max(a.rows, b.rows)
    return a.take(np.arange(count) % a.rows), b.take(np.arange(count) % b.rows)


def _compared(name: str, first: Quantity, second: Quantity, is_ratio: bool) -> Quantity:
    pairs = list(zip(first, second, strict=True))
    with np.errstate(all="ignore"):
        if not is_ratio:
            return Quantity(*(x - y for x, y in pairs))
        if not name.startswith("linpred"):
            return Quantity(*(x / y for x, y in pairs))
        return Quantity(*(np.exp(x - y) for x, y in pairs))


class Contrasts:
    """The first table less the second, or over it. `options` hold CONTRAST_OPTIONS and a seed."""

    def __init__(
        self,
        fit: FittedModel,
        tables: tuple[Table, Table],
        options: Options,
        excluded: Collection[Summand],
        notes: list[str],
    ) -> None:
        model, self._options, self._notes = fit.model, options, notes
        self._a, self._b = _paired(*tables)
        cancels = options["ratio"] or options["scale"].startswith("linpred")
        if model.follow_up and cancels and not can_derive(model, self._a, model.follow_up.time):
            baselines = (x for x in parts_of(model) if x.kind == "function" and x.term(model).timed)
            excluded = {*excluded, *(x for x in baselines if len(x.variables) == 1)}
        equations = range(len(model.all_predictors))
        needed = [name for k in equations for name in needed_variables(model, k, excluded)]
        self._covariates = model.origins(needed)
        others = model.table.columns.keys() & self._a.columns.keys() & self._b.columns.keys()
        both = _one_below_other(self._a, self._b, [*self._covariates, *others])
        self._asked = Quantities(fit, both, options["setseed"], notes, excluded)
        self.names = self._asked.named(options.word("scale"))
        if options["exceed"] is not None:
            self._asked.require_draws("exceed")

    def _columns(self, name: str, first: Quantity, second: Quantity) -> dict[str, Floats]:
        is_ratio, bound = self._options["ratio"], self._options["exceed"]
        if is_ratio and not name.startswith("linpred") and (second.draws < 0).any():
            self._notes.append(Caution(f"{name} can be below 0, so its ratios say little"))
        found = _compared(name, first, second, is_ratio)
        if self._asked.posterior.size > 1 and not self._asked.posterior.approximate:
            found = found._replace(central=found.draws if is_ratio else found.central)
        columns = found.summary(self._asked.fit.levels).described(self._asked.posterior.size > 1)
        return columns | ({} if bound is None else {"p_exceed": (found.draws > bound).mean(axis=1)})

    def table(self) -> Table:
        """Returns the rows of each quantity after those of the one before."""
        count, asked = self._a.rows, self._asked
        pieces: dict[str, list[dict[str, Floats]]] = {name: [] for name in self.names}
        totals = {name: np.zeros((2, 2, 1, asked.posterior.size)) for name in self.names}
        missing = np.zeros(count, bool)
        for part in chunks(count, 2 * asked.posterior.size * len(asked.fit.model.predictors)):
            rows = np.arange(count)[part]
            own = asked.at(np.r_[rows, rows + count])
            missing[part] = lost = own.missing.reshape(2, -1).any(axis=0)
            for name in self.names:
                sides = [np.split(x, 2) for x in own.quantities[name]]
                first, second = map(Quantity, *sides)
                if not self._options["average"]:
                    columns = self._columns(name, first, second)
                    pieces[name].append({k: np.where(lost, np.nan, v) for k, v in columns.items()})
                    continue
                for total, side in zip(totals[name], (first, second), strict=True):
                    for own_total, values in zip(total, side, strict=True):
                        own_total += values[~lost].sum(axis=0)
        asked.note_rows_apart()
        if self._options["average"]:
            self._check_average(missing)
            for name, total in totals.items():
                means = (Quantity(*side / (~missing).sum()) for side in total)
                pieces[name] = [self._columns(name, *means)]
        else:
            asked.note_missing(missing)
        return self._joined([piece for own in pieces.values() for piece in own])

    def _check_average(self, missing: Bools) -> None:
        if missing.all():
            raise BayesXError("no row has a prediction in both tables", "See the notes on them.")
        if missing.any():
            rows = counted(int(missing.sum()), "row")
            self._notes.append(Caution(f"the average leaves out {rows} without a prediction"))

    def _joined(self, pieces: list[dict[str, Floats]]) -> Table:
        """Puts the covariates in front that vary along the rows, and say what each row is for."""
        keys, count = dict[str, Column](), 1 if self._options["average"] else self._a.rows
        if len(self.names) > 1:
            codes = np.repeat(np.arange(1.0, len(self.names) + 1), count)
            keys["quantity"] = Column(codes, tuple(self.names))
        for name in (x for x in self._covariates if x in self._a.columns and count > 1):
            varying = [x for x in (self._a, self._b) if len(np.unique(x.columns[name])) > 1]
            if len(varying) == 1 or (varying and self._a.cells(name) == self._b.cells(name)):
                column = varying[0].column(name)
                keys[name] = column._replace(values=np.tile(column.values, len(self.names)))
        figures = {k: Column(np.concatenate([piece[k] for piece in pieces])) for k in pieces[0]}
        return Table.of(keys | figures, count * len(self.names))
