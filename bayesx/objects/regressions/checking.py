"""The methods that check a fit, and compare it with others."""

from bayesx.objects.base import ANY_NUMBER, Request, method
from bayesx.objects.plotting import deliver
from bayesx.objects.regressions.questions import Questioned
from bayesx.objects.regressions.regression import Regression
from bayesx.output import checks
from bayesx.output.answers import (
    SIMULATION_SEED,
    WRITING,
)
from bayesx.output.figures.overview import replicate_figure, residual_figure
from bayesx.output.plots import options as plot_options
from bayesx.output.text.comparison import figure_rows


class Checked(Questioned):
    @method("[OTHER ...]", arguments=(0, ANY_NUMBER))
    def compare(self, request: Request) -> None:
        """Shows leave-one-out and WAIC, or for REML AIC and BIC, beside those of other fits."""
        others = (self.workspace.find(name, Regression) for name in request.call.arguments)
        fits, notes = {x.name: x.fitted(request).fit for x in (self, *others)}, list[str]()
        figures = checks.comparison(fits, notes)
        self._tell(notes)
        self.console.table(figure_rows(figures))

    @method("[, options]", options=WRITING)
    def loo(self, request: Request) -> None:
        """Shows leave-one-out, WAIC and DIC with all constants, and writes each row's share."""
        results, notes = self.fitted(request), list[str]()
        figures = checks.predictive_fit(results, self.name, notes)
        self.console.table(figure_rows({self.name: figures}))
        self._tell(notes)
        self.hand_over(request, checks.pointwise_fit(results.fit, self.name, []), "loo.raw")

    @method()
    def diagnostics(self, request: Request) -> None:
        """Shows how well each term mixes, or how the search of another engine has ended."""
        self.console.table(figure_rows(checks.diagnostics(self.fitted(request).fit)))

    @method()
    def notes(self, request: Request) -> None:
        """Shows the notes and warnings of the fit again."""
        if not (notes := self.fitted(request).fit.notes):
            self.console.print("  The fit has no notes.")
        self._tell(notes)

    @method("[, options]", options=(SIMULATION_SEED, *WRITING))
    def residuals(self, request: Request) -> None:
        """Shows and writes the quantile residuals that `plotresiduals` draws."""
        table = checks.residual_table(self.fitted(request).fit, request.options["setseed"])
        self._show_and_write(request, table, "residuals.raw")

    @method("[, options]", options=(*plot_options.COMMON, SIMULATION_SEED))
    def plotresiduals(self, request: Request) -> None:
        """Draws residuals against the predictor, and against normal quantiles."""
        results, seed = self.fitted(request), request.options["setseed"]
        deliver(
            request, lambda on: [residual_figure(on, results, seed)], self.files.path("residuals")
        )

    @method("[, options]", options=(*plot_options.COMMON, SIMULATION_SEED))
    def ppcheck(self, request: Request) -> None:
        """Shows and draws the responses beside responses that are simulated from the fit."""
        results, seed = self.fitted(request), request.options["setseed"]
        self.console.table(figure_rows(checks.predictive_check(results.fit, seed)))
        deliver(
            request, lambda on: [replicate_figure(on, results, seed)], self.files.path("ppcheck")
        )
