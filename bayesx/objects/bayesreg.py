"""bayesreg objects: regression by MCMC."""

import time
from dataclasses import replace

from bayesx.base.errors import BayesXError
from bayesx.base.options import Option, Options, flag
from bayesx.mcmc.settings import MCMC, SAMPLER_OPTIONS, Settings
from bayesx.model.build import Specification, model_options
from bayesx.model.model import Model
from bayesx.objects.base import Request, method
from bayesx.objects.regression import FORMULA, FORMULAS, REPORT_OPTIONS, levels_of
from bayesx.objects.sampled import SampledRegression
from bayesx.objects.summary import summary_lines
from bayesx.reml.hybrid import with_reml_variances
from bayesx.results.tables import Results

_PREDICTION_OPTIONS = (
    flag("predict", "write fitted values and leverages; compute the deviance, pD and DIC"),
    flag("predictmu", "as predict, and write the quantiles of every row's mean"),
    Option("predictuntil", "integer", "predictmu covers only so many rows", low=1),
)
_FIT_OPTIONS = (*model_options("mcmc"), *SAMPLER_OPTIONS, *REPORT_OPTIONS, *_PREDICTION_OPTIONS)


class BayesReg(SampledRegression):
    """Structured additive regression by Markov chain Monte Carlo."""

    kind = "bayesreg"
    dialect = MCMC
    unsupported_methods = ("hregress",)

    @method(
        FORMULA,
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
        FORMULAS,
        condition=True,
        using="dataset",
        options=_FIT_OPTIONS,
    )
    def mregress(self, request: Request) -> None:
        """Fits an equation for each transition, or for each category but the reference."""
        self._fit(request)

    def _fit(self, request: Request) -> None:
        options, started = request.options, time.monotonic()
        settings, levels = Settings.from_options(options, self.seed(options)), levels_of(options)
        asked = self.specification(request)
        model = self.model(request, asked)
        mean_rows = _mean_rows(options, len(model.response))
        if options["variances"] == "reml":
            model = self._hybrid(request, asked, model)

        from bayesx.mcmc.engine import fit_model

        with self.console.progress(settings.iterations, self.settings["iterationsprint"]) as done:
            fit = fit_model(model, settings, done)
        results = Results(fit, levels, options["predict"] or options["predictmu"], mean_rows)
        self.publish(request, results, results.estimates())
        for note in fit.notes:
            self.console.note(note)
        for warning in results.warnings():
            self.console.message("WARNING", warning)
        seconds = time.monotonic() - started
        self.console.print("\n".join(summary_lines(self.name, results, self.path("*"), seconds)))

    def _hybrid(self, request: Request, asked: Specification, model: Model) -> Model:
        if "reml" not in model.family.methods:
            cause = f"there is no REML for family={model.family.name}"
            raise BayesXError(cause, "Leave variances=reml out.", asked.options.span("variances"))
        twin = model
        if model.family.ordered:  # REML has a predictor for each threshold
            twin = self.model(request, replace(asked, dialect=replace(MCMC, method="reml")), True)
        model, trouble = with_reml_variances(model, twin)
        if trouble:
            self.console.message("WARNING", f"in REML, {trouble}. Look at the model with remlreg.")
        return model


def _mean_rows(options: Options, rows: int) -> int:
    if not options["predictmu"]:
        options.forbid(["predictuntil"], "without predictmu")
        return 0
    return min(options["predictuntil"] or rows, rows)
