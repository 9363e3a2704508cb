"""What regression objects do with draws."""

from bayesx.base.errors import BayesXError
from bayesx.base.files import replacing
from bayesx.base.options import Option
from bayesx.base.paths import REPLACE
from bayesx.objects.base import Request, method
from bayesx.objects.plotting import deliver
from bayesx.objects.regressions.workflow import Workflow
from bayesx.output.answers import WRITING
from bayesx.output.files.draw_tables import (
    autocorrelation_table,
)
from bayesx.output.labelled import draws_table, inference_data
from bayesx.output.plots import options as plot_options
from bayesx.output.results import Results

_MAXLAG = Option("maxlag", "integer", "Sets the largest lag, in stored draws.", 250, low=1)


class SampledRegression(Workflow):
    how_to_sample = "Fit it without modeonly."

    def _sampled(self, request: Request) -> Results:
        results = self.fitted(request)
        if results.fit.run is None:
            cause = f"{self.name} holds a posterior mode, and no draws"
            raise BayesXError(cause, self.how_to_sample, request.call.method.span)
        return results

    def _lags(self, request: Request) -> int:
        asked, draws = request.options["maxlag"], self._sampled(request).fit.draws.size
        if asked >= draws and "maxlag" in request.options.given:
            self.console.note(f"{draws} draws give only {draws - 1} lags")
        return min(asked, draws - 1)

    @method()
    def getsample(self, request: Request) -> None:
        """Writes the draws of all parameters."""
        paths = self.files.write_samples(self._sampled(request))
        self.console.note(f"draws written to {len(paths)} files, {self.files.path('*_sample.raw')}")

    @method("[, options]", options=WRITING)
    def draws(self, request: Request) -> None:
        """Writes all draws as one table, whose columns name coefficients, regions and groups."""
        self.hand_over(request, draws_table(self._sampled(request)), "draws.raw")

    @method("[, replace] using PATH", using="path", options=(REPLACE,))
    def to_arviz(self, request: Request) -> None:
        """Writes the labelled draws and the log densities as a netCDF file for ArviZ."""
        data, path = inference_data(self._sampled(request), True, None), request.destination()
        with replacing(path) as draft:
            data.to_netcdf(str(draft))
        self.console.note(f"draws written to {path}")

    @method("[, maxlag=N]", options=(_MAXLAG,))
    def autocor(self, request: Request) -> None:
        """Writes the autocorrelations of all parameters."""
        paths = self.files.write_autocorrelations(self._sampled(request), self._lags(request))
        where = paths[0] if len(paths) == 1 else self.files.path("*_autocor.raw")
        self.console.note(f"autocorrelations written to {where}")

    @method("[, options]", options=(_MAXLAG, *plot_options.AUTOCORRELATION))
    def plotautocor(self, request: Request) -> None:
        """Draws the autocorrelations, one panel for each term."""
        from bayesx.output.plots.chains import autocorrelation_pages

        table = autocorrelation_table(self._sampled(request), self._lags(request))
        deliver(request, lambda on: autocorrelation_pages(on, table), self.files.path("autocor"))
