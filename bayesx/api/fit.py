"""What a fit offers in Python."""

import os
from pathlib import Path
from typing import Any

import pandas as pd

from bayesx.api.calls import python_call, word_of
from bayesx.api.checks import FitChecks
from bayesx.api.figures import FitFigures
from bayesx.base.arrays import Floats
from bayesx.base.errors import BayesXError
from bayesx.base.names import numbered_apart
from bayesx.base.paths import Paths
from bayesx.output.answers import REPORT_OPTIONS, write_report
from bayesx.output.archive.storing import save_fit
from bayesx.output.files.writing import ResultFiles
from bayesx.output.labelled import inference_data
from bayesx.output.report.tables import notebook_view
from bayesx.output.text.summary import summary_text
from bayesx.posterior.estimates import every_parameter


class Fit(FitFigures, FitChecks):
    """A fitted model. It comes from `bayesx.fit`, `bayesx.load` or `Session.fit`.

    Estimates: `summary`, `effect`, `tests`, `draws`, `to_arviz`.
    Questions: `predict`, `predict_draws`, `contrast`, `risk`, `survival`, `centiles`.
    Checks: `notes`, `diagnostics`, `residuals`, `ppcheck`, `loo`, `crossvalidate`.
    Figures: `plot`, and the methods whose names begin so.
    Files: `report`, `save`, `write_results`.
    """

    def __str__(self) -> str:
        return summary_text(self._results).strip()

    def __repr__(self) -> str:
        return f"<bayesx.Fit: {self._results.description}>"

    def _repr_html_(self) -> str:
        return str(notebook_view(self._results))

    @property
    def statement(self) -> str:
        """The commands that give this fit again, with its seed and all that was implied.

        After a call from Python they name the regression object b and the dataset d.
        """
        return self._fit.full_statement

    @property
    def effects(self) -> list[str]:
        """The labels of the model's functions, which `effect` and `plot` take."""
        return [effect.label for effect in self._results.effects]

    @property
    def notes(self) -> list[str]:
        """Every NOTE and WARNING that fitting gave, in their order."""
        return [str(note) for note in self._fit.notes]

    def summary(self) -> pd.DataFrame:
        """Returns the linear and shrunk effects, variances and family parameters, one to a row.

        The columns are `estimate`, `sd`, and quantiles such as `pqu2p5` and the median `pmed`.
        """
        with python_call():
            estimates = every_parameter(self._fit, self._results.effects)
        columns = estimates.summary.described(bool(estimates.summary.deviation.any()))
        return pd.DataFrame(columns, numbered_apart(estimates.names))

    def draws(self) -> dict[str, Floats]:
        """Returns the draws under the names of the sample files, by chain, draw and parameter.

        The arrays have no labels: regions are in the order of the map, and groups in that of their
        names. `to_arviz` has the labels, and `predict` and `contrast` add terms up for you.
        """
        if (run := self._fit.run) is None:
            raise BayesXError("this fit has no draws", 'Fit it with method="mcmc".')
        return {
            named.name: named.draws.reshape(run.chains, -1, named.draws.shape[1]).copy()
            for named in self._results.named_draws()
        }

    def to_arviz(self, *, log_likelihood: bool = True) -> Any:
        """Returns the draws as ArviZ takes them, with the responses and their log densities.

        The variables are those of `draws`, with the names of the coefficients, regions and groups
        as coordinates. Each curve also has its values along its covariate, as NAME_values.
        """
        rows = None if self._index is None or self._index.nlevels > 1 else list(self._index)
        with python_call():
            return inference_data(self._results, log_likelihood, rows)

    def report(
        self,
        path: str | os.PathLike[str],
        *,
        replace: bool = False,
        title: str | None = None,
        time: str | None = None,
    ) -> None:
        """Writes one HTML page for a colleague: the model, its estimates, figures and checks.

        `replace` overwrites a file. `time` names the variable of the model along which the
        residuals' autocorrelation is checked, if the report does not find it by itself.
        """
        with self._asking("report", REPORT_OPTIONS, {"title": title, "time": time}) as (asked, _):
            write_report(Paths().for_writing(word_of(Path(path)), replace), self._results, asked)

    def write_results(self, outfile: str | os.PathLike[str]) -> None:
        """Writes BayesX's result files under this prefix, as `fit` does with `outfile`."""
        with python_call():
            result_files(outfile, "b").write(self._results, {})

    def save(self, path: str | os.PathLike[str], *, replace: bool = False) -> None:
        """Stores the fit, with its data and its maps, in one file that `load` reads."""
        with python_call():
            save_fit(Paths().for_writing(word_of(Path(path)), replace), self._fit)


def result_files(outfile: str | os.PathLike[str], name: str) -> ResultFiles:
    """`name` stands for that of a regression object, and completes a prefix that is a folder."""
    return ResultFiles(Paths().prefix(word_of(Path(outfile)), name), name)
