"""What regression objects do with draws."""

from bayesx.base.errors import BayesXError
from bayesx.base.files import FileSet
from bayesx.base.options import Option
from bayesx.objects.base import Request, method
from bayesx.objects.plotting import deliver
from bayesx.objects.workflow import Workflow
from bayesx.plots import options as plot_options
from bayesx.results.diagnostics import autocorrelation_table
from bayesx.results.tables import Results

_MAXLAG = Option("maxlag", "integer", "the largest lag, in stored draws", 250, low=1)


class SampledRegression(Workflow):
    how_to_sample = "Fit it without modeonly."

    def _sampled(self, request: Request) -> Results:
        results = self.fitted(request)
        if not isinstance(results, Results) or results.fit.run is None:
            cause = f"{self.name} holds a posterior mode, and no draws"
            raise BayesXError(cause, self.how_to_sample, request.call.method.span)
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
