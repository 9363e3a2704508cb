"""The forms that each unit may take, from the simplest up, and the one that it starts from."""

import math
from collections.abc import Callable

import numpy as np

from bayesx.base.arrays import Floats
from bayesx.base.errors import BayesXError
from bayesx.base.frozen import frozen
from bayesx.base.options import Options
from bayesx.inference.selection.fitting import CandidateFit, TrainingSample
from bayesx.inference.selection.units import LINEAR, OUT, Unit, changed
from bayesx.model.bases.bspline import BSplineBasis
from bayesx.model.bases.time_steps import TimeBasis
from bayesx.model.terms.centroids import CentroidBasis
from bayesx.model.terms.term import BY_CATEGORY, Term

PILOT_SMOOTHING = 100.0
"""The fit with all terms at this lambda gives the weights behind the grids."""

_PILOT_REACH = 1e6
_MOST_POINTS = 90
_REACH = math.log(1e8)
"""How far a penalty may outweigh X'WX, or the reverse."""


@frozen
class Grid:
    edfs: dict[float, float]
    """The degrees of freedom of each form, in ascending order, by OUT, LINEAR or lambda."""
    start: float


def _seasonal_edf(term: Term) -> int:
    """Returns the degrees of freedom of a season's rigid pattern, and 0 for any other term."""
    return term.prior.null_space.shape[1] if term.prior and isinstance(term.basis, TimeBasis) else 0


def automatic_edfs(term: Term) -> Floats:
    """Returns the default grid of degrees of freedom, thinned beyond 240 coefficients."""
    most = int(0.75 * term.size)
    first: float
    if term.domain in ("plane", "sites") or isinstance(term.basis, CentroidBasis):
        first, step = 4, 2 if most <= 60 else 3
    elif term.domain in (*BY_CATEGORY, "spacetime"):
        first = step = 1 if most <= 30 else 2
    elif most <= 30:
        first, step = 2, 1
    elif isinstance(term.basis, BSplineBasis):
        first = step = next(
            k for limit, k in ((60, 2), (100, 3), (180, 5), (most, 10)) if most <= limit
        )
    else:
        first, step = 3, 2
    if seasonal := _seasonal_edf(term):
        first = seasonal + 0.001
    elif term.multiplier_name and not term.asks("center") and most <= 30:
        first += 1
    values = np.arange(first, max(most, first) + 0.01, step, dtype=float)
    if len(values) > _MOST_POINTS:
        return np.unique(np.round(np.geomspace(first, most, _MOST_POINTS)))
    return values


def _balance(unit: Unit, near: CandidateFit) -> float:
    """Returns the log of the lambda at which the penalty weighs as much as X'WX."""
    assert unit.placed is not None
    information = near.gram.diagonal()[unit.placed.columns].sum()
    part = unit.placed.part
    return math.log(information / part.restricted(part.prior.penalty).trace())


def pilot_smoothing(unit: Unit, near: CandidateFit) -> float:
    """Returns PILOT_SMOOTHING, unless the unit of the weights or a multiplier makes it extreme."""
    middle = math.exp(_balance(unit, near))
    return min(max(PILOT_SMOOTHING, middle / _PILOT_REACH), middle * _PILOT_REACH)


class _Smoother:
    """The degrees of freedom of one unit, as a function of its lambda, and the reverse."""

    def __init__(self, sample: TrainingSample, i: int, near: CandidateFit) -> None:
        unit, quiet = (
            sample.units[i],
            CandidateFit(np.zeros(len(near.coefficients)), near.at, near.gram),
        )
        balance = _balance(unit, near)
        self._ends = balance - _REACH, balance + _REACH
        others = (1e-300,) * len(sample.units)
        self.edf: Callable[[float], float] = lambda code: sample.group_edf(
            [i], changed(others, i, code), quiet
        )
        self.most, self.least = (self.edf(math.exp(end)) for end in self._ends)

    def reaches(self, edf: float) -> bool:
        return self.least < edf < self.most

    def smoothing(self, edf: float) -> float:
        from scipy.optimize import brentq

        return math.exp(brentq(lambda t: self.edf(math.exp(t)) - edf, *self._ends, xtol=1e-7))

    def asked(self, unit: Unit, name: str, default: float) -> float:
        """A value at the smooth end of the range is moved just inside it."""
        edf = unit.options[name] or min(default, self.most - 0.01)
        if name in unit.options.given and not self.least - 0.01 < edf < self.most + 0.01:
            cause = f"{unit.spec.label} cannot have {edf:g} degrees of freedom"
            remedy = f"Choose {name} between {self.least:.2f} and {self.most:.2f}."
            raise BayesXError(cause, remedy, unit.options.span(name))
        return min(max(edf, self.least + 0.001), self.most - 0.001)


