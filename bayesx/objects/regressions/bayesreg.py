"""bayesreg objects: regression by MCMC."""

from bayesx.language.dialects import BAYESREG
from bayesx.objects.base import Request, method
from bayesx.objects.regressions.refitting import RefittingRegression
from bayesx.objects.regressions.regression import FORMULA, FORMULAS


class BayesReg(RefittingRegression):
    """Structured additive regression by Markov chain Monte Carlo."""

    kind = "bayesreg"
    dialect = BAYESREG

    @method(FORMULA, condition=True, using="dataset", options=BAYESREG.options)
    def regress(self, request: Request) -> None:
        """Fits a model and writes its result files. `help terms` lists the terms."""
        self.run(request)

    @method(FORMULAS, condition=True, using="dataset", options=BAYESREG.options)
    def mregress(self, request: Request) -> None:
        """Fits an equation for each parameter, transition, or category but the reference."""
        self.run(request)
