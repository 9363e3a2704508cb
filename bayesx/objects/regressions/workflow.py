"""What every regression object does with a fit: predict, check, report, save and load."""

from bayesx.base.errors import BayesXError, StoredFitError, counted
from bayesx.base.notes import Alarm
from bayesx.base.options import Option
from bayesx.base.paths import REPLACE
from bayesx.data.table import Table
from bayesx.language.dialects import DIALECTS
from bayesx.language.hregress.dialect import MCMCREG
from bayesx.objects.base import ANY_NUMBER, Request, method
from bayesx.objects.plotting import deliver
from bayesx.objects.regressions.effect_plots import PlottedRegression
from bayesx.objects.regressions.regression import Regression
from bayesx.output.answers import (
    OUTFILE,
    PREDICT_OPTIONS,
    SIMULATION_SEED,
    SURVIVAL_OPTIONS,
    prediction,
    write_answer,
    write_report,
)
from bayesx.output.archive.storing import load_fit, save_fit
from bayesx.output.figures.centiles import CENTILE_PLOT_OPTIONS, centile_figure
from bayesx.output.figures.overview import overview_figure, replicate_figure, residual_figure
from bayesx.output.figures.survival import SHOWN, survival_figure
from bayesx.output.plots import options as plot_options
from bayesx.output.results import results_of
from bayesx.output.text.comparison import compare
from bayesx.output.text.summary import summary_text
from bayesx.posterior.prediction.centiles import CENTILE_OPTIONS, centiles, shares_below
from bayesx.posterior.prediction.forecast import with_columns
from bayesx.posterior.prediction.profiles import PROFILE_OPTIONS, Profiles


