"""Times on an even scale, which may skip steps, and may be dates a calendar month apart."""

import math

import numpy as np

from bayesx.base.arrays import Bools, Floats, Ints, Sparse
from bayesx.base.errors import BayesXError
from bayesx.base.frozen import frozen
from bayesx.base.stored import stored
from bayesx.data import dates
from bayesx.model.bases.basis import Basis
from bayesx.model.bases.indicators import one_hot

SHORTEST_MONTH = 28


@stored("time steps")
@frozen(eq=False)
class TimeBasis(Basis):
    times: Floats
    steps: Ints
    """The number of each time, counting unobserved ones too."""
    months: int = 0
    """If it is not 0, the covariate is a date, and times count spans of so many calendar months."""
    summed: bool = False
    """Whether the coefficients are the running sums of the function."""

    @property
    def size(self) -> int:
        return int(self.steps[-1]) + 1

    @property
    def unit(self) -> float:
        """The length of a step, in the unit of the times."""
        return float((self.times[-1] - self.times[0]) / self.steps[-1])

    def _at(self, steps: Floats) -> Sparse:
        rows = one_hot(steps.astype(int), self.size)
        return rows - one_hot(steps.astype(int) - 1, self.size) if self.summed else rows

    def shown(self, coefficients: Floats) -> Floats:
        return np.diff(coefficients, prepend=0) if self.summed else coefficients

    def step(self, x: Floats) -> Floats:
        """Beyond the data the steps go on at their mean length."""
        time = _spans(x, self.months) if self.months else x
        inside = np.clip(time, self.times[0], self.times[-1])
        beyond = (time - inside) * self.steps[-1] / (self.times[-1] - self.times[0])
        return np.rint(np.interp(inside, self.times, self.steps) + beyond)

    def is_beyond(self, x: Floats) -> Bools:
        return ~((self.step(x) >= 0) & (self.step(x) <= self.steps[-1]))

    def repeating(self, x: Floats, period: int) -> Sparse:
        """Evaluates the basis. The nearest cycle of the data stands for times beyond them."""
        step, last = np.nan_to_num(self.step(x)), int(self.steps[-1])
        step = np.where(step < 0, step % period, step)
        step = np.where(step > last, last - (last - step) % period, step)
        return self._at(step)

    def __call__(self, x: Floats) -> Sparse:
        return self._at(np.where(self.is_beyond(x), -1, self.step(x)))


def _spans(days: Floats, months: int) -> Floats:
    return dates.months(days) // months


def _is_regular(gaps: Floats) -> bool:
    return bool((gaps % gaps.min() == 0).all())


def _unit(gaps: Floats, nearly_even: bool) -> float:
    """Returns the length of a step. Whole gaps have their greatest common divisor."""
    if np.all(gaps == np.rint(gaps)) and gaps.max() < 2**53 and not nearly_even:
        return float(np.gcd.reduce(gaps.astype(np.int64)))
    return gaps[gaps < 1.5 * gaps.min()].mean()


def are_like_months(gaps: Floats) -> bool:
    """Whether they are multiples of a long step that varies a little, as months do in days."""
    if gaps.min() < SHORTEST_MONTH or _is_regular(gaps):
        return False
    steps = gaps / _unit(gaps, True)
    return bool(np.abs(steps - np.rint(steps)).max() < 0.1)


def calendar_months(days: Floats) -> int:
    """Returns the months in a step of sorted dates that only the calendar spaces evenly, or 0."""
    months = dates.months(days)
    if len(days) > 1 and (np.diff(months) > 0).all() and not _is_regular(np.diff(days)):
        return math.gcd(12, *np.diff(months).astype(int))
    return 0


def even_steps(times: Floats, months: int, nearly_even: bool) -> TimeBasis | None:
    """Numbers two or more sorted times, or spans of so many months. None if they are uneven."""
    if months:
        times = np.unique(_spans(times, months))
    gaps = np.diff(times)
    lengths = gaps / _unit(gaps, nearly_even)
    if np.abs(lengths - np.rint(lengths)).max() > 0.2 or lengths.sum() > 2**53:
        return None
    return TimeBasis(times, np.r_[0, np.cumsum(np.rint(lengths))].astype(int), months)


def steps_of(times: Floats, is_date: bool) -> TimeBasis | None:
    """Numbers two or more sorted times by the steps that they suggest. None if they are uneven."""
    months = calendar_months(times) if is_date else 0
    return even_steps(times, months, not months and are_like_months(np.diff(times)))


def uneven(name: str) -> BayesXError:
    cause = f"the values of {name} do not lie on an evenly spaced time scale"
    return BayesXError(cause, "Number the periods 1, 2, 3, ...; numbers may be skipped.")
