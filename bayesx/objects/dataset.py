"""Dataset objects."""

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.errors import BayesXError, Word, counted, unknown
from bayesx.base.options import Option, flag
from bayesx.data import statistics
from bayesx.data.expressions import evaluate
from bayesx.data.table import Table
from bayesx.data.text_format import exact_text, read_table, write_table
from bayesx.objects import episodes
from bayesx.objects.base import ANY_NUMBER, REPLACE, Object, Request, Workspace, method
from bayesx.objects.console import cell

_SOME, _OPTIONAL, _ONE = (1, ANY_NUMBER), (0, ANY_NUMBER), (1, 1)
_SHOWN_ROWS, _SHOWN_COLUMNS = 20, 12


class Dataset(Object):
    """A table of numbers."""

    kind = "dataset"

    def __init__(self, name: str, workspace: Workspace) -> None:
        super().__init__(name, workspace)
        self.table = Table()

    def contents(self) -> str:
        return _size(self.table)

    def filled(self, mention: Word) -> Table:
        if self.table.rows == 0:
            remedy = (
                f"Read data with {self.name}.infile, or make rows with {self.name}.set obs = N."
            )
            raise BayesXError(f"dataset {self.name} has no rows", remedy, mention.span)
        return self.table

    @method(
        "[variables] [, options] using PATH",
        arguments=_OPTIONAL,
        using="path",
        options=(
            Option("missing", "text", "a further mark of missing values, besides . and NA"),
            Option("maxobs", "integer", "a hint at the number of rows; never a limit", low=0),
        ),
    )
    def infile(self, request: Request) -> None:
        """Reads a file. Without a list of variables, its first line names them."""
        named = Table()
        for name in request.call.arguments:
            named.check_new_name(name)
            named = named.with_column(name.text, np.empty(0))
        path = request.source()
        self.table = read_table(path, list(named.columns), request.options["missing"])
        self.console.note(f"{self.contents()} read from {path}")

    @method(
        "[variables] [if CONDITION] [, options] using PATH",
        arguments=_OPTIONAL,
        condition=True,
        using="path",
        options=(flag("header", "write the variables' names in the first line"), REPLACE),
    )
    def outfile(self, request: Request) -> None:
        """Writes the data, with every digit."""
        path, table = request.destination(), request.selection(self.table)
        write_table(path, table, request.options["header"])
        self.console.note(f"{_size(table)} written to {path}")

    @method("NEW = EXPRESSION", arguments=_ONE)
    def generate(self, request: Request) -> None:
        """Makes a new variable."""
        name = request.call.arguments[0]
        self.filled(request.call.target).check_new_name(name)
        values = self._value(request)
        self.table = self.table.with_column(name.text, values)
        if missing := int(np.isnan(values).sum()):
            self.console.note(f"{name.text} has {counted(missing, 'missing value')}")

    @method("VARIABLE = EXPRESSION [if CONDITION]", arguments=_ONE, condition=True)
    def replace(self, request: Request) -> None:
        """Changes a variable."""
        name = request.call.arguments[0]
        old = self.table[name]
        new = np.where(request.chosen(self.table), self._value(request), old)
        changed = (new != old) & ~(np.isnan(new) & np.isnan(old))
        self.table = self.table.with_column(name.text, new)
        lost = int((changed & np.isnan(new)).sum())
        to_missing = f", {lost} to missing" if lost else ""
        self.console.note(f"{counted(int(changed.sum()), 'value')} changed{to_missing}")

    def _value(self, request: Request, table: Table | None = None) -> Floats:
        assert request.call.value is not None
        return evaluate(request.call.value, table or self.table, self.workspace.rng)

    @method("VARIABLES | if CONDITION", arguments=_OPTIONAL, condition=True)
    def drop(self, request: Request) -> None:
        """Removes variables, or rows."""
        call = request.call
        if bool(call.arguments) == (call.condition is not None):
            remedy = f"Write {self.name}.drop x y, or {self.name}.drop if x > 1."
            raise BayesXError(
                "drop takes either variables or a condition", remedy, call.method.span
            )
        if call.arguments:
            self.table = self.table.without(call.arguments)
            return
        dropped = request.chosen(self.table)
        self.table = self.table.take(~dropped)
        self.console.note(f"{counted(int(dropped.sum()), 'row')} dropped")

    @method("OLD NEW", arguments=(2, 2))
    def rename(self, request: Request) -> None:
        """Renames a variable."""
        self.table = self.table.renamed(*request.call.arguments)

    @method("obs = N", arguments=_ONE)
    def set(self, request: Request) -> None:
        """Raises the number of rows. The new cells are missing."""
        name = request.call.arguments[0]
        if name.text != "obs":
            raise unknown("setting", name, ["obs"])
        rows = self._value(request, Table({}, 1))[0]
        if not (rows >= self.table.rows and rows.is_integer()):
            cause = f"obs must be a whole number, at least the present {self.table.rows}"
            raise BayesXError(cause, f"To remove rows, use {self.name}.drop if _n > N.", name.span)
        self.table = self.table.grown(int(rows))
        self.console.note(f"{self.name} now has {self.contents()}")

    @method(
        "VARIABLES [, descending]", arguments=_SOME, options=(flag("descending", "largest first"),)
    )
    def sort(self, request: Request) -> None:
        """Sorts the rows. A missing value is the largest."""
        self.table = self.table.sorted_by(request.call.arguments, request.options["descending"])

    @method("TIME EVENT [, options]", arguments=(2, 2), options=episodes.PERIOD_OPTIONS)
    def personperiod(self, request: Request) -> None:
        """Makes a row for each period at risk, for discrete-time survival models."""
        self.table = episodes.split(request, self.filled(request.call.target), discrete=True)
        self.console.note(f"{self.name} now has {self.contents()}")

    @method("TIME EVENT, options", arguments=(2, 2), options=episodes.PIECE_OPTIONS)
    def piecewise(self, request: Request) -> None:
        """Makes a row for each interval at risk, for piecewise exponential models."""
        self.table = episodes.split(request, self.filled(request.call.target), discrete=False)
        self.console.note(f"{self.name} now has {self.contents()}")

    @method("VARIABLES [if CONDITION]", arguments=_SOME, condition=True)
    def descriptive(self, request: Request) -> None:
        """Shows count, mean, median, standard deviation, minimum and maximum."""
        columns = request.selection(self.table).columns
        rows = [[k, *(cell(x, 8) for x in statistics.describe(v))] for k, v in columns.items()]
        self.console.table([["variable", "count", "mean", "median", "sd", "min", "max"], *rows])

    @method("VARIABLES [if CONDITION]", arguments=_SOME, condition=True)
    def tabulate(self, request: Request) -> None:
        """Shows how often each value occurs."""
        for name, column in request.selection(self.table).columns.items():
            rows = [
                [exact_text(value), count, f"{share:.4f}", f"{total:.4f}"]
                for value, count, share, total in statistics.frequencies(column)
            ]
            self.console.table([[name, "count", "share", "cumulative"], *rows], left=0)
            if missing := int(np.isnan(column).sum()):
                self.console.note(f"{name} also has {counted(missing, 'missing value')}")

    @method("VARIABLES [if CONDITION]", arguments=_SOME, condition=True)
    def pctile(self, request: Request) -> None:
        """Shows percentiles."""
        columns = request.selection(self.table).columns
        found = zip(*(statistics.percentiles(column) for column in columns.values()), strict=True)
        rows = [
            [f"{percent}%", *(cell(value, 8) for value in values)]
            for percent, values in zip(statistics.PERCENTS, found, strict=True)
        ]
        self.console.table([["", *columns], *rows], left=0)

    @method("[variables] [if CONDITION]", arguments=_OPTIONAL, condition=True)
    def describe(self, request: Request) -> None:
        """Shows the first 20 rows, or the first 20 that meet the condition."""
        table = request.selection(self.table)
        self.console.print(f"  {_size(table)}")
        numbers = np.flatnonzero(request.chosen(self.table))[:_SHOWN_ROWS] + 1
        names = list(table.columns)
        for start in range(0, len(names), _SHOWN_COLUMNS):
            shown = names[start : start + _SHOWN_COLUMNS]
            rows = [
                [number, *(cell(table.columns[name][i], 10) for name in shown)]
                for i, number in enumerate(numbers[: table.rows])
            ]
            self.console.table([["_n", *shown], *rows], left=0)
        if table.rows > _SHOWN_ROWS:
            self.console.print(f"  ... for more rows: {self.name}.describe if _n > {numbers[-1]}")


def _size(table: Table) -> str:
    return f"{counted(len(table.columns), 'variable')} and {counted(table.rows, 'row')}"
