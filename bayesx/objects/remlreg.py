"""remlreg objects: regression by restricted maximum likelihood."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from bayesx.base.errors import BayesXError, counted
from bayesx.base.options import merged
from bayesx.data.table import Table
from bayesx.model.build import Specification, model_options
from bayesx.objects.base import Request, method
from bayesx.objects.console import aligned, cell
from bayesx.objects.regression import FORMULA, FORMULAS, REPORT_OPTIONS, levels_of
from bayesx.objects.storage import rebuilt
from bayesx.objects.summary import FACTORISATIONS, heading
from bayesx.objects.workflow import Workflow
from bayesx.reml.engine import estimate
from bayesx.reml.settings import REML, REML_OPTIONS, Settings
from bayesx.results.estimate_tables import EstimateResults, p_values
from bayesx.results.fit import axis_tags
from bayesx.results.report import Report

_OPTIONS = merged(model_options("reml"), REML_OPTIONS, REPORT_OPTIONS)


class RemlReg(Workflow):
    """Structured additive regression by REML (empirical Bayes)."""

    kind = "remlreg"
    dialect = REML

    @method(FORMULA, condition=True, using="dataset", options=_OPTIONS)
    def regress(self, request: Request) -> None:
        """Estimates a model and writes its result files. `help terms` lists the terms."""
        self._fit(request)

    @method(FORMULAS, condition=True, using="dataset", options=_OPTIONS)
    def mregress(self, request: Request) -> None:
        """Estimates a multi-state model, with an equation for each transition."""
        if request.options["family"] != "multistate":
            remedy = "Add family=multistate, or use regress."
            raise BayesXError("remlreg's mregress is for multi-state models", remedy)
        self._fit(request)

    def _fit(self, request: Request) -> None:
        started, levels = time.monotonic(), levels_of(request.options)
        model = self.model(request, self.specification(request))
        results = EstimateResults(estimate(model, Settings.from_options(request.options)), levels)
        if trouble := results.estimate.trouble:
            self.console.message(
                "WARNING",
                f"{trouble}. The files hold the last values: raise maxit, or simplify the model.",
            )
        lines = self._summary(results, time.monotonic() - started)
        self.publish(request, results, results.estimates(), lines, results.estimate.solution)

    def unpack(self, asked: Specification, table: Table, content: dict[str, Any]) -> Report:
        model = rebuilt(asked, table)
        found = estimate(model, Settings.from_options(asked.options), content)
        return EstimateResults(found, levels_of(asked.options))

    def _summary(self, results: EstimateResults, seconds: float) -> Iterator[str]:
        found, model = results.estimate, results.model
        yield heading(model)
        name = FACTORISATIONS.get(found.system.name, found.system.name)
        steps = counted(found.iterations, "iteration")
        yield f"REML, {steps}; {seconds:.1f} s; factorisation: {name}\n"
        percents = results.levels.percents
        rows: list[list[object]] = [
            ["", "linear effects", "mode", "se", f"{percents[0]:g}%", f"{percents[4]:g}%", "p"]
        ]
        for k, (_, names, summary) in enumerate(results.linear_effects()):
            values = zip(
                summary.mean,
                summary.deviation,
                *summary.quantiles[[0, 4]],
                p_values(summary),
                strict=True,
            )
            prefix = "" if model.common else model.family.prefix(k)
            rows += [
                ["", prefix + name, *(cell(v, 4) for v in own)]
                for name, own in zip(names, values, strict=True)
            ]
        if model.family.timed and len(rows) > 1 + len(model.predictors):
            rows += [[""], ["", "hazard ratios", "mode", "", *rows[0][4:6]]]
            for k, (_, names, summary) in enumerate(results.linear_effects()):
                ratios = np.exp([summary.mean, *summary.quantiles[[0, 4]]]).T
                for name, (mode, *ends) in zip(names[1:], ratios[1:], strict=True):
                    rows.append(
                        [
                            "",
                            model.family.prefix(k) + name,
                            cell(mode, 4),
                            "",
                            *(cell(x, 4) for x in ends),
                        ]
                    )
        if results.effects or model.family.dispersed_by_scale:
            rows += [[""], ["no.", "variances", "variance", "lambda", "df"]]
        for function in results.effects:
            for axis, own in zip(axis_tags(function.term), function.variances, strict=True):
                figures = (
                    cell(value, 4) for value in (own.variance, own.smoothing, function.freedom)
                )
                label = function.label + axis.replace("_", ", along ", 1)
                rows.append([function.number, label, *figures, *["stopped"] * own.stopped])
        if model.family.dispersed_by_scale:
            rows.append(["", "scale", cell(found.scale, 4)])
        yield from aligned(rows, left=2)
        names = ["-2 log-likelihood", "df", "AIC", "BIC", "GCV"]
        yield "\n  " + "   ".join(
            f"{k} {v:.6g}" for k, v in zip(names, found.criteria.values(), strict=False)
        )
