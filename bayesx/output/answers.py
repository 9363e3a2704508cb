"""The options of the questions that both doors put to a fit, and the files of the answers."""

from pathlib import Path

from bayesx.base.files import write_text
from bayesx.base.options import Option
from bayesx.base.paths import REPLACE
from bayesx.data.layout import Layout
from bayesx.data.table import Table
from bayesx.data.writing import write_table
from bayesx.output.results import Results
from bayesx.posterior.prediction.profiles import PROFILE_OPTIONS

OUTFILE = Option("outfile", "path", "where to write; else beside the result files")
SIMULATION_SEED = Option("setseed", "integer", "seed of what is simulated", 0, low=0)
PREDICT_OPTIONS = (OUTFILE, REPLACE, SIMULATION_SEED)
SURVIVAL_OPTIONS = (*PROFILE_OPTIONS, *PREDICT_OPTIONS)


def write_answer(path: Path, table: Table) -> None:
    write_table(path, table, True, Layout())


def write_report(path: Path, results: Results, title: str | None) -> None:
    from bayesx.output.figures.web_page import web_page  # which imports matplotlib

    write_text(path, web_page(results, title))
