"""The methods that ask a fit for predictions, contrasts, risks and curves."""

import numpy as np

from bayesx.base.errors import BayesXError, Word, counted
from bayesx.base.options import Option
from bayesx.data import dates
from bayesx.data.table import Column, Table, text_column
from bayesx.data.text_format import NUMBER
from bayesx.model.model import Model
from bayesx.objects.base import Request, method
from bayesx.objects.datasets.dataset import Dataset
from bayesx.objects.plotting import deliver
from bayesx.objects.regressions.effect_plots import PlottedRegression
from bayesx.output import answers
from bayesx.output.figures.centiles import centile_figure
from bayesx.output.figures.predictions import prediction_figure
from bayesx.output.figures.risks import risk_figure
from bayesx.output.figures.survival import SHOWN, survival_figure
from bayesx.output.plots import options as plot_options
from bayesx.output.text.tables import cell
from bayesx.posterior.effects import Effect
from bayesx.posterior.prediction.centiles import CENTILE_OPTIONS, centiles, shares_below
from bayesx.posterior.prediction.forecast import with_columns
from bayesx.posterior.prediction.profiles import PROFILE_OPTIONS, Profiles
from bayesx.posterior.prediction.risks import Risks

_AT = Option("at", "text", 'Lists values of the covariate, as in "20 40 60".')
_ROWS_SHOWN = 20