def _smoothings(unit: Unit, smoother: _Smoother, number: int) -> list[float]:
    options, term = unit.options, unit.term
    if options["sp"] == "direct":
        options.interval("spmin", "spmax")
        return list(np.geomspace(options["spmax"], options["spmin"], number))
    if options["sp"] == "automatic":
        edfs = list(filter(smoother.reaches, automatic_edfs(term)))
        return [smoother.smoothing(each) for each in edfs or [(smoother.least + smoother.most) / 2]]
    seasonal = _seasonal_edf(term)
    low = smoother.asked(unit, "dfmin", seasonal or (1 if term.domain in BY_CATEGORY else 2))
    high = smoother.asked(unit, "dfmax", seasonal + 4 if seasonal else 10)
    if low > high:
        cause = f"dfmin={low:g} is above dfmax={high:g}"
        raise BayesXError(
            cause, "Change one of them.", options.span("dfmin") or options.span("dfmax")
        )
    if options["logscale"] or options["logsale"]:
        return list(np.geomspace(smoother.smoothing(low), smoother.smoothing(high), number))
    return [smoother.smoothing(each) for each in np.linspace(low, high, number)]


def _named_start(unit: Unit, smoother: _Smoother | None) -> float | None:
    options = unit.options
    names = [name for name in ("spstart", "lambda", "dfstart") if name in options.given]
    if not names:
        return None
    options.forbid(names[1:], f"with {names[0]}")
    code = options[names[0]]
    if names[0] == "dfstart" and code:
        code = (
            smoother.smoothing(smoother.asked(unit, "dfstart", 0))
            if smoother and (code != 1 or not unit.linear)
            else LINEAR
        )
    if (
        (code == OUT and not options["forced_into"])
        or (code == LINEAR and unit.linear)
        or (code > 0 and smoother)
    ):
        return code
    cause = f"{unit.spec.label} cannot start from {names[0]}={options[names[0]]:g}"
    raise BayesXError(cause, "Choose a form that the term can take.", options.span(names[0]))


def idle_options(unit: Unit, options: Options) -> list[str]:
    """Returns notes on the unit's options that have no effect."""
    sp, custom = unit.options.values.get("sp"), options["startmodel"] == "userdefined"
    conditions = {
        "sp=df": ("dfmin dfmax logscale logsale", sp == "df"),
        "sp=direct": ("spmin spmax", sp == "direct"),
        "sp=df or sp=direct": ("number", sp != "automatic"),
        "startmodel=userdefined": ("dfstart spstart lambda", custom),
    }
    return [
        f"option {name} of {unit.spec.label} has no effect without {needed}"
        for needed, (names, met) in conditions.items()
        for name in names.split()
        if name in unit.options.given and not met
    ]


def grid_of(sample: TrainingSample, i: int, near: CandidateFit, options: Options) -> Grid:
    unit, model = sample.units[i], options["startmodel"]
    smoother = _Smoother(sample, i, near) if unit.placed else None
    edfs = {} if unit.options["forced_into"] else {OUT: 0.0}
    if unit.linear:
        edfs[LINEAR] = len(unit.linear)
    start = _named_start(unit, smoother) if model == "userdefined" else None
    if smoother:
        codes = _smoothings(unit, smoother, unit.options["number"] or options["number"])
        codes += [start] if start and start > 0 else []
        edfs |= {
            float(code): smoother.edf(code) + len(unit.slope)
            for code in sorted(codes, reverse=True)
        }
    if start is None:
        linear = model in ("linear", "userdefined") and LINEAR in edfs
        start = LINEAR if linear else list(edfs)[-1 if model == "full" else 0]
    return Grid(edfs, start)
