"""remlreg objects: regression by restricted maximum likelihood."""

from bayesx.base.options import unlisted
from bayesx.language.dialects import REMLREG
from bayesx.objects.base import Request, method
from bayesx.objects.regressions.regression import FORMULA, FORMULAS
from bayesx.objects.regressions.workflow import Workflow


class RemlReg(Workflow):
    """Structured additive regression by REML (empirical Bayes)."""

    kind = "remlreg"
    dialect = REMLREG
    idle_methods = ("loo",)
    attributes = unlisted(Workflow.attributes, ["iterationsprint"])

    @method(FORMULA, condition=True, using="dataset", options=REMLREG.options)
    def regress(self, request: Request) -> None:
        """Estimates a model and writes its result files. `help terms` lists the terms."""
        self.run(request)

    @method(FORMULAS, condition=True, using="dataset", options=REMLREG.options)
    def mregress(self, request: Request) -> None:
        """Estimates a model with an equation for each parameter, or for each transition."""
        if not request.call.tilde:  # which has another family by default
            self.dialect.require_equations(request.options)
        self.run(request)
