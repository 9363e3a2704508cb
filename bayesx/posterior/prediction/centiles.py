"""Centile curves: the quantiles of a new response along one covariate."""

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.errors import BayesXError, Word, listing
from bayesx.base.frozen import frozen
from bayesx.base.options import Option, Options
from bayesx.data.table import Table
from bayesx.model.model import Model
from bayesx.posterior.draws import Draws
from bayesx.posterior.fit import FittedModel
from bayesx.posterior.prediction.fitted_rows import predictors_at_mode
from bayesx.posterior.prediction.forecast import forecast
from bayesx.posterior.prediction.quantiles import (
    quantile_name,
    require_quantiles,
    shares_around,
    shares_in,
)
from bayesx.posterior.prediction.quantities import Quantities
from bayesx.posterior.prediction.typical import (
    covariates_of,
    running_covariate,
    shown_value,
    typical_row,
)

CENTILE_OPTIONS = (
    Option(
        "quantiles",
        "text",
        "Lists the shares of the responses that lie below the curves.",
        "0.03 0.1 0.25 0.5 0.75 0.9 0.97",
    ),
    Option("gridsize", "integer", "Sets the number of points on a curve.", 200, low=2, high=10_000),
)
_STRETCHES = 5


@frozen
class Centiles:
    model: Model
    covariate: str
    shares: list[float]
    table: Table
    """The covariates on a grid, and a column for each outcome and share."""
    held: dict[str, str]
    """The values of the other covariates, as they are shown."""

    @property
    def outcomes(self) -> dict[str, str]:
        """The name of each of the response's variables, and the stem of its columns."""
        names = self.model.family.outcomes
        return {name: f"y_{name}" for name in names} or {self.model.response_name: "y"}

    def curves(self, stem: str) -> list[Floats]:
        return [self.table.columns[f"{stem}_{quantile_name(share)}"] for share in self.shares]


def centiles(
    fit: FittedModel,
    covariate: Word | None,
    profile: Table | None,
    options: Options,
    notes: list[str],
) -> Centiles:
    """The other covariates are those of `profile`, or else typical of the data."""
    model, word = fit.model, options.word("quantiles")
    require_quantiles(model, word)
    names = covariates_of(model)
    name, size = running_covariate(model, names, covariate), options["gridsize"]
    if profile is not None and profile.rows != 1:
        cause = f"centiles take one row of other covariates, and not {profile.rows}"
        raise BayesXError(cause, "Choose one with if.")
    rows = typical_row(model, names, profile or Table(rows=1), notes).take(np.zeros(size, int))
    x = model.table.columns[name][model.observed]
    rows = rows.with_column(name, np.linspace(x.min(), x.max(), size), kind=model.kinds.get(name))
    held = {each: shown_value(rows, each) for each in names if each != name}
    if held:
        notes.append(f"the centiles are those for {listing(f'{k}={v}' for k, v in held.items())}")
    shares, found = shares_in(word), forecast(Quantities(fit, rows, 0, notes), word)
    for column, values in found.items():
        if column.startswith("y_") and column.endswith(
            tuple(f"_{quantile_name(x)}" for x in shares)
        ):
            rows = rows.with_column(column, values)
    return Centiles(model, name, shares, rows, held)


def shares_below(draws: Draws, found: Centiles) -> list[tuple[str, Floats]]:
    """Returns the shares of the fitted responses that lie below their own centiles.

    They are given for all rows, and for fifths of the covariate. A tie counts in proportion.
    """
    model, mean = draws.model, draws.at_mean()
    family, fitted = model.family, model.observed
    y, w = model.response[fitted], model.weights[fitted]
    given = w, predictors_at_mode(mean)[:, fitted], mean.psi[:, 0]
    below, upto = shares_around(family, y, *given)
    x, copies = model.table.columns[found.covariate][fitted], family.weighting.split(w)[0] + 0 * w
    ends = np.unique(np.quantile(x, np.linspace(0, 1, _STRETCHES + 1), method="lower"))
    stretch = np.clip(np.searchsorted(ends, x) - 1, 0, len(ends) - 2)
    parts = {"all": x == x}
    parts |= {f"{ends[k]:.4g} to {ends[k + 1]:.4g}": stretch == k for k in np.unique(stretch)}
    rows = []
    for name, low, high in zip(found.outcomes, below, upto, strict=True):
        inside = np.clip((np.array(found.shares)[:, None] - low) / (high - low + 1e-300), 0, 1)
        prefix = f"{name}, " if family.outcomes else ""
        for label, chosen in parts.items():
            rows.append((prefix + label, np.average(inside[:, chosen], 1, copies[chosen])))
    return rows
