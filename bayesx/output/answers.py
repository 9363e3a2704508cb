"""The questions that both doors put to a fit: their options, and their answers as tables."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.errors import BayesXError, Word
from bayesx.base.files import write_text
from bayesx.base.options import Option, Options
from bayesx.base.paths import REPLACE
from bayesx.data.layout import Layout
from bayesx.data.table import Table
from bayesx.data.writing import write_table
from bayesx.model.model import Model
from bayesx.output.results import Results
from bayesx.posterior.effects import Effect
from bayesx.posterior.fit import FittedModel
from bayesx.posterior.parts import Summand
from bayesx.posterior.prediction.contrasts import CONTRAST_OPTIONS, Contrasts
from bayesx.posterior.prediction.exclusion import excluded_parts
from bayesx.posterior.prediction.forecast import forecast, forecast_draws
from bayesx.posterior.prediction.functions import function_table
from bayesx.posterior.prediction.grids import GRID_OPTIONS, PredictionGrid, prediction_grid
from bayesx.posterior.prediction.profiles import PROFILE_OPTIONS
from bayesx.posterior.prediction.quantities import Quantities
from bayesx.posterior.prediction.risks import RISK_OPTIONS, Risks, risks

OUTFILE = Option("outfile", "path", "Says where to write. The default is beside the result files.")
SIMULATION_SEED = Option(
    "setseed", "integer", "Seeds the random numbers of what is simulated.", 0, low=0
)
EXCLUDE = Option("exclude", "text", 'Lists terms or variables to leave out, as in "offset county".')
QUANTILES = Option(
    "quantiles", "text", 'Adds these quantiles of a new response, as in "0.03 0.97".'
)
_EXCEED = Option(
    "exceed",
    "number",
    "Adds p_exceed, the posterior probability that the mean is above this value.",
)
_KIND = Option(
    "kind",
    "text",
    "Chooses linpred, the mean mu, a new response y, or another column of predict.",
    "mu",
)

WRITING = (OUTFILE, REPLACE)
PREDICT_OPTIONS = (*WRITING, SIMULATION_SEED, QUANTILES, EXCLUDE, _EXCEED)
PREDICT_DRAWS_OPTIONS = (_KIND, EXCLUDE, SIMULATION_SEED)
CONTRAST_QUESTION = (*CONTRAST_OPTIONS, EXCLUDE, SIMULATION_SEED)
RISK_QUESTION = (*RISK_OPTIONS, EXCLUDE, SIMULATION_SEED)
GRID_QUESTION = (*GRID_OPTIONS, EXCLUDE, SIMULATION_SEED)
SURVIVAL_OPTIONS = (*PROFILE_OPTIONS, *WRITING, SIMULATION_SEED)
REPORT_OPTIONS = (
    Option("title", "text", "Sets the page's heading."),
    Option(
        "time",
        "variable",
        "Names the time along which the residuals' autocorrelation is checked. By default it "
        "is guessed.",
    ),
)


def _given(options: Options, name: str) -> Word | None:
    return options.word(name) if name in options.given else None


def _excluded(fit: FittedModel, options: Options, notes: list[str]) -> frozenset[Summand]:
    return excluded_parts(fit.model, _given(options, "exclude"), notes)


def _quantities(fit: FittedModel, table: Table, options: Options, notes: list[str]) -> Quantities:
    return Quantities(fit, table, options["setseed"], notes, _excluded(fit, options, notes))


def prediction(
    fit: FittedModel, table: Table, options: Options, notes: list[str]
) -> dict[str, Floats]:
    """Returns the columns that `predict` adds."""
    asked = _quantities(fit, table, options, notes)
    return forecast(asked, _given(options, "quantiles"), options["exceed"])


def prediction_draws(
    fit: FittedModel, table: Table, options: Options, notes: list[str]
) -> dict[str, Floats]:
    """Returns each quantity's draws, by row and draw."""
    return forecast_draws(_quantities(fit, table, options, notes), options.word("kind"))


def contrast(fit: FittedModel, a: Table, b: Table, options: Options, notes: list[str]) -> Table:
    return Contrasts(fit, (a, b), options, _excluded(fit, options, notes), notes).table()


def region_risks(fit: FittedModel, rows: Table | None, options: Options, notes: list[str]) -> Risks:
    return risks(fit, rows, options, _excluded(fit, options, notes), notes)


def grid_of(
    fit: FittedModel, along: Sequence[Word], rows: Table | None, options: Options, notes: list[str]
) -> PredictionGrid:
    return prediction_grid(fit, along, rows, options, _excluded(fit, options, notes), notes)


def sole_covariate(model: Model, effect: Effect) -> str:
    """Returns the variable of the data whose values a plain list for `at` holds."""
    if len(names := model.origins(effect.term.covariates)) != 1:
        remedy = f"Give a table of {' and '.join(names)}." if names else "Leave at out."
        raise BayesXError(f"{effect.label} is no function of one covariate", remedy)
    return names[0]


def effect_table(
    fit: FittedModel, effects: Sequence[Effect], at: Table | None, notes: list[str]
) -> Table:
    """Returns the functions one below the other."""
    tables = [function_table(fit, effect, at, notes) for effect in effects]
    first = tables[0]
    columns = {name: np.concatenate([x.columns[name] for x in tables]) for name in first.columns}
    return Table(columns, sum(each.rows for each in tables), first.labels, first.kinds)


def write_answer(path: Path, table: Table) -> None:
    write_table(path, table, True, Layout())


def write_report(path: Path, results: Results, options: Options) -> None:
    from bayesx.output.report.document import report_page  # which imports matplotlib

    write_text(path, report_page(results, options["title"], _given(options, "time")))
