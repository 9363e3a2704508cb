"""stepwisereg objects: selection of terms and of their smoothness."""

from bayesx.language.dialects import STEPWISEREG
from bayesx.objects.base import Request, method
from bayesx.objects.regressions.regression import FORMULA
from bayesx.objects.regressions.sampled import SampledRegression


class StepwiseReg(SampledRegression):
    """Structured additive regression with selection of terms and smoothness."""

    kind = "stepwisereg"
    dialect = STEPWISEREG
    unsupported_methods = ("mregress",)
    idle_methods = ("survival", "plotsurvival")
    how_to_sample = "Fit it with CI=MCMCselect or CI=MCMCbootstrap."

    @method(FORMULA, condition=True, using="dataset", options=STEPWISEREG.options)
    def regress(self, request: Request) -> None:
        """Selects a model and writes its result files. `help terms` lists the terms."""
        self.run(request)
