"""Dataset objects."""

import dataclasses
from collections.abc import Iterable

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.errors import BayesXError, Word, counted, unknown
from bayesx.base.files import checked_encoding
from bayesx.base.options import Option, Options, choice, flag
from bayesx.base.paths import REPLACE
from bayesx.data import dates, statistics
from bayesx.data.delimited import SEPARATORS
from bayesx.data.expressions import Variable, evaluate, on_one_scale
from bayesx.data.layout import Layout
from bayesx.data.reading import read_table
from bayesx.data.table import Table
from bayesx.data.text_format import label_of
from bayesx.data.writing import BINARY, NOT_WRITTEN, format_of, write_table
from bayesx.objects.base import ANY_NUMBER, Object, Request, Workspace, method
from bayesx.objects.datasets import episodes
from bayesx.output.text.tables import cell

_SOME, _OPTIONAL, _ONE = (1, ANY_NUMBER), (0, ANY_NUMBER), (1, 1)
_SHOWN_ROWS, _SHOWN_COLUMNS = 20, 12
_SEPARATORS = SEPARATORS | {",": ",", ";": ";", "|": "|", "\\t": "\t"}
_DECIMALS = {"point": ".", "comma": ",", ".": ".", ",": ","}
_TEXT_OPTIONS = (
    choice("sep", "Says what separates the cells.", "auto", *_SEPARATORS),
    choice("decimal", "Gives the decimal mark.", "auto", *_DECIMALS),
    Option("encoding", "text", "Names the encoding, such as utf-8, cp1252 or utf-16."),
)


def _layout(options: Options) -> Layout:
    marks = _SEPARATORS.get(options["sep"]), _DECIMALS.get(options["decimal"])
    return Layout((), None, *marks, checked_encoding(options["encoding"]))


