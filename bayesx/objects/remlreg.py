"""remlreg objects: regression by restricted maximum likelihood."""

import time
from typing import Any

from bayesx.base.errors import BayesXError
from bayesx.base.options import merged
from bayesx.data.table import Table
from bayesx.model.build import Specification, model_options
from bayesx.objects.base import Request, method
from bayesx.objects.estimate_summary import summary_lines
from bayesx.objects.regression import FORMULA, FORMULAS, REPORT_OPTIONS, levels_of
from bayesx.objects.storage import rebuilt
from bayesx.objects.workflow import Workflow
from bayesx.reml.engine import estimate
from bayesx.reml.settings import REML, REML_OPTIONS, Settings
from bayesx.results.estimate_tables import EstimateResults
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
            advice = "raise maxit, or simplify" if "maxit" in trouble else "simplify"
            warning = f"{trouble}. The results hold the last values: {advice} the model."
            self.console.message("WARNING", warning)
        lines = summary_lines(results, time.monotonic() - started)
        self.publish(request, results, lines, results.estimate.solution)

    def unpack(self, asked: Specification, table: Table, content: dict[str, Any]) -> Report:
        model = rebuilt(asked, table)
        found = estimate(model, Settings.from_options(asked.options), content)
        return EstimateResults(found, levels_of(asked.options))
