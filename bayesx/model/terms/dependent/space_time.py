"""A field that changes over time, whose precision is the Kronecker product of one for each.

These are Knorr-Held's (2000) interactions, and the model of Rushworth, Lee and Mitchell (2014).
Under a random walk, each region's effects add up to 0 over time: they are differences of the
coefficients, so that this takes no constraint. Under `icar`, the effects of each time add up to 0
in each part of the map. Walks and `icar` are scaled to variance 1.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bayesx.base.arrays import Bools, Floats, Ints, Sparse, distinct
from bayesx.base.errors import BayesXError, counted, listing
from bayesx.base.frozen import frozen
from bayesx.base.notes import Alarm
from bayesx.base.options import choice, flag
from bayesx.base.resources import require_memory
from bayesx.base.stored import stored
from bayesx.geo.regions import RegionMap
from bayesx.model.bases.basis import Basis
from bayesx.model.bases.indicators import lookup, one_hot
from bayesx.model.bases.time_steps import TimeBasis, steps_of, uneven
from bayesx.model.continuation import Continuation, interpolated, walked_on
from bayesx.model.links import LOGIT
from bayesx.model.priors.hyperprior import Hyperparameter
from bayesx.model.priors.scaling import unit_scales
from bayesx.model.priors.structures.areal import Leroux
from bayesx.model.priors.structures.autoregression import Autoregression, StartedAutoregression
from bayesx.model.priors.structures.structure import FixedStructure, KroneckerStructure, Structure
from bayesx.model.priors.walks import differences, even_walk, squared
from bayesx.model.terms.dependent import areal
from bayesx.model.terms.dependent.autoregression import CORRELATION_OPTIONS, correlation
from bayesx.model.terms.field import MAP, map_of
from bayesx.model.terms.term import Term
from bayesx.model.terms.term_type import TermRequest, TermType

_ORDERS = {"rw1": 1, "rw2": 2}
_AR1_OPTIONS = (
    *CORRELATION_OPTIONS,
    flag("stationary", "Makes the first time of time=ar1 as variable as the later ones."),
)


@stored("regions over time")
@frozen(eq=False)
class SpaceTimeBasis(Basis):
    """Points are a time and a region. The regions run fastest among the coefficients."""

    times: TimeBasis
    codes: Floats
    is_differenced: bool
    """Whether the effect at step t is coefficient t - 1 less coefficient t."""

    def at(self, steps: Floats, regions: Ints) -> Sparse:
        """Evaluates the basis at steps and positions of regions. It is 0 outside of those."""
        count, size = len(self.codes), self.times.size - self.is_differenced
        inside = (regions >= 0) & (steps >= 0) & (steps < self.times.size)

        def indicators(step: Floats) -> Sparse:
            exists = inside & (step >= 0) & (step < size)
            return one_hot(np.where(exists, step * count + regions, -1).astype(int), size * count)

        return (
            indicators(steps - 1) - indicators(steps) if self.is_differenced else indicators(steps)
        )

    def __call__(self, x: Floats) -> Sparse:
        return self.at(self.times.step(x[:, 0]), lookup(self.codes, x[:, 1]))

    def shown(self, coefficients: Floats) -> Floats:
        if not self.is_differenced:
            return coefficients
        grid = coefficients.reshape(len(coefficients), -1, len(self.codes))
        return -np.diff(grid, axis=1, prepend=0, append=0).reshape(len(grid), -1)


@stored("regions beyond their times")
@frozen(eq=False)
class SpaceTimeAhead(Continuation):
    """Each region goes on from its outermost effects, and gains the variance of the new fields."""

    remark = "beyond the times of the data: the field is forecast"

    basis: SpaceTimeBasis
    time: str
    increment: float | None
    """The variance of what each step adds. None stands for a stationary series of variance 1."""
    space: Leroux | Floats
    """The variance of each region, or the structure that gives it."""

    def is_new(self, x: Floats) -> Bools:
        return self.basis.times.is_beyond(x[:, 0]) & (lookup(self.basis.codes, x[:, 1]) >= 0)

    def moments(self, x: Floats, coefficients: Floats, values: Floats) -> tuple[Floats, Floats]:
        basis, space = self.basis, self.space
        steps, regions = basis.times.step(x[:, 0]), lookup(basis.codes, x[:, 1])
        end = np.clip(steps, 0, basis.times.size - 1)
        ahead, last = np.abs(steps - end)[:, None], basis.at(end, regions) @ coefficients
        if self.time in _ORDERS:
            before = basis.at(end - np.sign(steps - end), regions) @ coefficients
            mean, in_time = walked_on(_ORDERS[self.time], ahead, last, before)
        else:
            rho = values[1] if self.time == "ar1" else 0.0
            mean, in_time = rho**ahead * last, 1 - rho ** (2 * ahead)
            in_time = in_time if self.increment is None else in_time / (1 - rho**2)
        in_time = in_time * (self.increment or 1)
        if not isinstance(space, Leroux):
            return mean, in_time * space[regions, None]

        def log_variances(logit: float) -> Floats:
            return np.log(space.variances(float(LOGIT.inverse(np.array(logit))))[regions])

        return mean, in_time * np.exp(interpolated(log_variances, LOGIT(values[-1])))


class _Axis(NamedTuple):
    structure: Structure
    hyperparameters: tuple[Hyperparameter, ...] = ()


def _steps(request: TermRequest) -> TimeBasis:
    name, kind, times = (
        request.covariates[0],
        request.options["time"],
        np.unique(request.values[:, 0]),
    )
    if len(times) < (least := 3 if kind in ("rw2", "ar1") else 2):
        cause = f"time={kind} needs {least} times; {name} has {len(times)}"
        remedy = "The time comes first, as in year*region(spacetime,...)."
        if len(times) == 2:
            remedy = "With two times, use time=iid or time=rw1."
        raise BayesXError(cause, remedy)
    if (steps := steps_of(times, request.sources.kinds.get(name) == "date")) is None:
        raise uneven(name)
    if skipped := steps.size - len(steps.steps):
        note = f"{request.spec.label} runs through {counted(skipped, 'time')} without data"
        if skipped > len(steps.steps):
            note = Alarm(
                f"{note}. If {name} is a code like 202401, number the periods 1, 2, 3, ..."
            )
        request.notes.append(note)
    return steps


def _in_time(request: TermRequest, size: int) -> tuple[_Axis, float | None]:
    """Returns the axis, and the variance of what each step adds, if that is a known number."""
    kind = request.options["time"]
    if kind == "ar1":
        is_stationary = request.options["stationary"]
        series = Autoregression(np.ones(size - 1)) if is_stationary else StartedAutoregression(size)
        rho = correlation(request, "temporal correlation")
        return _Axis(series, (rho,)), None if is_stationary else 1.0
    request.options.forbid([option.name for option in _AR1_OPTIONS], f"to time={kind}")
    if kind == "iid":
        return _Axis(FixedStructure.independent(size)), 1.0
    increments, flat = even_walk(size, _ORDERS[kind])
    factor = unit_scales(squared(increments), flat, sparse.eye_array(size, format="csr"))[0]
    penalty = factor * squared(increments @ differences(size, 1).T)
    return _Axis(FixedStructure(penalty, _ORDERS[kind] - 1)), 1 / factor


def _in_space(request: TermRequest, regions: RegionMap) -> tuple[_Axis, Sparse, Leroux | Floats]:
    """Returns the axis, the sums that are 0 at each time, and what gives the regions' variances."""
    kind, size = request.options["space"], len(regions.codes)
    none = sparse.csr_array((0, size))
    if kind == "leroux":
        structure, rho = areal.leroux(
            request, areal.graph_of(request, regions, areal.INDEPENDENT_PARTS)
        )
        return _Axis(structure, (rho,)), none, structure
    request.options.forbid(["rho"], f"to space={kind}")
    if kind == "iid":
        return _Axis(FixedStructure.independent(size)), none, np.ones(size)
    field = areal.scaled_field(areal.graph_of(request, regions, areal.CENTRED_PARTS))
    return _Axis(FixedStructure(field.penalty, field.sums.shape[0])), field.sums, field.variances


