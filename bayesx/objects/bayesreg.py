"""bayesreg objects: regression by MCMC."""

import time
from dataclasses import replace
from typing import Any

import numpy as np

from bayesx.base.errors import BayesXError
from bayesx.base.options import Option, Options, flag
from bayesx.base.tasks import CORES, Workers
from bayesx.data.table import Table
from bayesx.mcmc.settings import MCMC, SAMPLER_OPTIONS, Settings
from bayesx.model.build import Specification, model_options
from bayesx.model.model import Model
from bayesx.objects.base import REPLACE, Request, method
from bayesx.objects.checkpoints import Checkpoints
from bayesx.objects.console import cell
from bayesx.objects.regression import FORMULA, FORMULAS, REPORT_OPTIONS, levels_of
from bayesx.objects.sampled import SampledRegression
from bayesx.objects.storage import rebuilt
from bayesx.objects.summary import summary_lines
from bayesx.objects.workflow import OUTFILE
from bayesx.reml.hybrid import held_values, holding, with_reml_variances
from bayesx.results.packing import packed, unpacked
from bayesx.results.report import Report
from bayesx.results.tables import Results
from bayesx.results.validation import scores

_PREDICTION_OPTIONS = (
    flag("predict", "write fitted values and leverages; compute the deviance, pD and DIC"),
    flag("predictmu", "as predict, and write the quantiles of every row's mean"),
    Option("predictuntil", "integer", "predictmu covers only so many rows", low=1),
)
_FOLD_OPTIONS = (
    Option("folds", "integer", "number of random folds", 10, low=2, high=1000),
    Option("by", "variable", "a variable of the model: each of its values is a fold"),
    Option("setseed", "integer", "seed of the folds", 0, low=0),
    CORES,
    OUTFILE,
    REPLACE,
)
_FIT_OPTIONS = (*model_options("mcmc"), *SAMPLER_OPTIONS, *REPORT_OPTIONS, *_PREDICTION_OPTIONS)


class BayesReg(SampledRegression):
    """Structured additive regression by Markov chain Monte Carlo."""

    kind = "bayesreg"
    dialect = MCMC
    unsupported_methods = ("hregress",)

    @method(FORMULA, condition=True, using="dataset", options=_FIT_OPTIONS)
    def regress(self, request: Request) -> None:
        """Fits a model and writes its result files. `help terms` lists the terms."""
        self._fit(request)

    @method(FORMULAS, condition=True, using="dataset", options=_FIT_OPTIONS)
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

        from bayesx.mcmc.chains import fit_chains

        digest = self.recipe_of(request, model).digest(model) if options["checkpoint"] else ""
        checkpoints = Checkpoints(request, digest)
        settings = checkpoints.resumed(settings)
        workers, sweeps = (
            Workers(self.workspace.executor, options["cores"]),
            options["chains"] * settings.iterations,
        )
        with self.console.progress(sweeps, self.settings["iterationsprint"]) as done:
            fit = fit_chains(
                model, settings, checkpoints.of_chains, workers, done, checkpoints.warn
            )
        results = Results(fit, levels, options["predict"] or options["predictmu"], mean_rows)
        for note in fit.notes:
            self.console.note(note)
        for warning in results.warnings():
            self.console.message("WARNING", warning)
        lines, content = (
            summary_lines(results, time.monotonic() - started),
            packed(fit) | {"held": held_values(model)},
        )
        if self.publish(request, results, lines, content):
            checkpoints.remove()

    def unpack(self, asked: Specification, table: Table, content: dict[str, Any]) -> Report:
        options, model = asked.options, rebuilt(asked, table)
        if options["variances"] == "reml":
            model = holding(model, *content["held"])
        predict = options["predict"] or options["predictmu"]
        return Results(
            unpacked(model, content), levels_of(options), predict, _mean_rows(options, table.rows)
        )

    @method("[, options]", options=_FOLD_OPTIONS)
    def crossvalidate(self, request: Request) -> None:
        """Fits the model again without each fold of the rows, and scores its predictions."""
        from bayesx.mcmc.chains import cross_validate

        fit, options = self._sampled(request).fit, request.options
        model, call = fit.model, self.call()
        assert fit.run is not None
        settings = Settings.from_options(self.method_named(call.method).check(call), fit.run.seed)
        folds = (
            np.random.default_rng(options["setseed"]).permutation(len(model.response))
            % options["folds"]
        )
        if options["by"]:
            options.forbid(["folds", "setseed"], "with by")
            folds = np.unique(self.recipe.table[options.word("by")], return_inverse=True)[1]
        workers = Workers(self.workspace.executor, options["cores"])
        densities, means = cross_validate(model, settings, folds, workers)
        figures = scores(model, densities, means)
        self.console.table(
            [["folds", *figures], [len(set(folds)), *map(cell, figures.values())]], left=0
        )
        table = Table({"fold": folds + 1.0, "elpd": densities, "mu": means}, len(folds))
        self.hand_over(request, table, "crossvalidation.raw")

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
