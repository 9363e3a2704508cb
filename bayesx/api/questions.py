"""The predictions, contrasts and functions of a Fit."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayesx.api.frames import Data, answer_frame, frame_from, geometry_of, on_regions, with_geometry
from bayesx.api.held import HeldFit, Names
from bayesx.base.arrays import Floats
from bayesx.base.errors import BayesXError
from bayesx.base.options import Options
from bayesx.base.paths import Paths
from bayesx.data.frames import to_frame
from bayesx.data.table import Table
from bayesx.geo.regions import RegionMap
from bayesx.output import answers
from bayesx.output.figures.effect_maps import regions_for
from bayesx.posterior.prediction.centiles import CENTILE_OPTIONS, Centiles, centiles
from bayesx.posterior.prediction.forecast import with_columns
from bayesx.posterior.prediction.matching import can_derive, new_columns
from bayesx.posterior.prediction.profiles import Profiles
from bayesx.posterior.prediction.risks import mapped_term


def _hand_over(table: Table, options: Options) -> None:
    if options["outfile"]:
        path = Paths().for_writing(options.word("outfile"), options["replace"])
        answers.write_answer(path, table)


class FitQuestions(HeldFit):
    def _rows(self, data: Data | None, notes: list[str]) -> tuple[Table, pd.Index]:
        """Returns new rows, or else those of the fit, with their labels."""
        if data is None:
            return self._fit.model.table, self._row_labels(self._fit.model.row_numbers)
        return self._new_rows(frame := frame_from(data), notes), frame.index

    def _mapped(
        self,
        frame: pd.DataFrame,
        rows: Table,
        regions: RegionMap | None,
        name: str,
        asked: bool | None,
    ) -> pd.DataFrame:
        """Adds the outlines of the regions that a variable names, if they are wanted and known."""
        model = self._fit.model
        is_known = name in rows.columns or (name and can_derive(model, rows, name))
        if regions and regions.outlines and is_known and self._wants_geometry(asked):
            return on_regions(frame, regions, new_columns(model, rows, [name], [])[name])
        if asked:
            raise BayesXError("these rows have no geometry", "Fit with a map that has outlines.")
        return frame

    def _wants_geometry(self, asked: bool | None) -> bool:
        return bool(self._fit.formulas) if asked is None else asked

    def predict(
        self,
        data: Data | None = None,
        *,
        exclude: Names = None,
        exceed: float | None = None,
        quantiles: Sequence[float] | str | None = None,
        geometry: bool | None = None,
        **options: object,
    ) -> pd.DataFrame:
        """Predicts for each row of `data`, or for the rows that were fitted.

        Args:
            data: The new rows. They need the variables of all terms that are not excluded.
            exclude: What to leave out: "offset", "random" for all group effects, a term as it was
                written, or a variable, which stands for all the terms that it is in.
            exceed: Adds `p_exceed`, the probability that `mu` is above this value.
            quantiles: Adds those quantiles of a new response, as `y_q3` for 0.03.
            geometry: Whether to return a GeoDataFrame, with the shapes of `data` or of the
                model's regions. A fit with a ~ formula does so wherever there are shapes.
            **options: `setseed`, for what is simulated; `outfile` and `replace`.

        Returns:
            Under the index of `data`: `linpred`, the mean `mu` or each category's probability,
            and any other parameters, each with its intervals, such as `mu_pqu2p5`. Those of
            `y` hold a new response.
        """
        given = {"exclude": exclude, "exceed": exceed, "quantiles": quantiles} | options
        with self._asking("predict", answers.PREDICT_OPTIONS, given) as (asked, notes):
            table, index = self._rows(data, notes)
            columns = answers.prediction(self._fit, table, asked, notes)
            _hand_over(with_columns(table, columns), asked)
            frame, shapes = pd.DataFrame(columns, index), geometry_of(data)
            if shapes is not None and self._wants_geometry(geometry):
                return with_geometry(frame, shapes, shapes.crs)
            term = mapped_term(self._fit.model)
            regions, name = (term.regions, term.covariates[-1]) if term else (None, "")
            return self._mapped(frame, table, regions, name, geometry)

    def predict_draws(
        self, data: Data | None = None, kind: str = "mu", *, exclude: Names = None, setseed: int = 0
    ) -> Floats:
        """Returns posterior draws of a prediction, for questions that `contrast` does not answer.

        Args:
            data: The new rows, as for `predict`.
            kind: "linpred"; the mean "mu"; a new response "y"; or another of the columns of
                `predict`, such as "sigma". A category of "y" is its number in the data, or its
                position among the labels, from 1.
            exclude: As for `predict`.
            setseed: The seed of what is simulated.

        Returns:
            An array with a row for each draw and a column for each row of `data`. Where there are
            several predictors or categories, a third axis has them in the order of `predict`.
        """
        given = {"kind": kind, "exclude": exclude, "setseed": setseed}
        with self._asking("predict_draws", answers.PREDICT_DRAWS_OPTIONS, given) as (asked, notes):
            found = answers.prediction_draws(self._fit, self._rows(data, notes)[0], asked, notes)
        draws = [each.T for each in found.values()]
        return draws[0] if len(draws) == 1 else np.stack(draws, axis=-1)

    def contrast(
        self,
        a: Data,
        b: Data,
        scale: str = "mu",
        ratio: bool = False,
        average: bool = False,
        *,
        exclude: Names = None,
        exceed: float | None = None,
        setseed: int = 0,
    ) -> pd.DataFrame:
        """Compares the predictions for two tables, draw by draw: `a` less `b`, or `a` over `b`.

        A difference curve is `contrast({"age": ages, "sex": "f"}, {"age": ages, "sex": "m"})`,
        and a marginal effect `contrast(data.assign(x=1), data.assign(x=0), average=True)`.

        Args:
            a: Rows of covariates. They are paired with those of `b` by their position.
            b: As many rows, or a single one as the reference for all.
            scale: "mu", "linpred", or another of the columns of `predict`.
            ratio: Gives the ratio. On "linpred" that is exp of the difference, as an odds ratio.
            average: Compares the means over the rows, and returns one row.
            exclude: As for `predict`.
            exceed: Adds `p_exceed`, the probability of a contrast above this value.
            setseed: The seed of what is simulated.

        Returns:
            The covariates that vary along the rows, and `estimate`, `sd` and the quantiles, under
            the index of `a`. Several categories follow each other, with a column `quantity`.
        """
        given: dict[str, object] = {"scale": scale, "ratio": ratio, "average": average}
        given |= {"exclude": exclude, "exceed": exceed, "setseed": setseed}
        with self._asking("contrast", answers.CONTRAST_QUESTION, given) as (asked, notes):
            (first, index), (second, other) = self._rows(a, notes), self._rows(b, notes)
            frame = answer_frame(answers.contrast(self._fit, first, second, asked, notes))
        index = index if len(index) >= len(other) else other
        return frame if average else frame.set_axis(index[np.arange(len(frame)) % len(index)])

    def effect(
        self, name: str | int, at: Data | None = None, *, geometry: bool | None = None
    ) -> pd.DataFrame:
        """Returns one function of the model, on the scale of the predictor.

        Args:
            name: Its covariate, its label in `effects`, its number, or the term as it was written.
            at: Values of the covariate, or a table of the covariates. Else it is given at the
                data's distinct values, groups or regions.
            geometry: Whether a function on a map is a GeoDataFrame. With a ~ formula it is.

        Returns:
            The covariate, `estimate`, `sd` and the quantiles. The functions of a term with `by`
            follow each other, with a column for the category.
        """
        with self._asking("effect", (), {}) as (_, notes):
            effects, index, rows = self._effects(name), None, None
            if at is not None:
                if not (isinstance(at, Mapping) or hasattr(at, "columns")):
                    values = (
                        at if hasattr(at, "index") and hasattr(at, "dtype") else np.atleast_1d(at)
                    )
                    at = {answers.sole_covariate(self._fit.model, effects[0]): values}
                rows, index = self._rows(at, notes)
            table = answers.effect_table(self._fit, effects, rows, notes)
            frame = answer_frame(table, with_dates=bool(self._fit.formulas) or at is not None)
            if index is not None:
                frame = frame.set_axis(index[np.arange(len(frame)) % len(index)])
            regions, names = regions_for(self._results, effects[0]), effects[0].term.covariates
            return self._mapped(frame, table, regions, names[-1] if names else "", geometry)

    def risk(
        self,
        data: Data | None = None,
        *,
        exceed: float | None = None,
        relative: bool = False,
        exclude: Names = None,
        **options: object,
    ) -> pd.DataFrame:
        """Returns each region's total risk: the mean response of its rows, from all terms.

        Under a log link with an offset, that is the expected count over the exposure: a relative
        risk if the exposures are expected counts, and a rate if they are populations.

        Args:
            data: The rows to use in place of those that were fitted.
            exceed: Adds `p_exceed`, the probability of a risk above this value.
            relative: Divides by the risk of all regions together.
            exclude: As for `predict`. Leave covariates out to see what they do not explain.
            **options: `by`, a variable for each of whose values there is a risk; `pooled`, for
                one risk over all the times of a spacetime term; `scale`; `setseed`.

        Returns:
            The region, `estimate`, `sd` and the quantiles; a GeoDataFrame if the map has outlines.
        """
        given = {"exceed": exceed, "relative": relative, "exclude": exclude} | options
        with self._asking("risk", answers.RISK_QUESTION, given) as (asked, notes):
            rows = None if data is None else self._new_rows(data, notes)
            found = answers.region_risks(self._fit, rows, asked, notes)
            frame, regions = answer_frame(found.table), found.regions
            codes = regions.codes[found.positions]
            return on_regions(frame, regions, codes) if regions.outlines else frame

    def survival(self, profiles: Data, **options: object) -> pd.DataFrame:
        """Returns a hazard model's curves over time, with intervals, for each row of `profiles`.

        The options are those of the command `survival`: `from_`, `until`, `gridsize`, and for
        multi-state models `start` and `to`.
        """
        with self._asking("survival", answers.SURVIVAL_OPTIONS, options) as (asked, notes):
            table = Profiles(self._fit, self._new_rows(profiles, notes), asked, notes).table()
            _hand_over(table, asked)
        return to_frame(table)

    def _centiles(
        self, covariate: str | None, at: Mapping[str, Any] | None, asked: Options, notes: list[str]
    ) -> Centiles:
        along = self._variable(covariate) if covariate else None
        return centiles(self._fit, along, self._profile(at, notes), asked, notes)

    def centiles(
        self,
        covariate: str | None = None,
        *,
        at: Mapping[str, Any] | None = None,
        **options: object,
    ) -> pd.DataFrame:
        """Returns the response's quantiles along a covariate, as for a growth chart.

        `at` gives values of the other covariates, which are else typical of the data. The options
        are `quantiles`, a list of shares, and `gridsize`.
        """
        with self._asking("centiles", CENTILE_OPTIONS, options) as (asked, notes):
            table = self._centiles(covariate, at, asked, notes).table
            return answer_frame(table) if self._fit.formulas else to_frame(table)
