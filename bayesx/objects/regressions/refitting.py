"""What the objects that run Markov chains do by fitting again."""

from bayesx.base.options import Option
from bayesx.base.paths import REPLACE
from bayesx.base.tasks import CORES, Workers
from bayesx.data.table import Table
from bayesx.objects.base import Request, method
from bayesx.objects.regressions.sampled import SampledRegression
from bayesx.output.answers import OUTFILE
from bayesx.output.text.tables import cell
from bayesx.posterior.checks.validation import folds_by, random_folds, scores

_FOLD_OPTIONS = (
    Option("folds", "integer", "number of random folds", 10, low=2, high=1000),
    Option("by", "variable", "a variable of the model: each of its values is a fold"),
    Option("setseed", "integer", "seed of the folds", 0, low=0),
    CORES,
    OUTFILE,
    REPLACE,
)


class RefittingRegression(SampledRegression):
    @method("[, options]", options=_FOLD_OPTIONS)
    def crossvalidate(self, request: Request) -> None:
        """Fits the model again without each fold of the rows, and scores its predictions."""
        from bayesx.inference.mcmc.chains import cross_validate

        fit, options = self._sampled(request).fit, request.options
        folds = random_folds(fit.model, options["folds"], options["setseed"])
        if options["by"]:
            options.forbid(["folds", "setseed"], "with by")
            folds = folds_by(fit.model, options.word("by"))
        workers = Workers(self.workspace.executor, options["cores"])
        densities, means = cross_validate(fit, folds, workers)
        figures = scores(fit.model, densities, means)
        self.console.table(
            [["folds", *figures], [len(set(folds)), *map(cell, figures.values())]], left=0
        )
        table = Table(
            {"fold": (folds + 1).astype(float), "elpd": densities, "mu": means}, len(folds)
        )
        self.hand_over(request, table, "crossvalidation.raw")