class Questioned(PlottedRegression):
    def _new_rows(self, request: Request) -> Table:
        table = self.dataset(request)
        if not (table := table.take(request.chosen(table))).rows:
            raise BayesXError("no row meets the condition", "Check it.")
        return table

    def _tell(self, notes: list[str]) -> None:
        for note in dict.fromkeys(notes):
            self.console.note(note)

    def _rows_if_any(self, request: Request) -> Table | None:
        call = request.call
        if call.condition is not None and not call.using:
            remedy = "It chooses rows of new data: add using and a dataset."
            raise BayesXError("the if condition has no dataset", remedy, call.method.span)
        return self._new_rows(request) if call.using else None

    def _show_and_write(self, request: Request, table: Table, name: str) -> None:
        shown = table.take(np.arange(min(table.rows, _ROWS_SHOWN)))
        cells = zip(*map(shown.shown, shown.columns), strict=True)
        self.console.table([list(shown.columns), *([cell(x, 5) for x in row] for row in cells)], 0)
        if table.rows > shown.rows:
            self.console.print(f"  and {counted(table.rows - shown.rows, 'more row')}")
        self.hand_over(request, table, name)

    def _profiles(self, request: Request) -> Profiles:
        fit, notes = self.fitted(request).fit, list[str]()
        profiles = Profiles(fit, self._new_rows(request), request.options, notes)
        self._tell(notes)
        return profiles

    def hand_over(self, request: Request, table: Table, name: str) -> None:
        """Writes a table to `outfile`, or else to a result file."""
        options = request.options
        if options["outfile"]:
            path = self.workspace.paths.for_writing(options.word("outfile"), options["replace"])
        elif self.writes:
            path = self.files.path(name)
        else:
            return
        answers.write_answer(path, table)
        self.console.note(f"{counted(table.rows, 'row')} written to {path}")

    @method(
        "[if CONDITION] [, options] using DATASET",
        condition=True,
        using="dataset",
        options=answers.PREDICT_OPTIONS,
    )
    def predict(self, request: Request) -> None:
        """Writes the predictor, the mean and their intervals for each row of a dataset."""
        fit, table, notes = self.fitted(request).fit, self._new_rows(request), list[str]()
        columns = answers.prediction(fit, table, request.options, notes)
        self._tell(notes)
        self.hand_over(request, with_columns(table, columns), "prediction.raw")

    @method(
        "[if CONDITION] [, options] using PROFILES",
        condition=True,
        using="dataset",
        options=answers.SURVIVAL_OPTIONS,
    )
    def survival(self, request: Request) -> None:
        """Writes hazards and survival, or states and incidences, for each row of covariates."""
        profiles = self._profiles(request)
        self.hand_over(request, profiles.table(), "survival.raw")

    @method(
        "[if CONDITION] [, options] using PROFILES",
        condition=True,
        using="dataset",
        options=(*PROFILE_OPTIONS, SHOWN, *plot_options.COMMON, answers.SIMULATION_SEED),
    )
    def plotsurvival(self, request: Request) -> None:
        """Draws what `survival` writes."""
        profiles = self._profiles(request)
        deliver(request, lambda on: [survival_figure(on, profiles)], self.files.path("survival"))

    @method(
        "[X] [if CONDITION] [, options] [using PROFILE]",
        arguments=(0, 1),
        condition=True,
        using="dataset or nothing",
        options=(*CENTILE_OPTIONS, *plot_options.PREDICTION),
    )
    def centiles(self, request: Request) -> None:
        """Draws and writes the response's centiles along X. PROFILE holds the other covariates."""
        fit, call, notes = self.fitted(request).fit, request.call, list[str]()
        profile = self._rows_if_any(request)
        found = centiles(fit, next(iter(call.arguments), None), profile, request.options, notes)
        self._tell(notes)
        heads = [f"% below, by {found.covariate}", *(f"{100 * x:g}" for x in found.shares)]
        below = shares_below(fit.draws, found)
        self.console.table([heads, *([k, *(f"{100 * x:.1f}" for x in row)] for k, row in below)])
        if self.writes:
            answers.write_answer(path := self.files.path("centiles.raw"), found.table)
            self.console.note(f"{found.table.rows} rows written to {path}")
        deliver(request, lambda on: [centile_figure(on, found)], self.files.path("centiles"))

    @method(
        "[if CONDITION] [, options] using DATASET",
        condition=True,
        using="dataset",
        options=(*answers.PREDICT_DRAWS_OPTIONS, *answers.WRITING),
    )
    def predict_draws(self, request: Request) -> None:
        """Writes draws of a prediction, with a line for each draw and a column for each row."""
        fit, table, notes = self.fitted(request).fit, self._new_rows(request), list[str]()
        found = answers.prediction_draws(fit, table, request.options, notes)
        self._tell(notes)
        columns = {f"{k}_{i}": x for k, own in found.items() for i, x in enumerate(own, 1)}
        count = len(next(iter(columns.values())))
        self.hand_over(request, Table(columns, count), "prediction_draws.raw")

    @method(
        "DATASET_A DATASET_B [, options]",
        arguments=(2, 2),
        options=(*answers.CONTRAST_QUESTION, *answers.WRITING),
    )
    def contrast(self, request: Request) -> None:
        """Compares the predictions for two datasets, row by row or on average: A less B."""
        fit, notes = self.fitted(request).fit, list[str]()
        a, b = (self.workspace.find(x, Dataset).filled(x) for x in request.call.arguments)
        table = answers.contrast(fit, a, b, request.options, notes)
        self._tell(notes)
        self._show_and_write(request, table, "contrast.raw")

    @method(
        "TERM [if CONDITION] [, options] [using DATASET]",
        arguments=(1, 1),
        condition=True,
        using="dataset or nothing",
        options=(_AT, *answers.WRITING),
    )
    def effect(self, request: Request) -> None:
        """Shows a function at its own points, at some values, or at the rows of a dataset."""
        results, options, notes = self.fitted(request), request.options, list[str]()
        effects, at = results.effects_named(request.call.arguments[0]), self._rows_if_any(request)
        if at is not None:
            options.forbid(["at"], "with using")
        elif options["at"]:
            at = _values_of(results.model, effects[0], options.word("at"))
        table = answers.effect_table(results.fit, effects, at, notes)
        self._tell(notes)
        self._show_and_write(request, table, f"{results.whole_stem(effects[0])}_at.raw")

    def _risks(self, request: Request) -> Risks:
        fit, notes = self.fitted(request).fit, list[str]()
        found = answers.region_risks(fit, self._rows_if_any(request), request.options, notes)
        self._tell(notes)
        return found

    @method(
        "[if CONDITION] [, options] [using DATASET]",
        condition=True,
        using="dataset or nothing",
        options=(*answers.RISK_QUESTION, *answers.WRITING),
    )
    def risk(self, request: Request) -> None:
        """Shows each region's total risk, from all terms, and the chance that it is high."""
        self._show_and_write(request, self._risks(request).table, "risk.raw")

    @method(
        "[if CONDITION] [, options] [using DATASET]",
        condition=True,
        using="dataset or nothing",
        options=(*answers.RISK_QUESTION, *plot_options.RISK_MAP),
    )
    def plotrisk(self, request: Request) -> None:
        """Maps what `risk` shows."""
        found = self._risks(request)
        deliver(request, lambda on: [risk_figure(on, found)], self.files.path("risk"))

    @method(
        "[X [Y]] [if CONDITION] [, options] [using DATASET]",
        arguments=(0, 2),
        condition=True,
        using="dataset or nothing",
        options=(*answers.GRID_QUESTION, *plot_options.PREDICTION),
    )
    def plotprediction(self, request: Request) -> None:
        """Draws the mean with its uncertainty. DATASET is a grid, or a row of covariates."""
        fit, rows, notes = self.fitted(request).fit, self._rows_if_any(request), list[str]()
        grid = answers.grid_of(fit, request.call.arguments, rows, request.options, notes)
        self._tell(notes)
        deliver(request, lambda on: [prediction_figure(on, grid)], self.files.path("prediction"))


def _values_of(model: Model, effect: Effect, word: Word) -> Table:
    """Reads the option `at` as numbers, dates or labels of the function's one covariate."""
    name, texts = answers.sole_covariate(model, effect), word.text.replace(",", " ").split()
    if name in model.labels:
        return Table.of({name: text_column(texts)}, len(texts))
    values = [float(x) if NUMBER.fullmatch(x) else dates.days(x) for x in texts]
    if not values or None in values:
        remedy = 'Give numbers or dates, as in at="1 2.5 4".'
        raise BayesXError(f"at cannot be '{word.text}'", remedy, word.span)
    return Table.of({name: Column(np.array(values, float), (), model.kinds.get(name))}, len(texts))