class Workflow(PlottedRegression):
    def _new_rows(self, request: Request) -> Table:
        table = self.dataset(request)
        if not (table := table.take(request.chosen(table))).rows:
            raise BayesXError("no row meets the condition", "Check it.")
        return table

    def _tell(self, notes: list[str]) -> None:
        for note in dict.fromkeys(notes):
            self.console.note(note)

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
        write_answer(path, table)
        self.console.note(f"{counted(table.rows, 'row')} written to {path}")

    @method(
        "[if CONDITION] [, options] using DATASET",
        condition=True,
        using="dataset",
        options=PREDICT_OPTIONS,
    )
    def predict(self, request: Request) -> None:
        """Writes the predictor, the mean and their intervals for each row of a dataset."""
        fit, table, notes = self.fitted(request).fit, self._new_rows(request), list[str]()
        columns = prediction(fit, table, request.options, notes)
        self._tell(notes)
        self.hand_over(request, with_columns(table, columns), "prediction.raw")

    @method(
        "[if CONDITION] [, options] using PROFILES",
        condition=True,
        using="dataset",
        options=SURVIVAL_OPTIONS,
    )
    def survival(self, request: Request) -> None:
        """Writes hazards and survival, or states and incidences, for each row of covariates."""
        profiles = self._profiles(request)
        self.hand_over(request, profiles.table(), "survival.raw")

    @method(
        "[if CONDITION] [, options] using PROFILES",
        condition=True,
        using="dataset",
        options=(*PROFILE_OPTIONS, SHOWN, *plot_options.COMMON, SIMULATION_SEED),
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
        options=(*CENTILE_OPTIONS, *CENTILE_PLOT_OPTIONS),
    )
    def centiles(self, request: Request) -> None:
        """Draws and writes the response's centiles along X. PROFILE holds the other covariates."""
        fit, call, notes = self.fitted(request).fit, request.call, list[str]()
        if call.condition is not None and not call.using:
            remedy = "It chooses the row of other covariates: add using and a dataset."
            raise BayesXError("the if condition has no dataset", remedy, call.method.span)
        profile = self._new_rows(request) if call.using else None
        found = centiles(fit, next(iter(call.arguments), None), profile, request.options, notes)
        self._tell(notes)
        heads = [f"% below, by {found.covariate}", *(f"{100 * x:g}" for x in found.shares)]
        below = shares_below(fit.draws, found)
        self.console.table([heads, *([k, *(f"{100 * x:.1f}" for x in row)] for k, row in below)])
        if self.writes:
            write_answer(path := self.files.path("centiles.raw"), found.table)
            self.console.note(f"{found.table.rows} rows written to {path}")
        deliver(request, lambda on: [centile_figure(on, found)], self.files.path("centiles"))

    @method("[OTHER ...]", arguments=(0, ANY_NUMBER))
    def compare(self, request: Request) -> None:
        """Shows leave-one-out and WAIC, or for REML AIC and BIC, beside those of other fits."""
        others = (self.workspace.find(name, Regression) for name in request.call.arguments)
        fits = {each.name: each.fitted(request).fit for each in (self, *others)}
        compare(fits, self.console.print, self.console.note)

    @method()
    def summary(self, request: Request) -> None:
        """Shows the tables of the fit again."""
        self.console.print(summary_text(self.fitted(request)))

    @method("[, options]", options=plot_options.COMMON)
    def plot(self, request: Request) -> None:
        """Draws every function on one sheet."""
        results = self.fitted(request)
        if not results.effects:
            raise BayesXError("this model has only linear effects", f"Use {self.name}.summary.")
        deliver(request, lambda on: [overview_figure(on, results)], self.files.path("effects"))

    @method("[, options]", options=(*plot_options.COMMON, SIMULATION_SEED))
    def plotresiduals(self, request: Request) -> None:
        """Draws residuals against the predictor, and against normal quantiles."""
        results, seed = self.fitted(request), request.options["setseed"]
        deliver(
            request, lambda on: [residual_figure(on, results, seed)], self.files.path("residuals")
        )

    @method("[, options]", options=(*plot_options.COMMON, SIMULATION_SEED))
    def ppcheck(self, request: Request) -> None:
        """Draws the responses beside responses that are simulated from the fit."""
        results, seed = self.fitted(request), request.options["setseed"]
        deliver(
            request, lambda on: [replicate_figure(on, results, seed)], self.files.path("ppcheck")
        )

    @method(
        "[, options]", options=(OUTFILE, REPLACE, Option("title", "text", "the page's heading"))
    )
    def report(self, request: Request) -> None:
        """Writes one HTML page with the model, its tables, its plots and its diagnostics."""
        results, options, path = (
            self.fitted(request),
            request.options,
            self.files.path("report.html"),
        )
        if options["outfile"]:
            path = self.workspace.paths.for_writing(options.word("outfile"), options["replace"])
        write_report(path, results, options["title"])
        self.console.note(f"report written to {path}")

    @method()
    def writeresults(self, request: Request) -> None:
        """Writes the result files again, to where `outfile` points now."""
        self.files.write(self.fitted(request), self.map_files())
        self.workspace.unwritten.discard(self.name)
        self.console.note(f"results written to {self.files.path('*')}")

    @method("[, replace] using PATH", using="path", options=(REPLACE,))
    def save(self, request: Request) -> None:
        """Stores the fit, with its data and its maps, in one file."""
        fit = self.fitted(request).fit
        save_fit(path := request.destination(), fit)
        self.console.note(f"fit saved as {path}")

    @method("using PATH", using="path")
    def load(self, request: Request) -> None:
        """Reads a fit that `save` has stored."""
        fit = load_fit(path := request.source())
        kind = MCMCREG.object_type if fit.layout else DIALECTS[fit.engine].object_type
        if kind != self.kind:
            raise StoredFitError(
                f"{path} holds the fit of a {kind}", f"Load it into a {kind} object."
            )
        self.results, self.elsewhere = results_of(fit), {}
        self.console.note(f"{self.contents()} read from {path}")
        if fit.legacy and fit.legacy.warning:
            self.console.note(Alarm(fit.legacy.warning))
