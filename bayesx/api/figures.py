"""The figures of a Fit. Each is a matplotlib figure, which a notebook shows and savefig stores."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from bayesx.api.frames import Data
from bayesx.api.held import Names
from bayesx.api.questions import FitQuestions
from bayesx.base.errors import BayesXError
from bayesx.base.options import Option
from bayesx.output import answers
from bayesx.output.figures.centiles import centile_figure
from bayesx.output.figures.effect_maps import EffectMap
from bayesx.output.figures.effects import effect_figure
from bayesx.output.figures.overview import overview_figure, replicate_figure, residual_figure
from bayesx.output.figures.predictions import prediction_figure
from bayesx.output.figures.risks import risk_figure
from bayesx.output.figures.survival import SHOWN, survival_figure
from bayesx.output.plots import options as plot_options
from bayesx.posterior.prediction.centiles import CENTILE_OPTIONS
from bayesx.posterior.prediction.profiles import PROFILE_OPTIONS, Profiles

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from bayesx.output.plots.canvas import Canvas

_SIMULATED = (*plot_options.COMMON, answers.SIMULATION_SEED)


class FitFigures(FitQuestions):
    @contextmanager
    def _drawing(
        self, command: str, declared: Sequence[Option], keywords: Mapping[str, object]
    ) -> Iterator[tuple[Canvas, list[str]]]:
        from bayesx.output.plots.canvas import Canvas

        if "outfile" in keywords:
            raise BayesXError(
                "plot takes no outfile", "Call savefig on the figure that it returns."
            )
        with (
            self._asking(command, declared, keywords) as (asked, notes),
            (canvas := Canvas(asked)).style(),
        ):
            yield canvas, notes

    def plot(self, name: str | int | None = None, **options: object) -> Figure:
        """Draws every function on one sheet, or the one that is named as for `effect`.

        Curves take the options of the command `plotnonp`, such as `residuals`, `simultaneous`,
        `derivative`, `ratio` for exp of the function, and `response` for the response's scale.
        Maps take those of `drawmap`, such as `ratio`, `lowerlimit` and `plotvar`.
        """
        results = self._results
        if not results.effects:
            remedy = "Use the fit's summary(), or plot_prediction()."
            raise BayesXError("this model has only linear effects", remedy)
        if name is None:
            with self._drawing("plot", plot_options.COMMON, options) as (canvas, _):
                return overview_figure(canvas, results)
        effect, *siblings = self._effects(name)
        given, regions = {"together": bool(siblings)} | options, effect.term.regions
        if regions and regions.outlines:
            with self._drawing("drawmap", plot_options.EFFECT_MAP, given) as (canvas, _):
                return EffectMap(results, effect, regions, canvas.options).figure(canvas)
        with self._drawing("plotnonp", plot_options.EFFECT, given) as (canvas, _):
            return effect_figure(canvas, results, effect)

    def plot_risk(
        self,
        data: Data | None = None,
        *,
        exceed: float | None = None,
        relative: bool = False,
        exclude: Names = None,
        **options: object,
    ) -> Figure:
        """Maps what `risk` returns; with `exceed`, beside the probability of a higher risk.

        High values are red, and ratios have 1 in the middle of their colours. The options are
        those of `risk`; `show`, which is "risk" or "exceed" for one map alone; and those of maps.
        """
        given = {"exceed": exceed, "relative": relative, "exclude": exclude} | options
        declared = *answers.RISK_QUESTION, *plot_options.RISK_MAP
        with self._drawing("plotrisk", declared, given) as (canvas, notes):
            rows = None if data is None else self._new_rows(data, notes)
            return risk_figure(canvas, answers.region_risks(self._fit, rows, canvas.options, notes))

    def plot_prediction(
        self,
        along: str | Sequence[str] | None = None,
        data: Data | None = None,
        *,
        by: str | None = None,
        at: Mapping[str, Any] | None = None,
        exclude: Names = None,
        **options: object,
    ) -> Figure:
        """Draws the mean response with its uncertainty: a curve over the data, or a surface.

        Args:
            along: One covariate, or two for a surface, which gets its standard deviation beside
                it. By default they are those of the model's only surface or curve.
            data: The grid on which to predict. Else one is laid over the fitted rows.
            by: A factor or group, each of whose categories gets a panel.
            at: Values of other covariates. Those that are not given are typical of the data, and
                groups and regions that are not named have the effect 0.
            exclude: As for `predict`.
            **options: `scale`, another column of `predict` in place of "mu"; `title`, `xlab` ...
        """
        names = [along] if isinstance(along, str) else [] if along is None else along
        if not isinstance(names, list | tuple):
            raise BayesXError("along names the covariates", "Pass a grid as data=.")
        if data is not None and at is not None:
            raise BayesXError("data and at do not go together", "Add those columns to the data.")
        given = {"by": by, "exclude": exclude} | options
        declared = *answers.GRID_QUESTION, *plot_options.PREDICTION
        with self._drawing("plotprediction", declared, given) as (canvas, notes):
            rows = self._profile(at, notes) if data is None else self._new_rows(data, notes)
            words = list(map(self._variable, names))
            grid = answers.grid_of(self._fit, words, rows, canvas.options, notes)
            return prediction_figure(canvas, grid)

    def plot_centiles(
        self,
        covariate: str | None = None,
        *,
        at: Mapping[str, Any] | None = None,
        **options: object,
    ) -> Figure:
        """Draws what `centiles` returns, over the responses."""
        declared = *CENTILE_OPTIONS, *plot_options.PREDICTION
        with self._drawing("centiles", declared, options) as (canvas, notes):
            return centile_figure(canvas, self._centiles(covariate, at, canvas.options, notes))

    def plot_survival(self, profiles: Data, **options: object) -> Figure:
        """Draws what `survival` returns. `show` may be "hazard", "cumhazard" or "incidence"."""
        declared = *PROFILE_OPTIONS, SHOWN, *_SIMULATED
        with self._drawing("plotsurvival", declared, options) as (canvas, notes):
            rows = self._new_rows(profiles, notes)
            return survival_figure(canvas, Profiles(self._fit, rows, canvas.options, notes))

    def plot_residuals(self, **options: object) -> Figure:
        """Draws what `residuals` returns, against the predictor and against normal quantiles."""
        with self._drawing("plotresiduals", _SIMULATED, options) as (canvas, _):
            return residual_figure(canvas, self._results, canvas.options["setseed"])

    def plot_ppcheck(self, **options: object) -> Figure:
        """Draws the responses beside responses that are simulated from the fit."""
        with self._drawing("ppcheck", _SIMULATED, options) as (canvas, _):
            return replicate_figure(canvas, self._results, canvas.options["setseed"])
