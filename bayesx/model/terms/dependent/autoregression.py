"""A stationary autoregression of first order, or independent series of one for each category."""

from dataclasses import replace

import numpy as np

from bayesx.base.arrays import Bools, Floats, Sparse
from bayesx.base.errors import BayesXError
from bayesx.base.frozen import frozen
from bayesx.base.notes import Caution
from bayesx.base.options import Option, inert
from bayesx.base.stored import stored
from bayesx.model.bases.basis import Basis
from bayesx.model.bases.indicators import lookup, one_hot
from bayesx.model.bases.time_steps import TimeBasis, steps_of
from bayesx.model.continuation import Continuation
from bayesx.model.links import FISHER_Z, LOGIT
from bayesx.model.priors.dependence import CorrelationComplexity
from bayesx.model.priors.hyperprior import Hyperparameter
from bayesx.model.priors.structures.autoregression import Autoregression
from bayesx.model.terms.grid import CURVE_STATEMENTS
from bayesx.model.terms.term import Term
from bayesx.model.terms.term_type import TermRequest, TermType

CORRELATION_OPTIONS = (
    Option(
        "correlation", "number", "Holds the correlation at lag 1 at this value.", None, -1, 1, True
    ),
    Option(
        "correlationu",
        "number",
        "Gives the strong correlation of its PC prior.",
        0.5,
        0,
        0.9999,
        True,
    ),
    Option(
        "correlationalpha",
        "number",
        "Gives the prior probability of a stronger correlation than correlationu.",
        0.5,
        0,
        1,
        True,
    ),
)
_WIDEST_FISHER_Z = 7.0
"""Under REML a correlation stops near 0.999999."""
_ADJACENT = 0.2
"""On a finer scale than that of this share of the gaps, one step would say little."""


@stored("series")
@frozen(eq=False)
class SeriesBasis(Basis):
    """An indicator for each time of each series. Points are times, or times and categories."""

    places: Floats
    """Each coefficient's series and step, in ascending order."""
    scale: TimeBasis | tuple[float, float]
    """The even scale of the times; or else their origin, and the distance that counts as a step."""

    def located(self, x: Floats) -> Floats:
        """Returns the series and the step of each point."""
        times, series = x.T if x.ndim == 2 else (x, np.zeros(len(x)))
        if isinstance(self.scale, TimeBasis):
            return np.column_stack([series, self.scale.step(times)])
        return np.column_stack([series, (times - self.scale[0]) / self.scale[1]])

    def __call__(self, x: Floats) -> Sparse:
        return one_hot(lookup(self.places, self.located(x)), len(self.places))


@stored("series between and beyond its times")
@frozen(eq=False)
class SeriesBridge(Continuation):
    """A new time depends on the nearest known time before it and after it, in its own series."""

    basis: SeriesBasis

    def is_new(self, x: Floats) -> Bools:
        return np.diff(self.basis(x).indptr) == 0

    def moments(self, x: Floats, coefficients: Floats, values: Floats) -> tuple[Floats, Floats]:
        known, new = self.basis.places, self.basis.located(x)
        after = np.searchsorted(known @ [1, 1j], new @ [1, 1j])
        sides = []
        for side in (after - 1, after):
            near = np.clip(side, 0, len(known) - 1)
            exists = (near == side) & (known[near, 0] == new[:, 0])
            steps = np.abs(known[near, 1] - new[:, 1]) * exists
            sides.append((exists[:, None] * values[1] ** steps[:, None], coefficients[near]))
        (a, left), (b, right) = sides
        both = 1 - (a * b) ** 2
        mean = (a * (1 - b**2) * left + b * (1 - a**2) * right) / both
        return mean, (1 - a**2) * (1 - b**2) / both


def correlation(request: TermRequest, name: str, may_be_negative: bool = True) -> Hyperparameter:
    options = request.options
    if not may_be_negative and (options["correlation"] or 0) < 0:
        cause = "a correlation below 0 needs evenly spaced times"
        raise BayesXError(cause, "Number the times 1, 2, 3, ...", options.span("correlation"))
    prior = CorrelationComplexity(options["correlationu"], options["correlationalpha"])
    if may_be_negative or options["correlation"] == 0:
        return replace(
            request.dependence(name, "correlation", 0.5, prior, FISHER_Z), reach=_WIDEST_FISHER_Z
        )
    return request.dependence(name, "correlation", 0.5, prior, LOGIT)


def _gaps(basis: SeriesBasis) -> Floats:
    series, steps = np.diff(basis.places, axis=0).T
    return np.where(series == 0, steps, np.inf)


def _with_places(scale: TimeBasis | tuple[float, float], values: Floats) -> SeriesBasis:
    return SeriesBasis(np.unique(SeriesBasis(values, scale).located(values), axis=0), scale)


def _in_words(length: float, is_date: bool, months: int = 0) -> str:
    if not is_date:
        return f"{length:.4g}"
    count, unit = (length * months, "month") if months else (length, "day")
    if count < 1:
        count, unit = 24 * count, "hour"
    return f"{count:.4g} {unit}{'' if round(count, 4) == 1 else 's'}"


def _basis(request: TermRequest) -> SeriesBasis:
    """Counts the steps of an even scale, if most times follow each other on one."""
    name, values = request.covariates[0], request.values
    times, is_date = (
        np.unique(values.reshape(len(values), -1)[:, 0]),
        request.sources.kinds.get(name) == "date",
    )
    distances = _gaps(_with_places((times[0], 1.0), values))
    if np.isfinite(distances).sum() < 2:
        cause = f"ar1 needs a series of 3 times, or two of 2; {request.covariate} give fewer"
        raise BayesXError(cause, "Use a random effect.")
    if (scale := steps_of(times, is_date)) is not None:
        gaps = _gaps(basis := _with_places(scale, values))
        if np.mean(gaps[np.isfinite(gaps)] == 1) >= _ADJACENT:
            if scale.unit != 1 or is_date:
                step = _in_words(scale.unit, is_date, scale.months)
                request.notes.append(f"a step of {request.spec.label} is {step}")
            return basis
    median = float(np.median(distances[np.isfinite(distances)]))
    request.notes.append(
        Caution(
            f"the times of {name} are uneven, so the correlation of {request.spec.label} is "
            f"positive, and is that at their median distance, {_in_words(median, is_date)}"
        )
    )
    return _with_places((float(times[0]), median), values)


def _build(request: TermRequest) -> Term:
    if request.spec.by:
        request.options.forbid(["extremes"], "with by")
    basis = _basis(request)
    rho = correlation(request, "correlation", isinstance(basis.scale, TimeBasis))
    prior = request.structured(Autoregression(_gaps(basis)), [rho])
    domain = "series" if request.spec.by else "line"
    return request.term(
        basis, prior, domain=domain, continuation=SeriesBridge(basis), keeps_level=True
    )


AR1 = TermType(
    "ar1",
    "The effect is a stationary first-order autoregression, AR(1).",
    _build,
    (
        *CORRELATION_OPTIONS,
        Option("by", "variable", "Fits an independent series for each category of this variable."),
        inert("shared", "flag", "the series always share their sd and correlation"),
        *CURVE_STATEMENTS,
    ),
    has_level=False,
    is_original=False,
    has_one_variance=False,
    prior_options=("correlationu", "correlationalpha"),
    nests=True,
)
