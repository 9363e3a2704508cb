"""What a fit offers in Python."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesx.api.calls import python_call, settings_of, word_of
from bayesx.base.arrays import Floats
from bayesx.base.errors import BayesXError, Word, unknown
from bayesx.base.names import numbered_apart
from bayesx.base.options import Options, resolve
from bayesx.base.paths import Paths
from bayesx.data.frames import from_frame, to_frame
from bayesx.data.table import Table
from bayesx.data.text_format import label_of
from bayesx.output.answers import (
    PREDICT_OPTIONS,
    SURVIVAL_OPTIONS,
    prediction,
    write_answer,
    write_report,
)
from bayesx.output.archive.storing import save_fit
from bayesx.output.figures.centiles import CENTILE_PLOT_OPTIONS, centile_figure
from bayesx.output.figures.effect_maps import EffectMap
from bayesx.output.figures.effects import effect_figure
from bayesx.output.figures.overview import overview_figure
from bayesx.output.files.writing import ResultFiles
from bayesx.output.plots import options as plot_options
from bayesx.output.results import Results
from bayesx.output.text.summary import summary_text
from bayesx.posterior.checks.information import log_densities
from bayesx.posterior.effects import Effect
from bayesx.posterior.estimates import every_parameter
from bayesx.posterior.prediction.centiles import CENTILE_OPTIONS, Centiles, centiles
from bayesx.posterior.prediction.forecast import with_columns
from bayesx.posterior.prediction.profiles import Profiles
from bayesx.posterior.smooth_tests import smooth_tests
from bayesx.posterior.summaries import Summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _described(summary: Summary) -> dict[str, Floats]:
    columns = {"estimate": summary.mean}
    if summary.deviation.any():
        columns |= {"sd": summary.deviation} | summary.quantile_columns()
    return columns


class Fit:
    """A fitted model. It comes from `fit`, `load` or `Session.fit`."""

    def __init__(self, results: Results) -> None:
        self._results, self._fit = results, results.fit

    def __str__(self) -> str:
        return summary_text(self._results).strip()

    def __repr__(self) -> str:
        return f"<bayesx.Fit: {self._results.description}>"

    @property
    def effects(self) -> list[str]:
        """The names that `effect` and `plot` take."""
        return [effect.label for effect in self._results.effects]

    @property
    def notes(self) -> list[str]:
        """Every NOTE and WARNING that fitting gave, in their order."""
        return [str(note) for note in self._fit.notes]

    def _effects(self, name: str) -> list[Effect]:
        """Finds one function, or those of all the categories of a term with `by`."""
        effects = self._results.effects
        found = [e for e in effects if name in (e.label, e.whole)] or [
            e for e in effects if e.label.partition("(")[0] == name
        ]
        if len({each.whole for each in found}) != 1 or len(found) > len(
            self._results.siblings(found[0])
        ):
            raise unknown("or ambiguous effect", Word(name), self.effects)
        return found

    def summary(self) -> pd.DataFrame:
        """Returns the linear and shrunk effects, variances and family parameters, one to a row."""
        with python_call():
            estimates = every_parameter(self._fit, self._results.effects)
        return pd.DataFrame(_described(estimates.summary), numbered_apart(estimates.names))

    def tests(self) -> pd.DataFrame:
        """Returns, for a fit by REML, a test of each curve and surface against no effect."""
        if self._fit.optimum is None:
            raise BayesXError("only a fit by REML has tests", 'Fit it with method="reml".')
        with python_call():
            found = smooth_tests(self._fit)
        labels, columns = [each.effect.label for each in found], ["df", "ref_df", "chi2", "p"]
        return pd.DataFrame([each[1:] for each in found], numbered_apart(labels), columns)

    def effect(self, name: str) -> pd.DataFrame:
        """Returns a function, by its label or its covariate, at the points of its result file.

        The functions of a term with `by` follow each other, with a column for the category.
        """
        effects = self._effects(name)
        with python_call():
            return pd.concat(map(self._effect_frame, effects), ignore_index=True)

    def _effect_frame(self, effect: Effect) -> pd.DataFrame:
        term = effect.term
        keys: dict[str, Any] = dict(term.keys(term.points)) if term.covariates else {}
        if effect.shrinkage:
            keys["name"] = effect.shrinkage.names
        for covariate in filter(term.labels_of, term.covariates):
            keys[covariate] = [
                label_of(code, term.labels_of(covariate)) for code in keys[covariate]
            ]
        if category := effect.multiplier.category:
            is_text = category.variable in self._fit.model.labels
            keys[category.variable] = category.label if is_text else category.code
        return pd.DataFrame(keys | _described(self._fit.functions[effect]))

    def _new_rows(self, data: Any, notes: list[str]) -> Table:
        model = self._fit.model
        return table_from(data, model.table.columns.keys() - {model.response_name}, notes)

    def predict(self, data: pd.DataFrame | Mapping[str, Any], **options: object) -> pd.DataFrame:
        """Returns the columns that the statement `predict` adds, under the index of `data`."""
        frame = frame_from(data)
        with python_call() as notes:
            table, remarks = self._new_rows(frame, notes), list[str]()
            asked = resolve(PREDICT_OPTIONS, settings_of(options), "predict")
            columns = prediction(self._fit, table, asked, remarks)
            notes += dict.fromkeys(remarks)
            _hand_over(with_columns(table, columns), asked)
        return pd.DataFrame(columns, frame.index)

    def survival(
        self, profiles: pd.DataFrame | Mapping[str, Any], **options: object
    ) -> pd.DataFrame:
        """Returns the table of the statement `survival`."""
        frame = frame_from(profiles)
        with python_call() as notes:
            rows, remarks = self._new_rows(frame, notes), list[str]()
            asked = resolve(SURVIVAL_OPTIONS, settings_of(options), "survival")
            table = Profiles(self._fit, rows, asked, remarks).table()
            notes += dict.fromkeys(remarks)
            _hand_over(table, asked)
        return to_frame(table)

    def _centiles(
        self, covariate: str | None, at: Mapping[str, Any] | None, asked: Options, notes: list[str]
    ) -> Centiles:
        profile = None
        if at is not None:
            known = self._fit.model.table.columns
            for name in (name for name in at if name not in known):
                raise unknown("covariate", Word(name), known)
            profile = self._new_rows(frame_from([dict(at)]), notes)
        return centiles(self._fit, Word(covariate) if covariate else None, profile, asked, notes)

    def centiles(
        self,
        covariate: str | None = None,
        *,
        at: Mapping[str, Any] | None = None,
        **options: object,
    ) -> pd.DataFrame:
        """Returns the response's quantiles along a covariate. `at` gives values of the others."""
        with python_call() as notes:
            asked = resolve(CENTILE_OPTIONS, settings_of(options), "centiles")
            return to_frame(self._centiles(covariate, at, asked, notes).table)

    def plot_centiles(
        self,
        covariate: str | None = None,
        *,
        at: Mapping[str, Any] | None = None,
        **options: object,
    ) -> Figure:
        """Draws what `centiles` returns, over the responses."""
        from bayesx.output.plots.canvas import Canvas

        _refuse_outfile(options)
        with python_call() as notes:
            declared = *CENTILE_OPTIONS, *CENTILE_PLOT_OPTIONS
            asked = resolve(declared, settings_of(options), "centiles")
            with (canvas := Canvas(asked)).style():
                return centile_figure(canvas, self._centiles(covariate, at, asked, notes))

    def draws(self) -> dict[str, Floats]:
        """Returns the draws by the names of the sample files; each array is chain by draw by
        parameter."""
        if (run := self._fit.run) is None:
            raise BayesXError("this fit has no draws", 'Fit it with method="mcmc".')
        return {
            named.name: named.draws.reshape(run.chains, -1, named.draws.shape[1]).copy()
            for named in self._results.named_draws()
        }

    def to_arviz(self, *, log_likelihood: bool = True) -> Any:
        """Returns the draws as ArviZ takes them, with the responses and their log densities."""
        try:
            import arviz
        except ImportError:
            raise BayesXError(
                "ArviZ is missing", "Install it: pip install 'bayesx[arviz]'"
            ) from None
        groups, model = {"posterior": self.draws()}, self._results.model
        responses = model.variables[: len(model.family.outcomes) or 1]
        groups["observed_data"] = {name: column[model.observed] for name, column in responses}
        if log_likelihood:
            terms = np.vstack(list(log_densities(self._fit.draws))).T
            shape = next(iter(groups["posterior"].values())).shape[:2]
            groups["log_likelihood"] = {model.response_name: terms.reshape(*shape, -1)}
        return (
            arviz.from_dict(**groups)
            if arviz.__version__.startswith("0.")
            else arviz.from_dict(groups)
        )

    def plot(self, name: str | None = None, **options: object) -> Figure:
        """Draws every function on a sheet, or one with the options of `plotnonp` or `drawmap`."""
        from bayesx.output.plots.canvas import Canvas

        results, effects = self._results, [] if name is None else self._effects(name)
        effect, together = next(iter(effects), None), {"together": len(effects) > 1}
        _refuse_outfile(options)
        if not results.effects:
            raise BayesXError("this model has only linear effects", "Use the fit's summary().")
        settings = settings_of(together | options)
        draw: Callable[[Canvas], Figure]
        with python_call():
            if effect is None:
                asked = resolve(plot_options.COMMON, settings, "plot")
                draw = partial(overview_figure, results=results)
            elif (regions := effect.term.regions) and (
                regions.outlines or effect.term.domain != "spacetime"
            ):
                asked = resolve(plot_options.EFFECT_MAP, settings, "drawmap")
                draw = EffectMap(results, effect, regions, asked).figure
            else:
                asked = resolve(plot_options.EFFECT, settings, "plotnonp")
                draw = partial(effect_figure, results=results, effect=effect)
            with (canvas := Canvas(asked)).style():
                return draw(canvas)

    def report(
        self, path: str | os.PathLike[str], *, replace: bool = False, title: str | None = None
    ) -> None:
        """Writes one HTML page with the model, its tables, its plots and its diagnostics."""
        with python_call():
            target = Paths().for_writing(word_of(Path(path)), replace)
            write_report(target, self._results, None if title is None else str(title))

    def write_results(self, outfile: str | os.PathLike[str]) -> None:
        """Writes BayesX's result files under this prefix, as `fit` does with `outfile`."""
        with python_call():
            result_files(outfile, "b").write(self._results, {})

    def save(self, path: str | os.PathLike[str], *, replace: bool = False) -> None:
        """Stores the fit, with its data and its maps, in one file that `load` reads."""
        with python_call():
            save_fit(Paths().for_writing(word_of(Path(path)), replace), self._fit)


