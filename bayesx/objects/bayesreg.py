"""bayesreg objects: regression by MCMC."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from bayesx.base.errors import BayesXError
from bayesx.base.files import FileSet, prepare_folder
from bayesx.base.options import Option, Options, flag
from bayesx.mcmc.settings import SAMPLER_OPTIONS, TERM_OPTIONS, Settings
from bayesx.model.build import MODEL_OPTIONS, Specification, build_model
from bayesx.model.model import Model
from bayesx.model.terms.term import Sources
from bayesx.objects.base import Request, method
from bayesx.objects.dataset import Dataset
from bayesx.objects.graphics_script import graphics_script
from bayesx.objects.map import Map
from bayesx.objects.plotting import deliver
from bayesx.objects.regression import Regression
from bayesx.objects.summary import summary_lines
from bayesx.plots import options as plot_options
from bayesx.results.diagnostics import autocorrelation_table
from bayesx.results.summaries import Levels
from bayesx.results.tables import Results

_RESULT_OPTIONS = (
    Option("level1", "number", "level of the first credible interval", 95, 0, 100, exclusive=True),
    Option("level2", "number", "level of the second credible interval", 80, 0, 100, exclusive=True),
    flag("predict", "write fitted values and leverages; compute the deviance, pD and DIC"),
    flag("predictmu", "as predict, and write the quantiles of every row's mean"),
    Option("predictuntil", "integer", "predictmu covers only so many rows", low=1),
    flag("nographs", "do not write the script _graphics.prg"),
)
_FIT_OPTIONS = (*MODEL_OPTIONS, *SAMPLER_OPTIONS, *_RESULT_OPTIONS)
_MAXLAG = Option("maxlag", "integer", "the largest lag, in stored draws", 250, low=1)


class BayesReg(Regression):
    """Structured additive regression by Markov chain Monte Carlo."""

    kind = "bayesreg"
    unsupported_methods = ("hregress",)

    @method(
        "Y = TERM + ... [weight W] [if CONDITION] [, options] using DATASET",
        condition=True,
        using="dataset",
        options=_FIT_OPTIONS,
    )
    def regress(self, request: Request) -> None:
        """Fits a model and writes its result files. `help terms` lists the terms."""
        if len(equations := request.call.equations) > 1:
            span = equations[1].response.span
            raise BayesXError("regress takes one equation", f"Use {self.name}.mregress.", span)
        self._fit(request)

    @method(
        "Y1 = TERM + ... : Y2 = TERM + ... [weight W] [if CONDITION] [, options] using DATASET",
        condition=True,
        using="dataset",
        options=_FIT_OPTIONS,
    )
    def mregress(self, request: Request) -> None:
        """Fits a multinomial model with an equation for each category but the reference."""
        self._fit(request)

    def _fit(self, request: Request) -> None:
        options, started = request.options, time.monotonic()
        settings = self._settings(options)
        levels = _levels(options)
        model = self._model(request)
        mean_rows = _mean_rows(options, len(model.response))
        prepare_folder(self.prefix.parent)

        from bayesx.mcmc.engine import fit_model

        with self.console.progress(settings.iterations, self.settings["iterationsprint"]) as done:
            fit = fit_model(model, settings, done)
        results = Results(fit, levels, options["predict"] or options["predictmu"], mean_rows)
        with self._keeping(results), FileSet() as files:
            self.write(results.estimates(), files)
            if not options["nographs"]:
                sources = {id(m.regions): m.source for m in self.workspace.of_kind(Map).values()}
                with files.draft(self.path("graphics.prg")) as draft:
                    draft.write_text(graphics_script(results, self.path, sources), encoding="utf-8")
        for note in fit.notes:
            self.console.note(note)
        for warning in results.warnings():
            self.console.message("WARNING", warning)
        seconds = time.monotonic() - started
        self.console.print("\n".join(summary_lines(self.name, results, self.path("*"), seconds)))

    @contextmanager
    def _keeping(self, results: Results) -> Iterator[None]:
        """Keeps the fit even if its files cannot be written, but not if the user interrupts."""
        try:
            yield
        except BayesXError as error:
            self.results = results
            error.remedy += (
                f" The fit is kept: set {self.name}.outfile, then use getsample or plot."
            )
            raise
        self.results = results

    def _settings(self, options: Options) -> Settings:
        settings = Settings.from_options(options)
        if options["setseed"] is None and self.workspace.seeded:
            return replace(settings, seed=int(self.workspace.rng.integers(10**9)))
        return settings

    def _model(self, request: Request) -> Model:
        call, options = request.call, request.options
        table = self.workspace.find(request.using, Dataset).filled(request.using)
        maps = {name: m.regions for name, m in self.workspace.of_kind(Map).items() if m.regions}
        tables = {name: d.table for name, d in self.workspace.of_kind(Dataset).items()}
        notes: list[str] = []
        chosen = request.chosen(table)
        asked = Specification(
            call.equations, call.weight, options, Sources(maps, tables), TERM_OPTIONS
        )
        model = build_model(asked, table, chosen, notes)
        for note in notes:
            self.console.note(note)
        return model

    def _sampled(self, request: Request) -> Results:
        results = self.fitted(request)
        if results.fit.run is None:
            cause = f"{self.name} holds a posterior mode, and no draws"
            raise BayesXError(cause, "Fit it without modeonly.", request.call.method.span)
        return results

    def _lags(self, request: Request) -> int:
        asked, draws = request.options["maxlag"], self._sampled(request).fit.size
        if asked >= draws and "maxlag" in request.options.given:
            self.console.note(f"{draws} draws give only {draws - 1} lags")
        return min(asked, draws - 1)

    @method()
    def getsample(self, request: Request) -> None:
        """Writes the draws of all parameters."""
        with FileSet() as files:
            self.write(self._sampled(request).samples(), files)
        self.console.note(f"draws written to {len(files.paths)} files, {self.path('*_sample.raw')}")

    @method("[, maxlag=N]", options=(_MAXLAG,))
    def autocor(self, request: Request) -> None:
        """Writes the autocorrelations of all parameters."""
        with FileSet() as files:
            self.write(self._sampled(request).autocorrelations(self._lags(request)), files)
        self.console.note(f"autocorrelations written to {files.paths[0]}")

    @method("[, options]", options=(_MAXLAG, *plot_options.AUTOCORRELATION))
    def plotautocor(self, request: Request) -> None:
        """Draws the autocorrelations, one panel for each term."""
        from bayesx.plots.chains import autocorrelation_pages

        table = autocorrelation_table(self._sampled(request).fit, self._lags(request))
        deliver(request, lambda on: autocorrelation_pages(on, table), self.path("autocor"))


def _levels(options: Options) -> Levels:
    if options["level1"] == options["level2"]:
        span = options.span("level1") or options.span("level2")
        cause = f"level1 and level2 are both {options['level1']:g}"
        raise BayesXError(cause, "Set both, to different levels.", span)
    return Levels(options["level1"], options["level2"])


def _mean_rows(options: Options, rows: int) -> int:
    if not options["predictmu"]:
        options.forbid(["predictuntil"], "without predictmu")
        return 0
    return min(options["predictuntil"] or rows, rows)
