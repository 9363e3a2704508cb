"""The options of the questions that both doors put to a fit, and the files of the answers."""

from pathlib import Path

from bayesx.base.arrays import Floats
from bayesx.base.files import write_text
from bayesx.base.options import Option, Options
from bayesx.base.paths import REPLACE
from bayesx.data.layout import Layout
from bayesx.data.table import Table
from bayesx.data.writing import write_table
from bayesx.output.results import Results
from bayesx.posterior.fit import FittedModel
from bayesx.posterior.prediction.forecast import forecast
from bayesx.posterior.prediction.profiles import PROFILE_OPTIONS

OUTFILE = Option("outfile", "path", "where to write; else beside the result files")
SIMULATION_SEED = Option("setseed", "integer", "seed of what is simulated", 0, low=0)
QUANTILES = Option("quantiles", "text", "shares at which to add the response's quantiles")
PREDICT_OPTIONS = (OUTFILE, REPLACE, SIMULATION_SEED, QUANTILES)
SURVIVAL_OPTIONS = (*PROFILE_OPTIONS, OUTFILE, REPLACE, SIMULATION_SEED)


def prediction(
    fit: FittedModel, table: Table, options: Options, notes: list[str]
) -> dict[str, Floats]:
    """Returns the columns that `predict` adds, under `PREDICT_OPTIONS`."""
    quantiles = options.word("quantiles") if "quantiles" in options.given else None
    return forecast(fit, table, options["setseed"], notes, quantiles)


def write_answer(path: Path, table: Table) -> None:
    write_table(path, table, True, Layout())


def write_report(path: Path, results: Results, title: str | None) -> None:
    from bayesx.output.figures.web_page import web_page  # which imports matplotlib

    write_text(path, web_page(results, title))
