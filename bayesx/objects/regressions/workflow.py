"""What every regression object does with a fit as a whole: show, report, save and load it."""

from bayesx.base.errors import BayesXError, StoredFitError
from bayesx.base.notes import Alarm
from bayesx.base.paths import REPLACE
from bayesx.language.dialects import DIALECTS
from bayesx.language.hregress.dialect import MCMCREG
from bayesx.objects.base import Request, method
from bayesx.objects.plotting import deliver
from bayesx.objects.regressions.checking import Checked
from bayesx.output.answers import (
    OUTFILE,
    REPORT_OPTIONS,
    write_report,
)
from bayesx.output.archive.storing import load_fit, save_fit
from bayesx.output.figures.overview import overview_figure
from bayesx.output.plots import options as plot_options
from bayesx.output.results import results_of
from bayesx.output.text.summary import summary_text


class Workflow(Checked):
    @method()
    def summary(self, request: Request) -> None:
        """Shows the tables of the fit again."""
        self.console.print(summary_text(self.fitted(request)))

    @method()
    def statement(self, request: Request) -> None:
        """Shows the statement of the fit, with its seed and all that its formula has implied."""
        self.console.print(self.fitted(request).fit.full_statement)

    @method("[, options]", options=plot_options.COMMON)
    def plot(self, request: Request) -> None:
        """Draws every function on one sheet."""
        results = self.fitted(request)
        if not results.effects:
            raise BayesXError("this model has only linear effects", f"Use {self.name}.summary.")
        deliver(request, lambda on: [overview_figure(on, results)], self.files.path("effects"))

    @method("[, options]", options=(OUTFILE, REPLACE, *REPORT_OPTIONS))
    def report(self, request: Request) -> None:
        """Writes one HTML page with the model, its tables, its plots and its diagnostics."""
        results, options, path = (
            self.fitted(request),
            request.options,
            self.files.path("report.html"),
        )
        if options["outfile"]:
            path = self.workspace.paths.for_writing(options.word("outfile"), options["replace"])
        write_report(path, results, options)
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