def _trends(request: TermRequest, regions: RegionMap, steps: int, sums: Sparse) -> Floats:
    """Returns the regions' linear trends, which a second-order walk leaves to the data."""
    seen = lookup(regions.codes, request.observed_values[:, 1])
    if len(few := np.flatnonzero(np.bincount(seen, minlength=len(regions.codes)) < 2)):
        names = listing(regions.names[i] for i in few)
        cause = (
            f"time=rw2 needs data at two times for each region's trend; these lack them: {names}"
        )
        raise BayesXError(cause, "Use time=rw1 or time=ar1.")
    count = len(regions.codes)
    require_memory(4.0 * steps * count**2, "the regions' trends", "Use time=rw1 or time=ar1.")
    contrasts, firsts = np.eye(count), sums.indices[sums.indptr[:-1]]
    for first, part in zip(firsts, sums.toarray() > 0, strict=True):
        contrasts[first, part] = -1
    trend = np.cumsum(np.linspace(-1, 1, steps))[:-1, None]
    return np.kron(trend, np.delete(contrasts, firsts, axis=1)).astype(float)


def _build(request: TermRequest) -> Term:
    kind = request.options["time"]
    codes, index = distinct(request.values[:, 1])
    spatial = replace(
        request, covariates=request.covariates[1:], values=codes, index=index[request.index]
    )
    regions, steps = map_of(spatial), _steps(request)
    cells = f"{steps.size:,} times in {len(regions.codes):,} regions"
    require_memory(500.0 * steps.size * len(regions.codes), cells, "Use a coarser time.")
    (time, increment), (space, sums, variances) = (
        _in_time(request, steps.size),
        _in_space(spatial, regions),
    )
    structure, details = KroneckerStructure(time.structure, space.structure), {}
    if sums.shape[0]:
        details["constraints"] = sparse.kron(sparse.eye_array(time.structure.size), sums, "csr")
        require_memory(12.0 * np.prod(details["constraints"].shape), cells, "Use space=leroux.")
    if kind == "rw2":
        details["null_space"] = _trends(request, regions, steps.size, sums)
    prior = request.structured(
        structure, [*time.hyperparameters, *space.hyperparameters], **details
    )
    basis, times = (
        SpaceTimeBasis(steps, regions.codes, kind in _ORDERS),
        np.unique(request.values[:, 0]),
    )
    return request.term(
        basis,
        prior,
        grid=np.column_stack(
            [np.repeat(times, len(regions.codes)), np.tile(regions.codes, len(times))]
        ),
        regions=regions,
        continuation=SpaceTimeAhead(basis, kind, increment, variances),
        keeps_level=True,
    )


SPACETIME = TermType(
    "spacetime",
    "The effect is a field on the regions r that changes over the times t.",
    _build,
    (
        MAP,
        choice("time", "Chooses the dependence in time.", "rw1", "rw2", "ar1", "iid"),
        choice("space", "Chooses the dependence in space.", "icar", "leroux", "iid"),
        *_AR1_OPTIONS,
        areal.RHO,
    ),
    "spacetime",
    dimensions=(2,),
    has_level=False,
    is_original=False,
    prior_options=("correlationu", "correlationalpha"),
)
