"""The dataset methods that turn survival times into rows for other families."""

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.errors import BayesXError
from bayesx.base.options import Option, Options, positive
from bayesx.base.resources import require_memory
from bayesx.data.episodes import pieces
from bayesx.data.table import Table
from bayesx.model.rows import Rows
from bayesx.objects.base import Request

_SHARED = (
    Option("begin", "variable", "Names the time of entry, which is 0 by default."),
    Option(
        "response",
        "text",
        "Names the new variable that is the event, in the row in which it happens.",
        "y",
    ),
)
PERIOD_OPTIONS = (
    *_SHARED,
    Option("period", "text", "Names the new variable that numbers the periods.", "period"),
)
PIECE_OPTIONS = (
    *_SHARED,
    Option("cuts", "text", 'Lists the ends of the intervals, as in "1 2 5".'),
    positive("width", "Gives the length of every interval, in place of cuts."),
    Option(
        "interval",
        "text",
        "Names the new variable that holds each interval's right end.",
        "interval",
    ),
    Option(
        "offset",
        "text",
        "Names the new variable that holds the log of the time at risk.",
        "logexposure",
    ),
)


def _cuts(options: Options, last: float) -> Floats:
    if (options["cuts"] is None) == (options["width"] is None):
        raise BayesXError("piecewise takes either cuts or width", "Give one of them.")
    if width := options["width"]:
        require_memory(last / width, f"{last / width:,.0f} intervals", "Raise width.")
        return np.array([float(f"{k * width:.14g}") for k in range(int(last / width) + 2)])
    try:
        cuts = np.array(options["cuts"].replace("_", " ").split(), float)
    except ValueError:
        cuts = np.full(1, np.nan)
    if not (len(cuts) and cuts[0] >= 0 and np.isfinite(cuts).all() and (np.diff(cuts) > 0).all()):
        cause = "cuts must be ascending times"
        raise BayesXError(cause, 'Write them as in cuts="1 2 5".', options.span("cuts"))
    return np.union1d(cuts, [0, max(last, cuts[-1])])


def split(request: Request, table: Table, discrete: bool) -> Table:
    options, (time, event) = request.options, request.call.arguments
    begin = [options.word("begin")] if options["begin"] else []
    rows = Rows(table.select([time, event, *begin]).columns, np.arange(table.rows))
    end, codes, remedy = (
        table.numbers(time),
        table.numbers(event),
        "Correct the value, or drop the row.",
    )
    entry = table.numbers(begin[0]) if begin else np.zeros(table.rows)
    for word in (*begin, time):
        rows.require(table[word] >= 0, word, "0 or more", remedy)
        rows.require((table[word] % 1 == 0) | (not discrete), word, "a whole number", remedy)
    rows.require(end > entry, time, "above the time of entry", remedy)
    rows.require((codes >= 0) & (codes % 1 == 0), event, "0, or the number of a cause", remedy)
    if discrete:
        require_memory(end.max(), f"{end.max():,.0f} periods", "Use longer periods.")
    cuts = np.arange(end.max() + 1) if discrete else _cuts(options, end.max())
    row, ends, lengths, response = pieces(entry, end, codes, cuts, len(table.columns))
    new = {"period": ends} if discrete else {"interval": ends, "offset": np.log(lengths)}
    table = table.take(row)
    for option, values in (new | {"response": response}).items():
        if options[option] in table.columns:
            remedy = f"Name the new one with {option}=NAME."
            raise BayesXError(f"variable {options[option]} exists already", remedy)
        table.check_new_name(options.word(option))
        table = table.with_column(options[option], values)
    return table