def _refuse_outfile(options: Mapping[str, object]) -> None:
    if "outfile" in options:
        raise BayesXError("plot takes no outfile", "Call savefig on the figure that it returns.")


def frame_from(data: Any) -> pd.DataFrame:
    try:
        return pd.DataFrame(data)
    except (TypeError, ValueError) as error:
        remedy = "Pass a DataFrame, or a dictionary of columns of one length."
        if isinstance(data, str | os.PathLike):
            remedy = "Read the file first, as with pandas.read_csv."
        raise BayesXError(f"the data are no table: {error}", remedy) from None


def table_from(data: Any, used: Collection[str], notes: list[str]) -> Table:
    """Converts a frame. Nothing is said of columns that are not among the `used` ones."""
    table = from_frame(data, notes, used)
    if table.rows == 0:
        raise BayesXError("the data have no rows", "Pass a DataFrame, or a dictionary of columns.")
    return table


def result_files(outfile: str | os.PathLike[str], name: str) -> ResultFiles:
    """`name` stands for that of a regression object, and completes a prefix that is a folder."""
    return ResultFiles(Paths().prefix(word_of(Path(outfile)), name), name)


def _hand_over(table: Table, options: Options) -> None:
    if options["outfile"]:
        write_answer(Paths().for_writing(options.word("outfile"), options["replace"]), table)