class Dataset(Object):
    """A table of numbers and texts."""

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
            Option("missing", "text", "Names a further mark of missing values, besides . and NA."),
            Option(
                "maxobs",
                "integer",
                "Is accepted for old scripts. It never limits the number of rows.",
                low=0,
            ),
            *_TEXT_OPTIONS,
            Option(
                "skip",
                "integer",
                "Skips so many lines above the names. By default a title is passed over.",
                low=0,
            ),
            Option("sheet", "text", "Names the sheet of a workbook. The default is the first."),
            Option("text", "text", 'Lists variables to read as text, as in "id zip".'),
            choice(
                "dateorder",
                "Gives the order of day, month and year in dates like 09/03/21.",
                "auto",
                *dates.ORDERS,
            ),
        ),
    )
    def infile(self, request: Request) -> None:
        """Reads text, Excel, Parquet, Stata, SPSS or SAS files. A list names unnamed columns."""
        named = Table()
        for name in request.call.arguments:
            named.check_new_name(name)
            named = named.with_column(name.text, np.empty(0))
        path = request.source()
        options = request.options
        given = {name: options[name] for name in ("missing", "skip", "sheet")}
        layout = dataclasses.replace(
            _layout(options),
            names=list(named.columns),
            text=(options["text"] or "").split(),
            date_order=None if options["dateorder"] == "auto" else options["dateorder"],
            **given,
        )
        self.table = read_table(path, layout)
        for note in layout.notes:
            self.console.note(note)
        self.console.note(f"{self.contents()} read from {path}")

    @method(
        "[variables] [if CONDITION] [, options] using PATH",
        arguments=_OPTIONAL,
        condition=True,
        using="path",
        options=(
            flag("header", "Writes the variables' names in a plain file too."),
            *_TEXT_OPTIONS,
            REPLACE,
        ),
    )
    def outfile(self, request: Request) -> None:
        """Writes every digit; as .csv, .tsv, .gz, .xlsx, .dta or .parquet if the name ends so."""
        path, table = request.destination(), request.selection(self.table)
        if format_of(path) in BINARY:
            request.options.forbid((o.name for o in _TEXT_OPTIONS), f"to a {format_of(path)} file")
        write_table(path, table, request.options["header"], _layout(request.options))
        self.console.note(f"{_size(table)} written to {path}")
        if format_of(path) in NOT_WRITTEN:
            formats = "The other formats are .csv, .tsv, .xlsx, .dta and .parquet."
            self.console.message("WARNING", f"{path} is plain text, despite its name. {formats}")

    @method("NEW = EXPRESSION", arguments=_ONE)
    def generate(self, request: Request) -> None:
        """Makes a new variable."""
        name = request.call.arguments[0]
        self.filled(request.call.target).check_new_name(name)
        assert request.call.value is not None
        (column,) = on_one_scale([request.call.value], self.table, self.workspace.rng)
        self.table = self.table.with_column(name.text, *column)
        if missing := int(np.isnan(column.values).sum()):
            self.console.note(f"{name.text} has {counted(missing, 'missing value')}")

    @method("VARIABLE = EXPRESSION [if CONDITION]", arguments=_ONE, condition=True)
    def replace(self, request: Request) -> None:
        """Changes a variable."""
        name = request.call.arguments[0]
        assert request.call.value is not None
        self.table.select([name])
        chosen = request.chosen(self.table)
        before, after = on_one_scale(
            [Variable(name), request.call.value], self.table, self.workspace.rng
        )
        old, new = before.values, np.where(chosen, after.values, before.values)
        kind = after.kind if request.call.condition is None else before.kind
        changed = (new != old) & ~(np.isnan(new) & np.isnan(old))
        self.table = self.table.with_column(name.text, new, after.labels, kind)
        if before.kind == "date" and kind != "date":
            self.console.note(f"{name.text} is no longer a date, but a number of days")
        lost = int((changed & np.isnan(new)).sum())
        to_missing = f", {lost} to missing" if lost else ""
        self.console.note(f"{counted(int(changed.sum()), 'value')} changed{to_missing}")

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
        assert request.call.value is not None
        rows = evaluate(request.call.value, Table({}, 1), self.workspace.rng)[0]
        if not (rows >= self.table.rows and rows.is_integer()):
            cause = f"obs must be a whole number, at least the present {self.table.rows}"
            raise BayesXError(cause, f"To remove rows, use {self.name}.drop if _n > N.", name.span)
        self.table = self.table.grown(int(rows))
        self.console.note(f"{self.name} now has {self.contents()}")

    @method(
        "VARIABLES [, descending]",
        arguments=_SOME,
        options=(flag("descending", "Puts the largest value first."),),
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

    def _numbers(self, request: Request) -> dict[str, Floats]:
        table = request.selection(self.table)
        return {name.text: table.numbers(name) for name in request.call.arguments}

    def _located(self, name: str, values: Iterable[float]) -> list[str]:
        """Statistics of location as text; those of a date are the days in which they fall."""
        if self.table.kinds.get(name) == "date":
            return dates.date_texts(np.floor(list(values)))
        return [cell(value, 8) for value in values]

    @method("VARIABLES [if CONDITION]", arguments=_SOME, condition=True)
    def descriptive(self, request: Request) -> None:
        """Shows count, mean, median, standard deviation, minimum and maximum."""
        columns = self._numbers(request)
        rows = []
        for name, column in columns.items():
            count, mean, median, spread, least, most = statistics.describe(column)
            places = self._located(name, [mean, median, least, most])
            rows.append([name, count, *places[:2], cell(spread, 8), *places[2:]])
        self.console.table([["variable", "count", "mean", "median", "sd", "min", "max"], *rows])

    @method("VARIABLES [if CONDITION]", arguments=_SOME, condition=True)
    def tabulate(self, request: Request) -> None:
        """Shows how often each value occurs."""
        for name, column in request.selection(self.table).columns.items():
            labels, found = self.table.labels.get(name, ()), statistics.frequencies(column)
            shown = [label_of(value, labels) for value, *_ in found]
            if self.table.kinds.get(name) == "date":
                shown = dates.date_texts(np.array([value for value, *_ in found]))
            rows = [
                [text, count, f"{share:.4f}", f"{total:.4f}"]
                for text, (_, count, share, total) in zip(shown, found, strict=True)
            ]
            self.console.table([[name, "count", "share", "cumulative"], *rows], left=0)
            if missing := int(np.isnan(column).sum()):
                self.console.note(f"{name} also has {counted(missing, 'missing value')}")

    @method("VARIABLES [if CONDITION]", arguments=_SOME, condition=True)
    def pctile(self, request: Request) -> None:
        """Shows percentiles."""
        columns = self._numbers(request)
        found = (self._located(name, statistics.percentiles(x)) for name, x in columns.items())
        rows = list(zip((f"{percent}%" for percent in statistics.PERCENTS), *found, strict=True))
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
            top = table.take(np.arange(min(table.rows, _SHOWN_ROWS)))
            cells = [top.shown(name) for name in shown]
            rows = [
                [number, *("." if own[i] is None else cell(own[i], 10) for own in cells)]
                for i, number in enumerate(numbers[: table.rows])
            ]
            self.console.table([["_n", *shown], *rows], left=0)
        if table.rows > _SHOWN_ROWS:
            self.console.print(f"  ... for more rows: {self.name}.describe if _n > {numbers[-1]}")


def _size(table: Table) -> str:
    return f"{counted(len(table.columns), 'variable')} and {counted(table.rows, 'row')}"
