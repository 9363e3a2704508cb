"""The checks of a Fit, as data."""

import pandas as pd

from bayesx.api.frames import answer_frame
from bayesx.api.held import HeldFit
from bayesx.base.errors import BayesXError
from bayesx.base.names import numbered_apart
from bayesx.output import checks
from bayesx.output.answers import SIMULATION_SEED
from bayesx.output.labelled import labelled_draws
from bayesx.posterior.smooth_tests import smooth_tests


class FitChecks(HeldFit):
    def tests(self) -> pd.DataFrame:
        """Returns, for a fit by REML, a test of each curve and surface against no effect."""
        if self._fit.optimum is None:
            raise BayesXError("only a fit by REML has tests", 'Fit it with method="reml".')
        with self._asking("tests", (), {}):
            found = smooth_tests(self._fit)
        labels, columns = [each.effect.label for each in found], ["df", "ref_df", "chi2", "p"]
        return pd.DataFrame([each[1:] for each in found], numbered_apart(labels), columns)

    def residuals(self, *, setseed: int = 0) -> pd.DataFrame:
        """Returns quantile residuals, which are standard normal if the model holds.

        Each `residual` sets a response against a prediction made without its row, whose predictor
        is `linpred`. Ties are broken at random. The index is that of the fitted rows in the data;
        under frequency weights a row comes once for each of its observations.
        """
        with self._asking("residuals", [SIMULATION_SEED], {"setseed": setseed}) as (asked, _):
            return self._by_row(checks.residual_table(self._fit, asked["setseed"]))

    def diagnostics(self, *, each_parameter: bool = False) -> pd.DataFrame:
        """Returns how well the chains mix: `rhat`, `ess_bulk`, `ess_tail` and `mcse`.

        There is a row for each term, with its worst figures and `mcse` in standard deviations.
        `each_parameter` gives one for every parameter, with the `mcse` of its mean. A fit by REML
        or by Laplace's approximation has one row, on how its search has ended.
        """
        with self._asking("diagnostics", (), {}):
            figures = checks.diagnostics(self._fit)
            if not each_parameter:
                return pd.DataFrame.from_dict(figures, orient="index")
            if not self._fit.worst:
                raise BayesXError("this fit has no chains", "Leave each_parameter out.")
            labels = {each.name: each.labels for each in labelled_draws(self._results)}
            tables = {
                x.name: pd.DataFrame(self._results.diagnostics(x), labels[x.name], checks.MIXING)
                for x in self._results.named_draws()
            }
            return pd.concat(tables, names=["draws", "label"])

    def loo(self, *, pointwise: bool = False) -> pd.Series | pd.DataFrame:
        """Returns leave-one-out cross-validation by importance sampling, with WAIC and DIC.

        The entries are `elpd_loo` with its `se`, `p_loo`, `waic`, `largest_k`, `dic` and `pd`. All
        have the constants of the density. `pointwise` gives a table of the fitted rows, with
        `elpd_loo`, `p_loo` and `pareto_k`. Rows whose k is above 0.7 give a warning.
        """
        with self._asking("loo", (), {}) as (_, notes):
            if pointwise:
                return self._by_row(checks.pointwise_fit(self._fit, "fit", notes))
            return pd.Series(checks.predictive_fit(self._results, "fit", notes))

    def crossvalidate(
        self, *, pointwise: bool = False, **options: object
    ) -> pd.Series | pd.DataFrame:
        """Fits the model again without each fold of the rows, and scores its predictions.

        The options are `folds` (10); or `by`, a variable of the model whose values are the folds;
        `setseed` and `cores`. `pointwise` gives each row's fold, log density and mean.
        """
        with self._asking("crossvalidate", checks.FOLD_OPTIONS, options) as (asked, _):
            figures, rows = checks.cross_validation(self._fit, asked, None)
        if pointwise:
            return answer_frame(rows).set_axis(self._row_labels(self._fit.model.row_numbers))
        return pd.Series(figures)

    def ppcheck(self, *, setseed: int = 0) -> pd.DataFrame:
        """Returns statistics of the responses beside those of 200 replicates from the fit.

        Each row has the `observed` value, the replicates' quantiles, and `p_above`, the share of
        them above it. A share near 0 or 1 marks something that the model misses.
        """
        with self._asking("ppcheck", [SIMULATION_SEED], {"setseed": setseed}) as (asked, _):
            figures = checks.predictive_check(self._fit, asked["setseed"])
        return pd.DataFrame.from_dict(figures, orient="index")
