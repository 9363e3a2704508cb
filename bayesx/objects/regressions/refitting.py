"""What the objects that run Markov chains do by fitting again."""

from bayesx.objects.base import Request, method
from bayesx.objects.regressions.sampled import SampledRegression
from bayesx.output.answers import WRITING
from bayesx.output.checks import FOLD_OPTIONS, cross_validation
from bayesx.output.text.tables import cell


class RefittingRegression(SampledRegression):
    @method("[, options]", options=(*FOLD_OPTIONS, *WRITING))
    def crossvalidate(self, request: Request) -> None:
        """Fits the model again without each fold of the rows, and scores its predictions."""
        fit = self._sampled(request).fit
        figures, rows = cross_validation(fit, request.options, self.workspace.executor)
        self.console.table([[*figures], [*map(cell, figures.values())]], left=0)
        self.hand_over(request, rows, "crossvalidation.raw")
